"""The modulator's calls for a real timer and gate driver, checked by the edges alone."""

import numpy as np
import pytest

from tests.support.configs import THREE_LEVEL_DRIVE
from tests.support.drive_table import DRIVE
from tests.support.rig import (
    ARGUMENT,
    CLEAR,
    PERIOD,
    STOP,
    Rig,
    call,
    steps,
)
from tests.support.shared_files import shared_table

MICROSECOND = 170


@pytest.fixture(scope="module")
def rigs(tmp_path_factory):
    tables = {2: DRIVE, 3: shared_table("three_level", THREE_LEVEL_DRIVE)}
    return {levels: Rig(table, tmp_path_factory.mktemp("rig")) for levels, table in tables.items()}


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
