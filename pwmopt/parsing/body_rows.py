"""Which lines of a text table are its rows.

Any line that stands among the rows and is as wide as they are counts as a row. A malformed row is
then refused, and never silently skipped.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence

from pwmopt.parsing.cells import count_malformed_numbers
from pwmopt.parsing.header_rows import HeadingPredicate
from pwmopt.parsing.lines import Line

_SUMMARY_LABEL = re.compile(r"(total|sum|mean|average|avg|median|min|max|std)[a-z]{0,4}\W*", re.I)


def _is_mostly_numbers(line: Line) -> bool:
    """Whether the line is clearly a row, because it holds mostly numbers or placeholders."""
    if not (line.texts or line.names):
        return not line.is_comment
    return not line.label and line.number_count + line.malformed_count >= len(line.words)


def _has_fractions(line: Line) -> bool:
    return any(value % 1 > 0 for value in line.values)


def _is_labelled_row(line: Line, typical: Line, is_known_heading: HeadingPredicate) -> bool:
    """Whether a line with words is a row like the `typical` one, even at the top or the bottom."""
    if _SUMMARY_LABEL.fullmatch(line.label):
        return False
    is_wide_enough = 2 * (line.number_count + line.malformed_count) >= typical.number_count
    if not line.number_count:
        return is_wide_enough and line.malformed_count >= len(line.words)
    is_first_malformed = count_malformed_numbers(line.label) and len(line.words) == 1
    if (
        is_wide_enough
        and is_first_malformed
        and line.first_number_column <= typical.first_number_column + 1
    ):
        return True
    if typical.label:
        is_short_row = is_known_heading(line.label) or (
            line.number_count > 1 and _has_fractions(line)
        )
        is_similar = line.number_count >= typical.number_count or (is_short_row and not line.names)
        return is_similar and (
            line.first_number_column == typical.first_number_column or is_known_heading(line.label)
        )
    # A title like `Table 3` has whole numbers only.
    is_similar = _has_fractions(line) or not _has_fractions(typical) or is_known_heading(line.label)
    has_own_column = line.first_number_column <= typical.first_number_column and not line.names
    has_same_length = line.number_count == typical.number_count and (
        typical.number_count > 2 or len(line.words) < 2
    )
    return is_wide_enough and is_similar and (has_same_length or has_own_column)


def _is_title(line: Line, rest: Sequence[Line], has_headings: bool) -> bool:
    """Whether a short first line only gives the table's size, or a value like `50 Hz`."""
    if not line.number_count:
        return set(line.texts.values()) == {"-"} and has_headings  # a row of units, all dashes
    if (
        line.texts
        or has_headings
        or not rest
        or not line.number_count < (width := min(row.number_count for row in rest))
    ):
        return False
    is_size = {x for x in line.values if not math.isnan(x)} <= {len(rest), width, width - 1}
    is_value = (
        2 * line.number_count < width and not _has_fractions(line) and _has_fractions(rest[0])
    )
    return is_size or is_value or (len(line.units) == line.number_count and not rest[0].units)


def _typical_row(lines: Sequence[Line]) -> Line:
    """A line with the layout that holds most of the table's numbers."""

    def layout(line: Line) -> tuple[int, bool]:
        return line.number_count, bool(line.label)

    weights = Counter[tuple[int, bool]]()
    for line in lines:
        weights[layout(line)] += (
            line.number_count if _is_mostly_numbers(line) or _has_fractions(line) else 0
        )
    return max(
        lines[::-1],
        key=lambda x: (weights[layout(x)], not x.label, _has_fractions(x), x.number_count),
    )


def find_rows(
    lines: Sequence[Line], has_headings: bool, is_known_heading: HeadingPredicate
) -> list[Line]:
    """The rows, without the titles before them and the footers after them."""
    if not (numeric := [line for line in lines if line.number_count]):
        return []
    typical = _typical_row([x for x in numeric if not _SUMMARY_LABEL.fullmatch(x.label)] or numeric)
    with_words = [line for line in lines if not (line.is_comment or _is_mostly_numbers(line))]
    row_numbers = {line.number for line in lines if _is_mostly_numbers(line)} | {typical.number}
    row_numbers |= {
        line.number for line in with_words if _is_labelled_row(line, typical, is_known_heading)
    }
    first, last = min(row_numbers), max(row_numbers)
    for line in with_words:
        is_among_rows = (has_headings or line.number > first) and line.number < last
        is_single_column = len(typical.values) == len(line.values) == 1 and line.number > first
        is_wide_enough = 2 * (line.number_count + line.malformed_count) >= typical.number_count
        is_numeric = line.number_count > len(line.words) + len(line.names)
        if is_among_rows and (
            is_single_column
            or is_wide_enough
            or is_numeric
            or (line.number_count and not line.label)
        ):
            row_numbers.add(line.number)
    body = [line for line in lines if line.number in row_numbers]
    return body[1:] if _is_title(body[0], body[1:], has_headings) else body


def align_labels(rows: Sequence[Line], delimiter: str | None) -> list[Line]:
    """Adds a first column for labels that have none of their own, so that the numbers line up."""
    if not any(row.texts for row in rows):
        return list(rows)
    typical_count = Counter(row.number_count for row in rows).most_common(1)[0][0]
    unlabelled_starts = [
        row.first_number_column
        for row in rows
        if not row.label and row.number_count == typical_count
    ]
    to_realign = {
        row.number
        for row in rows
        if row.label
        and row.words
        and not count_malformed_numbers(row.label)
        and (
            row.number_count == typical_count and row.first_number_column > min(unlabelled_starts)
            if unlabelled_starts
            else not delimiter
        )
    }
    if not to_realign:
        return list(rows)
    result = []
    for row in rows:
        if row.number in to_realign:
            end = max(column for column in row.words if column < row.first_number_column) + 1
            shifted = row.shifted(-end).shifted(1)
            result.append(shifted._replace(texts={0: row.label, **shifted.texts}))
        else:
            result.append(row.shifted(1))
    return result


def may_be_a_row(line: Line, rows: Sequence[Line], last_heading_line: int) -> bool:
    """Whether a line that was skipped may be a row after all.

    `last_heading_line` is a line number, or 0 if the table has no headings.
    """
    count = line.number_count + line.malformed_count
    if line.number <= last_heading_line or not count:
        return False
    if (
        _is_mostly_numbers(line)
        or (last_heading_line or rows[0].number) < line.number < rows[-1].number
    ):
        return True
    is_caption = line.number < rows[0].number and count <= len(line.words)  # like `Vdc,600`
    return 2 * count >= rows[-1].number_count and not is_caption
