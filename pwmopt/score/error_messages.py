"""Why a file cannot be scored, and the flag that would help."""

from collections.abc import Sequence
from pathlib import Path

from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.parsing.cells import count_malformed_numbers
from pwmopt.parsing.diagnostics import Origin, quoted
from pwmopt.score.acceptance import unexplained_column_penalty
from pwmopt.score.candidate import CandidateTable
from pwmopt.score.column_names import is_angle_name
from pwmopt.score.interpretation import (
    MIN_VALID_FRACTION,
    Interpretation,
    NotAPatternError,
    possible_interpretations,
)
from pwmopt.score.options import ReadOptions

_MAX_LISTED = 8
_THOUSAND = 1000


def _flags(interpretation: Interpretation) -> dict[str, str]:
    first, last = interpretation.columns[0] + 1, interpretation.columns[-1] + 1
    return {
        "variable": f"'{interpretation.candidate.name}'",
        "direction": interpretation.candidate.direction,
        "columns": f"{first}-{last}",
        "unit": interpretation.unit.name,
    }


def ambiguity_error(path: Path, tied_best: Sequence[Interpretation]) -> InputError:
    if len({interpretation.candidate.name for interpretation in tied_best}) == 1:
        check_cells_and_unit(path, tied_best[0])
    flags = [_flags(interpretation) for interpretation in tied_best]
    name = next((x for x in flags[0] if len({each[x] for each in flags}) > 1), "columns")
    values = list(dict.fromkeys(each[name] for each in flags))
    problems = {
        "variable": "has several arrays or tables that may contain the angles",
        "direction": "has angles that ascend both along its rows and down its columns",
        "columns": "does not show which of its columns are the angles",
        "unit": "does not show the unit of its angles (beta is the fraction of the period)",
    }
    alternatives = " or ".join(f"--{name} {value}" for value in values[:_MAX_LISTED])
    more = " and so on" if len(values) > _MAX_LISTED else ""
    return InputError(f"{path} {problems[name]}; add {alternatives}{more}")


def unreadable_table_error(path: Path, best: Interpretation, other: CandidateTable) -> InputError:
    return InputError(
        f"{path} may have its angles in {quoted(other.name)}, which cannot be read as patterns;"
        f" add --variable '{other.name}' to see why, or --variable '{best.candidate.name}'"
    )


def _check_text_cells(path: Path, interpretation: Interpretation) -> None:
    candidate = interpretation.candidate
    first = interpretation.columns[0]
    last = interpretation.columns[-1]
    for (row, column), text in candidate.text_cells.items():
        may_be_angle = first < column < last or count_malformed_numbers(text)
        if column in (*interpretation.columns, interpretation.m_column) or (
            may_be_angle and not (interpretation.has_named_columns or interpretation.is_confirmed)
        ):
            place = f"{candidate.rows[row]}, {candidate.columns[column]}"
            raise InputError(f"{path}: {place}: {quoted(text)} is not a number")


def check_cells_and_unit(path: Path, interpretation: Interpretation) -> None:
    """Raises InputError if the cells or the unit that the interpretation uses have an error."""
    candidate, unit = interpretation.candidate, interpretation.unit
    may_exceed_thousand = unit.period > 2 * _THOUSAND
    if error := candidate.error or (candidate.ambiguous_number if may_exceed_thousand else None):
        raise Origin(str(path)).error([error])
    _check_text_cells(path, interpretation)
    if unit.error and (unit.source == "stated" or not interpretation.is_confirmed):
        raise InputError(f"{path}: {unit.error}")


def _closeness(interpretation: Interpretation) -> tuple[float, ...]:
    if interpretation.valid_fraction < MIN_VALID_FRACTION or len(interpretation.columns) < 2:
        return (0,)
    return (
        interpretation.valid_fraction,
        -unexplained_column_penalty(interpretation),
        len(interpretation.columns),
    )


def no_interpretation_error(
    path: Path, candidates: Sequence[CandidateTable], converter: Converter, options: ReadOptions
) -> InputError:
    """Says what is wrong with the closest interpretation of the likeliest table."""
    likeliest = max(
        candidates, key=lambda x: (is_angle_name(x.local_name), x.number_count), default=None
    )
    if likeliest and likeliest.error:
        return Origin(str(path)).error([likeliest.error])
    same_table = [
        candidate for candidate in candidates if likeliest and candidate.name == likeliest.name
    ]
    if not (
        interpretations := [
            x
            for candidate in same_table
            for x in possible_interpretations(candidate, converter, options)
        ]
    ):
        where = "in those columns" if options.columns else "(only zeros or blanks)"
        return InputError(f"{path} has no angles {where}")
    closest = max(interpretations, key=_closeness)
    check_cells_and_unit(path, closest)
    flags, where = _flags(closest), f"{path}: {closest.candidate.name}".removesuffix(": ")
    if closest.unit.source == "guessed_time":
        return InputError(f"{where} may contain times; if so, add --unit {flags['unit']}")
    problem = "has columns that are not angles"
    if closest.valid_fraction >= MIN_VALID_FRACTION and not closest.candidate.is_shape_guessed:
        fix = f"--direction {flags['direction']} --columns {flags['columns']}"
        return InputError(
            f"{where} may have columns that are not angles; name the columns of the angles, like"
            f" {fix}"
        )
    for row in closest.sampled_rows[::-1]:
        try:
            closest.angles(row)
        except NotAPatternError as reason:
            problem = (
                f"{closest.candidate.rows[row]} is not a pattern in {flags['unit']}, since {reason}"
            )
    return InputError(
        f"{where}: {problem}; give the ascending angles of a quarter or half period, and add"
        " --unit, --columns or --direction if needed; times need --frequency, and ticks need"
        " --frequency and --clock"
    )
