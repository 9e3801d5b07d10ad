"""The band between a series and its bound, in which the true optimum lies."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pwmopt.bound.result import Bound
from pwmopt.report.figures.curves import mark_fallbacks, panel_against_m, scale_thd
from pwmopt.report.figures.style import COLOURS, GREY
from pwmopt.table.rows import conditions_of, join_series, scale_of, series_of


def _draw_band(axes: Axes, bounds: Sequence[Bound]) -> None:
    m, thd, lower_bound = np.array(
        [(x.row.m, 100 * x.thd, 100 * x.bound or np.nan) for x in bounds]
    ).T
    axes.fill_between(
        m, lower_bound, thd, color=COLOURS[5], alpha=0.5, linewidth=0, label="range of the optimum"
    )
    axes.plot(m, thd, ".-", color=COLOURS[0], linewidth=1, label="table")
    axes.plot(m, lower_bound, "_", color="black", label="bound")
    mark_fallbacks(axes, join_series([series_of(x.row) for x in bounds]), thd, COLOURS[0])
    if better := [(x.row.m, 100 * x.better.thd) for x in bounds if x.better]:
        axes.plot(*zip(*better, strict=True), "x", color=COLOURS[1], label="a better pattern")
    axes.set(ylabel="THD (%)", title="THD and its lower bound")
    scale_thd(axes)
    axes.legend(loc="best")


def _draw_gaps(axes: Axes, bounds: Sequence[Bound], gap: float) -> None:
    m, gaps = np.array([(x.row.m, 100 * x.gap if x.bound else np.nan) for x in bounds]).T
    axes.fill_between(m, 0, gaps, color=COLOURS[5], alpha=0.5, linewidth=0)
    axes.plot(m, gaps, ".-", color=COLOURS[0], linewidth=1, label="table")
    axes.axhline(100 * gap, color=GREY, linestyle="--", linewidth=1, label="requested gap")
    axes.set(ylabel="THD above the bound (%)", title="Gap between the THD and its lower bound")
    axes.set_ylim(bottom=0)
    axes.legend(loc="best")


def bound_panels(bounds: Sequence[Bound], gap: float) -> list[Callable[[Any], None]]:
    """`bounds` are for rows of one series, and `gap` is the gap that was asked for."""
    scale = conditions_of(bounds[0].row).converter, scale_of(bounds[0].row)
    return [
        panel_against_m(lambda axes: _draw_band(axes, bounds), *scale),
        panel_against_m(lambda axes: _draw_gaps(axes, bounds, gap), *scale),
    ]
