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
    levels: Ints


class Method(Protocol):
    def __call__(
        self,
        problem: Problem,
        x: Floats,
        heights: Floats,
        targets: Floats,
        sources: Ints,
        thd: Floats,
    ) -> None:
        """Minimise from each row of `x`, in place, for a fundamental of `targets`.

        `heights` are the steps at all N edges, in the unit of m.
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

    def newton(
        problem: Problem, x: Floats, heights: Floats, targets: Floats, sources: Ints, thd: Floats
    ) -> None:
        alpha = problem.conditions.load.value
        minimise_all(alpha, x, heights, targets, sources, thd, *new_scratch(problem))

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
        x = np.array(self.problem.variables(starts.edges), dtype=float, order="C")
        thd = np.full(count, np.inf) if ceilings is None else ceilings.copy()
        sources = np.full(count, -1, dtype=np.int64) if sources is None else sources
        heights, m = self.problem.heights(starts.levels), np.array(starts.m, dtype=float)
        self.method(self.problem, x, heights, m, sources, thd)
        return Solutions(m, self.problem.edges(x), starts.levels, thd)

    def solve(self, starts: Starts, ceilings: Floats | None = None) -> Solutions:
        """The minima reached from `starts`, in their order, leaving out the failures."""
        reached = self.solve_each(starts, ceilings)
        return reached.take(reached.thd < np.inf)
