"""The lines of a text table, split into cells."""

import csv
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from pwmopt.parsing.cells import LARGEST, damaged_numbers, is_placeholder, read_number
from pwmopt.parsing.unit_names import meanings, normalised

_DELIMITERS = "\t", ";", ",", "|", "&"
_SNIFFED_LINES, _SNIFFED_WIDTH = 150, 1000  # a whole long line may be too much for one cell
_CLEARLY_MORE = 1.2  # spaces find stray numbers in any file, and lose its blank cells
_WRAPPED_LINES = 4  # of a quoted heading
_NOTHING: Mapping[int, str] = MappingProxyType({})

# A comment, or Excel's note of the delimiter; but not a row that starts with an error like #REF!
_COMMENT = re.compile(r'\s*"?(sep=.|[%!]|//|#(?!([A-Z¡][^\s,;]*|#+)"?[,;\t] *"?[-+.\d#]))')
_TRAILING_COMMENT = re.compile(r"(?<=[\d\s])(?:#\s|//|(?<=\s)(?:!|%\s*[^\W\d])).*")
_BLOCK_COMMENT = re.compile(
    r"(?P<start>^[ \t]*)?/\*(?s:.){0,20000}?\*/(?P<end>[ \t]*(?=[\r\n]|\Z))?", re.M
)
_QUOTED_LIST = re.compile(r'"\[\s*([-+]?\d+\.[-+.\de\s,]*)\]"')
_RULE = re.compile(r"[\s|+:]*([-=_*~─])\1\1[-=_*~─|+:\s]*|\s*\\(?:\w*(?:line|rule)|begin|end)\b.*")
_LINE_END = re.compile(r"(?:\s*(?:\\\\.*|[;,]\s*\.\.\.|;))\s*$")
_ARROW = re.compile(r"(?<=\d)\s*(?::(?=\s)|->|=>|→)")
_LABEL = re.compile(r"\s*([^\W\d][^\s.,=:]*(?: [^\s.,=:]+){1,3})\s\s+(?=[-+.\d])")
_SPACED_CELL = re.compile(
    r"no +sol\S*|not +found|(?:[^\s=:]+\s*[=:]\s*(?=[-+.\d]))?[^\s,]+(?:,\d[^\s,]*)*", re.I
)


class Line(NamedTuple):
    """`values` are NaN for a blank cell, and for the `texts` at their places.

    `names` and `units` are those that stand with a number in its cell.
    """

    number: int
    text: str
    values: Sequence[float]
    numbers: int
    texts: Mapping[int, str] = _NOTHING
    names: Mapping[int, str] = _NOTHING
    units: Mapping[int, str] = _NOTHING

    @property
    def is_comment(self) -> bool:
        return not self.values

    @property
    def words(self) -> dict[int, str]:
        return {place: text for place, text in self.texts.items() if not is_placeholder(text)}

    @property
    def damaged(self) -> int:
        """How many numbers its texts seem to hold."""
        return sum(map(damaged_numbers, self.texts.values()))

    @property
    def start(self) -> int:
        """The place of its first number."""
        return next((k for k, x in enumerate(self.values) if not math.isnan(x)), len(self.values))

    @property
    def label(self) -> str:
        """The words before its first number."""
        if not (self.texts or self.names):
            return ""
        start = self.start
        words = [text for place, text in self.words.items() if place < start]
        return " ".join(words) or self.names.get(start, "")

    def shifted(self, by: int) -> "Line":
        """With more blank cells at its start, or without its first cells."""

        def moved(cells: Mapping[int, str]) -> dict[int, str]:
            return {place + by: text for place, text in cells.items() if place + by >= 0}

        return self._replace(
            values=[*[math.nan] * by, *self.values[max(-by, 0) :]],
            texts=moved(self.texts),
            names=moved(self.names),
            units=moved(self.units),
        )


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that are not empty. A quoted cell that runs over several lines stays whole."""
    lines, joined = text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 0
    for index, line in enumerate(lines):
        if index < joined or not line.strip(' \t,;"'):
            continue
        if line.count('"') % 2 and re.search(r'(?:^|[,;\t])"[^"]*$', line):
            following = lines[index + 1 : index + _WRAPPED_LINES]
            end = next((k for k, x in enumerate(following) if '"' in x), None)
            if end is not None and re.match(r'[^"]*"(?:[,;\t]|$)', following[end]):
                line, joined = " ".join([line, *following[: end + 1]]), index + end + 2
        yield index + 1, line


def with_line_comments(text: str) -> str:
    """Each line of a `/* */` comment becomes a comment, or is emptied if a row shares it."""

    def rewritten(comment: re.Match[str]) -> str:
        is_alone = comment["start"] is not None and comment["end"] is not None
        return re.sub(r"[^\r\n]+", r"// \g<0>" if is_alone else " ", comment[0])

    return _BLOCK_COMMENT.sub(rewritten, text) if "*/" in text else text


def unquoted(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """A spreadsheet that took each line for one cell saves it in quotes."""
    if not re.fullmatch(r'"[^"]*\d\.\d+[,;][^"]*"', lines[-1][1] if lines else ""):
        return lines
    return [
        (at, line[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', line) else line)
        for at, line in lines
    ]


def split_cells(text: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def without_bars(text: str) -> str:
    """Those of `|Z|` must not pass for delimiters."""
    return re.sub(r"\|([YZ]\d*)\|", r"abs(\1)", text) if " |" in text or "| " in text else text


def _spaced_cells(text: str) -> list[str]:
    """A unit stays with the number before it, and a label before a wide gap stays whole."""
    label = _LABEL.match(text := text.replace('"', " "))
    cells = [label[1]] if label else []
    for cell in _SPACED_CELL.findall(text, label.end() if label else 0):
        if cells and meanings(cell) and read_number(f"{cells[-1]} {cell}"):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells


def _plain_values(text: str, delimiter: str | None) -> list[float] | None:
    """Most lines hold only numbers, and this reads them many times faster."""
    cells = (text if delimiter == "," else text.replace(",", ".")).split(delimiter)
    try:
        values = [*map(float, cells)]
    except ValueError:
        return None
    return values if "_" not in text and sum(map(abs, values)) < LARGEST else None


def read_line(number: int, text: str, delimiter: str | None) -> Line:
    """With no `delimiter`, spaces part the cells."""
    if values := _plain_values(text, delimiter):
        return Line(number, text, values, len(values))
    if _COMMENT.match(text) or _RULE.fullmatch(text):
        return Line(number, text, (), 0)
    tidy = _LINE_END.sub("", _TRAILING_COMMENT.sub("", without_bars(text)).rstrip())
    tidy = _ARROW.sub(delimiter or " ", tidy if tidy.isascii() else _normalised_cells(tidy))
    tidy = _QUOTED_LIST.sub(lambda x: re.sub(r"[\s,]+", delimiter or " ", x[1].strip()), tidy)
    if delimiter == "&":
        tidy = re.sub(r"\^\{?\\circ\}?", "°", tidy.replace("$", ""))
    values, texts, names, units = [], {}, {}, {}
    for place, cell in enumerate(
        split_cells(tidy, delimiter) if delimiter else _spaced_cells(tidy)
    ):
        found = read_number(cell)
        values.append(found.value if found else math.nan)
        if cell and not found:
            texts[place] = cell
        if found and found.name:
            names[place] = found.name
        if found and found.unit:
            units[place] = found.unit
    count = sum(not math.isnan(value) for value in values)
    return Line(number, text, values, count, texts, names, units)


def _normalised_cells(text: str) -> str:
    """A raised digit is an exponent or a footnote, and must not join the number before it."""
    marked = re.sub(r"(?<=\d)(?=[⁰¹²³⁴⁵⁶⁷⁸⁹])", "^", text)
    return normalised(f"|{marked}|")[1:-1]


def _likely_numbers(line: Line) -> float:
    """Spaces find whole numbers in titles and labels too, as in `Page 1 of 2` and `Angle 1`."""
    fractions = sum(value % 1 > 0 for value in line.values)
    is_row = not line.words or (not fractions and line.numbers > 2 * len(line.words))
    return line.numbers if is_row else fractions


def find_delimiter(lines: Sequence[tuple[int, str]]) -> str | None:
    """The one that gives the most numbers and the fewest damaged ones."""
    sample = dict([*lines[:_SNIFFED_LINES], *lines[-_SNIFFED_LINES:]])

    def merit(delimiter: str | None) -> float:
        read = (read_line(at, text[:_SNIFFED_WIDTH], delimiter) for at, text in sample.items())
        return sum(_likely_numbers(line) - line.damaged / 2 for line in read)

    present = [mark for mark in _DELIMITERS if any(mark in text for text in sample.values())]
    merits = {mark: merit(mark) for mark in present or [","]}
    best = max(merits, key=merits.__getitem__)
    return None if merit(None) > _CLEARLY_MORE * max(merits[best], 0) else best
