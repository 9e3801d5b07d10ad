"""Which lines of a text table are its rows.

Whatever stands among the rows and is as wide as they are is a row too, so that a damaged one is
refused and never passed over.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence

from pwmopt.parsing.cells import damaged_numbers
from pwmopt.parsing.header_rows import KnownName
from pwmopt.parsing.lines import Line

_SUMMARY = re.compile(r"(total|sum|mean|average|avg|median|min|max|std)[a-z]{0,4}\W*", re.I)


def _is_plain(line: Line) -> bool:
    """Whether it is a row on its own evidence, being mostly numbers or marks for no value."""
    if not (line.texts or line.names):
        return not line.is_comment
    return not line.label and line.numbers + line.damaged >= len(line.words)


def _has_fractions(line: Line) -> bool:
    return any(value % 1 > 0 for value in line.values)


def _is_labelled_row(line: Line, usual: Line, is_known: KnownName) -> bool:
    """Whether a line with words is a row like the `usual` one, even at the top or the bottom."""
    if _SUMMARY.fullmatch(line.label):
        return False
    is_wide = 2 * (line.numbers + line.damaged) >= usual.numbers
    if not line.numbers:
        return is_wide and line.damaged >= len(line.words)
    is_first_damaged = damaged_numbers(line.label) and len(line.words) == 1
    if is_wide and is_first_damaged and line.start <= usual.start + 1:
        return True
    if usual.label:
        is_short_row = is_known(line.label) or (line.numbers > 1 and _has_fractions(line))
        is_alike = line.numbers >= usual.numbers or (is_short_row and not line.names)
        return is_alike and (line.start == usual.start or is_known(line.label))
    # A title like `Table 3` has whole numbers only.
    is_alike = _has_fractions(line) or not _has_fractions(usual) or is_known(line.label)
    has_own_column = line.start <= usual.start and not line.names
    is_as_long = line.numbers == usual.numbers and (usual.numbers > 2 or len(line.words) < 2)
    return is_wide and is_alike and (is_as_long or has_own_column)


def _is_title(line: Line, rest: Sequence[Line], is_headed: bool) -> bool:
    """Whether a short first line only gives the table's size, or a value like `50 Hz`."""
    if not line.numbers:
        return set(line.texts.values()) == {"-"} and is_headed  # a row of units that has none
    if (
        line.texts
        or is_headed
        or not rest
        or not line.numbers < (width := min(row.numbers for row in rest))
    ):
        return False
    is_size = {x for x in line.values if not math.isnan(x)} <= {len(rest), width, width - 1}
    is_value = 2 * line.numbers < width and not _has_fractions(line) and _has_fractions(rest[0])
    return is_size or is_value or (len(line.units) == line.numbers and not rest[0].units)


def _usual_row(lines: Sequence[Line]) -> Line:
    """One of the kind that holds most of the numbers."""

    def kind(line: Line) -> tuple[int, bool]:
        return line.numbers, bool(line.label)

    weights = Counter[tuple[int, bool]]()
    for line in lines:
        weights[kind(line)] += line.numbers if _is_plain(line) or _has_fractions(line) else 0
    return max(
        lines[::-1], key=lambda x: (weights[kind(x)], not x.label, _has_fractions(x), x.numbers)
    )


def find_rows(lines: Sequence[Line], is_headed: bool, is_known: KnownName) -> list[Line]:
    """The rows, without the titles before them and the footers after them."""
    if not (numeric := [line for line in lines if line.numbers]):
        return []
    usual = _usual_row([x for x in numeric if not _SUMMARY.fullmatch(x.label)] or numeric)
    worded = [line for line in lines if not (line.is_comment or _is_plain(line))]
    rows = {line.number for line in lines if _is_plain(line)} | {usual.number}
    rows |= {line.number for line in worded if _is_labelled_row(line, usual, is_known)}
    first, last = min(rows), max(rows)
    for line in worded:
        is_inside = (is_headed or line.number > first) and line.number < last
        is_cell = len(usual.values) == len(line.values) == 1 and line.number > first
        is_wide = 2 * (line.numbers + line.damaged) >= usual.numbers
        is_numeric = line.numbers > len(line.words) + len(line.names)
        if is_inside and (is_cell or is_wide or is_numeric or (line.numbers and not line.label)):
            rows.add(line.number)
    body = [line for line in lines if line.number in rows]
    return body[1:] if _is_title(body[0], body[1:], is_headed) else body


def aligned(rows: Sequence[Line], delimiter: str | None) -> list[Line]:
    """A label that has no column of its own is given one, so that the numbers line up."""
    if not any(row.texts for row in rows):
        return list(rows)
    count = Counter(row.numbers for row in rows).most_common(1)[0][0]
    plain = [row.start for row in rows if not row.label and row.numbers == count]
    moved = {
        row.number
        for row in rows
        if row.label
        and row.words
        and not damaged_numbers(row.label)
        and (row.numbers == count and row.start > min(plain) if plain else not delimiter)
    }
    if not moved:
        return list(rows)
    result = []
    for row in rows:
        if row.number in moved:
            end = max(place for place in row.words if place < row.start) + 1
            shifted = row.shifted(-end).shifted(1)
            result.append(shifted._replace(texts={0: row.label, **shifted.texts}))
        else:
            result.append(row.shifted(1))
    return result


def may_be_a_row(line: Line, rows: Sequence[Line], top: int) -> bool:
    """Of one that was not taken as a row. `top` is the last line of the headings, or 0."""
    count = line.numbers + line.damaged
    if line.number <= top or not count:
        return False
    if _is_plain(line) or (top or rows[0].number) < line.number < rows[-1].number:
        return True
    is_caption = line.number < rows[0].number and count <= len(line.words)  # like `Vdc,600`
    return 2 * count >= rows[-1].numbers and not is_caption
