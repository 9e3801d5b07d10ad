"""Reading a measured admittance from a CSV file."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from pwmopt.config.admittance_columns import Column, choose_columns, read_heading
from pwmopt.config.spreadsheet import (
    cell_number,
    checked_number,
    has_number,
    heading_cells,
    is_comment,
    numbered_lines,
    read_sheet,
    refuse_extra_cells,
    refuse_thousands,
    split_cells,
    with_units,
)
from pwmopt.model.arrays import Floats
from pwmopt.model.measured_load import MeasuredLoad
from pwmopt.parsing.diagnostics import Fault, Faults, Origin, quoted

_SNIFFED_LINES = 300
_MOST_ROWS = 100_000  # each task of a sweep carries them all
_SAME_READING = 0.01  # of two rows at one frequency, as where two sweeps meet
_INDUCTIVE = -90.0
_EXAMPLE = "name them like frequency (Hz), admittance (S), phase (deg)"
_DIGIT_FIRST = re.compile(r"[-+.,]?\d")

_Rows = Sequence[tuple[int, list[str]]]


def _is_data(cells: Sequence[str]) -> bool:
    """Two numbers make a row, unless a word leads them, as in `Date,2026,12`."""
    numbers = [not math.isnan(cell_number(cell)) for cell in cells if cell]
    return sum(numbers) > 1 and (numbers[0] or not any(map(str.isalpha, cells[0][:1])))


def _body(rows: _Rows, under_headings: bool, doubts: list[Fault]) -> _Rows:
    """Without the titles and footers around it. A damaged row stays, so that it is refused."""

    def begins_as_row(cells: Sequence[str]) -> bool:
        return _is_data(cells) or (bool(_DIGIT_FIRST.match(cells[0])) and has_number(cells))

    plain = [index for index, (_, cells) in enumerate(rows) if begins_as_row(cells)]
    numbered = [index for index, (_, cells) in enumerate(rows) if has_number(cells)]
    for index in (index for index in numbered if index > plain[-1]):
        doubts.append(Fault((), "is read as a footer, and not as a row", rows[index][0]))
    return rows[(numbered if under_headings else plain)[0] : plain[-1] + 1]


def _delimiter(lines: Sequence[str]) -> str | None:
    """The one that makes the most rows."""
    return max(
        ("\t", ";", ",", None), key=lambda mark: sum(_is_data(split_cells(x, mark)) for x in lines)
    )


def _find_columns(
    above: _Rows, width: int, doubts: list[Fault]
) -> tuple[int, dict[str, Column], int]:
    """From the lines above the data, which has `width` cells.

    Gives the line of the headings or else 0, the columns that are used, and the number of all.
    """
    candidates = [(line, cells) for line, cells in above[::-1] if len(cells) >= 2]
    if len(above) > 1 and len(above[-2][1]) >= width:
        (line, names), (_, units) = above[-2:]
        read = (read_heading(0, each, line) for each in with_units(["?"] * len(units), units))
        if any(each and each.role == "frequency" for each in read):  # a row of units
            candidates.insert(0, (line, with_units(names, units)))
    for line, headings in candidates:
        if columns := choose_columns(headings, line):
            if not any(each.kind for each in columns.values()):
                doubts.append(Fault((), "the values are read as an admittance in siemens", line))
            return line, columns, len(headings)
    if width != 2:
        line = candidates[0][0] if candidates else 1
        raise Faults(Fault((), f"it is not clear what the {width} columns hold; {_EXAMPLE}", line))
    columns = {"frequency": Column(0, "frequency"), "size": Column(1, "size")}
    if above and len(above[-1][1]) == width and not has_number(above[-1][1]):
        line, headings = above[-1]
        if any(read_heading(0, heading, line) for heading in headings):
            raise Faults(Fault((), f"it is not clear what the two columns hold; {_EXAMPLE}", line))
        named = " and ".join(map(quoted, headings))
        doubts.append(Fault((), f"{named} are read as hertz and siemens", line))
    return 0, columns, width


def _sample(cells: list[str], columns: Mapping[str, Column], line: int) -> tuple[float, ...]:
    """In hertz, siemens and degrees."""
    values = {
        role: checked_number(cells, column.place, role.replace("size", "magnitude"), line)
        * column.scale
        for role, column in columns.items()
    }
    measured = columns.get("size") or columns["real"]
    if "size" in columns:
        size = 10 ** min(values["size"] / 20, 99) if measured.in_decibels else values["size"]
        degrees = values.get("phase", -_INDUCTIVE if measured.kind == "z" else _INDUCTIVE)
    else:
        size = math.hypot(values["real"], values["imaginary"])
        degrees = math.degrees(math.atan2(values["imaginary"], values["real"]))
    if values["frequency"] < 0:
        raise Faults(Fault(("frequency",), "is negative; check the order of the columns", line))
    if not 1e-15 < size < 1e15:
        mend = "give the magnitude, which is above 0, or name the column's unit if it is dB"
        raise Faults(Fault(("magnitude",), f"{size:g} cannot be that of a load; {mend}", line))
    if measured.kind == "z":
        size, degrees = 1 / size, -degrees
    return float(f"{values['frequency']:.15g}"), size, degrees + 0.0


def _sorted(samples: Floats, lines: Sequence[int]) -> Floats:
    order = np.lexsort(samples.T[::-1])
    samples = samples[order]
    repeats = np.flatnonzero(np.diff(samples[:, 0]) == 0)
    for first in repeats[samples[repeats + 1, 1] > samples[repeats, 1] * (1 + _SAME_READING)][:1]:
        earlier, later = sorted(lines[index] for index in order[first : first + 2])
        clash = f"{samples[first, 0]:g} Hz has another value on line {earlier}"
        raise Faults(Fault((), f"{clash}; keep one measurement", later))
    return np.delete(samples, repeats, axis=0)


def _parse(text: str, doubts: list[Fault]) -> Floats:
    lines = list(numbered_lines(text))
    delimiter = _delimiter([line for _, line in lines[:_SNIFFED_LINES]])
    rows = [(at, [] if is_comment(line) else split_cells(line, delimiter)) for at, line in lines]
    data = [index for index, (_, cells) in enumerate(rows) if _is_data(cells)]
    if not 2 <= len(data) <= _MOST_ROWS:
        needed = f"2 to {_MOST_ROWS:,} rows, each with a frequency and an admittance"
        raise Faults(Fault((), f"has {len(data):,} rows of numbers, but needs {needed}"))
    above = [(at, heading_cells(line, delimiter)) for at, line in lines[: data[0]]]
    heading, columns, width = _find_columns(above, len(rows[data[0]][1]), doubts)
    body = _body([row for row in rows if row[0] > heading and row[1]], heading > 0, doubts)
    refuse_thousands(body, delimiter)
    samples = {}
    for line, cells in body:
        refuse_extra_cells(cells, width, line)
        if checked_number(cells, columns["frequency"].place, "frequency", line):  # not DC
            samples[line] = _sample(cells, columns, line)
    table = _sorted(np.array([*samples.values()]).reshape(-1, 3), [*samples])
    if len(table) < 2:
        raise Faults(Fault((), "needs rows at two frequencies above 0, or more"))
    return table


def read_admittance(path: Path) -> tuple[MeasuredLoad, list[str]]:
    """The load, and a line for each thing that had to be assumed. Raises InputError."""
    doubts: list[Fault] = []
    table = read_sheet(path, "admittance", lambda text: _parse(text, doubts))
    return MeasuredLoad(table.astype("<f8").tobytes()), Origin(str(path)).describe(doubts)
