"""The carrier's lock to the control period, and which low-side shunts can then be read."""

import numpy as np
import pytest

import pwmopt
from tests.support.drive_table import DRIVE
from tests.support.rig import CLEAR, CLOCK, HERTZ, Rig, call, steps
from tests.support.tools import run_c

LIMIT = 750


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    return Rig(DRIVE, tmp_path_factory.mktemp("rig"))


def period_at(rate):
    return int(np.ceil(CLOCK / rate))


def are_all_low(trace):
    return (trace.out["legs"]["level"] == 0).all(axis=1)


@pytest.mark.parametrize("rate", [750, 735, 375, 1500, 2250, 6000])
def test_a_period_starts_in_the_middle_of_each_lower_zero_vector(rig, rate):
    period = period_at(rate)
    trace = rig.run(steps(3, 0.8, seconds=1, period=period), period=period)
    # The zero vector lasts from the last fall of the three legs to the first rise.
    ticks = np.sort(np.concatenate(trace.ticks))[5:]
    middles = (ticks[0:-1:6] + ticks[1::6]) / 2
    cycle = period * max(round(rate / LIMIT), 0.5)
    assert np.abs(middles - cycle * np.arange(1, len(middles) + 1)).max() < 0.002 * cycle
    assert len(middles) > 700 and abs(trace.fundamental() - 1) < 1e-3


@pytest.mark.parametrize("rate", [700, 800, 10_000])
def test_where_a_lock_would_waste_the_switching_limit_the_carrier_runs_free(rig, rate):
    period = period_at(rate)
    trace = rig.run(steps(3, 0.5, seconds=1, period=period), period=period)
    assert len(trace.ticks[0]) / 2 == pytest.approx(LIMIT * 64 / 65, abs=1.5)
    assert 0.2 < are_all_low(trace).mean() < 0.3


def test_a_lower_switching_limit_can_lock_it(rig):
    period = period_at(600)
    free, locked = np.split(steps(3, 0.5, seconds=1, period=period), 2)
    trace = rig.run(free, call(HERTZ, 600), locked, period=period)
    assert are_all_low(trace)[:300].mean() < 0.4 and are_all_low(trace)[330:].all()


def test_the_lock_comes_back_after_a_gear(rig):
    period = period_at(3000)
    speed = np.interp(np.arange(9000), [0, 1500, 3000, 9000], [60, 60, 3, 3])
    trace = rig.run(steps(speed, 0.8, period=period), period=period)
    assert trace.gear[1000] > 0 and not trace.gear[3000:].any()
    assert any(are_all_low(trace)[6000 + first :: 4].all() for first in range(4))
    assert not trace.flagged("RATE_LIMITED").any()


def test_a_lock_at_the_very_limit_lasts_although_the_mean_pulse_is_rounded_up(rig):
    clock, period = 75_750, 101  # the mean pulse is 50.5 ticks
    calls = steps(3, 0.5, seconds=10, period=period, clock=clock)
    trace = rig.run(calls, period=period, clock=clock)
    assert are_all_low(trace).all() and trace.busiest(10 * clock) == 2 * LIMIT * 10


def test_with_a_window_two_shunts_can_be_read_in_every_period_up_to_full_voltage(rig):
    period = period_at(LIMIT)
    calls = steps(7, np.linspace(0, 1, 1500), period=period)
    trace = rig.run(call(CLEAR, 850, 170), calls, period=period)
    assert trace.is_clear(850, 170) and (trace.out["legs"]["level"].sum(axis=1) <= 1).all()


def test_a_shunt_is_readable_if_its_leg_is_low_at_the_periods_start(tmp_path):
    pwmopt.export_table(DRIVE, "c-header", tmp_path / "drive.h")
    source = """#include <stdio.h>
        #include "drive.h"
        int main(void) {
            drive_output_t out = {0};
            for (unsigned high = 0; high < 8; high++) {
                for (unsigned k = 0; k < 3; k++) {
                    out.legs[k].level = (high >> k) & 1;
                    out.legs[k].ticks[0] = 1;
                }
                printf("%d ", drive_readable_shunts(&out));
            }
            out.legs[0].level = out.legs[1].level = 0;
            out.legs[1].ticks[0] = 0; /* leg b rises at that very tick */
            printf("%d %d", drive_readable_shunts(&out), drive_readable_shunts(NULL));
            return 0;
        }"""
    assert run_c(source, tmp_path) == "7 6 5 4 3 2 1 0 1 0"
