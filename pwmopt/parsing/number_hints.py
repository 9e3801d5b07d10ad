"""What a person may have meant by a text that starts with a number and holds more of them."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from pwmopt.parsing.diagnostics import quoted

_NUMBER = r"[+-]?(?:[0-9]*\.)?[0-9]+(?:[eE][+-]?[0-9]{1,2})?"
_UNIT = r" *(?!to\b|and\b|step\b|by\b)[^\W\d_]*%?"
_VALUE = rf"{_NUMBER}(?:{_UNIT})?"
_SPAN = re.compile(rf"({_VALUE}) *(?:\.\.+|[-–—~]|to) *({_VALUE})(?:[ ,]+(?:step|by) *({_VALUE}))?")
_MATLAB_SPAN = re.compile(rf"({_VALUE}) *:(?: *({_VALUE}) *:)? *({_VALUE})")
_GROUPED = re.compile(rf"[1-9][0-9]{{0,2}}(?:[ ,_'’][0-9]{{3}})+(?:\.[0-9]+)?{_UNIT}")
_DECIMAL_COMMA = re.compile(rf"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?{_UNIT}")
_FRACTION = re.compile(rf"({_NUMBER}) */ *([1-9][0-9]*)")
_SEPARATOR = re.compile(r" *(?:[,;/]|\band\b)+ *| +(?=[0-9.])")
_LONGEST_LIST = 12


class Span(NamedTuple):
    """A range as it was written. `step` may be empty."""

    start: str
    stop: str
    step: str

    def whole_values(self, step: int) -> range | None:
        """`step` serves if none was written."""
        texts = self.start, self.stop, self.step or str(step)
        if not all(text.isdecimal() and int(text) for text in texts):
            return None
        low, high = sorted(map(int, texts[:2]))
        return range(low, high + 1, int(texts[2]))

    def as_mapping(self, step: str = "") -> str:
        """Without any step, it counts in the last digit that was written."""
        (start, _), (stop, unit) = _parts(self.start), _parts(self.stop)
        digit = min(int(Decimal(end).as_tuple().exponent) for end in (start, stop))
        step = self.step or step or f"{10.0**digit:g}{unit}"
        return f"{{start: {self.start}, stop: {self.stop}, step: {step}}}"


def _parts(value: str) -> tuple[str, str]:
    """The number, and the unit with any space before it."""
    number = re.match(_NUMBER, value)
    assert number
    return number[0], value[number.end() :]


def _with_units(values: list[str]) -> list[str]:
    """A unit on the last value is meant for all, as in `1-5 mH`."""
    unit = _parts(values[-1])[1]
    return [value if _parts(value)[1] else value + unit for value in values]


@dataclass
class NotOneNumber(ValueError):
    """The mend depends on the key: on whether it takes only `whole` numbers, or an `axis`."""

    text: str
    whole: bool = False
    axis: bool = False

    @property
    def span(self) -> Span | None:
        if found := _MATLAB_SPAN.fullmatch(self.text):
            start, step, stop = found.groups("")
        elif found := _SPAN.fullmatch(self.text):
            start, stop, step = found.groups("")
        else:
            return None
        *steps, start, stop = _with_units(
            [step.strip()] * bool(step) + [start.strip(), stop.strip()]
        )
        return Span(start, stop, "".join(steps))

    @property
    def items(self) -> list[str]:
        """Its values if it reads as a list, and otherwise none."""
        items = _SEPARATOR.split(self.text.rstrip(" ,;"))
        listed = all(re.fullmatch(_VALUE, item) and not re.match("0[0-9]", item) for item in items)
        return _with_units(items) if listed else []

    def _span_mend(self, span: Span) -> str:
        kind = "a MATLAB range, start:step:stop" if ":" in self.text else "a range"
        if not self.axis:
            return f"looks like {kind}, but one number is needed here"
        odd = span.whole_values(2) if self.whole else None
        if odd and len(odd) <= _LONGEST_LIST:
            return f"looks like {kind}; write {list(odd)}"
        return f"looks like {kind}; write {span.as_mapping('2' * self.whole)}"

    def _mend(self) -> str:
        if span := self.span:
            return self._span_mend(span)
        problem, mends = "is not one number", []
        if (ratio := _FRACTION.fullmatch(self.text)) and not self.whole:
            mends.append(f"{float(ratio[1]) / float(ratio[2]):.12g} if it is a fraction")
        if _DECIMAL_COMMA.fullmatch(self.text) and not self.whole:
            problem, mends = "looks like a decimal comma", [self.text.replace(",", ".")]
        if _GROUPED.fullmatch(self.text):
            mends.append(re.sub("[ ,_'’](?=[0-9])", "", self.text) + " if it groups thousands")
        if self.axis and self.items:
            mends.append(f"a list as [{', '.join(self.items)}]")
        return f"{problem}; write {', or '.join(mends) or 'one, like 5, 0.5 or 1e-6'}"

    def __str__(self) -> str:
        return f"{quoted(self.text)} {self._mend()}"
