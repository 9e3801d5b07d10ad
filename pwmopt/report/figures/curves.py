"""Figures against m: the switching angles and the THD."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pwmopt.arrays import Bools, Floats, runs
from pwmopt.model.baseline import baseline_name
from pwmopt.model.conditions import Family
from pwmopt.model.conventions import ModulationScale
from pwmopt.model.converter import Converter
from pwmopt.model.loads.base import Load
from pwmopt.model.she import label_fallback
from pwmopt.report.figures.style import COLOURS, GREY, MARKERS, label_conditions
from pwmopt.report.text.compliance import describe_thd
from pwmopt.table.rows import Series

_M_LABELS = {
    1: "modulation index m (peak fundamental / highest level)",
    3: "modulation index m (peak line fundamental / DC-link voltage)",
}


def _label_m(axes: Axes, converter: Converter, scale: ModulationScale) -> None:
    """Labels the axis of m, and adds a second if the table was swept in another convention."""
    axes.set_xlabel(_M_LABELS[converter.phases])
    convention, factor = scale
    if factor != 1:
        conversions = (lambda m: np.divide(m, factor)), (lambda index: np.multiply(index, factor))
        axes.secondary_xaxis(-0.18, functions=conversions).set_xlabel(
            f"modulation index in the {convention} convention"
        )


def panel_against_m(
    draw: Callable[[Axes], None], converter: Converter, scale: ModulationScale
) -> Callable[[Any], None]:
    """A panel that holds one figure against m."""

    def panel(subfigure: Any) -> None:
        draw(axes := subfigure.subplots())
        _label_m(axes, converter, scale)

    return panel


def label_angles(axes: Axes, family: Family) -> None:
    max_angle = 180 if family == "half" else 90
    axes.set(ylabel="switching angle of a leg (degrees)", ylim=(0, max_angle))
    axes.set_yticks(np.linspace(0, max_angle, 7))


def scale_thd(axes: Axes) -> None:
    """Starts the THD axis at 0, or makes it logarithmic if the drawn values span a wide range."""
    if axes.dataLim.y1 > 20 * axes.dataLim.y0 > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(bottom=0)


def draw_branches(axes: Axes, series: Series, values: Floats, **style: Any) -> Any:
    """A line that stops at every jump and unsolved row, and a dot for a row that stands alone."""
    breaks = np.flatnonzero(~series.linked) + 1
    m, with_gaps = np.insert(series.m, breaks, np.nan), np.insert(values, breaks, np.nan, axis=0)
    is_isolated = ~(np.append(series.linked, False) | np.insert(series.linked, 0, False))
    axes.plot(series.m[is_isolated], values[is_isolated], ".", color=style["color"], markersize=4)
    return axes.plot(m, with_gaps, linewidth=1.3, **style)[0]


def _m_spans(series: Series, where: Bools) -> list[tuple[float, float]]:
    """The two ends of each range of the rows `where`, halfway to the rows beside it."""
    borders = np.concatenate([series.m[:1], (series.m[:-1] + series.m[1:]) / 2, series.m[-1:]])
    return [(borders[run.start], borders[run.stop]) for run in runs(where)]


def _label_fallbacks(series: Series) -> str:
    residuals = series.she_residual[series.is_fallback]
    return label_fallback(residuals.min(), residuals.max())


def mark_fallbacks(
    axes: Axes, series: Series, values: Floats, colour: str
) -> list[tuple[Any, str]]:
    """Puts a ring around the value of each fallback row, and gives any entry for the legend."""
    if not len(rows := series.take(series.is_fallback)):
        return []
    style: dict[str, Any] = {"markersize": 5, "markerfacecolor": "none", "markeredgewidth": 0.6}
    (rings,) = axes.plot(
        rows.m, values[series.is_fallback], "o", color=colour, label=_label_fallbacks(rows), **style
    )
    return [(rings, _label_fallbacks(rows))]


def _mark_breaks(axes: Axes, series: Series) -> dict[str, Any]:
    marks: dict[str, Any] = {}
    midpoints = (series.m[:-1] + series.m[1:]) / 2
    for m, coarse in zip(midpoints[series.jumps], series.coarse_cuts[series.jumps], strict=True):
        name, colour = ("coarse cut", COLOURS[2]) if coarse else ("jump", "black")
        marks[name] = axes.axvline(m, color=colour, linestyle=":", linewidth=0.7)
    for span in _m_spans(series, ~series.solved):
        marks["unsolved"] = axes.axvspan(
            *span, facecolor="#eeeeee", edgecolor="#aaaaaa", hatch="//", linewidth=0
        )
    for span in _m_spans(series, series.is_fallback):
        marks[_label_fallbacks(series)] = axes.axvspan(
            *span, color=COLOURS[1], alpha=0.13, linewidth=0
        )
    return marks


def draw_angles(axes: Axes, series: Series) -> None:
    conditions = series.conditions
    free = conditions.free_edges
    angles, rising = 360 * series.edges[:, free], series.leg.rises[:, free] > 0
    legend = {
        "leg rises": draw_branches(
            axes, series, np.where(rising, angles, np.nan), color=COLOURS[0]
        ),
        "leg falls": draw_branches(
            axes, series, np.where(rising, np.nan, angles), color=COLOURS[4]
        ),
    } | _mark_breaks(axes, series)
    _label_m(axes, conditions.converter, series.scale)
    label_angles(axes, conditions.family)
    columns, pad = (3, 34) if series.is_fallback.any() else (5, 22)  # its long label needs a line
    axes.set_title(f"Angles: {conditions.family}, {label_conditions(conditions)}", pad=pad)
    axes.legend(
        legend.values(),
        legend,
        loc="lower center",
        bbox_to_anchor=(0.5, 0.995),
        ncols=columns,
        columnspacing=1,
        frameon=False,
    )


def draw_thd(axes: Axes, curves: Sequence[tuple[str, Series]]) -> None:
    """Each curve comes with the name of its table, which is empty if there is only one table."""
    legend: list[tuple[Any, str]] = []
    baselines: dict[tuple[Converter, int, Load], tuple[Series, str]] = {}
    for index, (name, series) in enumerate(curves):
        colour, conditions = COLOURS[index % len(COLOURS)], series.conditions
        marker_step = max(len(series) // 7, 1)
        line = draw_branches(
            axes,
            series,
            100 * series.thd,
            color=colour,
            marker=MARKERS[index % len(MARKERS)],
            markevery=(index * marker_step // len(curves), marker_step),
            markersize=4,
        )
        source = f"{name} ({conditions.family}): " if name else ""
        legend.append((line, source + label_conditions(conditions)))
        legend += mark_fallbacks(axes, series, 100 * series.thd, colour)
        if np.isfinite(series.thd_svpwm).any():
            key = conditions.converter, conditions.pulse_number, conditions.load
            baselines.setdefault(key, (series, colour))
    for series, colour in baselines.values():
        known = np.isfinite(series.thd_svpwm)
        is_isolated = known & ~np.append(known[1:], False) & ~np.insert(known[:-1], 0, False)
        dash_colour = colour if len(baselines) > 1 else GREY
        axes.plot(
            series.m,
            100 * series.thd_svpwm,
            "x--",
            color=dash_colour,
            linewidth=1,
            markevery=is_isolated,
        )
    names = " or ".join(dict.fromkeys(baseline_name(converter) for converter, *_ in baselines))
    if baselines:
        legend_line = axes.plot([], [], "--", color=GREY, linewidth=1)[0]
        label = f"{names}, in the same colour" if len(baselines) > 1 else names
        legend.append((legend_line, label))
    _label_m(axes, curves[0][1].conditions.converter, curves[0][1].scale)
    quantities = (
        describe_thd(x.conditions.criteria, x.conditions.converter.phases) for _, x in curves
    )
    y_label = f"THD of the {' or '.join(dict.fromkeys(quantities))} (%)"
    axes.set(ylabel=y_label, title=f"THD compared with {names}" if names else "THD")
    scale_thd(axes)
    axes.legend(*zip(*legend, strict=True), loc="best")
