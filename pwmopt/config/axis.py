"""One axis of the grid, given as a number, a list or a range: parsing it and writing it as YAML."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from pwmopt.arrays import Floats, round_digits
from pwmopt.config.key_hints import unknown_key_message
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, quoted
from pwmopt.parsing.number_hints import NotOneNumber
from pwmopt.parsing.quantities import has_unit, missing_unit_warning, parse_whole
from pwmopt.spec import size_caps

Parser = Callable[[object], float]

RANGE_KEYS = ("start", "stop", "step", "num", "spacing")


def _decimal(value: float) -> Fraction:
    return Fraction(repr(float(value)))


@dataclass(frozen=True)
class Axis:
    """`count` values from `low` to `high`: those `listed`, or else a range, made on demand.

    `warning` is a message for the user about how the axis was read, or empty. `written` has a list
    in its own order, with any repeats, and `descends` says that a range was written downwards.
    """

    low: float
    high: float
    count: int
    listed: tuple[float, ...] = ()
    logarithmic: bool = False
    warning: str = ""
    written: tuple[float, ...] = ()
    descends: bool = False

    def as_written(self) -> Floats:
        """The values in the user's order, to pair them with those of another key."""
        return np.array(self.written or self.values()[:: -1 if self.descends else 1])

    def values(self) -> Floats:
        if self.listed or self.low == self.high:
            return np.array(self.listed or [self.low], dtype=float)
        if self.logarithmic:
            inner = round_digits(np.geomspace(self.low, self.high, self.count)[1:-1], 12)
            return np.unique([self.low, *np.clip(inner, self.low, self.high), self.high])
        start = _decimal(self.low)
        step = (_decimal(self.high) - start) / (self.count - 1)
        scale = math.lcm(start.denominator, step.denominator)
        if max(self.high, -self.low, 1) * min(scale, 2**53) >= 2**53:
            return np.unique(np.linspace(self.low, self.high, self.count))
        # One division of exact integers gives the decimals that a person expects.
        numerators = int(start * scale) + int(step * scale) * np.arange(self.count, dtype=float)
        return np.asarray(numerators / scale)


def decimal_comma_error(items: list[Any], fractional: bool) -> Diagnostic | None:
    """Report a comma between digits that may be a decimal comma. [90,150] is two values."""
    for index in sorted(unspaced := getattr(items, "unspaced_indices", ())):
        before, after = str(items[index - 1]), str(items[index])
        if before.lstrip("+-").isdecimal() and "." not in after:
            spaced_elsewhere = len(unspaced) < len(items) - 1
            try:
                only_second_has_unit = has_unit(after)
            except ValueError:
                continue
            if (
                fractional
                or spaced_elsewhere
                or only_second_has_unit
                or (after[0] == "0" and after != "0")
            ):
                return Diagnostic(
                    (index,),
                    f"{before},{after} looks like a decimal comma; write {before}.{after},"
                    " or put a space after the comma for two values",
                )
    return None


def parse_each(
    items: Mapping[Any, Any], parsers: Mapping[Any, Parser]
) -> tuple[dict[Any, Any], list[Diagnostic]]:
    values, errors = {}, []
    for key, parser in parsers.items():
        try:
            values[key] = parser(items[key])
        except ValueError as error:
            errors.append(Diagnostic((key,), str(error)))
    return values, errors


def _range_by_step(start: float, stop: float, step: float) -> Axis:
    if step == 0:
        raise DiagnosticsError(
            Diagnostic(("step",), "a step of zero never reaches stop; give a positive step")
        )
    steps = (_decimal(stop) - _decimal(start)) / _decimal(step)
    if steps < 0:
        raise DiagnosticsError(
            Diagnostic(("step",), f"a step of {step:g} leads away from stop; swap start and stop")
        )
    whole_steps = math.floor(steps + Fraction(1, 10**9))
    if steps - whole_steps < 1e-9:
        return Axis(min(start, stop), max(start, stop), whole_steps + 1)
    last = float(_decimal(start) + whole_steps * _decimal(step))
    warning = (
        f"steps of {step:g} from {start:g} do not end exactly at stop ({stop:g}); the last value"
        f" is {last:g}"
    )
    return Axis(min(start, last), max(start, last), whole_steps + 1, warning=warning)


def _range_by_count(start: float, stop: float, count: int, spacing: object) -> Axis:
    logarithmic = str(spacing).strip().lower() == "log"
    if not logarithmic and str(spacing).strip().lower() != "linear":
        raise DiagnosticsError(
            Diagnostic(("spacing",), f"{quoted(spacing)} is not a choice; use linear or log")
        )
    if count < (1 if start == stop else 2):
        raise DiagnosticsError(
            Diagnostic(("num",), "must be at least 2, to include both start and stop")
        )
    if logarithmic and min(start, stop) <= 0:
        raise DiagnosticsError(
            Diagnostic(("spacing",), "a log axis cannot include 0; start above 0")
        )
    return Axis(min(start, stop), max(start, stop), count, logarithmic=logarithmic)


def _range_axis(values: Mapping[str, Any], spacing: object) -> Axis:
    if "step" in values:
        axis = _range_by_step(values["start"], values["stop"], values["step"])
    else:
        axis = _range_by_count(values["start"], values["stop"], values["num"], spacing)
    if axis.count > size_caps.AXIS_LENGTH:
        raise ValueError(
            f"{axis.count:.3g} values are more than the limit of {size_caps.AXIS_LENGTH:,}"
            " for an axis; take larger steps"
        )
    return replace(axis, descends=values["start"] > values["stop"])


def _parse_range(given: Mapping[str, Any], parse: Parser, parse_step: Parser, unit: str) -> Axis:
    parsers: dict[str, Parser] = {
        "start": parse,
        "stop": parse,
        "step": parse_step,
        "num": parse_whole,
    }
    values, errors = parse_each(given, {key: parsers[key] for key in parsers if key in given})
    errors += [
        Diagnostic((key,), unknown_key_message(key, RANGE_KEYS))
        for key in given
        if key not in RANGE_KEYS
    ]
    ends = {"start", "stop"}
    has_spacing = set(given) - ends in ({"step"}, {"num"}, {"num", "spacing"})
    if not (has_spacing and ends <= set(given)):
        errors.append(
            Diagnostic((), "write a range as {start, stop, step} or {start, stop, num, spacing}")
        )
    if errors:
        raise DiagnosticsError(*errors)
    unit_warning = unit and missing_unit_warning(
        [given[key] for key in values if key != "num"], unit
    )
    try:
        axis = _range_axis(values, given.get("spacing", "linear"))
    except ValueError as error:  # if a unit is missing, this error's suggestion would mislead
        raise (ValueError(unit_warning) if unit_warning else error) from None
    if unit_warning:
        return replace(
            axis, warning=f"{unit_warning}; as written, the range has {axis.count:,} value(s)"
        )
    return axis


def _with_axis_hint(parse: Parser) -> Parser:
    """Wrap `parse`, so that its error for several numbers shows how to write an axis."""

    def read(value: object) -> float:
        try:
            return parse(value)
        except NotOneNumber as error:
            raise replace(error, axis=True) from None

    return read


def parse_axis(
    given: Any,
    parse: Parser,
    parse_step: Parser,
    *,
    whole: bool = False,
    fractional: bool = False,
    unit: str = "",
) -> Axis:
    """Parse a number, a list or a range. `parse` reads and checks one value.

    `whole` says that the values are always integers, and `fractional` that they usually are not.
    Both help to recognise a decimal comma. `unit` is the unit of a bare number, if the values have
    one.
    """
    if isinstance(given, dict):
        return _parse_range(given, parse, parse_step, unit)
    parse = _with_axis_hint(parse)
    if not isinstance(given, list):
        value = parse(given)
        return Axis(value, value, 1)
    if not given:
        raise ValueError("the list is empty; give at least one value")
    if not whole and (comma_error := decimal_comma_error(given, fractional)):
        raise DiagnosticsError(comma_error)
    values, errors = parse_each(dict(enumerate(given)), dict.fromkeys(range(len(given)), parse))
    if errors:
        raise DiagnosticsError(*errors)
    listed = tuple(sorted(set(values.values())))
    return Axis(
        listed[0],
        listed[-1],
        len(listed),
        listed,
        warning=unit and missing_unit_warning(given, unit),
        written=tuple(values.values()),
    )


def format_number(value: float) -> str:
    """The exact value, in a form that YAML 1.1 reads as a number. It reads 1e-06 as text."""
    text = repr(float(value)).removesuffix(".0")
    return text.replace("e", ".0e") if "." not in text else text


def format_axis(values: Floats) -> str:
    """The shortest YAML that gives exactly these values, however they were written."""
    if len(values) == 1:
        return format_number(values[0])
    if len(values) > 5:
        low, high, count = float(values[0]), float(values[-1]), len(values)
        ends = f"start: {format_number(low)}, stop: {format_number(high)}"
        if np.array_equal(Axis(low, high, count).values(), values):
            step = (_decimal(high) - _decimal(low)) / (count - 1)
            exact = _decimal(float(step)) == step
            return (
                f"{{{ends}, step: {format_number(float(step))}}}"
                if exact
                else f"{{{ends}, num: {count}}}"
            )
        if low > 0 and np.array_equal(Axis(low, high, count, logarithmic=True).values(), values):
            return f"{{{ends}, num: {count}, spacing: log}}"
    return f"[{', '.join(map(format_number, values))}]"
