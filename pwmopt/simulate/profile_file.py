"""Reading a profile from a CSV file, as spreadsheets and loggers save them."""

import csv
import math
import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pwmopt.config.decoding import decode
from pwmopt.config.faults import Fault, Faults, Origin, quoted
from pwmopt.errors import InputError
from pwmopt.model.conventions import Convention
from pwmopt.model.converter import TWO_LEVEL
from pwmopt.simulate.profile import Profile

_LARGEST_FILE = 50_000_000
_LARGEST_M = 2.0  # far over six-step: per cent, or volts
_HEADING = re.compile(r"([a-z_ ]+?)[ _]*(?:[(\[/] *(.*?) *[)\]]?|[ _](m?s|us|k?hz|deg|rad|rpm))?")
# A comment, or Excel's note of the delimiter; but not a row that starts with an error like #REF!
_NO_DATA = re.compile(r'\s*"?(sep=.|#(?!([A-Z¡][^\s,;]*|#+)"?[,;\t] *"?[-+.\d]))')
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_TITLE_LINES = 30
_NAMES = {
    "time": ("time", "t"),
    "frequency": ("frequency", "freq", "f"),
    "m": ("m", "modulation_index"),
    "phase": ("phase", "angle"),
}
_UNITS = {
    "time": {"": 1, "s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6},
    "frequency": {"": 1, "hz": 1, "khz": 1e3},
    "m": {"": 1, "-": 1, "pu": 1, "p.u.": 1, "%": 0.01},
    "phase": dict.fromkeys(("", "deg", "degrees", "°"), 1 / 360) | {"rad": 0.5 / math.pi},
}
_EXAMPLE = "the first line names the columns time, frequency, m and, if you like, phase"


class _Column(NamedTuple):
    place: int
    scale: float


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        if line.strip(' \t,;"') and not _NO_DATA.match(line):
            yield number, line


def _cells(line: str, delimiter: str | None) -> list[str]:
    if not delimiter:
        return line.split()
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _number(cell: str) -> float:
    """NaN if it is none. A comma that has not parted two cells is a decimal one."""
    try:
        return float(cell.replace(",", ".").replace("−", "-")) if "_" not in cell else math.nan
    except ValueError:
        return math.nan


def _split(heading: str) -> tuple[str, str]:
    """Its name, and its unit."""
    parts = _HEADING.fullmatch(heading.lower())
    return (parts[1].replace(" ", "_"), parts[2] or parts[3] or "") if parts else ("", "")


def _delimiter(line: str) -> str | None:
    return next((mark for mark in "\t;," if mark in line.strip()), None)


def _headings(lines: list[tuple[int, str]]) -> tuple[int, int, list[str]]:
    """Among `lines`, the index of the headings and of the first row; and the headings."""
    top = [_cells(line, _delimiter(line)) for _, line in lines[:_TITLE_LINES]]
    numeric = [not all(math.isnan(_number(cell)) for cell in cells) for cells in top]
    for index, cells in enumerate(top[: [*numeric, True].index(True)]):
        if sum(_split(cell)[0] in words for cell in cells for words in _NAMES.values()) > 1:
            if numeric[index + 1 : index + 2] != [False]:
                return index, index + 1, cells
            pairs = zip_longest(cells, (u.strip("-()[] ") for u in top[index + 1]), fillvalue="")
            return index, index + 2, [f"{name} ({unit})" if unit else name for name, unit in pairs]
    return (0, 0, list(_NAMES)[: len(top[0])]) if numeric[0] else (0, 1, top[0])


def _refuse_thousands(rows: list[tuple[int, list[str]]], delimiter: str | None) -> None:
    """1,200 is 1.2 only if the file's decimal mark is the comma, and 1.200 likewise."""
    cells = [(line, cell) for line, row in rows for cell in row if not math.isnan(_number(cell))]
    plain = "".join(cell for _, cell in cells if not _THOUSANDS.fullmatch(cell))
    decimal = "," if "," in plain or (delimiter == ";" and "." not in plain) else "."
    for line, cell in cells:
        if _THOUSANDS.fullmatch(cell) and decimal not in cell:
            mend = f"write it without a thousands mark, or with {decimal!r} as the decimal mark"
            raise Faults(Fault((), f"{quoted(cell)} can be read in two ways; {mend}", line))


def _columns(
    headings: list[str], line: int, convention: Convention, doubts: list[Fault]
) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    for place, heading in enumerate(headings):
        word, unit = _split(heading)
        if not (name := next((key for key, words in _NAMES.items() if word in words), None)):
            doubts += [Fault((), f"the column {quoted(heading)} is not used", line)] * bool(heading)
        elif name in columns:
            raise Faults(Fault((), f"two columns hold the {name}; keep one", line))
        elif unit not in _UNITS[name]:
            known = ", ".join(filter(None, _UNITS[name]))
            raise Faults(Fault((), f"{quoted(heading)} has an unknown unit; use {known}", line))
        else:
            scale = TWO_LEVEL.scale(convention).one if word == "modulation_index" else 1
            columns[name] = _Column(place, scale * _UNITS[name][unit])
    if missing := [name for name in ("time", "frequency", "m") if name not in columns]:
        raise Faults(Fault((), f"there is no column for {' or '.join(missing)}; {_EXAMPLE}", line))
    return columns


def _point(cells: list[str], columns: dict[str, _Column], width: int, line: int) -> list[float]:
    if len(cells) > width:
        cause = "with decimal commas, part the cells with semicolons"
        raise Faults(Fault((), f"has {len(cells)} cells for {width} columns; {cause}", line))
    point = dict.fromkeys(_NAMES, 0.0)
    for name, (place, scale) in columns.items():
        cell = cells[place] if place < len(cells) else ""
        point[name] = _number(cell) * scale
        if not abs(point[name]) < 1e15:
            problem = f"{quoted(cell)} is not a plain number" if cell else "has no value"
            raise Faults(Fault((name,), problem, line))
    if not 0 <= point["m"] <= _LARGEST_M:
        mend = "six-step is 1.1027, and a negative frequency gives reverse"
        raise Faults(Fault(("m",), f"{point['m']:g} is out of range; {mend}", line))
    return list(point.values())


def _parse(text: str, convention: Convention, doubts: list[Fault]) -> Profile:
    if not (lines := list(_lines(text))):
        raise Faults(Fault((), f"the profile is empty; {_EXAMPLE}", 1))
    top, first, headings = _headings(lines)
    columns, delimiter = (
        _columns(headings, lines[top][0], convention, doubts),
        _delimiter(lines[top][1]),
    )
    rows = [(number, _cells(line, delimiter)) for number, line in lines[first:]]
    _refuse_thousands(rows, delimiter)
    points: list[list[float]] = []
    for number, cells in rows:
        points.append(_point(cells, columns, len(headings), number))
        if points[-1][0] < points[max(len(points) - 2, 0)][0]:
            raise Faults(Fault(("time",), "runs backwards here; sort the rows by it", number))
    if len(points) < 2:
        raise Faults(Fault((), "a profile needs two rows or more, for its start and its end"))
    return Profile(*np.array(points).T)


def read_profile(path: Path, convention: Convention) -> Profile:
    """A column modulation_index is in `convention`, and a column m in the line convention."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read the profile {path}: {error.strerror}") from error
    if len(content) > _LARGEST_FILE:
        raise InputError(f"the profile {path} is over {_LARGEST_FILE // 10**6} MB; thin it out")
    origin, doubts = Origin(str(path)), list[Fault]()
    try:
        text = decode(content)
        # Only a heading can hold more than ASCII, as in "phase (°)".
        plain = re.sub(r"[^\x00-\x7f]+", lambda part: text.reveal(part[0])[0], text.text)
        profile = _parse(plain, convention, doubts)
    except Faults as error:
        raise origin.error(error.faults) from None
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path} is not a CSV file in UTF-8: {error}") from None
    origin.warn(doubts)
    return profile
