"""The limits on a file of numbers, all far above real use. They are checked before it is parsed."""

from pathlib import Path

from pwmopt.errors import InputError
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError

FILE_BYTES = 50_000_000
CELLS = 5_000_000
SOURCE_BYTES = 10_000_000
SOURCE_OR_WORKBOOK_CELLS = 1_000_000
"""Lower, since these take longer to read than a text table does."""
NESTING = 40
RANGE_LENGTH = 100_000
# Of a PLECS thermal description:
XML_BYTES = 5_000_000
FORMULA_CHARACTERS = 2000
TABLE_DIMENSIONS = 5
AXIS_POINTS = 1000

_TITLE_LINES = 1000  # may hold numbers without being rows


def _translation_table(kept: bytes) -> bytes:
    """For `bytes.translate`: the `kept` bytes become `0`, and all others a space."""
    return bytes(ord("0" if code in kept else " ") for code in range(256))


def count_cells(content: bytes) -> int:
    """An estimate that is as fast as a copy, so that a huge file is refused at once."""
    commas, other_delimiters = content.count(b","), content.count(b";") + content.count(b"\t")
    has_decimal_commas = other_delimiters > commas / 4
    within_a_number = b".-+eE\0," if has_decimal_commas else b".-+eE\0"
    numbers = content.translate(_translation_table(b"0123456789"), within_a_number).count(b"0 ")
    return max(numbers, other_delimiters if has_decimal_commas else commas)


def refuse_many_cells(count: int, max_cells: int = CELLS) -> None:
    if count >= max_cells:
        raise DiagnosticsError(
            Diagnostic((), f"has {max_cells:,} cells or more; remove some rows or columns")
        )


def refuse_large_text(content: bytes, max_rows: int) -> None:
    line_count = max(content.count(b"\n"), content.count(b"\r"))
    refuse_many_cells(max(count_cells(content), line_count))
    if line_count > max_rows:
        ignored = bytes(code for code in range(256) if code not in b"0123456789\r\n")
        if (
            content.translate(_translation_table(b"0123456789"), ignored).count(b"0 ")
            > max_rows + _TITLE_LINES
        ):
            raise DiagnosticsError(
                Diagnostic((), f"has more than {max_rows:,} rows; remove some rows")
            )


def read_limited(path: Path, kind: str) -> bytes:
    """The file's bytes, up to `FILE_BYTES`. `kind` is what an InputError calls the file."""
    try:
        with path.open("rb") as file:
            content = file.read(FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the {kind} {path}: {error.strerror}") from error
    if len(content) > FILE_BYTES:
        raise InputError(
            f"the {kind} {path} is larger than {FILE_BYTES // 10**6} MB; remove some of its data"
        )
    return content
