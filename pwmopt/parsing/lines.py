"""The lines of a text table, split into cells."""

import csv
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from pwmopt.parsing.cells import MAX_MAGNITUDE, count_malformed_numbers, is_placeholder, read_number
from pwmopt.parsing.unit_names import normalised, unit_meanings

_DELIMITERS = "\t", ";", ",", "|", "&"
_SAMPLE_LINES, _SAMPLE_WIDTH = 150, 1000  # a whole long line may be too much for one cell
_SPACE_SCORE_MARGIN = 1.2  # splitting at spaces finds stray numbers, and loses blank cells
_MAX_WRAPPED_LINES = 4  # of a quoted heading
_EMPTY: Mapping[int, str] = MappingProxyType({})

# A comment, or Excel's note of the delimiter; but not a row that starts with an error like #REF!
_COMMENT = re.compile(r'\s*"?(sep=.|[%!]|//|#(?!([A-Z¡][^\s,;]*|#+)"?[,;\t] *"?[-+.\d#]))')
_TRAILING_COMMENT = re.compile(r"(?<=[\d\s])(?:#\s|//|(?<=\s)(?:!|%\s*[^\W\d])).*")
_BLOCK_COMMENT = re.compile(
    r"(?P<start>^[ \t]*)?/\*(?s:.){0,20000}?\*/(?P<end>[ \t]*(?=[\r\n]|\Z))?", re.M
)
_QUOTED_LIST = re.compile(r'"\[\s*([-+]?\d+\.[-+.\de\s,]*)\]"')
_HORIZONTAL_RULE = re.compile(
    r"[\s|+:]*([-=_*~─])\1\1[-=_*~─|+:\s]*|\s*\\(?:\w*(?:line|rule)|begin|end)\b.*"
)
_LINE_END = re.compile(r"(?:\s*(?:\\\\.*|[;,]\s*\.\.\.|;))\s*$")
_ARROW = re.compile(r"(?<=\d)\s*(?::(?=\s)|->|=>|→)")
_LABEL = re.compile(r"\s*([^\W\d][^\s.,=:]*(?: [^\s.,=:]+){1,3})\s\s+(?=[-+.\d])")
_SPACE_SEPARATED_CELL = re.compile(
    r"no +sol\S*|not +found|(?:[^\s=:]+\s*[=:]\s*(?=[-+.\d]))?[^\s,]+(?:,\d[^\s,]*)*", re.I
)


class Line(NamedTuple):
    """One line of a text table. `number` is its line number.

    `values` has an entry for each cell, which is NaN if the cell is blank or holds text.
    `number_count` counts the other entries. `texts`, `names` and `units` are indexed by column. The
    last two are what stands beside a number in its cell, as in `t = 2.5 ms`.
    """

    number: int
    text: str
    values: Sequence[float]
    number_count: int
    texts: Mapping[int, str] = _EMPTY
    names: Mapping[int, str] = _EMPTY
    units: Mapping[int, str] = _EMPTY

    @property
    def is_comment(self) -> bool:
        return not self.values

    @property
    def words(self) -> dict[int, str]:
        """The texts that are not placeholders such as `NaN` or `-`."""
        return {column: text for column, text in self.texts.items() if not is_placeholder(text)}

    @property
    def malformed_count(self) -> int:
        """How many numbers its texts seem to hold."""
        return sum(map(count_malformed_numbers, self.texts.values()))

    @property
    def first_number_column(self) -> int:
        """The number of cells if the line has no number."""
        return next((k for k, x in enumerate(self.values) if not math.isnan(x)), len(self.values))

    @property
    def label(self) -> str:
        """The words before its first number."""
        if not (self.texts or self.names):
            return ""
        start = self.first_number_column
        words = [text for column, text in self.words.items() if column < start]
        return " ".join(words) or self.names.get(start, "")

    def shifted(self, offset: int) -> "Line":
        """The line with `offset` blank cells added at its start, or cells removed if negative."""

        def moved(cells: Mapping[int, str]) -> dict[int, str]:
            return {column + offset: text for column, text in cells.items() if column + offset >= 0}

        return self._replace(
            values=[*[math.nan] * offset, *self.values[max(-offset, 0) :]],
            texts=moved(self.texts),
            names=moved(self.names),
            units=moved(self.units),
        )


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not empty. A quoted cell that runs over several lines stays whole."""
    lines, next_index = text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 0
    for index, line in enumerate(lines):
        if index < next_index or not line.strip(' \t,;"'):
            continue
        if line.count('"') % 2 and re.search(r'(?:^|[,;\t])"[^"]*$', line):
            following = lines[index + 1 : index + _MAX_WRAPPED_LINES]
            end = next((k for k, x in enumerate(following) if '"' in x), None)
            if end is not None and re.match(r'[^"]*"(?:[,;\t]|$)', following[end]):
                line, next_index = " ".join([line, *following[: end + 1]]), index + end + 2
        yield index + 1, line


def with_line_comments(text: str) -> str:
    """Each line of a `/* */` comment becomes a comment, or is emptied if a row shares it."""

    def rewritten(comment: re.Match[str]) -> str:
        is_alone = comment["start"] is not None and comment["end"] is not None
        return re.sub(r"[^\r\n]+", r"// \g<0>" if is_alone else " ", comment[0])

    return _BLOCK_COMMENT.sub(rewritten, text) if "*/" in text else text


def unquote_whole_lines(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Removes the quotes that a spreadsheet adds when it takes each line for one cell."""
    if not re.fullmatch(r'"[^"]*\d\.\d+[,;][^"]*"', lines[-1][1] if lines else ""):
        return lines
    return [
        (number, line[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', line) else line)
        for number, line in lines
    ]


def split_cells(text: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def replace_abs_bars(text: str) -> str:
    """Rewrites `|Z|` as `abs(Z)`, so that its bars are not taken for delimiters."""
    return re.sub(r"\|([YZ]\d*)\|", r"abs(\1)", text) if " |" in text or "| " in text else text


def _split_at_spaces(text: str) -> list[str]:
    """A unit stays with the number before it, and a label before a wide gap stays whole."""
    label = _LABEL.match(text := text.replace('"', " "))
    cells = [label[1]] if label else []
    for cell in _SPACE_SEPARATED_CELL.findall(text, label.end() if label else 0):
        if cells and unit_meanings(cell) and read_number(f"{cells[-1]} {cell}"):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells


def _read_plain_numbers(text: str, delimiter: str | None) -> list[float] | None:
    """A fast path for lines that hold only numbers, as most do. None for any other line."""
    cells = (text if delimiter == "," else text.replace(",", ".")).split(delimiter)
    try:
        values = [*map(float, cells)]
    except ValueError:
        return None
    return values if "_" not in text and sum(map(abs, values)) < MAX_MAGNITUDE else None


def read_line(number: int, text: str, delimiter: str | None) -> Line:
    """With no `delimiter`, spaces separate the cells."""
    if values := _read_plain_numbers(text, delimiter):
        return Line(number, text, values, len(values))
    if _COMMENT.match(text) or _HORIZONTAL_RULE.fullmatch(text):
        return Line(number, text, (), 0)
    cleaned = _LINE_END.sub("", _TRAILING_COMMENT.sub("", replace_abs_bars(text)).rstrip())
    cleaned = _ARROW.sub(
        delimiter or " ", cleaned if cleaned.isascii() else _normalised_cells(cleaned)
    )
    cleaned = _QUOTED_LIST.sub(lambda x: re.sub(r"[\s,]+", delimiter or " ", x[1].strip()), cleaned)
    if delimiter == "&":
        cleaned = re.sub(r"\^\{?\\circ\}?", "°", cleaned.replace("$", ""))
    values, texts, names, units = [], {}, {}, {}
    for column, cell in enumerate(
        split_cells(cleaned, delimiter) if delimiter else _split_at_spaces(cleaned)
    ):
        found = read_number(cell)
        values.append(found.value if found else math.nan)
        if cell and not found:
            texts[column] = cell
        if found and found.name:
            names[column] = found.name
        if found and found.unit:
            units[column] = found.unit
    count = sum(not math.isnan(value) for value in values)
    return Line(number, text, values, count, texts, names, units)


def _normalised_cells(text: str) -> str:
    """A superscript is an exponent or a footnote, and must not join the number before it."""
    marked = re.sub(r"(?<=\d)(?=[⁰¹²³⁴⁵⁶⁷⁸⁹])", "^", text)
    return normalised(f"|{marked}|")[1:-1]


def _count_likely_numbers(line: Line) -> float:
    """Leaves out the whole numbers of titles and labels, as in `Page 1 of 2` and `Angle 1`."""
    fractions = sum(value % 1 > 0 for value in line.values)
    is_row = not line.words or (not fractions and line.number_count > 2 * len(line.words))
    return line.number_count if is_row else fractions


def find_delimiter(lines: Sequence[tuple[int, str]]) -> str | None:
    """The delimiter that gives the most numbers and the fewest malformed ones. None for spaces."""
    sample = dict([*lines[:_SAMPLE_LINES], *lines[-_SAMPLE_LINES:]])

    def score(delimiter: str | None) -> float:
        parsed = (
            read_line(number, text[:_SAMPLE_WIDTH], delimiter) for number, text in sample.items()
        )
        return sum(_count_likely_numbers(line) - line.malformed_count / 2 for line in parsed)

    present = [
        candidate for candidate in _DELIMITERS if any(candidate in text for text in sample.values())
    ]
    scores = {candidate: score(candidate) for candidate in present or [","]}
    best = max(scores, key=scores.__getitem__)
    return None if score(None) > _SPACE_SCORE_MARGIN * max(scores[best], 0) else best
