"""Predictor-corrector continuation of one branch, in steps too short to jump to another."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from pwmopt.arrays import Bools, Floats
from pwmopt.model.solutions import Solutions
from pwmopt.solver.local import LocalSolver, Starts

# In units of T/N: how far a step may move an edge, and how far the edge may end from its
# prediction.
_MAX_EDGE_MOVE, _MAX_PREDICTION_ERROR = 0.02, 5e-4
# A minimum jumps a little at a kink of the THD, as where two legs change their switching order. So
# a very short step may move an edge by this much, which at N = 11 is a third of a degree.
_MAX_KINK_MOVE, _MAX_KINK_STEP = 0.01, 1e-5
_FIRST_STEP, _MAX_STEP = 1e-4, 0.01
_MIN_STEP = 1e-10  # the branch ends where even this step fails
_STEP_GROWTH = 1.5

Solve: TypeAlias = Callable[[float, Solutions], Solutions]
"""Gives the solution at a value of the parameter, starting from one nearby pattern."""


class Branch(NamedTuple):
    """A branch, as its `patterns` at ascending `parameters`. Between two it is almost straight.

    The parameter of the continuation is m, or a position along the load's axis.
    """

    parameters: Floats
    patterns: Solutions

    def covers(self, parameters: Floats) -> Bools:
        return np.asarray((parameters >= self.parameters[0]) & (parameters <= self.parameters[-1]))

    def edges_at(self, parameters: Floats) -> Floats:
        return np.column_stack(
            [np.interp(parameters, self.parameters, x) for x in self.patterns.edges.T]
        )

    def starts(self, m: Floats) -> Starts:
        """Start points at those `m` that the branch covers. Its parameter must be m."""
        m = m[self.covers(m)]
        return Starts(m, self.edges_at(m), np.repeat(self.patterns.levels[:1], len(m), axis=0))


def edge_distances(edges: Floats, others: Floats) -> Floats:
    """The largest difference between corresponding edges, in units of T/N."""
    return np.asarray(np.abs(edges - others).max(axis=-1) * edges.shape[-1])


def _continue_towards(
    solve: Solve, parameter: float, pattern: Solutions, goal: float, bound: float
) -> list[tuple[float, Solutions]]:
    """Step towards `bound` until `goal` is passed or the branch ends.

    The step sizes do not depend on `goal`.
    """
    direction, step, slope = np.sign(bound - parameter), _FIRST_STEP, np.zeros_like(pattern.edges)
    steps = []
    while direction * (goal - parameter) > 0 and step >= _MIN_STEP:
        step = min(step, abs(bound - parameter))
        next_parameter = bound if step == abs(bound - parameter) else parameter + direction * step
        predicted = pattern._replace(edges=pattern.edges + step * slope)
        found = solve(next_parameter, predicted)
        prediction_error, move = (
            edge_distances(found.edges, x.edges)[0] for x in (predicted, pattern)
        )
        smooth = prediction_error <= _MAX_PREDICTION_ERROR and move <= _MAX_EDGE_MOVE
        may_be_kink = step <= _MAX_KINK_STEP and move <= _MAX_KINK_MOVE
        if found.thd[0] < np.inf and (smooth or may_be_kink):
            slope = (found.edges - pattern.edges) / step if smooth else np.zeros_like(slope)
            parameter, pattern = next_parameter, found
            steps.append((parameter, pattern))
            step = min(_STEP_GROWTH * step, _MAX_STEP)
        else:
            step /= 2
    return steps


def trace_branch(
    solve: Solve, parameter: float, pattern: Solutions, wanted: Floats, bounds: tuple[float, float]
) -> Branch:
    """The branch through `pattern` at `parameter`, over the `wanted` range as far as it exists."""
    low, high = np.clip([min(wanted[0], parameter), max(wanted[-1], parameter)], *bounds)
    steps = _continue_towards(solve, parameter, pattern, low, bounds[0])[::-1]
    steps += [(parameter, pattern), *_continue_towards(solve, parameter, pattern, high, bounds[1])]
    parameters, patterns = zip(*steps, strict=True)
    return Branch(np.array(parameters), Solutions.join(patterns))


def trace_along_m(solver: LocalSolver, pattern: Solutions, m: Floats) -> Branch:
    def solve(value: float, near: Solutions) -> Solutions:
        return solver.solve_each(Starts(np.array([value]), near.edges, near.levels))

    bounds = _MIN_STEP, solver.problem.conditions.converter.six_step
    return trace_branch(solve, float(pattern.m[0]), pattern, m, bounds)


def lies_on(branch: Branch, patterns: Solutions) -> Bools:
    """Which of `patterns` lie on a branch along m."""
    near = edge_distances(branch.edges_at(patterns.m), patterns.edges) <= _MAX_KINK_MOVE
    same = (patterns.levels == branch.patterns.levels[0]).all(axis=1)
    return np.asarray(near & same & branch.covers(patterns.m))
