"""Patterns whose m is a result."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import fsolve

import pwmopt
from tests.support.oracles import assert_levels_are_right
from tests.support.quarter_waves import level_runs, voltages_of
from tests.support.she_tables import output_harmonics

BRIDGE = {"levels": 3, "phases": 1, "unipolar": True, "alpha": 0}
SOLVE = "solve --levels 3 --phases 1 --unipolar --alpha 0 -j 1"


def test_the_textbook_patterns_of_an_h_bridge():
    row = pwmopt.solve_point(**BRIDGE, angles=3, she=[3, 5, 7], modulation_index="free")
    assert 360 * row.edges[:3] == pytest.approx([22.7247, 37.8474, 46.8209], abs=5e-5)
    assert row.m == pytest.approx(1.0402, abs=5e-5)
    assert_levels_are_right(row)
    row = pwmopt.solve_point(**BRIDGE, angles=11, she=range(3, 24, 2), m="free", effort=0.3)
    assert row.m == pytest.approx(1.00667, abs=5e-6)
    assert_levels_are_right(row)


def roots_by_scipy(keys, orders):
    """In degrees, without those that have no fundamental or a pulse under the default min_pulse."""
    random, roots, orders = np.random.default_rng(0), set(), np.array([1, *orders])
    for run in level_runs(keys, count := len(orders) - 1):
        voltages = voltages_of(keys)[run]

        def harmonics(angles, voltages=voltages):
            return (voltages[0] + np.cos(np.outer(orders, angles)) @ np.diff(voltages)) / orders

        for start in np.sort(random.uniform(0, np.pi / 2, (120, count))):
            x, *_ = fsolve(lambda x: harmonics(x)[1:], start, full_output=True, xtol=1e-13)
            is_root = np.abs(harmonics(x)[1:]).max() < 1e-11 and harmonics(x)[0] > 0.01
            if is_root and np.diff([0, *x, np.pi / 2]).min() > 2 * np.pi * 1e-4:
                roots.add((*run[1:].tolist(), *np.degrees(x).round(3).tolist()))
    return roots


@pytest.mark.parametrize(
    ("keys", "orders"),
    [({"levels": 2, "phases": 3}, [5, 7, 11]), ({"levels": 7, "phases": 1}, [3, 5, 7])],
)
def test_all_lists_the_roots_that_scipy_finds_and_no_trivial_one(keys, orders):
    rows = pwmopt.solve_all(**keys, angles=3, she=orders, alpha=0, m="free")
    free = slice(1, 4) if keys["levels"] == 2 else slice(3)
    listed = [(*x.leg_level[free].tolist(), *(360 * x.edges[free]).round(3).tolist()) for x in rows]
    assert len(listed) > 1 and sorted(listed) == sorted(roots_by_scipy(keys, orders))
    assert [row.thd for row in rows] == sorted(row.thd for row in rows)


def test_half_has_the_roots_of_quarter_and_each_has_a_real_fundamental():
    point = {"angles": 3, "she": [5, 7, 11], "alpha": 0, "m": "free", "effort": 0.3}
    quarter, half = (pwmopt.solve_all(**point, family=name) for name in ("quarter", "half"))
    assert {round(row.m, 7) for row in quarter} < {round(row.m, 7) for row in half}
    for row in half:
        assert_levels_are_right(row)


@pytest.mark.parametrize(
    "keys",
    [
        BRIDGE | {"angles": 3, "she": [3, 5]},
        {"angles": 4, "she": [5], "alpha": 20},
        {"P": 3, "she": [5], "alpha": 0},
        pytest.param({"angles": 3, "alpha": 0, "family": "half"}, marks=pytest.mark.slow),
    ],
)
def test_with_angles_to_spare_no_m_has_a_lower_thd(keys):
    best = pwmopt.solve_point(**keys, m="free", effort=0.3)
    assert_levels_are_right(best)
    m = [*np.arange(0.1, 1.1, 0.02).round(2), best.m - 1e-4, best.m + 1e-4]
    rows = pwmopt.run_sweep(keys | {"modulation_index": m}, output="t.h5", jobs=1).table.rows()
    assert best.thd < min(row.thd for row in rows if row.solved) < 1.01 * best.thd


def test_targets_and_limits_hold():
    row = pwmopt.solve_point(**BRIDGE, angles=3, she=[5, 7], targets={3: 0.15}, m="free")
    assert np.abs(output_harmonics(row, [1, 3, 5, 7]) - [row.m, 0.15, 0, 0]).max() < 1e-9
    point = {"angles": 3, "she": [5, 7, 11], "alpha": 0, "m": "free", "effort": 0.3}
    shares = {
        row.m: abs(output_harmonics(row, [13])[0]) / row.m for row in pwmopt.solve_all(**point)
    }
    least = min(shares, key=shares.get)
    (row,) = pwmopt.solve_all(**point, limits={"voltage": {13: 1.01 * shares[least]}})
    assert row.m == pytest.approx(least)
    row = pwmopt.solve_point(**point, limits={"voltage": {13: shares[least] / 2}})
    assert not row.solved and np.isnan(row.m)
    assert (row.missed_order, row.missed_by) == (13, pytest.approx(1))


def test_the_command_shows_each_m(cli):
    line = f"{SOLVE} --angles 3 --she 3,5,7 --m FREE --modulation-convention six_step"
    assert "m=1.04024 (six_step 0.817005)" in cli(line).stdout
    assert re.search(r"m=free.*\n1 solution.*\n.*\n +1 +1.04024 ", cli(f"{line} --all").stdout)
    record = json.loads(cli(f"{line} --json --quarter").stdout)
    assert (round(record["m"], 4), round(record["angles"][0], 4)) == (1.0402, 22.7247)
    (listed,) = json.loads(cli(f"{line} --json --all").stdout)["solutions"]
    assert listed["m"] == record["m"]


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "text"), [("", "m = 1.04024"), ("--all", "listed solutions")])
def test_the_command_draws(cli, flags, text):
    cli(f"{SOLVE} --angles 3 --she 3,5,7 --m free --plot free.svg {flags}")
    assert text in Path("free.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--angles 3 --she 3,5,7 --m 0.8", 1, "unless m is free.*`pwmopt solve --m free`"),
        ("--angles 2 --she 3,5,7 --m 0.8", 1, "--m free`, which needs 3 angles"),
        ("--angles 2 --she 3,5,7 --m free", 1, "m=free: more .* needs 3 angles or more$"),
        ("--angles 2 --she 3,5 --m free --all", 1, "m=free: no feasible .* add an angle"),
        ("--angles 3 --she 3,5,7 --m free --min-pulse 0.1", 1, "cannot fit"),
        ("--angles 3 --she 3,5,7 --m free --voltage-limits 9:1%", 1, "harmonic 9 is .* above"),
        ("--angles 3 --she 3,5,7 --m free --bound", 2, "solve without --bound"),
        ("--angles 3 --she 3,5,7 --m free --current 5 --bus 300", 2, "current sets m"),
        ("--angles 3 --she 3,5,7 --m free --she-fallback", 2, "give m a value"),
        ("--angles 3 --she 3,5,7 --m free --solver slsqp", 2, "needs the solver newton"),
    ],
)
def test_what_cannot_work_says_what_to_do(cli, flags, status, message):
    assert re.search(message, cli(f"{SOLVE} {flags} --effort 0.1", status).output, re.M)


def test_a_sweep_points_to_solve(cli):
    config = "levels: 7\nphases: 1\nangles: 3\nshe: [3, 5, 7]\nmodulation_index: {}\n"
    Path("free.yaml").write_text(config.format("free"))
    assert "`pwmopt solve --m free --all`" in cli("sweep free.yaml", 2).output
    Path("fixed.yaml").write_text(config.format(0.8))
    for flags, status in (("--dry-run", 0), ("-j 1", 1)):
        text = cli(f"sweep fixed.yaml {flags}", status).stdout
        assert "unless m is free" in text and "`pwmopt solve --m free`" in text
