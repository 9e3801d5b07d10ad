"""A sweep from its config to its files."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pwmopt.errors import ResultError
from pwmopt.export.render import ExportResult, write_export
from pwmopt.files import check_writable, remove_partial_files
from pwmopt.search.plan import Plan
from pwmopt.spec.config import Config
from pwmopt.spec.export_names import output_files
from pwmopt.sweep.checkpoint import checkpointed
from pwmopt.sweep.executors import Progress, ProgressExecutor, open_executor
from pwmopt.sweep.grid import solve_grid
from pwmopt.sweep.lock import write_lock
from pwmopt.table.reader import Table, load_table, table_drive
from pwmopt.table.rows import Series
from pwmopt.table.summary import Statistics, summarise_series
from pwmopt.table.unsolved_reasons import unsolved_advice
from pwmopt.table.writer import write_table


@dataclass(frozen=True)
class SweepResult:
    """The THD given up is the fraction by which `smooth` left THD above the best found.

    `doubtful_rows` are the positions, in `table.rows()`, of the solved rows for which the search
    could not rule out a better pattern. The table does not store them.
    """

    table: Table
    exports: tuple[ExportResult, ...]
    most_thd_given_up: float
    mean_thd_given_up: float
    doubtful_rows: tuple[int, ...] = ()


class RejectedSweep(ResultError):
    """The table is written, but it is not acceptable or an export failed."""

    def __init__(self, message: str, result: SweepResult) -> None:
        super().__init__(message)
        self.result = result


def config_outputs(config: Config) -> list[Path]:
    exported = (path for spec in config.exports for path in output_files(spec, config.output))
    return [config.output, *exported]


def rejection_reason(solved: int, total: int, strict: bool) -> str | None:
    if not solved:
        return "no point was solved"
    if strict and solved < total:
        return f"{total - solved:,} of {total:,} points are unsolved, so the strict check fails"
    return None


def _advice_for_unsolved(table: Table) -> Iterator[str]:
    """The missed limits and the advice for each unsolved range of the first series."""
    first, in_drive = next(summarise_series(table)), bool(table_drive(table))
    for gap in first.unsolved:
        if gap.misses:
            yield gap.reason
        yield unsolved_advice(first.conditions, gap.m_from, gap.status, gap.misses, in_drive)


def sweep_config(
    config: Config, jobs: int | None, scheduler: str | None, strict: bool, progress: Progress | None
) -> SweepResult:
    settings, plan = config.settings, Plan(config.settings)
    given_up, doubtful = Statistics(), list[int]()

    def rows(executor: ProgressExecutor) -> Iterator[Series]:
        nonlocal given_up
        first = 0
        for series, findings in solve_grid(plan, executor):
            given_up += Statistics.of(series.thd / findings.best_thd - 1)
            doubtful.extend((first + np.flatnonzero(findings.doubtful)).tolist())
            first += len(series)
            yield series

    for path in config_outputs(config):
        check_writable(path)
    with write_lock(config.output):
        for path in config_outputs(config):
            remove_partial_files(path)
        with (
            open_executor(settings, jobs, scheduler) as executor,
            checkpointed(executor, settings, config.output) as resumable,
        ):
            reporting = ProgressExecutor(resumable, plan.seconds, progress, plan.unplanned_seconds)
            write_table(config.output, settings, rows(reporting))
            table, exports = load_table(config.output), []
            failure = rejection_reason(given_up.count, settings.point_count, strict)
            if not given_up.count:
                advice = _advice_for_unsolved(table)
                failure = "; ".join(filter(None, dict.fromkeys([failure, *advice])))
            try:
                for spec in () if failure else config.exports:
                    exports.append(write_export(table, spec))
            except ResultError as error:
                failure = str(error)
    result = SweepResult(table, tuple(exports), given_up.high, given_up.mean, tuple(doubtful))
    if failure:
        if skipped := len(config.exports) - len(exports):
            failure += f" ({skipped} of the exports not written)"
        raise RejectedSweep(failure, result)
    return result
