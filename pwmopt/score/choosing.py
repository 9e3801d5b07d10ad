"""From a file to the one reading that fits it, or to the flag that would settle it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pwmopt.config.faults import quoted
from pwmopt.config.overwriting import HDF5_MARK
from pwmopt.config.spreadsheet import parse_sheet, read_limited
from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.score.mat_file import is_mat_file, mat_sheets
from pwmopt.score.reading import Choices, NoPattern, Reading, readings
from pwmopt.score.sheet import Sheet, angle_runs, names_angles
from pwmopt.score.text_file import text_sheets

_LEAST_FIT = 0.5
_STRONG_EVIDENCE, _ENOUGH_ROWS = 2, 3  # with less, chance can favour a wrong reading
_LISTED = 8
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
        names = ", ".join(list(dict.fromkeys(sheet.name for sheet in sheets))[: 3 * _LISTED])
        if not (sheets := [sheet for sheet in sheets if sheet.name == choices.variable]):
            there = f"it has {names}" if is_mat else "only a MAT-file has variables"
            raise InputError(f"{path} has no matrix {quoted(choices.variable)}; {there}")
    if choices.direction:
        return [sheet for sheet in sheets if sheet.direction == choices.direction]
    headed = [x for x in sheets if angle_runs(x.headings) or x.m_column is not None]
    return sheets if is_mat else headed or sheets


def _is_headed(reading: Reading) -> bool:
    return bool(reading.choices.columns or angle_runs(reading.sheet.headings))


def _is_sound(reading: Reading) -> bool:
    """Whether it accounts for every column, or has evidence that makes up for that."""
    if reading.fit < _LEAST_FIT:
        return False
    if _is_headed(reading):
        return True
    hides_m = len(reading.filled) >= _ENOUGH_ROWS and reading.m_column is None
    hides_m &= reading.looks_like_m(reading.columns[0])
    return (set(reading.spare) <= {reading.m_column} and not hides_m) or _is_convincing(reading)


def _is_convincing(reading: Reading) -> bool:
    has_m = len(reading.filled) >= _ENOUGH_ROWS and reading.agreement is not None
    return has_m or reading.evidence >= _STRONG_EVIDENCE


def _rank(reading: Reading) -> tuple[float, ...]:
    """A vector is rather one pattern than one angle of many, and comes after a matrix."""
    named = names_angles(reading.sheet.name.rpartition(".")[2])
    rows, angles = len(reading.filled) > 1, len(reading.used) > 1
    unused = len(set(reading.spare) - {reading.m_column}) * (not _is_headed(reading))
    return named and rows and angles, reading.evidence, angles, reading.fit, -unused, rows, named


def _is_same(first: Reading, second: Reading) -> bool:
    """As where a file has its angles in both degrees and radians, or a column of zeros."""
    if not np.array_equal(first.filled, second.filled) or len(first.used) != len(second.used):
        return False
    try:
        pairs = [(first.angles(row), second.angles(row)) for row in first.sample]
    except NoPattern:
        return first.sheet is second.sheet and first.used == second.used
    return all(a.shape == b.shape and np.allclose(a, b, 0, 1e-4) for a, b in pairs)


def _rivals(reading: Reading, leader: Reading) -> bool:
    """A second table in one file is no worse for eliminating fewer orders."""
    if reading.sheet.name != leader.sheet.name and _rank(reading)[0] == _rank(leader)[0]:
        return _rank(reading) == _rank(leader) or (
            len(reading.filled) > 1 and _is_convincing(reading)
        )
    return _rank(reading) == _rank(leader)


def _best(sheets: Sequence[Sheet], converter: Converter, choices: Choices) -> list[Reading]:
    """The readings that differ, and that none beats."""
    sound = [x for sheet in sheets for x in readings(sheet, converter, choices) if _is_sound(x)]
    leaders: list[Reading] = []
    for reading in sorted(sound, key=_rank, reverse=True):
        if not leaders or _rivals(reading, leaders[0]):
            leaders += [reading] * (not any(_is_same(reading, x) for x in leaders))
    return leaders


def _flags(reading: Reading) -> dict[str, str]:
    first, last = reading.columns[0] + 1, reading.columns[-1] + 1
    return {
        "variable": f"'{reading.sheet.name}'",
        "direction": reading.sheet.direction,
        "columns": f"{first}-{last}",
        "unit": reading.unit,
    }


def _ambiguity(path: Path, leaders: Sequence[Reading]) -> InputError:
    flags = [_flags(reading) for reading in leaders]
    name = next((x for x in flags[0] if len({each[x] for each in flags}) > 1), "columns")
    values = list(dict.fromkeys(each[name] for each in flags))
    meaning = {
        "variable": "has several matrices that may hold the angles",
        "direction": "has angles that ascend both along its rows and down its columns",
        "columns": "does not show which of its columns are the angles",
        "unit": "may be in radians or in fractions of the period (beta)",
    }
    options = " or ".join(f"--{name} {value}" for value in values[:_LISTED])
    return InputError(
        f"{path} {meaning[name]}; add {options}" + " and so on" * (len(values) > _LISTED)
    )


def refuse_junk(path: Path, reading: Reading) -> None:
    sheet = reading.sheet
    for (row, column), text in sorted(sheet.junk.items()):
        if column in (*reading.columns, reading.m_column):
            place = f"{sheet.places[row]}, {sheet.columns[column]}"
            raise InputError(f"{path}: {place}: {quoted(text)} is not a number")


def _no_reading(
    path: Path, sheets: Sequence[Sheet], converter: Converter, choices: Choices
) -> InputError:
    """Names the fault of the reading that comes nearest."""
    every = [reading for sheet in sheets for reading in readings(sheet, converter, choices)]
    if not every:
        where = "in those columns" if choices.columns else "but zeros or blanks"
        return InputError(f"{path} has no angles {where}")
    nearest = max(every, key=lambda x: (x.fit >= _LEAST_FIT) * x.fit * (len(x.columns) - 1))
    refuse_junk(path, nearest)
    flags, problem = _flags(nearest), "has columns that are not angles"
    if nearest.fit >= _LEAST_FIT:
        mend = f"--direction {flags['direction']} --columns {flags['columns']}"
        return InputError(f"{path} {problem}; name those that are, like {mend}")
    for row in nearest.sample[::-1]:
        try:
            nearest.angles(row)
        except NoPattern as reason:
            problem = f"{nearest.sheet.places[row]} is no pattern in {nearest.unit}, since {reason}"
    return InputError(
        f"{path}: {problem}; give the ascending angles of a quarter or half period, and if need be"
        " --unit, --columns or --direction"
    )


def _other_converters(given: Converter, sheets: Sequence[Sheet]) -> Iterator[Converter]:
    sizes = {len(sheet.open_columns) - spare for sheet in sheets for spare in (0, 1)}
    staircases = sorted(2 * size + 1 for size in sizes if 1 < size < 13)
    for levels in (2, 3, *staircases):
        yield from (x for phases in (3, 1) if (x := Converter(levels, phases)) != given)


def better_converter(
    sheets: Sequence[Sheet], converter: Converter, choices: Choices, evidence: int
) -> str:
    """The flags of a converter for which the file has more `evidence` than for this, if any."""
    flags = ""
    for other in _other_converters(converter, sheets):
        for reading in _best(sheets, other, choices._replace(leg_level=()))[:1]:
            if reading.evidence > evidence and _is_convincing(reading):
                flags, evidence = (
                    f"--levels {other.levels} --phases {other.phases}",
                    reading.evidence,
                )
    return flags


def _refuse_other_converter(path: Path, sheets: Sequence[Sheet], converter: Converter) -> None:
    """pwmopt's own exports name theirs."""
    for sheet in sheets:
        said = {
            x: sheet.values[0, k] for x in ("levels", "phases") if (k := sheet.named(x)) is not None
        }
        if any(value > 0 and value != getattr(converter, name) for name, value in said.items()):
            flags = " ".join(f"--{name} {value:g}" for name, value in said.items())
            raise InputError(f"{path} says that it is for another converter; add {flags}")


def choose_reading(
    path: Path, converter: Converter, choices: Choices, converter_given: bool
) -> tuple[Reading, list[str]]:
    """The reading, and any doubts about it. Raises InputError."""
    if choices.leg_level and converter.levels == 2:
        raise InputError("--leg-level is for over two levels; add --levels")
    sheets = read_sheets(path, choices)
    _refuse_other_converter(path, sheets, converter)
    leaders = _best(sheets, converter, choices)
    evidence, doubts = leaders[0].evidence if leaders else 0, []
    sheets = list(dict.fromkeys(reading.sheet for reading in leaders)) or sheets
    if evidence:  # then the angles have been found, and only their converter is in doubt
        choices = choices._replace(columns=tuple(leaders[0].columns))
    if flags := better_converter(sheets, converter, choices, evidence):
        doubts.append(
            f"{path} is scored as {converter}, but its m or harmonics suit {flags} better"
        )
        if not (evidence or converter_given):
            raise InputError(f"{path} suits {flags}, and not {converter}; add those, or --levels 2")
    if not leaders:
        raise _no_reading(path, sheets, converter, choices)
    if len(leaders) > 1:
        raise _ambiguity(path, leaders)
    refuse_junk(path, leaders[0])
    return leaders[0], doubts
