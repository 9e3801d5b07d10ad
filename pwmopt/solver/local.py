"""The interface of the local solvers, which take a pattern to the minimum near it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol, TypeAlias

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


class Minimiser(Protocol):
    def __call__(
        self, x: Floats, heights: Floats, targets: Floats, sources: Ints, thd: Floats
    ) -> None:
        """Minimise from each row of `x`, in place, for a fundamental of `targets`.

        `heights` are the steps at all N edges, in the unit of m. A row whose source is not −1
        starts from the result of that earlier row, and fails with it. `thd` comes in as a ceiling
        above which a row may be given up, and goes out as the result: infinity for a failure.
        """


Method: TypeAlias = Callable[[Problem], Minimiser]


def load_method(name: SolverName) -> Method:
    """Import a solver, and compile it unless it is cached."""
    if name == "slsqp":
        from pwmopt.solver.slsqp import load_slsqp

        return load_slsqp()

    from pwmopt.solver.kernel.entry import batch_minimiser, new_scratch

    minimise_all = batch_minimiser()

    def newton(problem: Problem) -> Minimiser:
        return partial(minimise_all, problem.conditions.load.value, *new_scratch(problem))

    return newton


class LocalSolver:
    """A method, bound to one problem. It has scratch space, so each thread needs its own."""

    def __init__(self, problem: Problem, method: Method) -> None:
        self.problem, self._minimise = problem, method(problem)

    def solve_each(
        self, starts: Starts, ceilings: Floats | None = None, sources: Ints | None = None
    ) -> Solutions:
        """The minimum reached from each of `starts`. A failure has an infinite THD."""
        m, problem = np.array(starts.m, dtype=float), self.problem
        x = np.array(problem.variables(starts.edges), dtype=float, order="C")
        thd = np.full(len(m), np.inf) if ceilings is None else ceilings.copy()
        sources = np.full(len(m), -1, dtype=np.int64) if sources is None else sources
        self._minimise(x, problem.heights(starts.levels), m, sources, thd)
        return Solutions(m, problem.edges(x), starts.levels, thd)

    def solve(self, starts: Starts, ceilings: Floats | None = None) -> Solutions:
        """The minima reached from `starts`, in their order, leaving out the failures."""
        reached = self.solve_each(starts, ceilings)
        return reached.take(reached.thd < np.inf)
