"""Discontinuities of the best THD along m. Short branches are likely there, so more search pays."""

import numpy as np

from pwmopt.arrays import Bools, Floats
from pwmopt.model.converter import Converter
from pwmopt.model.solutions import Solutions
from pwmopt.search.continuation import edge_distances
from pwmopt.search.nodes import m_nodes
from pwmopt.search.population import NEAR_BEST_WINDOW, best_minima
from pwmopt.solver.problem import MISSED_LIMIT_THD, Problem

_MAX_EDGE_MOVE = 0.1  # the largest move of an edge over one step of a branch, in units of T/N
# ln THD seldom changes faster than this with m unless a branch ends, and short branches are common
# near such an end.
_MAX_SMOOTH_SLOPE = 15
_MIN_DISCONTINUITY = 0.003  # in ln THD; a smaller step is not worth a search
_SEARCH_SPACING = 1e-4  # in m; discontinuities that are closer together share one search
# Where a branch ends because a pulse closes, another begins with that pulse inverted, once it is as
# wide as min_pulse. The new branch may be the best for a short range, so the search looks this far
# beyond the end, in m.
_OFFSETS_BEYOND_END = (2e-4, 6e-4)


def _stays_on_branch(m: Floats, found: Solutions) -> Bools:
    """For each step of `m`, whether the best minimum stays feasible and on the same branch."""
    best, result = (
        best_minima(found.take(found.thd < MISSED_LIMIT_THD), 1, 0),
        np.zeros(len(m) - 1, bool),
    )
    index = np.searchsorted(m, best.m)
    moves = edge_distances(best.edges[1:], best.edges[:-1])
    same = (
        (np.diff(index) == 1) & (moves < _MAX_EDGE_MOVE) & ~np.diff(best.levels, axis=0).any(axis=1)
    )
    result[index[:-1][same]] = True
    return result


def min_thd(m: Floats, found: Solutions) -> Floats:
    """The lowest THD at each `m`, or infinity if none was found. `m` must include all `found.m`."""
    best = np.full(len(m), np.inf)
    np.minimum.at(best, np.searchsorted(m, found.m), found.thd)
    return best


def beside_discontinuities(
    problem: Problem, m: Floats, found: Solutions, max_step: float
) -> Floats:
    """The m on both sides of each step at which the best THD jumps, or the solutions end.

    Only steps that are shorter than `max_step` count.
    """
    if len(m) == 1:
        return m[:0]
    best, steps = min_thd(m, found), np.diff(m)
    max_slope = _MAX_SMOOTH_SLOPE + _MIN_DISCONTINUITY / steps
    with np.errstate(invalid="ignore"):  # two unsolved points
        slopes = np.diff(np.log(best)) / steps
        slope_changes = np.abs(np.diff(slopes, prepend=0, append=0))
    # Towards six-step the THD of one branch rises steeply but steadily, which is no discontinuity.
    # The steep fall from m = 0 does count, because it hides other branches.
    steady_rise = (slopes > 0) & (slope_changes[:-1] < max_slope) & (slope_changes[1:] < max_slope)
    discontinuous = (np.abs(slopes) > max_slope) & ~steady_rise & (steps < max_step)
    if not problem.has_closed_form:  # a THD of few orders can fall almost to 0 along one branch
        discontinuous &= ~_stays_on_branch(m, found)
    converter = problem.conditions.converter
    return np.union1d(
        *(m_nodes(converter, side[discontinuous], _SEARCH_SPACING) for side in (m[:-1], m[1:]))
    )


def beyond_branch_ends(converter: Converter, m: Floats, found: Solutions, ends: Floats) -> Floats:
    """The m a little beyond each end of a branch whose THD was near the best.

    Each row of `ends` has the branch's last m, its THD there, and a direction: 1 at the upper end
    of a branch and −1 at the lower.
    """
    best = min_thd(m, found)[np.searchsorted(m, ends[:, 0])]
    last_m, _, direction = ends[ends[:, 1] <= (1 + NEAR_BEST_WINDOW) * best].T
    wanted = last_m + np.outer(_OFFSETS_BEYOND_END, direction)
    indices = np.where(
        direction > 0, np.searchsorted(m, wanted), np.searchsorted(m, wanted, "right") - 1
    )
    return m_nodes(converter, np.unique(m[indices.clip(0, len(m) - 1)]), _OFFSETS_BEYOND_END[0])
