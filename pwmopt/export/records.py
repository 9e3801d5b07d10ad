"""Rows as CSV and JSON, streamed."""

import json
import math
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from pwmopt.config.selecting import select_pulse_numbers
from pwmopt.config.settings import AngleUnit, ExportSpec
from pwmopt.model.conventions import FULL_PERIOD
from pwmopt.table.reader import Table, read_pieces, table_grid
from pwmopt.table.rows import Row, conditions_of

_LISTS = {"edges": 1, "beta": 2, "line_level": 2}
_AS_SWEPT = ("modulation_convention", "modulation_index")
"""Only for a table that was swept in another convention. They come last, to move no column."""


def row_record(row: Row, unit: AngleUnit = "beta") -> dict[str, Any]:
    """A row as plain values under the names of its datasets. What does not exist is None."""
    pulses = conditions_of(row).converter.pulses_per_sixth(row.pulse_number)
    record: dict[str, Any] = {"family": row.family, "P": pulses}
    for field in (field for field in fields(row) if field.repr):
        value = getattr(row, field.name)
        if isinstance(value, np.ndarray):
            scale = 1 if field.name == "line_level" else FULL_PERIOD[unit]
            value = (value * scale).tolist() if row.solved else None
        record[field.name] = None if isinstance(value, float) and math.isnan(value) else value
    if record.pop("modulation_convention") != "line":
        record |= {name: getattr(row, name) for name in _AS_SWEPT}
    return record | {"she_orders": list(row.she_orders), "status": int(row.status)}


def _records(table: Table, spec: ExportSpec) -> Iterator[dict[str, Any]]:
    for piece in read_pieces(table, spec.selection):
        for index in range(len(piece)):
            yield row_record(piece.row(index), spec.unit or "beta")


def render_json(table: Table, spec: ExportSpec) -> Iterator[str]:
    """One row to a line, so that a change reads well in a diff."""
    yield f'{{"family": "{table.family}", "unit": "{spec.unit or "beta"}", "rows": ['
    for index, record in enumerate(_records(table, spec)):
        yield f"{',' if index else ''}\n{json.dumps(record, allow_nan=False)}"
    yield "\n]}\n"


def render_csv(table: Table, spec: ExportSpec) -> Iterator[str]:
    """Cells are numbers or fixed words, so none needs quoting. Short rows are padded."""
    most = select_pulse_numbers(table_grid(table), spec.selection)[-1]
    for index, record in enumerate(_records(table, spec)):
        record |= {
            "she_orders": " ".join(map(str, record["she_orders"])),
            "unit": spec.unit or "beta",
        }
        lists = {name: record.pop(name) or [] for name in _LISTS}
        swept = {name: record.pop(name) for name in _AS_SWEPT if name in record}
        if index == 0:
            numbered = (f"{name}_{k + 1}" for name in _LISTS for k in range(_LISTS[name] * most))
            yield ",".join([*record, *numbered, *swept]) + "\n"
        cells = list(record.values())
        for name, values in lists.items():
            cells += values + [None] * (_LISTS[name] * most - len(values))
        cells += swept.values()
        yield ",".join("" if cell is None else str(cell) for cell in cells) + "\n"
