"""The tasks of a sweep. They follow from the settings and the results, never from the workers."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from pwmopt.config.settings import Settings
from pwmopt.model.arrays import Floats
from pwmopt.model.conditions import Conditions, Family
from pwmopt.model.interpolation import Solutions
from pwmopt.solver.budget import Budget, families_within, plan_budget
from pwmopt.solver.lattice import Block, alpha_nodes, m_nodes, split_blocks
from pwmopt.solver.population import (
    LEADERS,
    LEADING_WINDOW,
    SEARCH_WINDOW,
    best_minima,
    rank_minima,
)
from pwmopt.solver.problem import is_solvable, why_ruled_out
from pwmopt.solver.search import nearest
from pwmopt.sweep.tasks import FillTask, SearchTask

_POINTS_PER_FILL = {"newton": 512, "slsqp": 32}
_TASK_OVERHEAD = 1.5e-3
_ISLAND_SECONDS = 0.05
_MOST_ISLANDS = 16


def _between(minima: Solutions, low: float, high: float) -> Solutions:
    return minima.take(
        slice(np.searchsorted(minima.m, low), np.searchsorted(minima.m, high, "right"))
    )


@dataclass(eq=False)
class Search:
    """The search of one family, pulse number and SHE set, with the minima found so far.

    `alphas` maps the indices of α that are searched to their share of the starts, and `pools`
    maps them to the best minima at all `nodes`. `news` holds those that the nodes around have not
    tried yet.
    """

    settings: Settings
    family: Family
    pulse_number: int
    she: int
    budget: Budget
    nodes: Floats
    alphas: dict[int, float]
    narrower: "Search | None"
    pools: dict[int, Solutions] = field(default_factory=dict)
    news: dict[int, Solutions] = field(default_factory=dict)

    def conditions(self, alpha: int) -> Conditions:
        axes = self.settings.grid[self.pulse_number]
        return axes.conditions(self.family, self.pulse_number, alpha, self.she)

    def minima(self, alpha: int, low: float, high: float) -> Solutions:
        """What is known at the nodes from the nearest to `low` to the nearest to `high`."""
        if alpha not in self.pools:
            return Solutions.none(self.pulse_number)
        return _between(self.pools[alpha], *nearest(self.nodes, np.array([low, high])))

    def neighbours(self, alpha: int) -> list[int]:
        """The searched indices of α on either side."""
        below = [index for index in self.alphas if index < alpha]
        return below[-1:] + [index for index in self.alphas if index > alpha][:1]

    def _visitors(self, alpha: int, block: Block, first_round: bool) -> Solutions:
        ends = np.unique(block.nodes[[0, len(block.nodes) // 2, -1]])
        found = [Solutions.none(self.pulse_number)]
        if first_round and self.narrower:
            found += [self.narrower.minima(alpha, m, m) for m in block.nodes[::4]]
        if not first_round:
            found += [self.minima(other, m, m) for other in self.neighbours(alpha) for m in ends]
            found += [self.minima(alpha, m, m) for m in self._outside(block)]
        return Solutions.join(found)

    def _outside(self, block: Block) -> list[float]:
        """The nodes on either side of a block."""
        first = int(np.searchsorted(self.nodes, block.nodes[0]))
        return [*self.nodes[:first][-1:], *self.nodes[first + len(block.nodes) :][:1]]

    def _news_for(self, alpha: int, block: Block, first_time: bool) -> Solutions:
        """The news from all sides of a block. From other problems only the leaders come."""
        none = Solutions.none(self.pulse_number)
        found = [_between(self.news.get(alpha, none), m, m) for m in self._outside(block)]
        low, high = block.nodes[[0, -1]]
        others = [
            _between(self.news.get(other, none), low, high) for other in self.neighbours(alpha)
        ]
        if first_time and self.narrower:
            others.append(self.narrower.minima(alpha, low, high))
        found += [best_minima(minima, LEADERS, LEADING_WINDOW) for minima in others]
        return Solutions.join([none, *found])

    def _work(self) -> Iterator[tuple[int, Block, int, float, float]]:
        """For each α and block: the islands, and the starts and seconds of each in one round."""
        budget, blocks = self.budget, split_blocks(self.nodes, self.budget)
        for (alpha, share), block in product(self.alphas.items(), blocks):
            if why_ruled_out(self.conditions(alpha)) is None:
                starts = budget.starts * share / budget.rounds
                seconds = starts * block.share * budget.seconds
                # Separate islands let a grid of few points use many cores.
                wanted = min(seconds / _ISLAND_SECONDS, starts / 256, _MOST_ISLANDS / len(blocks))
                islands = max(int(wanted), 1)
                yield alpha, block, islands, starts / islands, seconds / islands + _TASK_OVERHEAD

    @property
    def seconds(self) -> float:
        return self.budget.rounds * sum(work[2] * work[4] for work in self._work())

    def _task(
        self,
        alpha: int,
        block: Block,
        visitors: Solutions,
        starts: float,
        attempt: int,
        seconds: float,
    ) -> SearchTask:
        return SearchTask(
            self.conditions(alpha),
            self.settings.solver,
            block,
            self.minima(alpha, block.nodes[0], block.nodes[-1]),
            visitors,
            self.budget.pool,
            starts,
            self.settings.seed,
            attempt,
            seconds,
        )

    def tasks(self, round_number: int) -> Iterator[tuple[int, SearchTask]]:
        """The tasks of one round of new starts, each with its index of α."""
        for alpha, block, islands, starts, seconds in self._work():
            visitors = self._visitors(alpha, block, round_number == 0)
            for island in range(islands):
                own = visitors.take(slice(island, None, islands))
                attempt = round_number * _MOST_ISLANDS + island
                yield alpha, self._task(alpha, block, own, starts, attempt, seconds)

    def _passing_on(self, round_number: int) -> Iterator[tuple[int, SearchTask]]:
        """The tasks of a round with no new starts, for the blocks that have news around them."""
        for alpha, block, *_ in self._work():
            news = self._news_for(alpha, block, round_number == self.budget.rounds)
            if len(news.m):
                attempt = round_number * _MOST_ISLANDS
                yield alpha, self._task(alpha, block, news, 0, attempt, _TASK_OVERHEAD)

    def rounds(self) -> Iterator[list[tuple[int, SearchTask]]]:
        """The tasks of each round. Their results must be recorded before the next is drawn."""
        for number in range(self.budget.rounds):
            yield list(self.tasks(number))
        self.news = dict(self.pools)
        # Enough rounds for a minimum to cross the grid from corner to corner.
        for number in range(len(self.alphas) + len(split_blocks(self.nodes, self.budget))):
            tasks, self.news = list(self._passing_on(self.budget.rounds + number)), {}
            if not tasks:
                break
            yield tasks

    def record(self, alpha: int, results: list[Solutions]) -> None:
        """Keep the best of what the tasks of a round found at one α."""
        known = self.pools.get(alpha, Solutions.none(self.pulse_number))
        found = Solutions.join([known, *results])
        kept, _ = rank_minima(found, self.budget.pool, SEARCH_WINDOW)
        self.pools[alpha] = found.take(kept)
        self.news[alpha] = found.take(kept[kept >= len(known.m)])

    def stage(self, alpha: int, m: Floats) -> tuple[Family, Budget, Floats, Solutions]:
        """The nodes within `m` and next around it, and the minima to trace from them."""
        first = max(int(np.searchsorted(self.nodes, m[0], "right")) - 1, 0)
        nodes = self.nodes[first : np.searchsorted(self.nodes, m[-1]) + 1]
        sources = [alpha] if alpha in self.alphas else self.neighbours(alpha)
        seeds = [self.minima(source, nodes[0], nodes[-1]) for source in sources if len(nodes)]
        return (
            self.family,
            self.budget,
            nodes,
            Solutions.join([Solutions.none(self.pulse_number), *seeds]),
        )


class Plan:
    """`chains` has, for each pulse number and SHE set, its searches from the narrowest family."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self._step = settings, _POINTS_PER_FILL[settings.solver]
        self.chains = {
            (number, she): self._chain(number, she)
            for number, she in product(settings.pulse_numbers, range(len(settings.axes.she_sets)))
        }

    def _chain(self, number: int, she: int) -> list[Search]:
        settings, axes = self.settings, self.settings.grid[number]
        alphas = alpha_nodes(axes.alpha, axes.min_pulse + axes.tau, number)
        chain: list[Search] = []
        for family in families_within(settings.family, number):
            budget = plan_budget(
                family, number, axes.she_sets[she], settings.solver, settings.effort
            )
            nodes = m_nodes(axes.m[is_solvable(axes.m)], budget.spacing)
            narrower = chain[-1] if chain else None
            chain.append(Search(settings, family, number, she, budget, nodes, alphas, narrower))
        return chain

    def _fill_seconds(self, chain: list[Search], points: int) -> float:
        each = 2e-6 * chain[0].pulse_number + sum(search.budget.seconds for search in chain)
        return _TASK_OVERHEAD * (1 + len(chain)) + points * each

    @property
    def seconds(self) -> float:
        """A rough time for the whole sweep on one core."""
        alphas, _, points = self.settings.axes.shape
        whole, rest = divmod(points, self._step)
        return sum(
            sum(search.seconds for search in chain)
            + alphas * whole * self._fill_seconds(chain, self._step)
            + alphas * bool(rest) * self._fill_seconds(chain, rest)
            for chain in self.chains.values()
        )

    def series(self) -> Iterator[tuple[list[Search], int]]:
        """Each series in file order: its chain of searches and its index of α."""
        alphas, she_sets, _ = self.settings.axes.shape
        for number, alpha, she in product(
            self.settings.pulse_numbers, range(alphas), range(she_sets)
        ):
            yield self.chains[number, she], alpha

    @property
    def fills_per_series(self) -> int:
        return -(-len(self.settings.axes.m) // self._step)

    def fill_tasks(self) -> Iterator[FillTask]:
        """The tasks that follow the searches, in file order."""
        settings = self.settings
        for chain, alpha in self.series():
            for start in range(0, len(settings.axes.m), self._step):
                m = settings.axes.m[start : start + self._step]
                yield FillTask(
                    chain[-1].conditions(alpha),
                    settings.solver,
                    m,
                    tuple(search.stage(alpha, m) for search in chain),
                    settings.smooth,
                    settings.seed,
                    self._fill_seconds(chain, len(m)),
                )
