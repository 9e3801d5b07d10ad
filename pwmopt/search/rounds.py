"""The rounds of one search. Their tasks follow from the settings and earlier results alone."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np

from pwmopt.config.settings import Settings
from pwmopt.model.arrays import Floats
from pwmopt.model.conditions import Conditions, Family
from pwmopt.model.feasibility import why_ruled_out
from pwmopt.model.interpolation import Solutions
from pwmopt.search.block import nearest
from pwmopt.search.budget import Budget
from pwmopt.search.lattice import Block, split_blocks
from pwmopt.search.population import (
    LEADERS,
    LEADING_WINDOW,
    SEARCH_WINDOW,
    best_minima,
    rank_minima,
)
from pwmopt.search.tasks import SearchTask

TASK_OVERHEAD = 1.5e-3
"""Seconds that a task takes beyond its local solves."""

# More islands keep more cores busy, but each breeds from fewer of the round's finds.
_ISLAND_SECONDS = 0.05
_LEAST_ISLAND_STARTS = 256
_MOST_ISLANDS = 16
# A narrower family visits one node in so many. Its minima spread to the rest by themselves.
_VISITED_NODES = 4


def _between(minima: Solutions, low: float, high: float) -> Solutions:
    return minima.take(
        slice(np.searchsorted(minima.m, low), np.searchsorted(minima.m, high, "right"))
    )


@dataclass(eq=False)
class Search:
    """The search of one family, pulse number and SHE set, with the minima found so far.

    `loads` maps the index of each load that is searched to its share of the starts. `pools` maps it
    to the best minima at all `nodes`, and `news` to those that the nodes around have yet to try.
    """

    settings: Settings
    family: Family
    pulse_number: int
    she: int
    budget: Budget
    nodes: Floats
    loads: dict[int, float]
    narrower: "Search | None"
    pools: dict[int, Solutions] = field(default_factory=dict)
    news: dict[int, Solutions] = field(default_factory=dict)

    @cached_property
    def _blocks(self) -> list[Block]:
        return split_blocks(self.settings.converter, self.nodes, self.budget)

    def conditions(self, load: int) -> Conditions:
        axes = self.settings.grid[self.pulse_number]
        return axes.conditions(self.family, self.pulse_number, load, self.she)

    def minima(self, load: int, low: float, high: float) -> Solutions:
        """What is known at the nodes from the nearest to `low` to the nearest to `high`."""
        if load not in self.pools:
            return Solutions.none(self.pulse_number)
        return _between(self.pools[load], *nearest(self.nodes, np.array([low, high])))

    def neighbours(self, load: int) -> list[int]:
        """The searched indices of the loads on either side."""
        below = [index for index in self.loads if index < load]
        return below[-1:] + [index for index in self.loads if index > load][:1]

    def _visitors(self, load: int, block: Block, first_round: bool) -> Solutions:
        ends = np.unique(block.nodes[[0, len(block.nodes) // 2, -1]])
        found = [Solutions.none(self.pulse_number)]
        if first_round and self.narrower:
            found += [self.narrower.minima(load, m, m) for m in block.nodes[::_VISITED_NODES]]
        if not first_round:
            found += [self.minima(other, m, m) for other in self.neighbours(load) for m in ends]
            found += [self.minima(load, m, m) for m in self._outside(block)]
        return Solutions.join(found)

    def _outside(self, block: Block) -> list[float]:
        """The nodes on either side of a block."""
        first = int(np.searchsorted(self.nodes, block.nodes[0]))
        return [*self.nodes[:first][-1:], *self.nodes[first + len(block.nodes) :][:1]]

    def _news_for(self, load: int, block: Block, first_time: bool) -> Solutions:
        """The news from all sides of a block. From other problems only the leaders come."""
        none = Solutions.none(self.pulse_number)
        found = [_between(self.news.get(load, none), m, m) for m in self._outside(block)]
        low, high = block.nodes[[0, -1]]
        others = [
            _between(self.news.get(other, none), low, high) for other in self.neighbours(load)
        ]
        if first_time and self.narrower:
            others.append(self.narrower.minima(load, low, high))
        found += [best_minima(minima, LEADERS, LEADING_WINDOW) for minima in others]
        return Solutions.join([none, *found])

    def _work(self) -> Iterator[tuple[int, Block, int, float, float]]:
        """For each load and block: the islands, and the starts and seconds of each in one round."""
        budget, blocks = self.budget, self._blocks
        for (load, share), block in product(self.loads.items(), blocks):
            if why_ruled_out(self.conditions(load)) is None:
                starts = budget.starts * share / budget.rounds
                seconds = starts * block.share * budget.seconds
                wanted = min(
                    seconds / _ISLAND_SECONDS,
                    starts / _LEAST_ISLAND_STARTS,
                    _MOST_ISLANDS / len(blocks),
                )
                islands = max(int(wanted), 1)
                yield load, block, islands, starts / islands, seconds / islands + TASK_OVERHEAD

    @property
    def seconds(self) -> float:
        return self.budget.rounds * sum(work[2] * work[4] for work in self._work())

    def _task(
        self,
        load: int,
        block: Block,
        visitors: Solutions,
        starts: float,
        attempt: int,
        seconds: float,
    ) -> SearchTask:
        return SearchTask(
            self.conditions(load),
            self.settings.solver,
            block,
            self.minima(load, block.nodes[0], block.nodes[-1]),
            visitors,
            self.budget.pool,
            starts,
            self.settings.seed,
            attempt,
            seconds,
        )

    def tasks(self, round_number: int) -> Iterator[tuple[int, SearchTask]]:
        """The tasks of one round of new starts, each with its load's index."""
        for load, block, islands, starts, seconds in self._work():
            visitors = self._visitors(load, block, round_number == 0)
            for island in range(islands):
                own = visitors.take(slice(island, None, islands))
                attempt = round_number * _MOST_ISLANDS + island
                yield load, self._task(load, block, own, starts, attempt, seconds)

    def _passing_on(self, round_number: int) -> Iterator[tuple[int, SearchTask]]:
        """The tasks of a round with no new starts, for the blocks that have news around them."""
        for load, block, *_ in self._work():
            news = self._news_for(load, block, round_number == self.budget.rounds)
            if len(news.m):
                attempt = round_number * _MOST_ISLANDS
                yield load, self._task(load, block, news, 0, attempt, TASK_OVERHEAD)

    def rounds(self) -> Iterator[list[tuple[int, SearchTask]]]:
        """The tasks of each round. Their results must be recorded before the next is drawn."""
        for number in range(self.budget.rounds):
            yield list(self.tasks(number))
        self.news = dict(self.pools)
        # Enough rounds for a minimum to cross the grid from corner to corner.
        for number in range(len(self.loads) + len(self._blocks)):
            tasks, self.news = list(self._passing_on(self.budget.rounds + number)), {}
            if not tasks:
                break
            yield tasks

    def record(self, load: int, results: list[Solutions]) -> None:
        """Keep the best of what the tasks of a round found at one load."""
        known = self.pools.get(load, Solutions.none(self.pulse_number))
        found = Solutions.join([known, *results])
        kept, _ = rank_minima(found, self.budget.pool, SEARCH_WINDOW)
        self.pools[load] = found.take(kept)
        self.news[load] = found.take(kept[kept >= len(known.m)])

    def stage(self, load: int, m: Floats) -> tuple[Family, Budget, Floats, Solutions]:
        """The nodes within `m` and next around it, and the minima to trace from them."""
        first = max(int(np.searchsorted(self.nodes, m[0], "right")) - 1, 0)
        nodes = self.nodes[first : np.searchsorted(self.nodes, m[-1]) + 1]
        sources = [load] if load in self.loads else self.neighbours(load)
        seeds = [self.minima(source, nodes[0], nodes[-1]) for source in sources if len(nodes)]
        return (
            self.family,
            self.budget,
            nodes,
            Solutions.join([Solutions.none(self.pulse_number), *seeds]),
        )
