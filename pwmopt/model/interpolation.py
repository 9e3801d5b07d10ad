"""The test that decides whether two neighbouring rows may be interpolated."""

import numpy as np

from pwmopt.arrays import Bools, Floats, Ints
from pwmopt.model.conditions import (
    HALFWAY_HARMONIC_TOLERANCE,
    HALFWAY_THD_RATIO,
    MAX_EXCESS_BETWEEN_ROWS,
    Conditions,
)
from pwmopt.model.leg import Leg
from pwmopt.model.she import harmonic_errors, she_amplitude
from pwmopt.model.solutions import Solutions

# Where the limits are checked between two rows. Halfway is not enough, since a harmonic that is at
# its limit in only one of the rows peaks elsewhere.
SAMPLE_FRACTIONS = np.arange(1, 8) / 8
# The fraction of the allowed excess that a sample may use. The rest is for a peak between samples.
_SAMPLED_EXCESS = 0.9


def usage_between(conditions: Conditions, low: Solutions, high: Solutions) -> Floats:
    """The highest usage of each limit between each pair of rows, which have the same levels."""
    edges = low.edges + SAMPLE_FRACTIONS[:, None, None] * (high.edges - low.edges)
    levels = np.broadcast_to(low.levels, edges.shape)
    return np.asarray(conditions.usage(Leg(conditions.converter, edges, levels)).max(axis=0))


def can_interpolate(
    conditions: Conditions, low: Solutions, high: Solutions, is_fallback: Bools, margin: float = 0.0
) -> Bools:
    """Whether the patterns between each pair are good, with a relative `margin` to spare.

    Where `is_fallback`, both rows are fallbacks. Elsewhere, neither is.
    """
    converter, edges = conditions.converter, (low.edges + high.edges) / 2
    halfway = Leg(converter, edges, low.levels)
    errors = harmonic_errors(conditions, halfway, (low.m + high.m) / 2)
    if is_fallback.any():  # its SHE orders may together be as large as in the worse of the rows
        ends = [she_amplitude(conditions, rows.leg(converter)) for rows in (low, high)]
        excess = she_amplitude(conditions, halfway) - np.maximum(*ends)
        errors[is_fallback, conditions.she_columns] = excess[is_fallback, None]
    good: Bools = errors.max(axis=-1) <= HALFWAY_HARMONIC_TOLERANCE * (1 - margin)
    good &= (low.levels == high.levels).all(axis=-1)
    thd = conditions.thd(Leg(converter, edges[good], low.levels[good]).output())
    good[good] = thd <= HALFWAY_THD_RATIO * (1 - margin) * np.maximum(low.thd, high.thd)[good]
    if conditions.criteria.limits:
        usage = usage_between(conditions, low.take(good), high.take(good)).max(axis=-1)
        good[good] = usage <= (1 + _SAMPLED_EXCESS * MAX_EXCESS_BETWEEN_ROWS) * (1 - margin)
    return good


def _switching_order(leg: Leg) -> Ints:
    """The segment of the period that holds each edge, and the order in which all legs switch."""
    segment, time_in_segment = np.divmod(leg.edges, 1 / leg.converter.wiring.segments)
    return np.hstack([segment.astype(np.int64), np.argsort(time_in_segment, kind="stable")])


def probably_same_branch(conditions: Conditions, low: Solutions, high: Solutions) -> Bools:
    """Whether a finer step in m would probably join each pair, judged from the patterns alone.

    Two minima are on different branches if the legs switch in another order and a ridge of THD lies
    between them.
    """
    lower, upper = (side.leg(conditions.converter) for side in (low, high))
    joined = np.zeros(len(low.m), dtype=bool)
    for candidate in [upper, upper.mirrored()] if conditions.family == "half" else [upper]:
        same_order = (_switching_order(lower) == _switching_order(candidate)).all(axis=1)
        halfway = Leg(conditions.converter, (lower.edges + candidate.edges) / 2, candidate.levels)
        halfway_thd = conditions.thd(halfway.output())
        no_ridge = halfway_thd <= HALFWAY_THD_RATIO * np.sqrt(low.thd * high.thd)
        joined |= (lower.levels == candidate.levels).all(axis=1) & (same_order | no_ridge)
    return joined
