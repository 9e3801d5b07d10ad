"""The stages of a local solve. Without limits there is one.

With limits, each stage minimises the objective plus a penalty, which is then shifted and stiffened
until the limits hold exactly. Where they cannot, its goal is raised instead, until it is the least
share of the limits that the pattern can keep to.
"""

import math

from pwmopt.solver.kernel.equalities import Equalities, fundamental_square
from pwmopt.solver.kernel.jit import inner
from pwmopt.solver.kernel.linalg import clear
from pwmopt.solver.kernel.penalty import (
    DRIFT,
    GOAL,
    PENALTY,
    STIFFNESS,
    TOLERANCE,
    Penalty,
    weigh_usage,
)
from pwmopt.solver.problem import MISSED

CONVERGED = 1e-9
"""The share of the objective that the last step may still expect to gain."""
GO_ON = -1.0
"""In place of a THD: another stage is needed."""

_ROUGHLY = 1e-3  # as CONVERGED, while the shifts are far from right
_INSIDE = 1e-8  # the goal is this share under the limits, and is met to within it
# The first penalty is this share of the objective. A stiffer one is slower, and a softer one lets
# a start slide out of a small island of allowed patterns.
_FIRST_PENALTY, _LEAST_EXCESS = 1.0, 0.03
_STIFFENING = 8.0
# A penalty of so many times the objective that gains so little in a stage shows a conflict.
_DOMINANT, _STALLED = 10.0, 0.7
_MISS_STEP = 1e-3  # misses are rounded up to this share, so that equal ones are seen to be


@inner
def switch_off(p: Penalty | None) -> None:
    if p is not None:
        clear(p.shifts)
        p.state[STIFFNESS], p.state[GOAL], p.state[DRIFT] = 0.0, 1 - _INSIDE, math.inf


@inner
def first_stage(
    distortion: float, ceiling: float, p: Penalty | None, e: Equalities
) -> tuple[float, float, float]:
    """The value with the first penalty, the value above which to give up, and the tolerance."""
    highest = (ceiling * e.target[0]) ** 2
    if p is None:
        return distortion, highest, CONVERGED
    p.state[STIFFNESS] = 1.0
    excess = weigh_usage(p) + _LEAST_EXCESS**2
    p.state[STIFFNESS] = _FIRST_PENALTY * max(distortion, 1e-14) / excess
    p.state[TOLERANCE] = _ROUGHLY
    return distortion + weigh_usage(p), highest, _ROUGHLY


@inner
def next_stage(
    value: float, ceiling: float, last: bool, p: Penalty | None, e: Equalities
) -> tuple[float, float, float, float]:
    """From the `value` that a stage reached: the result or GO_ON, and as `first_stage` gives."""
    if p is None:
        return math.sqrt(max(value, 0.0) / fundamental_square(e)), 0.0, 0.0, 0.0
    state, goal = p.state, p.state[GOAL]
    distortion = max(value - state[PENALTY], 0.0)
    worst = drift = excess = squares = 0.0
    for k in range(len(p.usage)):
        over = p.usage[k] - goal
        worst, drift = max(worst, p.usage[k]), max(drift, abs(max(over, -p.shifts[k])))
        excess, squares = excess + max(over, 0.0), squares + max(over, 0.0) ** 2
    dominant = state[STIFFNESS] * squares > _DOMINANT * distortion
    conflict = goal > 1 or (dominant and drift > _STALLED * state[DRIFT] and worst > 1)

    if worst <= 1 and (last or goal > 1 or (drift < _INSIDE and state[TOLERANCE] == CONVERGED)):
        return math.sqrt(distortion / fundamental_square(e)), 0.0, 0.0, 0.0
    if last or (goal > 1 and drift < _MISS_STEP * goal):
        steps = math.ceil(math.log(worst) / _MISS_STEP)
        return MISSED * math.exp(steps * _MISS_STEP), 0.0, 0.0, 0.0
    highest = (ceiling * e.target[0]) ** 2
    if conflict:
        # Newton's step for the goal at which the least penalty vanishes. It stays under that goal.
        first = goal < 1
        state[GOAL] = 1 + _INSIDE if first else goal + squares / excess
        if MISSED * state[GOAL] > ceiling:
            return math.inf, 0.0, 0.0, 0.0
        clear(p.shifts)
        state[STIFFNESS] *= _STIFFENING**2
        state[TOLERANCE] = _ROUGHLY
    else:
        state[STIFFNESS] *= _STIFFENING
        for k in range(len(p.usage)):
            p.shifts[k] = max(p.shifts[k] + p.usage[k] - goal, 0.0) / _STIFFENING
            highest += state[STIFFNESS] * p.shifts[k] ** 2
        state[DRIFT], state[TOLERANCE] = drift, min(max(drift * drift, CONVERGED), _ROUGHLY)
    return GO_ON, distortion + weigh_usage(p), highest, float(state[TOLERANCE])
