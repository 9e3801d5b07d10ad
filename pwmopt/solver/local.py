"""The interface of the local solvers, which take a pattern to the minimum near it."""

from typing import NamedTuple, Protocol

import numpy as np

from pwmopt.config.settings import SolverName
from pwmopt.model.arrays import Floats, Ints
from pwmopt.model.interpolation import Solutions
from pwmopt.solver.problem import Problem


class Starts(NamedTuple):
    """Patterns to start from, which need not be feasible, and the m that each should reach."""

    m: Floats
    edges: Floats
    polarity: Ints


class Method(Protocol):
    def __call__(
        self, problem: Problem, x: Floats, targets: Floats, sources: Ints, thd: Floats
    ) -> None:
        """Minimise from each row of `x`, in place, for a fundamental of `targets` (polarity·m).

        A row whose source is not −1 starts from the result of that earlier row, and fails with
        it. `thd` comes in as a ceiling above which a row may be given up, and goes out as the
        result: infinity for a failure.
        """


def load_method(name: SolverName) -> Method:
    """Import a solver, and compile it unless it is cached."""
    if name == "slsqp":
        from pwmopt.solver.slsqp import load_slsqp

        return load_slsqp()

    from pwmopt.solver.kernel.entry import batch_minimiser, new_scratch

    minimise_all = batch_minimiser()

    def newton(problem: Problem, x: Floats, targets: Floats, sources: Ints, thd: Floats) -> None:
        count, alpha = problem.conditions.pulse_number, problem.conditions.alpha
        scratch = new_scratch(count, problem.size, problem.orders, problem.indices, problem.weights)
        minimise_all(alpha, x, targets, sources, thd, *scratch)

    return newton


class LocalSolver(NamedTuple):
    """A method, bound to one problem."""

    problem: Problem
    method: Method

    def solve_each(
        self, starts: Starts, ceilings: Floats | None = None, sources: Ints | None = None
    ) -> Solutions:
        """The minimum reached from each of `starts`. A failure has an infinite THD."""
        count = len(starts.m)
        x = np.array(self.problem.variables(starts.edges), order="C")
        thd = np.full(count, np.inf) if ceilings is None else ceilings.copy()
        sources = np.full(count, -1, dtype=np.int64) if sources is None else sources
        self.method(self.problem, x, starts.m * starts.polarity, sources, thd)
        return Solutions(starts.m, self.problem.edges(x), starts.polarity, thd)

    def solve(self, starts: Starts, ceilings: Floats | None = None) -> Solutions:
        """The minima reached from `starts`, in their order, leaving out the failures."""
        reached = self.solve_each(starts, ceilings)
        return reached.take(reached.thd < np.inf)
