"""Every solution at a point, and every branch along m."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import pwmopt
from pwmopt.search.all_branches import BranchFinder
from pwmopt.table.reader import read_series
from tests.support.configs import LOADS
from tests.support.oracles import (
    assert_levels_are_right,
    assert_row_is_right,
    fourier_thd,
    level_voltages,
    quarter_amplitudes,
    quarter_degrees,
    she_roots,
)

TEXTBOOK = "solve --angles 5 --she 5,7,11,13 --m 0.7 --all"


def sequences(levels, count):
    """Every run of levels through a quarter period."""
    for first, *rises in product({(levels - 1) // 2, levels // 2}, *[(-1, 1)] * count):
        run = first + np.cumsum([0, *rises])
        if run.min() >= 0 and run.max() < levels:
            yield run


@pytest.mark.parametrize(
    ("levels", "phases", "orders", "m"),
    [(2, 3, [5, 7, 11, 13], 0.7), (2, 1, [3, 5], 0.9), (3, 3, [5, 7], 0.4), (5, 3, [5, 7], 0.45)],
)
def test_the_roots_are_those_of_another_solver(levels, phases, orders, m):
    count, voltages = len(orders) + 1, level_voltages(levels, phases)
    rows = pwmopt.solve_all(levels=levels, phases=phases, angles=count, she=orders, m=m)
    expected = [
        root
        for run in sequences(levels, count)
        for root in she_roots(m, orders, voltages[run], phases, 100 * (count - 2))
    ]
    assert len(rows) == len(expected) > 1
    found = np.array(sorted(map(tuple, map(quarter_degrees, rows))))
    assert found == pytest.approx(np.array(sorted(map(tuple, expected))), abs=1e-6)
    for row in rows:
        assert_levels_are_right(row)


def test_the_textbook_point_has_four_by_rising_thd(cli):
    listed = json.loads(cli(f"{TEXTBOOK} --json").stdout)["solutions"]
    thd = [row["thd"] for row in listed]
    assert len(listed) == 4 and thd == sorted(thd)
    best = json.loads(cli(TEXTBOOK.replace("--all", "--json")).stdout)
    assert listed[0] == best | {"shortest_pulse": listed[0]["shortest_pulse"]}
    text = cli(TEXTBOOK).stdout.splitlines()
    assert text[1].startswith("4 solutions found")
    for row, line in zip(listed, text[3:7], strict=True):
        pulse = np.diff(row["edges"], append=0.5).min()
        assert row["shortest_pulse"] == pulse and f"{pulse:.3g} T" in line
        assert f"{100 * row['thd']:.3f} %" in line and f"{360 * row['edges'][1]:.4f}" in line


def test_min_pulse_leaves_out_the_roots_with_shorter_ones(cli):
    assert "3 solutions found" in cli(f"{TEXTBOOK} --min-pulse 0.01").stdout


def test_roots_that_share_a_thd_are_all_listed():
    rows = pwmopt.solve_all(angles=5, she=[5, 7, 11, 13], m=0.7, max_order=13)
    assert len(rows) == 4 and max(row.thd for row in rows) < 1e-9


def test_without_full_she_each_is_a_distinct_local_minimum():
    rows = pwmopt.solve_all(angles=3, alpha=0, m=0.7)
    assert len(rows) > 2 and np.diff([row.thd for row in rows]).min() > 0
    for row in rows:
        assert_row_is_right(row)
        voltages = row.leg_level[:4] - 0.5
        rules = [
            {"type": "eq", "fun": lambda x, v=voltages: quarter_amplitudes(x, v, 3, [1]) - 0.7},
            {"type": "ineq", "fun": lambda x: np.diff([0, *x, 180 - x[-1]]) - 0.036},
        ]
        polished = minimize(
            lambda x: 100 * fourier_thd(np.r_[0, x, 180 - x[::-1]] / 360, 0, 2000),
            quarter_degrees(row) + 0.01,
            constraints=rules,
            tol=1e-9,
        )
        assert polished.fun == pytest.approx(100 * row.thd, rel=1e-4)


def test_only_solutions_inside_the_limits_are_listed():
    keys = {key: value for key, value in LOADS["mitigation"].items() if key != "modulation_index"}
    rows = pwmopt.solve_all(**keys, m=0.8)
    assert rows and all(row.pattern.spectrum([7])[0] <= 0.05 * 0.8 + 1e-9 for row in rows)


@pytest.mark.parametrize(
    ("change", "reason"), [("--m 1.08", "no feasible"), ("--angles 3", "more constraints")]
)
def test_no_solution_is_an_empty_list_and_a_reason(cli, change, reason):
    done = cli(f"{TEXTBOOK} {change} --json", 1)
    assert json.loads(done.stdout) == {"solutions": []} and reason in done.stderr


def test_a_misspelt_argument_is_refused():
    with pytest.raises(TypeError, match="angels"):
        pwmopt.solve_all(angels=3, alpha=0, m=0.7)


@pytest.mark.slow
def test_the_branches_pass_through_every_root_once(cli):
    keys = {"levels": 3, "angles": 3, "she": [5, 7], "modulation_index": [0.1, 1.0]}
    (series,) = read_series(pwmopt.run_sweep(keys, output="a.h5", jobs=1).table)
    paths = BranchFinder(series.conditions).branches(series.m, series.solutions)
    for m in (0.25, 0.55, 0.85):
        drawn = [360 * x for path in paths for x in path.starts(np.array([m])).edges[:, :3]]
        runs = (level_voltages(3, 3)[run] for run in sequences(3, 3))
        roots = [root for run in runs for root in she_roots(m, [5, 7], run, 3, 60)]
        assert np.array(sorted(map(tuple, drawn))) == pytest.approx(
            np.array(sorted(map(tuple, roots))), abs=0.03
        )
    cli("plot a.h5 --kind branches -o a.svg")
    assert f"All {len(paths)} branches found" in Path("a.svg").read_text()


def test_solve_draws_the_branches_of_its_list(cli):
    cli("solve --angles 2 --phases 1 --she 3 --m 0.7 --all --plot a.svg")
    assert "the listed solutions" in Path("a.svg").read_text()
