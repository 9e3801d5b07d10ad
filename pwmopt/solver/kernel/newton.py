"""Sequential quadratic programming with the exact Hessian, through feasible iterates."""

import math
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.solver.kernel.equalities import Equalities
from pwmopt.solver.kernel.feasibility import (
    CONTRACTION_RATIO,
    EXACT_TOLERANCE,
    mark_active,
    project,
    restore_feasibility,
)
from pwmopt.solver.kernel.jit import jit_inline, jit_internal, runtime_bool, runtime_int
from pwmopt.solver.kernel.linalg import add_scaled, cholesky, clear, dot, set_scaled, solve_lower
from pwmopt.solver.kernel.loss_limit import (
    LossLimit,
    reset_loss_limit,
)
from pwmopt.solver.kernel.mean_square_current import Circuit
from pwmopt.solver.kernel.objective import objective, objective_derivatives
from pwmopt.solver.kernel.pairs import Pairs
from pwmopt.solver.kernel.penalty import Penalty
from pwmopt.solver.kernel.qp import (
    QuadraticProgram,
    back_substitute,
    impose_active,
    impose_equalities,
    impose_inequalities,
    orthogonalise,
)
from pwmopt.solver.kernel.stages import (
    NEXT_STAGE,
    first_stage,
    is_unfinished,
    next_stage,
    repeat_stage,
    reset_penalty,
    set_first_excess_weight,
)
from pwmopt.solver.kernel.zero_crossing import choose_crossing, impose_loss_limit

MAX_ITERATIONS, MAX_STAGES = 150, 20


class QuadraticModel(NamedTuple):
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


def new_quadratic_model(
    size: int, equality_count: int, noise_per_square: float, noise: float
) -> QuadraticModel:
    shapes = (size,), (size, size), (equality_count,), (size,), (size,)
    return QuadraticModel(noise_per_square, noise, *(np.empty(shape) for shape in shapes))


@jit_internal
def _build_model(
    x: Floats, equalities: Equalities, qp: QuadraticProgram, model: QuadraticModel
) -> float:
    """Turn the objective's derivatives in `model` into those of the Lagrangian.

    Returns the Hessian's scale, or 0 if the equalities are singular.
    """
    size, hessian = len(x), model.hessian
    clear(qp.point)
    rank = impose_equalities(qp, equalities, runtime_bool(False), len(equalities.residual))
    if rank < 0:
        return 0.0
    mark_active(qp, x)
    rank = impose_active(qp, x, rank)
    set_scaled(qp.normal, 1.0, model.gradient)
    orthogonalise(qp, rank)
    back_substitute(qp, runtime_int(0), rank)
    for row in range(len(equalities.residual)):
        model.multipliers[row] = qp.coordinates[row]
        add_scaled(model.gradient, -qp.coordinates[row], equalities.jacobian[row])
        for i in range(size):
            hessian[i, i] -= qp.coordinates[row] * equalities.curvature[row, i]

    scale = 0.0
    for i in range(size):
        scale += abs(hessian[i, i]) / size
    # Only the curvature along the active constraints counts. The curvature across them is replaced
    # by `scale`.
    for row in range(rank):
        normal, image = qp.basis[row], model.trial
        for i in range(size):
            image[i] = dot(hessian[i], normal)
        add_scaled(image, -(dot(image, normal) + scale) / 2, normal)
        for i in range(size):
            normal_i, image_i = normal[i], image[i]
            for k in range(size):
                hessian[i, k] -= normal_i * image[k] + image_i * normal[k]
    return scale


@jit_inline
def _descend(
    x: Floats,
    value: float,
    max_value: float,
    gain_tolerance: float,
    circuit: Circuit | None,
    pairs: Pairs | None,
    penalty: Penalty | None,
    equalities: Equalities,
    loss: LossLimit | None,
    qp: QuadraticProgram,
    model: QuadraticModel,
) -> float:
    """Move a feasible `x`, whose objective is `value`, to a minimum, and return the value there.

    Returns infinity on failure, or if the minimum will be above `max_value`. Under a limit on the
    loss, it also returns when an edge is to pass the zero crossing of the current.
    """
    max_step = 0.5 / len(equalities.heights)
    noise = model.noise + model.noise_per_square * equalities.target[0] ** 2
    shift, radius = 0.0, max_step
    for _ in range(MAX_ITERATIONS):
        objective_derivatives(
            circuit, pairs, penalty, equalities, loss, model.gradient, model.hessian
        )
        scale = _build_model(x, equalities, qp, model)
        if not scale > 0:
            break
        # An indefinite Hessian is shifted, starting from a little under the last shift.
        first_shift = max(shift / 4, 1e-9 * scale) if shift else 0.03 * scale * equalities.target[0]
        shift = 0.0
        while not cholesky(model.hessian, shift + 1e-13 * scale, qp.factor):
            shift = 3 * shift if shift else first_shift
            if not shift < 1e9 * scale:
                return math.inf
        set_scaled(qp.point, -1.0, model.gradient)
        solve_lower(qp.factor, qp.point)
        scaled = runtime_bool(True)
        rows = len(equalities.residual)
        if impose_equalities(qp, equalities, scaled, rows) < 0:
            break
        rank = impose_inequalities(qp, x, scaled, rows)
        if rank < 0:
            break
        if loss is not None and choose_crossing(x, scale, loss, qp, rows, rank):
            return value
        set_scaled(model.direction, 1.0, qp.step)
        gain = -dot(model.gradient, model.direction)
        merit = value - dot(model.multipliers, equalities.residual)
        finished = gain < gain_tolerance * value + noise
        if shift == 0 and merit - 3 * gain > max_value and gain < 0.003 * value:
            return math.inf

        distance = math.sqrt(dot(model.direction, model.direction))
        length = min(1.0, radius / distance)
        tolerance = (
            EXACT_TOLERANCE
            if finished
            else max(EXACT_TOLERANCE, 0.01 * math.sqrt(length * gain / scale))
        )
        accepted = False
        for attempt in range(12):
            set_scaled(model.trial, 1.0, x)
            add_scaled(model.trial, length, model.direction)
            if project(model.trial, tolerance, max_step, CONTRACTION_RATIO, equalities, loss, qp):
                trial_value = objective(model.trial, circuit, pairs, penalty, equalities, loss)
                actual_gain = merit - trial_value + dot(model.multipliers, equalities.residual)
                if (
                    actual_gain
                    > (-gain_tolerance * value if finished else 0.05 * length * gain) - noise
                ):
                    accepted, value = True, trial_value
                    moved = length * distance
                    radius = min(max_step, 1.5 * moved if attempt else max(radius, 2 * moved))
                    break
            length *= 0.35
        if not accepted:
            break
        set_scaled(x, 1.0, model.trial)
        if finished:
            return value

    # Stuck at a degenerate point, which is still of use if it is feasible.
    if not (
        project(x, EXACT_TOLERANCE, max_step, CONTRACTION_RATIO, equalities, loss, qp)
        or restore_feasibility(x, model.trial, model.hessian, equalities, loss, qp)
    ):
        return math.inf
    return objective(x, circuit, pairs, penalty, equalities, loss)


@jit_inline
def minimise(
    x: Floats,
    ceiling: float,
    circuit: Circuit | None,
    pairs: Pairs | None,
    penalty: Penalty | None,
    equalities: Equalities,
    loss: LossLimit | None,
    qp: QuadraticProgram,
    model: QuadraticModel,
) -> float:
    """Move `x` to a local minimum, and return its THD. See also `MISSED_LIMIT_THD`.

    Returns infinity if no feasible pattern is near, or once the result will stay above `ceiling`.
    With a free m, it only makes `x` feasible, and returns 0.
    """
    if loss is not None:
        reset_loss_limit(x, loss)
    set_scaled(model.trial, 1.0, x)
    max_step = 0.25 / len(equalities.heights)
    if project(model.trial, EXACT_TOLERANCE, max_step, CONTRACTION_RATIO, equalities, loss, qp):
        set_scaled(x, 1.0, model.trial)
    # Near the turning point of a branch, the residual has a narrow, bent valley, in which damped
    # steps stall. Full steps get to its end, but only if the residual may rise on the way.
    elif not (
        restore_feasibility(x, model.trial, model.hessian, equalities, loss, qp)
        or project(x, EXACT_TOLERANCE, max_step, math.inf, equalities, loss, qp)
    ):
        return math.inf
    if math.isnan(equalities.target[0]):
        return 0.0
    reset_penalty(penalty)
    value, max_value, gain_tolerance = first_stage(
        objective(x, circuit, pairs, penalty, equalities, loss), ceiling, penalty, equalities
    )
    if loss is not None:
        set_first_excess_weight(value, loss)
    thd, stage = NEXT_STAGE, 0
    while thd == NEXT_STAGE:
        if loss is not None:
            impose_loss_limit(x, loss, equalities.jacobian[-1], equalities.curvature[-1])
            if not project(x, EXACT_TOLERANCE, max_step, math.inf, equalities, loss, qp):
                return math.inf
            value = objective(x, circuit, pairs, penalty, equalities, loss)
        value = _descend(
            x,
            value,
            max_value,
            gain_tolerance,
            circuit,
            pairs,
            penalty,
            equalities,
            loss,
            qp,
            model,
        )
        if not value < math.inf:
            return math.inf
        if loss is not None and is_unfinished(loss):
            thd = repeat_stage(value, max_value, loss)
        else:
            stage += 1
            thd, value, max_value, gain_tolerance = next_stage(
                value, ceiling, stage == MAX_STAGES, penalty, equalities
            )
    return thd
