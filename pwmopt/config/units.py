"""Numbers and quantities as people write them. Each parser raises ValueError with the mend."""

import math
import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from pwmopt.config.faults import quoted
from pwmopt.model.arrays import Floats

_NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?) *(.*)", re.S)
_PREFIXES = {"": 0, "p": -12, "n": -9, "N": -9, "u": -6, "U": -6, "μ": -6, "m": -3}
_PREFIXES |= {"k": 3, "K": 3, "M": 6, "G": 9}


class _Unit(NamedTuple):
    kind: str
    example: str
    spellings: tuple[str, ...]


_UNITS = {
    "s": _Unit("a time", "2 us", ("s", "sec")),
    "Hz": _Unit("a frequency", "60 Hz", ("hz",)),
    "H": _Unit("an inductance", "3 mH", ("h",)),
    "ohm": _Unit("a resistance", "27 ohm", ("ohm", "ohms", "ω")),
    "V": _Unit("a voltage", "300 V", ("v",)),
    "A": _Unit("a current", "5 A", ("a",)),
}


class Duration(NamedTuple):
    """Seconds if `is_time`, and otherwise a fraction of the period."""

    value: float
    is_time: bool = False

    def in_periods(self, frequency: Floats) -> Floats:
        return self.value * (frequency if self.is_time else np.ones_like(frequency))


def _split(value: object) -> tuple[Decimal, str]:
    """The number and what follows it."""
    if value is None or value == "":
        raise ValueError("has no value; give a number")
    if isinstance(value, dict | list):
        raise ValueError(f"expected one number, not {quoted(value)}")
    # NFKC unites the two micro signs, the two omegas and the kinds of space.
    text = unicodedata.normalize("NFKC", str(value)).replace("−", "-").strip()
    if text.lower().lstrip("+-.") in ("nan", "inf", "infinity"):
        raise ValueError(f"{quoted(value)} is not a finite number")
    match = _NUMBER.fullmatch(text) if len(text) < 100 else None
    if not match:
        raise ValueError(f"{quoted(value)} is not a number; write it like 0.5 or 1e-6")
    rest = match[2]
    if re.fullmatch(r",[0-9]+ *[^,]*", text[match.end(1) :]):
        raise ValueError(
            f"{quoted(value)} looks like a decimal comma; write {text.replace(',', '.')},"
            " or a list in brackets with a space after each comma"
        )
    if re.match(r"[,;0-9]", rest):
        raise ValueError(f"{quoted(value)} is not one number; write a list as [1, 2, 3]")
    if rest.startswith(":"):
        parts = [part.strip() for part in text.split(":")]
        step = parts[1] if len(parts) > 2 else "..."
        raise ValueError(
            f"{quoted(value)} looks like a MATLAB range, start:step:stop;"
            f" write {{start: {parts[0]}, stop: {parts[-1]}, step: {step}}}"
        )
    return Decimal(match[1]), rest


def _to_float(number: Decimal, value: object) -> float:
    result = float(number) + 0.0
    if number and not 1e-30 <= abs(result) <= 1e30:
        size = "large" if math.fabs(result) > 1 else "small"
        raise ValueError(f"{quoted(value)} is too {size} to be meant")
    return result


def _find_unit(suffix: str) -> tuple[str, int] | None:
    for prefix in ("", suffix[:1]):
        for name, unit in _UNITS.items():
            if prefix in _PREFIXES and suffix[len(prefix) :].strip().lower() in unit.spellings:
                return name, _PREFIXES[prefix]
    return None


def has_unit(value: object) -> bool:
    return bool(_split(value)[1])


def parse_number(value: object) -> float:
    number, suffix = _split(value)
    if suffix:
        raise ValueError(f"{quoted(value)} should be a plain number; remove {quoted(suffix)}")
    return _to_float(number, value)


def parse_whole(value: object) -> int:
    parse_number(value)
    number = _split(value)[0]
    if number != number.to_integral_value():
        raise ValueError(f"{quoted(value)} should be a whole number")
    return int(number)


def parse_share(value: object) -> float:
    """A fraction, which may be written in per cent."""
    number, suffix = _split(value)
    return _to_float(number / 100, value) if suffix == "%" else parse_number(value)


def parse_quantity(value: object, unit: str) -> float:
    """The value in `unit`, one of s, Hz, H, ohm, V and A. A bare number is in that unit."""
    number, suffix = _split(value)
    wanted = _UNITS[unit]
    found = _find_unit(suffix) if suffix else (unit, 0)
    if found is None:
        raise ValueError(
            f"unknown unit {quoted(suffix)}; give {wanted.kind}, like {wanted.example}"
        )
    if found[0] != unit:
        kind = _UNITS[found[0]].kind
        raise ValueError(f"{quoted(value)} is {kind}; give {wanted.kind}, like {wanted.example}")
    return _to_float(number.scaleb(found[1]), value)


def parse_duration(value: object) -> Duration:
    duration = Duration(parse_quantity(value, "s"), has_unit(value))
    if duration.value < 0:
        raise ValueError(f"{quoted(value)} is negative; give 0 or more")
    if duration.value >= 0.5 and not duration.is_time:
        raise ValueError(
            f"a bare number is a fraction of the period, and {duration.value:g} is half of it"
            f" or more; for a time, add a unit, like {duration.value:g} us"
        )
    return duration
