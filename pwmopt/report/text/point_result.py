"""All that `pwmopt solve` prints about one point, as text and as JSON."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pwmopt.bound.result import Bound
from pwmopt.export.records import series_records
from pwmopt.report.text.bounds import bound_fields, bound_lines
from pwmopt.report.text.point import point_lines, quarter_lines
from pwmopt.spec.bound_goal import Goal
from pwmopt.spec.export import AngleUnit
from pwmopt.table.rows import Row, Series, series_of


class PointResult(NamedTuple):
    """`solutions` is None unless all solutions were asked for.

    `bounds` holds the bound of the best solution, if there is a `goal` and the point is solved.
    With `free_m`, each solution has an m of its own.
    """

    best: Row
    doubtful: bool
    solutions: Series | None
    goal: Goal | None
    bounds: Sequence[Bound]
    free_m: bool = False


def _pattern_record(row: Row, quarter: bool, unit: AngleUnit | None) -> dict[str, Any]:
    return next(series_records(series_of(row), unit or ("degrees" if quarter else "beta"), quarter))


def result_record(result: PointResult, quarter: bool, unit: AngleUnit | None) -> dict[str, Any]:
    """With `quarter`, a pattern is given by the angles of a quarter period."""
    if result.solutions is None:
        record = _pattern_record(result.best, quarter, unit)
    else:
        solutions = [
            _pattern_record(row, quarter, unit) | {"shortest_pulse": row.pattern.shortest_pulse}
            for row in map(result.solutions.row, range(len(result.solutions)))
        ]
        record = {"solutions": solutions}
    if result.bounds:
        record |= bound_fields(result.bounds[0], unit or "degrees")
    if result.doubtful:
        record["doubtful"] = True
    return record


def result_lines(result: PointResult, quarter: bool, unit: AngleUnit | None) -> list[str]:
    """The same for a person. There are no lines for an unsolved point."""
    unit, lines = unit or "degrees", []
    if result.solutions is None:
        if result.best.solved:
            lines = quarter_lines(result.best, unit) if quarter else point_lines(result.best)
    elif len(result.solutions):
        from pwmopt.report.text.solutions import solution_lines

        lines = solution_lines(result.solutions, unit, result.free_m)
    if result.goal and result.bounds:
        lines += ["", *bound_lines(result.bounds, result.goal.gap, unit)]
    return lines
