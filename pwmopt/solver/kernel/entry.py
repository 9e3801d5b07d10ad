"""The functions that Python calls, compiled on first use and cached on disk."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from pwmopt.model.arrays import Floats, Ints
from pwmopt.model.conditions import Conditions
from pwmopt.model.rl_load import RLLoad
from pwmopt.solver.kernel.energy import Circuit, energy, energy_derivatives, new_circuit
from pwmopt.solver.kernel.harmonics import (
    Equalities,
    evaluate_equalities,
    fundamental_square,
    new_equalities,
    remove_fundamental,
)
from pwmopt.solver.kernel.jit import compile_entry, source_fingerprint
from pwmopt.solver.kernel.linalg import set_scaled
from pwmopt.solver.kernel.newton import Model, minimise, new_model
from pwmopt.solver.kernel.qp import Program, new_program
from pwmopt.solver.problem import Problem, make_problem

# Only the types of these matter.
_VECTOR, _MATRIX = np.zeros(1), np.zeros((1, 1))
_INDICES = _VECTOR.astype(np.int64)
_PROBLEM = make_problem(Conditions("quarter", 3, RLLoad(0), (), 0, 0))


def new_scratch(problem: Problem) -> tuple[Circuit, Equalities, Program, Model]:
    """The scratch space of `minimise_all`."""
    size, heights = problem.size, np.empty(problem.conditions.pulse_number)
    equalities = new_equalities(problem.orders, heights, size)
    return (
        new_circuit(heights, problem.conditions.converter.wiring),
        equalities,
        new_program(problem.indices, problem.weights, size),
        new_model(size, len(equalities.residual)),
    )


@cache
def batch_minimiser() -> Callable[..., None]:
    """The compiled `minimise_all`."""
    fingerprint = source_fingerprint()

    def minimise_all(
        alpha: float,
        circuit: Circuit,
        equalities: Equalities,
        program: Program,
        model: Model,
        x: Floats,
        heights: Floats,
        targets: Floats,
        sources: Ints,
        thd: Floats,
    ) -> None:
        """Solve each row of `x` in place. `thd` holds the ceilings before, the results after."""
        _ = fingerprint  # a closure's variables are part of the cache key
        for row in range(len(x)):
            ceiling, thd[row] = thd[row], math.inf
            if sources[row] >= 0:
                if thd[sources[row]] == math.inf:
                    continue
                set_scaled(x[row], 1.0, x[sources[row]])
            set_scaled(circuit.heights, 1.0, heights[row])
            equalities.target[0] = targets[row]
            thd[row] = minimise(x[row], alpha, ceiling, circuit, equalities, program, model)

    rows = _MATRIX, _MATRIX, _VECTOR, _INDICES, _VECTOR
    return compile_entry(minimise_all, 0.0, *new_scratch(_PROBLEM), *rows)


@cache
def _compiled_evaluate() -> Callable[..., float]:
    fingerprint = source_fingerprint()

    def evaluate_into(
        alpha: float,
        x: Floats,
        gradient: Floats,
        hessian: Floats,
        circuit: Circuit,
        equalities: Equalities,
    ) -> float:
        _ = fingerprint
        evaluate_equalities(x, equalities)
        value = energy(x, alpha, circuit) - fundamental_square(equalities)
        energy_derivatives(alpha, circuit, gradient, hessian)
        remove_fundamental(equalities, gradient, hessian)
        return value

    scratch = new_scratch(_PROBLEM)[:2]
    return compile_entry(evaluate_into, 0.0, _VECTOR, _VECTOR, _MATRIX, *scratch)


def evaluator() -> Callable[..., tuple[float, Floats, Floats]]:
    """`evaluate`, with its compiled part loaded."""
    evaluate_into = _compiled_evaluate()

    def evaluate(
        problem: Problem,
        heights: Floats,
        target: float,
        x: Floats,
        gradient: Floats,
        hessian: Floats,
    ) -> tuple[float, Floats, Floats]:
        """(m·THD)², the equalities' residuals and their Jacobian. Fills in the derivatives."""
        conditions, equalities = problem.conditions, new_equalities(problem.orders, heights, len(x))
        circuit = new_circuit(heights, conditions.converter.wiring)
        equalities.target[0] = target
        value = evaluate_into(conditions.load.value, x, gradient, hessian, circuit, equalities)
        return value, equalities.residual, equalities.jacobian

    return evaluate
