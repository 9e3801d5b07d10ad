"""Which series and rows of a table to draw, where the user has left that open."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from pwmopt.errors import ResultError
from pwmopt.model.conditions import Conditions
from pwmopt.spec.selection import Selection, select
from pwmopt.table.reader import Table, count_rows, read_pieces, read_row, table_grid
from pwmopt.table.rows import Row, Series, conditions_of, join_series

_DRAWN_ROWS = 1500
_TYPICAL_M = 0.8


def only(conditions: Conditions, selection: Selection) -> Selection:
    """`selection`, narrowed to one series."""
    one = replace(selection, pulse_numbers=(conditions.pulse_number,), she_sets=(conditions.she,))
    return replace(one, angles=()).along(conditions.load.axis, (conditions.load.value,))


def _thinned(table: Table, conditions: Conditions, selection: Selection) -> Series:
    """No more rows than a figure can show, but with the ends of every branch."""
    chosen = only(conditions, replace(selection, m=None))
    stride = -(-count_rows(table, chosen) // _DRAWN_ROWS)
    pieces = []
    for piece in read_pieces(table, chosen):
        changes = np.diff(piece.branch, prepend=-2, append=-2) != 0
        pieces.append(
            piece.take(changes[:-1] | changes[1:] | (np.arange(len(piece)) % stride == 0))
        )
    return join_series(pieces)


def _preferred(table: Table, selection: Selection, like: Conditions | None) -> Iterator[Conditions]:
    """Pulse numbers vary first, then loads, then SHE sets; each from the nearest to `like`."""
    grid = table_grid(table)
    parts = select(grid, selection)
    axes, loads, she_sets = parts[0].axes, list(parts[0].loads), list(parts[0].she_sets)
    numbers = [part.pulse_number for part in parts]
    if like:
        numbers.sort(key=lambda number: abs(number - like.pulse_number))
        loads.sort(key=lambda index: abs(axes.swept[index] - like.load.value))
        she_sets.sort(key=lambda index: axes.she_sets[index] != like.she)
    for she, load, number in product(she_sets, loads, numbers):
        yield grid[number].conditions(table.family, number, load, she)


def pick_series(
    table: Table, selection: Selection, count: int, like: Conditions | None = None
) -> list[Series]:
    """Up to `count` selected series that have a solved row. Raises ResultError if none has."""
    every = (_thinned(table, each, selection) for each in _preferred(table, selection, like))
    if not (picked := list(islice((series for series in every if series.solved.any()), count))):
        raise ResultError(f"no selected row of {table.path} is solved, so there is nothing to draw")
    return picked


def pick_row(table: Table, series: Series, selection: Selection) -> Row:
    """The row at the selected m, or else the solved one nearest to a typical operating point."""
    if selection.m is not None:
        return read_row(table, only(series.conditions, replace(selection, m_min=None, m_max=None)))
    solved = series.take(series.solved)
    return solved.row(int(np.abs(solved.m - _TYPICAL_M).argmin()))


def rows_to_compare(table: Table, row: Row, count: int) -> list[Row]:
    """Up to `count` solved rows at the same point: without SHE, `row`'s set, then the others."""
    sets = sorted(table.axes().she_sets, key=lambda she: (bool(she), she != row.she_orders))
    places = (only(replace(conditions_of(row), she=she), Selection(m=row.m)) for she in sets)
    return list(islice((other for at in places if (other := read_row(table, at)).solved), count))
