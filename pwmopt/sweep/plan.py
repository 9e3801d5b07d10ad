"""The tasks of a sweep. They follow from the settings alone, never from the number of workers."""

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
from pwmopt.solver.population import rank_minima
from pwmopt.solver.problem import is_solvable, why_ruled_out
from pwmopt.solver.search import SEARCH_WINDOW, nearest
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
    maps them to the best minima at all `nodes`.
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

    def conditions(self, alpha: int) -> Conditions:
        return self.settings.axes.conditions(self.family, self.pulse_number, alpha, self.she)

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
            first = int(np.searchsorted(self.nodes, block.nodes[0]))
            outside = [*self.nodes[:first][-1:], *self.nodes[first + len(block.nodes) :][:1]]
            found += [self.minima(alpha, m, m) for m in outside]
        return Solutions.join(found)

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

    def tasks(self, round_number: int) -> Iterator[tuple[int, SearchTask]]:
        """The tasks of one round, each with its index of α."""
        for alpha, block, islands, starts, seconds in self._work():
            known = self.minima(alpha, block.nodes[0], block.nodes[-1])
            visitors = self._visitors(alpha, block, round_number == 0)
            for island in range(islands):
                task = SearchTask(
                    self.conditions(alpha),
                    self.settings.solver,
                    block,
                    known,
                    visitors.take(slice(island, None, islands)),
                    self.budget.pool,
                    starts,
                    self.settings.seed,
                    round_number * _MOST_ISLANDS + island,
                    seconds,
                )
                yield alpha, task

    def record(self, alpha: int, results: list[Solutions]) -> None:
        """Keep the best of what the tasks of a round found at one α."""
        found = Solutions.join(results)
        self.pools[alpha] = found.take(rank_minima(found, self.budget.pool, SEARCH_WINDOW)[0])

    def stage(self, alpha: int, m: Floats) -> tuple[Family, Floats, Solutions]:
        """The nodes within `m`, and the minima to trace from them."""
        nodes = self.nodes[(self.nodes >= m[0]) & (self.nodes <= m[-1])]
        sources = [alpha] if alpha in self.alphas else self.neighbours(alpha)
        seeds = [self.minima(source, nodes[0], nodes[-1]) for source in sources if len(nodes)]
        return self.family, nodes, Solutions.join([Solutions.none(self.pulse_number), *seeds])


class Plan:
    """`chains` has, for each pulse number and SHE set, its searches from the narrowest family."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self._step = settings, _POINTS_PER_FILL[settings.solver]
        self.chains = {
            (number, she): self._chain(number, she)
            for number, she in product(settings.pulse_numbers, range(len(settings.axes.she_sets)))
        }

    def _chain(self, number: int, she: int) -> list[Search]:
        settings, axes = self.settings, self.settings.axes
        alphas = alpha_nodes(axes.alpha, axes.min_pulse, number)
        seams = axes.m[:: self._step]
        chain: list[Search] = []
        for family in families_within(settings.family, number):
            budget = plan_budget(
                family, number, axes.she_sets[she], settings.solver, settings.effort
            )
            spaced = m_nodes(axes.m[is_solvable(axes.m)], budget.spacing)
            nodes = np.union1d(spaced, seams[is_solvable(seams)])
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
                m = settings.axes.m[start : start + self._step + 1]
                count = min(len(m), self._step)
                yield FillTask(
                    chain[-1].conditions(alpha),
                    settings.solver,
                    m,
                    count,
                    tuple(search.stage(alpha, m) for search in chain),
                    settings.smooth,
                    settings.seed,
                    self._fill_seconds(chain, count),
                )
