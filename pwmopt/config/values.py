"""Parsers for the values of single keys. Each raises a ValueError that suggests a fix."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from pwmopt.config.axis import Axis, Parser, decimal_comma_error, parse_axis, parse_each
from pwmopt.config.document import normalise_key
from pwmopt.model.conditions import SheSet
from pwmopt.model.conventions import FREE_M
from pwmopt.model.converter import TWO_LEVEL
from pwmopt.model.criteria import Targets
from pwmopt.model.limits import OrderLimits
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, quoted
from pwmopt.parsing.number_hints import NotOneNumber, WrittenRange
from pwmopt.parsing.quantities import (
    has_unit,
    parse_angle,
    parse_fraction,
    parse_number,
    parse_quantity,
    parse_whole,
)
from pwmopt.spec import size_caps

RESISTIVE_LOAD_HINT = (
    "for a purely resistive load, give no R, L or alpha, and set objective: voltage"
    " (the flag is --objective voltage)"
)
"""A resistor's current has the THD of the voltage, and its alpha would be infinite."""


def bounded(parse: Callable[[object], Any], low: float, high: float, hint: str = "") -> Parser:
    def read(value: object) -> Any:
        if not low <= (number := parse(value)) <= high:
            raise ValueError(f"{quoted(value)} is out of range; give {low:g} to {high:g}{hint}")
        return number

    return read


def quantity(unit: str, *, zero: bool = False) -> Parser:
    """A parser for a positive quantity in `unit`. `zero` allows 0 as well."""

    def read(value: object) -> float:
        number = parse_quantity(value, unit)
        if number < 0 or (number == 0 and not zero):
            raise ValueError(f"{quoted(value)} must be {'0 or more' if zero else 'above 0'}")
        return number

    return read


def quantity_axis(unit: str, *, zero: bool = False) -> Callable[[Any], Axis]:
    parse = quantity(unit, zero=zero)
    return lambda given: parse_axis(
        given, parse, lambda step: parse_quantity(step, unit), unit=unit
    )


def load_inductance(value: object) -> float:
    """The L of an RL load, in henries."""
    if parse_quantity(value, "H") == 0:
        raise ValueError(f"{quoted(value)} must be above 0; {RESISTIVE_LOAD_HINT}")
    return float(quantity("H")(value))


def load_inductance_axis(given: Any) -> Axis:
    return parse_axis(given, load_inductance, partial(parse_quantity, unit="H"), unit="H")


def _alpha(value: object) -> float:
    if re.fullmatch(r"\+?\.?(inf|infinity|∞)", str(value).strip().lower()):
        raise ValueError(f"{quoted(value)} is not a finite number; {RESISTIVE_LOAD_HINT}")
    parse = partial(
        parse_number, meaning=": alpha is R/(L*frequency); give that number, or use load instead"
    )
    hint = f"; {RESISTIVE_LOAD_HINT}" if parse(value) > size_caps.ALPHA else ""
    return float(bounded(parse, 0, size_caps.ALPHA, hint)(value))


def alpha_axis(given: Any) -> Axis:
    return parse_axis(given, _alpha, parse_number)


def angle_axis(given: Any) -> Axis:
    return parse_axis(given, bounded(parse_angle, -360, 360, " degrees"), parse_angle)


def is_free_m(value: object) -> bool:
    return isinstance(value, str) and normalise_key(value) == FREE_M


def _modulation_index(value: object) -> float:
    if is_free_m(value):
        raise ValueError(
            "a table needs values of m, and a free m gives only single patterns; find such"
            " patterns with `pwmopt solve --m free --all`, or give values of m, like [0.5, 0.8]"
        )
    if (m := parse_number(value, ": divide the peak line voltage by the DC-link voltage")) < 0:
        raise ValueError(f"{quoted(value)} is negative; give 0 or more")
    return m


def m_axis(given: Any) -> Axis:
    return parse_axis(given, _modulation_index, parse_number, fractional=True)


def selected_m(value: object) -> float:
    try:
        return parse_number(value)
    except NotOneNumber as error:
        if not (span := error.written_range):
            raise
        raise ValueError(
            f"{quoted(value)} is a range; select it with m_min: {span.start} and m_max: {span.stop}"
            " (the flags are --m-min and --m-max)"
        ) from None


def counts(low: int, high: int, parity: int | None = None) -> Callable[[Any], tuple[int, ...]]:
    """An axis of whole numbers. They must be odd if `parity` is 1, and even if it is 0."""
    parse_pulse_number = partial(
        parse_whole, meaning=": for two levels, pulse_number is switching frequency / fundamental"
    )

    def parse(value: object) -> int:
        number = int(
            bounded(parse_whole if parity is None else parse_pulse_number, low, high)(value)
        )
        if parity not in (None, number % 2):
            rule = (
                "even, but must be odd"
                if parity
                else "odd, but must be even with more than 2 levels"
            )
            raise ValueError(f"{number} is {rule}; use {number - 1} or {number + 1}")
        return number

    def read(given: Any) -> tuple[int, ...]:
        values = parse_axis(given, parse, parse_whole, whole=True).values()
        return tuple(parse(value) for value in values.tolist())

    return read


def levels(value: object) -> int:
    count = int(bounded(parse_whole, 2, size_caps.LEVELS)(value))
    if count > 2 and count % 2 == 0:
        raise ValueError(
            f"{count} is even, but must be 2 or odd; k cascaded cells give 2k + 1 levels"
        )
    return count


def phases(value: object) -> int:
    if (count := parse_whole(value)) not in (1, 3):
        raise ValueError(f"{quoted(value)} is not a choice; use 1 or 3")
    return count


def ordered_list(given: Any, parse: Callable[[Any], Any], wanted: str) -> tuple[Any, ...]:
    """Parse a list whose order matters. An axis, by contrast, is sorted."""
    items = given if isinstance(given, list) else [given]
    if not items:
        raise ValueError(f"the list is empty; give {wanted}")
    if comma_error := decimal_comma_error(items, False):
        raise DiagnosticsError(comma_error)
    parsed, errors = parse_each(dict(enumerate(items)), dict.fromkeys(range(len(items)), parse))
    if errors:
        raise DiagnosticsError(*errors)
    return tuple(parsed.values())


def quarter_angles(given: Any) -> tuple[float, ...]:
    """The switching angles of a quarter period, in degrees."""
    parse = bounded(parse_angle, 0, 90, " degrees, within a quarter period")
    angles = ordered_list(given, parse, "the angles in degrees, like [12.5, 23.2]")
    if list(angles) != sorted(angles):
        raise ValueError("must ascend; list the angles from the smallest to the largest")
    if len(angles) > size_caps.PULSE_NUMBER // 2:
        raise ValueError(f"has more angles than the limit of {size_caps.PULSE_NUMBER // 2}")
    return angles


def leg_levels(given: Any) -> tuple[int, ...]:
    parse = bounded(parse_whole, 0, size_caps.LEVELS - 1, ", where 0 is the lowest level")
    return ordered_list(given, parse, "the level after each angle, like [2, 1, 2]")


def level_steps(given: Any) -> tuple[float, ...]:
    """The heights, divided by the first. Only their ratios matter, so they may be in volts."""
    steps = ordered_list(given, quantity("V"), "a height for each step, like [1, 0.9]")
    if max(steps) > size_caps.STEP_RATIO * min(steps):
        raise ValueError(
            f"one step is more than {size_caps.STEP_RATIO} times as high as another; check the"
            " units"
        )
    return tuple(float(f"{step / steps[0]:.15g}") for step in steps)


def _not_a_list_error(written: Iterable[int] | None) -> ValueError:
    orders = TWO_LEVEL.characteristic_orders(tuple(islice(written or (), size_caps.PULSE_NUMBER)))
    example = [order for order in orders if order > 1] or [5, 7]
    return ValueError(
        f"takes a list of harmonic orders, not a range or a text; write it like {example}"
    )


def _order(value: object) -> int:
    if isinstance(value, dict):
        span = WrittenRange(*(str(value.get(key, "")) for key in WrittenRange._fields))
        raise _not_a_list_error(span.whole_values(1))
    try:
        order = parse_whole(value)
    except NotOneNumber as error:
        listed = [int(item) for item in error.items if item.isdecimal()]
        raise _not_a_list_error(
            error.written_range.whole_values(1) if error.written_range else listed
        ) from None
    if order == 1:
        raise ValueError("order 1 is the fundamental, which cannot be eliminated; remove it")
    return int(bounded(parse_whole, 2, size_caps.HARMONIC_ORDER)(value))


def she_sets(given: Any) -> tuple[SheSet, ...]:
    """The sets as written, each sorted."""
    if isinstance(given, dict):
        _order(given)
    if not isinstance(given, list):
        given = (
            [] if given is None or normalise_key(given) == "none" else re.split(r", *", str(given))
        )
    nested = [isinstance(item, list) for item in given]
    if any(nested) and not all(nested):
        raise ValueError(
            "mixes single harmonics and sets; write one set as [5, 7], or several sets as [[],"
            " [5], [5, 7]]"
        )
    sets, errors = [], []
    for set_index, orders in enumerate(given if any(nested) else [given]):
        found = set()
        for index, order in enumerate(orders):
            try:
                found.add(_order(order))
            except ValueError as error:
                errors.append(
                    Diagnostic((set_index, index) if any(nested) else (index,), str(error))
                )
        sets.append(tuple(sorted(found)))
    if errors:
        raise DiagnosticsError(*errors)
    return tuple(sets)


def limit_fraction(value: object) -> float:
    fraction = parse_fraction(value)
    if fraction >= 1 and not has_unit(value):
        raise ValueError(f"a bare number is a fraction; for per cent, write {fraction:g}%")
    if fraction == 0:
        raise ValueError("a limit must be above 0; to eliminate a harmonic, list it under she")
    return float(bounded(parse_fraction, size_caps.MIN_HARMONIC_LIMIT, 10)(value))


def _by_order(
    given: dict[str, Any], parse: Parser, safer: Callable[..., float], noun: str
) -> OrderLimits:
    """`safer` chooses between two values for one order, as from 5 and 05."""
    fractions, errors = parse_each(given, dict.fromkeys(given, parse))
    orders: dict[int, float] = {}
    for key in given:
        if not (
            key.isascii() and key.isdecimal() and 2 <= int(key[:9]) <= size_caps.HARMONIC_ORDER
        ):
            suggestion = (
                f"give each harmonic order, from 2 to {size_caps.HARMONIC_ORDER}, its own {noun}"
            )
            errors.append(Diagnostic((key,), f"is not the order of a harmonic; {suggestion}"))
        elif key in fractions:
            orders[int(key)] = safer(fractions[key], orders.get(int(key), fractions[key]))
    if errors:
        raise DiagnosticsError(*errors)
    return tuple(sorted(orders.items()))


def _grid_fraction(value: object) -> float:
    if parse_fraction(value) == 0:
        return 0.0
    return float(bounded(limit_fraction, 0, 1, " (0.02 is 2 %)")(value))


def grid_harmonics(given: Any) -> OrderLimits:
    if not isinstance(given, dict):
        raise ValueError(
            "expected harmonic orders with their percentages of the grid's voltage, like {5: 2%}"
        )
    return tuple(each for each in _by_order(given, _grid_fraction, max, "share") if each[1])


def _target(value: object) -> float:
    if (amplitude := parse_fraction(value)) == 0:
        raise ValueError("a target of 0 eliminates the harmonic; list it under she")
    return amplitude


def _refuse_second_target(first: float, second: float) -> float:
    if first != second:
        raise ValueError("gives two values for the same harmonic; keep one")
    return first


def targets(given: Any) -> Targets:
    if not isinstance(given, dict):
        raise ValueError(
            "expected harmonic orders with their amplitudes as fractions of V0, like {3: 0.15}"
        )
    if "1" in given:
        raise ValueError("order 1 is the fundamental, which modulation_index sets; remove it")
    return _by_order(given, _target, _refuse_second_target, "amplitude")


def nominal_admittance(given: Any) -> Path:
    if isinstance(given, list):
        raise ValueError(
            "takes only the file of the nominal load; list the other files as tolerances:"
            " {admittance: [cold.csv, hot.csv]}"
        )
    return file_path(given)


def limits_short_circuit_ratio(given: Any) -> float:
    if isinstance(given, list):
        raise ValueError(
            "takes only the nominal ratio; give the grid's range as tolerances:"
            " {short_circuit_ratio: [10, 50]}"
        )
    return float(short_circuit_ratio(given))


def harmonic_limits(preset: str) -> Callable[[Any], OrderLimits | str]:
    """A parser for a limit by order, or for the name of the `preset`, with or without its year."""

    def read(given: Any) -> OrderLimits | str:
        if not isinstance(given, dict):
            if re.fullmatch(
                f"{preset}(20[0-9][0-9])?", re.sub(r"[\W_]|std", "", normalise_key(given))
            ):
                return preset
            example = "harmonic orders with their limits, like {5: 4%, 7: 3%}"
            raise ValueError(f"{quoted(given)} is not a preset here; give {preset}, or {example}")
        return _by_order(given, limit_fraction, min, "limit")

    return read


def _variable_value(value: object) -> float:
    """Variables are mostly gate resistances and gate voltages, so those units may be written."""
    for unit in ("ohm", "V"):
        with suppress(ValueError):
            return parse_quantity(value, unit)
    return parse_number(value, "; give the number in the unit that the file expects")


def named_numbers(given: Any) -> dict[str, float]:
    if not isinstance(given, dict):
        raise ValueError("expected names with their values, like {Rgon: 2.5}")
    numbers, errors = parse_each(given, dict.fromkeys(given, _variable_value))
    if errors:
        raise DiagnosticsError(*errors)
    return numbers


def choice(options: Sequence[Any]) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        for option in options:
            if not isinstance(value, dict | list) and normalise_key(option) == normalise_key(value):
                return option
        raise ValueError(
            f"{quoted(value)} is not a choice; use one of {', '.join(map(str, options))}"
        )

    return read


def flag(value: Any) -> bool:
    return choice(["true", "false", "yes", "no"])(value) in ("true", "yes")


def text(value: Any) -> str:
    if isinstance(value, dict | list) or value is None or not str(value).strip():
        raise ValueError("expected a word or a file name")
    # Not isprintable, which refuses the spaces and joiners of other scripts.
    if any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in str(value)):
        raise ValueError(
            f"{quoted(value)} contains a control character; write a path with /, not \\"
        )
    return str(value)


def _file_name(value: Any) -> str:
    try:
        os.fsencode(name := text(value))
    except UnicodeEncodeError as error:
        raise ValueError(
            f"{quoted(value)} cannot name a file in this locale ({error.encoding}); "
            "set PYTHONUTF8=1, or use ASCII"
        ) from None
    return name


def table_name(value: Any) -> str:
    if re.search(r"[/\\]", name := _file_name(value)):
        raise ValueError(
            f"{quoted(name)} is used as a file name, so it cannot contain a slash; set a path with"
            " output"
        )
    return name


def folder_path(value: Any) -> Path:
    written = _file_name(value).replace("\\", "/")  # one config serves Windows and Linux
    return Path.home() / written[2:] if written.startswith("~/") else Path(written)


def file_path(value: Any) -> Path:
    if _file_name(value).replace("\\", "/").rpartition("/")[2] in ("", ".", ".."):
        raise ValueError(f"{quoted(value)} is a folder; name a file in it")
    return folder_path(value)


smooth = bounded(parse_fraction, 0, 1, " (0.02 is 2 %)")
short_circuit_ratio = bounded(parse_number, 1, 1e9)
