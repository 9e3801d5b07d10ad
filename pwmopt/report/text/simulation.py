"""The measurements of a simulated run, as text and as JSON."""

from typing import Any, NamedTuple

import numpy as np

from pwmopt.firmware.simulate.host import Flag
from pwmopt.firmware.simulate.measure import SWITCHING_WINDOW, Run
from pwmopt.report.text.overview import align_columns

_FLAG_TEXTS = {
    Flag.M_CLAMPED: "m was replaced by that of six-step",
    Flag.FLUX_CLAMPED: "volt-seconds were given up",
    Flag.RATE_LIMITED: "the switching limit held back edges, or the best gear",
    Flag.OVERSPEED: "the frequency was above max_frequency",
    Flag.OFF_TABLE: "no gear had a row for m at that speed",
}


class CircuitValues(NamedTuple):
    """The `bus` in V and the `inductance` of a phase in H, which only scale the current."""

    bus: float
    inductance: float


def run_record(run: Run, circuit: CircuitValues) -> dict[str, Any]:
    """Times are in seconds, frequencies in Hz and currents in amperes."""
    output, worst = run.output, int(np.argmax(run.ripple / run.steady_ripple))
    edge_counts = (np.bincount(leg.ticks // run.target.period, minlength=1) for leg in output.legs)
    return {
        "duration": len(run.time) * run.period,
        "rate": 1 / run.period,
        "clock": run.target.clock,
        "shortest_pulse": run.shortest_pulse,
        "min_pulse": run.drive.min_pulse,
        "highest_switching_frequency": float(run.switching_frequency(SWITCHING_WINDOW).max()),
        "max_switching_frequency": run.drive.max_switching_frequency,
        "worst_transient": float(run.ripple[worst] / run.steady_ripple[worst]),
        "worst_transient_time": float(run.time[worst]),
        "peak_ripple_current": float(run.ripple.max() * circuit.bus / circuit.inductance),
        "most_edges": int(max(counts.max() for counts in edge_counts)),
        "gears": np.unique(output.pulse_number).tolist(),
        "flags": {
            str(flag.name).lower(): int(np.count_nonzero(output.flags & flag)) for flag in Flag
        },
    }


def run_lines(run: Run, circuit: CircuitValues) -> list[str]:
    record = run_record(run, circuit)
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
        f" {circuit.bus:g} V and L = {1e3 * circuit.inductance:g} mH",
        "most edges": f"{record['most_edges']} of a leg in one control period",
        "gears": f"{', '.join(gears)}; {record['flags']['changed']:,} changes of pattern",
    }
    counts = ((record["flags"][str(flag.name).lower()], text) for flag, text in _FLAG_TEXTS.items())
    return [
        f"{record['duration']:g} s at {record['rate']:g} control periods a second, on a"
        f" {record['clock'] / 1e6:g} MHz timer",
        *align_columns(list(entries.items())),
        *(f"  in {count:,} periods, {text}" for count, text in counts if count),
    ]
