"""All the work of a sweep: its searches, and the fills that follow them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from pwmopt.model.feasibility import is_solvable
from pwmopt.search.budget import families_within, plan_budget, without_limits
from pwmopt.search.follow import FollowTask, anchors_by_load
from pwmopt.search.nodes import load_nodes, m_nodes
from pwmopt.search.rounds import TASK_OVERHEAD, Search
from pwmopt.search.tasks import FillTask
from pwmopt.spec.settings import Settings

# A longer fill has less overhead, and a shorter one shares the cores and checkpoints more evenly.
_POINTS_PER_FILL = {"newton": 512, "slsqp": 32}
_POINTS_PER_LIMITED_FILL = 64
_SECONDS_TO_CHECK_AN_EDGE = 2e-6


def in_order(chain: list[Search]) -> list[Search]:
    """All the searches of a chain, each after those whose minima it tries."""
    return [each for search in chain for each in (search.unlimited, search) if each]


class Plan:
    """`chains` has, for each pulse number and SHE set, its searches from the narrowest family.

    A table that follows a branch has one search, with nowhere to look.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings, self._step = settings, _POINTS_PER_FILL[settings.solver]
        if settings.axes.criteria.limits.orders:
            self._step = min(self._step, _POINTS_PER_LIMITED_FILL)
        self.chains = {
            (number, she): self._chain(number, she)
            for number, she in product(settings.pulse_numbers, range(len(settings.axes.she_sets)))
        }

    def _chain(self, number: int, she: int) -> list[Search]:
        settings, axes = self.settings, self.settings.grid[number]
        loads = {} if axes.follow else load_nodes(axes, number)
        m = axes.m[is_solvable(axes.converter, number, axes.m)]
        chain: list[Search] = []
        families = families_within(settings.family, axes.converter, number)
        for family in families[-1:] if axes.follow else families:
            budget = plan_budget(
                axes.conditions(family, number, 0, she), settings.solver, settings.effort
            )
            nodes = m_nodes(axes.converter, m, budget.spacing)
            narrower = chain[-1] if chain else None
            search = Search(settings, family, number, she, budget, nodes, loads, narrower)
            if axes.criteria.limits.orders and family != "sector":
                search.unlimited = replace(
                    search,
                    budget=without_limits(budget),
                    narrower=narrower.unlimited if narrower else None,
                    ignores_limits=True,
                )
            chain.append(search)
        return chain

    def _fill_seconds(self, chain: list[Search], points: int) -> float:
        each = _SECONDS_TO_CHECK_AN_EDGE * chain[0].pulse_number
        each += sum(search.budget.seconds for search in chain)
        return TASK_OVERHEAD * (1 + len(chain)) + points * each

    @property
    def seconds(self) -> float:
        """A rough time for the whole sweep on one core."""
        loads, _, points = self.settings.axes.shape
        whole, rest = divmod(points, self._step)
        return sum(
            sum(search.seconds for search in in_order(chain))
            + loads * whole * self._fill_seconds(chain, self._step)
            + loads * bool(rest) * self._fill_seconds(chain, rest)
            for chain in self.chains.values()
        )

    def unplanned_seconds(self) -> float:
        """By how much the evidence so far has changed `seconds`."""
        return sum(search.unplanned_seconds for chain in self.chains.values() for search in chain)

    def series(self) -> Iterator[tuple[list[Search], int]]:
        """Each series in file order: its chain of searches and its load's index."""
        loads, she_sets, _ = self.settings.axes.shape
        for number, load, she in product(
            self.settings.pulse_numbers, range(loads), range(she_sets)
        ):
            yield self.chains[number, she], load

    @property
    def fills_per_series(self) -> int:
        return -(-len(self.settings.axes.m) // self._step)

    def fill_tasks(self) -> Iterator[FillTask | FollowTask]:
        """The tasks that follow the searches, in file order."""
        settings = self.settings
        anchors = anchors_by_load(settings) if settings.axes.follow else []
        for chain, load in self.series():
            for start in range(0, len(settings.axes.m), self._step):
                m = settings.axes.m[start : start + self._step]
                rows = chain[-1].conditions(load), settings.solver, m
                seconds = self._fill_seconds(chain, len(m))
                if anchors:
                    yield FollowTask(*rows, anchors[load], seconds)
                else:
                    stages = tuple(search.stage(load, m) for search in chain)
                    yield FillTask(*rows, stages, settings.smooth, settings.seed, seconds)
