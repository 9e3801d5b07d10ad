"""The modulator's calls for a real timer and gate driver, checked by the edges alone."""

import numpy as np
import pytest

from tests.support.rig import (
    ARGUMENT,
    CLEAR,
    DEAD_TIME,
    HIGH_TIME,
    LIMIT,
    PERIOD,
    RESERVE,
    STOP,
    TIMER,
    call,
    random_calls,
    steps,
)

MICROSECOND = 170
MIN_PULSES = {2: 18 * MICROSECOND, 3: 60 * MICROSECOND}  # with the dead time


def reversal(seconds=2, top_speed=80):
    speed = np.linspace(1, -1, round(seconds * 10_000))
    return steps(top_speed * speed, 0.02 + 1.03 * np.abs(speed))


def rms_error(trace):
    return np.sqrt(np.mean(np.abs(trace.error()[500:]) ** 2))


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize(("before", "after"), [(1, 1), (8, 0), (0, 8)])
def test_the_window_is_clear_and_adds_no_ripple(rigs, levels, before, after):
    before, after = before * MICROSECOND, after * MICROSECOND
    plain, trace = (rigs[levels].run(*x, reversal()) for x in ((), [call(CLEAR, before, after)]))
    assert not plain.is_clear(before, after) and trace.is_clear(before, after)
    assert rms_error(trace) < 1.01 * rms_error(plain) and trace.errors == []
    assert trace.peaks().max() < 1.1 * plain.peaks().max()


def test_a_window_over_half_a_period_is_refused_and_two_zeros_turn_it_off(rigs):
    half, calls = PERIOD // 2, reversal(0.2)
    windows = (half, 1), (1, half), (2**32 - 1, 2), (2, 2**32 - 1)
    refused = [call(CLEAR, *window) for window in windows]
    trace = rigs[2].run(call(CLEAR, half - 9, 9), *refused, calls, call(STOP), steps(0, [0] * 4))
    assert trace.errors == [ARGUMENT] * 4 and trace.is_clear(half - 9, 9)
    assert trace.flagged("STOPPED")[-1]
    undone = rigs[2].run(call(CLEAR, 500, 500), call(CLEAR, 0, 0), calls)
    assert all(map(np.array_equal, undone.ticks, rigs[2].run(calls).ticks))


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize("max_edges", [1, 99])
@pytest.mark.parametrize(("frequency", "m"), [(0, 1), (0.5, 1), (35, 1.103), (-35, 1.08)])
def test_a_high_leg_falls_in_time_and_for_no_longer_than_it_must(
    rigs, levels, max_edges, frequency, m
):
    calls = call(LIMIT, max_edges), steps(frequency, m, 1 / 12, seconds=0.5)
    limit = 5000 * MICROSECOND
    plain, trace = (rigs[levels].run(*x, *calls) for x in ((), [call(HIGH_TIME, limit)]))
    assert plain.longest_high() > limit >= trace.longest_high() > limit - 2 * PERIOD
    trace.assert_safe(MIN_PULSES[levels], max_edges)
    # A pulse at the voltage's peak takes pi/2 times its share of the time from the fundamental.
    share = MIN_PULSES[levels] / (limit - 2 * PERIOD)
    assert abs(trace.fundamental() - plain.fundamental()) < np.pi / 2 * share
    assert not trace.flagged("RATE_LIMITED").any()


def test_a_high_time_that_cannot_be_kept_is_refused_and_zero_turns_it_off(rigs):
    shortest, calls = 2 * PERIOD + MIN_PULSES[2], steps(0, 1, 1 / 12, seconds=0.1)
    trace = rigs[2].run(call(HIGH_TIME, shortest), call(HIGH_TIME, shortest - 1), calls)
    assert trace.errors == [ARGUMENT] and trace.longest_high() <= shortest
    undone = rigs[2].run(call(HIGH_TIME, shortest), call(HIGH_TIME, 0), calls)
    assert all(map(np.array_equal, undone.ticks, rigs[2].run(calls).ticks))


def test_repeating_the_limit_in_each_period_does_not_restart_the_time(rigs):
    calls, limit = steps(0, 1, 1 / 12, seconds=0.1), 30 * PERIOD
    repeated = np.insert(calls, np.arange(len(calls)), call(HIGH_TIME, limit), axis=0)
    assert limit / 2 < rigs[2].run(repeated).longest_high() <= limit


@pytest.mark.parametrize(("reserved", "added"), [(0, 0), (510, 0), (512, 2), (2000, 1490)])
def test_a_longer_dead_time_than_the_configs_lengthens_the_shortest_pulse(rigs, reserved, added):
    dead_times = call(DEAD_TIME, 510 + added), call(DEAD_TIME, 511 + added)
    calls = random_calls(np.random.default_rng(0), 2000)
    trace = rigs[2].run(call(RESERVE, reserved), call(RESERVE, reserved), *dead_times, calls)
    shortest = min(np.diff(np.r_[0, ticks]).min() for ticks in trace.ticks)
    assert shortest == MIN_PULSES[2] + added and trace.errors == [ARGUMENT]


def test_a_dead_time_with_no_room_under_the_other_limits_is_refused(rigs):
    too_long = call(RESERVE, 2**32 - 1), call(RESERVE, 113_000)
    high_time = call(HIGH_TIME, 2 * PERIOD + MIN_PULSES[2]), call(RESERVE, 510), call(RESERVE, 511)
    assert rigs[2].run(*too_long, *high_time, steps(0, 0)).errors == [TIMER] * 3


def test_a_gear_at_its_top_speed_makes_room_for_those_pulses_only_while_it_needs_them(rigs):
    calls = steps(34, np.repeat([0.5, 1.08, 0.5], 4000))
    trace = rigs[2].run(call(HIGH_TIME, 5000 * MICROSECOND), calls)
    assert trace.gear[[3999, 7999, -1]].tolist() == [21, 17, 21]
