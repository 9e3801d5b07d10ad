"""The units that headings, cells and titles state, in the spellings that people use."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

Quantity: TypeAlias = Literal[
    "angle", "time", "frequency", "admittance", "impedance", "gain", "ratio", "count", "other"
]


class Unit(NamedTuple):
    """`scale` converts to degrees, seconds, hertz, siemens, ohms or a plain ratio.

    A `gain` is in decibels of an unnamed quantity. No reader uses an `other` unit, but knowing it
    keeps a column in volts from passing as one with no unit.
    """

    quantity: Quantity
    scale: float = 1.0
    in_decibels: bool = False


_PREFIXES = {"": 1.0, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "g": 1e9}
_PREFIXES |= {"nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "kilo": 1e3, "kil": 1e3}
_PREFIXES |= {"meg": 1e6, "mega": 1e6, "giga": 1e9}
PREFIX = "|".join(sorted(filter(None, _PREFIXES), key=len, reverse=True))

_WITH_PREFIX = {
    "s|secs?|seconds?": Unit("time"),
    "hz|hertz": Unit("frequency"),
    "rad/s(?:ec)?": Unit("frequency", 1 / (2 * math.pi)),
    "s|siemens|mhos?|1/ohm|1/ω|a/v": Unit("admittance"),
    "ohms?|ω|v/a": Unit("impedance"),
    "rads?|radians?": Unit("angle", math.degrees(1)),
    "v|volts?|a|amps?|w|va|h|f": Unit("other"),
}
_WITHOUT_PREFIX = {
    "°|degs?|degrees?|degr[eé]s?|grad|grados?": Unit("angle"),
    "beta|turns?": Unit("angle", 360),
    "min|minutes?": Unit("time", 60),
    "h|hours?": Unit("time", 3600),
    "db": Unit("gain", in_decibels=True),
    "db ?(?:s|siemens)": Unit("admittance", in_decibels=True),
    "db ?(?:ohms?|ω)": Unit("impedance", in_decibels=True),
    "%|percent|pct": Unit("ratio", 0.01),
    r"pu|p\.u\.?": Unit("ratio"),
    "ticks?|counts?|samples|clocks|q15|q31": Unit("count"),
    "rpm|gon|gradians?|cdeg|mdeg|db[mvaμu]+|°c": Unit("other"),
}
_AMBIGUOUS = re.compile("MOHMS?")  # milli or mega


def normalised(text: str) -> str:
    """The text with α₁ as α1, and with one micro sign, one omega and one degree sign."""
    return unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).strip()


def _prefix_scale(written: str, prefix: str, quantity: Quantity) -> float:
    # No load has megasiemens, and millihertz is written in no other way than mHz.
    is_mega = written != "mHz" if quantity == "frequency" else written[0] == "M"
    if prefix == "m" and is_mega and quantity in ("frequency", "impedance"):
        return 1e6
    return _PREFIXES[prefix]


@lru_cache(maxsize=1024)
def unit_meanings(written: str) -> tuple[Unit, ...]:
    """The units that a text can mean, if any. `ms` has two, since files are careless with case."""
    if _AMBIGUOUS.fullmatch(written):
        return ()
    lower = written.lower()
    found = [unit for names, unit in _WITHOUT_PREFIX.items() if re.fullmatch(names, lower)]
    for names, unit in _WITH_PREFIX.items():
        if parts := re.fullmatch(f"(?:({PREFIX})[ -]?)?(?:{names})", lower):
            scale = _prefix_scale(written, parts[1] or "", unit.quantity)
            found.append(unit._replace(scale=unit.scale * scale))
    return tuple(found)


def find_unit(written: str, *quantities: Quantity) -> Unit | None:
    """The meaning of a written unit as one of these quantities, if it has one."""
    return next((unit for unit in unit_meanings(written) if unit.quantity in quantities), None)
