"""Why a point is unsolved, and what a user can do about it."""

import numpy as np

from pwmopt.model.conditions import Conditions, Status
from pwmopt.model.feasibility import is_solvable, why_ruled_out


def why_unsolvable(m: float) -> str:
    """For an m that is not `is_solvable`."""
    return "six-step leaves no room for pulses" if m else "THD is undefined at m = 0"


def unsolved_reason(conditions: Conditions, m: float, status: int) -> str:
    if status == Status.NOT_FOUND:
        return "no feasible pattern found"
    if reason := why_ruled_out(conditions):
        return reason
    if not is_solvable(conditions.converter, conditions.pulse_number, np.asarray(m)):
        return why_unsolvable(m)
    return "ruled out beforehand"


def unsolved_advice(conditions: Conditions, status: int) -> str:
    """Empty where there is none to give."""
    in_sector, least = conditions.family == "sector", 2 * len(conditions.she) + 3
    if status == Status.NOT_FOUND:
        return "try family: quarter, which is not bound to SVPWM's switching order" * in_sector
    if conditions.pulse_number < least:
        orders = f"{len(conditions.she)} order{'s' * (len(conditions.she) > 1)}"
        family = ", with family: quarter" * in_sector
        return f"eliminating {orders} needs N = {least} or more{family}"
    if why_ruled_out(conditions):
        return f"lower the pulse number, or check min_pulse, dead_time{' and tau' * in_sector}"
    return ""
