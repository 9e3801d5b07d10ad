"""The HTML report: one file that needs nothing else."""

import base64
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, get_args

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from pwmopt.bound.result import Bound
from pwmopt.export.stress_records import stress_records
from pwmopt.firmware.header_data import data_bytes
from pwmopt.model.she import describe_residual
from pwmopt.report.figures.bounds import bound_panels
from pwmopt.report.figures.default_rows import narrow_to_series, pick_series
from pwmopt.report.figures.images import BASIC_KINDS, GEARS, LOSS, compose_image, table_image
from pwmopt.report.figures.style import label_conditions
from pwmopt.report.text.bounds import better_pattern_lines, bound_cells, verdict_lines
from pwmopt.report.text.compliance import describe_thd
from pwmopt.report.text.gears import gear_cells
from pwmopt.report.text.losses import make_loss_overview
from pwmopt.report.text.margins import compliance_cells
from pwmopt.report.text.overview import describe_grid, make_overview, thd_digits, totals_cells
from pwmopt.report.text.stresses import (
    cells_of,
    device_columns_by_title,
    device_table_title,
    stress_columns_by_title,
)
from pwmopt.spec.export import ExportSpec, Layout, NumberType
from pwmopt.spec.selection import Selection, select
from pwmopt.table.reader import Table, table_drive, table_grid
from pwmopt.table.rows import Row, Series, conditions_of
from pwmopt.table.verify import Verification, fallback_notes

_MAX_LISTED = 30
_MAX_DRAWN_SERIES = 6
_SAMPLED_ROWS_PER_SERIES = 25  # more rows draw a smoother band of bounds, but take longer


def _base64_png(table: Table, selection: Selection, kinds: Sequence[str]) -> str:
    return base64.b64encode(table_image([table], selection, kinds, "png")).decode()


def _figures(table: Table, selection: Selection) -> Iterator[dict[str, str]]:
    """All four figures for the first series, and the angles and THD of a few more."""
    for index, series in enumerate(pick_series(table, selection, _MAX_DRAWN_SERIES)):
        kinds = BASIC_KINDS[:2] if index else BASIC_KINDS
        yield {
            "title": label_conditions(series.conditions),
            "png": _base64_png(table, narrow_to_series(series.conditions, selection), kinds),
        }


def _sampled_series(table: Table, selection: Selection) -> Iterator[Series]:
    """Solved rows, spread evenly along each series that is drawn."""
    for series in pick_series(table, selection, _MAX_DRAWN_SERIES):
        solved = series.take(series.solved)
        indices = np.linspace(0, len(solved) - 1, _SAMPLED_ROWS_PER_SERIES).round().astype(int)
        yield solved.take(np.unique(indices))


def sample_rows(table: Table, selection: Selection) -> list[Row]:
    """The rows to bound."""
    sampled = _sampled_series(table, selection)
    return [series.row(index) for series in sampled for index in range(len(series))]


def _stress_tables(table: Table, selection: Selection) -> Iterator[dict[str, Any]]:
    for series in _sampled_series(table, selection):
        conditions, records = series.conditions, list(stress_records(series))
        digits = thd_digits(conditions.converter, conditions.load)
        m = {"m": [series.scale.describe(each) for each in series.m]}
        thd = {"THD": [f"{100 * each:.{digits}f} %" for each in series.thd]}
        if series.is_fallback.any():
            thd["fallback"] = [describe_residual(x) if x else "no" for x in series.she_residual]
        devices = device_columns_by_title(records, conditions)
        yield {
            "title": label_conditions(conditions),
            "cells": cells_of(m | thd | stress_columns_by_title(records, conditions)),
            "device_title": device_table_title(records[0]),
            "device_cells": cells_of(m | devices) if devices else [],
        }


def _loss_section(table: Table, selection: Selection) -> dict[str, Any]:
    """Empty if the config asks for no stresses."""
    if not (overview := make_loss_overview(table, _MAX_LISTED)).cells:
        return {}
    has_devices = bool(table.axes().criteria.devices)
    return {
        "heading": "Losses" if has_devices else "Stresses",
        "overview": overview,
        "png": _base64_png(table, selection, [LOSS]) if has_devices else "",
        "tables": list(_stress_tables(table, selection)),
        "max_rows": _SAMPLED_ROWS_PER_SERIES,
    }


def _bound_figures(bounds: Sequence[Bound], gap: float) -> Iterator[dict[str, Any]]:
    for conditions, group in groupby(bounds, key=lambda each: conditions_of(each.row)):
        series = list(group)
        yield {
            "title": label_conditions(conditions),
            "png": base64.b64encode(compose_image(bound_panels(series, gap), "png")).decode(),
            "cells": bound_cells(series),
            "better_patterns": "\n".join(better_pattern_lines(series)).strip(),
        }


def _flash_cells(table: Table) -> list[list[str]]:
    parts, layouts = select(table_grid(table), Selection()), get_args(Layout)
    drive = table_drive(table)
    cells = [["type", *(f"layout {layout}" for layout in layouts)]]
    for number_type in get_args(NumberType):
        specs = (ExportSpec("c-header", type=number_type, layout=layout) for layout in layouts)
        cells.append(
            [
                number_type,
                *(f"{data_bytes(parts, table.family, drive, spec):,} bytes" for spec in specs),
            ]
        )
    return cells


def render_page(
    table: Table,
    verification: Verification,
    selection: Selection,
    bounds: Sequence[Bound],
    gap: float,
) -> str:
    """`selection` chooses the figures. A table that fails its `verification` gets none.

    Any `bounds` are those of `sample_rows`, for which this `gap` was asked.
    """
    overview, axes = make_overview(table, _MAX_LISTED), table.axes()
    drive, drawable = table_drive(table), verification.ok and verification.solved
    templates = Environment(
        loader=PackageLoader("pwmopt.report"),
        undefined=StrictUndefined,
        autoescape=True,
        trim_blocks=True,
    )
    return templates.get_template("report.html.j2").render(
        table=table,
        verification=verification,
        fallback_notes=fallback_notes(verification),
        settings=describe_grid(table.family, table_grid(table), drive),
        gears=gear_cells(table_grid(table), drive) if drive else [],
        gear_chart=_base64_png(table, Selection(), [GEARS]) if drive and drawable else "",
        has_sectors=axes.converter.has_sectors,
        load=axes.template,
        thd=describe_thd(axes.criteria, table.phases),
        compliance=compliance_cells(table) if verification.ok else [],
        criteria=axes.criteria,
        totals=totals_cells(overview),
        losses=_loss_section(table, selection) if drawable else {},
        listings={title.capitalize(): each.lines() for title, each in overview.listings.items()},
        bound_verdict=verdict_lines(bounds, gap) if bounds else [],
        has_better_pattern=any(each.better for each in bounds),
        bound_figures=list(_bound_figures(bounds, gap)),
        flash=_flash_cells(table),
        figures=list(_figures(table, selection)) if drawable else [],
        series_count=len(table.pulse_numbers) * len(axes.swept) * len(axes.she_sets),
    )
