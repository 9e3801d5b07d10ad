"""The evolutionary algorithm, on a population of local minima at a few neighbouring values of m."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pwmopt.arrays import Floats, Ints
from pwmopt.model.solutions import Solutions
from pwmopt.search.starts import can_mutate, mutated_starts, random_starts
from pwmopt.solver.local import LocalSolver, Starts

SAME_THD = 3e-7
"""Minima at one m whose THD differs by less than this fraction count as one."""
SEARCH_WINDOW = 1.0
"""Minima up to this fraction above the best THD may stay in a pool."""
MAX_NEAR_BEST, NEAR_BEST_WINDOW = 4, 0.02
"""This many minima, up to this fraction above a node's best THD, may be the best at a nearby m."""
_RANDOM_FRACTION = 0.1  # of the starts; they seldom win, but reach minima that no parent leads to
_GENERATIONS_PER_SPREAD = 4  # spreading more often would copy minima that are about to be beaten


class Ranking(NamedTuple):
    """For each distinct minimum that is kept: its index, its rank at its m, and its hits."""

    kept: Ints
    rank: Ints
    hits: Ints


def rank_minima(minima: Solutions, size: int, window: float, hits: Ints | None = None) -> Ranking:
    """The distinct minima worth keeping, by m and then THD.

    At each m these are the best `size` that are at most a fraction `window` above the best THD.
    Among duplicates the earliest is kept, and gets the `hits` of all.
    """
    order = np.lexsort((minima.thd, minima.m))
    if not len(order):
        return Ranking(order, order, order)
    m, thd = minima.m[order], minima.thd[order]
    is_first_at_m, differs = np.ones((2, len(order)), dtype=bool)
    is_first_at_m[1:] = m[1:] != m[:-1]
    differs[1:] = is_first_at_m[1:] | (thd[1:] > thd[:-1] * (1 + SAME_THD))
    groups = np.flatnonzero(differs)
    index, thd = np.arange(len(groups)), thd[groups]
    best_index = np.maximum.accumulate(np.where(is_first_at_m[groups], index, 0))
    kept = (index - best_index < size) & (thd <= thd[best_index] * (1 + window))
    totals = np.zeros_like(groups) if hits is None else np.add.reduceat(hits[order], groups)
    return Ranking(
        np.minimum.reduceat(order, groups)[kept], (index - best_index)[kept], totals[kept]
    )


def best_minima(minima: Solutions, size: int, window: float) -> Solutions:
    """What `rank_minima` keeps."""
    return minima.take(rank_minima(minima, size, window).kept)


class Population:
    """Holds what `rank_minima` keeps at each of the ascending `nodes` of m.

    `hits` counts, for each of the `members`, the new starts that have led to it.
    """

    def __init__(self, solver: LocalSolver, nodes: Floats, size: int, window: float) -> None:
        self._solver, self._nodes, self._size, self._window = solver, nodes, size, window
        self.members = Solutions.empty(solver.problem.conditions.pulse_number)
        self._rank: Ints = np.empty(0, dtype=np.int64)
        self.hits: Ints = np.empty(0, dtype=np.int64)
        self._child_counts = np.empty(0)
        self._already_spread = np.empty(0, dtype=bool)

    def add(
        self, minima: Solutions, already_spread: bool = False, hits: Ints | None = None
    ) -> None:
        """Offer minima at the nodes. `spread` will skip them if they are `already_spread`."""
        count = len(minima.m)
        combined = Solutions.join([self.members, minima])
        hits = np.concatenate([self.hits, np.zeros(count, np.int64) if hits is None else hits])
        kept, self._rank, self.hits = rank_minima(combined, self._size, self._window, hits)
        self.members = combined.take(kept)
        self._child_counts = np.concatenate([self._child_counts, np.zeros(count)])[kept]
        self._already_spread = np.concatenate(
            [self._already_spread, np.full(count, already_spread)]
        )[kept]

    def solve_from(self, starts: Starts, parent_thd: Floats | None = None) -> None:
        """Solve from `starts`, giving up early on those that are too poor to become members.

        Only new starts count as hits, and not if they converge back to their parent. They are
        marked by a `parent_thd`, which is 0 for a random start.
        """
        ceilings = np.full(len(self._nodes), np.inf)
        node, thd = np.searchsorted(self._nodes, self.members.m), self.members.thd
        ceilings[node[self._rank == 0]] = thd[self._rank == 0] * (1 + self._window)
        ceilings[node[self._rank == self._size - 1]] = thd[self._rank == self._size - 1]
        results = self._solver.solve_each(starts, ceilings[np.searchsorted(self._nodes, starts.m)])
        converged, hits = results.thd < np.inf, None
        if parent_thd is not None:
            moved = np.abs(results.thd - parent_thd) > SAME_THD * parent_thd
            hits = moved[converged].astype(np.int64)
        self.add(results.take(converged), hits=hits)

    def spread(self) -> None:
        """Try new members as starts at the neighbouring nodes, for as long as that adds members."""
        for _ in range(2 * len(self._nodes) - 2):
            new = np.flatnonzero(~self._already_spread)
            if not len(new):
                break
            self._already_spread[:] = True
            node = np.searchsorted(self._nodes, self.members.m[new])
            target = np.concatenate([node - 1, node + 1])
            inside = (target >= 0) & (target < len(self._nodes))
            migrants = self.members.take(np.tile(new, 2)[inside])
            self.solve_from(Starts(self._nodes[target[inside]], migrants.edges, migrants.levels))

    def evolve(self, generations: int, size: int, random: Generator) -> None:
        """Try `size` new starts in each generation."""
        problem, nodes = self._solver.problem, self._nodes
        for generation in range(generations):
            # A node with no minimum has no parents, so all of its starts are random.
            empty_nodes = np.delete(nodes, np.searchsorted(nodes, self.members.m[self._rank == 0]))
            needed = int(np.ceil(size * len(empty_nodes) / len(nodes)))
            random_count = max(needed, int(size * _RANDOM_FRACTION))
            target_nodes = empty_nodes if needed == random_count > 0 else nodes
            random_m = target_nodes[
                (random.integers(len(target_nodes)) + np.arange(random_count)) % len(target_nodes)
            ]
            starts, parent_thd = [random_starts(problem, random_m, random)], np.zeros(size)
            if random_count < size:
                parents = self._select_parents(size - random_count, random)
                starts.append(mutated_starts(problem, parents, random))
                if can_mutate(problem):
                    parent_thd[random_count:] = parents.thd
            self.solve_from(Starts(*map(np.concatenate, zip(*starts, strict=True))), parent_thd)
            if (generation + 1) % _GENERATIONS_PER_SPREAD == 0:
                self.spread()
        self.spread()

    def _select_parents(self, count: int, random: Generator) -> Solutions:
        """A better member is likelier to be chosen, but less so with each child that it has had."""
        children_to_halve_weight = self._solver.problem.conditions.pulse_number / len(self._nodes)
        weights = np.cumsum(
            1 / ((1 + self._rank) * (1 + self._child_counts / children_to_halve_weight))
        )
        chosen = np.searchsorted(weights, random.random(count) * weights[-1])
        self._child_counts += np.bincount(chosen, minlength=len(weights))
        return self.members.take(chosen)
