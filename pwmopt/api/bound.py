"""Proving how far rows can be from the optimum."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from pwmopt.bound.result import Bound
from pwmopt.bound.scope import check_can_bound
from pwmopt.bound.tasks import BoundTask, load_compiled
from pwmopt.config.bound_options import goal_from_keys
from pwmopt.config.reader import selection_from_keys
from pwmopt.errors import InputError, ResultError
from pwmopt.spec.bound_goal import Goal
from pwmopt.spec.selection import Selection
from pwmopt.sweep.executors import Progress, ProgressExecutor, count_jobs, open_workers
from pwmopt.table.reader import Table, as_table, read_pieces, warn_of_selection
from pwmopt.table.rows import Row, conditions_of


def bound_all(
    rows: Sequence[Row],
    goal: Goal,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Bound]:
    """`rows` must be solved rows of one table, and there must be at least one."""
    tasks = [BoundTask(row, goal) for row in rows]
    prepare = partial(load_compiled, conditions_of(rows[0]))
    with open_workers(prepare, min(count_jobs(jobs), len(tasks)), scheduler) as executor:
        total_seconds = sum(task.seconds for task in tasks)
        results = ProgressExecutor(executor, total_seconds, progress).map(tasks)
        return [task.read(result) for task, result in zip(tasks, results, strict=True)]


def require_boundable(table: Table) -> None:
    """Raises InputError if the bound does not cover the table's family, converter or load."""
    first = table.axes().conditions(table.family, table.pulse_numbers[0], 0, 0)
    check_can_bound(first, str(table.path))


def rows_to_bound(table: Table, selection: Selection) -> list[Row]:
    require_boundable(table)
    warn_of_selection(table, selection)
    solved = (piece.take(piece.solved) for piece in read_pieces(table, selection))
    if not (rows := [piece.row(index) for piece in solved for index in range(len(piece))]):
        raise ResultError(
            f"no selected row of {table.path} is solved, so there is no bound to compute"
        )
    return rows


def bound_table(
    table: Table | str | os.PathLike[str],
    *,
    gap: float | str | None = None,
    time_limit: float | str | None = None,
    memory_limit: float | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
    **selection: Any,
) -> list[Bound]:
    """Do what `pwmopt bound` does, for each selected row that is solved.

    `gap` is a fraction, or text like "0.5%". The limits are for each row, in seconds and MB. Rows
    are selected as in `export_table`. A better pattern raises nothing: see `Bound.verdict`.
    """
    goal, chosen = goal_from_keys(locals()), selection_from_keys(selection)
    return bound_all(rows_to_bound(as_table(table), chosen), goal, jobs, scheduler, progress)


def bound_row(
    row: Row,
    *,
    gap: float | str | None = None,
    time_limit: float | str | None = None,
    memory_limit: float | str | None = None,
) -> Bound:
    """As `bound_table`, for one row from a table or `solve_point`. It must be solved."""
    goal = goal_from_keys(locals())
    if not isinstance(row, Row):
        raise InputError("bound_row takes a Row; for a whole table, call bound_table")
    check_can_bound(conditions_of(row))
    _ = row.pattern  # raises for an unsolved point
    return bound_all([row], goal)[0]
