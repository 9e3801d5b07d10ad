"""One branch, followed in steps that are so short that no other can take its place."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from pwmopt.arrays import Bools, Floats
from pwmopt.model.solutions import Solutions
from pwmopt.solver.local import LocalSolver, Starts

# In periods over N: how far a step may move an edge, and leave it from where it was expected.
_MAX_EDGE_MOVE, _MAX_PREDICTION_ERROR = 0.02, 5e-4
# A minimum hops a little at a kink of the THD, as where two legs change their order. So a very
# short step may surprise by this much, which at N = 11 is a third of a degree.
_MAX_KINK_MOVE, _MAX_KINK_STEP = 0.01, 1e-5
_FIRST_STEP, _MAX_STEP = 1e-4, 0.01
_MIN_STEP = 1e-10  # where not even this one can be taken, the branch ends
_STEP_GROWTH = 1.5

Solve: TypeAlias = Callable[[float, Solutions], Solutions]
"""From a place and one pattern near the solution there, to that solution."""


class Path(NamedTuple):
    """The `patterns` at ascending `places`. Between two, the branch is all but straight."""

    places: Floats
    patterns: Solutions

    def covers(self, places: Floats) -> Bools:
        return np.asarray((places >= self.places[0]) & (places <= self.places[-1]))

    def edges_at(self, places: Floats) -> Floats:
        return np.column_stack([np.interp(places, self.places, x) for x in self.patterns.edges.T])

    def starts(self, m: Floats) -> Starts:
        """For a path along m, at those values that it covers."""
        m = m[self.covers(m)]
        return Starts(m, self.edges_at(m), np.repeat(self.patterns.levels[:1], len(m), axis=0))


def edge_distances(edges: Floats, others: Floats) -> Floats:
    """The largest move of an edge, in periods over N."""
    return np.asarray(np.abs(edges - others).max(axis=-1) * edges.shape[-1])


def _continue_towards(
    solve: Solve, parameter: float, pattern: Solutions, goal: float, bound: float
) -> list[tuple[float, Solutions]]:
    """Towards `bound`, until `goal` is passed or the branch ends. The steps ignore `goal`."""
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
        if found.thd[0] < np.inf and (
            smooth or (step <= _MAX_KINK_STEP and move <= _MAX_KINK_MOVE)
        ):
            slope = (found.edges - pattern.edges) / step if smooth else np.zeros_like(slope)
            parameter, pattern = next_parameter, found
            steps.append((parameter, pattern))
            step = min(_STEP_GROWTH * step, _MAX_STEP)
        else:
            step /= 2
    return steps


def trace_branch(
    solve: Solve, parameter: float, pattern: Solutions, wanted: Floats, bounds: tuple[float, float]
) -> Path:
    """The branch through one `pattern` at `parameter`, over the `wanted` places as far as it exists."""
    low, high = np.clip([min(wanted[0], parameter), max(wanted[-1], parameter)], *bounds)
    steps = _continue_towards(solve, parameter, pattern, low, bounds[0])[::-1]
    steps += [(parameter, pattern), *_continue_towards(solve, parameter, pattern, high, bounds[1])]
    places, patterns = zip(*steps, strict=True)
    return Path(np.array(places), Solutions.join(patterns))


def trace_along_m(solver: LocalSolver, pattern: Solutions, m: Floats) -> Path:
    def solve(value: float, near: Solutions) -> Solutions:
        return solver.solve_each(Starts(np.array([value]), near.edges, near.levels))

    bounds = _MIN_STEP, solver.problem.conditions.converter.six_step
    return trace_branch(solve, float(pattern.m[0]), pattern, m, bounds)


def lies_on(branch: Path, patterns: Solutions) -> Bools:
    """Which of `patterns` belong to a path along m."""
    near = edge_distances(branch.edges_at(patterns.m), patterns.edges) <= _MAX_KINK_MOVE
    same = (patterns.levels == branch.patterns.levels[0]).all(axis=1)
    return np.asarray(near & same & branch.covers(patterns.m))
