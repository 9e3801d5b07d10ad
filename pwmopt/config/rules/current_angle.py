"""The rules for `current_angle`, and its value along a table's first axis."""

from collections.abc import Iterator, Set

import numpy as np

from pwmopt.arrays import Floats, round_digits
from pwmopt.config.axis import format_axis, format_number
from pwmopt.config.rules.load import load_kind, varying_axes
from pwmopt.config.schema import ConfigFile
from pwmopt.model.loads.machine import MachineLoad
from pwmopt.parsing.diagnostics import Diagnostic

_MEANING = "the angle in degrees by which the current lags the voltage, like current_angle: 30"


def sweeps_current_angle(keys: ConfigFile) -> bool:
    """Whether it is the table's first axis. A machine's axis stays its voltage angle."""
    several = bool(keys.current_angle and keys.current_angle.count > 1)
    return several and load_kind(keys) is not MachineLoad


def _follows_from_load(keys: ConfigFile) -> bool:
    """Only a passive load has an angle of its own. A drive's R and L have a voltage behind them."""
    resistance = keys.load.R if keys.load else keys.alpha
    return bool(resistance and resistance.low > 0 and not keys.drive)


def _machine_errors(keys: ConfigFile) -> Iterator[Diagnostic]:
    assert keys.load and keys.load.voltage_angle and keys.current_angle
    voltage, current = keys.load.voltage_angle.as_written(), keys.current_angle.as_written()
    if len(current) == 1:
        return
    if len(current) != len(voltage):
        yield Diagnostic(
            ("current_angle",),
            f"has {len(current)} values, and voltage_angle has {len(voltage)}; a machine takes one"
            " value, or one for each voltage_angle, in the same order",
        )
    elif len(np.unique(voltage)) < len(voltage):
        yield Diagnostic(
            ("load", "voltage_angle"),
            "repeats a value; each voltage_angle can have only one current_angle",
        )


def current_angle_errors(keys: ConfigFile, given: Set[str]) -> Iterator[Diagnostic]:
    """`given` names all keys of the file, in lower case."""
    has_torque = bool(keys.load and keys.load.pole_pairs)
    if "current_angle" not in given:
        if has_torque or ("devices" in given and not _follows_from_load(keys)):
            reason = "the torque ripple depends" if has_torque else "the losses depend"
            yield Diagnostic(("current_angle",), f"missing, and {reason} on it; add {_MEANING}")
    elif keys.current_angle and load_kind(keys) is MachineLoad:
        yield from _machine_errors(keys)
    elif sweeps_current_angle(keys) and (varying := varying_axes(keys)):
        yield Diagnostic(
            ("current_angle",),
            f"a list of current angles is the table's first axis, so {' and '.join(varying)} must"
            " have one value; or give one current_angle",
        )


def current_angle_warnings(keys: ConfigFile) -> Iterator[Diagnostic]:
    if not (axis := keys.current_angle):
        if keys.devices:
            message = "is not given, so the phase angle of the RL load is used, with no back EMF"
            yield Diagnostic(("current_angle",), message)
    elif axis.warning:
        yield Diagnostic(("current_angle",), axis.warning)
    elif axis.low > 0 and axis.high <= 1:
        yield Diagnostic(
            ("current_angle",),
            f"is read as {axis.high:g} degrees; a power factor of {axis.high:g} would be"
            f" {np.degrees(np.arccos(axis.high)):.3g} degrees",
        )


def current_angles(keys: ConfigFile, load_values: Floats) -> Floats:
    """The degrees for each of the ascending `load_values`, or all of them if they are swept.

    They are NaN if the config has no use for them.
    """
    if not keys.current_angle:
        if keys.devices:
            return round_digits(np.degrees(np.arctan2(2 * np.pi, load_values)), 12)
        return np.full(len(load_values), np.nan)
    if sweeps_current_angle(keys):
        return keys.current_angle.values()
    if keys.current_angle.count == 1:
        return np.full(len(load_values), keys.current_angle.low)
    assert keys.load and keys.load.voltage_angle
    return keys.current_angle.as_written()[np.argsort(keys.load.voltage_angle.as_written())]


def canonical_current_angle_lines(keys: ConfigFile, angles: Floats) -> dict[str, str]:
    if not keys.current_angle:
        return {}
    if keys.current_angle.count == 1 or sweeps_current_angle(keys):
        return {"current_angle": format_axis(keys.current_angle.values())}
    return {"current_angle": f"[{', '.join(map(format_number, angles))}]"}
