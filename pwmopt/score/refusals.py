"""Why a file cannot be scored, and the flag that would help."""

from collections.abc import Sequence
from pathlib import Path

from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.parsing.diagnostics import quoted
from pwmopt.score.reading import LEAST_FIT, Choices, NoPattern, Reading, readings
from pwmopt.score.sheet import Sheet

_LISTED = 8


def _flags(reading: Reading) -> dict[str, str]:
    first, last = reading.columns[0] + 1, reading.columns[-1] + 1
    return {
        "variable": f"'{reading.sheet.name}'",
        "direction": reading.sheet.direction,
        "columns": f"{first}-{last}",
        "unit": reading.unit,
    }


def ambiguity(path: Path, leaders: Sequence[Reading]) -> InputError:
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


def no_reading(
    path: Path, sheets: Sequence[Sheet], converter: Converter, choices: Choices
) -> InputError:
    """Names the fault of the reading that comes nearest."""
    every = [reading for sheet in sheets for reading in readings(sheet, converter, choices)]
    if not every:
        where = "in those columns" if choices.columns else "but zeros or blanks"
        return InputError(f"{path} has no angles {where}")
    nearest = max(every, key=lambda x: (x.fit >= LEAST_FIT) * x.fit * (len(x.columns) - 1))
    refuse_junk(path, nearest)
    flags, problem = _flags(nearest), "has columns that are not angles"
    if nearest.fit >= LEAST_FIT:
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
