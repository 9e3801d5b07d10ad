"""Sequential quadratic programming with the exact Hessian, through feasible iterates."""

import math
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.solver.kernel.equalities import Equalities
from pwmopt.solver.kernel.feasibility import (
    CONTRACTING,
    EXACT,
    hold_tight_limits,
    project,
    restore,
)
from pwmopt.solver.kernel.jit import merged, runtime_bool, runtime_int
from pwmopt.solver.kernel.linalg import add_scaled, cholesky, clear, dot, set_scaled, solve_lower
from pwmopt.solver.kernel.mean_square_current import Circuit
from pwmopt.solver.kernel.objective import objective, objective_derivatives
from pwmopt.solver.kernel.pairs import Pairs
from pwmopt.solver.kernel.penalty import Penalty
from pwmopt.solver.kernel.qp import (
    Program,
    back_substitute,
    impose_equalities,
    impose_held,
    impose_limits,
    orthogonalise,
)
from pwmopt.solver.kernel.stages import GO_ON, first_stage, next_stage, switch_off

MAX_ITERATIONS, MAX_STAGES = 150, 20


class Model(NamedTuple):
    """The quadratic model of the Lagrangian, and scratch space.

    The objective's rounding error is `noise` plus `noise_per_square` times m².
    """

    noise_per_square: float
    noise: float
    gradient: Floats
    hessian: Floats
    multipliers: Floats
    direction: Floats
    trial: Floats


def new_model(size: int, equalities: int, noise_per_square: float, noise: float) -> Model:
    shapes = (size,), (size, size), (equalities,), (size,), (size,)
    return Model(noise_per_square, noise, *(np.empty(shape) for shape in shapes))


@merged
def _build_model(x: Floats, e: Equalities, q: Program, s: Model) -> float:
    """From the objective's derivatives. Returns the Hessian's scale, or 0 if it is singular."""
    size, hessian = len(x), s.hessian
    clear(q.point)
    rank = impose_equalities(q, e, runtime_bool(False), len(e.residual))
    if rank < 0:
        return 0.0
    hold_tight_limits(q, x)
    rank = impose_held(q, x, rank)
    set_scaled(q.normal, 1.0, s.gradient)
    orthogonalise(q, rank)
    back_substitute(q, runtime_int(0), rank)
    for row in range(len(e.residual)):
        s.multipliers[row] = q.shares[row]
        add_scaled(s.gradient, -q.shares[row], e.jacobian[row])
        for i in range(size):
            hessian[i, i] -= q.shares[row] * e.curvature[row, i]

    scale = 0.0
    for i in range(size):
        scale += abs(hessian[i, i]) / size
    # Only curvature along the active constraints counts, so that across them becomes `scale`.
    for row in range(rank):
        normal, image = q.basis[row], s.trial
        for i in range(size):
            image[i] = dot(hessian[i], normal)
        add_scaled(image, -(dot(image, normal) + scale) / 2, normal)
        for i in range(size):
            own_normal, own_image = normal[i], image[i]
            for k in range(size):
                hessian[i, k] -= own_normal * image[k] + own_image * normal[k]
    return scale


@merged
def _descend(
    x: Floats,
    value: float,
    highest: float,
    converged: float,
    c: Circuit | None,
    pairs: Pairs | None,
    p: Penalty | None,
    e: Equalities,
    q: Program,
    s: Model,
) -> float:
    """From a feasible `x` and its `value` to a minimum, or infinity if that is above `highest`."""
    reach = 0.5 / len(e.heights)
    noise = s.noise + s.noise_per_square * e.target[0] ** 2
    shift, radius = 0.0, reach
    for _ in range(MAX_ITERATIONS):
        objective_derivatives(c, pairs, p, e, s.gradient, s.hessian)
        scale = _build_model(x, e, q, s)
        if not scale > 0:
            break
        # An indefinite Hessian is shifted, starting from a little under the last shift.
        first_shift = max(shift / 4, 1e-9 * scale) if shift else 0.03 * scale * e.target[0]
        shift = 0.0
        while not cholesky(s.hessian, shift + 1e-13 * scale, q.factor):
            shift = 3 * shift if shift else first_shift
            if not shift < 1e9 * scale:
                return math.inf
        set_scaled(q.point, -1.0, s.gradient)
        solve_lower(q.factor, q.point)
        scaled = runtime_bool(True)
        rank = impose_equalities(q, e, scaled, len(e.residual))
        if rank < 0 or impose_limits(q, x, scaled, rank) < 0:
            break
        set_scaled(s.direction, 1.0, q.step)
        gain = -dot(s.gradient, s.direction)
        merit = value - dot(s.multipliers, e.residual)
        finished = gain < converged * value + noise
        if shift == 0 and merit - 3 * gain > highest and gain < 0.003 * value:
            return math.inf

        distance = math.sqrt(dot(s.direction, s.direction))
        length = min(1.0, radius / distance)
        tolerance = EXACT if finished else max(EXACT, 0.01 * math.sqrt(length * gain / scale))
        accepted = False
        for attempt in range(12):
            set_scaled(s.trial, 1.0, x)
            add_scaled(s.trial, length, s.direction)
            if project(s.trial, tolerance, reach, CONTRACTING, e, q):
                reached = objective(s.trial, c, pairs, p, e)
                gained = merit - reached + dot(s.multipliers, e.residual)
                if gained > (-converged * value if finished else 0.05 * length * gain) - noise:
                    accepted, value = True, reached
                    moved = length * distance
                    radius = min(reach, 1.5 * moved if attempt else max(radius, 2 * moved))
                    break
            length *= 0.35
        if not accepted:
            break
        set_scaled(x, 1.0, s.trial)
        if finished:
            return value

    # Stuck at a degenerate point, which is still of use if it is feasible.
    if not (project(x, EXACT, reach, CONTRACTING, e, q) or restore(x, s.trial, s.hessian, e, q)):
        return math.inf
    return objective(x, c, pairs, p, e)


@merged
def minimise(
    x: Floats,
    ceiling: float,
    c: Circuit | None,
    pairs: Pairs | None,
    p: Penalty | None,
    e: Equalities,
    q: Program,
    s: Model,
) -> float:
    """Move `x` to a local minimum, and return its THD, or as `MISSED` says.

    Returns infinity if no feasible pattern is near, or once the result will stay above `ceiling`.
    """
    set_scaled(s.trial, 1.0, x)
    reach = 0.25 / len(e.heights)
    if project(s.trial, EXACT, reach, CONTRACTING, e, q):
        set_scaled(x, 1.0, s.trial)
    # Near a fold the residual has a narrow, bent valley, in which damped steps stall. Full steps
    # get to its end, but only if the residual may rise on the way.
    elif not (restore(x, s.trial, s.hessian, e, q) or project(x, EXACT, reach, math.inf, e, q)):
        return math.inf
    switch_off(p)
    value, highest, converged = first_stage(objective(x, c, pairs, p, e), ceiling, p, e)
    thd, stage = GO_ON, 0
    while thd == GO_ON:
        value, stage = _descend(x, value, highest, converged, c, pairs, p, e, q, s), stage + 1
        if not value < math.inf:
            return math.inf
        thd, value, highest, converged = next_stage(value, ceiling, stage == MAX_STAGES, p, e)
    return thd
