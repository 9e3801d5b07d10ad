"""The rules for a config with `drive`, and the drive and gears that it gives."""

import math
from collections.abc import Iterator, Set

from pwmopt.config.axis import format_number
from pwmopt.config.rules.load import load_kind, varying_axes
from pwmopt.config.schema import COUNT_KEYS, DURATION_KEYS, ConfigFile
from pwmopt.config.tolerance_keys import GEAR
from pwmopt.model.axis import FREQUENCY
from pwmopt.model.criteria import Criteria
from pwmopt.model.drive import (
    DEFAULT_CARRIER_BELOW,
    PULSE_MARGIN,
    Drive,
    choose_gears,
    has_modulator,
)
from pwmopt.model.modulator_carrier import worst_continuous_frequency
from pwmopt.parsing.diagnostics import Diagnostic
from pwmopt.parsing.quantities import Duration, describe_quantity, magnitude_warnings

_ONE_LOAD_MESSAGE = "a drive has one load, since each gear is one series along m; give one value"
# The switching limit over the frequency that the loss limit allows continuous PWM. Clamping can use
# a ratio of 2, and the gears gain nothing from more.
_MAX_USEFUL_LIMIT = 2.5


def _seconds(keys: ConfigFile, name: str) -> float:
    """A duration in seconds. A fraction of the period, as the default is, applies at full speed."""
    assert keys.drive
    duration: Duration = getattr(keys, name)
    return duration.value / (1 if duration.is_time else keys.drive.max_frequency)


def read_drive(keys: ConfigFile) -> Drive | None:
    if not keys.drive:
        return None
    dead_time = _seconds(keys, "dead_time")
    min_pulse = float(f"{_seconds(keys, 'min_pulse') + dead_time:.15g}")
    carrier_below = keys.drive.carrier_below
    return Drive(
        **dict(keys.drive) | {"carrier_below": carrier_below or DEFAULT_CARRIER_BELOW},
        min_pulse=min_pulse,
        dead_time=dead_time,
        converter=keys.converter,
        carrier_below_is_set=carrier_below is not None,
    )


def pulse_numbers(keys: ConfigFile) -> tuple[int, ...]:
    """The given pulse numbers, or else that of the followed pattern, or the drive's gears."""
    given = keys.pulse_number or tuple(3 * pulses for pulses in keys.P or ())
    given = given or tuple(map(keys.converter.pulse_number, keys.angles or ()))
    if keys.follow and not given:
        return (keys.converter.pulse_number(len(keys.follow.angles)),)
    if given or not (drive := read_drive(keys)):
        return given
    return choose_gears(drive, keys.family == "sector")


def canonical_drive_lines(keys: ConfigFile) -> dict[str, str]:
    """The lines of the canonical text that a drive adds or changes."""
    if not keys.drive:
        return {}
    given = ((name, value) for name, value in keys.drive if value is not None)
    members = ", ".join(f"{name}: {format_number(value)}" for name, value in given)
    lines = {"drive": f"{{{members}}}"}
    lines["min_pulse"] = f"{format_number(_seconds(keys, 'min_pulse'))} s"
    if not keys.tau.is_time:
        lines["tau"] = f"{format_number(keys.tau.value)} T"
    return lines


def _time_errors(keys: ConfigFile, given: Set[str]) -> Iterator[Diagnostic]:
    for name in given & set(DURATION_KEYS):
        value, is_time, is_bare = getattr(keys, name)
        # tau only keeps instants apart for the solver, so it may be a fraction with the unit T.
        if value and not is_time and (is_bare or name != "tau"):
            yield Diagnostic(
                (name,),
                "must be a time in a drive, because the fundamental period changes with the speed;"
                f" add a unit, like {describe_quantity(value, 's') if is_bare else '2 us'}",
            )


def drive_errors(keys: ConfigFile, given: Set[str]) -> Iterator[Diagnostic]:
    """`given` names the keys of the file that could be read, in lower case."""
    yield from (time_errors := list(_time_errors(keys, given)))
    if "frequency" in given:
        yield Diagnostic(
            ("frequency",),
            "is not used in a drive, where each gear is solved at its own top speed; remove this"
            " key",
        )
    for name in varying_axes(keys).keys() - {"frequency", "voltage_angle"}:
        yield Diagnostic((name,) if name == "alpha" else ("load", name), _ONE_LOAD_MESSAGE)
    if len(set(map(keys.converter.characteristic_orders, keys.she))) > 1:
        yield Diagnostic(
            ("she",), "a drive has one set of eliminated harmonics; give one set, like [5, 7]"
        )
    if not (drive := read_drive(keys)):
        return
    limit = drive.max_switching_frequency
    if drive.max_frequency > limit:
        yield Diagnostic(
            ("drive", "max_frequency"),
            f"{drive.max_frequency:g} Hz is above max_switching_frequency ({limit:g} Hz), so even"
            " six-step would switch too often; check the units",
        )
    if not time_errors and 2 * drive.max_leg_frequency * drive.min_pulse * PULSE_MARGIN >= 1:
        yield Diagnostic(
            ("min_pulse",),
            f"{describe_quantity(drive.min_pulse, 's')}, including the dead time, is too long for"
            f" switching at {limit:g} Hz, where the mean pulse width is"
            f" {describe_quantity(0.5 / drive.max_leg_frequency, 's')}; shorten min_pulse, or"
            " lower max_switching_frequency",
        )


def drive_warnings(keys: ConfigFile) -> Iterator[Diagnostic]:
    if not (drive := read_drive(keys)):
        return
    for name in ("max_switching_frequency", "max_frequency"):
        yield from (
            Diagnostic(("drive", name), each)
            for each in magnitude_warnings("Hz", vars(drive)[name])
        )
    if "min_pulse" not in keys.model_fields_set:
        time = describe_quantity(_seconds(keys, "min_pulse"), "s")
        yield Diagnostic(
            ("drive",),
            f"has no min_pulse, so {time} is used; set min_pulse to the minimum pulse width of"
            " your switches",
        )
    spans_gear = bool(keys.tolerances and keys.tolerances.frequency == GEAR)
    limits_current = bool(keys.limits and (keys.limits.current or keys.limits.tdd))
    if (kind := load_kind(keys)).own_axis == FREQUENCY and not (spans_gear and limits_current):
        yield Diagnostic(
            ("load",),
            f"each gear is solved for the {kind.title} only at the gear's top speed; at other"
            " speeds a harmonic may excite a resonance",
        )
    gears, limit = pulse_numbers(keys), drive.max_switching_frequency
    path = (next(name for name in (*COUNT_KEYS, "drive") if getattr(keys, name)),)
    if (top_speed := drive.top_speed(gears[0])) < drive.max_frequency:
        converter = keys.converter
        max_pulse_number = converter.pulse_number(
            int(drive.max_leg_frequency / drive.max_frequency - converter.edges_at_zero) // 2
        )
        if max_pulse_number > 1:
            suggestion = (
                f"add a gear with at most {max_pulse_number} pulses, or the modulator runs without"
                " a table at higher speeds"
            )
        else:
            suggestion = "use only six-step at higher speeds"
        problem = f"the lowest gear, N = {gears[0]}, ends at {top_speed:g} Hz, below max_frequency"
        yield Diagnostic(path, f"{problem}; {suggestion}")
    switching_frequency = drive.switching_frequency(gears[-1], drive.max_frequency)
    if switching_frequency < drive.carrier_below * limit:
        yield Diagnostic(
            path,
            f"the top gear, N = {gears[-1]}, switches at no more than {switching_frequency:g} Hz,"
            f" so it may have more ripple than carrier PWM at {limit:g} Hz; add a higher pulse"
            " number, or lower max_switching_frequency",
        )


def loss_limit_warnings(drive: Drive | None, criteria: Criteria) -> Iterator[Diagnostic]:
    """These need the devices, which may come from files."""
    if not (drive and criteria.limits.switching_loss and has_modulator(drive.converter)):
        return
    continuous = worst_continuous_frequency(drive.converter, criteria)
    hertz = describe_quantity(float(f"{continuous:.3g}"), "Hz")
    if drive.max_switching_frequency > _MAX_USEFUL_LIMIT * continuous:
        yield Diagnostic(
            ("drive", "max_switching_frequency"),
            f"continuous PWM reaches the loss limit at {hertz}, so the gears have too many edges"
            " for that limit, which increases the ripple; lower max_switching_frequency to about"
            " twice that frequency",
        )
    # Six-step has one rise and one fall through all levels in a turn, at worst at the peak current.
    if drive.max_frequency * math.pi / 2 > continuous:
        yield Diagnostic(
            ("limits", "switching_loss"),
            f"continuous PWM reaches this limit at {hertz}, so even six-step may exceed the limit"
            " at max_frequency; check the units",
        )
