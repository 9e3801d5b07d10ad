"""The steps of `pwmopt report`."""

from collections.abc import Callable, Sequence
from pathlib import Path

from pwmopt.bound.result import Bound
from pwmopt.errors import ResultError
from pwmopt.export.overwrite_guard import check_safe_to_overwrite
from pwmopt.files import refuse_overwriting
from pwmopt.report.page import render_page, sample_rows
from pwmopt.report.text.bounds import describe_failure
from pwmopt.spec.bound_goal import Goal
from pwmopt.spec.selection import Selection
from pwmopt.table.reader import Table, warn_of_selection
from pwmopt.table.verify import Verification, verify_rows


def verify_for_report(table: Table, selection: Selection, output: Path) -> Verification:
    """Checks that the page may replace `output`, and then verifies the whole table."""
    refuse_overwriting(output, [table.path])
    check_safe_to_overwrite(output, table.axes().template)
    warn_of_selection(table, selection)
    return verify_rows(table)


def bound_drawn_rows(
    table: Table,
    selection: Selection,
    goal: Goal,
    jobs: int | None,
    progress: Callable[[float], None],
) -> list[Bound]:
    """The bounds of a sample of the rows in each series that the page draws."""
    from pwmopt.api.bound import bound_all, require_boundable

    require_boundable(table)
    return bound_all(sample_rows(table, selection), goal, jobs, None, progress)


def page_bytes(
    table: Table,
    verification: Verification,
    selection: Selection,
    bounds: Sequence[Bound],
    goal: Goal | None,
) -> bytes:
    page = render_page(table, verification, selection, bounds, goal.gap if goal else 0)
    return page.encode(errors="replace")


def require_passed(table: Table, verification: Verification, bounds: Sequence[Bound]) -> None:
    """Raises ResultError if the page reports a fault or a better pattern."""
    if not verification.ok:
        raise ResultError(f"{table.path} fails verification; the report lists the faults")
    if failure := describe_failure(bounds):
        raise ResultError(f"{table.path}: {failure}")
