"""A limit on a leg's edges in a period either adds little ripple, or sets a flag."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from pwmopt.firmware.control_rate import lowest_control_rate
from pwmopt.table.reader import table_drive
from tests.support.drive_table import DRIVE
from tests.support.rig import CLOCK, LIMIT, Rig, call, random_calls, steps
from tests.support.shared_files import shared_table

EDGES_PER_SECOND = {2: 1500, 3: 800}  # of a leg at the switching limit
CARRIER_POINTS = [(4, 0.3), (4, 0.6), (-8, 0.9)]
GEAR_POINTS = [(35, 0.45), (48, 0.6), (-62, 0.8), (78, 0.95), (78, 1.05)]


def period_for(levels, max_edges, headroom):
    """`headroom` is the limit over the mean number of edges that may fall in a period."""
    mean_pulse = -(-CLOCK // EDGES_PER_SECOND[levels])
    return int(mean_pulse * max_edges / headroom)


def rms_ripple(trace):
    """In an inductance with a time constant of 20 ms, over the run's second half."""
    decay = np.exp(-trace.period / 16 / CLOCK / 0.02)
    current = lfilter([1], [1, -decay], np.diff(trace.error(16).ravel()))
    return np.sqrt(np.mean(np.abs(current[len(current) // 2 :]) ** 2))


def limited_runs(rig, levels, max_edges, headroom, points):
    """For each point: the ripple over that with no limit, the fundamental, and any flag."""
    period = period_for(levels, max_edges, headroom)
    for point in points:
        calls = steps(*point, seconds=0.8, period=period)
        free = rig.run(steps(*point, seconds=0.8, period=CLOCK // 4100), period=CLOCK // 4100)
        trace = rig.run(call(LIMIT, max_edges), calls, period=period)
        assert trace.errors == [] and trace.out["legs"]["count"].max() <= max_edges
        half = len(calls) // 2
        is_flagged = trace.flagged("EDGE_LIMITED")[half:].any()
        yield rms_ripple(trace) / rms_ripple(free), trace.fundamental(half), is_flagged


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize("max_edges", [1, 2])
@pytest.mark.parametrize("headroom", [1, 1.3, 2.5])
def test_the_carrier_works_at_any_accepted_rate(rigs, levels, max_edges, headroom):
    runs = limited_runs(rigs[levels], levels, max_edges, headroom, CARRIER_POINTS)
    for ripple, fundamental, _ in runs:
        assert ripple < 1.3 and abs(fundamental - 1) < 0.003


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize("max_edges", [1, 2])
@pytest.mark.parametrize("headroom", [1, 2])
def test_a_gear_with_too_few_edges_keeps_its_fundamental_and_sets_the_flag(
    rigs, levels, max_edges, headroom
):
    runs = list(limited_runs(rigs[levels], levels, max_edges, headroom, GEAR_POINTS))
    assert any(is_flagged for *_, is_flagged in runs)
    for ripple, fundamental, is_flagged in runs:
        assert is_flagged or ripple < 1.05
        assert abs(np.angle(fundamental, deg=True)) < 1.5 and abs(abs(fundamental) - 1) < 0.02


@pytest.mark.parametrize("max_edges", [1, 2])
def test_with_no_edge_to_spare_three_levels_keep_the_fundamental_at_few_pulses(rigs, max_edges):
    points = (40, 0.3), (56, 0.5), (56, 0.89), (44, 1.02)
    for _, fundamental, is_flagged in limited_runs(rigs[3], 3, max_edges, 1, points):
        assert is_flagged and abs(fundamental - 1) < 0.02


def test_there_is_no_flag_where_the_carrier_would_run_with_no_limit_too(tmp_path):
    keys = {"drive": {"max_switching_frequency": 16_000, "max_frequency": 400}, "alpha": 0}
    keys |= {"pulse_number": [5], "modulation_index": [0.8, 0.9, 1.05], "min_pulse": "2 us"}
    rig, period = Rig(shared_table("servo", keys), tmp_path, checks=()), CLOCK // 16_000
    calls = steps(380, np.repeat([0.85, 1.05], 500), period=period)
    free, trace = (rig.run(*x, calls, period=period) for x in ((), [call(LIMIT, 2)]))
    assert not free.gear[:500].any() and all(map(np.array_equal, free.gear, trace.gear))
    assert not trace.flagged("EDGE_LIMITED")[:500].any() and trace.flagged("EDGE_LIMITED")[-1]


def test_with_two_edges_at_the_switching_limit_the_carrier_replaces_the_gears(rigs):
    ripples = [ripple for ripple, *_ in limited_runs(rigs[2], 2, 2, 1, GEAR_POINTS[:3])]
    assert max(ripples) < 1.35


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize("max_edges", [1, 2])
def test_with_four_times_the_mean_edges_there_is_no_flag_and_no_need_for_one(
    rigs, levels, max_edges
):
    runs = limited_runs(rigs[levels], levels, max_edges, 4, CARRIER_POINTS + GEAR_POINTS)
    assert all(ripple < 1.12 and abs(fundamental - 1) < 0.003 for ripple, fundamental, _ in runs)
    calls = call(LIMIT, max_edges), random_calls(np.random.default_rng(0), 2000)
    for headroom, is_flagged in ((4, False), (3, True)):
        trace = rigs[levels].run(*calls, period=period_for(levels, max_edges, headroom))
        assert trace.flagged("EDGE_LIMITED").any() == is_flagged


@pytest.mark.parametrize("clock", [CLOCK, 100_000_000, 1_003_300])
def test_the_flag_ends_at_the_rate_that_the_export_names_however_its_period_is_rounded(rigs, clock):
    rate = lowest_control_rate(table_drive(DRIVE), 1)
    for period, is_flagged in ((-(-clock // rate), False), (round(1.02 * clock / rate), True)):
        calls = steps(99, 1.09, seconds=0.2, period=period, clock=clock)
        trace = rigs[2].run(call(LIMIT, 1), calls, period=period, clock=clock)
        assert trace.flagged("EDGE_LIMITED").any() == is_flagged


def test_with_many_compare_values_a_turn_still_needs_five_periods():
    drive = table_drive(DRIVE)  # its header has room for eight edges
    assert lowest_control_rate(drive, 8) == lowest_control_rate(drive, 99) == 750
    assert lowest_control_rate(replace(drive, max_frequency=300), 8) == 1500
