"""Numbers and quantities as people write them. Each parser raises a ValueError that gives a fix."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.parsing.diagnostics import quoted
from pwmopt.parsing.number_hints import NotOneNumber

_NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?) *(.*)", re.S)
_PREFIXES = {"": 0, "p": -12, "n": -9, "N": -9, "u": -6, "U": -6, "μ": -6, "m": -3}
_PREFIXES |= {"k": 3, "K": 3, "M": 6, "G": 9}


class _Unit(NamedTuple):
    """A value outside `plausible_range` probably has a mistyped prefix."""

    kind: str
    example: str
    spellings: tuple[str, ...]
    plausible_range: tuple[float, float] = (0, math.inf)


_UNITS = {
    "s": _Unit("a time", "2 us", ("s", "sec"), (1e-9, 1e-3)),
    "Hz": _Unit("a frequency", "60 Hz", ("hz",), (0.1, 1e6)),
    "H": _Unit("an inductance", "3 mH", ("h",), (1e-7, 1)),
    "ohm": _Unit("a resistance", "27 ohm", ("ohm", "ohms", "ω"), (1e-5, 1e4)),
    "F": _Unit("a capacitance", "850 uF", ("f",), (1e-9, 0.1)),
    "V": _Unit("a voltage", "300 V", ("v",)),
    "A": _Unit("a current", "5 A", ("a",)),
    "J": _Unit("an energy", "14 mJ", ("j", "ws")),
    "W": _Unit("a power", "280 W", ("w",)),
    "Wb": _Unit("a flux linkage", "80 mWb", ("wb", "vs"), (1e-5, 100)),
}


class Duration(NamedTuple):
    """`value` is in seconds if `is_time`, and otherwise a fraction of the period.

    `is_bare` means that it was written as a number with no unit.
    """

    value: float
    is_time: bool = False
    is_bare: bool = False

    def in_periods(self, frequency: Floats) -> Floats:
        return self.value * (frequency if self.is_time else np.ones_like(frequency))


def describe_quantity(value: float, unit: str) -> str:
    """The value as a config would give it: 2e-5 s is `20 us`."""
    step = min(max(math.floor(math.log10(abs(value) or 1) / 3), -4), 3)
    return f"{value / 1000.0**step:g} {'pnum kMG'[step + 4].strip()}{unit}"


def magnitude_warnings(unit: str, *values: float) -> Iterator[str]:
    low, high = _UNITS[unit].plausible_range
    for value in dict.fromkeys(values):
        if value and not low <= value <= high:
            yield (
                f"is read as {value:g} {unit}, which is very {'large' if value > high else 'small'}"
                f" for {_UNITS[unit].kind} here; check the unit (m is milli, and M is mega)"
            )


def missing_unit_warning(values: Sequence[object], unit: str) -> str:
    """A warning if some of these valid values have no unit and others a prefix, or else "".

    The warning says how the values with no unit are read.
    """
    written = [(*_split_suffix(value), value) for value in values]
    prefixed = [suffix for _, suffix, _ in written if (_find_unit(suffix) or (unit, 0))[1]]
    without_unit = [value for number, suffix, value in written if number and not suffix]
    if not (prefixed and without_unit):
        return ""
    return (
        f"{without_unit[0]} has no unit, so it is read as {without_unit[0]} {unit};"
        f" write {without_unit[0]} {prefixed[-1]} if you meant that, and give every value its unit"
    )


def _split_suffix(value: object) -> tuple[Decimal, str]:
    """The number and what follows it."""
    if value is None or value == "":
        raise ValueError("has no value; give a number")
    if isinstance(value, dict | list):
        raise ValueError(f"expected one number, not {quoted(value)}")
    # NFKC unites the two micro signs, the two omegas and the kinds of space.
    text = unicodedata.normalize("NFKC", str(value)).replace("−", "-").strip()
    if text.lower().lstrip("+-.") in ("nan", "inf", "infinity"):
        raise ValueError(f"{quoted(value)} is not a finite number")
    # NFKC would also read 10³ as 103.
    is_plain = len(text) < 100 and not re.search("[⁰¹²³⁴⁵⁶⁷⁸⁹]", str(value))
    match = _NUMBER.fullmatch(text) if is_plain else None
    if not match:
        raise ValueError(f"{quoted(value)} is not a number; write it like 0.5 or 1e-6")
    if re.search("[0-9]|^[,;:]", match[2]):  # no unit holds a digit
        raise NotOneNumber(text)
    return Decimal(match[1]), match[2]


def _to_float(number: Decimal, value: object) -> float:
    result = float(number) + 0.0
    if number and not 1e-30 <= abs(result) <= 1e30:
        size = "large" if math.fabs(result) > 1 else "small"
        raise ValueError(f"{quoted(value)} is too {size} to be a realistic value")
    return result


def _find_unit(suffix: str) -> tuple[str, int] | None:
    for prefix in ("", suffix[:1]):
        for name, unit in _UNITS.items():
            if prefix in _PREFIXES and suffix[len(prefix) :].strip().lower() in unit.spellings:
                return name, _PREFIXES[prefix]
    return None


def has_unit(value: object) -> bool:
    return bool(_split_suffix(value)[1])


def parse_number(value: object, meaning: str = "") -> float:
    """A number with no unit. `meaning` is added to the error if the value has a unit."""
    number, suffix = _split_suffix(value)
    if exponent := {"%": -2, "k": 3, "K": 3}.get(suffix):
        plain = _to_float(number.scaleb(exponent), value)
        raise ValueError(f"{quoted(value)} should be a plain number; write {plain:.12g}")
    if unit := _find_unit(suffix):
        raise ValueError(
            f"{quoted(value)} is {_UNITS[unit[0]].kind}, but this value takes no unit{meaning}"
        )
    if suffix:
        raise ValueError(f"{quoted(value)} is not a plain number, like 5, 0.5 or 1e-6")
    return _to_float(number, value)


def parse_whole(value: object, meaning: str = "") -> int:
    try:
        parse_number(value, meaning)
    except NotOneNumber as error:
        raise replace(error, whole=True) from None
    number = _split_suffix(value)[0]
    if number != number.to_integral_value():
        raise ValueError(f"{quoted(value)} should be a whole number")
    return int(number)


def parse_fraction(value: object) -> float:
    """A fraction, which may be written in per cent."""
    number, suffix = _split_suffix(value)
    return _to_float(number / 100, value) if suffix == "%" else parse_number(value)


def parse_quantity(value: object, unit: str) -> float:
    """The value in `unit`, which is a key of `_UNITS`. A bare number is in that unit."""
    number, suffix = _split_suffix(value)
    expected = _UNITS[unit]
    found = _find_unit(suffix) if suffix else (unit, 0)
    if found is None:
        raise ValueError(
            f"unknown unit {quoted(suffix)}; give {expected.kind}, like {expected.example}"
        )
    if found[0] != unit:
        kind = _UNITS[found[0]].kind
        raise ValueError(
            f"{quoted(value)} is {kind}; give {expected.kind}, like {expected.example}"
        )
    return _to_float(number.scaleb(found[1]), value)


def parse_angle(value: object) -> float:
    """The angle in degrees. A bare number is in degrees too."""
    number, suffix = _split_suffix(value)
    if suffix.lower() not in ("", "°", "deg", "degree", "degrees", "rad"):
        raise ValueError(f"unknown unit {quoted(suffix)}; give degrees, like 130")
    size = _to_float(number, value)
    return math.degrees(size) if suffix.lower() == "rad" else size


def parse_temperature(value: object) -> float:
    """The temperature in degrees Celsius. A bare number is in those too."""
    number, suffix = _split_suffix(value)
    if not re.fullmatch(r"((°|o|deg|degrees?) *)?(c|celsius)?", suffix.lower()):
        raise ValueError(f"unknown unit {quoted(suffix)}; give degrees Celsius, like 125")
    return _to_float(number, value)


def parse_duration(value: object) -> Duration:
    """A time, or a fraction of the period, which is written bare, in T or in per cent."""
    number, suffix = _split_suffix(value)
    if suffix in ("T", "%"):
        duration = Duration(_to_float(number / 100 if suffix == "%" else number, value))
    else:
        duration = Duration(parse_quantity(value, "s"), bool(suffix), not suffix)
    if duration.value < 0:
        raise ValueError(f"{quoted(value)} is negative; give 0 or more")
    if duration.value >= 0.5 and duration.is_bare:
        raise ValueError(
            f"a bare number is a fraction of the period, and {duration.value:g} is half of the"
            f" period or more; for a time, add a unit, like {duration.value:g} us"
        )
    return duration
