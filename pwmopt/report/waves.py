"""Figures of one point: its waveforms and its low harmonics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pwmopt.model.baseline import baseline_name, baseline_pattern
from pwmopt.model.conditions import describe_she
from pwmopt.model.pattern import Waveform
from pwmopt.report.overview import thd_digits
from pwmopt.report.point_text import orders_to_show
from pwmopt.report.style import COLOURS, GREY, HATCHES, label_conditions
from pwmopt.table.rows import Row, conditions_of, scale_of

_LABELLED_ORDERS = 20


def _describe_m(row: Row) -> str:
    return scale_of(row).describe(row.m)


def _draw_legs(panel: Any, row: Row, wave: Waveform) -> list[Axes]:
    """The legs, the line voltage and the phase voltage, and below them room for the current."""
    degrees, top = 360 * wave.beta, row.levels - 1
    legs, line, phase, current = panel.subplots(4, sharex=True, height_ratios=[3, 2, 2, 3])
    for index, levels in enumerate(wave.legs):
        legs.plot(degrees, levels / top + 1.4 * (2 - index), color=COLOURS[index], linewidth=0.9)
    legs.set_yticks([3.3, 1.9, 0.5], ["a", "b", "c"])
    legs.set(ylabel="leg states" if top == 1 else "leg levels")
    line.plot(degrees, wave.line, color=COLOURS[0], linewidth=0.9)
    line.set(ylabel="v_ab / bus", yticks=[-1, 0, 1])
    phase.plot(degrees, wave.phase, color=COLOURS[0], linewidth=0.9)
    phase.set(ylabel="v_a / bus", ylim=(-0.8, 0.8))
    phase.set_yticks([-2 / 3, 0, 2 / 3], ["−2/3", "0", "2/3"])
    return [legs, current]


def _draw_output(panel: Any, wave: Waveform) -> list[Axes]:
    output, current = panel.subplots(2, sharex=True)
    output.plot(360 * wave.beta, wave.line, color=COLOURS[0], linewidth=0.9)
    output.set(ylabel="v_out / highest level", yticks=[-1, 0, 1])
    return [output, current]


def draw_waveforms(panel: Any, row: Row) -> None:
    """`panel` is a figure or a part of one."""
    conditions = conditions_of(row)
    wiring = conditions.converter.wiring
    # Samples on both sides of every edge keep the narrowest pulse visible.
    edges = (np.add.outer(row.edges, np.add.outer(wiring.delays, [0, 0.5])) % 1).ravel()
    beta = np.sort(np.concatenate([np.linspace(0, 1, 1441), edges - 1e-9, edges + 1e-9]))
    wave, degrees = row.pattern.waveform(beta), 360 * beta
    first, current = _draw_legs(panel, row, wave) if row.phases > 1 else _draw_output(panel, wave)
    first.set_title(f"{row.family}, {label_conditions(conditions)}, m = {_describe_m(row)}")
    current.plot(
        degrees,
        wave.current,
        color=COLOURS[1],
        linewidth=1,
        label=f"phase current i_a, THD {100 * row.thd:.{thd_digits(conditions.converter)}f} %",
    )
    current.plot(degrees, wave.fundamental, "--", color="black", linewidth=1, label="fundamental")
    current.set(
        ylabel="i_a / its\nfundamental", xlabel=f"phase of {wiring.output} (degrees)", xlim=(0, 360)
    )
    current.set_xticks(range(0, 361, 60))
    current.legend(loc="lower center", bbox_to_anchor=(0.5, 0.93), ncols=2, frameon=False)
    panel.align_ylabels()


def draw_harmonics(axes: Axes, rows: Sequence[Row]) -> None:
    """`rows` are one point under different SHE sets."""
    first, conditions = rows[0], conditions_of(rows[0])
    bars = [
        (
            f"SHE {describe_she(row.she_orders)}"[:30] if row.she_orders else "optimal",
            row.pattern,
            colour,
        )
        for row, colour in zip(rows, COLOURS, strict=False)
    ]
    if baseline := baseline_pattern(conditions, first.m):
        bars.insert(0, (baseline_name(conditions.converter), baseline, GREY))
    orders = orders_to_show(
        conditions.converter, [pattern for _, pattern, _ in bars], [row.she_orders for row in rows]
    )
    width = 0.84 / len(bars)
    for index, (name, pattern, colour) in enumerate(bars):
        axes.bar(
            np.arange(len(orders)) + (index - (len(bars) - 1) / 2) * width,
            100 * pattern.current_spectrum(orders),
            width,
            color=colour,
            hatch=HATCHES[max(index - 1, 0)],
            edgecolor="white",
            linewidth=0,
            label=f"{name}, THD {100 * pattern.thd:.{thd_digits(conditions.converter)}f} %",
        )
    every = -(-len(orders) // _LABELLED_ORDERS)
    axes.set_xticks(range(0, len(orders), every), [*map(str, orders[::every])])
    axes.grid(axis="x", visible=False)
    axes.margins(y=0.08 * len(bars))
    axes.set(xlabel="harmonic order", ylabel="phase current (% of the fundamental)")
    axes.set_title(
        f"Harmonics: N = {first.pulse_number}, α = {first.alpha:g}, m = {_describe_m(first)}"
    )
    axes.legend(loc="upper left")
