"""Which of the lines above a text table are its headings."""

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import NamedTuple, TypeAlias

from pwmopt.parsing.headings import is_unit_only, split_heading
from pwmopt.parsing.lines import Line, replace_abs_bars, split_cells

HeadingPredicate: TypeAlias = Callable[[str], bool]
"""Whether a heading names something that the caller looks for."""

_MAX_LINES_ABOVE = 60
_SPACE_SEPARATED_HEADING = re.compile(
    r"\"[^\"]*\"|(?:[^\s(\[]+|[(\[][^)\]]*[)\]])+(?:\s+\d+(?!\S))?(?:\s+in\s+\S+|\s+/\s*\S+)?"
)
_SENTENCE_WORD = re.compile(
    r"\b(of|the|for|at|versus|vs|with|and|from|to|is|are|against|over)\b", re.I
)


class Headings(NamedTuple):
    """The headings of a table, and the numbers of the `lines` that they come from."""

    cells: Sequence[str] = ()
    lines: tuple[int, ...] = ()


def _join_adjacent_units(cells: Sequence[str]) -> list[str]:
    """Rejoins `time (s)` or `time s` after a split at spaces, except in a row of units."""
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
    """The line's cells, or none for a sentence. Its delimiter may differ from that of the rows."""
    content = re.sub(r"^\s*(?:[#!%]+(?![,;\t])|//) *|\s*\\\\.*", "", replace_abs_bars(line.text))
    if separator := next((x for x in (delimiter, *"\t;,") if x and x in content.strip()), None):
        cells = split_cells(content, separator)
        return cells if delimiter else [cell for cell in cells if cell]
    if width == 1 and not line.is_comment:
        return [content.strip('" ')]
    if len(wide_gap_cells := re.split(r"\s\s+", content.strip())) == width:
        return wide_gap_cells
    if _SENTENCE_WORD.search(content):
        return []
    cells = [
        cell.strip('"') for cell in _SPACE_SEPARATED_HEADING.findall(content) if cell.strip('"')
    ]
    return cells if len(cells) == width and "(" not in content else _join_adjacent_units(cells)


def is_heading(line: Line, delimiter: str | None, is_known_heading: HeadingPredicate) -> bool:
    """Whether the line names several columns, and is not a title or a row with a label."""
    if line.malformed_count or (
        line.number_count
        and re.search(r"\d[.,]\d+(?!\w)", line.text.replace(delimiter or " ", " "))
    ):
        return False
    if line.names or not (line.is_comment or len(line.words) >= line.number_count):
        return False
    return sum(map(is_known_heading, filter(None, heading_cells(line, delimiter)))) > 1


def _is_row_of_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    is_repeated = len(filled) > 1 and len(set(filled)) == 1
    return is_repeated or 2 * sum(map(is_unit_only, filled)) > len(filled)


def _join_unit_row(names: Sequence[str], units: Sequence[str]) -> list[str]:
    pairs = zip_longest(names, (unit.strip("-–()[] ") for unit in units), fillvalue="")
    return [f"{name} ({unit})".strip() if unit else name for name, unit in pairs]


def _matches_rows(headings: Headings, line: Line, delimiter: str | None, width: int) -> bool:
    """Whether the line has a name for each column, and the same delimiter as the rows."""
    has_same_delimiter = width == 1 or not delimiter or delimiter in line.text
    return (
        has_same_delimiter
        and len(headings.cells) == width
        and not (line.number_count or line.malformed_count)
    )


def find_headings(
    above: Sequence[Line], delimiter: str | None, width: int, is_known_heading: HeadingPredicate
) -> Headings:
    """The nearest line with known names, or else the nearest that has a name for each column.

    A row of units under that line is joined to it.
    """
    lines = [line for line in above[-_MAX_LINES_ABOVE:] if re.search(r"[^\W\d_]|°", line.text)]
    candidates = [Headings(heading_cells(line, delimiter, width), (line.number,)) for line in lines]
    for index in range(len(candidates) - 1, 0, -1):
        names, units = candidates[index - 1 : index + 1]
        has_names = sum(map(bool, names.cells)) > 1 or len(names.cells) == width
        if _is_row_of_units(units.cells) and has_names and not lines[index - 1].number_count:
            # Spaces cannot show which column lacks a unit. In that case the cells are only
            # concatenated, so that their count does not match the columns.
            is_aligned = delimiter or len(units.cells) == len(names.cells)
            cells = (
                _join_unit_row(names.cells, units.cells)
                if is_aligned
                else [*names.cells, *units.cells]
            )
            candidates[index - 1 : index + 1] = [Headings(cells, names.lines + units.lines)]
            del lines[index]
            break
    nearest_first = [*zip(candidates[::-1], lines[::-1], strict=True)]
    for headings, line in nearest_first:
        known_count = sum(map(is_known_heading, filter(None, headings.cells)))
        if known_count and _matches_rows(headings, line, delimiter, width):
            return headings
        if known_count > 1 and is_heading(line, delimiter, is_known_heading):
            return headings
    for headings, line in nearest_first[:1]:
        is_prose = _SENTENCE_WORD.search(line.text) or (line.is_comment and not delimiter)
        is_filled = width == 1 or sum(map(bool, headings.cells)) > 1
        if is_filled and not is_prose and _matches_rows(headings, line, delimiter, width):
            return headings
    return Headings()
