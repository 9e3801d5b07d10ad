"""For a reader that wants named columns, with a number in every cell."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, quoted
from pwmopt.parsing.header_rows import KnownName
from pwmopt.parsing.table import NumberTable, error_at, side_by_side

_DECIMAL_COMMAS = "with decimal commas, part the cells with semicolons"


def _known(table: NumberTable, is_known: KnownName) -> int:
    return sum(map(is_known, filter(None, table.headings)))


def _candidates(tables: Sequence[NumberTable], is_known: KnownName) -> Iterator[NumberTable]:
    """Vectors whose names are known make one table, and a table may have its names on the left."""

    def is_column(table: NumberTable) -> bool:
        return table.is_vector and table.values.size > 1 and is_known(table.own_name)

    vectors = sorted(filter(is_column, tables), key=lambda table: table.scope)
    for scope, group in groupby(vectors, key=lambda table: table.scope):
        alike = list(group)
        if len({table.values.size for table in alike}) > 1:
            names = ", ".join(table.name for table in alike)
            raise DiagnosticsError(Diagnostic((), f"the arrays {names} differ in length"))
        yield side_by_side(alike, scope.rstrip(".:"))
    for table in tables:
        if table.values.size > 1 and not is_column(table):
            across = table.across()
            has_labels = table.texts or table.cell_names
            if has_labels and _known(across, is_known) < 2 <= _known(table.down(), is_known):
                across = table.down()
            yield across


def _without_margins(table: NumberTable) -> NumberTable:
    """Without empty columns on the left, where there are no headings to keep their places."""
    if table.headings or table.texts:
        return table
    first = int(np.isnan(table.values).all(axis=0).argmin())
    return replace(table, values=table.values[:, first:], columns=table.columns[first:])


def _is_list_of_settings(table: NumberTable) -> bool:
    """As an instrument writes above its data, each with its name."""
    is_labelled = bool(table.texts or any(table.headings))
    return is_labelled and table.name.startswith("line ") and not table.heading_line


def only_table(
    tables: Sequence[NumberTable], is_known: KnownName, warnings: list[Diagnostic]
) -> NumberTable | None:
    """The one with known headings, or else the one that there is. Raises Faults."""
    candidates = [_without_margins(each) for each in _candidates(tables, is_known)]
    wide = [each for each in candidates if len(each.columns) > 1 or each.problem] or candidates
    named = [each for each in wide if _known(each, is_known) > 1]
    if not (best := named or wide):
        return None
    table = max(best, key=lambda each: each.count)
    for other in candidates:
        if other.name == table.name or _is_list_of_settings(other):
            continue
        is_alike = len(other.columns) == len(table.columns) and other.name.startswith("line ")
        if other in best or is_alike:
            problem = f"has more than one table, {quoted(table.name)} and {quoted(other.name)}"
            raise DiagnosticsError(Diagnostic((), f"{problem}; keep one"))
        warnings.append(Diagnostic((), f"the table {quoted(other.name)} is not used"))
    for fault in filter(None, (table.problem, table.ambiguous)):
        raise DiagnosticsError(fault)
    for place in table.unread:
        warnings.append(error_at(place, "is read as a title or a footer, and not as a row"))
    _refuse_extra_cells(table)
    return table


def _refuse_extra_cells(table: NumberTable) -> None:
    if (named := len(table.headings)) > len(table.columns):
        problem = f"there are {named} headings for {len(table.columns)} columns"
        raise DiagnosticsError(
            Diagnostic((), f"{problem}; part them with commas or tabs", table.heading_line)
        )
    filled = ~np.isnan(table.values)
    for cell in table.texts:
        filled[cell] = True
    counts = (filled * np.arange(1, filled.shape[1] + 1)).max(axis=1)
    width = named or counts[0]
    if len(longer := np.flatnonzero(counts > width)) and (named or len(longer) < len(counts) / 2):
        problem = f"has {counts[longer[0]]} cells for {width} columns; {_DECIMAL_COMMAS}"
        raise DiagnosticsError(table.fault(longer[0], problem))


def column_values(table: NumberTable, place: int, name: str, rows: Ints) -> Floats:
    """Raises Faults unless each of these `rows` has a number. `name` says what the column holds."""
    values: Floats = table.values[rows, place]
    for row in rows[np.isnan(values)][:1]:
        text = table.texts.get((row, place))
        problem = f"{quoted(text)} is not a plain number" if text else "has no value"
        raise DiagnosticsError(table.fault(row, problem, name))
    return values
