"""The power stage of `pwmopt simulate`, against closed forms and independent sums."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from pwmopt.api.simulate import make_circuit, make_target, simulate_drive
from pwmopt.firmware.simulate.profile import Profile, sample_commands, steady_stretches
from pwmopt.model.ripple import carrier_ripple
from pwmopt.report.text.simulation import run_lines, run_record
from pwmopt.report.text.simulation_warnings import run_warnings
from pwmopt.table.gear_choice import require_drive
from tests.support.configs import NPC_DRIVE
from tests.support.drive_table import DRIVE
from tests.support.oracles import line_amplitudes
from tests.support.shared_files import shared_table
from tests.support.stage_runs import CLOCK, RATE, hold, play, steady
from tests.support.tools import SANITIZERS, need

# The values of configs/drive.yaml, and the defaults of `simulate`.
BUS, OHMS, HENRIES, DEAD_TIME, LIMIT = 300, 0.05, 2e-3, 3e-6, 750
AXES = np.exp(2j * np.pi * np.arange(3) / 3)

pytestmark = pytest.mark.usefixtures("compile_each_harness_once")


@pytest.fixture
def npc():
    return shared_table("npc_drive", NPC_DRIVE)


def amperes(side, order):
    return side["harmonics"][str(order)] * side["fundamental_current"]


def impedance(order, frequency):
    return OHMS + 2j * np.pi * order * frequency * HENRIES


def level_at(leg, ticks):
    return leg.levels[np.searchsorted(leg.ticks, ticks, "right")]


def test_in_a_gear_the_current_is_the_fourier_sum_of_the_row():
    stretch = steady(DRIVE, hold(-50.3, 0.6, 0.6), load_current=20, dead_time=0)
    row, side = DRIVE.row(N=13, m=0.6), stretch["modulator"]
    orders = np.array([n for n in range(5, 2000, 2) if n % 3])
    volts = np.abs(line_amplitudes(row.edges, row.polarity, orders)) * BUS / np.sqrt(6)
    currents = volts / np.abs(impedance(orders, 50.3))
    assert stretch["gears"] == [13] and side["fundamental_current"] == pytest.approx(20, rel=1e-3)
    assert side["thd"] == pytest.approx(np.linalg.norm(currents) / 20, rel=2e-3)
    assert [amperes(side, n) for n in orders[:4]] == pytest.approx(currents[:4], rel=0.01)
    assert max(amperes(side, n) for n in (2, 3, 4, 6, 9, 12)) < 1e-3 * currents[:4].max()


def test_a_salient_machine_has_the_distortion_of_its_row(traction):
    run, record = play(traction, hold(95, 0.7, 0.5, voltage_angle=130), load_current=100)
    (stretch,), stage = record["stage"]["steady"], run.on_stage.stage
    row = traction.row(N=stretch["gears"][0], m=0.7, voltage_angle=130)
    # A row's THD is a share of the current that its voltage would drive through the inductance.
    reference = 0.7 * BUS / np.sqrt(6) / (2 * np.pi * 95 * stage.inductance)
    assert stretch["modulator"]["thd"] * 100 == pytest.approx(row.thd * reference, rel=0.01)
    assert stage.is_resistance_assumed and stage.d_inductance < stage.q_inductance


@pytest.mark.parametrize("frequency", [11, -11])
def test_dead_time_takes_a_square_wave_from_the_voltage(frequency):
    profile, options = hold(frequency, 0.15, 1), {"load_current": 200, "current_angle": 150}
    plain = steady(DRIVE, profile, no_compensation=True, **options)
    compensated = steady(DRIVE, profile, **options)
    # The modulator's carrier runs 1/64 under the limit.
    for name, carrier in (("modulator", LIMIT / (1 + 1 / 64)), ("svpwm", LIMIT)):
        volts = 4 / np.pi * BUS * DEAD_TIME * carrier / np.sqrt(2)
        for order in (5, 7):
            expected = volts / order / abs(impedance(order, 11))
            assert amperes(plain[name], order) == pytest.approx(expected, rel=0.05)
            assert amperes(compensated[name], order) < 0.25 * expected
        lost = 200 - abs(200 - volts / impedance(1, 11))
        assert 200 - plain[name]["fundamental_current"] == pytest.approx(lost, rel=0.1)
        assert abs(200 - compensated[name]["fundamental_current"]) < 0.1 * lost


def diode_peaks(run, current, follows_current):
    """The peak error of the current in each period, from the diodes' rule in very small steps.

    A current that is clamped at zero chatters about it here. Without `follows_current`, the sign
    at an edge holds for its whole dead time.
    """
    dead, period = round(DEAD_TIME * CLOCK), round(CLOCK / RATE)
    legs, count = run.output.legs, len(run.time)
    edges = np.concatenate([leg.ticks for leg in legs])
    ticks = np.union1d(edges[:, None] + np.arange(0, dead + 1, 5), np.arange(count + 1) * period)
    ticks = ticks[ticks <= count * period]
    now, earlier = (np.array([level_at(leg, ticks - x) for leg in legs]).T for x in (0, dead))
    speed = 2 * np.pi * run.commands.advance[0] / period
    wanted_flux = run.commands.m[0] * BUS / np.sqrt(3) * np.exp(1j * speed * ticks) / (1j * speed)
    error, peaks, is_out = 0j, np.zeros(count), np.zeros(3, bool)
    for index, (tick, step) in enumerate(zip(ticks, np.diff(ticks), strict=False)):
        signs = ((error + current * np.exp(1j * speed * tick)) * AXES.conj()).real > 0
        is_dead = now[index] != earlier[index]
        is_out = np.where(
            follows_current | ~is_dead | (now[index] != now[index - 1]), signs, is_out
        )
        flux = 2 / 3 * BUS * (np.where(is_dead, ~is_out, now[index]) @ AXES) * step
        flux -= wanted_flux[index + 1] - wanted_flux[index] + OHMS * error * step
        before, error = error, error + flux / CLOCK / HENRIES
        peaks[tick // period] = max(peaks[tick // period], abs(before), abs(error))
    return peaks


def test_a_current_that_reaches_zero_in_the_dead_time_stays_there():
    options = {"load_current": 0.2, "current_angle": 0, "no_compensation": True}
    run, _ = play(DRIVE, hold(20, 0.02, 0.015), **options)
    peaks = run.ripple * BUS / HENRIES
    clamped, unclamped = (diode_peaks(run, 0.2 * np.sqrt(2), x) for x in (True, False))
    assert np.abs(peaks - clamped).max() < 0.1 * np.abs(unclamped - clamped).max()


def test_the_neutral_point_takes_the_charge_of_the_legs_on_the_middle_level(npc):
    # The current is large, so that its ripple hardly counts, and so is the capacitance.
    options = {"load_current": 1e5, "current_angle": 60, "capacitance": 50, "leak": 300}
    run, record = play(npc, hold(110, 0.8, 0.05), dead_time=0, no_balancing=True, **options)
    times = (np.arange(100 * len(run.time)) + 0.5) / (100 * RATE)
    currents = np.sqrt(2) * 1e5 * np.cos(2 * np.pi * (110 * times - 1 / 6 - np.c_[0:3] / 3))
    for side in (run.on_stage.modulator, run.on_stage.svpwm):
        is_middle = np.array([level_at(leg, times * CLOCK) == 1 for leg in side.output.legs])
        charge = np.cumsum((currents * is_middle).sum(axis=0) + 300)[99::100] / (100 * RATE)
        expected = -charge / (2 * 50)
        assert np.abs(side.neutral_point - expected).max() < 0.01 * np.abs(expected).max()
    assert record["gears"] == [4]
    # Once the start's offset is gone, a pattern draws no mean current. The leak's drift is left.
    run, _ = play(npc, hold(110, 0.8, 0.5), dead_time=0, no_balancing=True, **options)
    drift = run.on_stage.modulator.drift
    assert drift[4900] - drift[4600] == pytest.approx(-300 * 0.03 / (2 * 50), rel=0.05)


@pytest.mark.parametrize(("levels", "m"), [(2, 0.3), (2, 0.9), (3, 0.05), (3, 0.45), (3, 0.9)])
def test_the_baseline_has_the_ripple_of_svpwm_at_the_limit(npc, levels, m):
    table = DRIVE if levels == 2 else npc
    run, record = play(table, hold(4.1, m, 1), load_current=350, dead_time=0)
    drive, stage, figures = run.drive, run.on_stage.stage, record["stage"]["svpwm"]
    flux = carrier_ripple(drive.converter, np.array([m])).rms[0] / drive.max_leg_frequency
    expected = flux * stage.bus / stage.inductance / np.sqrt(2)
    assert figures["distortion_current"] == pytest.approx(expected, rel=0.02)
    assert figures["mean_switching_frequency"] == pytest.approx(
        drive.max_switching_frequency, rel=0.01
    )


def test_the_baseline_keeps_min_pulse_and_its_voltage_in_overmodulation(npc):
    for table in (DRIVE, npc):
        run, _ = play(table, hold(5, 1.07, 0.2), load_current=350, dead_time=0)
        legs, top = run.on_stage.svpwm.output.legs, table.levels - 1
        assert min(np.diff(leg.ticks).min() for leg in legs) >= round(run.drive.min_pulse * CLOCK)
        assert all(set(np.diff(leg.levels)) == {-1, 1} for leg in legs)
        turns = (np.arange(50_000) + 0.5) / 50_000
        vectors = 2 / 3 * AXES @ [level_at(leg, turns * CLOCK / 5) / top for leg in legs]
        assert np.sqrt(3) * np.mean(vectors * np.exp(-2j * np.pi * turns)) == pytest.approx(
            1.07, rel=3e-3
        )


def test_the_baseline_holds_the_neutral_point_at_standstill(npc):
    _, record = play(npc, hold(0, 0.02, 1), capacitance=4e-3, leak=1)
    leaked = 1 * 1 / (2 * 4e-3)
    assert record["stage"]["svpwm"]["neutral_point_peak"] < 0.1 * leaked


def test_at_light_load_the_baselines_compensation_does_no_harm():
    plain, compensated = (
        play(DRIVE, hold(10, 0.13, 0.5), load_current=3, no_compensation=off)[1]["stage"]["svpwm"]
        for off in (True, None)
    )
    assert compensated["distortion_current"] < 1.02 * plain["distortion_current"]


def test_both_modulators_divide_by_a_bus_that_ripples():
    stiff, rippling = (
        play(DRIVE, hold(20, 0.4, 0.5), load_current=50, **options)[1]["stage"]
        for options in ({}, {"bus_ripple": 0.1, "bus_ripple_frequency": 14})
    )
    # Undivided, each sideband of the voltage would drive a current several times the ripple.
    sideband = 0.05 * 0.4 * BUS / np.sqrt(6) / abs(impedance(1, 20 - 14))
    for name in ("modulator", "svpwm"):
        assert rippling[name]["common_mode"] == pytest.approx(0.55, rel=1e-3)
        assert rippling[name]["distortion_current"] < 1.2 * stiff[name]["distortion_current"]
        assert sideband > 5 * stiff[name]["distortion_current"]


def test_the_loop_removes_the_fundamentals_error_and_passes_on_the_sensors_noise():
    # The loop is slow beside the carrier, so that the modulator follows it closely.
    options = {"load_current": 50, "no_compensation": True, "bandwidth": 15}
    quiet, noisy = (steady(DRIVE, hold(11, 0.4, 6), noise=x, **options) for x in (0, 20))
    assert quiet["modulator"]["fundamental_current"] == pytest.approx(50, abs=0.1)
    assert quiet["svpwm"]["fundamental_current"] == pytest.approx(50, abs=0.1)
    # In the voltage's frame: a PI controller, a period of delay, and the load.
    gain, pole = 2 * np.pi * 15 / RATE, np.exp(-impedance(1, 11) / HENRIES / RATE)
    controller = gain * np.array([0, 0, 1, gain / 5 - 1])
    load = np.convolve([1, -1, 0], [1, -pole])
    response = lfilter(controller, load + controller, np.eye(1, 10_000)[0])
    added = 50 * np.sqrt(noisy["modulator"]["thd"] ** 2 - quiet["modulator"]["thd"] ** 2)
    assert added == pytest.approx(20 * np.linalg.norm(response), rel=0.1)


def test_only_long_stretches_with_one_command_are_steady():
    rows = [
        (0, 0, 0.1, 0),  # a ramp
        (1, 50, 0.5, 0),  # steady
        (1.5, 50, 0.5, 0),  # too short, after a step of the phase
        (1.5, 50, 0.5, 0.1),
        (1.9, 50, 0.5, 0.1),  # too few turns
        (1.9, 5, 0.5, 0.1),
        (3, 5, 0.5, 0.1),  # steady, in reverse
        (3, -20, 0.5, 0.1),
        (4, -20, 0.5, 0.1),  # m alone is a ramp
        (5, -20, 0.6, 0.1),
    ]
    commands = sample_commands(Profile(*np.array(rows).T, np.zeros(len(rows))), 1e-3)
    assert steady_stretches(commands, 1e-3) == [(1250, 1500), (3500, 4000)]


def test_a_profile_can_lower_the_switching_limit(cli):
    rows = "0,20,.3,750", ".5,20,.3,750", ".5,20,.3,450", "1,20,.3,450"
    Path("p.csv").write_text("\n".join(["t,f,m,Switching limit (Hz)", *rows]))
    line = f"simulate {DRIVE.path} --profile p.csv --load-current 30A -o p.png --json --strict"
    record = json.loads(cli(line).stdout)
    full, lowered = record["stage"]["steady"]
    assert (full["switching_limit"], lowered["switching_limit"]) == (750, 450)
    assert lowered["svpwm"]["thd"] / full["svpwm"]["thd"] == pytest.approx(750 / 450, rel=0.02)
    assert lowered["modulator"]["thd"] > 1.4 * full["modulator"]["thd"]
    assert record["stage"]["modulator"]["mean_switching_frequency"] <= (750 + 450) / 2


def test_a_drift_gets_a_warning_and_fails_a_strict_run(npc, cli):
    line = f"simulate {npc.path} --frequency 10 --m 0.45 --capacitance 4mF --leak 2A --strict"
    result = cli(f"{line} --no-balancing -o run.svg", 1)
    assert "warning: the neutral point drifts by" in result.stderr
    assert "balancing is off" in result.stderr and "--strict was given" in result.stderr
    for words in ("350 A RMS", "R = 60 mΩ", "5000 V", "10 µs, compensated", "THD of the current"):
        assert words in result.stdout
    assert all(words in Path("run.svg").read_text() for words in ("neutral point", "SVPWM"))
    _, record = play(npc, hold(10, 0.45, 4), capacitance=4e-3, leak=2)
    assert record["warnings"] == [] and record["stage"]["svpwm"]["neutral_point_drift"] < 50


def test_a_neutral_point_that_swings_too_far_gets_a_warning(npc):
    run, record = play(npc, hold(110, 0.8, 0.1), capacitance=4e-3, no_balancing=True)
    side = run.on_stage.modulator
    swinging = replace(side, neutral_point=50 * (side.neutral_point - side.drift))
    (warning,) = run_warnings(replace(run, on_stage=run.on_stage._replace(modulator=swinging)))
    assert record["warnings"] == [] and "the capacitance is too small" in warning


def test_a_ramp_has_no_thd_and_shows_the_carriers_common_mode(npc):
    ramp = hold(10, 0, 0.6)._replace(m=np.array([0.05, 0.6]))
    run, record = play(npc, ramp)
    text = "\n".join(run_lines(run, make_circuit(npc.axes(), None, None)))
    assert record["stage"]["steady"] == [] and "THD and harmonics need an operating point" in text
    assert (
        "THD of" not in text and "held fixed; to see whether it drifts, add --capacitance" in text
    )
    assert "0.5 V0 (2500 V) with carrier PWM" in text and record["common_mode_gears"] is None
    assert run.common_mode[-500:].max() == pytest.approx(1 / 3)


def test_ideal_switches_have_the_common_mode_of_the_row_that_runs(npc):
    target = make_target(require_drive(npc), None, None, None, None)
    run = simulate_drive(npc, target, hold(110, 0.8, 0.05))
    circuit = make_circuit(npc.axes(), None, None)
    record = run_record(run, circuit)
    assert record["common_mode_gears"] == pytest.approx(npc.row(N=4, m=0.8).common_mode)
    assert record["common_mode_carrier"] is None
    assert "add --load-current and --capacitance" in run_lines(run, circuit)[-1]


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        (2, "--bandwidth 50", "--bandwidth needs a load current; add --load-current"),
        (2, "--load-current 5V", "--load-current: '5V' is a voltage"),
        (2, "--load-current 5 --capacitance 4mF", "a two-level converter has none"),
        (2, "--load-current 5 --dead-time 3", "is 3 s, but the table leaves room for 3 us"),
        (2, "--load-current 5 --L 2nH", "L/R is 40 ns, which is far shorter than a control period"),
        (2, "--m 0.5", "--m applies to --frequency"),
        (2, "--frequency 50 --m 80", "--m: '80' is out of range"),
        (2, "--frequency 6kHz", "half a fundamental period or more"),
        (3, "--leak 1A", "--leak needs a floating neutral point"),
        (3, "--no-balancing", "add --capacitance"),
        (3, "--capacitance 4nF", "check --capacitance"),
        (3, "--capacitance -4mF", "must be above 0"),
        (3, "--bus-ripple 2", "or per cent, like 2%"),
        (3, "--bus-ripple-frequency 100", "applies to --bus-ripple"),
        (3, "--bus-ripple 1% --bus-ripple-frequency 6kHz", "below half the control rate"),
        (3, "--bandwidth 2kHz", "is unstable"),
        (3, "--current-angle 0.8pf", "give degrees"),
        (3, "--frequency 10 --leak 1 --capacitance 1 --bus 1e30", "too large to compute"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_stage_is_refused_with_its_cause(npc, cli, levels, options, message):
    path = DRIVE.path if levels == 2 else npc.path
    assert message in cli(f"simulate {path} {options} -o a.png", 2).stderr
    assert not Path("a.png").exists()


@pytest.mark.slow
def test_the_harness_is_clean_under_the_sanitizers(npc, cli, monkeypatch):
    need("gcc")
    monkeypatch.setenv("CC", " ".join(["gcc", *SANITIZERS]))
    stage = "--load-current 300 --bandwidth 100 --noise 30 --bus-ripple 20%"
    cli(f"simulate {npc.path} {stage} --capacitance 1mF --leak -20 --rate 2kHz -o a.png")
    cli(f"simulate {DRIVE.path} {stage} --rate 1kHz -o a.png")
