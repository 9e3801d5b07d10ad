"""The lines, cells and numbers of a CSV file, as spreadsheets and instruments save them."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import TypeVar

from pwmopt.errors import InputError
from pwmopt.parsing.decoding import decode
from pwmopt.parsing.diagnostics import Fault, Faults, Origin, quoted

Content = TypeVar("Content")

_LARGEST_FILE = 50_000_000
# A comment, or Excel's note of the delimiter; but not a row that starts with an error like #REF!
_NO_DATA = re.compile(r'\s*"?(sep=.|#(?!([A-Z¡][^\s,;]*|#+)"?[,;\t] *"?[-+.\d]))')
_SPACED_HEADING = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])*|[(\[][^)\]]*[)\]]")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that are not empty."""
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        if line.strip(' \t,;"'):
            yield number, line


def is_comment(line: str) -> bool:
    return bool(_NO_DATA.match(line))


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """With no `delimiter`, spaces part them."""
    if not delimiter:
        return line.split()
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def heading_cells(line: str, delimiter: str | None) -> list[str]:
    bare = line.lstrip("#!% ")
    if mark := next((each for each in (delimiter, *"\t;,") if each and each in bare), None):
        return split_cells(bare, mark)
    return _SPACED_HEADING.findall(bare)


def cell_number(cell: str) -> float:
    """NaN if it is none. A comma that has not parted two cells is a decimal one."""
    try:
        return float(cell.replace(",", ".").replace("−", "-")) if "_" not in cell else math.nan
    except ValueError:
        return math.nan


def has_number(cells: Sequence[str]) -> bool:
    return any(not math.isnan(cell_number(cell)) for cell in cells)


def with_units(names: Sequence[str], units: Sequence[str]) -> list[str]:
    """Headings like `time (ms)`, from a row of names and the row of units under it."""
    pairs = zip_longest(names, (unit.strip("-()[] ") for unit in units), fillvalue="")
    return [f"{name} ({unit})" if unit else name for name, unit in pairs]


def checked_number(cells: Sequence[str], place: int, name: str, line: int) -> float:
    cell = cells[place] if place < len(cells) else ""
    if not abs(number := cell_number(cell)) < 1e15:
        problem = f"{quoted(cell)} is not a plain number" if cell else "has no value"
        raise Faults(Fault((name,), problem, line))
    return number


def refuse_extra_cells(cells: Sequence[str], width: int, line: int) -> None:
    if len(cells) > width:
        cause = "with decimal commas, part the cells with semicolons"
        raise Faults(Fault((), f"has {len(cells)} cells for {width} columns; {cause}", line))


def refuse_thousands(rows: Sequence[tuple[int, list[str]]], delimiter: str | None) -> None:
    """1,200 is 1.2 only if the file's decimal mark is the comma, and 1.200 likewise."""
    cells = [
        (line, cell) for line, row in rows for cell in row if not math.isnan(cell_number(cell))
    ]
    plain = "".join(cell for _, cell in cells if not _THOUSANDS.fullmatch(cell))
    decimal = "," if "," in plain or (delimiter == ";" and "." not in plain) else "."
    for line, cell in cells:
        if _THOUSANDS.fullmatch(cell) and decimal not in cell:
            mend = f"write it without a thousands mark, or with {decimal!r} as the decimal mark"
            raise Faults(Fault((), f"{quoted(cell)} can be read in two ways; {mend}", line))


def read_limited(path: Path, name: str) -> bytes:
    """`name` says what the file is, for an InputError."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read the {name} {path}: {error.strerror}") from error
    if len(content) > _LARGEST_FILE:
        raise InputError(f"the {name} {path} is over {_LARGEST_FILE // 10**6} MB; thin it out")
    return content


def parse_sheet(path: Path, content: bytes, parse: Callable[[str], Content]) -> Content:
    """What `parse` makes of a file's text. Its Faults, and all else, become an InputError."""
    try:
        text = decode(content)
        # Only a heading can hold more than ASCII, as in "phase (°)".
        return parse(re.sub(r"[^\x00-\x7f]+", lambda part: text.reveal(part[0])[0], text.text))
    except Faults as error:
        raise Origin(str(path)).error(error.faults) from None
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path} is not a CSV file in UTF-8: {error}") from None


def read_sheet(path: Path, name: str, parse: Callable[[str], Content]) -> Content:
    return parse_sheet(path, read_limited(path, name), parse)
