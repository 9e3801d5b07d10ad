"""Moving a pattern onto the equalities while it respects the limits."""

from pwmopt.arrays import Floats
from pwmopt.solver.kernel.equalities import Equalities, evaluate_equalities
from pwmopt.solver.kernel.jit import inner, runtime_bool, runtime_int
from pwmopt.solver.kernel.linalg import add_scaled, cholesky, clear, dot, set_scaled, solve_lower
from pwmopt.solver.kernel.qp import (
    SLACK_TOLERANCE,
    Program,
    impose_equalities,
    impose_held,
    impose_limits,
    slack,
)

EXACT = 1e-13
"""The residual of a finished pattern."""
RESTORE_ITERATIONS = 100
CONTRACTING = 0.7
"""Near a regular solution, each of Newton's steps leaves under this share of the residual."""


@inner
def hold_tight_limits(q: Program, x: Floats) -> bool:
    """Mark the limits that `x` touches. Returns whether it respects them all."""
    respected = True
    for limit in range(len(q.held)):
        room = slack(q, limit, x)
        q.held[limit] = 1.0 if room < 10 * SLACK_TOLERANCE else 0.0
        if room < -10 * SLACK_TOLERANCE:
            respected = False
    return respected


@inner
def project(
    x: Floats, tolerance: float, reach: float, growth: float, e: Equalities, q: Program
) -> bool:
    """Newton's method from nearby, with the active limits held and steps under `reach`.

    It gives up once a step multiplies the residual by `growth` or more.
    """
    respected = hold_tight_limits(q, x)
    unscaled = runtime_bool(False)
    previous = 1e300
    for _ in range(8):
        error = evaluate_equalities(x, e)
        if error <= tolerance and respected:
            return True
        if not error < growth * previous:
            return False
        if respected:
            previous = error
        clear(q.point)
        rank = impose_equalities(q, e, unscaled, len(e.residual))
        if rank < 0 or impose_limits(q, x, unscaled, impose_held(q, x, rank)) < 0:
            return False
        if not dot(q.step, q.step) <= reach * reach:
            return False
        add_scaled(x, 1.0, q.step)
        respected = hold_tight_limits(q, x)
    return False


@inner
def restore(x: Floats, trial: Floats, matrix: Floats, e: Equalities, q: Program) -> bool:
    """Levenberg–Marquardt on the residuals, from anywhere."""
    size, none = len(x), runtime_int(0)
    if not hold_tight_limits(q, x):
        clear(q.point)
        if impose_limits(q, x, runtime_bool(False), none) < 0:
            return False
        add_scaled(x, 1.0, q.step)
    error = evaluate_equalities(x, e)
    damping, stalls = 10.0 * size, 0
    for _ in range(RESTORE_ITERATIONS):
        if error <= EXACT:
            return True
        clear(q.point)
        for i in range(size):
            clear(matrix[i])
        for row in range(len(e.residual)):
            add_scaled(q.point, -e.residual[row], e.jacobian[row])
            for i in range(size):
                add_scaled(matrix[i], e.jacobian[row, i], e.jacobian[row])
        if not cholesky(matrix, damping * error + 1e-9, q.factor):
            return False
        solve_lower(q.factor, q.point)
        if impose_limits(q, x, runtime_bool(True), none) < 0:
            return False
        set_scaled(trial, 1.0, x)
        add_scaled(trial, 1.0, q.step)
        reached = evaluate_equalities(trial, e)
        if reached < error:
            stalls = stalls + 1 if reached > 0.97 * error else 0
            if stalls > 3:
                return False
            set_scaled(x, 1.0, trial)
            error = reached
            damping /= 3
        else:
            damping *= 6
            if damping * error > 1e7:
                return False
            evaluate_equalities(x, e)
    return False
