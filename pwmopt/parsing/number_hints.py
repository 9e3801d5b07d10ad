"""Suggestions for a text that holds several numbers where one is expected."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from pwmopt.parsing.diagnostics import quoted

_NUMBER = r"[+-]?(?:[0-9]*\.)?[0-9]+(?:[eE][+-]?[0-9]{1,2})?"
_UNIT = r" *(?!to\b|and\b|step\b|by\b)[^\W\d_]*%?"
_VALUE = rf"{_NUMBER}(?:{_UNIT})?"
_RANGE = re.compile(
    rf"({_VALUE}) *(?:\.\.+|[-–—~]|to) *({_VALUE})(?:[ ,]+(?:step|by) *({_VALUE}))?"
)
_MATLAB_RANGE = re.compile(rf"({_VALUE}) *:(?: *({_VALUE}) *:)? *({_VALUE})")
_GROUPED_THOUSANDS = re.compile(rf"[1-9][0-9]{{0,2}}(?:[ ,_'’][0-9]{{3}})+(?:\.[0-9]+)?{_UNIT}")
_DECIMAL_COMMA = re.compile(rf"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?{_UNIT}")
_FRACTION = re.compile(rf"({_NUMBER}) */ *([1-9][0-9]*)")
_SEPARATOR = re.compile(r" *(?:[,;/]|\band\b)+ *| +(?=[0-9.])")
_MAX_SUGGESTED_LIST = 12


class WrittenRange(NamedTuple):
    """A range as it was written. `step` may be empty."""

    start: str
    stop: str
    step: str

    def whole_values(self, step: int) -> range | None:
        """None unless the range has positive whole numbers. `step` is used if none was written."""
        texts = self.start, self.stop, self.step or str(step)
        if not all(text.isdecimal() and int(text) for text in texts):
            return None
        low, high = sorted(map(int, texts[:2]))
        return range(low, high + 1, int(texts[2]))

    def as_mapping(self, step: str = "") -> str:
        """The range in YAML. With no step at all, the step is one in the last written digit."""
        (start, _), (stop, unit) = _split_unit(self.start), _split_unit(self.stop)
        exponent = min(int(Decimal(end).as_tuple().exponent) for end in (start, stop))
        step = self.step or step or f"{10.0**exponent:g}{unit}"
        return f"{{start: {self.start}, stop: {self.stop}, step: {step}}}"


def _split_unit(value: str) -> tuple[str, str]:
    """The number, and the unit with any space before it."""
    number = re.match(_NUMBER, value)
    assert number
    return number[0], value[number.end() :]


def _share_last_unit(values: list[str]) -> list[str]:
    """A unit on the last value is meant for all, as in `1-5 mH`."""
    unit = _split_unit(values[-1])[1]
    return [value if _split_unit(value)[1] else value + unit for value in values]


@dataclass
class NotOneNumber(ValueError):
    """A text that holds a range, a list or a number in an unsupported form.

    The message suggests a fix, which depends on whether the key takes only `whole` numbers, and on
    whether it is an `axis`, which takes several values.
    """

    text: str
    whole: bool = False
    axis: bool = False

    @property
    def written_range(self) -> WrittenRange | None:
        if found := _MATLAB_RANGE.fullmatch(self.text):
            start, step, stop = found.groups("")
        elif found := _RANGE.fullmatch(self.text):
            start, stop, step = found.groups("")
        else:
            return None
        values = [step, start, stop] if step else [start, stop]
        *steps, start, stop = _share_last_unit([value.strip() for value in values])
        return WrittenRange(start, stop, "".join(steps))

    @property
    def items(self) -> list[str]:
        """The values if the text reads as a list, and otherwise none."""
        items = _SEPARATOR.split(self.text.rstrip(" ,;"))
        is_list = all(re.fullmatch(_VALUE, item) and not re.match("0[0-9]", item) for item in items)
        return _share_last_unit(items) if is_list else []

    def _range_suggestion(self, written: WrittenRange) -> str:
        kind = "a MATLAB range, start:step:stop" if ":" in self.text else "a range"
        if not self.axis:
            return f"looks like {kind}, but one number is needed here"
        every_second = written.whole_values(2) if self.whole else None
        if every_second and len(every_second) <= _MAX_SUGGESTED_LIST:
            return f"looks like {kind}; write {list(every_second)}"
        return f"looks like {kind}; write {written.as_mapping('2' if self.whole else '')}"

    def _suggestion(self) -> str:
        if written := self.written_range:
            return self._range_suggestion(written)
        problem, fixes = "is not one number", []
        if (ratio := _FRACTION.fullmatch(self.text)) and not self.whole:
            fixes.append(f"{float(ratio[1]) / float(ratio[2]):.12g} if it is a fraction")
        if _DECIMAL_COMMA.fullmatch(self.text) and not self.whole:
            problem, fixes = "looks like a decimal comma", [self.text.replace(",", ".")]
        if _GROUPED_THOUSANDS.fullmatch(self.text):
            fixes.append(re.sub("[ ,_'’](?=[0-9])", "", self.text) + " if it groups thousands")
        if self.axis and self.items:
            fixes.append(f"a list as [{', '.join(self.items)}]")
        return f"{problem}; write {', or '.join(fixes) or 'one number, like 5, 0.5 or 1e-6'}"

    def __str__(self) -> str:
        return f"{quoted(self.text)} {self._suggestion()}"
