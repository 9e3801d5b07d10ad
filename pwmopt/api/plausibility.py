"""Signs in a table's THD that its file was misread, or that it is for another converter."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pwmopt.api.best_patterns import compare_with_best, comparison_plans
from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.model.given_angles import leg_from_angles
from pwmopt.score.choose_interpretation import converter_flags, other_converters
from pwmopt.score.harmonics import fundamental
from pwmopt.score.interpretation import Interpretation
from pwmopt.score.results import ScoredRow
from pwmopt.sweep.tasks import Executor

# Ratios of THD. A textbook table has up to about 1.5 times the best, and one angle less gives 2.8.
_NEAR_THE_BEST, _CLEARLY_WORSE, _SUSPICIOUS, _IMPLAUSIBLE = 1.1, 1.5, 2.0, 5.0
_SAMPLED_ROWS = 3
_MIN_M = 1e-3  # below it, the search has no pattern to compare


def _thd_ratio(row: ScoredRow) -> float:
    """The row's THD over the best with the same orders eliminated, or NaN if there is no best."""
    best = row.best_she_thd if row.eliminated else row.best_thd
    return row.thd / best if best > 1e-9 else math.nan


def _worst_ratio_on(
    converter: Converter,
    rows: Sequence[ScoredRow],
    interpretation: Interpretation,
    executor: Executor,
) -> float:
    """The highest THD ratio of the rows, if their angles were for `converter` and an inductance."""
    try:
        legs = [leg_from_angles(converter, row.angles, interpretation.symmetry) for row in rows]
    except InputError:
        return math.inf
    reinterpreted = [
        ScoredRow(row.place, row.angles, leg, row.family, fundamental(leg), math.nan)
        for row, leg in zip(rows, legs, strict=True)
    ]
    if min(row.m for row in reinterpreted) < _MIN_M:
        return math.inf
    keys = {"levels": converter.levels, "phases": converter.phases, "alpha": 0}
    for plan, group in comparison_plans(reinterpreted, keys):
        compare_with_best(plan, group, executor)
    return float(np.nan_to_num([*map(_thd_ratio, reinterpreted)], nan=math.inf).max())


def _better_fitting_converter(
    interpretation: Interpretation, rows: Sequence[ScoredRow], executor: Executor
) -> Converter | None:
    """Another converter on which the angles come much nearer to the best THD, if there is one.

    It is sought only if neither a stated m nor eliminated orders show the converter.
    """
    if interpretation.is_confirmed or all(_thd_ratio(row) <= _CLEARLY_WORSE for row in rows):
        return None
    sample = rows[:: math.ceil(len(rows) / _SAMPLED_ROWS)]
    ratio_as_read = min(np.nan_to_num([*map(_thd_ratio, sample)], nan=math.inf))
    others = other_converters(interpretation.converter, {len(sample[0].angles)})
    ratios = {
        x: _worst_ratio_on(x, sample, interpretation, executor)
        for x in others
        if ratio_as_read > _CLEARLY_WORSE
    }
    optimal = [x for x in ratios if ratios[x] < min(_NEAR_THE_BEST, ratio_as_read / _CLEARLY_WORSE)]
    # With one phase, almost any angles come within twice the best.
    same_phases = (x for x in ratios if x.phases == interpretation.converter.phases)
    plausible = [x for x in same_phases if ratios[x] < _SUSPICIOUS and ratio_as_read > _IMPLAUSIBLE]
    return min(optimal or plausible, key=ratios.__getitem__, default=None)


def thd_warnings(
    path: Path, interpretation: Interpretation, rows: Sequence[ScoredRow], executor: Executor
) -> Iterator[str]:
    """`rows` must have been through `compare_with_best`."""
    if other := _better_fitting_converter(interpretation, rows, executor):
        flags = converter_flags(other)
        yield f"{path} is scored as {interpretation.converter}, but its THD suggests {flags}"
    elif suspicious := [row for row in rows if _thd_ratio(row) > _SUSPICIOUS]:
        worst = max(suspicious, key=_thd_ratio)
        yield (
            f"{path}: in {len(suspicious):,} of the patterns the THD is several times pwmopt's"
            f" best, and up to {_thd_ratio(worst):.3g} times in {worst.place}; check that the"
            " angles, their unit and the converter are as assumed"
        )
