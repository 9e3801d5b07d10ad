"""The tables in a text file, as spreadsheets, instruments and people write them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pwmopt.parsing.body_rows import align_labels, find_rows, may_be_a_row
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, quoted
from pwmopt.parsing.header_rows import (
    HeadingPredicate,
    Headings,
    find_headings,
    heading_cells,
    is_heading,
)
from pwmopt.parsing.lines import (
    Line,
    find_delimiter,
    numbered_lines,
    read_line,
    unquote_whole_lines,
    with_line_comments,
)
from pwmopt.parsing.size_caps import refuse_many_cells
from pwmopt.parsing.table import Cell, NumberTable, is_numbering, numbered_labels

_MATLAB_SCREEN = re.compile(r"\s*(Columns? \d+ (through|and) \d+:?|1\.0+e[-+]\d+ \*)\s*")
_MAYBE_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\deE]|\.\d)")
_MAX_TITLE_LINES = 200


def _ambiguous_number(rows: Sequence[Line], delimiter: str | None) -> Diagnostic | None:
    """1,200 is 1.2 only if the file's decimal mark is the comma, and 1.200 likewise."""
    text = "\n".join(row.text for row in rows)
    if delimiter == ",":  # then only a comma in quotes is part of a number
        text = re.sub(r'("[^"\n]*")|,', r"\1 ", text) if '"' in text else text.replace(",", " ")
    decimal_marks = {x for x in ",." if re.search(rf"\d\{x}\d", _MAYBE_THOUSANDS.sub("", text))}
    decimal = "," if "," in decimal_marks or (delimiter == ";" and not decimal_marks) else "."
    for found in _MAYBE_THOUSANDS.finditer(text) if decimal_marks != {"."} or "," in text else ():
        if decimal not in found[0]:
            fix = f"write it without a thousands separator, or with {decimal!r} as the decimal mark"
            line = rows[text.count("\n", 0, found.start())].number
            return Diagnostic((), f"{quoted(found[0])} can be read in two ways; {fix}", line)
    return None


def _collect_cells(rows: Sequence[Line], attribute: str) -> dict[Cell, str]:
    return {
        (k, column): x
        for k, row in enumerate(rows)
        for column, x in getattr(row, attribute).items()
    }


def _with_headings(headings: Headings, table: NumberTable, delimiter: str | None) -> NumberTable:
    """Adds the headings. Labels and row numbers often have none, and a last column may be empty."""
    cells, values = list(headings.cells), table.values
    first = values[:, 0]
    if len(cells) == values.shape[1] - 1 and (np.isnan(first).all() or is_numbering(first)):
        cells = ["", *cells]
    if delimiter and len(cells) > values.shape[1]:
        values = np.pad(values, [(0, 0), (0, len(cells) - values.shape[1])], constant_values=np.nan)
    return replace(
        table,
        values=values,
        columns=numbered_labels("column", values.shape[1]),
        headings=cells,
        heading_line=headings.lines[0],
    )


def _build_table(
    before: Sequence[Line],
    lines: Sequence[Line],
    delimiter: str | None,
    is_known_heading: HeadingPredicate,
) -> NumberTable | None:
    """The table in `lines`. The lines `before` them hold no rows, but may hold its headings."""
    has_headings = bool(before) and is_heading(before[-1], delimiter, is_known_heading)
    if not (rows := align_labels(find_rows(lines, has_headings, is_known_heading), delimiter)):
        return None
    width, row_numbers = max(len(row.values) for row in rows), {row.number for row in rows}
    refuse_many_cells(width * len(rows))
    values = np.full((len(rows), width), np.nan)
    for index, row in enumerate(rows):
        values[index, : len(row.values)] = row.values
    others = [line for line in lines if line.number not in row_numbers]
    above = [*before, *(line for line in others if line.number < rows[0].number)]
    headings = find_headings(above, delimiter, width, is_known_heading)
    last_heading_line = max(headings.lines, default=0)
    titles = [
        line.text
        for line in (*before, *others)
        # The unit in a setting like `Level (dB),0` says nothing of the columns.
        if line.number not in headings.lines
        and not (line.number_count and line.label.endswith((")", "]")))
    ]
    table = NumberTable(
        values,
        [f"line {row.number}" for row in rows],
        numbered_labels("column", width),
        titles=titles[:_MAX_TITLE_LINES],
        texts=_collect_cells(rows, "texts"),
        cell_names=_collect_cells(rows, "names"),
        cell_units=_collect_cells(rows, "units"),
        skipped_lines=[
            f"line {line.number}" for line in others if may_be_a_row(line, rows, last_heading_line)
        ],
        ambiguous_number=_ambiguous_number(rows, delimiter),
    )
    return _with_headings(headings, table, delimiter) if headings.cells else table


def _sections(
    lines: Sequence[Line], delimiter: str | None, is_known_heading: HeadingPredicate
) -> Iterator[tuple[Line | None, list[Line]]]:
    """The lines under each line of headings. The same headings again only mark a new page."""
    heading: Line | None = None
    section: list[Line] = []
    for line in lines:
        if (line.texts or line.is_comment) and is_heading(line, delimiter, is_known_heading):
            if heading and heading_cells(line, delimiter) == heading_cells(heading, delimiter):
                continue
            if heading is None or any(each.number_count for each in section):
                yield heading, section
                heading, section = line, []
                continue
        section.append(line)
    yield heading, section


def _is_preamble(table: NumberTable) -> bool:
    """Whether the lines above the first headings are only a setting or a date."""
    return table.number_count < 2 or (len(table.rows) < 2 and not np.any(table.values % 1 > 0))


def split_tables(
    numbered_texts: Sequence[tuple[int, str]],
    delimiter: str | None,
    is_known_heading: HeadingPredicate,
) -> list[NumberTable]:
    """A new line of headings starts a new table. Several tables are named by their first lines."""
    lines = [read_line(number, text, delimiter) for number, text in numbered_texts]
    sections = list(_sections(lines, delimiter, is_known_heading))
    tables: list[NumberTable] = []
    before: list[Line] = []
    for heading, section in sections:
        before += [heading] if heading else []
        table = _build_table(before, section, delimiter, is_known_heading)
        if table and (heading or len(sections) == 1 or not _is_preamble(table)):
            tables.append(table)
            last = int(table.rows[-1].split()[1])
            before = [line for line in section if line.number > last]
        else:
            before += section
    if len(tables) == 1:
        return tables
    return [
        replace(table, name=f"line {table.heading_line}" if table.heading_line else table.rows[0])
        for table in tables
    ]


def text_tables(text: str, is_known_heading: HeadingPredicate) -> list[NumberTable]:
    """A file that can be split in two ways gives the tables of both. Raises DiagnosticsError."""
    lines = unquote_whole_lines(list(numbered_lines(with_line_comments(text))))
    if "olumn" in text or " *" in text:
        for number, line in lines:
            if _MATLAB_SCREEN.fullmatch(line):
                problem = "this is MATLAB's screen output, which wraps or scales the rows"
                raise DiagnosticsError(
                    Diagnostic((), f"{problem}; save the matrix with writematrix", number)
                )
    delimiter = find_delimiter(lines)
    tables = split_tables(lines, delimiter, is_known_heading)
    with_commas = (line for _, line in lines if "," in line)
    if (
        delimiter == ","
        and "," in text
        and all(re.fullmatch(r"\s*\d+,\d+\s*", line) for line in with_commas)
    ):
        # The commas may also be the decimal commas of a single column.
        tables += split_tables(lines, ";", is_known_heading)
    return tables
