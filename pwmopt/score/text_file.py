"""The sheets of a text file, as spreadsheets, MATLAB and people write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from pwmopt.config.settings import AngleUnit
from pwmopt.config.spreadsheet import (
    cell_number,
    heading_cells,
    is_comment,
    numbered_lines,
    split_cells,
    with_units,
)
from pwmopt.parsing.diagnostics import Fault, Faults
from pwmopt.score.sheet import Sheet, angle_runs, is_counter, named_unit, names_m

_SNIFFED_LINES, _SNIFFED_WIDTH = 300, 1000  # a whole long line may be too much for one cell
_LARGEST = 1e15
_MOST_CELLS = 5_000_000
_NO_SOLUTION = re.compile(r"no[ _]+sol(utions?|\.)?|not +found|infeasible", re.I)
_BLANK = re.compile(r"[-–—−/.x*]*|[-+]?(nan|inf)|#?n[/.]?[av]\.?|none|null|#(num|zahl)!", re.I)
# A number, within the brackets of a C or MATLAB array, and with its unit.
_NUMBER = re.compile(r"[\s'\[{]*(.*?\d\.?) ?(%|°|deg|rad|f|)[\s\]};]*", re.I)


_DAMAGED = re.compile(r"^#|\d\D?\d")  # as #REF! or ca. 12.5, and not Table 3


class _Line(NamedTuple):
    """`values` are NaN for a blank cell, and for the `words` at their places."""

    number: int
    text: str
    values: list[float]
    words: dict[int, str]

    @property
    def numbers(self) -> int:
        return sum(not math.isnan(value) for value in self.values)

    @property
    def label(self) -> str:
        """The word that comes before any number."""
        first = min(self.words, default=len(self.values))
        return self.words.get(first, "") if all(map(math.isnan, self.values[:first])) else ""


def _split(number: int, text: str, delimiter: str | None) -> _Line:
    if is_comment(text) or text.lstrip().startswith(("%", "//")):
        return _Line(number, text, [], {0: text})
    tidy = unicodedata.normalize("NFKC", text.replace("º", "°"))
    tidy = _NO_SOLUTION.sub("nan", re.sub(r"(?<=\d) (?=°|%|deg\b|rad\b)", "", tidy))
    values, words = [], {}
    for place, cell in enumerate(
        split_cells(tidy.strip("[]{} ") if not delimiter else tidy, delimiter)
    ):
        found = _NUMBER.fullmatch(cell)
        value = cell_number(found[1]) / (100 if found[2] == "%" else 1) if found else math.nan
        values.append(value if abs(value) < _LARGEST else math.nan)
        if math.isnan(values[-1]) and not _BLANK.fullmatch(cell):
            words[place] = cell
    return _Line(number, text, values, words)


def _delimiter(lines: Sequence[tuple[int, str]]) -> str | None:
    """The one that gives the most numbers."""
    lines = [(number, text[:_SNIFFED_WIDTH]) for number, text in lines[:_SNIFFED_LINES]]
    marks = "\t", ";", ",", "|", None
    return max(marks, key=lambda mark: sum(_split(*line, mark).numbers for line in lines))


def _is_heading(line: _Line, delimiter: str | None) -> bool:
    """Whether it names several columns, as against being a row that has a label."""
    cells = heading_cells(line.text, delimiter)
    return not line.numbers and any(len(run) > 1 for run in angle_runs(cells))


def _body(lines: Sequence[_Line], delimiter: str | None) -> list[_Line]:
    """The rows, without titles and footers. A damaged one stays, so that it can be named."""
    heading = next((line.number for line in lines if _is_heading(line, delimiter)), 0)
    lines = [line for line in lines if line.number > heading]
    widest = max((line.numbers for line in lines), default=0)
    plain = [x for x in lines if x.values and not x.label and x.numbers >= len(x.words)]
    labelled = [x for x in lines if x.label and 2 * x.numbers >= widest > 0]
    if len(labelled) < len(plain):  # then a label is damage, or else marks a title or a total
        inside = range(plain[0].number, plain[-1].number)
        labelled = [x for x in labelled if x.number in inside or _DAMAGED.search(x.label)]
    rows = sorted(plain + labelled)
    counted = [value for line in rows[:1] for value in line.values if not math.isnan(value)]
    return rows[len(rows) > 1 and is_counter(np.array(counted)) :]


def _headings(above: Sequence[_Line], delimiter: str | None, width: int) -> list[str]:
    """From the nearest line above the rows that names the angles or m, with any units under it."""
    cells = [heading_cells(line.text, delimiter) for line in above[::-1]]
    for index, names in enumerate(cells):
        fits = len(names) == width or (delimiter and len(names) > 1)
        if fits and (angle_runs(names) or any(map(names_m, names))):
            units = cells[index - 1] if index and named_unit(cells[index - 1]) else []
            return with_units(names, units if delimiter else [])
    return next((names for names in cells[:1] if len(names) == width), [])


def _unit(rows: Sequence[_Line], others: Sequence[_Line]) -> AngleUnit | None:
    """As the cells say, or else the titles."""
    if all("beta" in row.words.values() for row in rows):  # pwmopt's own CSV
        return "beta"
    return named_unit([row.text for row in rows[:_SNIFFED_LINES]]) or named_unit(
        [line.text for line in others]
    )


def _sheets(numbered: Sequence[tuple[int, str]], delimiter: str | None) -> list[Sheet]:
    lines = [_split(*line, delimiter) for line in numbered]
    rows = _body(lines, delimiter)
    if not any(row.numbers for row in rows):
        return []
    if not delimiter and sum(bool(row.label) for row in rows) * 2 > len(rows):
        rows = [row if row.label else _split(row.number, f"- {row.text}", None) for row in rows]
    if (width := max(len(row.values) for row in rows)) * len(rows) > _MOST_CELLS:
        raise Faults(Fault((), f"has over {_MOST_CELLS:,} cells; thin it out"))
    above = [line for line in lines if line.number < rows[0].number]
    headings, taken = _headings(above, delimiter, width), {row.number for row in rows}
    others = (x for x in lines if x.number not in taken and 2 * x.numbers >= width)
    across = Sheet(
        np.array([*zip_longest(*(row.values for row in rows), fillvalue=np.nan)]).T,
        [*headings, *[""] * width][:width],
        [f"line {row.number}" for row in rows],
        [f"column {place + 1}" for place in range(width)],
        unit=_unit(rows, above),
        unread=[f"line {line.number}" for line in others],
        junk={(k, place): word for k, row in enumerate(rows) for place, word in row.words.items()},
    )
    numbers = np.flatnonzero(~np.isnan(across.values).all(axis=0))[0]  # labels come before it
    down = replace(
        across,
        values=across.values.T[numbers:],
        headings=[" ".join(x for k, x in row.words.items() if k < numbers) for row in rows],
        places=across.columns[numbers:],
        columns=across.places,
        direction="down",
        junk={(k - numbers, row): word for (row, k), word in across.junk.items() if k >= numbers},
    )
    return [across, down]


def text_sheets(text: str) -> list[Sheet]:
    """Raises Faults."""
    lines = list(numbered_lines(text))
    sheets = _sheets(lines, delimiter := _delimiter(lines))
    rows = [line for _, line in lines if "," in line]
    if delimiter == "," and all(re.fullmatch(r"\s*\d+(,\d+)?\s*", line) for line in rows):
        sheets += _sheets(lines, ";")  # one column with decimal commas has no other mark
    if not sheets:
        raise Faults(Fault((), "has no rows of numbers; give a table of switching angles"))
    return sheets
