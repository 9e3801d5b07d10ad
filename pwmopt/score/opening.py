"""From a file of any kind to its sheets."""

from pathlib import Path

from pwmopt.config.overwriting import HDF5_MARK
from pwmopt.config.spreadsheet import parse_sheet, read_limited
from pwmopt.errors import InputError
from pwmopt.parsing.diagnostics import quoted
from pwmopt.score.mat_file import is_mat_file, mat_sheets
from pwmopt.score.reading import Choices
from pwmopt.score.sheet import Sheet, angle_runs
from pwmopt.score.text_file import text_sheets

_LISTED_VARIABLES = 24
_OTHER_FILES = {
    HDF5_MARK: "an HDF5 file; `pwmopt info` describes a table of pwmopt's own",
    b"PK\x03\x04": "a workbook or an archive; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"Octave-1-": "in Octave's binary format; save it with -v7",
}


def read_sheets(path: Path, choices: Choices) -> list[Sheet]:
    """Those that the `choices` allow."""
    content = read_limited(path, "table")
    for mark, kind in _OTHER_FILES.items():
        if content.startswith(mark):
            raise InputError(f"{path} is {kind}")
    is_mat = is_mat_file(path, content)
    sheets = mat_sheets(path, content) if is_mat else parse_sheet(path, content, text_sheets)
    if choices.variable is not None:
        names = ", ".join(list(dict.fromkeys(sheet.name for sheet in sheets))[:_LISTED_VARIABLES])
        if not (sheets := [sheet for sheet in sheets if sheet.name == choices.variable]):
            there = f"it has {names}" if is_mat else "only a MAT-file has variables"
            raise InputError(f"{path} has no matrix {quoted(choices.variable)}; {there}")
    if choices.direction:
        return [sheet for sheet in sheets if sheet.direction == choices.direction]
    headed = [x for x in sheets if angle_runs(x.headings) or x.m_column is not None]
    return sheets if is_mat else headed or sheets
