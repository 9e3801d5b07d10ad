"""The rows of a chosen reading."""

import math
from pathlib import Path

import numpy as np

from pwmopt.errors import InputError
from pwmopt.model.conditions import Family
from pwmopt.model.leg import Leg
from pwmopt.score.assumptions_and_warnings import assumptions, doubts
from pwmopt.score.evidence import eliminated_orders, fundamental
from pwmopt.score.reading import NoPattern, Reading
from pwmopt.score.results import NO_SOLUTION, Score, ScoredRow

_SYMMETRIC = 1e-9  # in periods, beyond the rounding


def _family(leg: Leg, step: float) -> Family:
    """The narrowest that holds it."""
    zero, edges = np.split(leg.edges, [leg.converter.zero_edges])
    rises = leg.rises[len(zero) :]
    mirrored = np.abs(edges + edges[::-1] - 0.5).max(initial=0) <= step + _SYMMETRIC
    return "quarter" if mirrored and not zero.any() and all(rises != rises[::-1]) else "half"


def read_rows(path: Path, reading: Reading) -> Score:
    """With all that needs no load. Raises InputError."""
    sheet, score, filled, scored = reading.sheet, Score(), set(reading.filled.tolist()), []
    one = reading.agreement.one if reading.agreement else math.nan
    for index, place in enumerate(sheet.rows):
        try:
            if index not in filled:
                raise NoPattern(NO_SOLUTION)
            leg = reading.leg(index)
        except NoPattern as reason:
            score.skipped[place] = str(reason)
        except InputError as error:
            fix = "; list the levels with --leg-level, or make the angles of falling edges negative"
            fix = fix if reading.converter.levels > 2 else ""
            raise InputError(f"{path}: {place}: {error}{fix}") from None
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
    score.assumed += assumptions(reading, score, scored[0])
    score.warnings += doubts(path, reading, score)
    return score
