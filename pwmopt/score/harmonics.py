"""A pattern's m and the harmonics that it eliminates, allowing for its rounded angles."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.model.conditions import SheSet
from pwmopt.model.conventions import CONVENTIONS, Convention
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg
from pwmopt.model.staircase import odd_orders, steps_between

_MAX_DECIMALS = 9
_ROUNDING_SIGMAS = 3.5  # fewer would miss true zeros, and more would accept chance ones

# Amplitudes of a harmonic, as fractions of the fundamental.
_EXACT_ZERO = 1e-7  # too small to be chance
_TIGHT_SOLVER_TOLERANCE = 1e-4  # where an accurate solver stops
_LOOSE_SOLVER_TOLERANCE = 1e-3  # where a rough solver stops
_MAX_ELIMINATED = 0.02  # no one would call a larger harmonic eliminated

# Orders are checked up to this multiple of N. In a single row, high ones are often small by chance.
_MAX_ORDER_FACTOR, _MAX_ORDER_FACTOR_IN_FEW_ROWS = 6, 2
_M_TOLERANCE, _MAX_M_ROUNDING = 0.002, 0.006
MIN_CONFIRMING_ROWS = 3  # fewer rows cannot confirm each other


def resolution(values: Floats) -> float:
    """The last decimal place that any of the values uses, or 0 if they are not rounded."""
    finite = values[np.abs(values) < 1e6]
    for step in 10.0 ** -np.arange(_MAX_DECIMALS):
        if np.all(np.abs(finite / step - np.rint(finite / step)) < 1e-5):
            return float(step)
    return 0.0


def rounding_error(leg: Leg, rounding_step: float) -> float:
    """The error in any harmonic, over V0, from rounding the angles to `rounding_step` periods."""
    heights = steps_between(leg.voltage.values) * leg.converter.wiring.gain
    return _ROUNDING_SIGMAS * 4 * rounding_step * float(np.linalg.norm(heights)) / math.sqrt(12)


def fundamental(leg: Leg) -> float:
    return float(abs(leg.voltage.harmonics([1])[0]) * leg.converter.wiring.gain)


class _SmallOrders(NamedTuple):
    """The orders at which the harmonics of one leg are zero or nearly so.

    `exact` are exact zeros, and `within_rounding` are no larger than the rounding error. `lowest`
    are the lowest orders, up to the first one that is clearly above zero.
    """

    exact: set[int]
    within_rounding: set[int]
    lowest: set[int]


def _small_orders(leg: Leg, rounding_step: float) -> _SmallOrders:
    max_order = _MAX_ORDER_FACTOR * len(leg.edges)
    orders = np.array(leg.converter.characteristic_orders(tuple(odd_orders(max_order).tolist())))
    amplitudes = np.abs(leg.output().odd_harmonics(max_order))[orders // 2]
    relative = amplitudes[1:] / amplitudes[0]
    noise = np.clip(
        rounding_error(leg, rounding_step) / amplitudes[0], _TIGHT_SOLVER_TOLERANCE, _MAX_ELIMINATED
    )
    masks = (
        relative <= _EXACT_ZERO,
        relative <= noise,
        np.logical_and.accumulate(relative <= max(noise, _LOOSE_SOLVER_TOLERANCE)),
    )
    return _SmallOrders(*({*orders[1:][mask].tolist()} for mask in masks))


def _common_orders(sets: Sequence[set[int]], fraction: float) -> set[int]:
    """The orders that are in more than this `fraction` of the sets."""
    counts = Counter(order for each in sets for order in each)
    return {order for order, count in counts.items() if count > fraction * len(sets)}


def count_lowest_eliminated(legs: Sequence[Leg], rounding_step: float) -> int:
    """How many of the lowest orders most legs eliminate. `rounding_step` is in periods."""
    return len(_common_orders([_small_orders(leg, rounding_step).lowest for leg in legs], 0.5))


def eliminated_orders(legs: Sequence[Leg], rounding_step: float) -> list[SheSet]:
    """The orders that each leg of one table eliminates. `rounding_step` is in periods.

    A harmonic passes through zero here and there along m, so a harmonic that is merely small counts
    only if it is small in the other rows too.
    """
    small_orders, result = [_small_orders(leg, rounding_step) for leg in legs], []
    common_lowest = _common_orders([each.lowest for each in small_orders], 0.5)
    common_within_rounding = _common_orders([each.within_rounding for each in small_orders], 0.9)
    for leg, own in zip(legs, small_orders, strict=True):
        angle_count = len(leg.edges) // 2
        # A table may mix several sets. A row's own set is trusted if it uses all the row's angles.
        is_full_set = (
            len(own.lowest) >= max(angle_count - 1, 1) and own.lowest <= own.within_rounding
        )
        lowest = own.lowest if is_full_set else own.lowest & common_lowest
        certain = sorted(own.exact | lowest)[:angle_count]
        max_order = (
            _MAX_ORDER_FACTOR_IN_FEW_ROWS * len(leg.edges)
            if len(legs) < MIN_CONFIRMING_ROWS
            else math.inf
        )
        likely = sorted(
            x
            for x in own.within_rounding & common_within_rounding
            if x <= max_order and x not in certain
        )
        remaining = max(angle_count - 1 - len(certain), 0)  # one angle is spent on m
        result.append(tuple(sorted(certain + likely[:remaining])))
    return result


class MAgreement(NamedTuple):
    """A column of the file agrees with the m that the angles give.

    The column times `scale` is m, to within `tolerance`, in this `fraction` of the rows.
    `scale_name` describes the scale for the user.
    """

    scale_name: str
    scale: float
    tolerance: float
    fraction: float


def _scales(
    converter: Converter, convention: Convention | None, include_rare: bool
) -> dict[str, float]:
    conventions = [convention] if convention else CONVENTIONS
    scales = {f"in the {name} convention": converter.scale(name).m_per_unit for name in conventions}
    if include_rare and not convention:
        cells, phase = converter.top_level // 2, converter.scale("phase").m_per_unit
        if converter.phases > 1:
            scales["as the phase voltage divided by the whole DC-link voltage"] = 2 * phase
        if cells > 1:
            scales["as the phase voltage divided by the voltage of one cell"] = phase / cells
            scales["as the sum of the cosines"] = converter.six_step / cells
        scales |= {f"{name}, in per cent": scale / 100 for name, scale in scales.items()}
    return scales


def find_m_agreement(
    stated: Floats,
    legs: Sequence[Leg],
    rounding_step: float,
    convention: Convention | None,
    is_m_column: bool,
) -> MAgreement | None:
    """The scale on which most of the `stated` values are the m of their `legs`.

    Rare scales would often fit by chance, so they are tried only if the column is known to hold m,
    as `is_m_column` says.
    """
    m, noise = np.array([*map(fundamental, legs)]), rounding_error(legs[0], rounding_step)
    best, min_error = None, np.inf
    include_rare = is_m_column and len(legs) >= MIN_CONFIRMING_ROWS
    for scale_name, scale in _scales(legs[0].converter, convention, include_rare).items():
        tolerance = _M_TOLERANCE + noise + min(scale * resolution(stated) / 2, _MAX_M_ROUNDING)
        errors = np.nan_to_num(np.abs(np.abs(stated) * scale - m), nan=np.inf)
        fraction = float(np.mean(errors <= tolerance))
        if fraction > 0.5 and (error := np.median(errors)) < min_error:
            best, min_error = MAgreement(scale_name, scale, tolerance, fraction), error
    return best
