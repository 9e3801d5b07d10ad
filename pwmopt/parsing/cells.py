"""What one cell of a table holds."""

import math
import re
from typing import NamedTuple

from pwmopt.parsing.unit_names import unit_meanings

MAX_MAGNITUDE = 1e15
"""Anything larger is an instrument's or a solver's mark for no value."""

_NUMBER = re.compile(
    r"(?:(?P<name>[^\W\d][^=:]{0,40}?)\s*[=:]\s*|'|=\")?"
    r"(?P<digits>[-+−–]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+−]?\d+)?)"
    r"(?:[fF]|\s?(?P<unit>[^\d\s\"]+))?\"?"
)
_PLACEHOLDER = re.compile(
    r"[-–—−/.x*]*|[-+]?(nan|inf)|#?n[/.]?[av]\.?|none|null|#(num|zahl)!"
    r"|no[ _]+sol(utions?|\.)?|not[ _]+found|infeasible",
    re.I,
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z¡][^\s,;]*[!?]|#+$|=")
_DATE_OR_TIME = re.compile(r"\d{1,4}([-./])\d\d?\1\d{1,4}|\d\d?:\d\d(:\d\d([.,]\d+)?)?")
_DECIMAL = re.compile(r"\d[.,]\d+")


class Number(NamedTuple):
    """The number in a cell, with any `name` and `unit` beside it, as in `t = 2.5 ms`."""

    value: float
    name: str = ""
    unit: str = ""


def read_number(cell: str) -> Number | None:
    """None if the cell is not a number. A comma inside a cell is a decimal comma."""
    parts = _NUMBER.fullmatch(cell)
    if not parts or (parts["unit"] and not unit_meanings(parts["unit"])):
        return None
    value = float(re.sub("[−–]", "-", re.sub("[dD]", "e", parts["digits"].replace(",", "."))))
    if not math.fabs(value) < MAX_MAGNITUDE:
        return None
    return Number(value, parts["name"] or "", parts["unit"] or "")


def is_placeholder(text: str) -> bool:
    """Whether the text says that there is no value, as `NaN` and `-` do."""
    return bool(_PLACEHOLDER.fullmatch(text))


def count_malformed_numbers(text: str) -> int:
    """How many numbers an unreadable cell seems to hold, as `12.5x`, `#REF!` and `1.5; 2.5` do.

    Dates and sentences hold none.
    """
    if _SPREADSHEET_ERROR.match(text):
        return 0 if is_placeholder(text) else 1
    text = _DATE_OR_TIME.sub("", text)
    decimals, words = len(_DECIMAL.findall(text)), len(re.findall(r"[^\W\d_]{2,}", text))
    if words > max(decimals, 1):
        return 0
    return decimals or int(bool(re.fullmatch(r"[-+]?\d[\d\s'’_]*[^\W\d]?", text)))
