"""The figure of one point's waveforms."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pwmopt.model.pattern import Waveform
from pwmopt.model.she import label_fallback
from pwmopt.model.staircase import Staircase
from pwmopt.report.figures.style import COLOURS, label_conditions
from pwmopt.report.text.overview import thd_digits
from pwmopt.table.rows import Row, conditions_of, scale_of


def _draw_legs(subfigure: Any, row: Row, wave: Waveform) -> list[Axes]:
    """The legs, the line voltage and the phase voltage, and below them room for the current."""
    degrees, top_level = 360 * wave.beta, row.levels - 1
    legs, line, phase, current = subfigure.subplots(4, sharex=True, height_ratios=[3, 2, 2, 3])
    for index, levels in enumerate(wave.legs):
        legs.plot(
            degrees, levels / top_level + 1.4 * (2 - index), color=COLOURS[index], linewidth=0.9
        )
    legs.set_yticks([3.3, 1.9, 0.5], ["a", "b", "c"])
    legs.set(ylabel="leg states" if top_level == 1 else "leg levels")
    line.plot(degrees, wave.line, color=COLOURS[0], linewidth=0.9)
    line.set(ylabel="v_ab / V0", yticks=[-1, 0, 1])
    phase.plot(degrees, wave.phase, color=COLOURS[0], linewidth=0.9)
    phase.set(ylabel="v_a / V0", ylim=(-0.8, 0.8))
    phase.set_yticks([-2 / 3, 0, 2 / 3], ["−2/3", "0", "2/3"])
    return [legs, current]


def _draw_output(subfigure: Any, wave: Waveform) -> list[Axes]:
    output, current = subfigure.subplots(2, sharex=True)
    output.plot(360 * wave.beta, wave.line, color=COLOURS[0], linewidth=0.9)
    output.set(ylabel="v_out / highest level", yticks=[-1, 0, 1])
    return [output, current]


def draw_waveforms(subfigure: Any, row: Row) -> None:
    """`subfigure` is a figure or a part of one."""
    conditions = conditions_of(row)
    wiring = conditions.converter.wiring
    # Samples on both sides of every edge keep the narrowest pulse visible.
    edges = (np.add.outer(row.edges, np.add.outer(wiring.delays, [0, 0.5])) % 1).ravel()
    beta = np.sort(np.concatenate([np.linspace(0, 1, 1441), edges - 1e-9, edges + 1e-9]))
    wave, degrees = row.pattern.waveform(beta), 360 * beta
    top_axes, current = (
        _draw_legs(subfigure, row, wave) if row.phases > 1 else _draw_output(subfigure, wave)
    )
    title = f"{row.family}, {label_conditions(conditions)}, m = {scale_of(row).describe(row.m)}"
    if row.is_fallback:
        title += f"\n{label_fallback(row.she_residual)}"
    top_axes.set_title(title)
    load = conditions.load
    thd = conditions.criteria.current_thd(load, Staircase(row.beta, row.line_level))
    current.plot(
        degrees,
        wave.current,
        color=COLOURS[1],
        linewidth=1,
        label=f"phase current i_a, THD {100 * thd:.{thd_digits(conditions.converter, load)}f} %",
    )
    current.plot(degrees, wave.fundamental, "--", color="black", linewidth=1, label="fundamental")
    current.set(
        ylabel="i_a / its\nfundamental", xlabel=f"phase of {wiring.output} (degrees)", xlim=(0, 360)
    )
    current.set_xticks(range(0, 361, 60))
    current.legend(loc="lower center", bbox_to_anchor=(0.5, 0.93), ncols=2, frameon=False)
    subfigure.align_ylabels()
