"""Reading a profile from a CSV file, as spreadsheets and loggers save them."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pwmopt.config.spreadsheet import (
    checked_number,
    has_number,
    is_comment,
    numbered_lines,
    read_sheet,
    refuse_extra_cells,
    refuse_thousands,
    split_cells,
    with_units,
)
from pwmopt.model.arrays import Floats
from pwmopt.model.conventions import Convention
from pwmopt.model.converter import TWO_LEVEL
from pwmopt.parsing.diagnostics import Fault, Faults, Origin, quoted
from pwmopt.simulate.profile import Profile

_LARGEST_M = 2.0  # far over six-step: per cent, or volts
_HEADING = re.compile(r"([a-z_ ]+?)[ _]*(?:[(\[/] *(.*?) *[)\]]?|[ _](m?s|us|k?hz|deg|rad|rpm))?")
_TITLE_LINES = 30
_NAMES = {
    "time": ("time", "t"),
    "frequency": ("frequency", "freq", "f"),
    "m": ("m", "modulation_index"),
    "phase": ("phase", "angle"),
    "voltage_angle": ("voltage_angle",),
}
_UNITS = {
    "time": {"": 1, "s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6},
    "frequency": {"": 1, "hz": 1, "khz": 1e3},
    "m": {"": 1, "-": 1, "pu": 1, "p.u.": 1, "%": 0.01},
    "phase": dict.fromkeys(("", "deg", "degrees", "°"), 1 / 360) | {"rad": 0.5 / math.pi},
}
_UNITS["voltage_angle"] = _UNITS["phase"]
_EXAMPLE = "the first line names the columns time, frequency, m and, if you like, phase"


class _Column(NamedTuple):
    place: int
    scale: float


def _split(heading: str) -> tuple[str, str]:
    """Its name, and its unit."""
    parts = _HEADING.fullmatch(heading.lower())
    return (parts[1].replace(" ", "_"), parts[2] or parts[3] or "") if parts else ("", "")


def _delimiter(line: str) -> str | None:
    return next((mark for mark in "\t;," if mark in line.strip()), None)


def _headings(lines: list[tuple[int, str]]) -> tuple[int, int, list[str]]:
    """Among `lines`, the index of the headings and of the first row; and the headings."""
    top = [split_cells(line, _delimiter(line)) for _, line in lines[:_TITLE_LINES]]
    numeric = [has_number(cells) for cells in top]
    for index, cells in enumerate(top[: [*numeric, True].index(True)]):
        if sum(_split(cell)[0] in words for cell in cells for words in _NAMES.values()) > 1:
            if numeric[index + 1 : index + 2] != [False]:
                return index, index + 1, cells
            return index, index + 2, with_units(cells, top[index + 1])
    return (0, 0, list(_NAMES)[:-1][: len(top[0])]) if numeric[0] else (0, 1, top[0])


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
    refuse_extra_cells(cells, width, line)
    point = dict.fromkeys(_NAMES, 0.0) | {"voltage_angle": math.nan}
    for name, (place, scale) in columns.items():
        point[name] = checked_number(cells, place, name, line) * scale
    if not 0 <= point["m"] <= _LARGEST_M:
        mend = "six-step is 1.1027, and a negative frequency gives reverse"
        raise Faults(Fault(("m",), f"{point['m']:g} is out of range; {mend}", line))
    return list(point.values())


def _parse(text: str, convention: Convention, doubts: list[Fault]) -> Profile:
    if not (lines := [each for each in numbered_lines(text) if not is_comment(each[1])]):
        raise Faults(Fault((), f"the profile is empty; {_EXAMPLE}", 1))
    top, first, headings = _headings(lines)
    columns, delimiter = (
        _columns(headings, lines[top][0], convention, doubts),
        _delimiter(lines[top][1]),
    )
    rows = [(number, split_cells(line, delimiter)) for number, line in lines[first:]]
    refuse_thousands(rows, delimiter)
    points: list[list[float]] = []
    for number, cells in rows:
        points.append(_point(cells, columns, len(headings), number))
        if points[-1][0] < points[max(len(points) - 2, 0)][0]:
            raise Faults(Fault(("time",), "runs backwards here; sort the rows by it", number))
    if len(points) < 2:
        raise Faults(Fault((), "a profile needs two rows or more, for its start and its end"))
    return Profile(*np.array(points).T)


def read_profile(path: Path, convention: Convention, voltage_angles: Floats) -> Profile:
    """A column modulation_index is in `convention`, and a column m in the line convention.

    Without a column for it, a machine has the middle of its table's `voltage_angles` (degrees).
    """
    doubts: list[Fault] = []
    profile = read_sheet(path, "profile", lambda text: _parse(text, convention, doubts))
    Origin(str(path)).warn(doubts)
    if np.isnan(profile.voltage_angle[0]):
        middle = np.nan_to_num(voltage_angles[len(voltage_angles) // 2]) / 360
        return profile._replace(voltage_angle=np.where(profile.frequency < 0, -middle, middle))
    return profile
