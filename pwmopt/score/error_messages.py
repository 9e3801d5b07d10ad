"""Why a file cannot be scored, and the flag that would help."""

from collections.abc import Sequence
from pathlib import Path

from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.parsing.cells import count_malformed_numbers
from pwmopt.parsing.diagnostics import Origin, quoted
from pwmopt.score.acceptance import unexplained_columns
from pwmopt.score.candidate import Sheet
from pwmopt.score.choices import Choices
from pwmopt.score.column_names import names_angles
from pwmopt.score.reading import LEAST_FIT, NoPattern, Reading, readings

_LISTED = 8
_THOUSAND = 1000


def _flags(reading: Reading) -> dict[str, str]:
    first, last = reading.columns[0] + 1, reading.columns[-1] + 1
    return {
        "variable": f"'{reading.sheet.name}'",
        "direction": reading.sheet.direction,
        "columns": f"{first}-{last}",
        "unit": reading.unit.name,
    }


def ambiguity(path: Path, leaders: Sequence[Reading]) -> InputError:
    if len({reading.sheet.name for reading in leaders}) == 1:
        refuse_faults(path, leaders[0])
    flags = [_flags(reading) for reading in leaders]
    name = next((x for x in flags[0] if len({each[x] for each in flags}) > 1), "columns")
    values = list(dict.fromkeys(each[name] for each in flags))
    meaning = {
        "variable": "has several arrays or tables that may hold the angles",
        "direction": "has angles that ascend both along its rows and down its columns",
        "columns": "does not show which of its columns are the angles",
        "unit": "does not show the unit of its angles (beta is the fraction of the period)",
    }
    options = " or ".join(f"--{name} {value}" for value in values[:_LISTED])
    more = " and so on" if len(values) > _LISTED else ""
    return InputError(f"{path} {meaning[name]}; add {options}{more}")


def unreadable_table(path: Path, leader: Reading, other: Sheet) -> InputError:
    return InputError(
        f"{path} may hold its angles in {quoted(other.name)}, which cannot be read as patterns; add"
        f" --variable '{other.name}' to see why, or --variable '{leader.sheet.name}'"
    )


def _refuse_words(path: Path, reading: Reading) -> None:
    sheet, first, last = reading.sheet, reading.columns[0], reading.columns[-1]
    for (row, column), text in sheet.words.items():
        may_be_angle = first < column < last or count_malformed_numbers(text)
        if column in (*reading.columns, reading.m_column) or (
            may_be_angle and not (reading.is_headed or reading.is_convincing)
        ):
            place = f"{sheet.rows[row]}, {sheet.columns[column]}"
            raise InputError(f"{path}: {place}: {quoted(text)} is not a number")


def refuse_faults(path: Path, reading: Reading) -> None:
    """Of the cells and the unit that the reading would use."""
    sheet, unit = reading.sheet, reading.unit
    has_thousands = unit.period > 2 * _THOUSAND
    if fault := sheet.error or (sheet.ambiguous_number if has_thousands else None):
        raise Origin(str(path)).error([fault])
    _refuse_words(path, reading)
    if unit.objection and (unit.basis == "stated" or not reading.is_convincing):
        raise InputError(f"{path}: {unit.objection}")


def _nearness(reading: Reading) -> tuple[float, ...]:
    if reading.fit < LEAST_FIT or len(reading.columns) < 2:
        return (0,)
    return reading.fit, -unexplained_columns(reading), len(reading.columns)


def no_reading(
    path: Path, sheets: Sequence[Sheet], converter: Converter, choices: Choices
) -> InputError:
    """Names the fault of the reading that comes nearest, in the table that is likeliest."""
    likeliest = max(
        sheets, key=lambda x: (names_angles(x.local_name), x.number_count), default=None
    )
    if likeliest and likeliest.error:
        return Origin(str(path)).error([likeliest.error])
    own = [sheet for sheet in sheets if likeliest and sheet.name == likeliest.name]
    if not (every := [x for sheet in own for x in readings(sheet, converter, choices)]):
        where = "in those columns" if choices.columns else "but zeros or blanks"
        return InputError(f"{path} has no angles {where}")
    nearest = max(every, key=_nearness)
    refuse_faults(path, nearest)
    flags, where = _flags(nearest), f"{path}: {nearest.sheet.name}".removesuffix(": ")
    if nearest.unit.basis == "unusual":
        return InputError(f"{where} may hold times; if so, add --unit {flags['unit']}")
    problem = "has columns that are not angles"
    if nearest.fit >= LEAST_FIT and not nearest.sheet.is_assembled:
        fix = f"--direction {flags['direction']} --columns {flags['columns']}"
        return InputError(
            f"{where} may have columns that are not angles; name those that are, like {fix}"
        )
    for row in nearest.sample[::-1]:
        try:
            nearest.angles(row)
        except NoPattern as reason:
            problem = f"{nearest.sheet.rows[row]} is no pattern in {flags['unit']}, since {reason}"
    return InputError(
        f"{where}: {problem}; give the ascending angles of a quarter or half period, and if need be"
        " --unit, --columns or --direction; times need --frequency, and ticks --clock as well"
    )
