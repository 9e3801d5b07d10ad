"""What was assumed in reading a file, and what is odd about the rows that it gave."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from pwmopt.parsing.unit_names import find_unit
from pwmopt.score.angle_units import LEAST_REACH, stated_units, titled_frequencies
from pwmopt.score.reading import Reading
from pwmopt.score.results import NO_SOLUTION, Score

_LISTED = 6


def _span(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


def _unit(reading: Reading) -> str:
    unit = reading.unit
    name = "fractions of the period" if unit.name == "beta" else unit.name
    return f"{name} at {reading.choices.frequency:g} Hz" if unit.is_time else name


def _levels(reading: Reading, row: int) -> str:
    converter = reading.converter
    if converter.levels == 2:
        return f"{converter}, with either polarity"
    if source := reading.levels(row)[0]:
        return f"{converter}, levels {source}"
    if converter.levels > 3:
        return f"{converter}, a staircase"
    return str(converter) if converter.unipolar else f"{converter}, unipolar"


def assumptions(reading: Reading, score: Score, first: int) -> Iterator[str]:
    """`first` is a row of the sheet that was scored."""
    sheet, counts = reading.sheet, [len(row.angles) for row in score.rows]
    count = _span([*map(str, sorted({min(counts), max(counts)}))])
    where = _span([sheet.columns[k] for k in reading.used])
    where += f" of {sheet.name}" if sheet.name else ""
    yield f"a pattern in each {sheet.rows[0].split()[0]}, with its angles in {where}"
    angles = "1 angle" if count == "1" else f"{count} angles"
    yield f"{angles} in {_unit(reading)}, over a {reading.symmetry} period"
    if reading.m_column is None:
        yield "no m is given; it follows from the angles"
    else:
        scale = reading.agreement.name if reading.agreement else "but is not what the angles give"
        yield f"{sheet.columns[reading.m_column]} is m, {scale}"
    spare = [k for k in sheet.open_columns if k not in (*reading.columns, reading.m_column)]
    if unused := [*sheet.other_tables, *sheet.skipped_lines, *(sheet.columns[k] for k in spare)]:
        yield f"not used: {_listed(unused)}"
    yield _levels(reading, first)


def _m_doubts(reading: Reading, score: Score) -> Iterator[str]:
    if agreement := reading.agreement:
        if off := [x for x in score.rows if abs(x.stated_m - x.m) > agreement.tolerance]:
            yield (
                f"in {len(off):,} of the patterns the angles do not give the stated m; the"
                f" first is {off[0].place}, with {off[0].m / agreement.one:.4g} for"
                f" {off[0].stated_m / agreement.one:.4g}"
            )
    elif reading.m_column is not None:
        yield (
            "the angles do not give the stated m in any known convention; check --levels,"
            " --phases, --level-steps, --leg-level and --unit"
        )


def _unit_doubts(reading: Reading, score: Score) -> Iterator[str]:
    unit, frequency = reading.unit, reading.choices.frequency
    titled = titled_frequencies(reading.sheet) if unit.is_time else []
    if titled and not any(math.isclose(hertz, frequency or 0) for hertz in titled):
        yield f"its times are read at {frequency:g} Hz, but it speaks of {titled[0]:g} Hz"
    flagged = find_unit(reading.choices.unit or "", "angle", "time")
    for written in stated_units(reading.sheet, reading.columns) if flagged else ():
        if (stated := find_unit(written, "angle", "time")) and stated != flagged:
            yield f"its angles are read in {unit.name}, as --unit says, but it says {written}"
    narrow = [row for row in score.rows if row.angles[-1] < LEAST_REACH and len(row.angles) > 1]
    if narrow and not reading.agreement:
        yield (
            f"in {len(narrow):,} of the patterns all angles are under {360 * LEAST_REACH:g}"
            f" degrees, so they may be in another unit; the first is {narrow[0].place}"
        )


def _row_doubts(reading: Reading, score: Score) -> Iterator[str]:
    if faulty := [f"{at}: {why}" for at, why in score.skipped.items() if why != NO_SOLUTION]:
        yield f"{len(faulty):,} not scored, being no patterns; the first is {faulty[0]}"
    counts = Counter(len(row.angles) for row in score.rows)
    usual, rows = counts.most_common(1)[0]
    if rows > 1 and len(score.rows) == rows + 1 and not reading.agreement:
        odd = next(row for row in score.rows if len(row.angles) != usual)
        yield f"all patterns have {usual} angles, but {odd.place} has {len(odd.angles)}"
    if (
        reading.sheet.direction == "down"
        and reading.sheet.skipped_lines
        and not reading.is_convincing
    ):
        yield f"{_listed(reading.sheet.skipped_lines)} may hold a further angle, but is not used"


def doubts(path: Path, reading: Reading, score: Score) -> Iterator[str]:
    for find in (_row_doubts, _m_doubts, _unit_doubts):
        yield from (f"{path}: {doubt}" for doubt in find(reading, score))
