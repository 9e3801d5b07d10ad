"""A table that follows the branch through a given pattern, instead of searching."""

from dataclasses import dataclass, replace

import numpy as np

from pwmopt.arrays import Arrays, Floats
from pwmopt.model.conditions import Conditions, describe_she
from pwmopt.model.feasibility import is_solvable, why_ruled_out
from pwmopt.model.given_angles import leg_from_angles, possible_legs
from pwmopt.model.sector import sector_levels
from pwmopt.model.she import harmonic_errors
from pwmopt.model.solutions import Solutions
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.search.candidates import list_candidates
from pwmopt.search.continuation import edge_distances, lies_on, trace_along_m, trace_branch
from pwmopt.solver.local import LocalSolver, Starts
from pwmopt.solver.problem import make_problem
from pwmopt.spec.followed_pattern import FollowedPattern
from pwmopt.spec.settings import Settings, SolverName

# In units of T/N: a fifth of the mean pulse, or 3.3 degrees with five angles. That accepts a
# pattern that was read off a figure, and is less than the usual distance between two solutions.
_MAX_GIVEN_DISTANCE = 0.1
_MAX_SEQUENCES = 8  # the level sequences that best meet the equalities; a wrong one is far off
_MAX_LOADS = 32  # sampled from a longer axis; the pattern need only be near a solution at one load


def _branch_solver(conditions: Conditions, solver: SolverName) -> LocalSolver:
    """The solver for continuation.

    Roots do not depend on the minimum widths, so it ignores those, and the branch continues through
    a range where a pulse is too short.
    """
    if make_problem(conditions).has_isolated_solutions:
        conditions = replace(conditions, min_pulse=0.0, tau=0.0)
    return LocalSolver(make_problem(conditions), solver)


def _conditions_at(settings: Settings, position: float) -> Conditions:
    """`position` runs from 0 to 1 along the first axis, and may lie between two of its values."""
    axes = settings.axes
    value, frequency, current_angle, min_pulse, tau = (
        float(np.interp(position, np.linspace(0, 1, len(x)), x))
        for x in (axes.load_values, axes.frequency, axes.current_angle, axes.min_pulse, axes.tau)
    )
    load = axes.template.at(value, frequency).lagging(current_angle)
    return replace(settings.first_conditions, load=load, min_pulse=min_pulse, tau=tau)


def _given_starts(conditions: Conditions, follow: FollowedPattern) -> Starts:
    """The pattern with each sequence of levels that it may have, the likeliest first."""
    converter, angles = conditions.converter, np.array(follow.angles) / 360
    if follow.leg_level:
        leg = leg_from_angles(converter, angles, "quarter", follow.leg_level)
        return Starts(np.array([follow.m]), leg.edges[None], leg.levels[None])
    legs = possible_legs(converter, angles, follow.m)
    m = np.full(len(legs.edges), follow.m)
    order = np.argsort(harmonic_errors(conditions, legs, m).sum(axis=1), kind="stable")
    if conditions.family == "sector":
        order = order[legs.levels[order, 0] == sector_levels(conditions.pulse_number // 3)[0]]
    order = order[:_MAX_SEQUENCES]
    return Starts(m[order], legs.edges[order], legs.levels[order])


def _no_nearby_solution_error(
    settings: Settings, follow: FollowedPattern, starts: Starts, nearest: Solutions
) -> Diagnostic:
    conditions, scale = _conditions_at(settings, 0), settings.axes.scale
    given = Solutions(*starts, starts.m).take(slice(1)).leg(conditions.converter)
    given_m = scale.describe(round(np.abs(given.harmonics([1])[0, 0]), 3))
    targets = " and these targets" if conditions.criteria.targets else ""
    parts = [
        f"no solution is near these angles at m = {scale.describe(follow.m)} with she ="
        f" {describe_she(conditions.she)}{targets}; the angles themselves give m = {given_m}"
    ]
    if nearest.thd[0] < np.inf:
        angles = 360 * nearest.edges[0, conditions.free_edges]
        parts.append(f"the solver moves them to {', '.join(f'{angle:.1f}' for angle in angles)}")
    if follow.angles[-1] <= np.pi / 2:
        parts.append("the angles are read as degrees, so add rad to each if they are radians")
    suggestion = "check the converter, she and modulation_convention, or list the solutions with"
    return Diagnostic(("follow",), "; ".join([*parts, f"{suggestion} `pwmopt solve --all`"]))


def find_nearest_solution(settings: Settings) -> tuple[float, Solutions]:
    """The position of a load, and the solution there that is nearest to the given pattern.

    Raises DiagnosticsError if no solution is near.
    """
    follow, first = settings.axes.follow, _conditions_at(settings, 0)
    assert follow
    if reason := why_ruled_out(replace(first, min_pulse=0.0, tau=0.0)):
        raise DiagnosticsError(Diagnostic(("follow",), f"no such branch exists: {reason}"))
    starts = _given_starts(first, follow)
    loads = (
        1
        if make_problem(first).has_isolated_solutions
        else min(len(settings.axes.swept), _MAX_LOADS)
    )
    positions = np.linspace(0, 1, loads)
    found = Solutions.join(
        _branch_solver(_conditions_at(settings, x), settings.solver).solve_each(starts)
        for x in positions
    )
    moves = edge_distances(found.edges, np.tile(starts.edges, (loads, 1)))
    best = int(np.where(found.thd < np.inf, moves, np.inf).argmin())
    nearest = found.take(slice(best, best + 1))
    if not (nearest.thd[0] < np.inf and moves[best] <= _MAX_GIVEN_DISTANCE):
        raise DiagnosticsError(_no_nearby_solution_error(settings, follow, starts, nearest))
    return float(positions[best // len(starts.m)]), nearest


def start_patterns_by_load(settings: Settings) -> list[Solutions]:
    """For each load, the pattern at the followed m. It is empty where the branch does not reach."""
    position, start_pattern = find_nearest_solution(settings)
    positions = np.linspace(0, 1, len(settings.axes.swept))
    if (
        len(positions) == 1
        or make_problem(_conditions_at(settings, position)).has_isolated_solutions
    ):
        return [start_pattern] * len(positions)

    def solve(load_position: float, near: Solutions) -> Solutions:
        return _branch_solver(_conditions_at(settings, load_position), settings.solver).solve_each(
            Starts(*near[:3])
        )

    branch = trace_branch(solve, position, start_pattern, positions, (0, 1))
    return [
        start_pattern._replace(edges=edges[None]) if reached else start_pattern.take(slice(0))
        for edges, reached in zip(branch.edges_at(positions), branch.covers(positions), strict=True)
    ]


@dataclass(frozen=True, eq=False)
class FollowTask:
    """Returns the same arrays as a `TraceTask`. All tasks of a series take the same steps."""

    conditions: Conditions
    solver: SolverName
    m: Floats
    start_pattern: Solutions
    seconds: float

    def run(self) -> Arrays:
        conditions, branch_solver = self.conditions, _branch_solver(self.conditions, self.solver)
        m = self.m[is_solvable(conditions.converter, conditions.pulse_number, self.m)]
        found = branch_solver.solve(Starts(*self.start_pattern[:3]))
        if len(found.m) and len(m) and not why_ruled_out(conditions):
            branch = trace_along_m(branch_solver, found, m)
            found = LocalSolver(make_problem(conditions), self.solver).solve(branch.starts(m))
            found = found.take(lies_on(branch, found))
        else:
            found = found.take(slice(0))
        return [*list_candidates(conditions, self.m, found, 0).pack(), np.empty(0)]
