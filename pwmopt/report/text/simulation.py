"""A simulated run: its figures, as text or JSON, and its picture."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pwmopt.arrays import Floats
from pwmopt.firmware.simulate.host import Flag
from pwmopt.firmware.simulate.measure import SWITCHING_WINDOW, Run
from pwmopt.report.figures.style import COLOURS, GREY, render_image
from pwmopt.report.text.overview import columns

_DRAWN_POINTS = 1000
_DRAWN_EDGES = 60  # of a leg in the window of the drawn switching frequency: fewer would look noisy
_WARNINGS = {
    Flag.M_CLAMPED: "m was replaced by that of six-step",
    Flag.FLUX_CLAMPED: "volt-seconds were given up",
    Flag.RATE_LIMITED: "the switching limit held back edges, or the best gear",
    Flag.OVERSPEED: "the frequency was above max_frequency",
    Flag.OFF_TABLE: "no gear had a row for m at that speed",
}


class Load(NamedTuple):
    """They only scale the current: the `bus` in V and the `inductance` of a phase in H."""

    bus: float
    inductance: float


def run_record(run: Run, load: Load) -> dict[str, Any]:
    """Times are in seconds, frequencies in Hz and currents in amperes."""
    output, worst = run.output, int(np.argmax(run.ripple / run.steady))
    edges = (np.bincount(leg.ticks // run.target.period, minlength=1) for leg in output.legs)
    return {
        "duration": len(run.time) * run.period,
        "rate": 1 / run.period,
        "clock": run.target.clock,
        "shortest_pulse": run.shortest_pulse,
        "min_pulse": run.drive.min_pulse,
        "highest_switching_frequency": float(run.switching(SWITCHING_WINDOW).max()),
        "max_switching_frequency": run.drive.max_switching_frequency,
        "worst_transient": float(run.ripple[worst] / run.steady[worst]),
        "worst_transient_time": float(run.time[worst]),
        "peak_ripple_current": float(run.ripple.max() * load.bus / load.inductance),
        "most_edges": int(max(counts.max() for counts in edges)),
        "gears": np.unique(output.pulse_number).tolist(),
        "flags": {
            str(flag.name).lower(): int(np.count_nonzero(output.flags & flag)) for flag in Flag
        },
    }


def run_lines(run: Run, load: Load) -> list[str]:
    record = run_record(run, load)
    pulse = "none" if run.shortest_pulse is None else f"{1e6 * run.shortest_pulse:.4g} µs"
    window = min(SWITCHING_WINDOW, record["duration"])
    gears = [{0: "carrier", 1: "six-step"}.get(gear, str(gear)) for gear in record["gears"]]
    entries = {
        "shortest pulse": f"{pulse} (min_pulse is {1e6 * record['min_pulse']:g} µs)",
        "highest switching frequency": f"{record['highest_switching_frequency']:.0f} Hz over any"
        f" {window:g} s (the limit is {record['max_switching_frequency']:g} Hz)",
        "worst transient": f"{record['worst_transient']:.2f} times the steady ripple's peak, at"
        f" {record['worst_transient_time']:.3f} s",
        "peak ripple current": f"{record['peak_ripple_current']:.4g} A, with a bus of"
        f" {load.bus:g} V and L = {1e3 * load.inductance:g} mH",
        "most edges": f"{record['most_edges']} of a leg in one control period",
        "gears": f"{', '.join(gears)}; {record['flags']['changed']:,} changes of pattern",
    }
    counts = ((record["flags"][str(flag.name).lower()], text) for flag, text in _WARNINGS.items())
    return [
        f"{record['duration']:g} s at {record['rate']:g} control periods a second, on a"
        f" {record['clock'] / 1e6:g} MHz timer",
        *columns(list(entries.items())),
        *(f"  in {count:,} periods, {text}" for count, text in counts if count),
    ]


def _envelope(values: Floats, stride: int) -> Floats:
    return np.maximum.reduceat(values, np.arange(0, len(values), stride))


def run_image(run: Run, load: Load, image_format: str) -> bytes:
    stride, limit = -(-len(run.time) // _DRAWN_POINTS), run.drive.max_switching_frequency
    time, amperes = run.time[::stride], load.bus / load.inductance
    switching = run.switching(_DRAWN_EDGES / (2 * run.drive.leg_limit)).mean(axis=0)
    centred = run.time[(len(run.time) - len(switching)) // 2 :][: len(switching)]

    def draw(figure: Figure) -> None:
        speed, current, gear, rate = figure.subplots(4, sharex=True, height_ratios=(2, 3, 2, 2))
        speed.plot(time, run.commands.advance[::stride] / run.period, color=GREY)
        speed.set_ylabel("frequency (Hz)")
        peaks, steady = (amperes * _envelope(each, stride) for each in (run.ripple, run.steady))
        current.fill_between(time, peaks, color=COLOURS[5], linewidth=0, label="simulated")
        current.plot(time, steady, color=COLOURS[1], linewidth=0.9, label="steady state")
        current.set(ylabel="peak ripple current (A)", ylim=(0, 1.25 * max(*peaks, *steady)))
        current.legend(loc="upper center", ncols=2)
        shifts = np.r_[0, np.flatnonzero(np.diff(run.output.pulse_number)) + 1, len(run.time) - 1]
        gear.step(run.time[shifts], run.output.pulse_number[shifts], where="post", color=COLOURS[0])
        gear.set_ylabel("gear N\n(0 is the carrier)")
        gear.yaxis.get_major_locator().set_params(integer=True, nbins=4)
        rate.axhline(limit, color=GREY, linestyle="--", linewidth=0.9)
        rate.plot(centred[::stride], switching[::stride], color=COLOURS[2])
        rate.set(xlabel="time (s)", ylabel="switching (Hz)", ylim=(0, 1.2 * limit))
        rate.set_xlim(run.time[0], run.time[-1] + run.period)
        figure.align_ylabels()

    return render_image(draw, (9, 6.5), image_format)
