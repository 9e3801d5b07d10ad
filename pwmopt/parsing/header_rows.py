"""Which of the lines above a text table are its headings."""

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import NamedTuple, TypeAlias

from pwmopt.parsing.headings import is_unit_only, split_heading
from pwmopt.parsing.lines import Line, split_cells, without_bars

KnownName: TypeAlias = Callable[[str], bool]
"""Whether a heading names something that the caller looks for."""

_SEARCHED_LINES = 60
_SPACED_HEADING = re.compile(
    r"\"[^\"]*\"|(?:[^\s(\[]+|[(\[][^)\]]*[)\]])+(?:\s+\d+(?!\S))?(?:\s+in\s+\S+|\s+/\s*\S+)?"
)
_SENTENCE = re.compile(r"\b(of|the|for|at|versus|vs|with|and|from|to|is|are|against|over)\b", re.I)


class Headings(NamedTuple):
    """`lines` are the numbers of those that they come from."""

    cells: Sequence[str] = ()
    lines: tuple[int, ...] = ()


def _with_their_units(cells: Sequence[str]) -> list[str]:
    """Spaces do not part `time (s)`, or `time s`. In a row of units they do."""
    if all(map(is_unit_only, cells)):
        return list(cells)
    joined: list[str] = []
    for cell in cells:
        is_unit = cell[0] in "([" or split_heading(f"x {cell}").unit == cell
        if joined and is_unit and not split_heading(joined[-1]).unit:
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def heading_cells(line: Line, delimiter: str | None, width: int = 0) -> list[str]:
    """Empty for a sentence. A heading may be parted in another way than the rows are."""
    bare = re.sub(r"^\s*(?:[#!%]+(?![,;\t])|//) *|\s*\\\\.*", "", without_bars(line.text))
    if mark := next((x for x in (delimiter, *"\t;,") if x and x in bare.strip()), None):
        cells = split_cells(bare, mark)
        return cells if delimiter else [cell for cell in cells if cell]
    if width == 1 and not line.is_comment:
        return [bare.strip('" ')]
    if len(spread := re.split(r"\s\s+", bare.strip())) == width:
        return spread
    if _SENTENCE.search(bare):
        return []
    cells = [cell.strip('"') for cell in _SPACED_HEADING.findall(bare) if cell.strip('"')]
    return cells if len(cells) == width and "(" not in bare else _with_their_units(cells)


def is_heading(line: Line, delimiter: str | None, is_known: KnownName) -> bool:
    """Whether it names several columns, as against being a title or a row that has a label."""
    if line.damaged or (
        line.numbers and re.search(r"\d[.,]\d+(?!\w)", line.text.replace(delimiter or " ", " "))
    ):
        return False
    if line.names or not (line.is_comment or len(line.words) >= line.numbers):
        return False
    return sum(map(is_known, filter(None, heading_cells(line, delimiter)))) > 1


def _is_row_of_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    is_repeated = len(filled) > 1 and len(set(filled)) == 1
    return is_repeated or 2 * sum(map(is_unit_only, filled)) > len(filled)


def _joined(names: Sequence[str], units: Sequence[str]) -> list[str]:
    pairs = zip_longest(names, (unit.strip("-–()[] ") for unit in units), fillvalue="")
    return [f"{name} ({unit})".strip() if unit else name for name, unit in pairs]


def _fits(headings: Headings, line: Line, delimiter: str | None, width: int) -> bool:
    """Whether it has a name for each column, and is parted as the rows are."""
    is_parted = width == 1 or not delimiter or delimiter in line.text
    return is_parted and len(headings.cells) == width and not (line.numbers or line.damaged)


def find_headings(
    above: Sequence[Line], delimiter: str | None, width: int, is_known: KnownName
) -> Headings:
    """The nearest line with known names, or else the nearest that has a name for each column.

    A row of units under it is joined to it.
    """
    lines = [line for line in above[-_SEARCHED_LINES:] if re.search(r"[^\W\d_]|°", line.text)]
    found = [Headings(heading_cells(line, delimiter, width), (line.number,)) for line in lines]
    for index in range(len(found) - 1, 0, -1):
        names, units = found[index - 1 : index + 1]
        has_names = sum(map(bool, names.cells)) > 1 or len(names.cells) == width
        if _is_row_of_units(units.cells) and has_names and not lines[index - 1].numbers:
            # Spaces cannot show which column has no unit, so then the headings must not fit.
            fits = delimiter or len(units.cells) == len(names.cells)
            cells = _joined(names.cells, units.cells) if fits else [*names.cells, *units.cells]
            found[index - 1 : index + 1] = [Headings(cells, names.lines + units.lines)]
            del lines[index]
            break
    nearest_first = [*zip(found[::-1], lines[::-1], strict=True)]
    for headings, line in nearest_first:
        known = sum(map(is_known, filter(None, headings.cells)))
        if known and _fits(headings, line, delimiter, width):
            return headings
        if known > 1 and is_heading(line, delimiter, is_known):
            return headings
    for headings, line in nearest_first[:1]:
        is_note = _SENTENCE.search(line.text) or (line.is_comment and not delimiter)
        is_filled = width == 1 or sum(map(bool, headings.cells)) > 1
        if is_filled and not is_note and _fits(headings, line, delimiter, width):
            return headings
    return Headings()
