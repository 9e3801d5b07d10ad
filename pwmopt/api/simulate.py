"""The steps of `pwmopt simulate`. An argument that is None takes its default."""

import math
from pathlib import Path

from pwmopt.errors import InputError
from pwmopt.export.render import render_export
from pwmopt.firmware.simulate.host import Target
from pwmopt.firmware.simulate.measure import Run, simulate
from pwmopt.firmware.simulate.profile import Profile, held_point, run_up_and_reversal
from pwmopt.firmware.simulate.profile_file import read_profile
from pwmopt.firmware.simulate.stage import Stage
from pwmopt.model.drive import Drive
from pwmopt.report.text.simulation import CircuitValues
from pwmopt.spec.circuit_values import DEFAULT_BUS, load_inductance
from pwmopt.spec.default_timing import DEFAULT_CLOCK, default_control_rate
from pwmopt.spec.export import NumberType
from pwmopt.spec.settings import Axes
from pwmopt.table.reader import Table


def make_target(
    drive: Drive,
    clock: float | None,
    rate: float | None,
    number_type: NumberType | None,
    edge_limit: int | None,
) -> Target:
    """For a timer `clock` and a `rate` of control periods, both in Hz."""
    hertz = round(clock or DEFAULT_CLOCK)
    rate = rate or default_control_rate(drive)
    period = round(hertz / rate)
    if not 0 < period < hertz < 2**32:
        raise InputError(
            "--rate must be above 1 Hz, and --clock between it and 4.29 GHz; a bare number is in"
            " Hz, so add the units, like --rate 10kHz --clock 170MHz"
        )
    return Target(hertz, period, number_type, edge_limit)


def make_circuit(axes: Axes, bus: float | None, inductance: float | None) -> CircuitValues:
    """`bus` is in volts and `inductance` in henries. The defaults come from a table's `axes`."""
    return CircuitValues(
        bus or axes.criteria.bus or DEFAULT_BUS,
        inductance or load_inductance(axes, axes.load(0), axes.frequency[0]),
    )


def _checked_profile(drive: Drive, axes: Axes, path: Path) -> Profile:
    profile = read_profile(path, axes.modulation_convention, axes.voltage_angle)
    limits = profile.switching_limit
    if limits is not None and round(limits.max()) > math.ceil(drive.max_switching_frequency):
        raise InputError(
            f"{path}: a switching_limit of {limits.max():g} Hz is above the table's"
            f" max_switching_frequency of {drive.max_switching_frequency:g} Hz; lower it"
        )
    return profile


def make_profile(
    drive: Drive,
    axes: Axes,
    path: Path | None,
    frequency: float | None = None,
    m: float | None = None,
) -> Profile:
    """The profile in the file `path`, or a held `frequency` (Hz), or a run-up and a reversal."""
    if path and (frequency is not None or m is not None):
        raise InputError("--profile gives the frequency and m; remove it, or --frequency and --m")
    if path:
        return _checked_profile(drive, axes, path)
    if frequency is not None:
        return held_point(drive, float(axes.m[-1]), axes.voltage_angle, frequency, m)
    if m is not None:
        raise InputError("--m applies to --frequency; add that, like --frequency 50Hz")
    return run_up_and_reversal(drive, float(axes.m[-1]), axes.voltage_angle)


def simulate_drive(
    table: Table, target: Target, profile: Profile, stage: Stage | None = None
) -> Run:
    """Runs the same header that `pwmopt export` would write, after the same checks."""
    return simulate(table, target, profile, stage, lambda spec: render_export(table, spec)[0])
