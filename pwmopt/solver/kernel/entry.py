"""The functions that Python calls, compiled on first use and cached on disk."""

import math
from collections.abc import Callable
from functools import cache

from pwmopt.model.arrays import Floats, Ints
from pwmopt.solver.kernel.energy import energy, energy_derivatives, new_circuit
from pwmopt.solver.kernel.harmonics import (
    evaluate_equalities,
    fundamental_square,
    new_equalities,
    remove_fundamental,
)
from pwmopt.solver.kernel.jit import compile_entry, source_fingerprint
from pwmopt.solver.kernel.linalg import set_scaled
from pwmopt.solver.kernel.newton import minimise, new_model
from pwmopt.solver.kernel.qp import new_program


@cache
def batch_minimiser() -> Callable[..., None]:
    """The compiled `minimise_all`."""
    fingerprint = source_fingerprint()

    def minimise_all(
        pulse_number: int,
        alpha: float,
        orders: Ints,
        indices: Ints,
        weights: Floats,
        x: Floats,
        targets: Floats,
        sources: Ints,
        thd: Floats,
    ) -> None:
        """Solve each row of `x` in place. `thd` holds the ceilings before, the results after."""
        _ = fingerprint  # a closure's variables are part of the cache key
        size = x.shape[1]
        circuit = new_circuit(pulse_number)
        equalities = new_equalities(orders, size, size < pulse_number)
        program = new_program(indices, weights, size)
        model = new_model(size, len(equalities.residual))
        for row in range(len(x)):
            ceiling, thd[row] = thd[row], math.inf
            if sources[row] >= 0:
                if thd[sources[row]] == math.inf:
                    continue
                set_scaled(x[row], 1.0, x[sources[row]])
            equalities.target[0] = targets[row]
            thd[row] = minimise(x[row], alpha, ceiling, circuit, equalities, program, model)

    return compile_entry(
        minimise_all,
        "void(i8, f8, i8[::1], i8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], i8[::1], f8[::1])",
    )


@cache
def evaluator() -> Callable[..., tuple[float, Floats, Floats]]:
    """The compiled `evaluate`."""
    fingerprint = source_fingerprint()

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
        _ = fingerprint
        circuit = new_circuit(pulse_number)
        equalities = new_equalities(orders, len(x), len(x) < pulse_number)
        equalities.target[0] = target
        evaluate_equalities(x, equalities)
        value = energy(x, alpha, circuit) - fundamental_square(equalities)
        energy_derivatives(alpha, circuit, gradient, hessian)
        remove_fundamental(equalities, gradient, hessian)
        return value, equalities.residual, equalities.jacobian

    return compile_entry(evaluate, "(i8, f8, i8[::1], f8, f8[::1], f8[::1], f8[:, ::1])")
