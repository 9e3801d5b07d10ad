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

_MAX_DRAWN_ROWS = 1500
_TYPICAL_M = 0.8


def narrow_to_series(conditions: Conditions, selection: Selection) -> Selection:
    """`selection`, narrowed to one series."""
    narrowed = replace(
        selection, pulse_numbers=(conditions.pulse_number,), she_sets=(conditions.she,)
    )
    return replace(narrowed, angles=()).with_first_axis(
        conditions.load.axis, (conditions.load.axis_value,)
    )


def _decimated_series(table: Table, conditions: Conditions, selection: Selection) -> Series:
    """No more rows than a figure can show, but with the ends of every branch."""
    chosen = narrow_to_series(conditions, replace(selection, m=None))
    stride = -(-count_rows(table, chosen) // _MAX_DRAWN_ROWS)
    pieces = []
    for piece in read_pieces(table, chosen):
        changes = np.diff(piece.branch, prepend=-2, append=-2) != 0
        pieces.append(
            piece.take(changes[:-1] | changes[1:] | (np.arange(len(piece)) % stride == 0))
        )
    return join_series(pieces)


def _conditions_by_preference(
    table: Table, selection: Selection, near: Conditions | None
) -> Iterator[Conditions]:
    """Pulse numbers vary first, then loads, then SHE sets; each starts nearest to `near`."""
    grid = table_grid(table)
    parts = select(grid, selection)
    axes, loads, she_sets = parts[0].axes, list(parts[0].loads), list(parts[0].she_sets)
    pulse_numbers = [part.pulse_number for part in parts]
    if near:
        pulse_numbers.sort(key=lambda number: abs(number - near.pulse_number))
        loads.sort(key=lambda index: abs(axes.swept[index] - near.load.axis_value))
        she_sets.sort(key=lambda index: axes.she_sets[index] != near.she)
    for she, load, number in product(she_sets, loads, pulse_numbers):
        yield grid[number].conditions(table.family, number, load, she)


def pick_series(
    table: Table, selection: Selection, count: int, near: Conditions | None = None
) -> list[Series]:
    """Up to `count` selected series that have a solved row. Raises ResultError if none has."""
    candidates = (
        _decimated_series(table, each, selection)
        for each in _conditions_by_preference(table, selection, near)
    )
    if not (
        picked := list(islice((series for series in candidates if series.solved.any()), count))
    ):
        raise ResultError(f"no selected row of {table.path} is solved, so there is nothing to draw")
    return picked


def pick_row(table: Table, series: Series, selection: Selection) -> Row:
    """The row at the selected m, or else the solved one nearest to a typical operating point."""
    if selection.m is not None:
        return read_row(
            table, narrow_to_series(series.conditions, replace(selection, m_min=None, m_max=None))
        )
    solved = series.take(series.solved)
    return solved.row(int(np.abs(solved.m - _TYPICAL_M).argmin()))


def rows_to_compare(table: Table, row: Row, count: int) -> list[Row]:
    """Up to `count` solved rows at the same point: without SHE, `row`'s set, then the others."""
    sets = sorted(table.axes().she_sets, key=lambda she: (bool(she), she != row.she_orders))
    selections = (
        narrow_to_series(replace(conditions_of(row), she=she), Selection(m=row.m)) for she in sets
    )
    return list(
        islice(
            (other for selection in selections if (other := read_row(table, selection)).solved),
            count,
        )
    )
