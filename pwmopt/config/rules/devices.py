"""The rules for `devices`, and the devices that it gives."""

import hashlib
import json
import math
from collections.abc import Iterator, Set
from pathlib import Path

from pwmopt.config.axis import format_number
from pwmopt.config.device_keys import ENERGY_KEYS, DeviceKeys
from pwmopt.config.rules.load import find_input_file
from pwmopt.config.schema import ConfigFile
from pwmopt.errors import InputError
from pwmopt.model.devices import Curve, Device, Devices, commutation_voltage
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.parsing.quantities import describe_quantity

# An energy over the switched power is about the time that switching takes. The slowest thyristors
# need a few microseconds, so more than this many seconds is probably a missing prefix.
_MAX_SWITCHING_TIME = 1e-5
# An energy is only roughly in proportion to the voltage and the current. Beyond these multiples of
# the test's values, a straight line through one point is a poor guess.
_VOLTAGE_RANGE, _MAX_CURRENT_RATIO = (0.4, 1.5), 2


def _sections(keys: ConfigFile) -> dict[tuple[str, ...], DeviceKeys]:
    """The outer devices and any inner ones, by their paths in the config."""
    if not keys.devices:
        return {}
    sections = {("devices",): keys.devices, ("devices", "inner"): keys.devices.inner}
    return {path: section for path, section in sections.items() if section}


def device_errors(keys: ConfigFile, given: Set[str]) -> Iterator[Diagnostic]:
    """`given` names all keys of the file, in lower case."""
    if keys.limits and keys.limits.switching_loss and "devices" not in given:
        yield Diagnostic(
            ("limits", "switching_loss"),
            f"needs the switching energies; add devices: {{{DeviceKeys.example}}}",
        )
    if not (devices := keys.devices):
        return
    if not given & {"frequency", "drive"}:
        yield Diagnostic(
            ("devices",), "losses in watts need a frequency; add it, like frequency: 60 Hz"
        )
    if not keys.converter.has_split_bus:
        for name in ("topology", "inner"):
            if getattr(devices, name):
                yield Diagnostic(
                    ("devices", name), "applies only to three levels and three phases; remove it"
                )
    elif devices.topology != "t_type":
        clamp_path, clamp = [*_sections(keys).items()][-1]
        if clamp.has_drop("switch") and not clamp.has_drop("diode"):
            yield Diagnostic(
                (*clamp_path, "diode_voltage"),
                "missing; the clamp diodes of an NPC leg conduct too, so add diode_voltage or"
                " diode_resistance",
            )
    if devices.switch and keys.converter.level_steps:
        yield Diagnostic(
            ("devices", "switch"),
            "a PLECS file is read at one voltage, but level_steps gives several voltages; give the"
            " energies as numbers, which are scaled to each step",
        )


def _inline_warnings(device: DeviceKeys, volts: float, peak_amperes: float) -> Iterator[Diagnostic]:
    assert device.test_voltage and device.test_current
    if device.recovery is None:
        message = (
            "is not given, so the diodes' recovery energy is 0 J; write recovery: 0 if that is"
            " right"
        )
        yield Diagnostic(("recovery",), message)
    for name in ENERGY_KEYS:
        joules = getattr(device, name) or 0
        if joules > _MAX_SWITCHING_TIME * device.test_voltage * device.test_current:
            yield Diagnostic(
                (name,),
                f"is read as {joules:g} J, which is very large for this voltage and current;"
                " check the unit (m is milli)",
            )
    if not _VOLTAGE_RANGE[0] <= volts / device.test_voltage <= _VOLTAGE_RANGE[1]:
        yield Diagnostic(
            ("test_voltage",),
            f"is far from the {describe_quantity(volts, 'V')} that a device switches; the energies"
            " are scaled in proportion to the voltage, so they may be inaccurate",
        )
    if peak_amperes > _MAX_CURRENT_RATIO * device.test_current:
        yield Diagnostic(
            ("test_current",),
            f"is far below the peak current of {peak_amperes:.4g} A; the energies are extrapolated"
            " linearly, so they may be inaccurate",
        )


def _inline_device(device: DeviceKeys, volts: float) -> Device:
    assert device.test_voltage and device.test_current
    test_point, scale = (0.0, device.test_current), volts / device.test_voltage

    def number(name: str) -> float:
        return getattr(device, name) or 0.0

    turn_on, turn_off, recovery = (
        Curve(test_point, (scale * number(f"{name}_at_zero"), scale * number(name)))
        for name in ENERGY_KEYS
    )
    switch_drop, diode_drop = (
        Curve.line(number(f"{part}_voltage"), number(f"{part}_resistance"))
        if device.has_drop(part)
        else None
        for part in ("switch", "diode")
    )
    reverse_drop = switch_drop if device.mosfet else None
    return Device(
        turn_on, turn_off, recovery, switch_drop, diode_drop or reverse_drop, reverse_drop
    )


def _read_device(
    device: DeviceKeys, folder: Path, volts: float, peak_amperes: float
) -> tuple[Device, list[Diagnostic]]:
    """The paths of the diagnostics are relative to the section `device`."""
    if not device.switch:
        return _inline_device(device, volts), [*_inline_warnings(device, volts, peak_amperes)]
    from pwmopt.config.device_files import read_device_files  # few configs need its imports

    switch = find_input_file(device.switch, folder)
    diode = find_input_file(device.diode, folder) if device.diode else None
    try:
        read, warnings = read_device_files(
            switch, diode, device.temperature, device.variables or {}, volts, peak_amperes
        )
    except InputError as error:
        raise DiagnosticsError(Diagnostic((), str(error))) from None
    return read, [Diagnostic((), warning) for warning in warnings]


def read_devices(keys: ConfigFile, folder: Path) -> tuple[Devices | None, list[Diagnostic]]:
    """The devices, and the warnings about them. Files are looked for in the config's `folder`."""
    if not keys.devices:
        return None, []
    assert keys.bus and keys.rated_current
    volts = commutation_voltage(keys.converter, keys.bus)
    found, warnings = [], list[Diagnostic]()
    for path, section in _sections(keys).items():
        try:
            device, new = _read_device(section, folder, volts, math.sqrt(2) * keys.rated_current)
        except DiagnosticsError as error:
            raise DiagnosticsError(*(each.under(*path) for each in error.errors)) from None
        found.append(device)
        warnings += (each.under(*path) for each in new)
    if (found[0].switch_drop is None) != (found[-1].switch_drop is None):
        message = (
            "conduction data are given for only the outer or only the inner devices; give them for"
            " both"
        )
        raise DiagnosticsError(Diagnostic(("devices", "inner"), message))
    return Devices(found[0], found[-1], keys.devices.topology or "npc"), warnings


def device_paths(keys: ConfigFile, folder: Path) -> dict[str, Path]:
    """The PLECS files, each under a name for a message."""
    return {
        f"the file of {'.'.join(path)}.{name}": find_input_file(written, folder)
        for path, section in _sections(keys).items()
        for name in ("switch", "diode")
        if (written := getattr(section, name))
    }


def _canonical_value(value: object) -> str:
    """A file is named without its folder."""
    if isinstance(value, DeviceKeys):
        given = (f"{name}: {_canonical_value(x)}" for name, x in value if x not in (None, {}))
        return f"{{{', '.join(each for each in given if each != 'mosfet: false')}}}"
    if isinstance(value, dict):
        given = (f"{json.dumps(name)}: {format_number(x)}" for name, x in sorted(value.items()))
        return f"{{{', '.join(given)}}}"
    if isinstance(value, float):
        return format_number(value)
    return json.dumps(value.name if isinstance(value, Path) else value, ensure_ascii=False)


def canonical_device_lines(keys: ConfigFile, devices: Devices | None) -> dict[str, str]:
    if not keys.devices:
        return {}
    line = _canonical_value(keys.devices)
    if device_paths(keys, Path()):  # so that no checkpoint outlives a change of a file
        line += f"  # curves {hashlib.sha256(repr(devices).encode()).hexdigest()[:16]}"
    return {"devices": line}
