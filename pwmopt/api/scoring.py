"""Scoring a pattern that was made elsewhere."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pwmopt.config import limits
from pwmopt.config.settings import AngleUnit
from pwmopt.errors import InputError
from pwmopt.model.conventions import FULL_PERIOD
from pwmopt.model.converter import TWO_LEVEL
from pwmopt.model.leg import Leg, alternating_levels, quarter_edges
from pwmopt.model.pattern import Pattern


def score_pattern(
    angles: ArrayLike,
    *,
    unit: AngleUnit,
    alpha: float,
    symmetry: Literal["quarter", "half"] = "quarter",
) -> Pattern:
    """The pattern of a leg that switches at `angles`, from which to read `m`, `thd` and spectra.

    With `quarter` symmetry the angles lie within a quarter period, and the edge at 0 is implied.
    With `half` they lie within half a period, and an edge at 0 is implied if their count is even.
    The polarity, on which no amplitude depends, is chosen to make the fundamental positive.
    """
    if unit not in FULL_PERIOD or symmetry not in ("quarter", "half"):
        raise InputError("unit is beta, degrees or radians, and symmetry is quarter or half")
    try:
        given, alpha = np.asarray(angles, dtype=float) / FULL_PERIOD[unit], float(alpha)
    except (TypeError, ValueError) as error:
        raise InputError(f"angles and alpha must be numbers: {error}") from error
    if not 0 <= alpha <= limits.ALPHA:
        raise InputError(f"alpha must be from 0 to {limits.ALPHA:g}")
    end = 0.25 if symmetry == "quarter" else 0.5
    if given.ndim != 1 or not np.all(np.diff(given, prepend=0, append=end) >= 0):
        raise InputError(
            f"angles must be one ascending list from 0 to {end * FULL_PERIOD[unit]:g} ({unit})"
            f" for {symmetry}-wave symmetry"
        )
    edges = (
        quarter_edges(TWO_LEVEL, given)
        if symmetry == "quarter"
        else np.r_[[0.0][len(given) % 2 :], given]
    )
    fundamental = Leg(TWO_LEVEL, edges, alternating_levels(len(edges), 1)).harmonics([1])[0]
    if abs(fundamental) < 1e-12:
        raise InputError("these angles give no fundamental, so they have no THD")
    return Pattern(edges, 1 if fundamental.real >= 0 else -1, alpha)
