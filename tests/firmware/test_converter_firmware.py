"""The generated C for other converters: fixed patterns, and the modulator on three levels."""

import json
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.compilers import COMPILERS, on_host_and_avr
from tests.support.configs import THREE_LEVEL_DRIVE
from tests.support.fixed_patterns import PERIODS, series_of, walk
from tests.support.oracles import level_voltages, output_phasors
from tests.support.rig import (
    CLOCK,
    CORRECT,
    LIMIT,
    SIX_STEP,
    START,
    STOP,
    Rig,
    call,
    random_calls,
    steps,
)
from tests.support.shared_files import shared_table
from tests.support.tools import ROOT, SANITIZERS, STRICT, run

LIMIT_HZ, MIN_PULSE = 200, 60 * 170
# A start or a step leaves the neutral point off. Until it is back, edges move by up to 1/128 of the
# mean pulse. This is the flux of that on a line, in V0 times ticks.
NEUTRAL_POINT_SHIFT = CLOCK / (4 * LIMIT_HZ) / 128 / 2


def assert_events_make(numbers, row, m, heights, tolerance):
    """`numbers` are the time and each leg's level of every event in a period."""
    times, *legs = numbers.reshape(-1, 1 + row.phases).T
    for levels in legs:
        moves = levels - np.roll(levels, 1)
        assert np.abs(moves).max() == 1 and np.count_nonzero(moves) == 2 * row.pulse_number
        own = times[moves != 0]
        assert np.diff(own, append=own[0] + 1).min() >= 30e-6 * 60 - 1e-12
    volts = heights[np.array(legs, dtype=int)]
    output, orders = volts[0] - (volts[1] if row.phases == 3 else 0), np.r_[1, 2, row.she_orders]
    phasors = np.exp(-2j * np.pi * np.outer(orders, times)) @ (output - np.roll(output, 1))
    assert np.abs(phasors / (np.pi * orders) - m * (orders == 1)).max() < tolerance


def test_fixed_patterns_give_the_tables_levels_and_voltage(converter):
    keys, table = converter
    kind = list(PERIODS)[len(table.path.stem) % 3]
    pwmopt.export_table(table, "c-header", "pwm.h", prefix="pwm", type=kind, layout="beta")
    flags = ["-std=c99", "-I.", f"-DFULL_PERIOD={PERIODS[kind]}.0", *STRICT, *SANITIZERS]
    run("gcc", *flags, ROOT / "tests/support/c/levels.c", "-o", "walk")
    heights = level_voltages(table.levels, table.phases, keys.get("level_steps"))
    rounding, seen = 3e-4 if kind == "u16" else 1e-6, 0
    for index, rows in enumerate(series_of(table)):
        for row, result in zip(rows, walk([(index, row.m, 0, 0) for row in rows]), strict=True):
            assert (result["status"] == 0) == row.solved
            if row.solved:
                assert np.array_equal(result["levels"], row.leg_level)
                assert_events_make(result["events"], row, row.m, heights, rounding)
                assert_events_make(result["ticks"], row, row.m, heights, 1e-3)
                assert np.array_equal(result["line"], result["stored"])
                step = 1 if table.levels == 2 else np.ptp(heights) / (table.levels - 1)
                line = output_phasors(result["line"][::2], step * result["line"][1::2], 1, [1])
                assert "level_steps" in keys or abs(line - row.m) < rounding
        joined = [a for a, b in pairwise(rows) if a.solved and a.branch == b.branch]
        for row, result in zip(
            joined, walk([(index, a.m + 0.01, 0, 0) for a in joined]), strict=True
        ):
            assert_events_make(result["events"], row, row.m + 0.01, heights, 1e-3 + rounding)
            seen += 1
    assert seen > 15


def test_code_for_two_levels_does_not_compile_against_more(converter_tables):
    pwmopt.export_table(converter_tables("npc"), "c-header", "pwm.h", prefix="pwm")
    flags = ["-std=c99", "-I.", "-DFULL_PERIOD=1.0", "-fsyntax-only"]
    assert "states" in run("gcc", *flags, ROOT / "tests/support/c/walk.c", status=1).stderr


@pytest.fixture
def drive():
    return shared_table("three_level", THREE_LEVEL_DRIVE)


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    return Rig(shared_table("three_level", THREE_LEVEL_DRIVE), tmp_path_factory.mktemp("rig"))


ORDERS = np.array([n for n in range(5, 600, 2) if n % 3])
TURNING = np.where(ORDERS % 3 == 1, ORDERS, -ORDERS)
WAVES = np.exp(2j * np.pi * np.outer(np.linspace(0, 1 / 6, 200), TURNING))


def steady_peak(row, frequency):
    """By a Fourier sum, in V0 times ticks."""
    leg = output_phasors(row.edges, (row.leg_level - 1) / 2, 1, ORDERS) / (2 * np.pi * ORDERS)
    return np.abs(WAVES @ np.where(TURNING > 0, leg, leg.conj())).max() * CLOCK / abs(frequency)


@pytest.mark.parametrize(
    ("kind", "family"), [("u32", "quarter"), pytest.param("float", "half", marks=pytest.mark.slow)]
)
def test_no_input_gives_a_short_pulse_skips_a_level_or_breaks_the_limit(
    rig, kind, family, tmp_path
):
    if family == "half":
        with_gaps = {
            "family": family,
            "angles": [3, 5],
            "she": [5],
            "modulation_index": [0.3, 0.31, 0.9],
        }
        rig = Rig(
            pwmopt.run_sweep(THREE_LEVEL_DRIVE | with_gaps, jobs=1).table,
            tmp_path,
            "clang",
            type=kind,
        )
    random = np.random.default_rng(len(kind))
    timers = [(CLOCK, 17_000), (1_234_567, 61), (3_800_000_000, 2_000_000), (16_000_000, 70)]
    for (clock, period), max_edges in zip(timers, (1, 2, None, None), strict=True):
        trace = rig.run(
            call(LIMIT, max_edges or 999), random_calls(random, 30_000), clock=clock, period=period
        )
        assert trace.errors == [] and len(trace.ticks[0]) > 15
        trace.assert_safe(-(-60 * clock // 10**6), max_edges)
        assert trace.busiest(0.25 * clock) <= 4 * LIMIT_HZ * 0.25 + 10 + 6


def test_at_a_fixed_point_it_plays_the_row(drive, rig):
    for way, (frequency, m) in product((1, -1), [(38, 0.45), (48, 0.8), (60, 0.12), (80, 1.06)]):
        trace = rig.run(steps(way * frequency, m, 0.3, seconds=0.3))
        allowed = [
            drive.row(N=n, m=m) for n in drive.pulse_numbers if n * frequency <= 2 * LIMIT_HZ
        ]
        row = min(allowed, key=lambda row: row.thd)
        count = 2 * row.pulse_number
        own = (way * (0.3 + way * frequency * trace.ticks[0][-count:] / CLOCK) + 0.25) % 1
        assert np.sort(own) == pytest.approx(np.r_[row.edges, row.edges + 0.5], abs=3e-6)
        levels = trace.levels[0][-count:][np.argsort(own)]
        assert levels.tolist() == [*row.leg_level, *(2 - row.leg_level)]
        reported = trace.out["ripple"] @ [1, 1j]
        assert np.abs(reported - trace.error()[:, 0]).max() < 0.01 * steady_peak(row, frequency)


@pytest.mark.parametrize(
    ("frequency", "m"), [(0, 0.01), (3, 0.2), (-10, 0.45), (25, 0.7), (5, 0.97)]
)
def test_the_carrier_gives_the_volt_seconds_from_both_halves_of_the_bus(rig, frequency, m):
    trace = rig.run(steps(frequency, m, 0.07, seconds=1))
    assert not trace.gear.any() and not trace.flagged("RATE_LIMITED").any()
    # Centred space-vector PWM stays within a sixth of a step times the carrier's half period.
    assert trace.peaks()[100:].max() < 1.3 * (0.5 / 6) * CLOCK / (4 * LIMIT_HZ)
    assert 0.9 < np.mean([len(ticks) for ticks in trace.ticks]) / (4 * LIMIT_HZ) <= 1
    assert abs((trace.out["legs"]["level"] - 1.0).mean()) < 0.02


def test_the_carrier_loses_no_edge_where_a_change_of_band_meets_the_end_of_a_period(rig):
    # Only a short period puts many of those changes at its end.
    peaks = [
        rig.run(steps(21, 0.38, seconds=1, period=period), period=period).peaks().max()
        for period in (1700, 68_000)
    ]
    assert peaks[0] < 1.1 * peaks[1]


def test_a_reversal_and_steps_stay_near_the_steady_ripple(drive, rig):
    speed = np.linspace(1, -1, 40_000)
    trace = rig.run(steps(80 * speed, m := 0.05 + np.abs(speed)))
    trace.assert_safe(MIN_PULSE)
    assert set(trace.gear) == {0, 4, 6, 8, 10}
    peaks, rows = trace.peaks(), {(row.pulse_number, row.m): row for row in drive.rows()}
    for start in range(500, 39_500, 500):
        if (gears := trace.gear[start - 250 : start + 750]).all():
            near = {
                (trace.gear[i], round(m[i], 2), i) for i in range(start - 250, start + 750, 111)
            }
            peak = max(steady_peak(rows[n, at], 80 * speed[i]) for n, at, i in near)
            assert peaks[start : start + 500].max() < 1.35 * peak, gears[0]
    random = np.random.default_rng(3)
    held = np.round(random.uniform(0.2, 1, 20), 2)
    peaks = rig.run(steps(38, held.repeat(500), random.uniform(-0.1, 0.1, 20).repeat(500))).peaks()
    steady = np.array([steady_peak(drive.row(N=10, m=at), 38) for at in held])
    assert peaks.max() < 2 * steady.max()
    assert np.all(
        peaks.reshape(20, -1)[:, 250:].max(axis=1) < 1.05 * steady.max() + NEUTRAL_POINT_SHIFT
    )


def test_a_branch_that_is_held_past_its_end_keeps_its_ripple(drive, rig):
    rows = [row for row in drive.rows() if row.pulse_number == 10 and 0.3 < row.m < 1]
    ends = [(low, high) for low, high in pairwise(rows) if low.branch != high.branch]
    assert len(ends) > 5
    for row, other in [*ends, *map(reversed, ends)]:
        ramp = np.linspace(row.m, row.m + 0.7 * (other.m - row.m), 1000)
        trace = rig.run(steps(38, np.r_[np.full(12_000, row.m), ramp]))  # the neutral point settles
        assert not trace.flagged("CHANGED").any()
        assert trace.peaks()[-500:].max() < 1.1 * steady_peak(row, 38)


def test_six_step_passes_through_the_middle_level(rig):
    trace = rig.run(steps(70, np.linspace(1.05, 1.15, 10_000).clip(max=SIX_STEP)))
    trace.assert_safe(MIN_PULSE)
    assert (
        set(trace.gear[6000:]) == {2} and np.sort(np.diff(trace.ticks[0][-9:]))[3] < 1.5 * MIN_PULSE
    )
    six_step = 1 / 9 - 1 / np.pi**2  # a corner of the flux hexagon, less the circle
    assert trace.peaks()[6000:].max() < 1.3 * six_step * CLOCK / 70


def test_it_rests_on_the_middle_level_and_takes_a_correction(rig):
    first, second, third = np.split(steps(45, 0.7, seconds=0.15), [500, 1000])
    trace = rig.run(first, call(STOP), second, call(START), third)
    stopped = trace.flagged("STOPPED")
    assert stopped[505:1000].all() and (trace.out["legs"]["level"][stopped] == 1).all()
    first, second = np.split(steps(45, 0.7, seconds=0.6), [3000])
    plain, corrected = rig.run(first, second), rig.run(first, call(CORRECT, 4000, -2000), second)
    assert np.abs((corrected.error() - plain.error())[5000:] + (4000 - 2000j)).max() < 100


def test_simulate_and_the_gear_chart_count_each_devices_switching(drive, cli):
    record = json.loads(cli(f"simulate {drive.path} --json -o run.png").stdout)
    assert 0.95 < record["highest_switching_frequency"] / LIMIT_HZ < 1.03
    assert record["shortest_pulse"] >= 60e-6 and 1 < record["worst_transient"] < 1.5
    gears = json.loads(cli(f"info {drive.path} --json").stdout)["drive"]["gears"]
    assert [gear["frequency_max"] for gear in gears[:3]] == [32, 40, 50]
    assert gears[1]["switching_frequency_max"] == LIMIT_HZ
    cli(f"plot {drive.path} --kind gears -o gears.png")


@pytest.mark.parametrize("keys", [{"levels": 5}, {"phases": 1}], ids=str)
def test_the_modulator_is_refused_for_other_converters(cli, keys):
    keys = THREE_LEVEL_DRIVE | keys | {"angles": [2, 3], "modulation_index": [0.4, 0.8]}
    with pytest.raises(pwmopt.InputError, match="the modulator runs two or three levels"):
        pwmopt.run_sweep(keys | {"export": {"format": "c-header"}})
    pwmopt.run_sweep(keys, output="t.h5", jobs=1)
    for line in ("export --c-header t.h5", "simulate t.h5"):
        assert "the modulator runs two or three levels" in cli(line, 2).stderr
    cli("plot t.h5 --kind gears")
    assert not Path("t.h").exists()


@pytest.mark.slow
def test_the_modulator_gives_the_hosts_edges_on_avr(drive):
    pwmopt.export_table(drive, "c-header", "pwm.h", prefix="pwm")
    program = ROOT / "tests/support/c/small_drive.c"
    host, avr = on_host_and_avr("atmega1284p", "-DPWM_PROGMEM=1", program=program)
    assert avr == host and host[0][0] == "0" and len(set(host)) == 31


@pytest.mark.slow
@pytest.mark.parametrize("compiler", COMPILERS)
def test_headers_compile_clean_as_c99_and_cpp17(converter_tables, drive, compiler):
    tables = [drive, *map(converter_tables, ("unequal", "bipolar", "cascade"))]
    for index, (table, kind) in enumerate(zip(tables, [*PERIODS, "u32"], strict=True)):
        options = {"type": kind, "layout": "beta", "clock": "1 MHz", "m_min": 0.5, "split": True}
        pwmopt.export_table(table, "c-header", f"t{index}.h", prefix=f"t{index}", **options)
    extra = ["-O2", "-Wshadow", "-Wundef", "-Wcast-qual", "-c", *Path().glob("t?.c")]
    for language in (["-xc", "-std=c99"], ["-xc++", "-std=c++17"]):
        assert run(*COMPILERS[compiler], *language, *STRICT, *extra).stderr == ""
