"""The search for multilevel and single-phase patterns, against exhaustive and harder ones."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

import pwmopt
from tests.support.oracles import (
    assert_levels_are_right,
    level_voltages,
    output_phasors,
    output_thd,
)


def best_of_every_sequence(levels, phases, count, m):
    """By SciPy, on a Fourier sum."""
    heights, best, random = level_voltages(levels, phases), np.inf, np.random.default_rng(0)
    for rises in product((1, -1), repeat=count):
        path = levels // 2 + np.cumsum(rises)
        if path.min() < 0 or levels // 2 >= path.max() or path.max() >= levels:
            continue
        volts = heights[np.r_[path, path[-2::-1], levels // 2]]

        def leg(x, volts=volts):
            return np.r_[x, 0.5 - x[::-1]], volts, phases

        constraints = [
            {"type": "eq", "fun": lambda x: output_phasors(*leg(x), [1]).real - m},
            {"type": "ineq", "fun": lambda x: np.diff(x, prepend=0, append=0.25) - 1e-4},
        ]
        for start in np.sort(random.random((5, count))) / 4:
            found = minimize(lambda x: output_thd(*leg(x), 0, 400), start, constraints=constraints)
            best = min(best, output_thd(*leg(found.x), 0)) if found.success else best
    return best


@pytest.mark.parametrize(
    ("levels", "phases", "m"),
    [(3, 3, 0.52), (5, 3, 0.4), pytest.param(5, 1, 0.7, marks=pytest.mark.slow)],
)
def test_the_search_finds_the_best_sequence_of_levels(levels, phases, m):
    row = pwmopt.solve_point(levels=levels, phases=phases, angles=3, alpha=0, m=m)
    assert row.thd == pytest.approx(best_of_every_sequence(levels, phases, 3, m), rel=1e-3)


def test_more_freedom_gives_less_thd_and_more_common_mode():
    point = {"levels": 3, "angles": 3, "alpha": 0, "m": 0.6, "modulation_convention": "phase"}
    unipolar, free, half = (
        pwmopt.solve_point(**point, **keys) for keys in ({"unipolar": True}, {}, {"family": "half"})
    )
    assert half.thd < 0.97 * free.thd and free.thd < 0.8 * unipolar.thd
    assert unipolar.common_mode < free.common_mode


@pytest.mark.slow
@pytest.mark.parametrize(("levels", "angles"), [(3, 11), (5, 9), (7, 9)])
def test_a_harder_search_finds_nothing_better(levels, angles):
    keys = {"levels": levels, "angles": angles, "alpha": 0, "modulation_index": [0.2, 0.45, 0.7]}
    default, harder = (
        np.array([row.thd for row in pwmopt.run_sweep(keys | more, jobs=1).table.rows()])
        for more in ({}, {"effort": 4, "seed": 1})
    )
    assert np.all(default <= 1.001 * harder)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"levels": 5, "level_steps": [1, 0.7]}, {"phases": 1}], ids=str)
def test_newton_and_slsqp_agree(keys):
    point = keys | {"angles": 3, "alpha": 25, "m": 0.8, "she": [5], "effort": 0.5}
    newton, slsqp = (pwmopt.solve_point(solver=name, **point) for name in ("newton", "slsqp"))
    assert slsqp.thd == pytest.approx(newton.thd, rel=1e-6)


def test_many_levels_the_least_effort_and_the_ends_of_m():
    keys = {"levels": 21, "angles": [4, 10], "alpha": 0, "effort": 0.001}
    table = pwmopt.run_sweep(keys | {"modulation_index": [0.01, 0.5, 1.1]}, jobs=1).table
    assert [row.status for row in table.rows()] == [0, 2, 2, 0, 0, 0]
    assert_levels_are_right(table.row(angles=10, m=1.1))
    assert pwmopt.solve_point(phases=1, angles=2, alpha=0, m=1.27).solved


def test_smooth_gives_fewer_jumps():
    keys = {"levels": 3, "angles": 6, "alpha": 0}
    keys["modulation_index"] = {"start": 0.3, "stop": 0.7, "step": 0.01}
    best, smooth = (
        list(pwmopt.run_sweep(keys | {"smooth": fraction}, jobs=1).table.rows())
        for fraction in (0, 0.1)
    )
    assert smooth[-1].branch < best[-1].branch
    assert all(a.thd <= 1.1 * b.thd for a, b in zip(smooth, best, strict=True))
