"""The entry point that reads the tables of numbers from a file of any format."""

import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pwmopt.errors import InputError
from pwmopt.parsing import size_caps
from pwmopt.parsing.decoding import decode
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, Origin
from pwmopt.parsing.file_signatures import HDF5_SIGNATURE, ZIP_SIGNATURE
from pwmopt.parsing.header_rows import HeadingPredicate
from pwmopt.parsing.json_file import json_tables
from pwmopt.parsing.ltspice import is_ltspice, ltspice_lines
from pwmopt.parsing.mat_file import is_mat_file, mat_tables
from pwmopt.parsing.source.language import Language, guess_language, language_of_suffix
from pwmopt.parsing.source.statements import read_variables
from pwmopt.parsing.table import NumberTable
from pwmopt.parsing.text_table import split_tables, text_tables
from pwmopt.parsing.touchstone import is_touchstone, touchstone_tables
from pwmopt.parsing.variables import variable_tables
from pwmopt.parsing.workbook import workbook_tables

_UNSUPPORTED_FORMATS = {
    HDF5_SIGNATURE: "an HDF5 file; if it is a pwmopt table, use `pwmopt info`",
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook; save the sheet as CSV or .xlsx",
    b"Octave-1-": "in Octave's binary format; save it with -v7",
}


@contextmanager
def as_input_error(path: Path) -> Iterator[None]:
    """Turns a DiagnosticsError into an InputError that names the file."""
    try:
        yield
    except DiagnosticsError as error:
        raise Origin(str(path)).error(error.errors) from None


def decode_text(content: bytes) -> str:
    """Raises DiagnosticsError."""
    text = decode(content)
    try:
        # Only a heading can hold more than ASCII, as in "phase (°)".
        return re.sub(r"[^\x00-\x7f]+", lambda part: text.unescape(part[0])[0], text.text)
    except ValueError:
        raise DiagnosticsError(
            Diagnostic((), "is neither UTF-8 nor Windows-1252; save it as UTF-8")
        ) from None


def _source_tables(text: str, language: Language) -> list[NumberTable]:
    if len(text) > size_caps.SOURCE_BYTES:
        max_megabytes = size_caps.SOURCE_BYTES // 10**6
        raise DiagnosticsError(
            Diagnostic(
                (),
                f"has more than {max_megabytes} MB of source code; remove the parts that are not"
                " needed",
            )
        )
    count = size_caps.count_cells(text.encode())
    size_caps.refuse_many_cells(count, size_caps.SOURCE_OR_WORKBOOK_CELLS)
    return variable_tables(*read_variables(text, language))


def _tables_in_text(
    suffix: str, text: str, is_known_heading: HeadingPredicate
) -> list[NumberTable]:
    if is_touchstone(suffix, text):
        return touchstone_tables(text)
    if is_ltspice(text):
        return split_tables(list(ltspice_lines(text)), "\t", is_known_heading)
    if (tables := json_tables(text)) is not None:
        return tables
    if language := language_of_suffix(suffix) or guess_language(text):
        return _source_tables(text, language)
    try:
        return text_tables(text, is_known_heading)
    except csv.Error as error:
        raise DiagnosticsError(Diagnostic((), f"is not a CSV file: {error}")) from None


def parse_tables(
    path: Path, content: bytes, is_known_heading: HeadingPredicate, max_rows: int = size_caps.CELLS
) -> list[NumberTable]:
    """The file's tables. Every number is in one of them, or in a comment, a title or plain code.

    `is_known_heading` helps to tell headings from titles. Raises InputError.
    """
    for signature, kind in _UNSUPPORTED_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{path} is {kind}")
    with as_input_error(path):
        if is_mat_file(path, content):
            return mat_tables(content)
        if content.startswith(ZIP_SIGNATURE):
            return workbook_tables(content, is_known_heading)
        size_caps.refuse_large_text(content, max_rows)
        return _tables_in_text(path.suffix, decode_text(content), is_known_heading)
