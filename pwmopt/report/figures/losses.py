"""THD against switching loss, beside SVPWM and DPWM."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pwmopt.arrays import Floats
from pwmopt.errors import InputError, ResultError
from pwmopt.model.conditions import Conditions
from pwmopt.model.equal_loss import carriers_at_loss, continuous_name, why_no_carriers
from pwmopt.model.she import label_fallback
from pwmopt.model.stresses import Stresses
from pwmopt.report.figures.curves import draw_branches, mark_fallbacks, panel_against_m
from pwmopt.report.figures.default_rows import narrow_to_series
from pwmopt.report.figures.style import COLOURS, GREY, MARKERS, label_conditions, label_load
from pwmopt.report.text.compliance import describe_thd
from pwmopt.spec.selection import Selection, select
from pwmopt.table.reader import Table, read_row, table_grid
from pwmopt.table.rows import Row, Series, conditions_of, series_of

# The carriers' curves reach this factor beyond the patterns' losses, on either side.
_LOSS_MARGIN = 1.25
_CURVE_POINTS = 200


def _rows_at_point(table: Table, row: Row, selection: Selection) -> list[Row]:
    """The solved row of each selected pulse number at the m, the load and the SHE set of `row`."""
    grid, conditions = table_grid(table), conditions_of(row)
    load = int(np.abs(grid[row.pulse_number].swept - conditions.load.axis_value).argmin())
    she = table.axes().she_sets.index(row.she_orders)
    numbers = (part.pulse_number for part in select(grid, selection))
    series = (grid[number].conditions(table.family, number, load, she) for number in numbers)
    rows = (read_row(table, narrow_to_series(each, Selection(m=row.m))) for each in series)
    return [each for each in rows if each.solved]


def _mark_patterns(axes: Axes, rows: Sequence[Row], conditions: Conditions) -> list[float]:
    """Marks each row as it is under `conditions`. Returns their watts."""
    all_watts, labels = [], {False: "pwmopt", True: "pwmopt, where carrier PWM is better"}
    for row in rows:
        leg = series_of(row).leg
        stresses = Stresses(leg, conditions.load, conditions.criteria)
        watts, thd = stresses.switching_loss.item(), conditions.thd(leg.output()).item()
        is_beaten = bool(stresses.carriers and stresses.carriers.best_thd < thd)
        style: dict[str, Any] = {"color": COLOURS[is_beaten], "marker": "oX"[is_beaten]}
        axes.plot(
            watts, 100 * thd, linestyle="", label=labels.pop(is_beaten, ""), zorder=3, **style
        )
        # Rows under a limit share their loss, so their numbers go beside them.
        text_style: dict[str, Any] = {"ha": "right", "va": "center", "fontsize": 7}
        fallback = f" ({label_fallback(row.she_residual)})" if row.is_fallback else ""
        axes.annotate(
            f"{row.pulse_number}{fallback}",
            (watts, 100 * thd),
            (-6, 0),
            textcoords="offset points",
            **text_style,
        )
        all_watts.append(watts)
    return all_watts


def draw_thd_against_loss(axes: Axes, rows: Sequence[Row]) -> None:
    """`rows` share one m. A drive's gears are shown at a speed at which all of them may run."""
    conditions, m = conditions_of(min(rows, key=lambda row: row.frequency)), rows[0].m
    converter, load, criteria = conditions.converter, conditions.load, conditions.criteria
    losses = _mark_patterns(axes, rows, conditions)
    if limit := criteria.nominal_loss_limit:
        axes.axvline(limit, color="black", linestyle=":", linewidth=1, label="limit")
        losses.append(limit)
    watts = np.linspace(min(losses) / _LOSS_MARGIN, max(losses) * _LOSS_MARGIN, _CURVE_POINTS)
    has_curve = False
    if not why_no_carriers(load, criteria):
        names = continuous_name(converter), "DPWM with the best clamp"
        carriers = carriers_at_loss(converter, load, criteria, m, watts)
        for name, colour, carrier in zip(names, (GREY, COLOURS[2]), carriers, strict=True):
            if np.isfinite(carrier.thd).any():
                axes.plot(watts, 100 * carrier.thd, "--", color=colour, linewidth=1.2, label=name)
                has_curve = True
    axes.set_xlim(watts[0], watts[-1] or 1)
    axes.set(
        xlabel=f"switching loss at {load.frequency:.4g} Hz (W); each pattern is marked with its N",
        ylabel=f"THD of the {describe_thd(criteria, converter.phases)} (%)",
        title=f"THD against loss: m = {m:g}, {label_load(load)}",
    )
    axes.legend(loc="best", title=None if has_curve else "no carrier PWM to compare with")


def draw_thd_over_carrier(axes: Axes, curves: Sequence[tuple[Series, Floats]]) -> None:
    """`curves` are those of `_beside_carriers`."""
    for index, (series, carrier_thd) in enumerate(curves):
        style = {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}
        line = draw_branches(
            axes, series, series.thd / carrier_thd, markevery=0.1, markersize=4, **style
        )
        line.set_label(label_conditions(series.conditions))
        mark_fallbacks(axes, series, series.thd / carrier_thd, style["color"])
    low, high = min(axes.dataLim.y0, 0.95), max(axes.dataLim.y1, 1.05)
    low, high = low - (high - low) / 20, high + (high - low) / 20
    axes.axhspan(1, high, color=COLOURS[1], alpha=0.1, linewidth=0, label="carrier PWM is better")
    axes.axhline(1, color=GREY, linewidth=1)
    axes.set(ylim=(low, high), ylabel="THD relative to the best carrier PWM")
    axes.set_title("Compared with carrier PWM at the same switching loss")
    axes.legend(loc="best")


def _beside_carriers(curves: Sequence[Series]) -> Iterator[tuple[Series, Floats]]:
    """Each series that has a baseline, with the THD of the best carrier at each row's own loss."""
    for series in curves:
        conditions = series.conditions
        converter, load, criteria = conditions.converter, conditions.load, conditions.criteria
        if not why_no_carriers(load, criteria):
            carriers = carriers_at_loss(converter, load, criteria, series.m, series.switching_loss)
            if np.isfinite(carriers.best_thd).any():
                yield series, carriers.best_thd


def loss_panels(
    table: Table, row: Row, selection: Selection, curves: Sequence[Series]
) -> list[Callable[[Any], None]]:
    """THD against loss at the point of `row`, and the `curves` beside any carriers."""
    axes = table.axes()
    if not axes.criteria.devices:
        raise InputError(f"{table.path} has no losses to draw; add devices to its config")
    if not (rows := _rows_at_point(table, row, selection)):
        raise ResultError(f"{row}: this point is unsolved, so it has no loss to draw")
    panels: list[Callable[[Any], None]] = [
        lambda subfigure: draw_thd_against_loss(subfigure.subplots(), rows)
    ]
    if compared := list(_beside_carriers(curves)):
        draw = partial(draw_thd_over_carrier, curves=compared)
        panels.append(panel_against_m(draw, axes.converter, axes.scale))
    return panels
