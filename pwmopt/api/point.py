"""From the arguments for one point, with their short forms, to its settings."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pwmopt.config import values
from pwmopt.config.document import normalise_key
from pwmopt.config.reader import config_from_keys, converter_from_keys
from pwmopt.config.rules.converter import CONVERTER_KEYS
from pwmopt.errors import InputError
from pwmopt.model.conventions import CONVENTIONS, Convention
from pwmopt.model.converter import Converter
from pwmopt.parsing.number_hints import NotOneNumber
from pwmopt.parsing.quantities import has_unit
from pwmopt.spec.settings import Settings

_NOT_CONFIG_KEYS = ("N", "m", "R", "L", "current", "jobs")
_KEYS_USING_BUS = ("rated_current", "limits", "current_angle", "devices")
_RESISTIVE_LOAD_HINT = f"{values.RESISTIVE_LOAD_HINT}, with m in place of current and bus"


def _m_for_current(converter: Converter, given: Mapping[str, float | str | None]) -> float:
    """The m that drives a peak phase current through the load."""
    if missing := [name for name, value in given.items() if value is None]:
        hint = f"; {_RESISTIVE_LOAD_HINT}" if "L" in missing and "R" not in missing else ""
        raise InputError(
            f"give m, or all of {', '.join(given)}; missing: {', '.join(missing)}{hint}"
        )
    numbers = []
    for (name, value), unit in zip(given.items(), ("ohm", "H", "Hz", "V", "A"), strict=True):
        try:
            numbers.append(values.quantity(unit, zero=name in ("R", "L"))(value))
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
    resistance, inductance, frequency, bus, current = numbers
    if inductance == 0:
        raise InputError(f"L: must be above 0; {_RESISTIVE_LOAD_HINT}")
    impedance = math.hypot(resistance, 2 * math.pi * frequency * inductance)
    m = converter.wiring.gain * current * impedance / bus
    if m > (max_m := converter.six_step):
        raise InputError(
            f"{current:g} A needs m = {m:.4f}, above six-step ({max_m:.4f}); a DC link of"
            f" {bus:g} V drives at most {current * max_m / m:.4g} A through this load"
        )
    return m


def _value_of_aliases(**aliases: Any) -> Any:
    """The value of an argument that has two names."""
    given = [value for value in aliases.values() if value is not None]
    if len(given) > 1:
        raise InputError(f"give {' or '.join(aliases)}, not both")
    return given[0] if given else None


def load_keys(load: object, R: object, L: object) -> dict[str, Any]:
    """The parts of the load, from `load` and from the short forms `R` and `L`."""
    if not isinstance(load, Mapping | None):
        raise InputError(
            'load is a mapping of R and L, like {"R": 27, "L": "3 mH"}, or of other parts'
        )
    parts = {str(key).upper(): value for key, value in (load or {}).items() if value is not None}
    rl_parts = {
        "R": _value_of_aliases(R=R, load=parts.get("R")),
        "L": _value_of_aliases(L=L, load=parts.get("L")),
    }
    return parts | {name: value for name, value in rl_parts.items() if value is not None}


def _refuse_several_values(**given: object) -> None:
    """Refuses `5,7` here, since the config reader would suggest a list, which is refused too."""
    for name, value in given.items():
        try:
            has_unit(value)
        except NotOneNumber as error:
            problem = replace(error, whole=name in ("P", "pulse_number", "angles"))
            raise InputError(f"{name}: {problem}; for several values, run a sweep") from None
        except ValueError:  # the config reader reports any other mistake
            continue


def one_point_settings(keys: Mapping[str, Any], grid_message: str) -> Settings:
    """Reads a config's keys and logs any warnings. A grid raises InputError(`grid_message`)."""
    config = config_from_keys(keys)
    config.origin.warn(config.warnings)
    if config.settings.point_count > 1:
        raise InputError(grid_message)
    return config.settings


def has_free_m(arguments: Mapping[str, Any]) -> bool:
    return any(values.is_free_m(arguments.get(name)) for name in ("m", "modulation_index"))


def _stand_in_for_free_m(arguments: Mapping[str, Any]) -> float:
    """The highest m, so that no check of the other keys refuses what some m would allow."""
    given = arguments.get
    if given("current") is not None:
        raise InputError("current sets m, so m cannot be free as well; remove one of them")
    converter = converter_from_keys({name: given(name) for name in CONVERTER_KEYS})
    convention = normalise_key(given("modulation_convention"))
    known: Convention = next((name for name in CONVENTIONS if name == convention), "line")
    return converter.six_step / converter.scale(known).m_per_unit


def _check_suits_free_m(settings: Settings) -> None:
    if settings.axes.criteria.she_fallback:
        raise InputError(
            "she_fallback finds the lowest residual at a fixed m; give m a value, or remove"
            " she_fallback"
        )
    if settings.solver != "newton":
        raise InputError(f"a free m needs the solver newton; remove solver: {settings.solver}")


def point_settings(arguments: Mapping[str, Any]) -> Settings:
    """Reads the arguments of `solve_point`, any of which may be absent, and logs any warnings.

    Where it `has_free_m`, the settings' own m has no meaning.
    """
    given = arguments.get
    pulse_number = _value_of_aliases(pulse_number=given("pulse_number"), N=given("N"))
    m = _value_of_aliases(m=given("m"), modulation_index=given("modulation_index"))
    if has_free_m(arguments):
        m = _stand_in_for_free_m(arguments)
    parts = load_keys(given("load"), given("R"), given("L"))
    circuit = {"R": parts.get("R"), "L": parts.get("L"), "frequency": given("frequency")}
    _refuse_several_values(P=given("P"), pulse_number=pulse_number, angles=given("angles"))
    _refuse_several_values(m=m, alpha=given("alpha"), **circuit)
    _refuse_several_values(
        voltage_angle=parts.get("VOLTAGE_ANGLE"), current_angle=given("current_angle")
    )
    bus, current = given("bus"), given("current")
    is_rated = any(given(name) is not None for name in _KEYS_USING_BUS)
    if m is None:
        if given("modulation_convention") is not None:
            raise InputError("modulation_convention applies to m, and m is not given")
        if parts.keys() - {"R", "L"}:
            raise InputError("give m; it follows from current and bus only for an RL load")
        converter = converter_from_keys({name: given(name) for name in CONVERTER_KEYS})
        m = _m_for_current(converter, circuit | {"bus": bus, "current": current})
    elif current is not None or (bus is not None and not is_rated):
        raise InputError(
            "give m, or current and bus, but not both; for TDD, give rated_current together with"
            " bus"
        )
    keys = {name: value for name, value in arguments.items() if name not in _NOT_CONFIG_KEYS}
    keys |= {"pulse_number": pulse_number, "modulation_index": m, "load": parts or None}
    keys["bus"] = bus if is_rated else None
    settings = one_point_settings(
        keys, "one point takes one value for each argument; run a sweep for a grid"
    )
    if has_free_m(arguments):
        _check_suits_free_m(settings)
    return settings
