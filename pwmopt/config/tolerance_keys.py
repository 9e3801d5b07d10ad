"""The keys under `tolerances`, and the parsers of their values."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from pwmopt.config import values
from pwmopt.config.axis import Parser
from pwmopt.config.document import normalise_key
from pwmopt.config.key_types import NUMBER, TEXT, Keys, key
from pwmopt.model.tolerances import Span
from pwmopt.parsing.diagnostics import quoted
from pwmopt.parsing.number_hints import NotOneNumber
from pwmopt.parsing.quantities import has_unit, parse_fraction
from pwmopt.spec import size_caps

GEAR = "gear"
"""The tolerance on the frequency that stands for each gear's range of speeds."""

_SHARE = {"anyOf": [NUMBER, {"type": "string", "pattern": r"^\s*(±|\+/?-)"}]}
_ENDS = {"type": "array", "items": NUMBER, "minItems": 2, "maxItems": 2}
_PLUS_MINUS = re.compile(r"^\s*(±|\+/?[-−])\s*")
_EXAMPLES = {
    "H": "[0.6 mH, 1.2 mH]",
    "F": "[380 uF, 440 uF]",
    "ohm": "[2 mohm, 6 mohm]",
    "Hz": "[49 Hz, 51 Hz]",
    "V": "[650 V, 800 V]",
}


def _is_per_cent(value: object) -> bool:
    return isinstance(value, str) and value.rstrip().endswith(("%", "％"))


def _two_ends(given: Any, parse: Parser, wanted: str) -> tuple[float, float]:
    if not isinstance(given, list) or len(given) != 2:
        raise ValueError(f"give {wanted}")
    low, high = sorted(values.ordered_list(given, parse, wanted))
    return low, high


def _share(given: object, wanted: str) -> float:
    written = _PLUS_MINUS.sub("", given) if isinstance(given, str) else given
    if written is None or isinstance(written, dict):
        raise ValueError(f"give {wanted}")
    try:
        if has_unit(written) and not _is_per_cent(written):
            raise ValueError(f"{quoted(given)} is not a percentage; give {wanted}")
    except NotOneNumber as error:
        if error.written_range or "%" in error.text[:-1]:
            raise ValueError(f"{quoted(given)} is not a single percentage; give {wanted}") from None
        raise
    if (share := parse_fraction(written)) >= 1 and not has_unit(written):
        raise ValueError(f"a bare number is a fraction; for per cent, write {share:g}%")
    if share < 0 or str(written).lstrip().startswith("+"):
        change = f"{100 * share:+g}%"
        ends = f"{change}, 0%" if share < 0 else f"0%, {change}"
        raise ValueError(
            "a single percentage applies in both directions, so it has no sign; for one direction"
            f" write [{ends}]"
        )
    return share


def span(unit: str) -> Callable[[Any], Span]:
    """A parser for a share either way, or for two ends, in `unit` or as changes in per cent."""
    wanted = (
        "a percentage for both directions, like 10%, or the two ends of the range, like"
        f" {_EXAMPLES[unit]} or [-20%, 5%]"
    )
    may_be_zero = unit == "ohm"

    def read(given: Any) -> Span:
        if not isinstance(given, list):
            changes = -(share := _share(given, wanted)), share
        elif not any(map(_is_per_cent, given)):
            return Span(*_two_ends(given, values.quantity(unit, zero=may_be_zero), wanted), False)
        elif all(_is_per_cent(each) or str(each) == "0" for each in given):
            changes = _two_ends(given, parse_fraction, wanted)
        else:
            raise ValueError("give both ends in per cent, or both with their unit")
        low, high = (float(f"{1 + change:.15g}") for change in changes)
        if not low <= 1 <= high:
            raise ValueError(
                "the two percentages are changes from the nominal value, so the first must be 0 or"
                " negative and the second 0 or positive, like [-20%, 5%]"
            )
        if low < 0 or not (low or may_be_zero):
            raise ValueError(
                "the range reaches 0 or less; give a smaller percentage, or the two ends of the"
                " range"
            )
        return Span(low, high)

    return read


def _frequency(given: Any) -> Span | str:
    return GEAR if normalise_key(given) == GEAR else span("Hz")(given)


def _short_circuit_ratios(given: Any) -> tuple[float, float]:
    wanted = "the lowest and the highest ratio, like [10, 50]"
    return _two_ends(given, values.short_circuit_ratio, wanted)


def _files(given: Any) -> tuple[Path, ...]:
    paths = values.ordered_list(given, values.file_path, "files, like [cold.csv, hot.csv]")
    if len(paths) > size_caps.MEASUREMENTS:
        raise ValueError(f"has more files than the limit of {size_caps.MEASUREMENTS}")
    return tuple(dict.fromkeys(paths))


def _span_key(unit: str, name: str) -> Any:
    return key(
        span(unit),
        {"anyOf": [_SHARE, _ENDS]},
        f"The tolerance of {name}: a percentage, or the two ends of the range.",
    )


class ToleranceKeys(Keys):
    """The limits are met for every combination of values within these tolerances."""

    example = "L1: 10%, C: 10%, L2: [0.6 mH, 1.2 mH], frequency: 2%"

    R: Span | None = _span_key("ohm", "R")
    L: Span | None = _span_key("H", "L")
    L1: Span | None = _span_key("H", "L1")
    C: Span | None = _span_key("F", "C")
    L2: Span | None = _span_key("H", "L2")
    R1: Span | None = _span_key("ohm", "R1")
    Rc: Span | None = _span_key("ohm", "Rc")
    R2: Span | None = _span_key("ohm", "R2")
    frequency: Span | Literal["gear"] | None = key(
        _frequency,
        {"anyOf": [_SHARE, _ENDS, {"const": GEAR}]},
        "The tolerance of the frequency: a percentage, or the two ends of the range. In a drive,"
        " the value gear means each gear's range of speeds.",
    )
    bus: Span | None = _span_key("V", "the DC-link voltage")
    short_circuit_ratio: tuple[float, float] | None = key(
        _short_circuit_ratios,
        _ENDS,
        "The grid's lowest and highest short-circuit ratio. This needs grid_voltage, and the"
        " nominal ratio under limits.",
    )
    admittance: tuple[Path, ...] | None = key(
        _files,
        {"anyOf": [TEXT, {"type": "array", "items": TEXT}]},
        "Files with further measured admittances, for which the limits must also be met.",
    )
