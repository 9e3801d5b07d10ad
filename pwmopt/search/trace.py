"""Continuation: from the minima at a few nodes to the best ones at every m between them."""

from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pwmopt.model.arrays import Bools, Floats, Ints
from pwmopt.model.conditions import Family
from pwmopt.model.interpolation import Solutions
from pwmopt.search.block import search_block
from pwmopt.search.budget import Budget
from pwmopt.search.continuation import distances
from pwmopt.search.evidence import WORTH_FINDING, Evidence
from pwmopt.search.lattice import m_nodes
from pwmopt.search.population import (
    LEADERS,
    LEADING_WINDOW,
    SAME_THD,
    Population,
    best_minima,
)
from pwmopt.solver.local import LocalSolver, Starts
from pwmopt.solver.problem import MISSED, Problem

_TRACED_WHEN_SMOOTHING = 32  # more give a path with fewer jumps, at a solve each for every m
_SAME_BRANCH = 0.01  # the largest move of an edge over one step, in periods times N
_NEARBY = 0.1  # the same, where only a search is at stake and not a row
# Where the best minimum changes, others may lead for a short way. Probes look for them, at each
# of these distances in m in turn; a gap under the last is left to the minima on its two sides.
_PROBE_SPACINGS = (1e-3, 1e-4, 1e-5)
_LEAST_PROBE_POOL = 6  # a probe lies between two leaders, and must keep the rivals of both
_PROBE_STARTS = 4  # few, since probes are many and have the nodes' minima to begin with
# ln THD seldom changes faster than this with m, unless a branch ends. Short ones crowd there.
_STEEP = 15
_LEAST_BREAK = 0.003  # in ln THD; a smaller step is not worth a search
_MOST_BREAK_SEARCHES = 6  # each may find a short branch, which ends in a new break
_EASY_BREAK_SHARE = 1 / 3  # of a lone point's starts; an easy problem seldom has short branches


class Stage(NamedTuple):
    """What the search of one family gives to a fill.

    `nodes` reach to both ends of the fill, or beyond, and each has its `evidence`. `seeds` are the
    minima there. They are `borrowed` if they belong to the loads on either side.
    """

    family: Family
    budget: Budget
    nodes: Floats
    evidence: Ints
    seeds: Solutions
    borrowed: bool


class _Trace(NamedTuple):
    """`calm` tells for each node whether its best minimum runs into the best of the next."""

    minima: Solutions
    calm: Bools


def _follow(
    solver: LocalSolver, m: Floats, minima: Solutions, lengths: Ints, step: int
) -> tuple[Solutions, Floats]:
    """Carry each minimum over the next `lengths` values of `m`, upwards if `step` is 1.

    Also gives the THD at which each arrives, or NaN if it did not stay on its branch.
    """
    origin = np.repeat(np.arange(len(lengths)), lengths)
    row, ends = np.arange(len(origin)), np.cumsum(lengths)
    taken = row + 1 - (ends - lengths)[origin]
    target = m[np.searchsorted(m, minima.m)[origin] + step * taken]
    starts = Starts(target, minima.edges[origin], minima.levels[origin])
    path = solver.solve_each(starts, sources=np.where(taken > 1, row - 1, -1))

    before = np.where((taken > 1)[:, None], path.edges[row - 1], starts.edges)
    moves = distances(path.edges, before)
    arrivals = np.full(len(lengths), np.nan)
    arrivals[lengths > 0] = path.thd[ends[lengths > 0] - 1]
    arrivals[origin[~(moves < _SAME_BRANCH)]] = np.nan
    return path.take(path.thd < np.inf), arrivals


def _trace_between(solver: LocalSolver, m: Floats, nodes: Floats, minima: Solutions) -> _Trace:
    """Follow the ranked minima at `nodes`, which include both ends of `m`, to the next nodes."""
    if len(m) == len(nodes):
        return _Trace(minima, np.ones(len(nodes), dtype=bool))
    gaps = np.diff(np.searchsorted(m, nodes), prepend=-1, append=len(m)) - 1
    node = np.searchsorted(nodes, minima.m)
    above = gaps[node + 1]
    upward, arrivals = _follow(solver, m, minima, above + (above > 0), 1)
    # The way down is known already for a minimum that one from below has turned into.
    low, high = np.nonzero(node[:, None] + 1 == node)
    same = np.abs(arrivals[low] / minima.thd[high] - 1) < SAME_THD
    low, high = low[same], high[same]
    below = gaps[node]
    below[high] = 0
    downward, _ = _follow(solver, m, minima, below, -1)

    best = np.diff(node, prepend=-1) > 0
    calm = gaps[1:] == 0
    calm[node[low[best[low] & best[high]]]] = True
    return _Trace(Solutions.join([minima, upward, downward]), calm)


def _stretches(m: Floats, nodes: Floats, chosen: Floats) -> Bools:
    """Which values of `m` lie from a `chosen` node up to the next node, both included."""
    wanted = np.searchsorted(nodes, chosen, "right")
    behind, ahead = (np.searchsorted(nodes, m, side) for side in ("left", "right"))
    return np.isin(behind, wanted) | np.isin(ahead, wanted)


def _runs_on(m: Floats, found: Solutions) -> Bools:
    """For each step of `m`, whether the best minimum stays inside its limits, and on its branch."""
    best, result = best_minima(found.take(found.thd < MISSED), 1, 0), np.zeros(len(m) - 1, bool)
    place = np.searchsorted(m, best.m)
    moves = distances(best.edges[1:], best.edges[:-1])
    same = (np.diff(place) == 1) & (moves < _NEARBY) & ~np.diff(best.levels, axis=0).any(axis=1)
    result[place[:-1][same]] = True
    return result


def _least_thd(m: Floats, found: Solutions) -> Floats:
    """At each of `m`, which holds all those of `found`. Infinite where there is no minimum."""
    best = np.full(len(m), np.inf)
    np.minimum.at(best, np.searchsorted(m, found.m), found.thd)
    return best


def _beside_breaks(problem: Problem, m: Floats, found: Solutions, reach: float) -> Floats:
    """The m on both sides of each step under `reach` at which the best THD leaps, or ends."""
    if len(m) == 1:
        return m[:0]
    best, steps = _least_thd(m, found), np.diff(m)
    gentle = _STEEP + _LEAST_BREAK / steps
    with np.errstate(invalid="ignore"):  # two unsolved points
        slopes = np.diff(np.log(best)) / steps
        bends = np.abs(np.diff(slopes, prepend=0, append=0))
    # Towards six-step one branch climbs steeply, but evenly. The fall from m = 0 hides others.
    even = (slopes > 0) & (bends[:-1] < gentle) & (bends[1:] < gentle)
    leaps = (np.abs(slopes) > gentle) & ~even & (steps < reach)
    if not problem.has_closed_form:  # a THD of few orders can all but vanish along one branch
        leaps &= ~_runs_on(m, found)
    converter = problem.conditions.converter
    return np.union1d(
        *(m_nodes(converter, side[leaps], _PROBE_SPACINGS[1]) for side in (m[:-1], m[1:]))
    )


class _Tracer:
    """Holds the best minima `found` along m, and the `nodes` from which they were followed."""

    def __init__(
        self,
        solver: LocalSolver,
        m: Floats,
        nodes: Floats,
        pool: int,
        smooth: float,
        random: Generator,
    ) -> None:
        self._solver, self._pool, self._random = solver, max(pool, _LEAST_PROBE_POOL), random
        self._smooth = smooth
        self._kept = _TRACED_WHEN_SMOOTHING if smooth else LEADERS, smooth + LEADING_WINDOW
        self.m, self.nodes = np.union1d(m, nodes), nodes
        self.found = self._hints = Solutions.none(solver.problem.conditions.pulse_number)

    def best_of(self, *minima: Solutions) -> Solutions:
        return best_minima(Solutions.join(minima), *self._kept)

    def start(self, stage: Stage, narrower: Solutions) -> Floats:
        """Follow the seeds from the nodes. Returns the m at which a closer look may find more."""
        seeds = stage.seeds
        if stage.borrowed or self._smooth:
            population = Population(self._solver, self.nodes, *self._kept)
            population.attempt(Starts(*seeds[:3]))
            population.spread()
            leading = population.members
        else:  # the search has carried them from node to node already
            leading = self.best_of(seeds)
        self._hints = Solutions.join([seeds, narrower])
        self.found, calm = _trace_between(self._solver, self.m, self.nodes, leading)
        # Where two nodes are sure to have one minimum only, no other can lead between them.
        counts = np.bincount(np.searchsorted(self.nodes, seeds.m), minlength=len(self.nodes))
        single = (counts == 1) & (stage.evidence == Evidence.AMPLE) & stage.budget.is_easy
        calm[:-1] |= single[:-1] & single[1:]
        changing = _stretches(self.m, self.nodes, self.nodes[~calm])
        return self.m[changing | ~np.isin(self.m, self.found.m)]

    def probe(self, probes: Floats, starts: float) -> Solutions:
        """Search with `starts` for each probe, and with all that is known there."""
        known = Solutions.join([self._hints, self.found])
        known, none = known.take(np.isin(known.m, probes)), known.take(slice(0))
        minima = search_block(
            self._solver, probes, none, known, self._pool, starts, len(probes), self._random
        ).members
        self._hints, self.nodes = (
            Solutions.join([self._hints, minima]),
            np.union1d(self.nodes, probes),
        )
        return minima

    def around(self, chosen: Floats) -> Floats:
        """The m from the node before each of these nodes to the node after it."""
        before = self.nodes[np.maximum(np.searchsorted(self.nodes, chosen) - 1, 0)]
        return self.m[_stretches(self.m, self.nodes, np.union1d(before, chosen))]

    def look_closer(self, m: Floats) -> None:
        """`m` holds whole stretches from node to node."""
        for spacing in _PROBE_SPACINGS:
            if not len(m):
                break
            nodes = np.union1d(
                m_nodes(self._solver.problem.conditions.converter, m, spacing),
                np.intersect1d(self.nodes, m),
            )
            leading = self.best_of(self.probe(nodes, _PROBE_STARTS))
            closer, calm = _trace_between(self._solver, m, nodes, leading)
            self.found = self.best_of(self.found, closer)
            solved = np.isin(nodes, self.found.m)
            m = m[_stretches(m, nodes, nodes[~calm & (solved | np.roll(solved, -1))])]

    def search_at(self, probes: Floats, starts: float) -> Floats:
        """Search, and follow what is found. Returns the probes that gained an allowed pattern."""
        before = _least_thd(self.m, self.found)
        self.probe(probes, starts)
        self.look_closer(self.around(probes))
        after = _least_thd(self.m, self.found)
        gained = (after < MISSED) & (after * (1 + WORTH_FINDING) < before)
        return np.intersect1d(probes, self.m[gained])

    def search_breaks(self, budget: Budget) -> Floats:
        """Search beside each break, and again where that gains. Returns where it had to stop."""
        share = _EASY_BREAK_SHARE if budget.is_easy else budget.break_share
        searched = gained = np.empty(0)
        for turn in count():
            breaks = _beside_breaks(self._solver.problem, self.m, self.found, budget.reach)
            new = breaks[~np.isin(breaks, searched)] if len(searched) else breaks
            if turn == _MOST_BREAK_SEARCHES or not (len(new) or len(gained)):
                break
            searched, again = np.union1d(searched, new), np.setdiff1d(gained, new)
            searches = (new, budget.starts * share), (again, budget.starts)
            gained = np.concatenate([self.search_at(*each) for each in searches if len(each[0])])
        return np.concatenate([new, gained])


def trace_minima(
    solver: LocalSolver,
    m: Floats,
    stage: Stage,
    narrower: Solutions,
    smooth: float,
    random: Generator,
) -> tuple[Solutions, Floats]:
    """At each `m` and node, the best minimum and those within `smooth` of it, by m and then THD.

    `narrower` are finished patterns of a narrower family: they win ties, and so the result is
    never worse than they are. Also gives the m at which short branches were still appearing.
    """
    tracer = _Tracer(solver, m, stage.nodes, stage.budget.pool, smooth, random)
    tracer.look_closer(tracer.start(stage, narrower))
    unfinished = tracer.search_breaks(stage.budget)
    return tracer.best_of(narrower, tracer.found), unfinished
