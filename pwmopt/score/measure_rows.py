"""Measures the rows of the chosen interpretation."""

import math
from pathlib import Path

import numpy as np

from pwmopt.errors import InputError
from pwmopt.model.conditions import Family
from pwmopt.model.leg import Leg
from pwmopt.score.assumptions_and_warnings import describe_assumptions, find_warnings
from pwmopt.score.harmonics import eliminated_orders, fundamental
from pwmopt.score.interpretation import Interpretation, NotAPatternError
from pwmopt.score.results import NO_SOLUTION, Score, ScoredRow

_SYMMETRY_TOLERANCE = 1e-9  # in periods, beyond the rounding


def _family(leg: Leg, rounding_step: float) -> Family:
    """The most symmetric family that the leg belongs to."""
    zero_edges, edges = np.split(leg.edges, [leg.converter.edges_at_zero])
    rises = leg.rises[len(zero_edges) :]
    is_mirrored = (
        np.abs(edges + edges[::-1] - 0.5).max(initial=0) <= rounding_step + _SYMMETRY_TOLERANCE
    )
    return (
        "quarter" if is_mirrored and not zero_edges.any() and all(rises != rises[::-1]) else "half"
    )


def measure_rows(path: Path, interpretation: Interpretation) -> Score:
    """A score with every measure that does not depend on the load. Raises InputError."""
    candidate = interpretation.candidate
    score = Score()
    filled_rows = set(interpretation.filled_rows.tolist())
    scored_indices = []
    m_scale = interpretation.m_agreement.scale if interpretation.m_agreement else math.nan
    for index, place in enumerate(candidate.rows):
        try:
            if index not in filled_rows:
                raise NotAPatternError(NO_SOLUTION)
            leg = interpretation.leg(index)
        except NotAPatternError as reason:
            score.skipped[place] = str(reason)
        except InputError as error:
            fix = "; list the levels with --leg-level, or make the angles of falling edges negative"
            fix = fix if interpretation.converter.levels > 2 else ""
            raise InputError(f"{path}: {place}: {error}{fix}") from None
        else:
            stated = (
                math.nan
                if interpretation.m_column is None
                else candidate.values[index, interpretation.m_column]
            )
            measures = (
                _family(leg, interpretation.rounding_step),
                fundamental(leg),
                float(abs(stated) * m_scale),
            )
            score.rows.append(ScoredRow(place, interpretation.angles(index), leg, *measures))
            scored_indices.append(index)
    if not score.rows:
        raise InputError(f"{path} has no pattern with a fundamental")
    she_sets = eliminated_orders([row.leg for row in score.rows], interpretation.rounding_step)
    for row, orders in zip(score.rows, she_sets, strict=True):
        row.eliminated = orders
    score.assumed += describe_assumptions(interpretation, score, scored_indices[0])
    score.warnings += find_warnings(path, interpretation, score)
    return score
