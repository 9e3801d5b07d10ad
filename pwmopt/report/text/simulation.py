"""The measurements of a simulated run, as text and as JSON."""

from typing import Any

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.firmware.control_rate import (
    USUAL_COMPARE_VALUES,
    describe_control_rates,
    lowest_control_rate,
)
from pwmopt.firmware.simulate.host import Flag
from pwmopt.firmware.simulate.measure import Run
from pwmopt.firmware.simulate.profile import SWITCHING_WINDOW
from pwmopt.report.text.overview import align_columns
from pwmopt.report.text.simulation_losses import loss_lines, loss_record
from pwmopt.report.text.simulation_warnings import run_warnings
from pwmopt.report.text.stage import describe_gears, stage_lines, stage_record
from pwmopt.spec.circuit_values import CircuitValues

_FLAG_TEXTS = {
    Flag.M_CLAMPED: "m was replaced by the m of six-step",
    Flag.FLUX_CLAMPED: "volt-seconds that could not be applied were discarded",
    Flag.RATE_LIMITED: "the switching limit delayed edges, or excluded the best gear",
    Flag.OVERSPEED: "the frequency was above max_frequency",
    Flag.OFF_TABLE: "no gear had a row for m at that speed",
    Flag.UNBALANCED: "balancing could not bring the neutral point back",
    Flag.EDGE_LIMITED: "the edge limit moved edges, or excluded the best gear",
    Flag.LOSS_LIMITED: "the loss limit excluded a gear at that current angle",
}


def _peak_or_none(values: Floats) -> float | None:
    return float(values.max()) if len(values) else None


def _compare_values(run: Run) -> tuple[int, ...]:
    return (run.target.edge_limit,) if run.target.edge_limit else USUAL_COMPARE_VALUES


def run_record(run: Run, circuit: CircuitValues) -> dict[str, Any]:
    """Times are in seconds, frequencies in Hz and currents in amperes."""
    output, worst = run.output, int(np.argmax(run.ripple / run.steady_ripple))
    edge_counts = (np.bincount(leg.ticks // run.target.period, minlength=1) for leg in output.legs)
    # A period in which the carrier begins or ends counts for the carrier.
    in_gear = (output.pulse_number > 0) & (np.r_[1, output.pulse_number[:-1]] > 0)
    has_loss_limit = run.losses and run.losses.limit
    flags = [flag for flag in Flag if flag != Flag.LOSS_LIMITED or has_loss_limit]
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
        "lowest_control_rate": {
            str(count): lowest_control_rate(run.drive, count) for count in _compare_values(run)
        },
        "gears": np.unique(output.pulse_number).tolist(),
        "flags": {
            str(flag.name).lower(): int(np.count_nonzero(output.flags & flag)) for flag in flags
        },
        "common_mode": float(run.common_mode.max()),
        "common_mode_carrier": _peak_or_none(run.common_mode[~in_gear]),
        "common_mode_gears": _peak_or_none(run.common_mode[in_gear]),
        "stage": stage_record(run, run.on_stage) if run.on_stage else None,
        **({"losses": loss_record(run, run.losses)} if run.losses else {}),
        "warnings": run_warnings(run),
    }


def _describe_common_mode(record: dict[str, Any], bus: float) -> str:
    parts = {
        "with carrier PWM": record["common_mode_carrier"],
        "in the gears": record["common_mode_gears"],
    }
    return ", ".join(
        f"{peak:.3g} V0 ({peak * bus:.4g} V) {where}"
        for where, peak in parts.items()
        if peak is not None
    )


def _describe_switching_limit(run: Run) -> str:
    low, high = run.switching_limit.min(), run.switching_limit.max()
    return f"{high:g} Hz" if low == high else f"{low:g} to {high:g} Hz"


def _fixed_neutral_point_lines(run: Run) -> list[str]:
    """Three levels can drift, so a run that cannot show it says so."""
    if run.drive.converter.levels == 2 or (run.on_stage and run.on_stage.stage.capacitance):
        return []
    flags = "--capacitance" if run.on_stage else "--load-current and --capacitance"
    return [f"  the neutral point was held fixed; to see whether it drifts, add {flags}"]


def run_lines(run: Run, circuit: CircuitValues) -> list[str]:
    record = run_record(run, circuit)
    pulse = "none" if run.shortest_pulse is None else f"{1e6 * run.shortest_pulse:.4g} µs"
    window = min(SWITCHING_WINDOW, record["duration"])
    gears = describe_gears(record["gears"])
    entries = {
        "shortest pulse": f"{pulse} (min_pulse is {1e6 * record['min_pulse']:g} µs)",
        "highest switching frequency": f"{record['highest_switching_frequency']:.0f} Hz, averaged"
        f" over {window:g} s (the limit is {_describe_switching_limit(run)})",
        "worst transient": f"{record['worst_transient']:.2f} times the peak of the steady-state"
        f" ripple, at {record['worst_transient_time']:.3f} s",
        "peak ripple current": f"{record['peak_ripple_current']:.4g} A, with a DC link of"
        f" {circuit.bus:g} V and L = {1e3 * circuit.inductance:g} mH",
        "peak common mode": _describe_common_mode(record, circuit.bus),
        "maximum edges": f"{record['most_edges']} per leg in one control period",
        "lowest control rate": describe_control_rates(run.drive, _compare_values(run)),
        "gears": f"{gears}; {record['flags']['changed']:,} changes of pattern",
    }
    counts = (
        (record["flags"].get(str(flag.name).lower()), text) for flag, text in _FLAG_TEXTS.items()
    )
    return [
        f"{record['duration']:g} s at a control rate of {record['rate']:g} Hz, on a"
        f" {record['clock'] / 1e6:g} MHz timer",
        *align_columns(list(entries.items())),
        *(f"  in {count:,} control periods, {text}" for count, text in counts if count),
        *_fixed_neutral_point_lines(run),
        *(stage_lines(run, run.on_stage.stage, record["stage"]) if run.on_stage else ()),
        *(loss_lines(run, record["losses"]) if run.losses else ()),
    ]
