"""Choosing a table and its columns, for callers that need a number in every cell."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, quoted
from pwmopt.parsing.header_rows import HeadingPredicate
from pwmopt.parsing.table import NumberTable, error_at, side_by_side

_DECIMAL_COMMA_FIX = "with decimal commas, separate the cells with semicolons"


def _count_known_headings(table: NumberTable, is_known_heading: HeadingPredicate) -> int:
    return sum(map(is_known_heading, filter(None, table.headings)))


def _candidates(
    tables: Sequence[NumberTable], is_known_heading: HeadingPredicate
) -> Iterator[NumberTable]:
    """The tables to choose from, each with its headings on top.

    Vectors with known names are joined into one table. A table with its names on the left is
    transposed.
    """

    def is_column(table: NumberTable) -> bool:
        return table.is_vector and table.values.size > 1 and is_known_heading(table.local_name)

    vectors = sorted(filter(is_column, tables), key=lambda table: table.scope)
    for scope, group in groupby(vectors, key=lambda table: table.scope):
        same_scope = list(group)
        if len({table.values.size for table in same_scope}) > 1:
            names = ", ".join(table.name for table in same_scope)
            raise DiagnosticsError(Diagnostic((), f"the arrays {names} differ in length"))
        yield side_by_side(same_scope, scope.rstrip(".:"))
    for table in tables:
        if table.values.size > 1 and not is_column(table):
            across = table.across()
            has_labels = table.texts or table.cell_names
            if has_labels and _count_known_headings(
                across, is_known_heading
            ) < 2 <= _count_known_headings(table.down(), is_known_heading):
                across = table.down()
            yield across


def _without_empty_left_columns(table: NumberTable) -> NumberTable:
    """Drops them only if there are no headings, which would no longer line up."""
    if table.headings or table.texts:
        return table
    first = int(np.isnan(table.values).all(axis=0).argmin())
    return replace(table, values=table.values[:, first:], columns=table.columns[first:])


def _is_list_of_settings(table: NumberTable) -> bool:
    """Whether the table is a list of named settings, as instruments write above their data."""
    is_labelled = bool(table.texts or any(table.headings))
    return is_labelled and table.name.startswith("line ") and not table.heading_line


def choose_table(
    tables: Sequence[NumberTable], is_known_heading: HeadingPredicate, warnings: list[Diagnostic]
) -> NumberTable | None:
    """The table with known headings, or else the only table. Raises DiagnosticsError."""
    candidates = [
        _without_empty_left_columns(each) for each in _candidates(tables, is_known_heading)
    ]
    multi_column = [
        each for each in candidates if len(each.columns) > 1 or each.error
    ] or candidates
    with_known_headings = [
        each for each in multi_column if _count_known_headings(each, is_known_heading) > 1
    ]
    if not (preferred := with_known_headings or multi_column):
        return None
    table = max(preferred, key=lambda each: each.number_count)
    for other in candidates:
        if other.name == table.name or _is_list_of_settings(other):
            continue
        is_continuation = len(other.columns) == len(table.columns) and other.name.startswith(
            "line "
        )
        if other in preferred or is_continuation:
            problem = f"has more than one table, {quoted(table.name)} and {quoted(other.name)}"
            raise DiagnosticsError(Diagnostic((), f"{problem}; keep one"))
        warnings.append(Diagnostic((), f"the table {quoted(other.name)} is not used"))
    for error in filter(None, (table.error, table.ambiguous_number)):
        raise DiagnosticsError(error)
    for place in table.skipped_lines:
        warnings.append(error_at(place, "is read as a title or a footer, and not as a row"))
    _refuse_extra_cells(table)
    return table


def _refuse_extra_cells(table: NumberTable) -> None:
    if (heading_count := len(table.headings)) > len(table.columns):
        problem = f"there are {heading_count} headings for {len(table.columns)} columns"
        raise DiagnosticsError(
            Diagnostic(
                (), f"{problem}; separate the headings with commas or tabs", table.heading_line
            )
        )
    filled = ~np.isnan(table.values)
    for cell in table.texts:
        filled[cell] = True
    row_lengths = (filled * np.arange(1, filled.shape[1] + 1)).max(axis=1)
    width = heading_count or row_lengths[0]
    if len(long_rows := np.flatnonzero(row_lengths > width)) and (
        heading_count or len(long_rows) < len(row_lengths) / 2
    ):
        problem = f"has {row_lengths[long_rows[0]]} cells for {width} columns; {_DECIMAL_COMMA_FIX}"
        raise DiagnosticsError(table.row_error(long_rows[0], problem))


def column_values(table: NumberTable, column: int, name: str, rows: Ints) -> Floats:
    """The numbers of one column in these `rows`. Raises DiagnosticsError if one is missing.

    `name` is what the error calls the column.
    """
    values: Floats = table.values[rows, column]
    for row in rows[np.isnan(values)][:1]:
        text = table.texts.get((row, column))
        problem = f"{quoted(text)} is not a plain number" if text else "has no value"
        raise DiagnosticsError(table.row_error(row, problem, name))
    return values
