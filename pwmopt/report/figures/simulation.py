"""The figure of a simulated run: frequency, ripple, gear and switching against time.

A run on the power stage also has the distortion and the neutral point, beside those of SVPWM.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pwmopt.arrays import Floats
from pwmopt.firmware.simulate.measure import Run
from pwmopt.firmware.simulate.stage_run import StageComparison
from pwmopt.report.figures.style import COLOURS, GREY, render_image
from pwmopt.report.text.simulation import CircuitValues

_MAX_DRAWN_POINTS = 1000
# The drawn switching frequency is averaged over this many edges of a leg. Fewer would look noisy.
_EDGES_PER_WINDOW = 60
_STAGE_PANEL_INCHES = 1.5


def _envelope(values: Floats, stride: int) -> Floats:
    return np.maximum.reduceat(values, np.arange(0, len(values), stride))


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


def run_image(run: Run, circuit: CircuitValues, image_format: str) -> bytes:
    stride, limit = -(-len(run.time) // _MAX_DRAWN_POINTS), run.drive.max_switching_frequency
    time, flux_to_current = run.time[::stride], circuit.bus / circuit.inductance
    switching = run.switching_frequency(_EDGES_PER_WINDOW / (2 * run.drive.max_leg_frequency)).mean(
        axis=0
    )
    window_centres = run.time[(len(run.time) - len(switching)) // 2 :][: len(switching)]
    stage_panels = 0
    if run.on_stage:
        stage_panels = 2 if run.on_stage.stage.capacitance else 1

    def draw(figure: Figure) -> None:
        frequency_axes, current_axes, gear_axes, switching_axes, *stage_axes = figure.subplots(
            4 + stage_panels, sharex=True, height_ratios=(2, 3, 2, 2, *[2] * stage_panels)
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
        gear_axes.set_ylabel("gear N\n(0 is the carrier)")
        gear_axes.yaxis.get_major_locator().set_params(integer=True, nbins=4)
        switching_axes.plot(
            time, run.switching_limit[::stride], color=GREY, linestyle="--", linewidth=0.9
        )
        switching_axes.plot(window_centres[::stride], switching[::stride], color=COLOURS[2])
        switching_axes.set(ylabel="switching (Hz)", ylim=(0, 1.2 * limit))
        switching_axes.set_xlim(run.time[0], run.time[-1] + run.period)
        if run.on_stage:
            _draw_stage(stage_axes, run.on_stage, time, stride)
        figure.axes[-1].set_xlabel("time (s)")
        figure.align_ylabels()

    return render_image(draw, (9, 6.5 + _STAGE_PANEL_INCHES * stage_panels), image_format)
