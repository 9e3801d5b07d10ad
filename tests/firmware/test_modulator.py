"""The compiled modulator, checked by its edges. tables/drive.h5 switches at up to 750 Hz."""

from itertools import product

import numpy as np
import pytest
from scipy.ndimage import maximum_filter1d

import pwmopt
from tests.support.drive_table import DRIVE, steady_peak
from tests.support.rig import (
    ARGUMENT,
    CLOCK,
    CORRECT,
    LIMIT,
    PERIOD,
    SIX_STEP,
    START,
    STOP,
    TIMER,
    Rig,
    call,
    random_calls,
    steps,
)
from tests.support.shared_files import shared_table
from tests.support.tools import ROOT, TYPES_AND_COMPILERS, need, run

LIMIT_HZ, MIN_PULSE = 750, 3060  # 15 us and 3 us of dead time


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    return Rig(DRIVE, tmp_path_factory.mktemp("rig"))


@pytest.fixture
def table_with_gaps():
    """Half-wave rows with gaps, that stop short of both ends of m and of the top speed."""
    keys = {
        "drive": {"max_switching_frequency": 4000, "max_frequency": 900, "carrier_below": "50 %"},
        "family": "half",
        "pulse_number": [7, 11],
        "alpha": 0,
        "she": [5, 7],
        "modulation_index": {"start": 0.2, "stop": 1.04, "step": 0.04},
        "min_pulse": "25 us",
    }
    return shared_table("t", keys)


@pytest.mark.parametrize(("kind", "compiler"), TYPES_AND_COMPILERS)
def test_no_input_gives_a_short_pulse_or_breaks_the_switching_limit(
    kind, compiler, table_with_gaps, tmp_path
):
    random = np.random.default_rng(len(kind))
    for table, limit, parts, top in ((DRIVE, 750, (15, 3), 21), (table_with_gaps, 4000, (25,), 11)):
        rig = Rig(table, tmp_path, compiler, type=kind)
        timers = [(CLOCK, PERIOD), (1_234_567, 61), (3_800_000_000, 2_000_000), (16_000_000, 7)]
        for (clock, period), max_edges in zip(timers, (1, 2, None, None), strict=True):
            calls = [call(LIMIT, max_edges or 999), random_calls(random, 30_000)]
            trace = rig.run(*calls, clock=clock, period=period)
            assert trace.errors == [] and len(trace.ticks[0]) > 15
            trace.assert_safe(sum(-(-us * clock // 10**6) for us in parts), max_edges)
            for seconds in (0.01, 0.25):
                assert trace.busiest(seconds * clock) <= 2 * limit * seconds + top + 6


@pytest.mark.parametrize("kind", ["u32", "u16", "float"])
def test_at_a_fixed_point_it_plays_the_row_with_the_least_ripple(kind, tmp_path):
    rig = Rig(DRIVE, tmp_path, checks=(), type=kind)
    points = (32, 0.45), (40, 0.8), (50, 0.12), (100, 1.06), (80, 0.66)
    for way, (frequency, m) in product((1, -1), points):
        trace = rig.run(steps(way * frequency, m, 0.3, seconds=4 / frequency))
        allowed = [DRIVE.row(N=n, m=m) for n in DRIVE.pulse_numbers if n * frequency <= LIMIT_HZ]
        row = min(allowed, key=lambda row: row.thd)
        assert set(trace.gear) == {row.pulse_number} and not trace.out["flags"][-100:].any()
        for leg, ticks in enumerate(trace.ticks):
            phase = 0.3 + way * frequency * ticks[-2 * row.pulse_number :] / CLOCK
            own = np.sort((way * (phase - leg / 3) + 0.25 + 1e-4) % 1 - 1e-4)
            tolerance = 4e-5 if kind == "u16" else 3e-6
            assert own == pytest.approx(np.r_[row.edges, row.edges + 0.5], abs=tolerance)


def test_a_lower_gear_runs_where_it_has_less_ripple(tmp_path):
    drive = {"max_switching_frequency": 900, "max_frequency": 60, "carrier_below": 0.8}
    keys = {"drive": drive, "min_pulse": "20 us"}
    keys |= {"pulse_number": [15, 17], "alpha": 0, "modulation_index": [0.02, 0.021, 0.5, 0.501]}
    table = pwmopt.run_sweep(keys, jobs=1).table
    assert table.row(N=15, m=0.02).thd < table.row(N=17, m=0.02).thd
    rig = Rig(table, tmp_path, checks=())
    assert [rig.run(steps(50, m)).gear[0] for m in (0.02, 0.5)] == [15, 17]


@pytest.mark.parametrize(("frequency", "m"), [(0, 0.1), (0, 0.9), (3, 0.001), (-20, 0.6), (25, 1)])
def test_the_carrier_gives_the_volt_seconds_just_under_the_limit(rig, frequency, m):
    trace = rig.run(steps(frequency, m, 0.07, seconds=1))
    assert set(trace.gear) == {0} and trace.peaks().max() < 0.2 * m * CLOCK / LIMIT_HZ + 5
    fraction = trace.busiest(CLOCK) / (2 * LIMIT_HZ)
    assert (
        0.97 < fraction <= 1 if m < 1 else fraction < 0.97
    )  # at m = 1 the shortest pulses are left out
    assert np.abs(trace.out["ripple"] @ [1, 1j] - trace.error()[:, 0]).max() < 2e-6 * m * CLOCK + 3


@pytest.mark.parametrize(("rate", "noise"), [(8000, 1), (20_000, 0)])
def test_a_reversal_through_all_gears_stays_near_the_steady_ripple(rig, rate, noise):
    random, period = np.random.default_rng(rate), CLOCK // rate
    speed = np.linspace(-1.02, 1.02, 4 * rate).clip(-1, 1)
    m = 0.02 + (SIX_STEP - 0.02) * np.abs(speed)
    jitter = noise * random.standard_normal((2, len(m))) * [[0.002], [0.1 / 360]] * (m < 1.09)
    calls = steps(100 * speed, m + jitter[0], jitter[1], period=period)
    trace = rig.run(calls, period=period)
    trace.assert_safe(MIN_PULSE)
    gears = trace.gear[np.r_[0, np.flatnonzero(np.diff(trace.gear)) + 1]]
    # The carrier fills the wide gaps under N = 21 and N = 17.
    slowing = [1, 7, 9, 11, 13, 0, 17, 0, 21]
    assert gears.tolist() == [*slowing, 0, *reversed(slowing)]
    assert trace.busiest(CLOCK / 4) <= 1.01 * LIMIT_HZ / 2
    assert not (trace.flagged("FLUX_CLAMPED") | trace.flagged("RATE_LIMITED")).any()

    # Six-step gives more than an m just under it, which leaves an offset that is not ripple.
    error = trace.error()
    drift = error[:, 0] - trace.out["ripple"] @ [1, 1j]
    assert np.abs(drift[(m < 1.1).argmax() :][: 3 * rate] - drift[rate]).max() < 30
    every = rate // 200
    peaks = np.abs(error - drift[:, None]).max(axis=1).reshape(-1, every).max(axis=1)
    points = zip(trace.gear[::every], m[::every], 100 * np.abs(speed[::every]), strict=True)
    steady = [steady_peak(n, min(each, 1.1), f) if n else 0 for n, each, f in points]
    ceiling = maximum_filter1d(steady, 7)
    assert (peaks[4:] < 1.2 * ceiling[4:])[ceiling[4:] > 0].all()


def test_steps_of_m_and_phase_leave_a_small_and_short_transient(rig):
    random = np.random.default_rng(3)
    m, offset = random.uniform(0.3, 1, 60).round(2), random.uniform(-0.1, 0.1, 60)
    peaks = rig.run(steps(42, m.repeat(200), offset.repeat(200))).peaks().reshape(60, 200)
    steady = np.array([steady_peak(17, each, 42) for each in m])
    assert (peaks.max(axis=1)[1:] < 1.6 * np.maximum(steady[1:], steady[:-1])).all()
    assert (peaks[:, 50:].max(axis=1) < 1.05 * steady).all()


@pytest.mark.parametrize("m", [0.6, 1, 1.08, 1.1, SIX_STEP])
def test_a_start_or_a_large_step_at_any_angle_is_recovered_from(rig, m):
    turns = np.random.default_rng(8).random(150)
    calls = np.split(steps(99, m, turns.repeat(150)), 150)
    restart = call(STOP), steps(99, m, seconds=3e-4), call(START)
    starts = rig.run(*(each for part in calls for each in (*restart, part)))
    steady = steady_peak(7, m, 99) if m < SIX_STEP else steady_peak(1, m, 99)
    for trace, length in ((rig.run(*calls), 150), (starts, 153)):
        ripple = np.abs(trace.out["ripple"] @ [1, 1j]).reshape(-1, length)[:, -150:]
        assert not trace.flagged("FLUX_CLAMPED").any()
        assert ripple.max() < 2.2 * steady and ripple[:, 100:].max() < 1.05 * steady


@pytest.mark.parametrize(("periods", "max_ratio"), [(701, 1.8), (137, 2.5)])
def test_reversals_at_speed_count_as_steps(rig, periods, max_ratio):
    trace = rig.run(steps(np.tile([42, -42], 40).repeat(periods), 0.3))
    assert trace.peaks().max() < max_ratio * steady_peak(17, 0.3, 42)
    assert (0 in trace.gear) == (periods == 137)  # rocking about one angle overloads one leg


@pytest.mark.parametrize(
    ("m_noise", "degrees", "max_ratio"), [(0.005, 0.5, 1.5), (0.015, 1.5, 2.6)]
)
def test_a_noisy_command_stays_in_gear_and_under_the_limit(rig, m_noise, degrees, max_ratio):
    noise = np.random.default_rng(2).standard_normal((2, 10_000))
    trace = rig.run(steps(42, 0.72 + m_noise * noise[0], degrees / 360 * noise[1]))
    assert np.mean(trace.gear == 17) > 0.95 and trace.busiest(CLOCK / 4) <= LIMIT_HZ / 2
    assert trace.peaks()[200:].max() < max_ratio * steady_peak(17, 0.72, 42)


@pytest.mark.parametrize(
    ("faster", "m", "fallback_gear"), [(1.1, 0.85, 13), (1.1, 0.6, 0), (1.4, 0.6, 0)]
)
def test_a_lower_gear_or_the_carrier_takes_over_before_edges_must_be_held(
    rig, faster, m, fallback_gear
):
    calls = steps(np.repeat([44 * faster, 44], 15_000), m)
    calls[:, 2] = calls[-1, 2]  # in the first half, the phase outruns `advance`
    trace = rig.run(calls)
    assert fallback_gear in trace.gear[trace.flagged("RATE_LIMITED")] and trace.gear[-1] == 17
    assert np.abs(trace.out["ripple"] @ [1, 1j]).max() < 2 * steady_peak(13, m, 44)


def test_noise_on_a_jump_or_a_shift_does_not_chatter(rig):
    noise = np.random.default_rng(5).standard_normal(10_000)
    assert DRIVE.row(N=17, m=0.72).branch != DRIVE.row(N=17, m=0.73).branch
    for calls in (
        steps(42, 0.725 + 0.002 * noise),
        steps(LIMIT_HZ / 17 * (1 + 0.003 * noise), 0.6),
        steps(0.8 * LIMIT_HZ / 21 * (1 + 0.003 * noise), 0.3),
    ):
        assert rig.run(calls).flagged("CHANGED").sum() <= 1


@pytest.mark.parametrize(("below", "hysteresis"), [(0.8, None), (0.5, "10 %")])
def test_shifts_come_at_the_limit_and_wait_on_the_way_back(below, hysteresis, tmp_path):
    drive = {"max_switching_frequency": 900, "max_frequency": 100}
    keys = {"pulse_number": [9, 15], "alpha": 0, "modulation_index": [0.5], "min_pulse": "9 us"}
    drive |= {"carrier_below": below, "shift_hysteresis": hysteresis}
    rig = Rig(pwmopt.run_sweep(keys | {"drive": drive}, jobs=1).table, tmp_path, checks=())
    speed = np.r_[20:70:100_000j, 70:20:100_000j]
    shifts = speed[np.flatnonzero(np.diff(rig.run(steps(speed, 0.5)).gear))]
    carrier, back = 60 * below, 0.9 if hysteresis else 0.97
    late = (shifts - [carrier, 60, 60 * back, carrier * back]) * [1, 1, -1, -1]
    assert (late >= -0.001).all() and (late < 0.2).all()
    assert rig.run(steps(60, 0.5)).gear == 15


def test_a_change_waits_for_a_good_instant_unless_it_must_come_now(rig):
    for faster, waits in ((44.5, True), (47, False)):
        trace = rig.run(steps(np.repeat([44, faster], 200), 0.85))
        (change,) = np.flatnonzero(trace.flagged("CHANGED"))
        assert trace.gear[change - 1 : change + 1].tolist() == [17, 13]
        # So small a change of speed is noticed within half a mean pulse, which is 4 periods.
        waiting = trace.flagged("WAITING")
        assert waiting[204:change].all() and not waiting[:200].any() and not waiting[change:].any()
        assert (change > 204) if waits else (change == 200)
        assert (change - 200) * faster * PERIOD / CLOCK < 1 / 4


def test_off_the_table_it_says_so_and_still_gives_the_voltage(table_with_gaps, tmp_path):
    rig = Rig(table_with_gaps, tmp_path)
    unsolved = [m for m in (1.0, 1.04) if not table_with_gaps.row(N=7, m=m).solved]
    cases = [(400, 0.1, 0), (700, 0.6, 0), (-400, 1.08, 3), (850, 1.06, 3), (500, unsolved[-1], 3)]
    for frequency, m, gear in cases:
        trace = rig.run(steps(frequency, m, seconds=0.2))
        assert set(trace.gear) == {gear} and trace.flagged("OFF_TABLE").all()
        assert trace.peaks().max() < max(0.03 / abs(frequency), 0.3 / 4000) * CLOCK
        assert not trace.flagged("FLUX_CLAMPED").any()


def test_what_cannot_be_given_is_flagged_and_not_made_up_in_a_surge(rig):
    over = rig.run(steps(101, 4000, seconds=0.1))
    assert (
        set(over.gear) == {1}
        and over.flagged("M_CLAMPED").all()
        and over.flagged("OVERSPEED").all()
    )
    assert over.peaks()[200:].max() == pytest.approx(steady_peak(1, SIX_STEP, 101), rel=0.03)
    assert not rig.run(steps(100, SIX_STEP, seconds=0.1)).out["flags"][100:].any()
    assert rig.run(steps(2000, 1.2, seconds=0.2)).flagged("RATE_LIMITED").any()

    # At standstill the hexagon is the limit: 1 at a side's middle, and more toward a corner.
    for degrees in (30, 90, 200, 275):
        trace = rig.run(steps(0, np.repeat([1.1, 0], 2000), degrees / 360))
        mean = np.diff(trace.applied(PERIOD * np.array([1000, 2000])))[0] / (1000 * PERIOD)
        nearest = 30 + 60 * (degrees // 60)
        assert (mean * np.exp(-1j * np.radians(nearest))).real == pytest.approx(3**-0.5, rel=0.01)
        assert np.degrees(np.angle(mean)) % 360 == pytest.approx(degrees, abs=3)
        assert trace.flagged("FLUX_CLAMPED")[1000:2000].any()
        assert abs(np.diff(trace.applied(PERIOD * np.array([2000, 4000])))) < CLOCK / LIMIT_HZ


def test_it_stops_on_level_0_and_starts_on_a_spinning_machine(rig):
    calls = steps(-65, 0.7, seconds=0.3)
    for cut in range(1000, 1012):
        parts = np.split(calls, [cut, 2000])
        trace = rig.run(parts[0], call(STOP), parts[1], call(START), parts[2])
        trace.assert_safe(MIN_PULSE)
        stopped, legs = trace.flagged("STOPPED"), trace.out["legs"]
        assert (
            stopped[cut + 2 : 2000].all() and not stopped[:cut].any() and not stopped[2000:].any()
        )
        assert not legs["level"][stopped].any() and not legs["count"][stopped].any()
    error = trace.error()[2000:] - trace.error()[2000, 0]
    assert set(trace.gear[2000:]) == {11} and np.abs(error).max() < 1.4 * steady_peak(11, 0.7, 65)


@pytest.mark.parametrize("frequency", [5, 50])
def test_a_measured_flux_error_is_reported_and_cancelled(rig, frequency):
    before, after = np.split(steps(frequency, 0.5, seconds=0.04), [200])
    plain, corrected = rig.run(before, after), rig.run(before, call(CORRECT, 9000, -4000), after)
    assert corrected.out["ripple"][200] - plain.out["ripple"][200] == pytest.approx(
        [9000, -4000], abs=2
    )
    moved = (corrected.error() - plain.error())[240:]
    assert np.abs(moved - (-9000 + 4000j)).max() < 100


@pytest.mark.parametrize(("max_edges", "allowance"), [(1, 1.3), (2, 1.1)])
def test_a_timer_with_few_compare_values_gets_them_all_set(rig, max_edges, allowance):
    calls = steps(34, np.linspace(0.3, 1.1, 20_000))
    free, trace = rig.run(calls), rig.run(call(LIMIT, max_edges), calls)
    trace.assert_safe(MIN_PULSE, max_edges)
    legs = trace.out["legs"]
    assert free.out["legs"]["count"].max() > 2 and not trace.flagged("FLUX_CLAMPED").any()
    assert np.array_equal(
        legs["ticks"][..., :2] == PERIOD, np.arange(2) >= legs["count"][..., None]
    )
    assert np.array_equal(legs["levels"][:-1, :, 1], legs["level"][1:])
    rms = [
        np.sqrt((np.abs(each.error()) ** 2).reshape(20, -1).mean(axis=1)) for each in (trace, free)
    ]
    assert (rms[0] < allowance * rms[1]).all()


@pytest.mark.parametrize(("max_edges", "rate"), [(1, 2700), (2, 2000)])
def test_a_bunch_of_edges_with_no_room_is_merged_and_not_put_off(rig, max_edges, rate):
    period = CLOCK // rate  # 13 or 18 degrees, which holds the notches of N = 7 near six-step
    trace = rig.run(
        call(LIMIT, max_edges), steps(99, 1.1, seconds=0.5, period=period), period=period
    )
    trace.assert_safe(MIN_PULSE, max_edges)
    # With every notch merged, this would be six-step.
    assert set(trace.gear) == {7} and trace.peaks()[50:].max() < 1.1 * steady_peak(1, SIX_STEP, 99)


@pytest.mark.parametrize(
    ("clock", "period"),
    [
        (0, 100),
        (CLOCK, 0),
        (CLOCK, 2**32 - 1),
        (CLOCK, CLOCK // 200),
        (20_000, 2),
        (2**32 - 1, 9999),
    ],
)
def test_a_timer_that_cannot_serve_is_refused_and_gets_no_edge(rig, clock, period):
    trace = rig.run(
        call(START), call(LIMIT, 1), steps(50, 0.5, seconds=0.01), clock=clock, period=period
    )
    assert trace.errors == [TIMER, ARGUMENT] and trace.flagged("STOPPED").all()
    assert not trace.out["legs"]["count"].any() and not trace.out["legs"]["level"].any()


def test_an_edge_limit_that_cannot_hold_the_switching_frequency_is_refused(rig):
    calls = call(LIMIT, 0), call(LIMIT, 1), call(LIMIT, 2), steps(0, 0)
    assert rig.run(*calls, period=CLOCK // 1000).errors == [ARGUMENT, TIMER]


def test_the_example_on_an_emulated_cortex_m4_gives_the_hosts_edges(rig, tmp_path):
    period = np.arange(5000)
    advance = 8589 * period
    calls = np.column_stack(
        [0 * period, np.cumsum(advance) - advance, advance, 20_000 + 220 * period]
    )
    host = rig.run(call(LIMIT, 2), calls, clock=168_000_000, period=16_800)
    assert {0, 21, 7, 1} < set(host.gear)

    need("arm-none-eabi-gcc", "qemu-system-arm")
    output = run("make", "-s", "-C", ROOT / "examples/cortex_m", f"BUILD={tmp_path}").stdout
    legs, ticks, levels = np.array(output.split(), dtype=int).reshape(-1, 3).T
    for leg in range(3):
        assert np.array_equal(ticks[legs == leg], host.ticks[leg])
        assert np.array_equal(levels[legs == leg], host.levels[leg][1:])
