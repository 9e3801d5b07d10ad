"""The best minima known at a few neighbouring values of m, and how they improve each other."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pwmopt.arrays import Floats, Ints
from pwmopt.model.solutions import Solutions
from pwmopt.search.starts import bred_starts, can_breed, random_starts
from pwmopt.solver.local import LocalSolver, Starts

SAME_THD = 3e-7
"""Minima at one m whose THD differs by less than this share count as one."""
SEARCH_WINDOW = 1.0
"""Minima up to this share above the best may stay in a pool."""
LEADERS, LEADING_WINDOW = 4, 0.02
"""So many minima, up to this share above the best at a node, may be the best close by."""
_RANDOM_SHARE = 0.1  # of the starts: they seldom win, but reach what no parent leads to
_SPREAD_EVERY = 4  # generations; oftener would carry minima that are about to be beaten


class Ranking(NamedTuple):
    """For each distinct minimum that is kept: its index, its rank at its m, and its hits."""

    kept: Ints
    rank: Ints
    hits: Ints


def rank_minima(minima: Solutions, size: int, window: float, hits: Ints | None = None) -> Ranking:
    """The distinct minima worth keeping, by m and then THD.

    At each m these are the best `size` that are at most `window` (a share) above the very best.
    Of equal ones the earliest stays, and gets the `hits` of all.
    """
    order = np.lexsort((minima.thd, minima.m))
    if not len(order):
        return Ranking(order, order, order)
    m, thd = minima.m[order], minima.thd[order]
    leads, differs = np.ones((2, len(order)), dtype=bool)
    leads[1:] = m[1:] != m[:-1]
    differs[1:] = leads[1:] | (thd[1:] > thd[:-1] * (1 + SAME_THD))
    groups = np.flatnonzero(differs)
    place, thd = np.arange(len(groups)), thd[groups]
    leader = np.maximum.accumulate(np.where(leads[groups], place, 0))
    kept = (place - leader < size) & (thd <= thd[leader] * (1 + window))
    totals = np.zeros_like(groups) if hits is None else np.add.reduceat(hits[order], groups)
    return Ranking(np.minimum.reduceat(order, groups)[kept], (place - leader)[kept], totals[kept])


def best_minima(minima: Solutions, size: int, window: float) -> Solutions:
    """What `rank_minima` keeps."""
    return minima.take(rank_minima(minima, size, window).kept)


class Population:
    """Holds what `rank_minima` keeps at each of the ascending `nodes` of m.

    `hits` counts, for each of the `members`, the new starts that have led to it.
    """

    def __init__(self, solver: LocalSolver, nodes: Floats, size: int, window: float) -> None:
        self._solver, self._nodes, self._size, self._window = solver, nodes, size, window
        self.members = Solutions.none(solver.problem.conditions.pulse_number)
        self._rank: Ints = np.empty(0, dtype=np.int64)
        self.hits: Ints = np.empty(0, dtype=np.int64)
        self._children = np.empty(0)
        self._travelled = np.empty(0, dtype=bool)

    def admit(self, minima: Solutions, travelled: bool = False, hits: Ints | None = None) -> None:
        """Offer minima at the nodes. Those that have not `travelled` go on in `spread`."""
        count = len(minima.m)
        everyone = Solutions.join([self.members, minima])
        hits = np.concatenate([self.hits, np.zeros(count, np.int64) if hits is None else hits])
        kept, self._rank, self.hits = rank_minima(everyone, self._size, self._window, hits)
        self.members = everyone.take(kept)
        self._children = np.concatenate([self._children, np.zeros(count)])[kept]
        self._travelled = np.concatenate([self._travelled, np.full(count, travelled)])[kept]

    def attempt(self, starts: Starts, parent_thd: Floats | None = None) -> None:
        """Solve from `starts`, giving up early on those that will not be admitted.

        New starts have a `parent_thd`, which is 0 for a random one. Only they count as hits, and
        not if they fall back to their parent.
        """
        ceilings = np.full(len(self._nodes), np.inf)
        node, thd = np.searchsorted(self._nodes, self.members.m), self.members.thd
        ceilings[node[self._rank == 0]] = thd[self._rank == 0] * (1 + self._window)
        ceilings[node[self._rank == self._size - 1]] = thd[self._rank == self._size - 1]
        ends = self._solver.solve_each(starts, ceilings[np.searchsorted(self._nodes, starts.m)])
        reached, hits = ends.thd < np.inf, None
        if parent_thd is not None:
            moved = np.abs(ends.thd - parent_thd) > SAME_THD * parent_thd
            hits = moved[reached].astype(np.int64)
        self.admit(ends.take(reached), hits=hits)

    def spread(self) -> None:
        """Carry new members from node to node for as long as they are admitted."""
        for _ in range(2 * len(self._nodes) - 2):
            new = np.flatnonzero(~self._travelled)
            if not len(new):
                break
            self._travelled[:] = True
            node = np.searchsorted(self._nodes, self.members.m[new])
            target = np.concatenate([node - 1, node + 1])
            inside = (target >= 0) & (target < len(self._nodes))
            carried = self.members.take(np.tile(new, 2)[inside])
            self.attempt(Starts(self._nodes[target[inside]], carried.edges, carried.levels))

    def breed(self, generations: int, size: int, random: Generator) -> None:
        """Try `size` new starts in each generation."""
        problem, nodes = self._solver.problem, self._nodes
        for generation in range(generations):
            # A node with no minimum has no parents, so all of its starts are random.
            barren = np.delete(nodes, np.searchsorted(nodes, self.members.m[self._rank == 0]))
            needed = int(np.ceil(size * len(barren) / len(nodes)))
            fresh = max(needed, int(size * _RANDOM_SHARE))
            places = barren if needed == fresh > 0 else nodes
            where = places[(random.integers(len(places)) + np.arange(fresh)) % len(places)]
            starts, parent_thd = [random_starts(problem, where, random)], np.zeros(size)
            if fresh < size:
                parents = self._parents(size - fresh, random)
                starts.append(bred_starts(problem, parents, random))
                if can_breed(problem):
                    parent_thd[fresh:] = parents.thd
            self.attempt(Starts(*map(np.concatenate, zip(*starts, strict=True))), parent_thd)
            if (generation + 1) % _SPREAD_EVERY == 0:
                self.spread()
        self.spread()

    def _parents(self, count: int, random: Generator) -> Solutions:
        """Good members are likelier, until they have had many children."""
        patience = self._solver.problem.conditions.pulse_number / len(self._nodes)
        weights = np.cumsum(1 / ((1 + self._rank) * (1 + self._children / patience)))
        chosen = np.searchsorted(weights, random.random(count) * weights[-1])
        self._children += np.bincount(chosen, minlength=len(weights))
        return self.members.take(chosen)
