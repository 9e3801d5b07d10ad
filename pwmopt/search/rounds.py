"""The rounds of one search. Their tasks follow from the settings and earlier results alone."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, product
from typing import TypeAlias

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.model.conditions import Conditions, Family
from pwmopt.model.feasibility import why_ruled_out
from pwmopt.model.limits import Limits
from pwmopt.model.solutions import Solutions
from pwmopt.search.budget import EXTRA_ROUNDS, Budget
from pwmopt.search.evidence import Evidence
from pwmopt.search.nodes import Block, share_of, split_blocks
from pwmopt.search.pools import Pools, between
from pwmopt.search.population import LEADERS, LEADING_WINDOW, best_minima
from pwmopt.search.tasks import SearchTask
from pwmopt.search.trace import Stage
from pwmopt.spec.settings import Settings

TASK_OVERHEAD = 1.5e-3
"""Seconds that a task takes beyond its local solves."""

# More islands keep more cores busy, but each breeds from fewer of the round's finds.
_ISLAND_SECONDS = 0.05
_LEAST_ISLAND_STARTS = 256
_MOST_ISLANDS = 16
# A narrower family visits one node in so many. Its minima spread to the rest by themselves.
_VISITED_NODES = 4
# Times the fundamental. A search that keeps a limit which never binds can use the same compiled
# solver as the search under limits.
_LOOSE_LIMIT = 1e6

_Round: TypeAlias = list[tuple[int, SearchTask]]


@dataclass(eq=False)
class Search:
    """The search of one family, pulse number and SHE set.

    `loads` maps the index of each load that is searched to its share of the starts. Under limits,
    `unlimited` is the same search without them, which has `ignores_limits` set.
    `unplanned_seconds` is the work that the evidence has added, less that which it has saved.
    """

    settings: Settings
    family: Family
    pulse_number: int
    she: int
    budget: Budget
    nodes: Floats
    loads: dict[int, float]
    narrower: "Search | None"
    unlimited: "Search | None" = None
    ignores_limits: bool = False
    unplanned_seconds: float = field(default=0.0, init=False)

    @cached_property
    def pools(self) -> Pools:
        unlimited = self.unlimited.pools if self.unlimited else None
        converter = self.settings.converter
        return Pools(converter, self.pulse_number, self.budget, self.nodes, self.loads, unlimited)

    @cached_property
    def _blocks(self) -> list[Block]:
        return split_blocks(self.settings.converter, self.nodes, self.budget)

    @cached_property
    def _places(self) -> list[tuple[int, Block]]:
        """Each load that can have a pattern, with each block."""
        loads = [load for load in self.loads if why_ruled_out(self.conditions(load)) is None]
        return list(product(loads, self._blocks))

    def conditions(self, load: int) -> Conditions:
        axes = self.settings.grid[self.pulse_number]
        conditions = axes.conditions(self.family, self.pulse_number, load, self.she)
        if not self.ignores_limits:
            return conditions
        loose = Limits(voltage=((conditions.criteria.limits.orders[0], _LOOSE_LIMIT),))
        return replace(conditions, criteria=replace(conditions.criteria, limits=loose))

    def _visitors(self, load: int, block: Block, first_round: bool) -> Solutions:
        pools, found = self.pools, [Solutions.none(self.pulse_number)]
        if first_round and self.narrower:
            visited = block.nodes[::_VISITED_NODES]
            found += [self.narrower.pools.minima(load, m, m) for m in visited]
        if not first_round:
            ends = np.unique(block.nodes[[0, len(block.nodes) // 2, -1]])
            found += [pools.minima(other, m, m) for other in pools.neighbours(load) for m in ends]
            found += [pools.minima(load, m, m) for m in self._outside(block)]
        return Solutions.join(found)

    def _outside(self, block: Block) -> list[float]:
        """The nodes on either side of a block."""
        first = int(np.searchsorted(self.nodes, block.nodes[0]))
        return [*self.nodes[:first][-1:], *self.nodes[first + len(block.nodes) :][:1]]

    def _news_for(self, load: int, block: Block, first_time: bool) -> Solutions:
        """The news from all sides of a block. From other loads and families only leaders come."""
        none, news = Solutions.none(self.pulse_number), self.pools.news
        found = [between(news.get(load, none), m, m) for m in self._outside(block)]
        low, high = block.nodes[[0, -1]]
        others = [
            between(news.get(other, none), low, high) for other in self.pools.neighbours(load)
        ]
        if first_time and self.narrower:
            others.append(self.narrower.pools.minima(load, low, high))
        found += [best_minima(minima, LEADERS, LEADING_WINDOW) for minima in others]
        if first_time and self.unlimited:  # any of them may be the first to keep the limits
            found.append(self.unlimited.pools.minima(load, low, high))
        return Solutions.join([none, *found])

    def _evidence(self, load: int, block: Block) -> Ints:
        return self.pools.evidence(load)[np.searchsorted(self.nodes, block.nodes)]

    def _islands(self, load: int, block: Block, share: float) -> tuple[int, float, float]:
        """For a round with a `share` of the starts: the islands, and each one's starts and time."""
        starts = self.budget.starts * self.loads[load] * share
        seconds = starts * block.share * self.budget.seconds
        wanted = min(
            seconds / _ISLAND_SECONDS,
            starts / _LEAST_ISLAND_STARTS,
            _MOST_ISLANDS / len(self._blocks),
        )
        islands = max(int(wanted), 1)
        return islands, starts / islands, seconds / islands + TASK_OVERHEAD

    @property
    def seconds(self) -> float:
        """Of the planned rounds."""
        work = (self._islands(*at, share) for at in self._places for share in self.budget.rounds)
        return sum(islands * seconds for islands, _, seconds in work)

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
            self.pools.minima(load, block.nodes[0], block.nodes[-1]),
            visitors,
            self.budget.pool,
            starts,
            self.settings.seed,
            attempt,
            seconds,
        )

    def tasks(self, round_number: int) -> Iterator[tuple[int, SearchTask]]:
        """The tasks of one planned round, each with its load's index."""
        may_stop = round_number > 0 and self.budget.is_easy
        for load, block in self._places:
            islands, starts, seconds = self._islands(load, block, self.budget.rounds[round_number])
            if may_stop and (self._evidence(load, block) == Evidence.AMPLE).all():
                self.unplanned_seconds -= islands * seconds
                continue
            visitors = self._visitors(load, block, round_number == 0)
            for island in range(islands):
                own = visitors.take(slice(island, None, islands))
                attempt = round_number * _MOST_ISLANDS + island
                yield load, self._task(load, block, own, starts, attempt, seconds)

    def _extra_tasks(self, round_number: int, share: float) -> Iterator[tuple[int, SearchTask]]:
        """The tasks of a round whose starts all go to the nodes that need more evidence."""
        none, enough = Solutions.none(self.pulse_number), Evidence.FAIR
        if self.budget.is_easy:
            enough = Evidence.THIN
        for load, block in self._places:
            if len(focus := block.nodes[self._evidence(load, block) < enough]):
                part = Block(block.nodes, share_of(self.settings.converter, focus, self.budget))
                islands, starts, seconds = self._islands(load, part, share)
                self.unplanned_seconds += islands * seconds
                for island in range(islands):
                    attempt = round_number * _MOST_ISLANDS + island
                    task = self._task(load, part, none, starts, attempt, seconds)
                    yield load, replace(task, focus=focus)

    def _passing_on(self, numbers: Iterator[int], first_time: bool) -> Iterator[_Round]:
        """Rounds with no new starts, for as long as blocks have news around them."""
        # Enough rounds for a minimum to cross the grid from corner to corner.
        for step in range(len(self.loads) + len(self._blocks)):
            attempt, tasks = next(numbers) * _MOST_ISLANDS, []
            for load, block in self._places:
                if len((news := self._news_for(load, block, first_time and not step)).m):
                    tasks.append((load, self._task(load, block, news, 0, attempt, TASK_OVERHEAD)))
            self.pools.news = {}
            if not tasks:
                break
            yield tasks

    def rounds(self) -> Iterator[_Round]:
        """The tasks of each round. Their results must be recorded before the next is drawn."""
        for number in range(len(self.budget.rounds)):
            yield list(self.tasks(number))
        numbers = count(len(self.budget.rounds))
        self.pools.news = {load: found.minima for load, found in self.pools.found.items()}
        yield from self._passing_on(numbers, first_time=True)
        for share in () if self.ignores_limits else EXTRA_ROUNDS:
            if not (tasks := list(self._extra_tasks(next(numbers), share))):
                break
            yield tasks
            yield from self._passing_on(numbers, first_time=False)

    def stage(self, load: int, m: Floats) -> Stage:
        """The nodes within `m` and next around it, and the minima to trace from them."""
        first = max(int(np.searchsorted(self.nodes, m[0], "right")) - 1, 0)
        span, pools = slice(first, np.searchsorted(self.nodes, m[-1]) + 1), self.pools
        nodes, borrowed = self.nodes[span], load not in self.loads
        sources = pools.neighbours(load) if borrowed else [load]
        found = [pools.minima(source, nodes[0], nodes[-1]) for source in sources if len(nodes)]
        seeds = Solutions.join([Solutions.none(self.pulse_number), *found])
        return Stage(self.family, self.budget, nodes, pools.evidence(load)[span], seeds, borrowed)
