"""Choosing one candidate at each m so that the table jumps as seldom as it can."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from pwmopt.arrays import Bools, Floats, Ints
from pwmopt.model.conditions import Conditions
from pwmopt.model.interpolation import can_interpolate
from pwmopt.model.leg import Leg
from pwmopt.model.solutions import Solutions
from pwmopt.table.rows import Series

# A link must hold by this margin, so that it also holds in another program's arithmetic.
_LINK_MARGIN = 2e-5
_SYMMETRY_TOLERANCE = 1e-12  # in periods; a pattern this near to its mirror image equals it
_PAIRS_PER_BATCH = 10_000  # bounds the memory


def with_mirror_images(conditions: Conditions, minima: Solutions) -> Solutions:
    """`half` patterns folded into [0, ½), each asymmetric one together with its mirror image.

    Of the two, the pattern with the earlier first edge comes first. A salient machine may give them
    different THDs, and then no images are added. Nor is one that breaks the limit on the loss.
    """
    folded = minima.leg(conditions.converter).folded()
    if conditions.load.coupling.imag:
        return minima._replace(edges=folded.edges, levels=folded.levels)
    image = folded.mirrored()
    edges = np.stack([folded.edges, image.edges], axis=1)
    levels = np.stack([folded.levels, image.levels], axis=1)
    swap = edges[:, 1, 0] < edges[:, 0, 0]
    edges[swap], levels[swap] = edges[swap, ::-1], levels[swap, ::-1]
    kept = np.ones(edges.shape[:2], dtype=bool)
    kept[:, 1] = np.abs(folded.edges - image.edges).max(axis=1) > _SYMMETRY_TOLERANCE
    if watts := conditions.criteria.nominal_loss_limit:
        keeps_limit = conditions.switching_loss(Leg(conditions.converter, edges, levels)) <= watts
        kept[:, 1] |= ~keeps_limit[:, 0]
        kept &= keeps_limit
    origin = np.nonzero(kept)[0]
    return Solutions(minima.m[origin], edges[kept], levels[kept], minima.thd[origin])


def find_links(candidates: Series, point: Ints) -> Ints:
    """The pairs of candidates at consecutive `point`s that may be interpolated, shape (n, 2)."""
    first = np.searchsorted(point, point + 1)
    counts = np.searchsorted(point, point + 2) - first
    low = np.repeat(np.arange(len(point)), counts)
    high = np.arange(len(low)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    pairs = np.column_stack([low, high])
    levels, status = candidates.leg_level, candidates.status
    are_alike = (levels[low] == levels[high]).all(axis=1) & (status[low] == status[high])
    pairs = pairs[are_alike & (levels[low, 0] >= 0)]
    linked = np.zeros(len(pairs), dtype=bool)
    for start in range(0, len(pairs), _PAIRS_PER_BATCH):
        span = slice(start, start + _PAIRS_PER_BATCH)
        lower, upper = (candidates.solutions.take(side) for side in pairs[span].T)
        is_fallback = candidates.is_fallback[pairs[span, 0]]
        linked[span] = can_interpolate(
            candidates.conditions, lower, upper, is_fallback, _LINK_MARGIN
        )
    return np.asarray(pairs[linked])


def choose_path(point: Ints, thd: Floats, links: Ints) -> tuple[Ints, Bools]:
    """One candidate for each point, and whether each is linked to the previous one.

    The path has the fewest jumps, then the lowest THD, then the earliest candidates. `point`
    ascends without gaps. An unsolved point has one candidate, with no links.
    """
    if point[-1] == len(point) - 1:  # nothing to choose, as in most sweeps
        return point, np.isin(point, links[:, 1])
    predecessors = defaultdict(list)
    for low, high in links.tolist():
        predecessors[high].append(low)
    bounds = [*np.flatnonzero(np.diff(point, prepend=-1)).tolist(), len(point)]
    row_thd = np.nan_to_num(thd).tolist()

    costs: list[tuple[int, float, int]] = []
    back_pointers: list[tuple[int, bool]] = []
    best_row, cost_after_jump = -1, (0, 0.0, 0)
    for start, stop in pairwise(bounds):
        for row in range(start, stop):
            cost, back_pointer = cost_after_jump, (best_row, False)
            for low in predecessors.get(row, ()):
                if costs[low] < cost:
                    cost, back_pointer = costs[low], (low, True)
            costs.append((cost[0], cost[1] + row_thd[row], cost[2] + row - start))
            back_pointers.append(back_pointer)
        best_row = min(range(start, stop), key=costs.__getitem__)
        cost_after_jump = (costs[best_row][0] + 1, *costs[best_row][1:])

    path, linked = [], []
    while best_row >= 0:
        path.append(best_row)
        best_row, link = back_pointers[best_row]
        linked.append(link)
    return np.array(path[::-1]), np.array(linked[::-1])
