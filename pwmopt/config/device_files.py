"""Reading a switch and its diode from PLECS thermal descriptions."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from pwmopt.config.document import normalise_key
from pwmopt.errors import InputError
from pwmopt.model.devices import Curve, Device
from pwmopt.parsing.diagnostics import quoted
from pwmopt.parsing.plecs.description import (
    CURRENT,
    TEMPERATURE,
    VOLTAGE,
    Description,
    Loss,
    Variable,
    read_description,
)
from pwmopt.parsing.plecs.operating_point import (
    OperatingPoint,
    Quadrant,
    highest_temperature,
)

_SWITCH_KIND = re.compile(r"(IGBT|MOSFET|IGCT|GTO)( with Diode)?", re.I)
_NO_LOSS = Curve.line(0.0, 0.0)
# A diode's turn-on energy under this share of the switch's energies is not worth a warning.
_NEGLIGIBLE_SHARE = 0.01


def _is_diode(file: Description) -> bool:
    return file.kind.lower() == "diode"


def _holds_diode(file: Description) -> bool:
    return file.kind.lower().endswith("diode")


def _read_files(switch: Path, diode: Path | None) -> list[Description]:
    """The switch's file, and then the diode's if that is another one."""
    paths = [switch] if diode in (None, switch) else [switch, diode]
    files = [read_description(path) for path in paths if path]
    for file in files:
        if not (_is_diode(file) or _SWITCH_KIND.fullmatch(file.kind)):
            raise InputError(
                f"{file.path}: the class {quoted(file.kind)} is not understood;"
                " the file must describe an IGBT, a MOSFET, an IGCT, a GTO or a diode"
            )
    if _is_diode(files[0]):
        raise InputError(f"{switch}: this describes a diode, but is given as the switch")
    if not _holds_diode(files[-1]):
        raise InputError(
            f"{files[-1].path}: this {files[-1].kind} file describes no diode;"
            " set diode to the file of the diode or the body diode"
        )
    return files


def _losses(file: Description) -> list[Loss]:
    return [loss for loss in (file.turn_on, file.turn_off, *file.conduction.values()) if loss]


def _names_in_use(file: Description) -> set[str]:
    return {name for loss in _losses(file) for name in loss.formula.names}


def _user_variables(file: Description) -> dict[str, Variable]:
    supplied = (CURRENT, VOLTAGE, TEMPERATURE)
    return {name: each for name, each in file.variables.items() if name not in supplied}


def _check_variable_names(files: Sequence[Description], given: Mapping[str, float]) -> list[str]:
    """Refuses a name that no file has, and warns of one that no formula uses."""
    known = list(dict.fromkeys(name for file in files for name in _user_variables(file)))
    in_use = {normalise_key(name) for file in files for name in _names_in_use(file)}
    paths = " and ".join(str(file.path) for file in files)
    for name in given:
        if normalise_key(name) not in map(normalise_key, known):
            choice = f"the variables are {', '.join(known)}" if known else "there are no variables"
            raise InputError(f"{paths}: {quoted(name)} is not a variable; {choice}")
    unused = [name for name in given if normalise_key(name) not in in_use]
    return [f"{paths}: no formula uses the variable {name}, so it has no effect" for name in unused]


def _with_limits(name: str, variable: Variable) -> str:
    has_limits = math.isfinite(variable.high - variable.low)
    return f"{name} ({variable.low:g} to {variable.high:g})" if has_limits else name


def _variable_values(file: Description, given: Mapping[str, float]) -> dict[str, float]:
    by_key = {normalise_key(name): value for name, value in given.items()}
    in_use = _names_in_use(file)
    needed = {name: each for name, each in _user_variables(file).items() if name in in_use}
    keys = [normalise_key(name) for name in needed]
    if twins := [key for key in by_key if keys.count(key) > 1]:
        raise InputError(f"{file.path}: two variables are called {twins[0]}; rename one of them")
    values = {name: by_key.get(normalise_key(name), x.default) for name, x in needed.items()}
    if missing := [_with_limits(name, needed[name]) for name in needed if values[name] is None]:
        raise InputError(
            f"{file.path}: there is no default for {' and '.join(missing)}; add the values under"
            " variables"
        )
    return {name: value for name, value in values.items() if value is not None}


def _default_temperature(files: Sequence[Description]) -> float:
    temperature = highest_temperature(loss for file in files for loss in _losses(file))
    if temperature is None:
        raise InputError(
            f"{files[0].path}: no default temperature can be taken from the data; set temperature"
        )
    return temperature


def _curve(point: OperatingPoint, loss: Loss | None, quadrant: Quadrant, sign: int = 1) -> Curve:
    if loss is None:
        return _NO_LOSS
    currents, values, _ = point.samples(loss, quadrant, sign)
    return Curve(currents, values) if any(values) else _NO_LOSS


def _switching_energies(switch: OperatingPoint) -> tuple[Curve, Curve]:
    file = switch.description
    losses = {"TurnOnLoss": file.turn_on, "TurnOffLoss": file.turn_off}
    curves = {name: _curve(switch, loss, Quadrant()) for name, loss in losses.items()}
    absent = [name for name, curve in curves.items() if not curve.at(switch.peak)]
    where = f"missing or zero at {switch.volts:g} V and {switch.peak:.4g} A"
    if len(absent) == len(curves):
        raise InputError(f"{file.path}: TurnOnLoss and TurnOffLoss are {where}")
    for name in absent:
        switch.warn(f"{name} is {where}")
    return curves["TurnOnLoss"], curves["TurnOffLoss"]


def _diode_quadrant(diode: OperatingPoint, loss: Loss | None) -> Quadrant | None:
    """Where a switching loss holds the diode's energy, if it does.

    A diode blocks a negative voltage. Inside a switch, both of its signs are reversed.
    """
    if loss is None:
        return None
    if not _is_diode(diode.description):
        quadrant = Quadrant(current=-1)
        return quadrant if diode.has_data(loss, quadrant, CURRENT) else None
    negative, positive = Quadrant(voltage=-1), Quadrant()
    for quadrant in (negative, positive):  # some files give the voltage without its sign
        if diode.has_data(loss, quadrant, VOLTAGE) and diode.value(loss, quadrant, diode.peak) > 0:
            return quadrant
    return negative


def _recovery(diode: OperatingPoint, switch_energy: float) -> Curve:
    file = diode.description
    quadrant = _diode_quadrant(diode, file.turn_off)
    recovery = _curve(diode, file.turn_off, quadrant) if quadrant else _NO_LOSS
    if recovery is _NO_LOSS:
        diode.warn(
            "the diode has no recovery energy, so none is counted; this is right for a Schottky"
            " diode, or if the switch's turn-on energy includes it"
        )
    if file.turn_on and (quadrant := _diode_quadrant(diode, file.turn_on)):
        joules = diode.value(file.turn_on, quadrant, diode.peak)
        if joules > _NEGLIGIBLE_SHARE * switch_energy:
            diode.warn(f"the diode's turn-on energy of {1e3 * joules:.3g} mJ is not counted")
    return recovery


def _drop(point: OperatingPoint, current: int, gate: str) -> Curve:
    """The magnitude of the drop for one sign of the current, or `_NO_LOSS` if there is none."""
    file = point.description
    own_loss = file.conduction.get(gate)
    loss = own_loss or file.conduction.get("any")
    if loss and current < 0 and not point.has_data(loss, Quadrant(current), CURRENT):
        if gate == "off" and not own_loss:
            return _NO_LOSS  # the forward drop is the switch's, and says nothing of its diode
        point.warn(
            f"{loss.name} has no data for negative currents, so the data for positive currents are"
            " used"
        )
        current = 1
    return _curve(point, loss, Quadrant(current), sign=current)


def _drops(switch: OperatingPoint, diode: OperatingPoint) -> list[Curve]:
    """Those of the switch, the diode and a MOSFET's channel in reverse, or none at all."""
    drops = [
        _drop(switch, current=1, gate="on"),
        _drop(diode, current=1 if _is_diode(diode.description) else -1, gate="off"),
    ]
    if switch.description.kind.upper().startswith("MOSFET") and _NO_LOSS not in drops:
        drops.append(_drop(switch, current=-1, gate="on"))
    if _NO_LOSS not in drops:
        return drops
    point, part = (diode, "diode") if drops.index(_NO_LOSS) == 1 else (switch, "switch")
    point.warn(f"the {part} has no voltage drop, so no conduction loss is computed")
    return []


def read_device_files(
    switch: Path,
    diode: Path | None,
    temperature: float | None,
    variables: Mapping[str, float],
    volts: float,
    peak_amperes: float,
) -> tuple[Device, list[str]]:
    """The device at a commutation voltage and a junction temperature in °C, and warnings.

    `diode` may be None if the switch's file holds its diode. The names in `variables` may be in any
    case. The curves reach twice `peak_amperes` or more. Raises InputError.
    """
    files = _read_files(switch, diode)
    warnings = _check_variable_names(files, variables)
    values = [_variable_values(file, variables) for file in files]
    if temperature is None and any(TEMPERATURE in _names_in_use(file) for file in files):
        temperature = _default_temperature(files)
        warnings.append(
            f"{switch}: no temperature is set, so the losses are computed at {temperature:g} °C,"
            " the highest temperature that all the data cover"
        )
    shared = {} if temperature is None else {TEMPERATURE: temperature}
    points = [
        OperatingPoint(file, own | shared, volts, peak_amperes)
        for file, own in zip(files, values, strict=True)
    ]
    turn_on, turn_off = _switching_energies(points[0])
    recovery = _recovery(points[-1], float(turn_on.at(peak_amperes) + turn_off.at(peak_amperes)))
    device = Device(turn_on, turn_off, recovery, *_drops(points[0], points[-1]))
    return device, [*dict.fromkeys(warnings + [each for x in points for each in x.warnings])]
