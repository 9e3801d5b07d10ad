"""The operating points of the paper's Table 1, against independently computed values."""

import json

import pytest

import pwmopt
from tests.support.oracles import assert_row_is_right
from tests.support.tools import ROOT


@pytest.mark.parametrize(
    ("pulses", "millihenries", "amperes", "svpwm", "optimal"),
    [
        (5, 5, 5, 32.18, 30.33),
        (7, 3, 5, 36.25, 34.21),
        (9, 3, 5, 30.56, 28.92),
        (11, 2, 5, 35.21, 33.29),
        (5, 5, 6, 27.57, 23.48),
        (7, 3, 6, 30.66, 25.68),
        (9, 3, 6, 26.58, 22.44),
        (11, 2, 6, 30.03, 25.10),
    ],
)
def test_table_1(cli, pulses, millihenries, amperes, svpwm, optimal):
    load = f"--R 27 --L {millihenries}mH --frequency 60 --bus 300 --current {amperes}"
    point = json.loads(cli(f"solve --P {pulses} {load} --json").stdout)
    assert 100 * point["thd_svpwm"] == pytest.approx(svpwm, abs=0.02)
    assert 100 * point["thd"] == pytest.approx(optimal, abs=0.02)


@pytest.mark.parametrize("orders", ["5", "5_7", "5_7_11"])
def test_the_she_cases_are_solved_and_cost_some_thd(orders):
    table = pwmopt.run_sweep(ROOT / f"configs/paper_she_{orders}.yaml", jobs=1, strict=True).table
    row = table.row(m=0.78, she=[*map(int, orders.split("_"))])
    assert_row_is_right(row)
    assert row.thd > table.row(m=0.78, she=[]).thd
