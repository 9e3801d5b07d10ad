"""What was assumed in reading a file, and warnings about the rows that it gave."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from pwmopt.parsing.unit_names import find_unit
from pwmopt.score.angle_units import MIN_LAST_ANGLE, frequencies_in_titles, stated_units
from pwmopt.score.interpretation import Interpretation
from pwmopt.score.results import NO_SOLUTION, Score

_MAX_LISTED = 6


def _first_to_last(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"


def _short_list(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MAX_LISTED:,} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(names[:_MAX_LISTED]) + more


def _describe_unit(interpretation: Interpretation) -> str:
    unit = interpretation.unit
    name = "fractions of the period" if unit.name == "beta" else unit.name
    return f"{name} at {interpretation.options.frequency:g} Hz" if unit.is_time else name


def _describe_levels(interpretation: Interpretation, row: int) -> str:
    converter = interpretation.converter
    if converter.levels == 2:
        return f"{converter}, with either polarity"
    if source := interpretation.levels(row)[0]:
        return f"{converter}, with the levels {source}"
    if converter.levels > 3:
        return f"{converter}, with a staircase waveform"
    return str(converter) if converter.unipolar else f"{converter}, unipolar"


def describe_assumptions(
    interpretation: Interpretation, score: Score, first_row: int
) -> Iterator[str]:
    """`first_row` is the index in the candidate table of the first row that was scored."""
    candidate, counts = interpretation.candidate, [len(row.angles) for row in score.rows]
    count = _first_to_last([*map(str, sorted({min(counts), max(counts)}))])
    where = _first_to_last([candidate.columns[k] for k in interpretation.angle_columns])
    where += f" of {candidate.name}" if candidate.name else ""
    yield f"each {candidate.rows[0].split()[0]} is one pattern, with its angles in {where}"
    angles = "1 angle" if count == "1" else f"{count} angles"
    yield f"{angles} in {_describe_unit(interpretation)}, over a {interpretation.symmetry} period"
    if interpretation.m_column is None:
        yield "no m is given, so m is computed from the angles"
    else:
        scale = (
            interpretation.m_agreement.scale_name
            if interpretation.m_agreement
            else "but it does not match the angles"
        )
        yield f"{candidate.columns[interpretation.m_column]} is m, {scale}"
    extra_columns = [
        k
        for k in candidate.unassigned_columns
        if k not in (*interpretation.columns, interpretation.m_column)
    ]
    if unused := [
        *candidate.other_tables,
        *candidate.skipped_lines,
        *(candidate.columns[k] for k in extra_columns),
    ]:
        yield f"not used: {_short_list(unused)}"
    yield _describe_levels(interpretation, first_row)


def _m_warnings(interpretation: Interpretation, score: Score) -> Iterator[str]:
    if m_agreement := interpretation.m_agreement:
        if mismatched := [x for x in score.rows if abs(x.stated_m - x.m) > m_agreement.tolerance]:
            yield (
                f"in {len(mismatched):,} of the patterns the angles do not give the stated m; the"
                f" first is {mismatched[0].place}, where the angles give"
                f" {mismatched[0].m / m_agreement.scale:.4g} and the file states"
                f" {mismatched[0].stated_m / m_agreement.scale:.4g}"
            )
    elif interpretation.m_column is not None:
        yield (
            "the angles do not give the stated m in any known convention; check --levels,"
            " --phases, --level-steps, --leg-level and --unit"
        )


def _unit_warnings(interpretation: Interpretation, score: Score) -> Iterator[str]:
    unit, frequency = interpretation.unit, interpretation.options.frequency
    in_titles = frequencies_in_titles(interpretation.candidate) if unit.is_time else []
    if in_titles and not any(math.isclose(hertz, frequency or 0) for hertz in in_titles):
        yield f"the times are read at {frequency:g} Hz, but the file mentions {in_titles[0]:g} Hz"
    option_unit = find_unit(interpretation.options.unit or "", "angle", "time")
    for written in (
        stated_units(interpretation.candidate, interpretation.columns) if option_unit else ()
    ):
        if (stated := find_unit(written, "angle", "time")) and stated != option_unit:
            yield f"the angles are read in {unit.name}, as --unit says, but the file says {written}"
    small_angle_rows = [
        row for row in score.rows if row.angles[-1] < MIN_LAST_ANGLE and len(row.angles) > 1
    ]
    if small_angle_rows and not interpretation.m_agreement:
        yield (
            f"in {len(small_angle_rows):,} of the patterns all angles are below"
            f" {360 * MIN_LAST_ANGLE:g} degrees, so they may be in another unit; the first is"
            f" {small_angle_rows[0].place}"
        )


def _row_warnings(interpretation: Interpretation, score: Score) -> Iterator[str]:
    if invalid := [
        f"{place}: {reason}" for place, reason in score.skipped.items() if reason != NO_SOLUTION
    ]:
        yield (
            f"{len(invalid):,} of the rows could not be scored as a pattern; the first is"
            f" {invalid[0]}"
        )
    counts = Counter(len(row.angles) for row in score.rows)
    typical_count, typical_rows = counts.most_common(1)[0]
    if typical_rows > 1 and len(score.rows) == typical_rows + 1 and not interpretation.m_agreement:
        outlier = next(row for row in score.rows if len(row.angles) != typical_count)
        yield (
            f"{outlier.place} has {len(outlier.angles)} angles, but all other patterns have"
            f" {typical_count}"
        )
    if (
        interpretation.candidate.direction == "down"
        and interpretation.candidate.skipped_lines
        and not interpretation.is_confirmed
    ):
        yield (
            f"{_short_list(interpretation.candidate.skipped_lines)} may hold a further angle,"
            " but is not used"
        )


def find_warnings(path: Path, interpretation: Interpretation, score: Score) -> Iterator[str]:
    for find in (_row_warnings, _m_warnings, _unit_warnings):
        yield from (f"{path}: {warning}" for warning in find(interpretation, score))
