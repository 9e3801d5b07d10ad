"""The steps of `pwmopt simulate`. An argument that is None takes its default."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pwmopt.errors import InputError
from pwmopt.export.render import render_export
from pwmopt.firmware.simulate.current_angle import through_table_angles
from pwmopt.firmware.simulate.host import Target
from pwmopt.firmware.simulate.measure import Run, simulate
from pwmopt.firmware.simulate.profile import Profile, held_point, run_up_and_reversal
from pwmopt.firmware.simulate.profile_file import read_profile
from pwmopt.firmware.simulate.stage import Stage
from pwmopt.model.drive import Drive
from pwmopt.spec.circuit_values import CircuitValues, table_circuit
from pwmopt.spec.default_timing import DEFAULT_CLOCK, default_control_rate
from pwmopt.spec.export import NumberType
from pwmopt.spec.settings import Axes
from pwmopt.table.reader import Table


class HeldPoint(NamedTuple):
    """The `frequency` in Hz, m in the line convention, and the `voltage_angle` in degrees."""

    frequency: float | None = None
    m: float | None = None
    voltage_angle: float | None = None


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
            "--rate must be above 1 Hz, and --clock must be between --rate and 4.29 GHz; a bare"
            " number is in Hz, so add the units, like --rate 10kHz --clock 170MHz"
        )
    return Target(hertz, period, number_type, edge_limit)


def make_circuit(axes: Axes, bus: float | None, inductance: float | None) -> CircuitValues:
    """`bus` is in volts and `inductance` in henries. The defaults come from a table's `axes`."""
    default = table_circuit(axes)
    is_assumed = default.is_inductance_assumed and not inductance
    return CircuitValues(bus or default.bus, inductance or default.inductance, is_assumed)


def _checked_profile(drive: Drive, axes: Axes, path: Path) -> Profile:
    profile = read_profile(
        path, axes.modulation_convention, axes.voltage_angle, axes.has_current_angle
    )
    limits = profile.switching_limit
    if limits is not None and round(limits.max()) > math.ceil(drive.max_switching_frequency):
        raise InputError(
            f"{path}: a switching_limit of {limits.max():g} Hz is above the table's"
            f" max_switching_frequency of {drive.max_switching_frequency:g} Hz; lower it"
        )
    return profile


def _without_voltage_angle(profile: Profile) -> Profile:
    """The run then takes the one that goes with the current's angle."""
    return profile._replace(voltage_angle=np.full(len(profile.time), np.nan))


def _held_point(drive: Drive, axes: Axes, frequency: float, point: HeldPoint) -> Profile:
    angles = axes.voltage_angle if point.voltage_angle is None else np.array([point.voltage_angle])
    if point.voltage_angle is not None and np.isnan(axes.voltage_angle[0]):
        raise InputError(
            "--voltage-angle applies to a machine, and this table has another load; remove the flag"
        )
    profile = held_point(drive, float(axes.m[-1]), angles, frequency, point.m)
    is_open = axes.has_current_angle and point.voltage_angle is None
    return _without_voltage_angle(profile) if is_open else profile


def _commanded_profile(drive: Drive, axes: Axes, path: Path | None, point: HeldPoint) -> Profile:
    if path and (point.frequency is not None or point.m is not None):
        raise InputError(
            "--profile gives the frequency and m; remove either --profile, or --frequency and --m"
        )
    if point.frequency is not None:
        return _held_point(drive, axes, point.frequency, point)
    if path and point.voltage_angle is not None:
        raise InputError("with --profile, give a column voltage_angle in place of --voltage-angle")
    for flag, value in (("--m", point.m), ("--voltage-angle", point.voltage_angle)):
        if value is not None:
            raise InputError(
                f"{flag} applies to --frequency; add a frequency, like --frequency 50Hz"
            )
    if path:
        return _checked_profile(drive, axes, path)
    run_up = run_up_and_reversal(drive, float(axes.m[-1]), axes.voltage_angle)
    return through_table_angles(run_up, axes) if axes.has_current_angle else run_up


def make_profile(
    drive: Drive, axes: Axes, path: Path | None, point: HeldPoint, current_angle: float | None
) -> Profile:
    """The profile in the file `path`, or a held `point`, or a run-up and a reversal.

    The current lags the voltage by `current_angle` degrees throughout.
    """
    profile = _commanded_profile(drive, axes, path, point)
    if current_angle is None:
        return profile
    if path and profile.current_angle is not None:
        raise InputError(
            f"{path} has a column current_angle; remove either that column or --current-angle"
        )
    if not path and point.frequency is None and np.ptp(axes.current_angle) > 0:
        profile = _without_voltage_angle(profile)
    return profile._replace(current_angle=np.full(len(profile.time), current_angle))


def simulate_drive(
    table: Table,
    target: Target,
    profile: Profile,
    stage: Stage | None = None,
    circuit: CircuitValues | None = None,
) -> Run:
    """Runs the same header that `pwmopt export` would write, after the same checks."""
    circuit = circuit or table_circuit(table.axes())
    return simulate(
        table, target, profile, stage, circuit, lambda spec: render_export(table, spec)[0]
    )
