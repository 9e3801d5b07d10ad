"""The tables in an Excel workbook. Each worksheet is read as the text that it shows."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pwmopt.parsing import size_caps
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.parsing.header_rows import HeadingPredicate
from pwmopt.parsing.lines import numbered_lines
from pwmopt.parsing.table import NumberTable
from pwmopt.parsing.text_table import split_tables

_MAX_UNPACKED_BYTES = 4 * size_caps.FILE_BYTES


def _check_archive(content: bytes) -> bool:
    """Refuses a large workbook before any XML is parsed. Returns whether it has formulas."""
    cells, has_formulas = 0, False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(each.file_size for each in archive.infolist()) > _MAX_UNPACKED_BYTES:
            problem = (
                f"is larger than {_MAX_UNPACKED_BYTES // 10**6} MB when it is unpacked; remove"
                " the sheets or rows that are not needed"
            )
            raise DiagnosticsError(Diagnostic((), problem))
        for name in archive.namelist():
            if "worksheets/" in name:
                sheet = archive.read(name)
                cells += sheet.count(b"c>")
                has_formulas |= b"f>" in sheet or b"<f " in sheet
    size_caps.refuse_many_cells(cells, size_caps.SOURCE_OR_WORKBOOK_CELLS)
    return has_formulas


def _cell_text(cell: Any, formula: Any) -> str:
    """A formula that has no stored result stays as it is, so that it does not pass as a blank."""
    value = cell.value
    if value is None:
        return str(formula.value) if formula.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).split())
    is_per_cent = "%" in "".join(cell.number_format.replace("\\%", "").split('"')[::2])
    return f"{100 * value:.15g}%" if is_per_cent else repr(value)


def _worksheets(content: bytes) -> Iterator[tuple[str, str]]:
    """The name of each worksheet, and its cells with tabs between them."""
    from openpyxl import load_workbook  # slow to import, and seldom needed

    books = [
        load_workbook(io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False)
        for data_only in ([True, False] if _check_archive(content) else [True])
    ]
    for sheets in zip(*(book.worksheets for book in books), strict=True):
        writer, count = csv.writer(text := io.StringIO(), delimiter="\t"), 0
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs write a wrong size
        for rows in zip(*(sheet.iter_rows() for sheet in sheets), strict=True):
            size_caps.refuse_many_cells(count := count + len(rows[0]))
            writer.writerow(map(_cell_text, rows[0], rows[-1]))
        yield sheets[0].title, text.getvalue()


def workbook_tables(content: bytes, is_known_heading: HeadingPredicate) -> list[NumberTable]:
    """Raises DiagnosticsError."""
    try:
        with warnings.catch_warnings(action="ignore"):
            worksheets = list(_worksheets(content))
    except DiagnosticsError:
        raise
    except Exception:  # a damaged file can make the reader raise nearly anything
        problem = "is a damaged .xlsx file, or another kind of archive; save the sheet as CSV"
        raise DiagnosticsError(Diagnostic((), problem)) from None
    tables = []
    for title, text in worksheets:
        for table in split_tables(list(numbered_lines(text)), "\t", is_known_heading):
            name = f"{title}, {table.name.replace('line', 'row')}" if table.name else title
            has_comma = "," in text  # only numbers that were typed as text can be ambiguous
            ambiguous_number = table.ambiguous_number if has_comma else None
            rows = [place.replace("line", "row") for place in table.rows]
            tables.append(
                replace(table, name=name, scope=name, rows=rows, ambiguous_number=ambiguous_number)
            )
    return tables
