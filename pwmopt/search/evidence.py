"""The stopping rule: how far the search can trust its pools, judged by the hits of their minima.

A hit is a random start, or a mutation of another minimum, that converges to a given minimum. A
minimum with few hits could easily have been missed, and so could a better one. Once each good
minimum has been hit several times, new ones have stopped appearing.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Bools, Floats, Ints
from pwmopt.model.solutions import Solutions
from pwmopt.model.staircase import widths_after
from pwmopt.search.population import NEAR_BEST_WINDOW
from pwmopt.solver.problem import MISSED_LIMIT_THD

MIN_IMPROVEMENT = 1e-3
"""A THD that is lower by less than this fraction is no gain, and counts as the same minimum."""


class Evidence(IntEnum):
    """How strongly the hits at a node suggest that its best minimum is the global one."""

    WEAK = 0  # a better pattern may well exist
    MARGINAL = 1  # enough on an easy problem, but not where good minima can be rare
    GOOD = 2
    STRONG = 3  # every minimum in the pool has been hit often


class _RequiredHits(NamedTuple):
    """The minimum hits of the best minimum, and of each runner-up within `window` of it.

    `window` is a fraction of the best THD.
    """

    best: int
    runner_up: int
    window: float


# Higher requirements miss fewer minima, but take longer and mark more correct rows as doubtful.
# They were chosen at an eighth of the usual effort, where the planned starts alone miss one point
# in three.
_HITS_FOR_MARGINAL, _HITS_FOR_GOOD = _RequiredHits(4, 2, NEAR_BEST_WINDOW), _RequiredHits(6, 3, 0.3)
_HITS_FOR_STRONG = 6
_RUNNERS_UP = 3  # lower ranks often drop out of a pool, and then lose their hits
# If the best minimum has this many hits, a rare runner-up is only a solve that stalled on its way
# to the best.
_DOMINANT_HITS = 50
_ZERO_THD = 1e-6  # the solver's rounding, where every counted order can be eliminated
# A point is hardly solvable if its best pattern needs a limit raised by more than this factor.
_NEAR_MISS = 1.1
_SAME_BRANCH = 0.15  # the largest change of a pulse width between two nodes, in units of T/N


class CountedMinima(NamedTuple):
    """The pools of one load, by m and then THD, and the hits of each minimum."""

    minima: Solutions
    hits: Ints

    @staticmethod
    def none(pulse_number: int) -> "CountedMinima":
        return CountedMinima(Solutions.empty(pulse_number), np.empty(0, np.int64))


def _by_node(found: CountedMinima, nodes: Floats, size: int) -> tuple[Floats, Ints, Floats]:
    """THD, hits and pulse widths, indexed by node and rank. An empty slot has NaN and no hits."""
    minima, count = found.minima, found.minima.edges.shape[1]
    shape = len(nodes), size
    thd, widths = np.full(shape, np.nan), np.full((*shape, count), np.nan)
    hits = np.zeros(shape, np.int64)
    rank = np.arange(len(minima.m)) - np.searchsorted(minima.m, minima.m)
    index = np.searchsorted(nodes, minima.m), rank
    thd[index], hits[index] = minima.thd, found.hits
    # Sorted widths are the same for a pattern, its mirror image, and either with shifted edges.
    widths[index] = np.sort(widths_after(minima.edges), axis=1) * count
    return thd, hits, widths


def _match_branches(widths: Floats, others: Floats) -> tuple[Ints, Ints]:
    """The pairs of minima that are mutually nearest, as flat indices into two arrays of pools."""
    differences = np.abs(widths[:, :, None] - others[:, None]).max(axis=-1)
    differences[np.isnan(differences)] = np.inf
    nearest = differences == differences.min(axis=1, keepdims=True)
    nearest &= differences == differences.min(axis=2, keepdims=True)
    node, own, other = np.nonzero(nearest & (differences < _SAME_BRANCH))
    return node * widths.shape[1] + own, node * widths.shape[1] + other


def _sum_along_branches(
    hits: Ints, widths: Floats, positions: Floats, sharing_radius: float
) -> Ints:
    """For each minimum, the hits of its branch at all nodes within `sharing_radius`."""
    size, total = hits.shape[1], hits.flatten()
    low, high = _match_branches(widths[:-1], widths[1:])
    flat_positions = np.repeat(positions, size)
    for origin, reached in ((low, high + size), (high + size, low)):
        successor = np.full(hits.size, -1)
        successor[origin] = reached
        while len(origin):
            near = (reached >= 0) & (
                np.abs(flat_positions[reached] - flat_positions[origin]) < sharing_radius
            )
            origin, reached = origin[near], reached[near]
            total[origin] += hits.flat[reached]
            reached = successor[reached]
    return total.reshape(hits.shape)


def _has_enough_hits(required: _RequiredHits, thd: Floats, hits: Ints) -> Bools:
    runners_up = slice(1, 1 + _RUNNERS_UP)
    rare = (thd[:, runners_up] <= (1 + required.window) * thd[:, :1]) & (
        hits[:, runners_up] < required.runner_up
    )
    needed = np.where(rare.any(axis=1), _DOMINANT_HITS, required.best)
    return np.asarray(hits[:, 0] >= needed)


def weigh_evidence(
    found: CountedMinima,
    others: Sequence[CountedMinima],
    nodes: Floats,
    positions: Floats,
    sharing_radius: float,
    pool_size: int,
) -> Ints:
    """The `Evidence` at each of `nodes`, whose `positions` are on the scale of `m_distance`.

    Nodes within `sharing_radius` share their starts, so the hits of a branch count at all of them.
    So do its hits in `others`, which are the pools of similar problems at the same nodes.
    """
    thd, hits, widths = _by_node(found, nodes, pool_size)
    for _, other_hits, other_widths in (_by_node(other, nodes, pool_size) for other in others):
        own, matched = _match_branches(widths, other_widths)
        hits.flat[own] += other_hits.flat[matched]
    if len(nodes) > 1:
        hits = _sum_along_branches(hits, widths, positions, sharing_radius)
    same = np.abs(thd[:, :, None] - thd[:, None]) <= MIN_IMPROVEMENT * thd[:, None]
    hits, best = (same * hits[:, None]).sum(axis=2), thd[:, 0]

    evidence = np.full(len(nodes), Evidence.GOOD)
    all_hit_often = ((hits >= _HITS_FOR_STRONG) | np.isnan(thd)).all(axis=1)
    evidence[(best < MISSED_LIMIT_THD) & all_hit_often] = Evidence.STRONG
    can_improve = (best > _ZERO_THD) & (best < _NEAR_MISS * MISSED_LIMIT_THD)
    evidence[can_improve & ~_has_enough_hits(_HITS_FOR_GOOD, thd, hits)] = Evidence.MARGINAL
    evidence[can_improve & ~_has_enough_hits(_HITS_FOR_MARGINAL, thd, hits)] = Evidence.WEAK
    return evidence
