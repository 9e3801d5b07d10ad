"""Solving a whole grid: rounds of search, then continuation to every point."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, zip_longest
from typing import TypeAlias

from pwmopt.model.arrays import Floats
from pwmopt.model.interpolation import Solutions
from pwmopt.search.candidates import Candidates, choose_rows
from pwmopt.search.plan import Plan
from pwmopt.search.rounds import Search
from pwmopt.search.tasks import SearchTask
from pwmopt.sweep.tasks import Executor
from pwmopt.table.rows import Series

_Work: TypeAlias = list[tuple[Search, int, SearchTask]]


def _rounds(chain: list[Search]) -> Iterator[_Work]:
    for search in chain:
        for tasks in search.rounds():
            yield [(search, *task) for task in tasks]


def _run_round(work: _Work, executor: Executor) -> None:
    # Long tasks go first, so that no core is left with one at the end.
    work.sort(key=lambda item: -item[2].seconds)
    found = defaultdict(list)
    results = executor.map(task for _, _, task in work)
    for (search, load, _), result in zip(work, results, strict=True):
        found[search, load].append(Solutions(*result))
    for (search, load), minima in found.items():
        search.record(load, minima)


def solve_grid(plan: Plan, executor: Executor) -> Iterator[tuple[Series, Floats]]:
    """The rows of the table in file order, a piece at a time, with the best THD found at each."""
    for rounds in zip_longest(*map(_rounds, plan.chains.values())):
        _run_round([item for work in rounds for item in work or ()], executor)

    results = executor.map(plan.fill_tasks())
    for chain, load in plan.series():
        conditions = chain[-1].conditions(load)
        axes = plan.settings.grid[conditions.pulse_number]
        frequency = float(axes.frequency[load])
        parts = islice(results, plan.fills_per_series)
        for rows, best in choose_rows(Candidates.unpack(conditions, frequency, p) for p in parts):
            yield replace(rows, convention=axes.modulation_convention), best
