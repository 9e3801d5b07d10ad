"""The modulator's calls for a real power stage, and a ripple on m, checked by the edges alone."""

import numpy as np
import pytest

from tests.support.configs import THREE_LEVEL_DRIVE
from tests.support.drive_table import DRIVE, steady_peak
from tests.support.rig import (
    ARGUMENT,
    CLEAR,
    CLOCK,
    CURRENT,
    DEAD_TIME,
    HERTZ,
    HIGH_TIME,
    LIMIT,
    MILLIAMPERES,
    NEUTRAL_POINT,
    PERIOD,
    SCALE,
    START,
    STOP,
    TIMER,
    Rig,
    call,
    random_calls,
    steps,
)
from tests.support.shared_files import shared_table

# By the number of levels: the limit in Hz, min_pulse and dead_time in us, and the top gear.
DRIVES = {2: (750, 15, 3, 21), 3: (200, 45, 15, 10)}
DEAD_TICKS = 510
EXTREMES = [0, 1, -1, 2**31 - 1, -(2**31)]


@pytest.fixture(scope="module")
def rig(rigs):
    return rigs[2]


def to_ticks(microseconds, clock):
    return -(-microseconds * clock // 10**6)


def any_size(random, shape):
    values = random.integers(-(2**31), 2**31, shape) >> random.integers(0, 31, shape)
    return np.where(random.random(shape) < 0.05, random.choice(EXTREMES, shape), values)


def with_stage_calls(random, calls, max_dead_time, limits):
    """Puts calls for the stage between `calls`. `limits` are the switching limits to draw from."""
    count = len(calls) // random.choice([1, 10, 200])
    kinds = [CURRENT, CURRENT, NEUTRAL_POINT, NEUTRAL_POINT, MILLIAMPERES, SCALE, DEAD_TIME, HERTZ]
    added = np.column_stack([random.choice(kinds, count), any_size(random, (count, 3))])
    is_valid = (added[:, 0] == DEAD_TIME) & (random.random(count) < 0.9)
    added[is_valid, 1] = random.integers(0, max_dead_time + 1, is_valid.sum())
    is_limit = added[:, 0] == HERTZ
    added[is_limit, 1] = random.choice(limits, is_limit.sum())
    return np.insert(calls, random.integers(0, len(calls), count), added, axis=0)


def long_moves(random, period, clock, count):
    """Commands that last, so that the slow loops reach their limits too."""
    frequency, m = random.uniform(-110, 110, 4), random.uniform(0, 1.11, 4)
    ripple = random.choice([0, 0.05, 0.3]) * np.sin(np.arange(count) * random.uniform(0, 0.5))
    held = np.arange(count) * 4 // count
    return steps(frequency[held], m[held] * (1 + ripple), period=period, clock=clock)


def assert_promises_hold(rig, levels, seed):
    random, (limit, pulse, dead, top) = np.random.default_rng(seed), DRIVES[levels]
    timers = [(CLOCK, PERIOD), (1_234_567, 61), (2_000_000_000, 2_000_000), (16_000_000, 70)]
    timers += [(CLOCK, -(-CLOCK // (limit * rig.top * k))) for k in (1, 2)]  # no edge to spare
    for (clock, period), max_edges in zip(timers, (1, 2, None, None, 2, 1), strict=True):
        # A leg has the least room for error when the limits are all far under the config's.
        highest = random.choice([limit, limit * 3 // 5])
        limits = [highest, *random.integers(0, highest, 3), 1, limit + 1, 2**32 - 1]
        dead_ticks = to_ticks(dead, clock)
        parts = [random_calls(random, 8000), long_moves(random, period, clock, 8000)] * 2
        calls = [np.r_[call(START), with_stage_calls(random, x, dead_ticks, limits)] for x in parts]
        first = call(LIMIT, max_edges or 999), call(HERTZ, highest)
        min_pulse = to_ticks(pulse, clock) + dead_ticks
        window = random.integers(0, period // 4, 2) >> random.integers(0, 5)
        high_time = random.choice([2 * period + min_pulse, clock // 500 + 2 * period, clock // 100])
        if has_timer_calls := seed % 2:
            first += call(CLEAR, *window), call(HIGH_TIME, high_time)
        trace = rig.run(*first, *calls, clock=clock, period=period)
        trace.assert_safe(min_pulse, max_edges)
        if has_timer_calls:
            assert trace.longest_high() <= high_time
            assert trace.is_clear(*window) or not window.any()
        assert len(trace.ticks[0]) > 5 and ARGUMENT in trace.errors
        for seconds in (0.01, 0.25):
            assert trace.busiest(seconds * clock) <= 2 * rig.top * highest * seconds + top + 6


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize("seed", [0, 1])
def test_no_sequence_of_calls_breaks_a_promise(rigs, levels, seed):
    assert_promises_hold(rigs[levels], levels, seed)


@pytest.mark.slow
@pytest.mark.parametrize("levels", [2, 3])
def test_nor_does_one_under_clang_with_floats(levels, tmp_path):
    table = DRIVE if levels == 2 else shared_table("three_level", THREE_LEVEL_DRIVE)
    rig = Rig(table, tmp_path, "clang", type="float")
    for seed in range(2, 7):
        assert_promises_hold(rig, levels, seed)


def test_a_refused_value_is_named_and_changes_nothing(rig):
    first = call(DEAD_TIME, DEAD_TICKS), call(HERTZ, 600), call(CURRENT, 10**6, 0)
    refused = call(DEAD_TIME, DEAD_TICKS + 1), call(HERTZ, 0), call(HERTZ, 751), call(HERTZ, 1)
    plain, trace = (rig.run(*first, *x, steps(40, 0.5, seconds=0.1)) for x in ((), refused))
    assert plain.errors == [] and trace.errors == [ARGUMENT, ARGUMENT, ARGUMENT, TIMER]
    assert all(map(np.array_equal, plain.ticks, trace.ticks))
    assert rig.run(*first, steps(0, 0), clock=0).errors == [TIMER, ARGUMENT, ARGUMENT]


@pytest.mark.parametrize("frequency", [50, -50])
def test_just_the_edges_that_oppose_the_current_come_a_dead_time_earlier(rig, frequency):
    calls, current = steps(frequency, 0.6, seconds=0.2), 3e7 * np.exp(-0.7j)
    given = call(DEAD_TIME, DEAD_TICKS), call(CURRENT, int(current.real), int(current.imag))
    plain, moved = rig.run(calls), rig.run(*given, calls)
    for leg in range(3):
        ticks, rises = plain.ticks[leg][-100:], np.diff(plain.levels[leg])[-100:]
        flowing = (current * np.exp(2j * np.pi * (frequency * ticks / CLOCK - leg / 3))).real
        is_clear = np.abs(flowing) > 0.01 * abs(current)
        expected = np.where(rises * flowing > 0, DEAD_TICKS, 0)
        assert np.abs(ticks - moved.ticks[leg][-100:] - expected)[is_clear].max() <= 3


@pytest.mark.parametrize("rate", [2000, 10_000])
def test_with_no_load_the_ripple_makes_no_edge_late_so_none_is_moved(rig, rate):
    # A long period holds edges of several legs, and each changes the ripple at the next.
    period = CLOCK // rate
    first, rest = np.split(steps(35.3, 0.45, seconds=0.4, period=period), [rate // 10])
    given = call(DEAD_TIME, DEAD_TICKS), call(CURRENT, 0, 0)
    plain, told = (rig.run(first, *x, rest, period=period) for x in ((), given))
    assert set(plain.gear) == {21} and all(map(np.array_equal, plain.ticks, told.ticks))


def test_compensation_needs_both_calls_and_a_stop_discards_the_current(rig):
    calls, dead_time, current = (
        steps(50, 0.6, seconds=0.05),
        call(DEAD_TIME, 500),
        call(CURRENT, 10**7),
    )
    restart = call(STOP), steps(0, 0), call(START)
    plain = rig.run(*restart, calls)
    for first in ((dead_time, *restart), (*restart, current), (dead_time, current, *restart)):
        assert all(map(np.array_equal, plain.ticks, rig.run(*first, calls).ticks))
    assert not np.array_equal(plain.ticks[0], rig.run(dead_time, *restart, current, calls).ticks[0])


def test_milliamperes_are_converted_with_the_inductance_the_clock_and_the_bus(rig):
    def ticks(*current):
        return rig.run(call(DEAD_TIME, DEAD_TICKS), *current, steps(50, 0.6, seconds=0.2)).ticks[0]

    # The current is about as large as its ripple, so its size decides many of the edges.
    flux = np.array([-6, 8]) * 2e-3 * CLOCK / 300
    converted = ticks(call(SCALE, CLOCK, 2_000_000, 300_000), call(MILLIAMPERES, -6000, 8000))
    assert np.abs(converted - ticks(call(CURRENT, *flux.astype(int)))).max() < 10
    assert np.abs(converted - ticks(call(CURRENT, *(flux * 1.2).astype(int)))).max() > 400


@pytest.mark.parametrize(("frequency", "m"), [(10, 0.13), (33, 0.4), (48, 0.6), (-62, 0.8)])
def test_a_lower_limit_holds_until_it_is_raised_again(rig, frequency, m):
    full, lowered, raised = np.split(steps(frequency, m, seconds=1.5), 3)
    trace = rig.run(full, call(HERTZ, 450), lowered, call(HERTZ, 750), raised)
    late_halves = CLOCK * (np.arange(3)[:, None] / 2 + [0.1, 0.5])
    hertz = np.diff(np.searchsorted(trace.ticks[0], late_halves)).ravel() / 0.4 / 2
    assert 0.8 * 450 < hertz[1] < 452 and hertz[2] == pytest.approx(hertz[0], rel=0.01)
    peaks = trace.peaks()
    assert peaks[5000:].max() < 1.5 * peaks[7000:10_000].max()
    assert not trace.flagged("FLUX_CLAMPED").any() and trace.errors == []


def rippling(m, hertz, seconds):
    return m * (1 + 0.02 * np.sin(2 * np.pi * hertz * np.arange(round(seconds * 1e4)) / 1e4))


@pytest.mark.parametrize("hertz", [100, 300, 360])
def test_a_ripple_of_m_on_a_jump_changes_no_pattern(rig, hertz):
    assert DRIVE.row(N=17, m=0.72).branch != DRIVE.row(N=17, m=0.73).branch
    trace = rig.run(steps(42, rippling(0.725, hertz, 1)))
    assert not trace.flagged("CHANGED")[1000:].any()
    assert trace.peaks()[1000:].max() < 1.25 * steady_peak(17, 0.72, 42)


def test_a_step_of_m_under_a_ripple_is_answered_at_once(rig):
    trace = rig.run(steps(42, rippling(np.repeat([0.5, 0.8], 3000), 300, 0.6)))
    assert np.flatnonzero(trace.flagged("CHANGED")[1000:]).tolist() == [2000]
    assert trace.peaks()[3000:].max() < 1.6 * steady_peak(17, 0.8, 42)
