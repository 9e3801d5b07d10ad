"""The local solvers for a pattern whose m is a result."""

from dataclasses import replace

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.model.conditions import Conditions
from pwmopt.model.criteria import Criteria
from pwmopt.model.loads.rl import INDUCTANCE
from pwmopt.model.solutions import Solutions
from pwmopt.solver.local import LocalSolver, Starts
from pwmopt.solver.problem import make_problem

MIN_FREE_M = 0.01
"""A lower m counts as trivial: a pattern with no fundamental at all can eliminate every order."""

_FIRST_STEP, _MAX_STEP, _MIN_STEP = 0.01, 0.05, 1e-8  # in m
_STEP_GROWTH, _STEP_REVERSAL = 1.5, -0.4
_MAX_STEPS = 200  # three times the usual number; only a THD that is all rounding needs more
_FOLD_STEP = 1e-5  # in m: far over `_MIN_STEP`, and yet the branch is still a parabola
_MAX_FOLDS = 3  # a branch seldom turns more often on its way down


class RootFinder(LocalSolver):
    """Moves a pattern onto the held harmonics and the minimum widths, wherever that takes m.

    It knows nothing of the load or the limits, and gives a THD of 0 for each root.
    """

    def __init__(self, conditions: Conditions) -> None:
        criteria = Criteria(targets=conditions.criteria.targets)
        unloaded = replace(conditions, load=INDUCTANCE, criteria=criteria)
        super().__init__(make_problem(unloaded), "newton")

    def solve_each(
        self, starts: Starts, ceilings: Floats | None = None, sources: Ints | None = None
    ) -> Solutions:
        roots = super().solve_each(starts._replace(m=starts.m * np.nan), ceilings, sources)
        m = roots.leg(self.problem.conditions.converter).harmonics([1])[:, 0].real
        return roots._replace(m=m, thd=np.where(m >= MIN_FREE_M, roots.thd, np.inf))


def _keep_better(minima: Solutions, rows: Ints, trials: Solutions) -> Ints:
    """Replaces those `rows` whose trial is better, in place, and returns them."""
    is_better = (trials.thd < minima.thd[rows]) & (trials.m >= MIN_FREE_M)
    for column, values in zip(minima, trials, strict=True):
        column[rows[is_better]] = values[is_better]
    return rows[is_better]


def _descend(solver: LocalSolver, minima: Solutions, rows: Ints) -> None:
    """A step in m that lowers the THD grows, and any other is reversed and shortened."""
    steps = np.full(len(minima.m), _FIRST_STEP)
    for _ in range(_MAX_STEPS):
        if not len(rows := rows[np.abs(steps[rows]) > _MIN_STEP]):
            break
        m = np.maximum(minima.m[rows] + steps[rows], MIN_FREE_M)
        trials = solver.solve_each(Starts(m, minima.edges[rows], minima.levels[rows]))
        improved = np.isin(rows, _keep_better(minima, rows, trials))
        factors = np.where(improved, _STEP_GROWTH, _STEP_REVERSAL)
        steps[rows] = (factors * steps[rows]).clip(-_MAX_STEP, _MAX_STEP)


def _pass_folds(solver: LocalSolver, minima: Solutions, rows: Ints) -> Ints:
    """Where a branch turns back in m, its other side mirrors this one, and may go on falling."""
    at_fold, passed = minima.take(rows), []
    for step in (_FOLD_STEP, -_FOLD_STEP):
        before = solver.solve_each(Starts(at_fold.m + step, at_fold.edges, at_fold.levels))
        mirrored = Starts(before.m, 2 * at_fold.edges - before.edges, before.levels)
        passed.append(_keep_better(minima, rows, solver.solve_each(mirrored)))
    return np.union1d(*passed)


def minimise_over_m(solver: LocalSolver, starts: Starts) -> Solutions:
    """The minima of the THD over the edges and m together. Failures are left out."""
    minima = solver.solve(starts)
    rows: Ints = np.arange(len(minima.m))
    for _ in range(1 + _MAX_FOLDS):
        _descend(solver, minima, rows)
        if not len(rows := _pass_folds(solver, minima, rows)):
            break
    return minima
