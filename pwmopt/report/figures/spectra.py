"""The figure of one point's low harmonics, with their limits and the load's resonance."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pwmopt.model.baseline import baseline_name, baseline_pattern
from pwmopt.model.conditions import describe_she, describe_targets
from pwmopt.model.pattern import Pattern
from pwmopt.model.plant_box import plant_boxes
from pwmopt.model.she import describe_residual
from pwmopt.report.figures.style import COLOURS, GREY, HATCHES, label_load
from pwmopt.report.harmonics import Quantity, orders_to_show, relevant_quantities
from pwmopt.report.text.overview import thd_digits
from pwmopt.table.rows import Row, conditions_of, scale_of

_MAX_LABELLED_ORDERS = 20
_MAX_ORDERS_LENGTH = 26  # characters in a legend
_GROUP_WIDTH = 0.84
_MAX_HEIGHT_OVER_LIMITS = 2.5  # a baseline far over the limits is cut off, so that they can be read

_Bars = Sequence[tuple[str, Pattern, str]]


def _describe_distortion(quantity: Quantity, pattern: Pattern) -> str:
    conditions = quantity.conditions
    if quantity.is_rated:
        return f", TDD {100 * pattern.tdd:.2f} %"
    if quantity.kind != conditions.criteria.objective:
        return ""
    digits = thd_digits(conditions.converter, conditions.load)
    return f", THD {100 * pattern.thd:.{digits}f} %"


def _band_label(quantity: Quantity) -> str:
    criteria = quantity.conditions.criteria
    causes = {
        "the tolerances": criteria.tolerances,
        "the grid's harmonics": criteria.grid_harmonics,
    }
    return f"range with {' and '.join(name for name, applies in causes.items() if applies)}"


def _position(order: float, orders: list[int]) -> float:
    return float(np.interp(order, [1, *orders], np.arange(-1, len(orders))))


def _draw_limits_and_resonance(axes: Axes, quantity: Quantity, orders: list[int]) -> None:
    load = quantity.conditions.load
    if limits := quantity.limits:
        positions, heights = np.searchsorted(orders, [*limits]), 100 * np.array([*limits.values()])
        axes.hlines(
            heights, positions - 0.5, positions + 0.5, COLOURS[1], linewidth=1.6, label="limit"
        )
    if load.resonance <= orders[-1]:
        position = _position(load.resonance, orders)
        label = f"resonance, {load.resonance * load.frequency:.4g} Hz"
        axes.axvline(position, color="black", linestyle=":", linewidth=1, label=label)
        if tolerances := quantity.conditions.criteria.tolerances:
            ends = np.array([box.resonances for box in plant_boxes(load, tolerances)])
            span = (_position(end, orders) for end in (np.nanmin(ends), np.nanmax(ends)))
            axes.axvspan(
                *span, color="black", alpha=0.07, linewidth=0, label="range of the resonance"
            )


def _draw_quantity(axes: Axes, quantity: Quantity, bars: _Bars, orders: list[int]) -> None:
    width, tallest = _GROUP_WIDTH / len(bars), max(quantity.limits.values(), default=np.inf)
    for index, (name, pattern, colour) in enumerate(bars):
        spectrum = quantity.relative_spectrum(pattern, orders)
        tallest = tallest if colour == GREY else max(tallest, spectrum.max())
        positions = np.arange(len(orders)) + (index - (len(bars) - 1) / 2) * width
        if quantity.has_band and colour != GREY:
            low, high = quantity.band(pattern, orders)
            tallest = max(tallest, high.max())
            axes.errorbar(
                positions,
                100 * low,
                [0 * low, 100 * (high - low)],
                fmt="none",
                ecolor="black",
                elinewidth=1,
                capsize=2,
                label=_band_label(quantity) if index == len(bars) - 1 else None,
            )
        axes.bar(
            positions,
            100 * spectrum,
            width,
            color=colour,
            hatch=HATCHES[max(index - 1, 0)],
            edgecolor="white",
            linewidth=0,
            label=name + _describe_distortion(quantity, pattern),
        )
    _draw_limits_and_resonance(axes, quantity, orders)
    label_step = -(-len(orders) // _MAX_LABELLED_ORDERS)
    axes.set_xticks(range(0, len(orders), label_step), [*map(str, orders[::label_step])])
    axes.grid(axis="x", visible=False)
    axes.margins(y=0.08 * len(axes.get_legend_handles_labels()[1]))
    axes.set_ylim(0, min(axes.get_ylim()[1], 100 * _MAX_HEIGHT_OVER_LIMITS * tallest))
    name = "phase current" if quantity.kind == "current" else "voltage"
    axes.set_ylabel(f"{name} (% of {'rated current' if quantity.is_rated else 'the fundamental'})")
    axes.legend(
        loc="best" if quantity.limits or quantity.conditions.load.resonance > 0 else "upper left"
    )


def _label(row: Row) -> str:
    orders = describe_she(row.she_orders)[:_MAX_ORDERS_LENGTH]
    if row.is_fallback:
        return f"fallback for {orders}, {describe_residual(row.she_residual)}"
    parts = [f"SHE {orders}"] if row.she_orders else []
    if targets := conditions_of(row).criteria.targets:
        parts.append(f"targets {describe_targets(targets)[:_MAX_ORDERS_LENGTH]}")
    return ", ".join(parts) or "optimal"


def draw_spectra(subfigure: Any, rows: Sequence[Row]) -> None:
    """`rows` are one point under different SHE sets. `subfigure` is a figure or a part of one."""
    first, conditions = rows[0], conditions_of(rows[0])
    colours = [each for each in COLOURS if each != COLOURS[1] or not conditions.criteria.limits]
    bars = [(_label(row), row.pattern, colour) for row, colour in zip(rows, colours, strict=False)]
    if baseline := baseline_pattern(conditions, first.m):
        bars.insert(0, (baseline_name(conditions.converter), baseline, GREY))
    orders = orders_to_show(conditions, [bar[1] for bar in bars], [row.she_orders for row in rows])
    quantities = relevant_quantities(conditions)
    stacked_axes = subfigure.subplots(len(quantities), sharex=True, squeeze=False)[:, 0]
    for axes, quantity in zip(stacked_axes, quantities, strict=True):
        _draw_quantity(axes, quantity, bars, orders)
    m = scale_of(first).describe(first.m)
    stacked_axes[0].set_title(
        f"Harmonics: N = {first.pulse_number}, {label_load(conditions.load)}, m = {m}"
    )
    stacked_axes[-1].set_xlabel("harmonic order")
