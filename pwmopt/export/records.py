"""Rows as CSV and JSON, streamed."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from pwmopt.export.stress_records import stress_records
from pwmopt.model.axis import VOLTAGE_ANGLE
from pwmopt.model.baseline import baseline_name
from pwmopt.model.conditions import Conditions
from pwmopt.model.conventions import FULL_PERIOD
from pwmopt.model.converter import TWO_LEVEL, Converter
from pwmopt.model.leg import Leg
from pwmopt.spec.export import AngleUnit, ExportSpec
from pwmopt.spec.selection import select_pulse_numbers
from pwmopt.table.reader import Table, read_pieces, table_grid
from pwmopt.table.rows import Row, Series, conditions_of

CONVENTION_FIELDS = ("modulation_convention", "modulation_index")
"""Only a table that was not swept in the line convention has these fields."""
FALLBACK_FIELDS = ("she_residual", "is_fallback")
"""Only a table with `she_fallback` has these."""


def _optional_fields(conditions: Conditions) -> dict[str, bool]:
    """The fields that only some tables have, and whether this one does."""
    return {
        "voltage_angle": conditions.load.own_axis == VOLTAGE_ANGLE,
        "tdd": conditions.has_tdd,
        "current_angle": conditions.load.current_angle is not None,
        "switching_loss": bool(conditions.criteria.devices),
        **dict.fromkeys(FALLBACK_FIELDS, conditions.criteria.she_fallback),
        **dict.fromkeys(("missed_order", "missed_by"), bool(conditions.criteria.limits)),
    }


def converter_record(converter: Converter) -> dict[str, Any]:
    record = asdict(converter) | {"baseline": baseline_name(converter)}
    return record | {
        "level_steps": list(converter.level_steps or [1.0] * (converter.top_level // 2))
    }


def row_record(row: Row, unit: AngleUnit = "beta", with_levels: bool = True) -> dict[str, Any]:
    """A row as plain values under the names of its datasets. What does not exist is None.

    `with_levels` adds the leg's levels, the common mode and the converter.
    """
    conditions = conditions_of(row)
    converter, criteria = conditions.converter, conditions.criteria
    optional = _optional_fields(conditions)
    pulses = converter.pulses_per_sixth(row.pulse_number)
    record: dict[str, Any] = {"family": row.family, "P": pulses}
    names = [
        field.name for field in fields(row) if field.repr and field.name not in CONVENTION_FIELDS
    ]
    names = [name for name in (*names, "is_fallback") if optional.get(name, True)]
    if with_levels:
        names += ["leg_level", "common_mode"]
    for name in names:
        value = getattr(row, name)
        if isinstance(value, np.ndarray):
            scale = FULL_PERIOD[unit] if name in ("beta", "edges") else 1
            value = (value * scale).tolist() if row.solved else None
        record[name] = None if isinstance(value, float) and math.isnan(value) else value
    if not criteria.counts_all_current:
        record |= {"objective": criteria.objective, "max_order": criteria.max_order or None}
    if criteria.targets:
        record["targets"] = dict(criteria.targets)
    if with_levels:
        record |= converter_record(converter)
    if row.modulation_convention != "line":
        record |= {name: getattr(row, name) for name in CONVENTION_FIELDS}
    return record | {"she_orders": list(row.she_orders), "status": int(row.status)}


def quarter_record(row: Row, unit: AngleUnit, with_levels: bool = True) -> dict[str, Any]:
    """As `row_record`, with only the quarter-wave angles and the fields that identify the row."""
    full_record = row_record(row, with_levels=False) | {"levels": row.levels, "phases": row.phases}
    conditions = conditions_of(row)
    names = [
        "pulse_number",
        conditions.load.axis.name,
        "she_orders",
        "m",
        "status",
        "thd",
        "branch",
    ]
    names += ["current_angle", "switching_loss", *FALLBACK_FIELDS, "targets"]
    if with_levels:
        names += ["levels", "phases"]
    names += CONVENTION_FIELDS
    record = {name: full_record[name] for name in names if name in full_record}
    leg = Leg(conditions.converter, row.edges, row.leg_level)
    angles, first, levels = leg.edges_and_levels(conditions.free_edges)
    pattern = {"first_level": int(first), "angles": (angles * FULL_PERIOD[unit]).tolist()}
    if with_levels:
        pattern["leg_level"] = levels.tolist()
    return record | (pattern if row.solved else dict.fromkeys(pattern))


def series_records(
    rows: Series, unit: AngleUnit, quarter: bool, with_levels: bool = True
) -> Iterator[dict[str, Any]]:
    """Each row's `quarter_record`, or its `row_record` with any losses and other stresses."""
    if quarter:
        return (quarter_record(rows.row(index), unit, with_levels) for index in range(len(rows)))
    return (
        row_record(rows.row(index), unit, with_levels) | stresses
        for index, stresses in enumerate(stress_records(rows))
    )


def _records(table: Table, spec: ExportSpec, with_levels: bool = True) -> Iterator[dict[str, Any]]:
    for piece in read_pieces(table, spec.selection):
        yield from series_records(piece, spec.angle_unit, spec.quarter, with_levels)


def render_json(table: Table, spec: ExportSpec) -> Iterator[str]:
    """One row to a line, so that a change reads well in a diff."""
    yield f'{{"family": "{table.family}", "unit": "{spec.angle_unit}", "rows": ['
    for index, record in enumerate(_records(table, spec)):
        yield f"{',' if index else ''}\n{json.dumps(record, allow_nan=False)}"
    yield "\n]}\n"


def render_csv(table: Table, spec: ExportSpec) -> Iterator[str]:
    """Cells are numbers or fixed words, so none needs quoting. Short rows are padded."""
    edge_count = select_pulse_numbers(table_grid(table), spec.selection)[-1]
    converter = table.axes().converter
    if spec.quarter:
        edge_count //= 2
        lengths = {"angles": edge_count}
    else:
        instant_count = converter.instant_count(edge_count)
        lengths = {"edges": edge_count, "beta": instant_count, "line_level": instant_count}
    # A program may read a two-level table's columns by position, so that table gets no extra ones.
    with_levels = converter != TWO_LEVEL
    if with_levels:
        lengths["leg_level"] = edge_count
    for index, record in enumerate(_records(table, spec, with_levels)):
        lists = {name: record.pop(name) or [] for name in lengths}
        convention_cells = {name: record.pop(name) for name in CONVENTION_FIELDS if name in record}
        record["unit"] = spec.angle_unit
        if index == 0:
            numbered = (f"{name}_{k + 1}" for name in lengths for k in range(lengths[name]))
            yield ",".join([*record, *numbered, *convention_cells]) + "\n"
        if "targets" in record:
            record["targets"] = [f"{order}:{value}" for order, value in record["targets"].items()]
        cells = [" ".join(map(str, x)) if isinstance(x, list) else x for x in record.values()]
        for name, values in lists.items():
            cells += values + [None] * (lengths[name] - len(values))
        cells += convention_cells.values()
        yield ",".join("" if cell is None else str(cell) for cell in cells) + "\n"
