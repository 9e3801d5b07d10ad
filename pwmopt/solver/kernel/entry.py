"""The functions that Python calls, compiled on first use and cached on disk.

Each is compiled for one kind of problem: with a `Circuit` or with `Pairs`, and with or without
limits on harmonics, and with or without a limit on the switching loss.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.model.conditions import Conditions
from pwmopt.model.criteria import Criteria
from pwmopt.model.devices import Curve, Device, Devices
from pwmopt.model.limits import Limits
from pwmopt.model.loads.rl import RLLoad
from pwmopt.solver.kernel.equalities import Equalities, evaluate_equalities, new_equalities
from pwmopt.solver.kernel.jit import compile_entry, source_fingerprint
from pwmopt.solver.kernel.linalg import set_scaled
from pwmopt.solver.kernel.loss_limit import (
    EXTRA_VARIABLES,
    LossLimit,
    new_loss_limit,
    with_loss_inequalities,
)
from pwmopt.solver.kernel.mean_square_current import Circuit, new_circuit
from pwmopt.solver.kernel.newton import QuadraticModel, minimise, new_quadratic_model
from pwmopt.solver.kernel.objective import objective, objective_derivatives
from pwmopt.solver.kernel.pairs import Pairs, new_pairs
from pwmopt.solver.kernel.penalty import Penalty, new_penalty
from pwmopt.solver.kernel.qp import QuadraticProgram, new_quadratic_program
from pwmopt.solver.loss_curves import loss_curves
from pwmopt.solver.pair_tables import pair_tables, residual_tables
from pwmopt.solver.problem import Problem, make_problem
from pwmopt.solver.rms_limits import rms_limits

# The rounding error of the objective: relative to m² for a circuit, and otherwise relative to the
# magnitude of the pair tables.
_CIRCUIT_NOISE, _PAIR_NOISE = 1e-14, 1e-14

# Example arguments for the compiler. Only their types matter.
_VECTOR, _MATRIX = np.zeros(1), np.zeros((1, 1))
_INDICES = _VECTOR.astype(np.int64)


class Scratch(NamedTuple):
    circuit: Circuit | None
    pairs: Pairs | None
    penalty: Penalty | None
    equalities: Equalities
    loss: LossLimit | None
    qp: QuadraticProgram
    model: QuadraticModel


def new_scratch(problem: Problem) -> Scratch:
    conditions, size = problem.conditions, problem.size
    converter, load, criteria = conditions.converter, conditions.load, conditions.criteria
    heights = np.empty(conditions.pulse_number)
    equalities = new_equalities(
        problem.orders, problem.harmonic_values, heights, size, problem.limits_loss
    )
    circuit = pairs = None
    if problem.has_closed_form:
        circuit = new_circuit(load.own_value, equalities.heights, converter.wiring)
        noise = _CIRCUIT_NOISE, 0.0
    else:
        if problem.residual_orders:
            tables = residual_tables(problem.residual_orders)
        else:
            tables = pair_tables(load, criteria.objective, criteria.max_order, converter.phases)
        pairs = new_pairs(tables, load.coupling, equalities.heights, size)
        noise = 0.0, _PAIR_NOISE * tables.magnitude
    loss, inequalities, variables = None, (problem.indices, problem.weights), size
    if problem.limits_loss:
        assert load.current_angle is not None
        inequalities, variables = (
            with_loss_inequalities(*inequalities, size),
            size + EXTRA_VARIABLES,
        )
        curves = loss_curves(converter, criteria, load.frequency)
        loss = new_loss_limit(
            curves, load.current_angle, problem.symmetric, equalities.heights, *inequalities
        )
    penalty = None
    if conditions.has_harmonic_limits:
        penalty = new_penalty(conditions.harmonic_constraints, rms_limits(conditions), size)
    return Scratch(
        circuit,
        pairs,
        penalty,
        equalities,
        loss,
        new_quadratic_program(*inequalities, variables),
        new_quadratic_model(variables, len(equalities.residual), *noise),
    )


def _example_scratch(closed_form: bool, has_limits: bool, limits_loss: bool) -> Scratch:
    limits = Limits(voltage=((5, 1.0),) if has_limits else (), switching_loss=float(limits_loss))
    device = Device(*[Curve.line(0, 1)] * 3)
    max_order = 0 if closed_form else 5
    criteria = Criteria("current", max_order, 1.0, 1.0, limits, Devices(device, device))
    load = RLLoad(current_angle=0.0)
    return new_scratch(make_problem(Conditions("quarter", 3, load, (), 0, 0, criteria=criteria)))


@cache
def _compiled_minimise_all(
    closed_form: bool, has_limits: bool, limits_loss: bool
) -> Callable[..., None]:
    fingerprint = source_fingerprint()

    def minimise_all(
        circuit: Circuit | None,
        pairs: Pairs | None,
        penalty: Penalty | None,
        equalities: Equalities,
        loss: LossLimit | None,
        qp: QuadraticProgram,
        model: QuadraticModel,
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
            set_scaled(equalities.heights, 1.0, heights[row])
            equalities.target[0] = targets[row]
            thd[row] = minimise(
                x[row], ceiling, circuit, pairs, penalty, equalities, loss, qp, model
            )

    rows = _MATRIX, _MATRIX, _VECTOR, _INDICES, _VECTOR
    return compile_entry(
        minimise_all, *_example_scratch(closed_form, has_limits, limits_loss), *rows
    )


def newton_minimiser(problem: Problem) -> Callable[..., None]:
    """`minimise_all` for one problem. It has scratch space, so each thread needs its own."""
    kind = problem.has_closed_form, problem.conditions.has_harmonic_limits, problem.limits_loss
    minimise_all = partial(_compiled_minimise_all(*kind), *new_scratch(problem))

    def with_extra_variables(x: Floats, *others: Floats | Ints) -> None:
        extended = np.hstack([x, np.zeros((len(x), EXTRA_VARIABLES))])
        minimise_all(extended, *others)
        x[:] = extended[:, :-EXTRA_VARIABLES]

    return with_extra_variables if problem.limits_loss else minimise_all


@cache
def _compiled_evaluate(closed_form: bool) -> Callable[..., float]:
    fingerprint = source_fingerprint()

    def evaluate_into(
        x: Floats,
        gradient: Floats,
        hessian: Floats,
        circuit: Circuit | None,
        pairs: Pairs | None,
        equalities: Equalities,
    ) -> float:
        _ = fingerprint
        evaluate_equalities(x, equalities, None)
        value = objective(x, circuit, pairs, None, equalities, None)
        objective_derivatives(circuit, pairs, None, equalities, None, gradient, hessian)
        return value

    circuit, pairs, _, equalities, *_ = _example_scratch(closed_form, False, False)
    return compile_entry(evaluate_into, _VECTOR, _VECTOR, _MATRIX, circuit, pairs, equalities)


def evaluator(problem: Problem) -> Callable[..., tuple[float, Floats, Floats]]:
    """`evaluate` for one problem. It has scratch space, so each thread needs its own."""
    evaluate_into = _compiled_evaluate(problem.has_closed_form)
    criteria = replace(problem.conditions.criteria, limits=Limits())
    unlimited = replace(problem, conditions=replace(problem.conditions, criteria=criteria))
    circuit, pairs, _, equalities, *_ = new_scratch(unlimited)

    def evaluate(
        heights: Floats, target: float, x: Floats, gradient: Floats, hessian: Floats
    ) -> tuple[float, Floats, Floats]:
        """(m·THD)², the equalities' residuals and their Jacobian. Fills in the derivatives."""
        equalities.heights[:], equalities.target[0] = heights, target
        value = evaluate_into(x, gradient, hessian, circuit, pairs, equalities)
        return value, equalities.residual.copy(), equalities.jacobian.copy()

    return evaluate
