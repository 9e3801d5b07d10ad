"""What is left of each pulse once a timer has inserted its dead time, in whole ticks."""

import math
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.fixed_patterns import OK, build_walker, events_in, walk
from tests.support.oracles import event_widths

AT_THE_LIMIT = {"P": 5, "alpha": 0, "modulation_index": [0.88, 0.885, 0.89]}


@pytest.mark.parametrize(
    ("kind", "pulse", "dead", "clock", "ticks"),
    [
        ("u32", "100.5 us", "0.5 us", 1_000_000, 102),
        pytest.param("u16", "100.5 us", "0.5 us", 1_000_000, 102, marks=pytest.mark.slow),
        pytest.param("float", "100.5 us", "0.5 us", 1_000_000, 102, marks=pytest.mark.slow),
        pytest.param("u32", "100 us", "1 us", 1_000_000, 101, marks=pytest.mark.slow),
        ("u32", "100.001 us", "1.001 us", 1_000_000, 103),
        ("u32", "0.005025", "0.5 us", 1_000_000, 102),
        pytest.param("u32", "0", "100.5 us", 1_000_000, 101, marks=pytest.mark.slow),
        pytest.param("u32", "100.1 us", "0.3 us", 3_000_000, 302, marks=pytest.mark.slow),
    ],
)
def test_min_pulse_and_dead_time_are_rounded_up_one_by_one(kind, pulse, dead, clock, ticks):
    keys = AT_THE_LIMIT | {"frequency": 50, "min_pulse": pulse, "dead_time": dead}
    table = pwmopt.run_sweep(keys, jobs=1).table
    build_walker(table, kind)
    for result in walk([(0, m, clock, 50) for m in (0.88, 0.8825, 0.89)]):
        assert result["timer"] == OK
        widths = event_widths(*events_in(result["ticks"]), result["period"][0])
        assert ticks <= min(map(min, widths)) <= ticks + (kind == "u16")

    pwmopt.export_table(table, "c-header", "stored.h", type=kind, clock=clock)
    stored = Path("stored.h").read_text().partition("_ticks[")[2].partition("};")[0]
    angles = np.array(re.findall(r"(\d+)U", stored), dtype=int).reshape(3, 7)
    edges = np.hstack([0 * angles[:, :1], angles, clock // 100 - angles[:, ::-1]])
    assert np.diff(edges).min() == ticks


def test_fractions_of_the_period_are_rounded_up_one_by_one_too():
    keys = AT_THE_LIMIT | {"min_pulse": 0.005, "dead_time": 0.0001}
    build_walker(pwmopt.run_sweep(keys, jobs=1).table, "u32")
    for result in walk([(0, 0.885, 1_000_000, frequency) for frequency in range(41, 60)]):
        period = int(result["period"][0])
        shortest = min(map(min, event_widths(*events_in(result["ticks"]), period)))
        assert shortest - math.ceil(Fraction(period, 10_000)) >= Fraction(period, 200)
