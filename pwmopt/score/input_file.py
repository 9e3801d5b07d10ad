"""Reads a file of any format, and gives its candidate tables."""

from collections.abc import Sequence
from pathlib import Path

from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.parsing.diagnostics import quoted
from pwmopt.parsing.file_signatures import OWN_MAT_SIGNATURE
from pwmopt.parsing.reader import as_input_error, decode_text, parse_tables
from pwmopt.parsing.size_caps import read_limited
from pwmopt.parsing.table import NumberTable
from pwmopt.score.build_candidates import build_candidates, candidates_named
from pwmopt.score.candidate import CandidateTable
from pwmopt.score.column_names import is_known_heading
from pwmopt.score.options import ReadOptions
from pwmopt.score.own_exports import NETLIST_SIGNATURE, c_header_candidates, netlist_candidate

_MAX_LISTED_VARIABLES = 24


def _variable_candidates(
    path: Path, tables: Sequence[NumberTable], variable: str
) -> list[CandidateTable]:
    if candidates := candidates_named(tables, variable):
        return candidates
    names = list(
        dict.fromkeys(candidate.name for candidate in build_candidates(tables) if candidate.name)
    )
    available = (
        f"it has {', '.join(names[:_MAX_LISTED_VARIABLES])}"
        if names
        else "the file contains only one table"
    )
    raise InputError(f"{path} has no matrix {quoted(variable)}; {available}")


def _all_candidates(path: Path, converter: Converter, variable: str | None) -> list[CandidateTable]:
    content = read_limited(path, "table")
    if content.startswith(NETLIST_SIGNATURE) and b" PWL(" in content:
        return [netlist_candidate(decode_text(content), converter)]
    tables = parse_tables(path, content, is_known_heading)
    if (from_c_header := c_header_candidates(tables)) and variable in (None, from_c_header[0].name):
        return from_c_header
    if variable is not None:
        return _variable_candidates(path, tables, variable)
    if content.startswith(OWN_MAT_SIGNATURE):  # it has the same angles again, for Simulink
        wanted = "angles", "m", "leg_level", "levels", "phases"
        tables = [table for table in tables if table.local_name in wanted]
    return build_candidates(tables)


def read_candidates(path: Path, converter: Converter, options: ReadOptions) -> list[CandidateTable]:
    """The candidates that the options allow. If headings show the direction, only that is kept."""
    with as_input_error(path):
        candidates = _all_candidates(path, converter, options.variable)
    if not candidates:
        raise InputError(f"{path} has no rows of numbers; give a table of switching angles")
    if options.direction:
        return [candidate for candidate in candidates if candidate.direction == options.direction]
    with_direction = [candidate for candidate in candidates if candidate.headings_show_direction]
    return [
        x
        for x in candidates
        if x in with_direction or all(x.name != each.name for each in with_direction)
    ]
