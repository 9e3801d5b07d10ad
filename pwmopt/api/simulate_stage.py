"""The power stage of `pwmopt simulate`, from its flags and from the table."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from pwmopt.errors import InputError
from pwmopt.firmware.simulate.host import Target
from pwmopt.firmware.simulate.stage import Stage
from pwmopt.model.drive import Drive
from pwmopt.parsing.quantities import describe_quantity
from pwmopt.spec.circuit_values import CircuitValues, axis_inductances
from pwmopt.table.gear_choice import require_drive
from pwmopt.table.reader import Table

_DEFAULT_CURRENT_ANGLE = 30.0  # degrees; a power factor of 0.87, as a loaded machine has
_DEFAULT_BUS_RIPPLE_FREQUENCY = 300.0  # Hz; a six-pulse rectifier on a grid of 50 Hz


class StageOptions(NamedTuple):
    """Each is named after its flag, and is None if that was not given. `Stage` has the units."""

    load_current: float | None = None
    current_angle: float | None = None
    dead_time: float | None = None
    capacitance: float | None = None
    leak: float | None = None
    bus_ripple: float | None = None
    bus_ripple_frequency: float | None = None
    bandwidth: float | None = None
    noise: float | None = None
    no_compensation: bool | None = None
    no_balancing: bool | None = None


def flag_name(name: str) -> str:
    """The flag for a member of `StageOptions`."""
    return f"--{name.replace('_', '-')}"


def _errors(options: StageOptions, drive: Drive, rate: float) -> Iterator[str]:
    given = {name for name, value in options._asdict().items() if value is not None}
    for name in ("capacitance", "leak", "no_balancing"):
        if name in given and drive.converter.levels == 2:
            yield (
                f"{flag_name(name)} applies to a neutral point, and a two-level converter has"
                " none; remove the flag"
            )
        if name in given and "capacitance" not in given:
            yield f"{flag_name(name)} needs a floating neutral point; add --capacitance, like 4mF"
    if "bus_ripple_frequency" in given and "bus_ripple" not in given:
        yield "--bus-ripple-frequency applies to --bus-ripple; add a ripple, like --bus-ripple 2%"
    if (options.bus_ripple_frequency or 0) >= rate / 2:
        yield f"--bus-ripple-frequency must be below half the control rate, {rate / 2:g} Hz"
    if (options.dead_time or 0) > drive.dead_time * (1 + 1e-9):
        yield (
            f"--dead-time is {describe_quantity(options.dead_time or 0, 's')}, but the table leaves"
            f" room for {describe_quantity(drive.dead_time, 's')}; raise dead_time in its config"
            " and sweep it again"
        )
    # From here on, the loop overcorrects an error in the period that it waits for its effect.
    if (options.bandwidth or 0) >= (unstable := rate / (2 * math.pi)):
        yield (
            f"with a delay of one control period, a current loop of {options.bandwidth:g} Hz is"
            f" unstable; lower --bandwidth to well below {unstable:.0f} Hz, or raise --rate"
        )


def make_stage(
    table: Table, target: Target, circuit: CircuitValues, options: StageOptions
) -> Stage | None:
    """None stands for ideal switches.

    Either there is no load current, or the table has no inductance and no flag asks for the stage.
    """
    drive, axes = require_drive(table), table.axes()
    for error in _errors(options, drive, target.clock / target.period):
        raise InputError(error)
    if not (current := options.load_current or axes.criteria.rated_current):
        for name, value in options._asdict().items():
            if value is not None:
                raise InputError(
                    f"{flag_name(name)} needs a load current; add --load-current, like 100A, or"
                    " give the config a bus and a rated_current"
                )
        return None
    if circuit.is_inductance_assumed and options._replace(current_angle=None) == StageOptions():
        return None

    ohms = axes.circuit[0]
    # As on ideal switches, an offset then fades over one turn at the carrier's highest speed.
    assumed_ohms = circuit.inductance * drive.carrier_top_speed(table.pulse_numbers)
    d_inductance, q_inductance = axis_inductances(axes.load(0), circuit.inductance)
    dead_time = drive.dead_time if options.dead_time is None else options.dead_time
    current_angle = options.current_angle
    if current_angle is None and not axes.has_current_angle:
        current_angle = _DEFAULT_CURRENT_ANGLE
    return Stage(
        bus=circuit.bus,
        resistance=ohms if ohms > 0 else assumed_ohms,
        is_resistance_assumed=not ohms > 0,
        inductance=circuit.inductance,
        d_inductance=d_inductance,
        q_inductance=q_inductance,
        load_current=current,
        current_angle=current_angle,
        dead_time=dead_time,
        capacitance=options.capacitance or 0.0,
        leak=options.leak or 0.0,
        bus_ripple=options.bus_ripple or 0.0,
        bus_ripple_frequency=options.bus_ripple_frequency or _DEFAULT_BUS_RIPPLE_FREQUENCY,
        bandwidth=options.bandwidth or 0.0,
        noise=options.noise or 0.0,
        compensation=dead_time > 0 and not options.no_compensation,
        balancing=bool(options.capacitance) and not options.no_balancing,
    )
