"""Ranks the interpretations of a file. If several tie for the best, the user must choose."""

from collections.abc import Sequence

import numpy as np

from pwmopt.model.converter import Converter
from pwmopt.score.acceptance import is_acceptable, unexplained_column_penalty
from pwmopt.score.candidate import CandidateTable
from pwmopt.score.column_names import is_angle_name
from pwmopt.score.harmonics import MIN_CONFIRMING_ROWS
from pwmopt.score.interpretation import Interpretation, possible_interpretations
from pwmopt.score.options import ReadOptions

_ANGLE_TOLERANCE = 1e-4  # in periods


def _rank(interpretation: Interpretation) -> tuple[float, ...]:
    """A sort key within one table. A vector is more likely one pattern than one angle of many."""
    as_written = not interpretation.candidate.is_shape_guessed
    unexplained = unexplained_column_penalty(interpretation)
    return (
        interpretation.is_confirmed,
        len(interpretation.angle_columns) > 1,
        interpretation.valid_fraction,
        as_written,
        -unexplained,
    )


def _unit_rank(interpretation: Interpretation) -> tuple[int, bool]:
    return interpretation.confirmations, interpretation.unit.source == "hinted"


def _is_same(first: Interpretation, second: Interpretation) -> bool:
    """Whether both give the same angles.

    That happens if a file has its angles in both degrees and radians, or has a column of zeros.
    """
    if not np.array_equal(first.filled_rows, second.filled_rows):
        return False
    if len(first.angle_columns) != len(second.angle_columns):
        return False
    one, other = (
        x.candidate.values[x.filled_rows][:, x.angle_columns] / x.unit.period
        for x in (first, second)
    )
    return np.allclose(one, other, 0, _ANGLE_TOLERANCE, equal_nan=True)


def _beats_in_same_table(best: Interpretation, other: Interpretation) -> bool:
    only_unit_differs = best.candidate is other.candidate and best.columns == other.columns
    is_hint_confirmed = only_unit_differs and other.unit.source == "hinted" and other.confirmations
    if _rank(best) != _rank(other) and not is_hint_confirmed:
        return True
    if not only_unit_differs:
        return False
    advantage = np.subtract(_unit_rank(best), _unit_rank(other))
    return bool(advantage.min() >= 0 and advantage.max() > 0)


def _beats_other_table(best: Interpretation, other: Interpretation) -> bool:
    """A second table in one file is no worse for eliminating fewer orders."""
    confirmation_advantage = best.is_confirmed - other.is_confirmed
    name_advantage = best.is_called_angles - other.is_called_angles
    if min(confirmation_advantage, name_advantage) < 0 or (
        best.candidate.is_shape_guessed and not best.is_confirmed
    ):
        return False
    is_one_pattern = len(other.filled_rows) == 1
    if not (confirmation_advantage or name_advantage):
        return (
            is_one_pattern
            and len(best.filled_rows) >= MIN_CONFIRMING_ROWS
            and best.angle_count > other.angle_count
        )
    return best.angle_count >= other.angle_count or bool(
        confirmation_advantage and (name_advantage or is_one_pattern)
    )


def _best_of_table(interpretations: Sequence[Interpretation]) -> list[Interpretation]:
    """The best interpretation of one table, followed by those that tie with it."""
    acceptable = sorted(
        filter(is_acceptable, interpretations),
        key=lambda x: (_rank(x), _unit_rank(x)),
        reverse=True,
    )
    if not acceptable:
        return []
    best = acceptable[0]
    tied = [other for other in acceptable[1:] if not _beats_in_same_table(best, other)]
    if not best.is_confirmed:
        # The other direction may be the right one, and fail only for a column that is not known.
        tied += [
            other
            for other in interpretations
            if other.candidate.direction != best.candidate.direction
            and not other.candidate.is_shape_guessed
            if len(other.angle_columns) > 1
            and other.valid_fraction >= best.valid_fraction
            and other not in acceptable
            if len(other.angle_columns) > len(other.extra_columns) or best.valid_fraction < 1
        ]
    return [best, *tied]


def best_interpretations(
    candidates: Sequence[CandidateTable], converter: Converter, options: ReadOptions
) -> list[Interpretation]:
    """The interpretations that no other one beats, without duplicates and the likeliest first."""
    by_table: dict[str, list[Interpretation]] = {}
    for candidate in candidates:
        by_table.setdefault(candidate.name, []).extend(
            possible_interpretations(candidate, converter, options)
        )
    ranked = sorted(
        filter(None, map(_best_of_table, by_table.values())),
        key=lambda x: (
            x[0].is_confirmed,
            x[0].is_called_angles,
            len(x[0].angle_columns) > 1,
            x[0].angle_count,
        ),
        reverse=True,
    )
    tied = [x[0] for x in ranked[1:] if not _beats_other_table(ranked[0][0], x[0])]
    distinct: list[Interpretation] = []
    for interpretation in [*ranked[0], *tied] if ranked else []:
        if not any(_is_same(interpretation, each) for each in distinct):
            distinct.append(interpretation)
    return distinct


def likelier_unreadable_table(
    best: Interpretation, candidates: Sequence[CandidateTable]
) -> CandidateTable | None:
    """A table that cannot be read as patterns, and yet may be the one that the user means."""
    for candidate in candidates:
        if (
            candidate.name not in best.candidate.other_tables
            or candidate.number_count < best.angle_count
        ):
            continue
        is_called_angles = is_angle_name(candidate.local_name)
        is_likelier = (
            not best.is_confirmed if is_called_angles == best.is_called_angles else is_called_angles
        )
        same_table = [each for each in candidates if each.name == candidate.name]
        if is_likelier and not best_interpretations(same_table, best.converter, best.options):
            return candidate
    return None
