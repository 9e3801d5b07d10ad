"""Why a point is unsolved, and what a user can do about it."""

import math
from typing import TypeAlias

import numpy as np

from pwmopt.model.conditions import Conditions, Status
from pwmopt.model.constraints import SWITCHING_LOSS_CODE, describe_limit
from pwmopt.model.feasibility import highest_m, is_solvable, loosest_conditions, why_ruled_out
from pwmopt.table.miss_causes import grid_usage, miss_causes

Misses: TypeAlias = dict[int, tuple[float, float]]
"""For the code of each limit that is missed, the smallest and the largest excess, as fractions."""

_FALLBACK = "set she_fallback: true to get the pattern with the lowest residual"


def why_unsolvable(conditions: Conditions, m: float) -> str:
    """The reason for an m that is not `is_solvable`."""
    highest = highest_m(conditions.converter, conditions.pulse_number)
    if m and highest < conditions.converter.six_step:
        return f"there are too few angles to reach the level needed for m = {highest:.4f} or more"
    return "six-step leaves no room for pulses" if m else "THD is undefined at m = 0"


def _describe_miss(order: int, fractions: tuple[float, float]) -> str:
    low, high = (f"{float(f'{100 * fraction:.3g}'):g}" for fraction in fractions)
    excess = low if high == low else f"{low} to {high}"
    return f"{describe_limit(order)} is {excess} % above its limit"


def unsolved_reason(
    conditions: Conditions, m: float, status: int, misses: Misses | None = None
) -> str:
    """`m` is NaN if it is free."""
    if misses:
        nearest = ", or ".join(_describe_miss(*miss) for miss in sorted(misses.items()))
        causes = [] if math.isnan(m) else miss_causes(conditions, m, misses.keys())
        return "; ".join([f"no pattern found within the limits; at best, {nearest}", *causes])
    if status == Status.NOT_FOUND and conditions.followed:
        return "the followed branch has ended, or has a pulse shorter than min_pulse"
    if status == Status.NOT_FOUND:
        return "no feasible pattern found"
    if reason := why_ruled_out(loosest_conditions(conditions), math.isnan(m)):
        return reason
    if not is_solvable(conditions.converter, conditions.pulse_number, np.asarray(m)):
        return why_unsolvable(conditions, m)
    return "ruled out beforehand"


def _advice_where_none_is_found(conditions: Conditions, free_m: bool, offers_fallback: bool) -> str:
    converter, advice = conditions.converter, []
    if converter.unipolar and converter.phases > 1 and conditions.she:
        advice.append("try unipolar: false, which allows more sequences of levels")
    if conditions.family == "sector":
        advice.append("try family: quarter, which is not restricted to SVPWM's switching order")
    if offers_fallback:
        advice.append(f"where no pattern eliminates the harmonics, use more angles, or {_FALLBACK}")
    if conditions.criteria.targets:
        advice.append(
            "to meet the targets, use more angles, or change the size or sign of the targets"
        )
    elif free_m and conditions.she:
        advice.append("to eliminate these harmonics, add an angle, or lower min_pulse")
    return "; ".join(advice)


def _advice_for_too_many_orders(conditions: Conditions, free_m: bool, offers_fallback: bool) -> str:
    converter, count = conditions.converter, len(conditions.held_harmonics)
    verb = "controlling" if conditions.criteria.targets else "eliminating"
    with_free_m, with_fixed_m = (
        f"N = {converter.pulse_number(angles)}" if converter.has_sectors else f"{angles} angles"
        for angles in (count, count + 1)
    )
    needed = with_free_m if free_m else with_fixed_m
    family = ", with family: quarter" if conditions.family == "sector" else ""
    advice = [f"{verb} {count} harmonic{'s' * (count > 1)} needs {needed} or more{family}"]
    if not free_m:
        advice.append(f"leave m free with `pwmopt solve --m free`, which needs {with_free_m}")
    if offers_fallback:
        advice.append(_FALLBACK)
    return "; or ".join(advice)


def unsolved_advice(
    conditions: Conditions,
    m: float,
    status: int,
    misses: Misses | None = None,
    in_drive: bool = False,
) -> str:
    """What the user can try. Empty where there is no advice to give."""
    conditions, free_m = loosest_conditions(conditions), math.isnan(m)
    offers_fallback = conditions.allows_fallback and not (in_drive or free_m)
    converter = conditions.converter
    in_sector = conditions.family == "sector"
    if conditions.followed and status == Status.NOT_FOUND:
        return (
            "remove follow, or choose another branch: `pwmopt solve --all` lists the solutions at"
            " one m"
        )
    if misses and SWITCHING_LOSS_CODE in misses:
        family = "" if conditions.family == "half" else ", try family: half"
        return (
            f"to meet the limit on the switching loss, use fewer angles{family}, or raise the limit"
        )
    if misses and max(grid_usage(conditions, m, misses.keys()).values(), default=0) >= 1:
        return (
            "no pattern can lower the current that the grid's harmonics cause, so change the"
            f" {conditions.load.title}"
        )
    if misses:
        limits, advice = conditions.criteria.limits, "to meet the limits, add an angle"
        if conditions.family != "half":
            advice += f", try family: {'quarter' if in_sector else 'half'}"
        if limits.on_current:
            advice += ", narrow the tolerances" if conditions.criteria.tolerances else ""
            advice += f", or change the {conditions.load.title}"
        return advice
    if status == Status.NOT_FOUND:
        return _advice_where_none_is_found(conditions, free_m, offers_fallback)
    if len(conditions.held_orders) - free_m > conditions.pulse_number // 2:
        return _advice_for_too_many_orders(conditions, free_m, offers_fallback)
    if why_ruled_out(conditions, free_m):
        keys = "min_pulse, dead_time and tau" if in_sector else "min_pulse and dead_time"
        return f"lower the pulse number, or check {keys}"
    if highest_m(converter, conditions.pulse_number) <= m < converter.six_step:
        min_angles = converter.top_level // 2
        return (
            f"reaching the highest of {converter.levels} levels needs {min_angles} angles or more"
        )
    return ""
