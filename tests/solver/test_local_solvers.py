"""The compiled kernel's derivatives, and the two local solvers against each other."""

import numpy as np
import pytest

import pwmopt
from pwmopt.model.conditions import Conditions
from pwmopt.model.converter import Converter
from pwmopt.model.criteria import Criteria
from pwmopt.model.leg import Leg
from pwmopt.model.loads.lcl import LCLLoad
from pwmopt.model.loads.machine import MachineLoad
from pwmopt.model.loads.rl import RLLoad
from pwmopt.model.pattern import pattern_of
from pwmopt.search.starts import random_starts
from pwmopt.solver.kernel.entry import evaluator
from pwmopt.solver.local import LocalSolver, Starts
from pwmopt.solver.problem import make_problem
from tests.support.configs import FILTER, MACHINE
from tests.support.oracles import (
    assert_row_is_right,
    fourier_thd,
    level_voltages,
    line_amplitudes,
    output_phasors,
)

CONVERTERS = [Converter(), Converter(2, 1), Converter(5, 3, (1, 0.7)), Converter(3, 1)]


LOADS_AND_CRITERIA = [(RLLoad(alpha), Criteria()) for alpha in (0.0, 1e-7, 2.0, 90.0, 1e5)] + [
    (LCLLoad(**FILTER, frequency=50), Criteria()),
    (MachineLoad(**MACHINE, voltage_angle=125), Criteria()),
    (MachineLoad(**MACHINE, voltage_angle=125), Criteria(max_order=47)),
    (RLLoad(90.0), Criteria(max_order=999)),
    (RLLoad(), Criteria("voltage", 49)),
]
CASES = [
    pytest.param(converter, load, criteria, id=f"{converter} {load} {criteria.max_order}")
    for converter in CONVERTERS
    for load, criteria in LOADS_AND_CRITERIA
    if converter.phases == 3 or not load.coupling
]


@pytest.mark.parametrize("family", ["quarter", "half"])
@pytest.mark.parametrize(("converter", "load", "criteria"), CASES)
def test_derivatives_match_finite_differences(converter, load, criteria, family):
    count = converter.pulse_number(6)
    problem = make_problem(Conditions(family, count, load, (5, 11), 0, 0, converter, criteria))
    _, (edges,), (levels,) = random_starts(problem, np.ones(1), np.random.default_rng(4))
    if load.coupling:  # the solver keeps the fundamental real
        edges = (
            Leg(converter, edges, levels).voltage.aligned().instants if family == "half" else edges
        )
    x, heights = problem.variables(edges).copy(), problem.heights(levels)

    def evaluate(x):
        gradient, hessian = np.empty(len(x)), np.empty((len(x), len(x)))
        value, residual, jacobian = evaluator(problem)(heights, 0.3, x, gradient, hessian)
        return value, gradient, residual, hessian, jacobian

    value, gradient, residual, hessian, jacobian = evaluate(x)
    pattern = pattern_of(Leg(converter, edges, levels), load, criteria)
    voltages = level_voltages(converter.levels, converter.phases, converter.level_steps)[levels]
    assert value == pytest.approx((pattern.m * pattern.thd) ** 2, rel=1e-10)
    assert residual[0] == pytest.approx(
        output_phasors(edges, voltages, converter.phases, [1])[0].real - 0.3
    )
    step = 1e-7
    pairs = [(evaluate(x + shift), evaluate(x - shift)) for shift in step * np.eye(len(x))]
    for part, exact in enumerate((gradient, hessian, jacobian.T)):
        estimate = np.array([(above[part] - below[part]) / (2 * step) for above, below in pairs])
        assert np.abs(estimate - exact).max() < 1e-6 * max(np.abs(exact).max(), 1)


@pytest.mark.parametrize(
    "point",
    [
        {"P": 5, "alpha": 90, "m": 0.78},
        {"P": 11, "alpha": 0, "m": 0.05},
        {"P": 7, "alpha": 450, "m": 0.9, "she": [5, 7, 11]},
        {"P": 7, "alpha": 150, "m": 1.05},
        {"P": 5, "alpha": 1e4, "m": 0.9, "min_pulse": 0.004},
        {"P": 9, "alpha": 30, "m": 0.2, "tau": 0.001},
        {"family": "quarter", "pulse_number": 11, "alpha": 0, "m": 0.9, "she": [5]},
        {"family": "half", "pulse_number": 7, "alpha": 90, "m": 0.5},
    ],
    ids=str,
)
def test_newton_and_slsqp_agree(point):
    newton, slsqp = (pwmopt.solve_point(solver=name, **point) for name in ("newton", "slsqp"))
    assert newton.solved and slsqp.solved
    assert slsqp.thd == pytest.approx(newton.thd, rel=1e-6)
    assert slsqp.edges == pytest.approx(newton.edges, abs=1e-4)
    if point["alpha"] < 1000:
        assert_row_is_right(slsqp)


@pytest.mark.parametrize("family", ["sector", "quarter", "half"])
def test_slsqp_cannot_improve_on_the_minima_of_newton(family):
    problem = make_problem(Conditions(family, 15, RLLoad(40.0), (5,), 0.002, 1e-6))
    starts = random_starts(problem, np.linspace(0.2, 0.9, 30), np.random.default_rng(2))
    minima = LocalSolver(problem, "newton").solve(starts)
    polished = LocalSolver(problem, "slsqp").solve(Starts(*minima[:3]))
    assert len(polished.m) >= 20
    assert np.all(polished.thd >= minima.thd[np.isin(minima.m, polished.m)] * (1 - 1e-6))
    assert minima.thd[0] == pytest.approx(fourier_thd(minima.edges[0], 40), rel=1e-6)


def test_a_root_is_carried_up_to_its_fold():
    """The first angle runs to 0 as the square root of the distance in m to the fold."""
    she, angles = (5, 7, 11, 13, 17), np.array([3.0939, 7.6288, 16.4255, 19.1271, 83.2747, 84.4417])
    converter, m = Converter(), np.linspace(1.00995, 1.01002, 8)
    leg = Leg.from_quarter(converter, np.tile(angles / 360, (8, 1)), np.tile([-1, 1], (8, 3)))
    problem = make_problem(Conditions("quarter", 13, RLLoad(), she, 1e-4, 0))
    found = LocalSolver(problem, "newton").solve(Starts(m, leg.edges, leg.levels))
    assert found.m.tolist() == m.tolist() and np.all(np.diff(found.edges[:, 1]) < 0)
    for value, edges in zip(m, found.edges, strict=True):
        amplitudes = np.abs(line_amplitudes(edges, 1, [1, *she]))
        assert amplitudes == pytest.approx([value, 0, 0, 0, 0, 0], abs=1e-9)
