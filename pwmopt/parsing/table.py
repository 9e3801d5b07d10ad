"""A table of numbers from a file of any kind, with all that the file says about it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias, TypeVar

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.parsing.diagnostics import Diagnostic
from pwmopt.parsing.headings import split_heading
from pwmopt.parsing.unit_names import meanings

Cell: TypeAlias = tuple[int, int]
"""A row and a column, both from 0."""
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class NumberTable:
    """`values` are NaN in a blank cell, and in one that has its entry in `texts`.

    `rows` and `columns` name the places for a person. `headings` may be fewer or more than the
    columns, and then do not belong to them one by one. `name` is that of a variable or a worksheet,
    and starts with its `scope`, which the variables beside it share. `attributes` are the texts
    among those variables.

    `titles` are the texts and comments around the table. `unread` names the lines that have many
    numbers, and yet were taken for titles or footers. A table with a `problem` cannot be used, and
    one with an `ambiguous` number cannot be used if that number may be over a thousand.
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
    unread: Sequence[str] = ()
    problem: Diagnostic | None = None
    ambiguous: Diagnostic | None = None

    @property
    def own_name(self) -> str:
        return self.name.removeprefix(self.scope)

    @property
    def count(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def is_vector(self) -> bool:
        return 1 in self.values.shape

    def fault(self, row: int, message: str, *path: str) -> Diagnostic:
        return error_at(self.rows[row], message, *path)

    def across(self) -> "NumberTable":
        """As it is written, with the names and units in its cells moved to the headings."""
        return _with_cell_headings(_without_numbering(self))

    def down(self) -> "NumberTable":
        """Likewise, but with each row as a column. The labels of the rows become the headings."""
        labels = int(np.isnan(self.values).all(axis=0).argmin())
        headings = [
            " ".join(self.texts.get((row, k), "") for k in range(labels)).strip()
            for row in range(len(self.rows) if labels else 0)
        ]
        headed = zip(self.headings[labels:], self.values.T[labels:], strict=False)
        turned = replace(
            self,
            values=self.values.T[labels:],
            rows=self.columns[labels:],
            columns=self.rows,
            headings=headings if any(headings) else (),
            heading_line=None,
            row_headings=[heading for heading, column in headed if not is_counter(column)],
            texts=_turned(self.texts, labels),
            cell_names=_turned(self.cell_names, labels),
            cell_units=_turned(self.cell_units, labels),
        )
        return _with_cell_headings(_without_numbering(turned, is_turned=True))


def error_at(place: str, message: str, *path: str) -> Diagnostic:
    if place.startswith("line "):
        return Diagnostic(path, message, int(place.split()[1]))
    return Diagnostic((), ": ".join([place, *path, message]))


def numbered(kind: str, count: int) -> list[str]:
    return [f"{kind} {k + 1}" for k in range(count)]


def is_counter(values: Floats) -> bool:
    """Whether they only number the rows or columns."""
    return len(values) > 2 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def side_by_side(vectors: Sequence[NumberTable], name: str) -> NumberTable:
    """Variables of one length as the columns of one table, each headed by its name."""
    first = vectors[0]
    texts = {
        (max(cell), place): text
        for place, vector in enumerate(vectors)
        for cell, text in vector.texts.items()
    }
    return NumberTable(
        np.column_stack([vector.values.ravel() for vector in vectors]),
        numbered("row", first.values.size),
        [vector.own_name for vector in vectors],
        [vector.own_name for vector in vectors],
        name=name,
        scope=first.scope,
        attributes=first.attributes,
        titles=first.titles,
        texts=texts,
        problem=next((vector.problem for vector in vectors if vector.problem), None),
    )


def _turned(cells: Mapping[Cell, _Value], labels: int) -> dict[Cell, _Value]:
    return {(k - labels, row): value for (row, k), value in cells.items() if k >= labels}


def _without_numbering(table: NumberTable, is_turned: bool = False) -> NumberTable:
    """A first row of 0, 1, 2 and so on, as pandas writes, only numbers the columns."""
    first = table.values[0][~np.isnan(table.values[0])]
    has_corner = np.isnan(table.values[0, 0])
    is_pair = first.tolist() in ([0, 1], [1, 2]) and (has_corner or is_turned)
    may_be_data = table.heading_line and len(first) < 4 and not has_corner
    if len(table.rows) < 2 or may_be_data or not (is_counter(first) or is_pair):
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


def _conversion(written: str, wanted: str) -> float:
    """The factor from one unit to another, or NaN if there is none."""
    factors = (
        given.scale / unit.scale
        for given in meanings(written)
        for unit in meanings(wanted)
        if given._replace(scale=1) == unit._replace(scale=1) and unit.quantity != "other"
    )
    return 1.0 if written == wanted else next(factors, np.nan)


def _with_cell_headings(table: NumberTable) -> NumberTable:
    if not (table.cell_names or table.cell_units):
        return table
    width, values, texts = len(table.columns), table.values.copy(), dict(table.texts)
    headings = [*table.headings] or [""] * width
    names = {k: {*column.values()} for k, column in _by_column(table.cell_names)}
    if len(names) == 1 or len(set().union(*names.values())) > 1:  # else they name one row
        for k, alike in names.items():
            if len(alike) == 1 and k < len(headings):
                headings[k] = headings[k] or min(alike)
    for k, units in _by_column(table.cell_units):
        heading = headings[k] if k < len(headings) else ""
        wanted = split_heading(heading).unit or units[min(units)]
        if not split_heading(heading).unit and k < len(headings):
            headings[k] = f"{heading} ({wanted})".strip()
            # Among cells with several units, one without could be in any of them.
            if len({*units.values()}) > 1:
                filled = np.flatnonzero(np.nan_to_num(values[:, k])).tolist()
                units = dict.fromkeys(filled, "") | units
        for row, written in units.items():
            if np.isnan(factor := _conversion(written, wanted)):
                texts[row, k] = f"{values[row, k]:g} {written}".strip()
            values[row, k] *= factor
    return replace(
        table, values=values, headings=headings, texts=texts, cell_names={}, cell_units={}
    )
