"""Solving a whole grid: rounds of search, then continuation to every point."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, zip_longest
from typing import NamedTuple, TypeAlias

import numpy as np

from pwmopt.arrays import Arrays, Bools, Floats
from pwmopt.model.solutions import Solutions
from pwmopt.search.candidates import Candidates, choose_rows
from pwmopt.search.evidence import CountedMinima
from pwmopt.search.plan import Plan, in_run_order
from pwmopt.search.rounds import Search
from pwmopt.search.tasks import SearchTask
from pwmopt.sweep.tasks import Executor
from pwmopt.table.rows import Series

_Work: TypeAlias = list[tuple[Search, int, SearchTask]]


class Findings(NamedTuple):
    """For each row, what the search knows and a table does not store."""

    best_thd: Floats  # which `smooth` may have passed over
    doubtful: Bools  # solved, but the evidence that no better pattern exists has stayed weak


def _rounds(searches: list[Search]) -> Iterator[_Work]:
    for search in in_run_order(searches):
        for tasks in search.rounds():
            yield [(search, *task) for task in tasks]


def _run_round(work: _Work, executor: Executor) -> None:
    # Long tasks go first, so that no core is left with one at the end.
    work.sort(key=lambda item: -item[2].seconds)
    found = defaultdict(list)
    results = executor.map(task for _, _, task in work)
    for (search, load, _), result in zip(work, results, strict=True):
        found[search, load].append(CountedMinima(Solutions(*result[:-1]), result[-1]))
    for (search, load), minima in found.items():
        search.pools.record(load, minima)


def _series(
    search: Search, load: int, frequency: float, task_results: Iterator[Arrays]
) -> Iterator[tuple[Series, Findings]]:
    conditions, unfinished = search.conditions(load), list[float]()

    def candidates() -> Iterator[Candidates]:
        for *packed, unfinished_m in task_results:
            unfinished.extend(unfinished_m)
            yield Candidates.unpack(conditions, frequency, packed)

    for rows, best in choose_rows(candidates()):
        doubtful = search.pools.doubtful(load, rows.m) | np.isin(rows.m, unfinished)
        yield rows, Findings(best, rows.solved & doubtful)


def solve_grid(plan: Plan, executor: Executor) -> Iterator[tuple[Series, Findings]]:
    """The rows of the table in file order, a piece at a time."""
    for rounds in zip_longest(*map(_rounds, plan.searches.values())):
        _run_round([item for work in rounds for item in work or ()], executor)

    results = executor.map(plan.trace_tasks())
    for searches, load in plan.series():
        axes = plan.settings.grid[searches[-1].pulse_number]
        frequency = float(axes.frequency[load])
        parts = islice(results, plan.tasks_per_series)
        for rows, findings in _series(searches[-1], load, frequency, parts):
            yield replace(rows, convention=axes.modulation_convention), findings
