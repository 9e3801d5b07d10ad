"""The global search, against exhaustive ones."""

import numpy as np
import pytest
from scipy.optimize import fsolve

import pwmopt
from pwmopt.config.reader import config_from_keys
from pwmopt.search.plan import Plan
from pwmopt.search.starts import random_starts
from pwmopt.solver.local import LocalSolver
from pwmopt.solver.problem import make_problem
from pwmopt.table.rows import conditions_of
from tests.support.oracles import assert_row_is_right, fourier_thd, line_amplitudes
from tests.support.tools import slow_except

LOWEST_ORDERS = [5, 7, 11, 13, 17, 19, 23, 25, 29]


def sweep(**keys):
    return list(pwmopt.run_sweep(keys, jobs=1).table.rows())


def quarter_wave(angles):
    return np.r_[0, angles, 0.5 - np.flip(angles)]


def best_of_many_starts(row, count):
    problem = make_problem(conditions_of(row))
    starts = random_starts(problem, np.full(count, row.m), np.random.default_rng(7))
    return LocalSolver(problem, "newton").solve(starts).thd.min(initial=np.inf)


def test_every_solved_row_meets_the_tolerances(table):
    solved = [row for row in table.rows() if row.solved]
    assert len(solved) > 150
    for row in solved[::7]:
        assert_row_is_right(row)


@pytest.mark.parametrize("m", [0.3, 0.85, 1.05])
def test_two_angles_against_a_scan_of_all_patterns(m):
    best = np.inf
    for polarity in (1, -1):
        for first in np.linspace(1e-4, 0.25, 600):
            cosine = (polarity * m * np.pi / np.sqrt(12) - 1) / 2 + np.cos(2 * np.pi * first)
            if 0 < cosine < np.cos(2 * np.pi * (first + 1e-4)):
                best = min(
                    best,
                    fourier_thd(quarter_wave([first, np.arccos(cosine) / (2 * np.pi)]), 20, 2000),
                )
    row = pwmopt.solve_point(family="quarter", pulse_number=5, alpha=20, m=m)
    assert best * (1 - 2e-3) < row.thd < best * (1 + 1e-6)


@pytest.mark.parametrize("m", slow_except([0.25, 0.7, 0.98], 0.7))
def test_full_she_gives_the_best_of_the_roots_that_scipy_finds(m):
    she, random, found = LOWEST_ORDERS[:4], np.random.default_rng(0), []
    for polarity in (1, -1) * 200:

        def errors(angles, polarity=polarity):
            return line_amplitudes(quarter_wave(angles), polarity, [1, *she]).real - [m, 0, 0, 0, 0]

        edges = quarter_wave(
            root := fsolve(errors, np.sort(random.random(5)) / 4, full_output=True)[0]
        )
        if np.abs(errors(root)).max() < 1e-8 and np.diff(edges).min() > 1e-4:
            found.append(fourier_thd(edges, 0, 4000))
    row = pwmopt.solve_point(family="quarter", pulse_number=11, alpha=0, m=m, she=she)
    assert max(found) > 1.01 * min(found)
    assert row.thd == pytest.approx(min(found), rel=1e-6)


@pytest.mark.slow
def test_full_she_with_nine_orders_is_solved_along_m():
    axis = {"start": 0.05, "stop": 1.0, "step": 0.05}
    rows = sweep(
        family="quarter", pulse_number=21, alpha=0, modulation_index=axis, she=LOWEST_ORDERS
    )
    for row in rows[1::3]:
        assert_row_is_right(row)
        assert row.thd <= best_of_many_starts(row, 2000) * (1 + 1e-6)
    assert all(row.solved for row in rows)


@pytest.mark.parametrize(
    ("family", "number", "she"),
    [("sector", 21, [5, 7]), ("quarter", 19, []), ("quarter", 17, [5, 7]), ("half", 11, [])],
)
@pytest.mark.slow
def test_a_point_alone_or_on_a_grid_is_as_good_as_thousands_of_starts(family, number, she):
    common = {"family": family, "pulse_number": number, "she": she}
    axis = {"start": 0.1, "stop": 1.0, "step": 0.002}
    rows = sweep(alpha=[60, 61, 62], modulation_index=axis, **common)
    for row in rows[len(rows) // 3 + 33 :: 97][
        :5
    ]:  # this α is searched only through its neighbours
        alone = pwmopt.solve_point(alpha=row.alpha, m=row.m, **common)
        assert max(row.thd, alone.thd) <= best_of_many_starts(row, 3000) * 1.001


@pytest.mark.slow
def test_a_wider_family_is_never_worse_even_at_the_least_effort():
    keys = {"P": [1, 5, 9], "alpha": [0, 5000], "she": [[], [5, 7]], "effort": 0.001}
    keys["modulation_index"] = [0.01, 0.4, 0.8, 1.0, 1.08]
    sector, quarter, half = (
        np.nan_to_num([row.thd for row in sweep(family=family, **keys)], nan=np.inf)
        for family in ("sector", "quarter", "half")
    )
    assert np.all(half <= quarter) and np.all(quarter <= sector) and np.any(quarter < sector)


def test_half_wave_patterns_can_beat_quarter_wave_ones(tables):
    lopsided = [row for row in tables["half"].rows() if row.solved and row.edges[0] > 1e-3]
    gains = [
        1
        - row.thd
        / pwmopt.solve_point(
            family="quarter",
            pulse_number=row.pulse_number,
            alpha=0,
            m=row.m,
            she=row.she_orders,
            min_pulse=row.min_pulse,
        ).thd
        for row in lopsided[::3]
    ]
    assert np.nanmin(gains) >= 0 and np.nanmax(gains) > 0.02


def test_mirror_images_break_by_a_rule_and_not_by_the_seed(tables):
    row = max((row for row in tables["half"].rows() if row.solved), key=lambda row: row.edges[0])
    point = {"pulse_number": row.pulse_number, "m": row.m, "she": row.she_orders}
    point |= {"alpha": 0, "min_pulse": row.min_pulse}
    patterns = [pwmopt.solve_point(family="half", seed=seed, **point).edges for seed in range(5)]
    assert np.ptp(patterns, axis=0).max() < 1e-6
    assert 0 < patterns[0][0] < 0.5 - patterns[0][-1]


@pytest.mark.parametrize(
    ("family", "number"),
    [
        ("quarter", 3),
        pytest.param("quarter", 51, marks=pytest.mark.slow),
        ("half", 3),
        ("half", 13),
    ],
)
def test_the_whole_range_of_m_is_solved(family, number):
    keys = {"alpha": 10, "modulation_index": [0.002, 0.6, 1.1, 1.102], "effort": 0.1}
    for row in sweep(family=family, pulse_number=number, **keys):
        assert_row_is_right(row)


def test_limits_bind_where_they_should():
    row = pwmopt.solve_point(P=5, alpha=90, m=0.1, tau=0.0005)
    assert np.diff(row.beta, prepend=0).min() == pytest.approx(0.0005, abs=1e-12)
    row = pwmopt.solve_point(P=5, alpha=90, m=0.9, frequency=50, min_pulse="80us", dead_time="20us")
    assert row.pattern.shortest_pulse == pytest.approx(100e-6 * 50, abs=1e-12)


@pytest.mark.parametrize(
    ("point", "status"),
    [
        ({"P": 5, "m": 0}, 2),
        ({"P": 5, "m": 1.1027}, 2),
        ({"P": 1, "m": 0.5, "she": [5]}, 2),
        ({"P": 5, "m": 0.5, "min_pulse": 0.04}, 2),
        ({"P": 5, "m": 0.5, "tau": 0.02}, 2),
        ({"P": 5, "m": 1.09, "she": [5, 7]}, 1),
    ],
    ids=str,
)
def test_an_unsolved_point_has_its_status_and_no_numbers(point, status):
    row = pwmopt.solve_point(alpha=90, **point)
    assert (row.status, row.branch) == (status, -1)
    assert np.isnan([row.thd, *row.beta, *row.edges]).all()


@pytest.mark.parametrize("m", [0.8, {"start": 0.1, "stop": 1, "num": 255}])
def test_one_alpha_and_one_pulse_number_still_make_many_tasks(m):
    keys = {"family": "half", "pulse_number": 33, "alpha": 0, "modulation_index": m}
    (chain,) = Plan(config_from_keys(keys).settings).searches.values()
    assert len(list(chain[-1].tasks(0))) >= (2 if m == 0.8 else 16)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "top", "places"),
    [
        ({"levels": 3, "unipolar": True, "angles": 14}, 1.1, [0.53, 0.56]),
        ({"levels": 21, "phases": 1, "angles": 20}, 1.26, [0.52, 0.71, 0.82, 0.83]),
    ],
)
def test_the_short_branches_where_a_wave_passes_a_level_are_found(keys, top, places):
    grid = {"alpha": 0, "modulation_index": {"start": 0.2, "stop": top, "step": 0.01}}
    table = pwmopt.run_sweep(keys | grid, jobs=1).table
    assert {pwmopt.bound_row(table.row(m=m)).verdict for m in places} == {"within"}
