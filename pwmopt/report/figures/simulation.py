"""The figure of a simulated run: frequency, ripple, gear and switching against time.

A run on the power stage also has the distortion and the neutral point, beside those of SVPWM.
A table with devices also has the switching loss, and the THD over that of DPWM at the same loss.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pwmopt.arrays import Floats
from pwmopt.firmware.simulate.losses import RunLosses
from pwmopt.firmware.simulate.measure import Run
from pwmopt.firmware.simulate.stage_run import StageComparison
from pwmopt.report.figures.style import COLOURS, GREY, render_image
from pwmopt.spec.circuit_values import CircuitValues

_MAX_DRAWN_POINTS = 1000
# The drawn switching frequency is averaged over this many edges of a leg. Fewer would look noisy.
_EDGES_PER_WINDOW = 60
# The loss needs more, since the edges differ in their cost.
_EDGES_PER_LOSS_WINDOW = 240
_EXTRA_PANEL_INCHES = 1.5
_LIMIT_STYLE: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 0.9}


def _envelope(values: Floats, stride: int) -> Floats:
    return np.maximum.reduceat(values, np.arange(0, len(values), stride))


def _window_centres(run: Run, count: int) -> Floats:
    """The times of `count` moving means."""
    return run.time[(len(run.time) - count) // 2 :][:count]


def _draw_stage(panels: list[Axes], comparison: StageComparison, time: Floats, stride: int) -> None:
    """The first panel gets the distortion, and a second one the neutral point."""
    sides = (comparison.svpwm, "SVPWM", GREY), (comparison.modulator, "modulator", COLOURS[0])
    for side, label, colour in sides:
        panels[0].plot(time, side.distortion[::stride], color=colour, linewidth=0.9, label=label)
        for axes in panels[1:]:
            low, high = (sign * _envelope(sign * side.neutral_point, stride) for sign in (-1, 1))
            axes.fill_between(time, low, high, color=colour, alpha=0.25, linewidth=0)
            axes.plot(time, side.drift[::stride], color=colour, linewidth=0.9)
            axes.set_ylabel("neutral point (V)\nand its mean")
    panels[0].set(ylabel="distortion\n(A RMS)", ylim=(0, 1.4 * panels[0].get_ylim()[1]))
    panels[0].legend(loc="upper center", ncols=2)


def _draw_losses(panels: list[Axes], run: Run, losses: RunLosses, stride: int) -> None:
    loss_axes, ratio_axes = panels
    watts = losses.mean_switching(_EDGES_PER_LOSS_WINDOW / (2 * run.drive.max_leg_frequency))
    loss_axes.plot(_window_centres(run, len(watts))[::stride], watts[::stride], color=COLOURS[1])
    if losses.limit:
        loss_axes.axhline(losses.limit, **_LIMIT_STYLE)
    loss_axes.set(
        ylabel="switching\nloss (W)", ylim=(0, 1.2 * max(watts.max(), losses.limit or 0) or 1)
    )
    short = run.beside_dpwm.short
    ratios = np.array([each.ratio for each in short], dtype=float)
    middles = run.time[[sum(each.stretch) // 2 for each in short]]
    ratio_axes.axhline(1, **_LIMIT_STYLE)
    ratio_axes.plot(middles, ratios, color=COLOURS[0], linewidth=0.9, marker=".", markersize=3)
    ratio_axes.set(
        ylabel="THD / DPWM's THD\nat the same loss", ylim=(0, 1.2 * np.nanmax([1, *ratios]))
    )


def run_image(run: Run, circuit: CircuitValues, image_format: str) -> bytes:
    stride, limit = -(-len(run.time) // _MAX_DRAWN_POINTS), run.drive.max_switching_frequency
    time, flux_to_current = run.time[::stride], circuit.bus / circuit.inductance
    switching = run.switching_frequency(_EDGES_PER_WINDOW / (2 * run.drive.max_leg_frequency)).mean(
        axis=0
    )
    window_centres = _window_centres(run, len(switching))
    stage_panels = 0
    if run.on_stage:
        stage_panels = 2 if run.on_stage.stage.capacitance else 1
    extra_panels = stage_panels + (2 if run.losses else 0)

    def draw(figure: Figure) -> None:
        frequency_axes, current_axes, gear_axes, switching_axes, *extra_axes = figure.subplots(
            4 + extra_panels, sharex=True, height_ratios=(2, 3, 2, 2, *[2] * extra_panels)
        )
        frequency_axes.plot(time, run.commands.advance[::stride] / run.period, color=GREY)
        frequency_axes.set_ylabel("frequency (Hz)")
        peaks, steady_ripple = (
            flux_to_current * _envelope(each, stride) for each in (run.ripple, run.steady_ripple)
        )
        current_axes.fill_between(time, peaks, color=COLOURS[5], linewidth=0, label="simulated")
        current_axes.plot(
            time, steady_ripple, color=COLOURS[1], linewidth=0.9, label="steady state"
        )
        current_axes.set(
            ylabel="peak ripple current (A)", ylim=(0, 1.25 * max(*peaks, *steady_ripple))
        )
        current_axes.legend(loc="upper center", ncols=2)
        gear_changes = np.r_[
            0, np.flatnonzero(np.diff(run.output.pulse_number)) + 1, len(run.time) - 1
        ]
        gear_axes.step(
            run.time[gear_changes],
            run.output.pulse_number[gear_changes],
            where="post",
            color=COLOURS[0],
        )
        gear_axes.set_ylabel("gear N\n(0 is carrier PWM)")
        gear_axes.yaxis.get_major_locator().set_params(integer=True, nbins=4)
        switching_axes.plot(time, run.switching_limit[::stride], **_LIMIT_STYLE)
        switching_axes.plot(window_centres[::stride], switching[::stride], color=COLOURS[2])
        switching_axes.set(ylabel="switching (Hz)", ylim=(0, 1.2 * limit))
        switching_axes.set_xlim(run.time[0], run.time[-1] + run.period)
        if run.on_stage:
            _draw_stage(extra_axes[:stage_panels], run.on_stage, time, stride)
        if run.losses:
            _draw_losses(extra_axes[stage_panels:], run, run.losses, stride)
        figure.axes[-1].set_xlabel("time (s)")
        figure.align_ylabels()

    return render_image(draw, (9, 6.5 + _EXTRA_PANEL_INCHES * extra_panels), image_format)
