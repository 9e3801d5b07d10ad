"""A finer grid is nowhere over 0.1 % worse than a coarser one, and solves all that it solves."""

import numpy as np
import pytest

from pwmopt.config.reader import config_from_keys
from pwmopt.model.conditions import Conditions
from pwmopt.model.loads.rl import RLLoad
from pwmopt.model.solutions import Solutions
from pwmopt.search.discontinuities import beside_discontinuities
from pwmopt.search.plan import Plan
from pwmopt.solver.problem import make_problem
from pwmopt.sweep.grid import solve_grid
from pwmopt.sweep.tasks import SerialExecutor
from pwmopt.table.rows import join_series

LOWEST_ORDERS = [5, 7, 11, 13, 17, 19, 23]
PULSE_NUMBERS = {"sector": [9, 15, 21], "quarter": [7, 11, 13, 17], "half": [7, 9, 11]}


def solved_grid(keys, alpha, m):
    """THD by α and m, infinite where unsolved, and the branches."""
    plan = Plan(config_from_keys(keys | {"alpha": alpha, "modulation_index": m}).settings)
    rows = join_series([piece for piece, _ in solve_grid(plan, SerialExecutor())])
    thd = np.nan_to_num(rows.thd, nan=np.inf)
    return thd.reshape(len(alpha), -1), rows.branch.reshape(len(alpha), -1)


def assert_no_worse(keys, alpha, m, random):
    """Against a sparse part of the grid, and against lone points beside its jumps and gaps."""
    fine, branch = solved_grid(keys, alpha, m)
    assert np.isfinite(fine).any()
    parts = [(np.arange(len(alpha))[::-3][::-1], np.arange(1, len(m), len(m) // 9))]
    for a, k in random.permutation(np.argwhere(np.diff(branch)))[:3]:
        parts += [([a], [k]), ([a], [k + 1])]
    for a, k in parts:
        coarse, _ = solved_grid(keys, alpha[a], m[k])
        assert np.all(fine[np.ix_(a, k)] <= 1.001 * coarse), (alpha[a], m[k])


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("family", PULSE_NUMBERS)
@pytest.mark.slow
def test_any_axes_and_any_number_of_eliminated_orders(family, seed):
    random = np.random.default_rng([seed, len(family)])
    number = random.choice(PULSE_NUMBERS[family])
    orders = [0, 2, number // 2 - 2, number // 2 - 1][seed % 4]
    orders = min(orders, number // 5) if family == "sector" else orders  # or none is solved
    keys = {"family": family, "pulse_number": number, "she": LOWEST_ORDERS[:orders]}
    keys["min_pulse"] = random.choice([1e-4, 0.05 / number])
    alphas, points = (1, int(10 ** random.uniform(2, 3.7))) if seed < 4 else (7, 60)
    alpha = random.choice([0, 90]) + np.linspace(0, 10 ** random.uniform(1, 2.7), alphas)
    highest = 0.9 if family == "sector" else 1.1
    width = 10 ** random.uniform(-2.5, -0.1)
    m = random.uniform(0.05, highest - width) + np.linspace(0, width, points)
    assert_no_worse(keys, alpha, np.union1d(m, random.uniform(0.05, 1.1, seed % 3)), random)


@pytest.mark.slow
def test_a_very_fine_grid_has_no_false_jump():
    keys = {"family": "quarter", "pulse_number": 7}
    fine, branch = solved_grid(keys, [0], {"start": 0.33, "stop": 0.36, "num": 200_001})
    coarse, _ = solved_grid(keys, [0], np.linspace(0.33, 0.36, 21))
    assert not branch.any() and fine[:, ::10_000] == pytest.approx(coarse, rel=1e-6)


@pytest.mark.parametrize(
    ("family", "number", "orders", "min_pulse", "alpha", "m"),
    [
        pytest.param(
            "quarter", 13, 4, 0.02 / 13, (20, 738, 10), (0.344, 0.348, 47), marks=pytest.mark.slow
        ),
        ("quarter", 15, 5, 1e-4, (20, 20, 1), (1.005, 1.071, 196)),
        pytest.param("quarter", 19, 7, 1e-4, (20, 20, 1), (1.0, 1.01, 81), marks=pytest.mark.slow),
        pytest.param("half", 9, 0, 0.1 / 9, (0, 0, 1), (0.738, 1.096, 106), marks=pytest.mark.slow),
    ],
)
def test_minima_that_last_only_a_short_way(family, number, orders, min_pulse, alpha, m):
    keys = {"family": family, "pulse_number": number, "min_pulse": min_pulse}
    keys["she"] = LOWEST_ORDERS[:orders]
    assert_no_worse(keys, np.linspace(*alpha), np.linspace(*m), np.random.default_rng(0))


@pytest.mark.parametrize(
    ("thd_factor", "breaks"),
    [(1, []), (1.2, [1.052, 1.054, 1.056, 1.058]), (np.inf, [1.052, 1.054, 1.056])],
    ids=["one branch", "a leap", "an end"],
)
def test_a_steep_climb_is_searched_again_only_beside_a_break(thd_factor, breaks):
    m = np.linspace(1.04, 1.07, 16)
    thd = 0.01 * np.exp(30 * (m - 1.04)) * np.where(m > 1.055, thd_factor, 1)
    found = Solutions(m, np.zeros((16, 3)), np.ones((16, 3)), thd).take(thd < np.inf)
    searched = beside_discontinuities(
        make_problem(Conditions("quarter", 3, RLLoad(), (), 0, 0)), m, found, 0.05
    )
    assert searched[(searched > 1.045) & (searched < 1.065)] == pytest.approx(breaks)


@pytest.mark.slow
def test_twenty_thousand_points_are_as_good_as_fifty():
    keys = {"family": "quarter", "pulse_number": 13, "she": LOWEST_ORDERS[:5]}
    fine, coarse = (
        solved_grid(keys, [0], {"start": 0.05, "stop": 1.05, "num": count})[0]
        for count in (20_001, 51)
    )
    assert np.isfinite(coarse[0, 48]) and np.all(fine[:, ::400] <= 1.001 * coarse)


@pytest.mark.parametrize(
    ("angles", "she", "axis", "place"),
    [
        pytest.param(6, [5, 7, 17, 19, 23], (0.994, 0.998, 41), 0.9965, id="after a closed pulse"),
        pytest.param(8, LOWEST_ORDERS[:6], (0.764, 0.776, 81), 0.76925, id="in a dip of its THD"),
    ],
)
@pytest.mark.slow
def test_a_branch_that_leads_only_between_two_nodes(angles, she, axis, place):
    keys, m = {"levels": 5, "angles": angles, "she": she}, np.linspace(*axis)
    index = np.abs(m - place).argmin()
    alone, _ = solved_grid(keys, [0], m[[index]])
    for seed in range(2):
        fine, _ = solved_grid(keys | {"seed": seed}, [0], m)
        assert fine[0, index] <= 1.001 * alone[0, 0] < np.inf
