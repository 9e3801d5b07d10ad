"""Continuation: from the minima at a few nodes to the best ones at every m between them."""

from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pwmopt.arrays import Bools, Floats, Ints
from pwmopt.model.conditions import Family
from pwmopt.model.solutions import Solutions
from pwmopt.search.block import search_block
from pwmopt.search.budget import Budget
from pwmopt.search.continuation import edge_distances
from pwmopt.search.discontinuities import beside_discontinuities, beyond_branch_ends, min_thd
from pwmopt.search.evidence import MIN_IMPROVEMENT, Evidence
from pwmopt.search.nodes import m_nodes
from pwmopt.search.population import (
    MAX_NEAR_BEST,
    NEAR_BEST_WINDOW,
    SAME_THD,
    Population,
    best_minima,
)
from pwmopt.solver.local import LocalSolver, Starts
from pwmopt.solver.problem import MISSED_LIMIT_THD

_MAX_TRACED_WHEN_SMOOTHING = 32  # more give fewer jumps, but each costs a solve at every m
_SAME_BRANCH = 0.01  # the largest move of an edge over one step, in units of T/N
# Where the best minimum changes, others may be the best for a short range. Small searches, the
# probes, look for them at each of these spacings in m in turn. A gap under the last spacing is left
# to the minima on its two sides.
_PROBE_SPACINGS = (1e-3, 1e-4, 1e-5)
_PROBE_STARTS = 4  # few, since probes are many and have the nodes' minima to begin with
_MAX_DISCONTINUITY_SEARCHES = 6  # each may find a short branch, which ends in a new discontinuity
# An easy problem seldom has short branches, so it gets this fraction of a single point's starts.
_EASY_DISCONTINUITY_FRACTION = 1 / 3


class NodeResults(NamedTuple):
    """What the search of one family gives to a `TraceTask`.

    `nodes` reach to both ends of the task's m or beyond, and each has its `evidence` and `minima`.
    If the task's load was not searched, these are `from_other_loads`: those on either side of it.
    """

    family: Family
    budget: Budget
    nodes: Floats
    evidence: Ints
    minima: Solutions
    from_other_loads: bool


class _Trace(NamedTuple):
    """The result of continuation between nodes.

    `same_best_as_next` tells for each node whether its best minimum continues into the best of the
    next node. `branch_ends` has the branches that ended on the way, as `beyond_branch_ends` takes
    them.
    """

    minima: Solutions
    same_best_as_next: Bools
    branch_ends: Floats


def _continue_minima(
    solver: LocalSolver, m: Floats, minima: Solutions, lengths: Ints, direction: int
) -> tuple[Solutions, Floats, Floats]:
    """Continue each minimum over the next `lengths` values of `m`, upwards if `direction` is 1.

    Also returns the final THD of each, or NaN if it left its branch, and the `branch_ends` of a
    `_Trace`.
    """
    origin = np.repeat(np.arange(len(lengths)), lengths)
    row, stops = np.arange(len(origin)), np.cumsum(lengths)
    step_number = row + 1 - (stops - lengths)[origin]
    target = m[np.searchsorted(m, minima.m)[origin] + direction * step_number]
    starts = Starts(target, minima.edges[origin], minima.levels[origin])
    path = solver.solve_each(starts, sources=np.where(step_number > 1, row - 1, -1))

    before = np.where((step_number > 1)[:, None], path.edges[row - 1], starts.edges)
    moves = edge_distances(path.edges, before)
    final_thd = np.full(len(lengths), np.nan)
    final_thd[lengths > 0] = path.thd[stops[lengths > 0] - 1]
    final_thd[origin[~(moves < _SAME_BRANCH)]] = np.nan
    last_m = np.where(step_number > 1, path.m[row - 1], minima.m[origin])
    last_thd = np.where(step_number > 1, path.thd[row - 1], minima.thd[origin])
    lost = ~(path.thd < np.inf) & (last_thd < MISSED_LIMIT_THD)
    branch_ends = np.column_stack([last_m, last_thd, np.full(len(row), direction)])[lost]
    return path.take(path.thd < np.inf), final_thd, branch_ends


def _trace_between(solver: LocalSolver, m: Floats, nodes: Floats, minima: Solutions) -> _Trace:
    """Follow the ranked minima at `nodes`, which include both ends of `m`, to the next nodes."""
    if len(m) == len(nodes):
        return _Trace(minima, np.ones(len(nodes), dtype=bool), np.empty((0, 3)))
    gaps = np.diff(np.searchsorted(m, nodes), prepend=-1, append=len(m)) - 1
    node = np.searchsorted(nodes, minima.m)
    above = gaps[node + 1]
    upward, final_thd, upper_ends = _continue_minima(solver, m, minima, above + (above > 0), 1)
    # A minimum needs no downward continuation if one from the node below has continued into it.
    low, high = np.nonzero(node[:, None] + 1 == node)
    same = np.abs(final_thd[low] / minima.thd[high] - 1) < SAME_THD
    low, high = low[same], high[same]
    below = gaps[node]
    below[high] = 0
    downward, _, lower_ends = _continue_minima(solver, m, minima, below, -1)

    best = np.diff(node, prepend=-1) > 0
    same_best_as_next = gaps[1:] == 0
    same_best_as_next[node[low[best[low] & best[high]]]] = True
    return _Trace(
        Solutions.join([minima, upward, downward]),
        same_best_as_next,
        np.vstack([upper_ends, lower_ends]),
    )


def _in_intervals(m: Floats, nodes: Floats, chosen: Floats) -> Bools:
    """Which values of `m` lie from a `chosen` node up to the next node, both included."""
    wanted = np.searchsorted(nodes, chosen, "right")
    behind, ahead = (np.searchsorted(nodes, m, side) for side in ("left", "right"))
    return np.isin(behind, wanted) | np.isin(ahead, wanted)


class _Tracer:
    """Holds the best minima `found` along m, and the `nodes` from which they were followed."""

    def __init__(
        self,
        solver: LocalSolver,
        m: Floats,
        nodes: Floats,
        budget: Budget,
        smooth: float,
        random: Generator,
    ) -> None:
        self._solver, self._budget, self._random = solver, budget, random
        self._pool_size = max(budget.pool_size, budget.probe_pool_size)
        self._smooth, self._branch_ends = smooth, np.empty((0, 3))
        self._size_and_window = (
            _MAX_TRACED_WHEN_SMOOTHING if smooth else MAX_NEAR_BEST,
            smooth + NEAR_BEST_WINDOW,
        )
        self.m, self.nodes = np.union1d(m, nodes), nodes
        self.found = self._known_starts = Solutions.empty(solver.problem.conditions.pulse_number)

    def best_of(self, *minima: Solutions) -> Solutions:
        return best_minima(Solutions.join(minima), *self._size_and_window)

    def start(self, results: NodeResults, narrower: Solutions) -> Floats:
        """Continue the minima from the nodes. Returns the m at which `refine` may find more."""
        node_minima = results.minima
        if results.from_other_loads or self._smooth:
            population = Population(self._solver, self.nodes, *self._size_and_window)
            population.solve_from(Starts(*node_minima[:3]))
            population.spread()
            near_best = population.members
        else:  # the search has already spread them from node to node
            near_best = self.best_of(node_minima)
        self._known_starts = Solutions.join([node_minima, narrower])
        self.found, same_best_as_next, self._branch_ends = _trace_between(
            self._solver, self.m, self.nodes, near_best
        )
        # If two nodes surely have only one minimum each, no other can be the best between them.
        counts = np.bincount(np.searchsorted(self.nodes, node_minima.m), minlength=len(self.nodes))
        single = (counts == 1) & (results.evidence == Evidence.STRONG) & self._budget.is_easy
        same_best_as_next[:-1] |= single[:-1] & single[1:]
        changing = _in_intervals(self.m, self.nodes, self.nodes[~same_best_as_next])
        return self.m[changing | ~np.isin(self.m, self.found.m)]

    def probe(self, probes: Floats, starts: float) -> Solutions:
        """Search at `probes`, from `starts` new starts each and from all the minima known there."""
        known = Solutions.join([self._known_starts, self.found])
        known, empty = known.take(np.isin(known.m, probes)), known.take(slice(0))
        minima = search_block(
            self._solver, probes, empty, known, self._pool_size, starts, len(probes), self._random
        ).members
        self._known_starts = Solutions.join([self._known_starts, minima])
        self.nodes = np.union1d(self.nodes, probes)
        return minima

    def m_around(self, chosen: Floats) -> Floats:
        """The m from the node before each of these nodes to the node after it."""
        before = self.nodes[np.maximum(np.searchsorted(self.nodes, chosen) - 1, 0)]
        return self.m[_in_intervals(self.m, self.nodes, np.union1d(before, chosen))]

    def refine(self, m: Floats) -> None:
        """Probe at ever finer spacings where the best minimum changes.

        `m` must hold whole intervals from node to node.
        """
        for spacing in _PROBE_SPACINGS:
            if not len(m):
                break
            nodes = np.union1d(
                m_nodes(self._solver.problem.conditions.converter, m, spacing),
                np.intersect1d(self.nodes, m),
            )
            starts = max(_PROBE_STARTS, self._budget.probe_density * spacing)
            near_best = self.best_of(self.probe(nodes, starts))
            refined, same_best_as_next, branch_ends = _trace_between(
                self._solver, m, nodes, near_best
            )
            self._branch_ends = np.vstack([self._branch_ends, branch_ends])
            self.found = self.best_of(self.found, refined)
            solved = np.isin(nodes, self.found.m)
            m = m[
                _in_intervals(m, nodes, nodes[~same_best_as_next & (solved | np.roll(solved, -1))])
            ]

    def search_at(self, probes: Floats, starts: float) -> Floats:
        """Search, and continue what is found. Returns the probes with a better feasible pattern."""
        before = min_thd(self.m, self.found)
        self.probe(probes, starts)
        self.refine(self.m_around(probes))
        after = min_thd(self.m, self.found)
        improved = (after < MISSED_LIMIT_THD) & (after * (1 + MIN_IMPROVEMENT) < before)
        return np.intersect1d(probes, self.m[improved])

    def search_discontinuities(self) -> Floats:
        """Search beside each discontinuity, and again where that improves the THD.

        Returns the m that still needed a search when the iterations ran out.
        """
        budget = self._budget
        fraction = _EASY_DISCONTINUITY_FRACTION if budget.is_easy else budget.discontinuity_fraction
        searched = improved = np.empty(0)
        for iteration in count():
            probes = beside_discontinuities(
                self._solver.problem, self.m, self.found, budget.sharing_radius
            )
            if len(self._branch_ends) and not budget.is_easy:
                converter = self._solver.problem.conditions.converter
                probes = np.union1d(
                    probes, beyond_branch_ends(converter, self.m, self.found, self._branch_ends)
                )
            new = probes[~np.isin(probes, searched)]
            if iteration == _MAX_DISCONTINUITY_SEARCHES or not (len(new) or len(improved)):
                break
            searched, again = np.union1d(searched, new), np.setdiff1d(improved, new)
            searches = (new, budget.starts * fraction), (again, budget.starts)
            improved = np.concatenate([self.search_at(*each) for each in searches if len(each[0])])
        return np.concatenate([new, improved])


def trace_minima(
    solver: LocalSolver,
    m: Floats,
    results: NodeResults,
    narrower: Solutions,
    smooth: float,
    random: Generator,
) -> tuple[Solutions, Floats]:
    """At each `m` and node, the best minimum and those within `smooth` of it, by m and then THD.

    `narrower` are finished patterns of a narrower family: they win ties, and so the result is
    never worse than they are. Also gives the m at which short branches were still appearing.
    """
    tracer = _Tracer(solver, m, results.nodes, results.budget, smooth, random)
    tracer.refine(tracer.start(results, narrower))
    unfinished = tracer.search_discontinuities()
    return tracer.best_of(narrower, tracer.found), unfinished
