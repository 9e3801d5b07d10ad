"""A run on the power stage beside SVPWM, as text and as JSON."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from pwmopt.arrays import Bools
from pwmopt.firmware.simulate.measure import Run
from pwmopt.firmware.simulate.profile import (
    MIN_STEADY_FREQUENCY,
    MIN_STEADY_SECONDS,
    MIN_STEADY_TURNS,
    Stretch,
)
from pwmopt.firmware.simulate.stage import Stage
from pwmopt.firmware.simulate.stage_run import MAX_ORDER, Spectrum, StageComparison, StageRun
from pwmopt.report.text.overview import align_columns

_SHOWN_ORDERS = 5, 7, 11, 13
MAX_SHOWN_STRETCHES = 6
# SVPWM acts once in a half period of its carrier. A loop rings if its bandwidth in rad/s, times
# that half period, is above this.
_RINGING_LOOP_GAIN = 1.0


def _compared_periods(run: Run) -> Bools:
    """Above m = 1 a drive would synchronise its carrier, so that range is unfair to this SVPWM."""
    is_linear = run.commands.m <= 1
    return is_linear if is_linear.any() else ~is_linear


def _whole_run_record(run: Run, stage: Stage, side: StageRun) -> dict[str, Any]:
    edges = np.mean([len(leg.ticks) for leg in side.output.legs])
    cycles = edges / (2 * run.drive.converter.top_level)
    is_floating = stage.capacitance > 0
    return {
        "distortion_current": float(np.sqrt(np.mean(side.distortion[_compared_periods(run)] ** 2))),
        "peak_current": float(side.peak_current.max()),
        "mean_switching_frequency": float(cycles / (len(run.time) * run.period)),
        "common_mode": float(side.peak_common_mode.max() / stage.bus),
        "neutral_point_peak": float(np.abs(side.neutral_point).max()) if is_floating else None,
        "neutral_point_drift": float(np.abs(side.drift).max()) if is_floating else None,
    }


def _spectrum_record(spectrum: Spectrum) -> dict[str, Any]:
    fundamental = float(spectrum.harmonics[1])
    return {
        "fundamental_current": fundamental,
        "thd": spectrum.distortion / fundamental,
        "harmonics": {
            str(order): float(spectrum.harmonics[order]) / fundamental
            for order in range(2, MAX_ORDER + 1)
        },
    }


def stretch_place(run: Run, stretch: Stretch) -> dict[str, Any]:
    """Its times, the command at its start, and the gears that run in it."""
    first, last = stretch
    return {
        "start": float(run.time[first]),
        "end": float(run.time[last - 1] + run.period),
        "frequency": float(run.commands.advance[first] / run.period),
        "m": float(run.commands.m[first]),
        "switching_limit": float(run.switching_limit[first]),
        "gears": np.unique(run.output.pulse_number[first:last]).tolist(),
    }


def _stretch_record(run: Run, stretch: Stretch, *spectra: Spectrum) -> dict[str, Any]:
    sides = zip(("modulator", "svpwm"), map(_spectrum_record, spectra), strict=True)
    return stretch_place(run, stretch) | dict(sides)


def current_angle_range(run: Run) -> tuple[float, float]:
    """The least and the most degrees by which the current lags the voltage."""
    assert run.commands.current_angle is not None
    return float(run.commands.current_angle.min()), float(run.commands.current_angle.max())


def describe_current(run: Run, rms: float) -> str:
    lowest, highest = current_angle_range(run)
    angles = f"{lowest:g}°" if lowest == highest else f"{lowest:.0f}° to {highest:.0f}°"
    return f"{rms:g} A RMS, lagging by {angles}"


def stage_record(run: Run, comparison: StageComparison) -> dict[str, Any]:
    """All is in SI units and degrees, but THD, harmonics and the common mode are fractions."""
    stage, stretches, modulator, svpwm, _ = comparison
    steady = zip(stretches, modulator.spectra, svpwm.spectra, strict=True)
    lowest, highest = current_angle_range(run)
    return {
        "values": asdict(stage) | {"current_angle": lowest if lowest == highest else None},
        "modulator": _whole_run_record(run, stage, modulator),
        "svpwm": _whole_run_record(run, stage, svpwm),
        "steady": [_stretch_record(run, *each) for each in steady],
    }


def describe_gears(gears: list[int]) -> str:
    return ", ".join({0: "carrier", 1: "six-step"}.get(gear, str(gear)) for gear in gears)


def _describe_load(run: Run, stage: Stage) -> str:
    inductance = f"L = {1e3 * stage.inductance:.4g} mH"
    if stage.d_inductance != stage.q_inductance:
        inductance = (
            f"Ld = {1e3 * stage.d_inductance:.4g} mH, Lq = {1e3 * stage.q_inductance:.4g} mH"
        )
    return (
        f"{describe_current(run, stage.load_current)}; {inductance},"
        f" R = {1e3 * stage.resistance:.4g} mΩ{' (assumed)' if stage.is_resistance_assumed else ''}"
    )


def _stage_entries(run: Run, stage: Stage) -> Iterator[tuple[str, str]]:
    yield "load", _describe_load(run, stage)
    bus = f"{stage.bus:g} V"
    if stage.bus_ripple:
        bus += f" ± {100 * stage.bus_ripple:g} % at {stage.bus_ripple_frequency:g} Hz"
    yield "DC link", bus
    dead_time = f"{1e6 * stage.dead_time:g} µs, {'' if stage.compensation else 'not '}compensated"
    yield "dead time", dead_time if stage.dead_time else "none"
    if stage.capacitance:
        leak = f" with a leak of {stage.leak:g} A" if stage.leak else ""
        balanced = "balanced" if stage.balancing else "not balanced"
        yield "neutral point", f"floats on 2 × {1e3 * stage.capacitance:g} mF{leak}, {balanced}"
    yield "current loop", f"{stage.bandwidth:g} Hz" if stage.bandwidth else "none"
    if stage.noise:
        yield "sensor noise", f"{stage.noise:g} A RMS"


def _row(name: str, record: Mapping[str, Any], describe: Callable[[Any], str]) -> list[str]:
    return [f"  {name}", describe(record["modulator"]), describe(record["svpwm"])]


def _whole_run_rows(record: Mapping[str, Any], stage: Stage) -> Iterator[list[str]]:
    def volts(value: float) -> str:
        return f"{value:.1f} V ({100 * value / stage.bus:.2f} %)"

    yield ["the whole run", "modulator", "SVPWM"]
    yield _row("distortion current", record, lambda x: f"{x['distortion_current']:.4g} A RMS")
    yield _row("peak current", record, lambda x: f"{x['peak_current']:.4g} A")
    yield _row(
        "mean switching frequency", record, lambda x: f"{x['mean_switching_frequency']:.0f} Hz"
    )
    yield _row("peak common mode", record, lambda x: f"{x['common_mode']:.3f} V0")
    if stage.capacitance:
        yield _row("neutral point, peak", record, lambda x: volts(x["neutral_point_peak"]))
        yield _row("neutral point, drift", record, lambda x: volts(x["neutral_point_drift"]))


def name_gears(gears: list[int]) -> str:
    names = describe_gears(gears)
    return f"N = {names}" if names.isdigit() else names


def stretch_heading(stretch: Mapping[str, Any]) -> tuple[str, str]:
    """The headings of the first two columns, for the result of `stretch_place`."""
    point = f"{stretch['frequency']:g} Hz, m = {stretch['m']:.4g}"
    times = f"{stretch['start']:.4g} to {stretch['end']:.4g} s"
    return f"{point}, {times}", f"modulator ({name_gears(stretch['gears'])})"


def _stretch_rows(stretch: Mapping[str, Any]) -> Iterator[list[str]]:
    def harmonics(side: Mapping[str, Any]) -> str:
        return " ".join(f"{100 * side['harmonics'][str(n)]:.2f}" for n in _SHOWN_ORDERS) + " %"

    yield [*stretch_heading(stretch), "SVPWM"]
    yield _row("fundamental current", stretch, lambda x: f"{x['fundamental_current']:.4g} A RMS")
    yield _row("THD of the current", stretch, lambda x: f"{100 * x['thd']:.2f} %")
    yield _row(f"harmonics {', '.join(map(str, _SHOWN_ORDERS))}", stretch, harmonics)


def _notes(run: Run, stage: Stage, stretch_count: int) -> Iterator[str]:
    if not stretch_count:
        yield (
            f"THD and harmonics need an operating point that is held for {MIN_STEADY_SECONDS:g} s"
            f" and {MIN_STEADY_TURNS} fundamental periods; to hold a point, give a --frequency of"
            f" {MIN_STEADY_FREQUENCY:g} Hz or more"
        )
    if (hidden := stretch_count - MAX_SHOWN_STRETCHES) > 0:
        yield f"and {hidden:,} more steady points; --json lists them all"
    if np.any(run.svpwm_limit < run.switching_limit):
        yield (
            f"SVPWM runs at up to {run.svpwm_limit.max():.0f} Hz, so that it also meets the loss"
            " limit"
        )
    if run.commands.m.max() > 1:
        left_out = (
            "" if _compared_periods(run).all() else "; the distortion current excludes that range"
        )
        yield (
            "above m = 1, SVPWM is at a disadvantage, because its carrier is not"
            f" synchronous{left_out}"
        )
    half_period = 1 / (2 * run.drive.converter.top_level * run.svpwm_limit.min())
    if stage.bandwidth > (highest := _RINGING_LOOP_GAIN / (2 * np.pi * half_period)):
        yield (
            "the current loop is too fast for SVPWM at this switching limit; for a fair"
            f" comparison, lower --bandwidth to {int(highest)} Hz"
        )


def stage_lines(run: Run, stage: Stage, record: Mapping[str, Any]) -> list[str]:
    """`record` is the result of `stage_record` for this run."""
    rows = list(_whole_run_rows(record, stage))
    for stretch in record["steady"][:MAX_SHOWN_STRETCHES]:
        rows += _stretch_rows(stretch)
    return [
        "power stage:",
        *align_columns(list(_stage_entries(run, stage))),
        "compared with SVPWM on the same power stage:",
        *align_columns(rows),
        *(f"  {note}" for note in _notes(run, stage, len(record["steady"]))),
    ]
