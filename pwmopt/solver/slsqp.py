"""SciPy's SLSQP as a local solver: far slower than the Newton method, and its cross-check."""

import math
import warnings
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy.optimize import minimize

from pwmopt.model.arrays import Floats, Ints
from pwmopt.model.conditions import HARMONIC_TOLERANCE
from pwmopt.solver.kernel.entry import evaluator
from pwmopt.solver.problem import Problem

# SLSQP meets a limit only roughly, so it aims this far inside, in periods.
_LIMIT_MARGIN = 1e-11


def _minimise(problem: Problem, x: Floats, heights: Floats, target: float) -> float:
    count, size = problem.conditions.pulse_number, problem.size
    matrix = np.zeros((len(problem.indices), size))
    np.add.at(matrix, (np.arange(len(matrix))[:, None], problem.indices), problem.weights[:, :2])
    bounds = problem.weights[:, 2]
    # SLSQP takes the first Hessian to be I, which these units make roughly true.
    unit = 1 / (8 * count)
    weight = count**2 / (1 + problem.conditions.load.value / (8 * math.pi)) / math.sqrt(target)
    weight *= problem.conditions.converter.top**2

    @lru_cache(maxsize=1)
    def evaluate(point: bytes) -> tuple[float, Floats, Floats, Floats]:
        gradient, hessian = np.empty(size), np.empty((size, size))
        value, residual, jacobian = evaluator()(
            problem, heights, target, np.frombuffer(point) * unit, gradient, hessian
        )
        return value * weight, gradient * weight * unit, residual, jacobian * unit

    equalities = {
        "type": "eq",
        "fun": lambda z: evaluate(z.tobytes())[2],
        "jac": lambda z: evaluate(z.tobytes())[3],
    }
    limits = {
        "type": "ineq",
        "fun": lambda z: matrix @ z - (bounds + _LIMIT_MARGIN) / unit,
        "jac": lambda _: matrix,
    }
    with warnings.catch_warnings(action="ignore"):
        scaled = minimize(
            lambda z: evaluate(z.tobytes())[:2],
            x / unit,
            jac=True,
            method="SLSQP",
            bounds=[(-1 / unit, 2 / unit)] * size,
            constraints=[equalities, limits],
            options={"ftol": 1e-12, "maxiter": 300},
        ).x
    x[:] = scaled * unit
    # Its own verdict can be wrong either way, so the residuals decide.
    value, _, residual, _ = evaluate(scaled.tobytes())
    feasible = np.linalg.norm(residual) < HARMONIC_TOLERANCE / 10 and np.all(matrix @ x >= bounds)
    return math.sqrt(value / weight) / target if feasible and value > 0 else math.inf


def _slsqp(
    problem: Problem, x: Floats, heights: Floats, targets: Floats, sources: Ints, thd: Floats
) -> None:
    for row, source in enumerate(sources):
        thd[row] = math.inf
        if source >= 0:
            if thd[source] == math.inf:
                continue
            x[row] = x[source]
        thd[row] = _minimise(problem, x[row], heights[row], float(targets[row]))


def load_slsqp() -> Callable[[Problem], Callable[..., None]]:
    evaluator()
    return lambda problem: partial(_slsqp, problem)
