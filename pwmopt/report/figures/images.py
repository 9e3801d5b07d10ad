"""Whole pictures, made of the single figures."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from matplotlib.figure import Figure

from pwmopt.report.figures.curves import draw_angles, draw_thd
from pwmopt.report.figures.default_rows import pick_row, pick_series, rows_to_compare
from pwmopt.report.figures.gears import gear_panels
from pwmopt.report.figures.spectra import draw_spectra
from pwmopt.report.figures.style import COLOURS, render_image
from pwmopt.report.figures.waveforms import draw_waveforms
from pwmopt.spec.selection import Selection
from pwmopt.table.reader import Table
from pwmopt.table.rows import Row, Series

KINDS = ("angles", "thd", "waveform", "harmonics")
GEARS = "gears"
"""A further kind, for a drive."""
BRANCHES = "branches"
"""Another, which has to solve, and so is drawn only on request."""

_Panel: TypeAlias = Callable[[Any], None]
_PANEL_INCHES = 6.0, 4.6
_CURVES = 4
_COMPARED_ROWS = 4


def compose(panels: Sequence[_Panel], image_format: str) -> bytes:
    across = min(len(panels), 2)
    down = -(-len(panels) // across)

    def draw(figure: Figure) -> None:
        for panel, place in zip(
            panels, figure.subfigures(down, across, squeeze=False).flat, strict=False
        ):
            panel(place)

    return render_image(draw, (across * _PANEL_INCHES[0], down * _PANEL_INCHES[1]), image_format)


def _thd_curves(
    tables: Sequence[Table], selection: Selection, main: Series
) -> list[tuple[str, Series]]:
    asked = (
        selection.pulse_numbers + selection.angles,
        *selection.loads.values(),
        selection.she_sets,
    )
    count = min(math.prod(len(values) or 1 for values in asked), len(COLOURS))
    if len(tables) == 1:
        return [
            ("", series)
            for series in pick_series(tables[0], selection, max(count, _CURVES), main.conditions)
        ]
    distinct = len({table.path.stem for table in tables}) == len(tables)
    return [
        (table.path.stem if distinct else str(table.path), series)
        for table in tables
        for series in pick_series(table, selection, count, main.conditions)
    ]


def table_image(
    tables: Sequence[Table], selection: Selection, kinds: Sequence[str], image_format: str
) -> bytes:
    """The THD figure overlays all `tables`; the others show the first."""
    (main,) = pick_series(tables[0], selection, 1)
    row = pick_row(tables[0], main, selection)
    if {"waveform", "harmonics"} & set(kinds):
        _ = row.pattern  # raises for an unsolved point
    panels: dict[str, _Panel] = {
        "angles": lambda place: draw_angles(place.subplots(), main),
        "thd": lambda place: draw_thd(place.subplots(), _thd_curves(tables, selection, main)),
        "waveform": lambda place: draw_waveforms(place, row),
        "harmonics": lambda place: draw_spectra(
            place, rows_to_compare(tables[0], row, _COMPARED_ROWS)
        ),
    }
    chart = gear_panels(tables[0]) if GEARS in kinds else []
    if BRANCHES in kinds:
        from pwmopt.report.figures.branches import branch_panels  # the others need no solver

        chart += branch_panels(main)
    return compose([*chart, *(panels[kind] for kind in kinds if kind in panels)], image_format)


def point_image(row: Row, compared: Sequence[Row], image_format: str) -> bytes:
    panels: list[_Panel] = [
        lambda place: draw_waveforms(place, row),
        lambda place: draw_spectra(place, compared),
    ]
    return compose(panels, image_format)
