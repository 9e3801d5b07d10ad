"""The rules for `tolerances`, `grid_harmonics` and `grid_voltage`, and what they give."""

import hashlib
import json
import math
from collections.abc import Iterator, Set
from dataclasses import replace
from pathlib import Path

import numpy as np

from pwmopt.config.axis import Axis, format_number
from pwmopt.config.rules.devices import read_devices
from pwmopt.config.rules.load import (
    find_input_file,
    given_load_values,
    load_kind,
    read_measured_load,
)
from pwmopt.config.schema import LOAD_KEYS, ConfigFile
from pwmopt.config.tolerance_keys import GEAR
from pwmopt.model.devices import Devices
from pwmopt.model.limits import IEEE_519_MAX_VOLTS
from pwmopt.model.loads.lcl import LCLLoad
from pwmopt.model.loads.measured import MeasuredLoad
from pwmopt.model.loads.rl import RLLoad
from pwmopt.model.tolerances import (
    EXACT,
    GRID_SIDE_INDUCTANCES,
    NO_TOLERANCES,
    GridStrength,
    Measurement,
    Span,
    Tolerances,
    base_inductance,
)
from pwmopt.parsing.diagnostics import Diagnostic
from pwmopt.parsing.quantities import describe_quantity

_UNITS = RLLoad.units | LCLLoad.units | {"frequency": "Hz", "bus": "V"}
_ROUNDING = 1e-12  # relative; an end that is written as the nominal value may differ by this
# No part is made to a tolerance of 50 %, but 0.5 % is usual for a frequency.
_SUSPICIOUS_SHARE = 0.5
# A grid converter's fundamental is within this factor of the grid's voltage, and √3 is not.
_MAX_GRID_MISMATCH = 1.3
_ENERGY_SAMPLES = 200  # currents at which the energies at two voltages are compared


def _spans(keys: ConfigFile) -> dict[str, Span]:
    return {name: x for name, x in keys.tolerances or () if isinstance(x, Span)}


def _nominal_range(keys: ConfigFile, name: str) -> tuple[float, float]:
    """The lowest and the highest value that the config gives this key. 0 if it gives none."""
    value = (given_load_values(keys) | {"frequency": keys.frequency, "bus": keys.bus}).get(name)
    if isinstance(value, Axis):
        return value.low, value.high
    return (value, value) if isinstance(value, float) else (0.0, 0.0)


def _span_error(keys: ConfigFile, given: Set[str], name: str, span: Span) -> str:
    kind, (low, high) = load_kind(keys), _nominal_range(keys, name)
    if name not in ("frequency", "bus"):
        if not keys.load:
            return "needs the component values of the load; give load, like {R: 1 ohm, L: 3 mH}"
        if name not in LOAD_KEYS[kind]:
            valid = [*LOAD_KEYS[kind]] if kind in (RLLoad, LCLLoad) else []
            valid += ["admittance"] if kind is MeasuredLoad else []
            listed = ", ".join([*valid, "frequency"])
            return f"does not belong to this {kind.title}; use {listed} or bus"
    elif name == "frequency" and "drive" in given:
        return (
            "" if span.is_relative else f"each gear has its own speed; give a percentage, or {GEAR}"
        )
    elif not high:
        return "" if name in given else f"needs the nominal value; add {name}"
    if span.is_relative:
        return (
            ""
            if high or span == EXACT
            else "the nominal value is 0, so give the two ends of the range"
        )
    if low < high:
        return f"{name} has several values, so its tolerance must be a percentage, like 5%"
    if not span.low * (1 - _ROUNDING) <= low <= span.high * (1 + _ROUNDING):
        start, end, nominal = (describe_quantity(x, _UNITS[name]) for x in (*span[:2], low))
        return f"{start} to {end} does not include the nominal {nominal}; check the units"
    return ""


def _grid_strength(keys: ConfigFile) -> GridStrength | None:
    """None unless all of its keys are valid."""
    ratios = keys.tolerances and keys.tolerances.short_circuit_ratio
    nominal = keys.limits and keys.limits.short_circuit_ratio
    if not (ratios and nominal and keys.grid_voltage and keys.rated_current and keys.frequency):
        return None
    rating = keys.grid_voltage, keys.rated_current, keys.frequency.low, keys.phases
    return GridStrength(*ratios, nominal, base_inductance(*rating))


def _grid_inductance_error(keys: ConfigFile, strength: GridStrength) -> str:
    (name,) = given_load_values(keys).keys() & GRID_SIDE_INDUCTANCES
    if not strength.weakest <= strength.nominal <= strength.strongest:
        return f"does not include the nominal {strength.nominal:g} of limits.short_circuit_ratio"
    if not _spans(keys).get(name, EXACT).is_relative:
        return (
            f"the two ends of {name} already include the grid; remove this key, or give the"
            f" tolerance of {name} as a percentage"
        )
    if _nominal_range(keys, name)[0] < (grid := strength.inductances[1]):
        henries = describe_quantity(float(f"{grid:.4g}"), "H")
        return (
            f"{name} must include the grid's inductance, which is {henries} at a short-circuit"
            f" ratio of {strength.nominal:g}"
        )
    return ""


def _grid_strength_error(keys: ConfigFile, given: Set[str]) -> str:
    if not keys.load or load_kind(keys) not in (RLLoad, LCLLoad):
        return (
            "needs an LCL filter or an RL load, because the grid's inductance is part of L2 or L;"
            " give such a load"
        )
    if "drive" in given:
        return "does not apply to a drive, which feeds no grid; remove this key"
    if missing := [name for name in ("grid_voltage", "rated_current") if name not in given]:
        return (
            "the grid's inductance follows from its RMS line voltage and the rated current;"
            f" add {' and '.join(missing)}"
        )
    for name in ("frequency", "L"):
        if np.ptp(_nominal_range(keys, name)):
            return f"needs one value of {name}; make a separate table for each value"
    if strength := _grid_strength(keys):
        return _grid_inductance_error(keys, strength)
    if keys.limits.short_circuit_ratio if keys.limits else "limits" in given:
        return ""  # another key has failed, and has its own error
    return (
        "needs the nominal short-circuit ratio, for which the load's inductance is given; add it"
        " under limits, like short_circuit_ratio: 15"
    )


def tolerance_errors(keys: ConfigFile, given: Set[str]) -> Iterator[Diagnostic]:
    """`given` names all keys of the file, in lower case."""
    kind, problems = load_kind(keys), dict[str, str]()
    if keys.grid_harmonics and kind not in (RLLoad, LCLLoad):
        yield Diagnostic(
            ("grid_harmonics",),
            f"the harmonic current that the grid causes cannot be computed for a {kind.title};"
            " give an LCL filter or an RL load",
        )
    if tolerances := keys.tolerances:
        problems = {name: _span_error(keys, given, name, x) for name, x in _spans(keys).items()}
        if tolerances.frequency == GEAR and "drive" not in given:
            problems["frequency"] = (
                "only a drive has gears; give a percentage, like 2%, or the two ends of the range"
            )
        if tolerances.short_circuit_ratio:
            problems["short_circuit_ratio"] = _grid_strength_error(keys, given)
        if tolerances.admittance and kind not in (LCLLoad, MeasuredLoad):
            problems["admittance"] = (
                "the nominal load must be a measured admittance or an LCL filter"
            )
    yield from (Diagnostic(("tolerances", name), text) for name, text in problems.items() if text)


def _grid_voltage_warnings(keys: ConfigFile, volts: float) -> Iterator[str]:
    if not (keys.grid_harmonics or (keys.tolerances and keys.tolerances.short_circuit_ratio)):
        yield "has no effect without grid_harmonics or a range of short-circuit ratios"
    if keys.limits and isinstance(keys.limits.current, str) and volts > IEEE_519_MAX_VOLTS:
        yield (
            "is above 69 kV, where IEEE 519 has lower limits than the preset; list the limit of"
            " each harmonic"
        )
    # One m tells little, and `score` reads its keys at an arbitrary one.
    if keys.bus and (m := keys.modulation_index) and m.count > 1:
        per_m = keys.bus * keys.converter.scale(keys.modulation_convention).m_per_unit / 2**0.5
        if not per_m * m.low / _MAX_GRID_MISMATCH <= volts <= per_m * m.high * _MAX_GRID_MISMATCH:
            yield (
                f"is far from the converter's {per_m * m.low:.4g} to {per_m * m.high:.4g} V; give"
                " the RMS line voltage, on the converter's side of any transformer"
            )


def tolerance_warnings(keys: ConfigFile) -> Iterator[Diagnostic]:
    limits = keys.limits
    limits_current = bool(limits and (limits.current or limits.tdd))
    no_effect = "has no effect without a limit on the current; add limits, like {current: ieee519}"
    if keys.grid_voltage:
        texts = _grid_voltage_warnings(keys, keys.grid_voltage)
        yield from (Diagnostic(("grid_voltage",), text) for text in texts)
    if keys.grid_harmonics and not limits_current:
        yield Diagnostic(("grid_harmonics",), no_effect)
    if not (tolerances := keys.tolerances):
        return
    limits_loss = bool(limits and limits.switching_loss)
    for name, value in tolerances:
        has_effect = limits_current or name == "frequency" or (name == "bus" and limits_loss)
        if value and not has_effect:
            yield Diagnostic(("tolerances", name), no_effect)
    for name, (low, high, is_relative) in _spans(keys).items():
        if is_relative and _UNITS[name] != "ohm" and min(1 - low, high - 1) >= _SUSPICIOUS_SHARE:
            yield Diagnostic(
                ("tolerances", name), f"is read as {100 * (1 - low):g} % in both directions"
            )


def _relative(keys: ConfigFile, name: str) -> Span:
    span = _spans(keys).get(name, EXACT)
    nominal = 1.0 if span.is_relative else _nominal_range(keys, name)[0]
    return Span(min(span.low / nominal, 1.0), max(span.high / nominal, 1.0))


def _energy_ratio(keys: ConfigFile, folder: Path, devices: Devices, bus_ratio: float) -> float:
    """The energies of a PLECS file need not be in proportion to the voltage."""
    assert keys.bus and keys.rated_current
    highest, _ = read_devices(keys.model_copy(update={"bus": bus_ratio * keys.bus}), folder)
    assert highest
    amperes = np.linspace(0, math.sqrt(2) * keys.rated_current, _ENERGY_SAMPLES)
    nominal, raised = (
        np.array(
            [
                energies
                for device in (each.outer, each.inner)
                for energies in (
                    device.turn_on.at(amperes) + device.recovery.at(amperes),
                    device.turn_off.at(amperes),
                )
            ]
        )
        for each in (devices, highest)
    )
    return float(f"{np.max(raised[nominal > 0] / nominal[nominal > 0], initial=1):.12g}")


def measurement_paths(keys: ConfigFile, folder: Path) -> dict[str, Path]:
    """The files of the further admittances, each under a name for a message."""
    written = keys.tolerances.admittance or () if keys.tolerances else ()
    return {f"the measured admittance {path}": find_input_file(path, folder) for path in written}


def read_tolerances(
    keys: ConfigFile, folder: Path, devices: Devices | None
) -> tuple[Tolerances, list[Diagnostic]]:
    """The tolerances, and the warnings about their files. A gear's frequency is filled in later."""
    if not (written := keys.tolerances):
        return NO_TOLERANCES, []
    measurements, warnings = [], []
    paths = [*measurement_paths(keys, folder).values()]
    for index, (path, as_written) in enumerate(zip(paths, written.admittance or (), strict=True)):
        load, new = read_measured_load(path, ("tolerances", "admittance", index))
        is_unique = sum(other.name == path.name for other in paths) == 1
        measurements.append(
            Measurement(path.name if is_unique else as_written.as_posix(), load.samples)
        )
        warnings += new
    parts = ((name, x) for name, x in _spans(keys).items() if name in LOAD_KEYS[load_kind(keys)])
    tolerances = Tolerances(
        tuple((name, span) for name, span in parts if span != EXACT),
        _relative(keys, "frequency"),
        _relative(keys, "bus"),
        _grid_strength(keys),
        tuple(measurements),
        written.frequency == GEAR,
    )
    if devices and keys.limits and keys.limits.switching_loss and tolerances.bus.high > 1:
        ratio = _energy_ratio(keys, folder, devices, tolerances.bus.high)
        tolerances = replace(tolerances, energy_ratio=ratio)
    return tolerances, warnings


def _canonical_span(span: Span) -> str:
    if span.is_relative:
        return f"[{100 * (span.low - 1):.12g}%, {100 * (span.high - 1):.12g}%]"
    return f"[{format_number(span.low)}, {format_number(span.high)}]"


def canonical_tolerance_lines(keys: ConfigFile, tolerances: Tolerances) -> dict[str, str]:
    if not tolerances:
        return {}
    members = {name: _canonical_span(x) for name, x in _spans(keys).items() if x != EXACT}
    if tolerances.spans_gear:
        members["frequency"] = GEAR
    if strength := tolerances.grid_strength:
        members["short_circuit_ratio"] = _canonical_span(Span(*strength[:2], False))
    comment = ""
    if tolerances.admittances:
        names, samples = zip(*tolerances.admittances, strict=True)
        members["admittance"] = json.dumps(names, ensure_ascii=False)
        # so that no checkpoint outlives a change of a file
        comment = f"  # samples {hashlib.sha256(b''.join(samples)).hexdigest()[:16]}"
    return {"tolerances": f"{{{', '.join(f'{k}: {x}' for k, x in members.items())}}}{comment}"}
