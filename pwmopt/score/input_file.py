"""From a file of any kind to its sheets."""

from collections.abc import Sequence
from pathlib import Path

from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.parsing.diagnostics import quoted
from pwmopt.parsing.file_marks import OWN_MAT_MARK
from pwmopt.parsing.reader import decode_text, naming, parse_tables
from pwmopt.parsing.size_caps import read_limited
from pwmopt.parsing.table import NumberTable
from pwmopt.score.build_candidates import assemble_sheets, named_sheets
from pwmopt.score.candidate import Sheet
from pwmopt.score.choices import Choices
from pwmopt.score.column_names import is_known
from pwmopt.score.own_exports import NETLIST_MARK, header_sheets, netlist_sheet

_LISTED_VARIABLES = 24


def _chosen_variable(path: Path, tables: Sequence[NumberTable], variable: str) -> list[Sheet]:
    if sheets := named_sheets(tables, variable):
        return sheets
    names = list(dict.fromkeys(sheet.name for sheet in assemble_sheets(tables) if sheet.name))
    there = f"it has {', '.join(names[:_LISTED_VARIABLES])}" if names else "it is one table"
    raise InputError(f"{path} has no matrix {quoted(variable)}; {there}")


def _sheets(path: Path, converter: Converter, variable: str | None) -> list[Sheet]:
    content = read_limited(path, "table")
    if content.startswith(NETLIST_MARK) and b" PWL(" in content:
        return [netlist_sheet(decode_text(content), converter)]
    tables = parse_tables(path, content, is_known)
    if (own := header_sheets(tables)) and variable in (None, own[0].name):
        return own
    if variable is not None:
        return _chosen_variable(path, tables, variable)
    if content.startswith(OWN_MAT_MARK):  # it has the same angles again, for Simulink
        wanted = "angles", "m", "leg_level", "levels", "phases"
        tables = [table for table in tables if table.local_name in wanted]
    return assemble_sheets(tables)


def read_sheets(path: Path, converter: Converter, choices: Choices) -> list[Sheet]:
    """Those that the `choices` allow. Where headings show the direction, the other is left out."""
    with naming(path):
        sheets = _sheets(path, converter, choices.variable)
    if not sheets:
        raise InputError(f"{path} has no rows of numbers; give a table of switching angles")
    if choices.direction:
        return [sheet for sheet in sheets if sheet.direction == choices.direction]
    headed = [sheet for sheet in sheets if sheet.shows_its_direction]
    return [x for x in sheets if x in headed or all(x.name != each.name for each in headed)]
