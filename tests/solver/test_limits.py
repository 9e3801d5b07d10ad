"""Limits on the harmonics: in the rows, between them, and where they are missed."""

from itertools import pairwise

import numpy as np
import pytest

import pwmopt
from tests.support.configs import GRID, LOADS, MACHINE
from tests.support.harmonic_limits import limit_usage
from tests.support.oracles import row_in_machine, row_phasors


def test_rows_keep_their_limits_and_some_reach_them(limited):
    name, table = limited
    solved = [row for row in table.rows() if row.solved]
    worst = np.array([limit_usage(name, row).max() for row in solved])
    assert worst.max() <= 1 + 1e-9 and (worst > 1 - 1e-6).sum() >= 3
    for row in solved:
        assert abs(row_phasors(row, [1])[0] - row.m) < 1e-9 and not row.tdd > 0.05
        assert np.all(np.abs(row_phasors(row, row.she_orders)) < 1e-9)
        assert row.pattern.shortest_pulse >= row.min_pulse - 1e-12


def test_branches_are_cut_where_a_limit_would_not_hold_between_rows(load_tables):
    keys = LOADS["mitigation"]
    worst = {True: [], False: []}
    for low, high in pairwise(load_tables("mitigation").rows()):
        if low.solved and high.solved and np.array_equal(low.leg_level, high.leg_level):
            way = np.linspace(low.edges, high.edges, 101)
            if np.abs(row_phasors(low, keys["she"], way[50])).max() < 1e-3:
                worst[low.branch == high.branch].append(
                    max(limit_usage("mitigation", low, x).max() for x in way)
                )
    assert 1.001 < max(worst[True]) <= 1.01 < max(worst[False])


def test_a_miss_is_the_least_by_which_all_limits_must_be_raised():
    def solve(scale):
        fractions = {5: 0.03 * scale, 7: 0.02 * scale, 11: 0.02 * scale, 13: 0.04 * scale}
        criteria = {"objective": "voltage", "max_order": 25, "limits": {"voltage": fractions}}
        return pwmopt.solve_point(levels=3, unipolar=True, angles=3, m=0.8, **criteria)

    missed = solve(1)
    assert missed.status == 1 and missed.missed_order in (5, 7, 11, 13)
    assert solve(1.001 * (1 + missed.missed_by)).solved
    assert not solve(0.997 * (1 + missed.missed_by)).solved


def test_a_limit_on_tdd_leaves_rows_unsolved(load_tables):
    free = load_tables("lcl").row(frequency=50, m=0.8)
    kept, missed = (
        pwmopt.solve_point(**GRID, angles=4, m=0.8, limits={"tdd": fraction * free.tdd})
        for fraction in (1.01, 0.8)
    )
    assert kept.tdd == pytest.approx(free.tdd, rel=1e-6)
    assert (missed.status, missed.missed_order) == (1, -1)
    assert missed.missed_by == pytest.approx(0.25, rel=1e-5)


@pytest.mark.parametrize("family", ["quarter", "half"])
def test_a_machine_keeps_limits_on_its_own_currents(family):
    point = {"family": family, "angles": 4, "m": 0.8, "load": MACHINE | {"voltage_angle": 120}}
    point |= {"frequency": 200, "bus": 400, "rated_current": 250}

    def fifth_and_seventh(**limits):
        ripple = row_in_machine(
            pwmopt.solve_point(**point, **limits), 400, **MACHINE, frequency=200
        )
        return np.abs(np.fft.rfft(ripple.real))[[5, 7]] / len(ripple) * np.sqrt(2) / 250

    fractions = 0.6 * fifth_and_seventh()
    held = fifth_and_seventh(limits={"current": dict(zip((5, 7), fractions.tolist(), strict=True))})
    assert (held / fractions).max() == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "point",
    [
        {"P": 5, "family": "sector", "alpha": 90, "limits": {"voltage": {5: 0.002, 7: 0.004}}},
        {"N": 7, "family": "half", "alpha": 90, "limits": {"voltage": {5: 0.02, 7: 0.05}}},
        {"angles": 4, "levels": 3, "phases": 1, "alpha": 5, "limits": {"voltage": {3: 0.002}}},
        {"angles": 4, "objective": "voltage", "max_order": 31, "limits": {"voltage": {11: 0.02}}},
    ],
    ids=str,
)
def test_slsqp_agrees_under_limits(point):
    newton, slsqp = (pwmopt.solve_point(solver=x, m=0.8, **point) for x in ("newton", "slsqp"))
    assert newton.thd == pytest.approx(slsqp.thd, rel=1e-6)
    fractions = point["limits"]["voltage"]
    used = np.abs(row_phasors(newton, [*fractions])) / 0.8 / [*fractions.values()]
    assert used.max() == pytest.approx(1, abs=1e-7)
