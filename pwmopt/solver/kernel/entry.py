"""The functions that Python calls, compiled on first use and cached on disk."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from pwmopt.model.arrays import Floats, Ints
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

# Only the types of these matter.
_VECTOR, _MATRIX = np.zeros(1), np.zeros((1, 1))
_INDICES, _INDEX_MATRIX = _VECTOR.astype(np.int64), _MATRIX.astype(np.int64)


def new_scratch(
    pulse_number: int, size: int, orders: Ints, indices: Ints, weights: Floats
) -> tuple[Circuit, Equalities, Program, Model]:
    """The last arguments of `minimise_all`, for `size` free angles."""
    equalities = new_equalities(orders, size, size < pulse_number)
    model = new_model(size, len(equalities.residual))
    return new_circuit(pulse_number), equalities, new_program(indices, weights, size), model


@cache
def batch_minimiser() -> Callable[..., None]:
    """The compiled `minimise_all`."""
    fingerprint = source_fingerprint()

    def minimise_all(
        alpha: float,
        x: Floats,
        targets: Floats,
        sources: Ints,
        thd: Floats,
        circuit: Circuit,
        equalities: Equalities,
        program: Program,
        model: Model,
    ) -> None:
        """Solve each row of `x` in place. `thd` holds the ceilings before, the results after."""
        _ = fingerprint  # a closure's variables are part of the cache key
        for row in range(len(x)):
            ceiling, thd[row] = thd[row], math.inf
            if sources[row] >= 0:
                if thd[sources[row]] == math.inf:
                    continue
                set_scaled(x[row], 1.0, x[sources[row]])
            equalities.target[0] = targets[row]
            thd[row] = minimise(x[row], alpha, ceiling, circuit, equalities, program, model)

    scratch = new_scratch(3, 1, _INDICES, _INDEX_MATRIX, _MATRIX)
    return compile_entry(minimise_all, 0.0, _MATRIX, _VECTOR, _INDICES, _VECTOR, *scratch)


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

    scratch = new_circuit(3), new_equalities(_INDICES, 1, True)
    return compile_entry(evaluate_into, 0.0, _VECTOR, _VECTOR, _MATRIX, *scratch)


def evaluator() -> Callable[..., tuple[float, Floats, Floats]]:
    """`evaluate`, with its compiled part loaded."""
    evaluate_into = _compiled_evaluate()

    def evaluate(
        pulse_number: int,
        alpha: float,
        orders: Ints,
        target: float,
        x: Floats,
        gradient: Floats,
        hessian: Floats,
    ) -> tuple[float, Floats, Floats]:
        """(m·THD)², the equalities' residuals and their Jacobian. Fills in the derivatives."""
        equalities = new_equalities(orders, len(x), len(x) < pulse_number)
        equalities.target[0] = target
        value = evaluate_into(alpha, x, gradient, hessian, new_circuit(pulse_number), equalities)
        return value, equalities.residual, equalities.jacobian

    return evaluate
