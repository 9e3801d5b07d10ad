"""The rows of a chosen reading, what was assumed of them, and how they compare."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pwmopt.errors import InputError
from pwmopt.model.arrays import Floats
from pwmopt.model.conditions import Conditions, Family, SheSet
from pwmopt.model.leg import Leg
from pwmopt.score.evidence import eliminated_orders, fundamental
from pwmopt.score.reading import NoPattern, Reading

NO_SOLUTION = "no solution"
_LISTED = 6
_SYMMETRIC = 1e-9  # in periods, beyond the rounding


@dataclass
class ScoredRow:
    """`angles` are in periods. `stated_m` is the file's, on pwmopt's scale if that is known.

    `best_thd` is for as many edges, and `best_she_thd` also for the same `eliminated` orders.
    `limit_usage` is the largest share of a limit. A number that does not exist is NaN.
    """

    place: str
    angles: Floats
    leg: Leg
    family: Family
    m: float
    stated_m: float
    eliminated: SheSet = ()
    thd: float = math.nan
    tdd: float = math.nan
    limit_usage: float = math.nan
    best_thd: float = math.nan
    best_she_thd: float = math.nan
    best_shortest_pulse: float = math.nan

    @property
    def pulse_number(self) -> int:
        return len(self.leg.edges)

    @property
    def shortest_pulse(self) -> float:
        return float(self.leg.widths.min())

    def measure(self, conditions: Conditions) -> None:
        output = self.leg.output()
        self.thd, self.tdd = float(conditions.thd(output)), float(conditions.tdd(output))
        if conditions.criteria.limits:
            self.limit_usage = float(conditions.usage(output, np.array(self.m)).max())


@dataclass
class Score:
    """`skipped` has the reason for each place that is not among the `rows`."""

    rows: list[ScoredRow] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def _family(leg: Leg, step: float) -> Family:
    """The narrowest that holds it."""
    zero, edges = np.split(leg.edges, [leg.converter.zero_edges])
    rises = leg.rises[len(zero) :]
    mirrored = np.abs(edges + edges[::-1] - 0.5).max(initial=0) <= step + _SYMMETRIC
    return "quarter" if mirrored and not zero.any() and all(rises != rises[::-1]) else "half"


def _span(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"


def _assumptions(reading: Reading, rows: Sequence[ScoredRow], first: int) -> Iterator[str]:
    sheet, converter, counts = reading.sheet, reading.converter, [len(x.angles) for x in rows]
    each = sheet.places[0].split()[0]
    count = _span([*map(str, sorted({min(counts), max(counts)}))])
    unit = "fractions of the period" if reading.unit == "beta" else reading.unit
    where = _span([sheet.columns[k] for k in reading.used]) + f" of {sheet.name}" * bool(sheet.name)
    yield f"a pattern in each {each}, with its angles in {where}"
    yield f"{count} angle{'s' * (count != '1')} in {unit}, over a {reading.symmetry} period"
    if reading.m_column is None:
        yield "no m is given; it follows from the angles"
    else:
        scale = reading.agreement.name if reading.agreement else "but is not what the angles give"
        yield f"{sheet.columns[reading.m_column]} is m, {scale}"
    spare = (sheet.columns[k] for k in reading.spare if k != reading.m_column)
    if unused := [*spare, *sheet.unread]:
        more = f" and {len(unused) - _LISTED:,} more" * (len(unused) > _LISTED)
        yield f"not used: {', '.join(unused[:_LISTED])}{more}"
    usual = "unipolar" if converter.levels == 3 else "a staircase"
    levels = f"levels {reading.levels(first)[0]}" if reading.levels(first)[0] else usual
    yield f"{converter}, " + (levels if converter.levels > 2 else "with either polarity")


def _doubts(path: Path, reading: Reading, score: Score) -> Iterator[str]:
    if faulty := [f"{at}: {why}" for at, why in score.skipped.items() if why != NO_SOLUTION]:
        yield f"{path}: {len(faulty):,} not scored, being no patterns; the first is {faulty[0]}"
    if agreement := reading.agreement:
        if off := [x for x in score.rows if abs(x.stated_m - x.m) > agreement.tolerance]:
            yield (
                f"{path}: in {len(off):,} of the patterns the angles do not give the stated m; the"
                f" first is {off[0].place}, with {off[0].m / agreement.one:.4g} for"
                f" {off[0].stated_m / agreement.one:.4g}"
            )
    elif reading.m_column is not None:
        yield (
            f"{path}: the angles do not give the stated m in any known convention; check --levels,"
            " --phases, --level-steps, --leg-level and --unit"
        )


def read_rows(path: Path, reading: Reading) -> Score:
    """With all that needs no load. Raises InputError."""
    sheet, score, filled, scored = reading.sheet, Score(), set(reading.filled.tolist()), []
    one = reading.agreement.one if reading.agreement else math.nan
    for index, place in enumerate(sheet.places):
        try:
            if index not in filled:
                raise NoPattern(NO_SOLUTION)
            leg = reading.leg(index)
        except NoPattern as reason:
            score.skipped[place] = str(reason)
        except InputError as error:
            mend = "list the levels with --leg-level, or make the angles of falling edges negative"
            raise InputError(
                f"{path}: {place}: {error}" + f"; {mend}" * (reading.converter.levels > 2)
            ) from None
        else:
            stated = math.nan if reading.m_column is None else sheet.values[index, reading.m_column]
            measures = _family(leg, reading.step), fundamental(leg), float(abs(stated) * one)
            score.rows.append(ScoredRow(place, reading.angles(index), leg, *measures))
            scored.append(index)
    if not score.rows:
        raise InputError(f"{path} has no pattern with a fundamental")
    sets = eliminated_orders([row.leg for row in score.rows], reading.step)
    for row, orders in zip(score.rows, sets, strict=True):
        row.eliminated = orders
    score.assumed += _assumptions(reading, score.rows, scored[0])
    score.doubts += _doubts(path, reading, score)
    return score
