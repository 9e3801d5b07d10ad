"""Building a leg from a user's switching angles, which usually come without their levels."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pwmopt.arrays import Floats, Ints
from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg, alternating_levels, quarter_edges

Symmetry: TypeAlias = Literal["quarter", "half"]
SYMMETRY_SPANS: dict[Symmetry, float] = {"quarter": 0.25, "half": 0.5}
"""The fraction of the period in which the angles lie."""

# Beyond this many sequences of levels, those furthest from a sine are left out.
_MAX_SEQUENCES = 20_000


def _default_levels(converter: Converter, count: int, symmetry: Symmetry) -> Ints:
    """The levels if none are given: unipolar for three levels, and a staircase for more."""
    middle = converter.top_level // 2
    if converter.levels == 3:
        return middle + alternating_levels(count, 1)
    if symmetry == "half" or count > middle:
        raise InputError(
            "these angles are not a plain staircase; give the leg_level after each angle"
        )
    return middle + 1 + np.arange(count)


def _multilevel_leg(
    converter: Converter, angles: Floats, symmetry: Symmetry, leg_level: ArrayLike | None
) -> Leg:
    given = _default_levels(converter, len(angles), symmetry) if leg_level is None else leg_level
    levels = np.asarray(given)
    levels_exist = levels.shape == angles.shape and np.isin(levels, range(converter.levels)).all()
    if not (levels_exist and len(angles)):
        raise InputError(f"give angles, each with a leg_level from 0 to {converter.top_level}")
    levels = levels.astype(np.int8)
    if symmetry == "quarter":
        angles = quarter_edges(converter, angles)
        levels = np.r_[levels, levels[-2::-1], np.int8(converter.top_level // 2)]
    if np.any(np.abs((leg := Leg(converter, angles, levels)).rises) != 1):
        first_step = (
            "from the middle level"
            if symmetry == "quarter"
            else "from the inverse of the last level"
        )
        raise InputError(f"each angle must move the leg by one level, starting {first_step}")
    return leg


def leg_from_angles(
    converter: Converter, angles: Floats, symmetry: Symmetry, leg_level: ArrayLike | None = None
) -> Leg:
    """The leg with these ascending `angles`, in periods.

    A two-level leg gets the polarity that makes its fundamental positive.
    """
    if converter.levels > 2:
        return _multilevel_leg(converter, angles, symmetry, leg_level)
    if leg_level is not None:
        raise InputError("leg_level applies to more than two levels; give levels too")
    if symmetry == "quarter":
        edges = quarter_edges(converter, angles)
    elif len(angles) % 2 == 0:  # two levels need an odd number of edges, so one at 0 is implied
        edges = np.r_[0.0, angles]
    else:
        edges = angles.astype(float)
    rising_first = Leg(converter, edges, alternating_levels(len(edges), 1))
    polarity = 1 if rising_first.voltage.harmonics([1])[0].real >= 0 else -1
    return Leg(converter, edges, alternating_levels(len(edges), polarity))


def possible_legs(converter: Converter, angles: Floats, m: float) -> Leg:
    """For the `angles` of a quarter period, a leg for each sequence of levels that may give `m`."""
    sequences = np.unique([converter.top_level // 2, converter.levels // 2])[:, None]
    midpoints = (angles + np.append(angles[1:], 0.5 - angles[-1])) / 2
    sine = m / converter.wiring.gain * np.sin(2 * np.pi * midpoints)
    square_errors = np.zeros(len(sequences))
    for wanted in sine:
        parents = np.repeat(np.arange(len(sequences)), 2)
        levels = sequences[parents, -1] + np.tile([1, -1], len(sequences))
        costs = (
            square_errors[parents] + (converter.voltages.take(levels, mode="clip") - wanted) ** 2
        )
        allowed = np.flatnonzero(
            (levels >= converter.first_half_min_level) & (levels <= converter.top_level)
        )
        kept = allowed[np.argsort(costs[allowed], kind="stable")[:_MAX_SEQUENCES]]
        sequences = np.column_stack([sequences[parents[kept]], levels[kept]])
        square_errors = costs[kept]
    return Leg.from_quarter(converter, np.tile(angles, (len(sequences), 1)), np.diff(sequences))
