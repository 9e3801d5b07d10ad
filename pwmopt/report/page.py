"""The HTML report: one file that needs nothing else."""

import base64
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, get_args

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from pwmopt.bound.result import Bound
from pwmopt.firmware.header_data import data_bytes
from pwmopt.report.figures.bounds import bound_panels
from pwmopt.report.figures.default_rows import only, pick_series
from pwmopt.report.figures.images import GEARS, KINDS, compose, table_image
from pwmopt.report.figures.style import label_conditions
from pwmopt.report.text.bounds import better_lines, bound_grid, verdict_lines
from pwmopt.report.text.compliance import compliance_grid, describe_thd
from pwmopt.report.text.gears import gear_grid
from pwmopt.report.text.overview import describe_grid, make_overview, totals_grid
from pwmopt.spec.export import ExportSpec, Layout, NumberType
from pwmopt.spec.selection import Selection, select
from pwmopt.table.reader import Table, table_drive, table_grid
from pwmopt.table.rows import Row, conditions_of
from pwmopt.table.verify import Verification

_LISTED = 30
_DRAWN_SERIES = 6
_BOUNDED_ROWS = 25  # of each drawn series: more draw a smoother band, and take longer


def _encoded(table: Table, selection: Selection, kinds: Sequence[str]) -> str:
    return base64.b64encode(table_image([table], selection, kinds, "png")).decode()


def _figures(table: Table, selection: Selection) -> Iterator[dict[str, str]]:
    """All four figures for the first series, and the angles and THD of a few more."""
    for index, series in enumerate(pick_series(table, selection, _DRAWN_SERIES)):
        kinds = KINDS[:2] if index else KINDS
        yield {
            "title": label_conditions(series.conditions),
            "png": _encoded(table, only(series.conditions, selection), kinds),
        }


def sample_rows(table: Table, drawn: Selection) -> list[Row]:
    """Solved ones to bound, spread evenly along each series that is drawn."""
    rows: list[Row] = []
    for series in pick_series(table, drawn, _DRAWN_SERIES):
        solved = series.take(series.solved)
        spread = np.linspace(0, len(solved) - 1, _BOUNDED_ROWS).round().astype(int)
        rows += map(solved.row, np.unique(spread).tolist())
    return rows


def _bands(bounds: Sequence[Bound], gap: float) -> Iterator[dict[str, Any]]:
    for conditions, group in groupby(bounds, key=lambda each: conditions_of(each.row)):
        series = list(group)
        yield {
            "title": label_conditions(conditions),
            "png": base64.b64encode(compose(bound_panels(series, gap), "png")).decode(),
            "grid": bound_grid(series),
            "better": "\n".join(better_lines(series)).strip(),
        }


def _flash_grid(table: Table) -> list[list[str]]:
    parts, layouts = select(table_grid(table), Selection()), get_args(Layout)
    drive = table_drive(table)
    grid = [["type", *(f"layout {layout}" for layout in layouts)]]
    for number_type in get_args(NumberType):
        specs = (ExportSpec("c-header", type=number_type, layout=layout) for layout in layouts)
        grid.append(
            [
                number_type,
                *(f"{data_bytes(parts, table.family, drive, spec):,} bytes" for spec in specs),
            ]
        )
    return grid


def render_page(
    table: Table, check: Verification, drawn: Selection, bounds: Sequence[Bound], gap: float
) -> str:
    """`drawn` chooses the figures. A table that fails its `check` gets none.

    Any `bounds` are those of `sample_rows`, for which this `gap` was asked.
    """
    overview, axes = make_overview(table, _LISTED), table.axes()
    drive, drawable = table_drive(table), check.ok and check.solved
    templates = Environment(
        loader=PackageLoader("pwmopt.report"),
        undefined=StrictUndefined,
        autoescape=True,
        trim_blocks=True,
    )
    return templates.get_template("report.html.j2").render(
        table=table,
        check=check,
        grid=describe_grid(table.family, table_grid(table), drive),
        gears=gear_grid(table_grid(table), drive) if drive else [],
        gear_chart=_encoded(table, Selection(), [GEARS]) if drive and drawable else "",
        load=axes.template,
        thd=describe_thd(axes.criteria, table.phases),
        compliance=compliance_grid(table) if check.ok else [],
        totals=totals_grid(overview),
        listings={title.capitalize(): each.lines() for title, each in overview.listings.items()},
        proof=verdict_lines(bounds, gap) if bounds else [],
        beaten=any(each.better for each in bounds),
        bands=list(_bands(bounds, gap)),
        flash=_flash_grid(table),
        figures=list(_figures(table, drawn)) if drawable else [],
        series_count=len(table.pulse_numbers) * len(axes.swept) * len(axes.she_sets),
    )
