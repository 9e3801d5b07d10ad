"""What a pattern shows in spite of its rounded angles: its m, and the orders that it eliminates."""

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

_MOST_DECIMALS = 9
_SIGMAS = 3.5  # of the error from rounding; fewer lose true zeros, and more let in chance ones
# Shares of the fundamental: what no chance leaves, where a careful and a sloppy solver stop, and
# what no one calls eliminated.
_EXACT, _CAREFUL, _SLOPPY, _NOT_ELIMINATED = 1e-7, 1e-4, 1e-3, 0.02
# Orders are looked at up to so many times N. High ones are too often small by chance in one row.
_REACH, _REACH_IN_FEW_ROWS = 6, 2
_M_TOLERANCE, _MOST_M_ROUNDING = 0.002, 0.006
ENOUGH_ROWS = 3  # fewer cannot confirm each other


def resolution(values: Floats) -> float:
    """The last decimal place that any of these uses, or 0 if they are not rounded."""
    known = values[np.abs(values) < 1e6]
    for step in 10.0 ** -np.arange(_MOST_DECIMALS):
        if np.all(np.abs(known / step - np.rint(known / step)) < 1e-5):
            return float(step)
    return 0.0


def rounding_error(leg: Leg, step: float) -> float:
    """What angles that are rounded to `step` periods may leave of any harmonic, over V0."""
    heights = steps_between(leg.voltage.values) * leg.converter.wiring.gain
    return _SIGMAS * 4 * step * float(np.linalg.norm(heights)) / math.sqrt(12)


def fundamental(leg: Leg) -> float:
    return float(abs(leg.voltage.harmonics([1])[0]) * leg.converter.wiring.gain)


class _Zeros(NamedTuple):
    """The orders of one leg that are `exact` zeros, and that are within its `rounding` of one.

    `lowest` are those with no order below them that is much more than zero.
    """

    exact: set[int]
    rounding: set[int]
    lowest: set[int]


def _zeros(leg: Leg, step: float) -> _Zeros:
    last = _REACH * len(leg.edges)
    orders = np.array(leg.converter.live_orders(tuple(odd_orders(last).tolist())))
    sizes = np.abs(leg.output().odd_harmonics(last))[orders // 2]
    shares = sizes[1:] / sizes[0]
    noise = np.clip(rounding_error(leg, step) / sizes[0], _CAREFUL, _NOT_ELIMINATED)
    kinds = (
        shares <= _EXACT,
        shares <= noise,
        np.logical_and.accumulate(shares <= max(noise, _SLOPPY)),
    )
    return _Zeros(*({*orders[1:][kind].tolist()} for kind in kinds))


def _usual(sets: Sequence[set[int]], share: float) -> set[int]:
    """The orders that over a `share` of the sets have."""
    counts = Counter(order for each in sets for order in each)
    return {order for order, count in counts.items() if count > share * len(sets)}


def count_lowest_zeros(legs: Sequence[Leg], step: float) -> int:
    """How many of the lowest orders most legs eliminate. Their angles are rounded to `step`."""
    return len(_usual([_zeros(leg, step).lowest for leg in legs], 0.5))


def eliminated_orders(legs: Sequence[Leg], step: float) -> list[SheSet]:
    """For each leg of one table, whose angles are rounded to `step` periods.

    A harmonic passes through zero here and there along m, so one that is merely small counts only
    if it is so in the other rows too.
    """
    zeros, result = [_zeros(leg, step) for leg in legs], []
    lowest = _usual([each.lowest for each in zeros], 0.5)
    others = _usual([each.rounding for each in zeros], 0.9)
    for leg, own in zip(legs, zeros, strict=True):
        angles = len(leg.edges) // 2
        # In a table of several sets, a row's own shows by being as large as its angles allow.
        is_full = len(own.lowest) >= max(angles - 1, 1) and own.lowest <= own.rounding
        sure = sorted(own.exact | (own.lowest if is_full else own.lowest & lowest))[:angles]
        highest = _REACH_IN_FEW_ROWS * len(leg.edges) if len(legs) < ENOUGH_ROWS else math.inf
        likely = sorted(x for x in own.rounding & others if x <= highest and x not in sure)
        room = max(angles - 1 - len(sure), 0)  # one angle is spent on m
        result.append(tuple(sorted(sure + likely[:room])))
    return result


class Agreement(NamedTuple):
    """A column is m over `one`, to within `tolerance` of m in a `share` of the rows.

    `name` says on what scale.
    """

    name: str
    one: float
    tolerance: float
    share: float


def _scales(converter: Converter, convention: Convention | None, rare: bool) -> dict[str, float]:
    named = [convention] if convention else CONVENTIONS
    scales = {f"in the {name} convention": converter.scale(name).one for name in named}
    if rare and not convention:
        cells, phase = converter.top // 2, converter.scale("phase").one
        if converter.phases > 1:
            scales["as the phase voltage over the whole bus"] = 2 * phase
        if cells > 1:
            scales["as the phase voltage over one cell's"] = phase / cells
            scales["as the sum of the cosines"] = converter.six_step / cells
        scales |= {f"{name}, in per cent": one / 100 for name, one in scales.items()}
    return scales


def find_agreement(
    stated: Floats, legs: Sequence[Leg], step: float, convention: Convention | None, is_m: bool
) -> Agreement | None:
    """The scale on which most of the `stated` values are the m of their `legs`.

    Rare scales would often fit by chance, so they are tried only on a column that surely `is_m`.
    """
    m, noise = np.array([*map(fundamental, legs)]), rounding_error(legs[0], step)
    best, least = None, np.inf
    for name, one in _scales(
        legs[0].converter, convention, is_m and len(legs) >= ENOUGH_ROWS
    ).items():
        tolerance = _M_TOLERANCE + noise + min(one * resolution(stated) / 2, _MOST_M_ROUNDING)
        errors = np.nan_to_num(np.abs(np.abs(stated) * one - m), nan=np.inf)
        share = float(np.mean(errors <= tolerance))
        if share > 0.5 and (error := np.median(errors)) < least:
            best, least = Agreement(name, one, tolerance, share), error
    return best
