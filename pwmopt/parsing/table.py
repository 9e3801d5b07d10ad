"""A table of numbers from a file of any kind, with all that the file says about it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias, TypeVar

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.parsing.diagnostics import Diagnostic
from pwmopt.parsing.headings import split_heading
from pwmopt.parsing.unit_names import unit_meanings

Cell: TypeAlias = tuple[int, int]
"""A row and a column, both from 0."""
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class NumberTable:
    """A matrix of numbers, with its labels and the text around it.

    `values` are NaN in a blank cell, and in a cell that has an entry in `texts`. `rows` and
    `columns` are labels for messages, such as `line 7`. There may be fewer or more `headings` than
    columns, and then they cannot be matched one by one.

    `name` is that of a variable or a worksheet. It starts with the table's `scope`, such as the
    name of a struct. `attributes` are the text variables of that scope.

    `titles` are the texts and comments around the table. `skipped_lines` have many numbers, but
    were taken for titles or footers. A table with an `error` cannot be used. `ambiguous_number` is
    the error for a number like 1,200, and applies only if that number may be over a thousand.
    """

    values: Floats
    rows: Sequence[str]
    columns: Sequence[str]
    headings: Sequence[str] = ()
    heading_line: int | None = None
    name: str = ""
    scope: str = ""
    attributes: Mapping[str, str] = field(default_factory=dict)
    titles: Sequence[str] = ()
    texts: Mapping[Cell, str] = field(default_factory=dict)
    cell_names: Mapping[Cell, str] = field(default_factory=dict)
    cell_units: Mapping[Cell, str] = field(default_factory=dict)
    row_headings: Sequence[str] = ()
    numbers_per_line: int = 0  # of a flat array in source code, if each line has as many
    is_range: bool = False  # as 0:0.1:1, whose numbers are not written out
    skipped_lines: Sequence[str] = ()
    error: Diagnostic | None = None
    ambiguous_number: Diagnostic | None = None

    @property
    def local_name(self) -> str:
        return self.name.removeprefix(self.scope)

    @property
    def number_count(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def is_vector(self) -> bool:
        return 1 in self.values.shape

    def row_error(self, row: int, message: str, *path: str) -> Diagnostic:
        return error_at(self.rows[row], message, *path)

    def across(self) -> "NumberTable":
        """The table as written, with the names and units in its cells moved to the headings."""
        return _move_names_and_units_to_headings(_without_numbering_row(self))

    def down(self) -> "NumberTable":
        """Like `across`, but transposed. The labels of the rows become the headings."""
        label_width = int(np.isnan(self.values).all(axis=0).argmin())
        headings = [
            " ".join(self.texts.get((row, k), "") for k in range(label_width)).strip()
            for row in range(len(self.rows) if label_width else 0)
        ]
        headed_columns = zip(self.headings[label_width:], self.values.T[label_width:], strict=False)
        transposed = replace(
            self,
            values=self.values.T[label_width:],
            rows=self.columns[label_width:],
            columns=self.rows,
            headings=headings if any(headings) else (),
            heading_line=None,
            row_headings=[
                heading for heading, column in headed_columns if not is_numbering(column)
            ],
            texts=_transposed_cells(self.texts, label_width),
            cell_names=_transposed_cells(self.cell_names, label_width),
            cell_units=_transposed_cells(self.cell_units, label_width),
        )
        return _move_names_and_units_to_headings(
            _without_numbering_row(transposed, is_transposed=True)
        )


def error_at(place: str, message: str, *path: str) -> Diagnostic:
    if place.startswith("line "):
        return Diagnostic(path, message, int(place.split()[1]))
    return Diagnostic((), ": ".join([place, *path, message]))


def numbered_labels(kind: str, count: int) -> list[str]:
    return [f"{kind} {k + 1}" for k in range(count)]


def is_numbering(values: Floats) -> bool:
    """Whether the values only number the rows or columns."""
    return len(values) > 2 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def side_by_side(vectors: Sequence[NumberTable], name: str) -> NumberTable:
    """Variables of one length as the columns of one table, each headed by its name."""
    first = vectors[0]
    texts = {
        (max(cell), column): text
        for column, vector in enumerate(vectors)
        for cell, text in vector.texts.items()
    }
    return NumberTable(
        np.column_stack([vector.values.ravel() for vector in vectors]),
        numbered_labels("row", first.values.size),
        [vector.local_name for vector in vectors],
        [vector.local_name for vector in vectors],
        name=name,
        scope=first.scope,
        attributes=first.attributes,
        titles=first.titles,
        texts=texts,
        error=next((vector.error for vector in vectors if vector.error), None),
    )


def _transposed_cells(cells: Mapping[Cell, _Value], label_width: int) -> dict[Cell, _Value]:
    return {(k - label_width, row): value for (row, k), value in cells.items() if k >= label_width}


def _without_numbering_row(table: NumberTable, is_transposed: bool = False) -> NumberTable:
    """A first row of 0, 1, 2 and so on, as pandas writes, only numbers the columns."""
    first = table.values[0][~np.isnan(table.values[0])]
    has_blank_corner = np.isnan(table.values[0, 0])
    is_pair = first.tolist() in ([0, 1], [1, 2]) and (has_blank_corner or is_transposed)
    may_be_data = table.heading_line and len(first) < 4 and not has_blank_corner
    if len(table.rows) < 2 or may_be_data or not (is_numbering(first) or is_pair):
        return table

    def moved_up(cells: Mapping[Cell, str]) -> dict[Cell, str]:
        return {(row - 1, k): text for (row, k), text in cells.items() if row}

    return replace(
        table,
        values=table.values[1:],
        rows=table.rows[1:],
        texts=moved_up(table.texts),
        cell_names=moved_up(table.cell_names),
        cell_units=moved_up(table.cell_units),
    )


def _by_column(cells: Mapping[Cell, str]) -> Iterator[tuple[int, dict[int, str]]]:
    columns: dict[int, dict[int, str]] = {}
    for (row, k), text in cells.items():
        columns.setdefault(k, {})[row] = text
    yield from columns.items()


def _conversion_factor(written: str, target: str) -> float:
    """The factor from one unit to another, or NaN if there is none."""
    factors = (
        given.scale / unit.scale
        for given in unit_meanings(written)
        for unit in unit_meanings(target)
        if given._replace(scale=1) == unit._replace(scale=1) and unit.quantity != "other"
    )
    return 1.0 if written == target else next(factors, np.nan)


def _move_names_and_units_to_headings(table: NumberTable) -> NumberTable:
    if not (table.cell_names or table.cell_units):
        return table
    width, values, texts = len(table.columns), table.values.copy(), dict(table.texts)
    headings = [*table.headings] or [""] * width
    names = {k: {*column.values()} for k, column in _by_column(table.cell_names)}
    if len(names) == 1 or len(set().union(*names.values())) > 1:  # else they name one row
        for k, distinct_names in names.items():
            if len(distinct_names) == 1 and k < len(headings):
                headings[k] = headings[k] or min(distinct_names)
    for k, units in _by_column(table.cell_units):
        heading = headings[k] if k < len(headings) else ""
        target = split_heading(heading).unit or units[min(units)]
        if not split_heading(heading).unit and k < len(headings):
            headings[k] = f"{heading} ({target})".strip()
            # Among cells with several units, one without could be in any of them.
            if len({*units.values()}) > 1:
                filled = np.flatnonzero(np.nan_to_num(values[:, k])).tolist()
                units = dict.fromkeys(filled, "") | units
        for row, written in units.items():
            if np.isnan(factor := _conversion_factor(written, target)):
                texts[row, k] = f"{values[row, k]:g} {written}".strip()
            values[row, k] *= factor
    return replace(
        table, values=values, headings=headings, texts=texts, cell_names={}, cell_units={}
    )
