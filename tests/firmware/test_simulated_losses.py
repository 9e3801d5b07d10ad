"""The watts of `pwmopt simulate` and its DPWM, against circuits that are stepped in time."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from pwmopt.firmware.simulate.profile import Profile
from tests.support import carrier_waveforms
from tests.support.device_curves import OUTER, functions_of
from tests.support.drive_table import DRIVE
from tests.support.loss_drives import MACHINE_DRIVE, NPC_DRIVE
from tests.support.shared_files import shared_table
from tests.support.stage_runs import CLOCK, hold, play, play_on_ideal_switches
from tests.support.switched_circuits import stepped_losses

pytestmark = pytest.mark.usefixtures("compile_each_harness_once")

CURVES = functions_of(OUTER)
TICKS_PER_STEP = 100


@pytest.fixture
def machine():
    return shared_table("loss_machine", MACHINE_DRIVE)


@pytest.fixture
def npc():
    return shared_table("loss_npc", NPC_DRIVE)


def stepped(run, start, end):
    """The times of many small steps in seconds, and each leg's level then."""
    ticks = np.arange(start * CLOCK, end * CLOCK, TICKS_PER_STEP)
    legs = run.output.legs
    return ticks / CLOCK, np.array([x.levels[np.searchsorted(x.ticks, ticks)] for x in legs])


def sinusoids(times, frequency, rms, lag):
    """The phases follow each other in the order a, c, b in reverse."""
    delays = np.sign(frequency) * np.c_[0:3] / 3
    return rms * np.sqrt(2) * np.cos(2 * np.pi * (abs(frequency) * times - delays - lag / 360))


def stepped_watts(circuit, levels, amperes, seconds):
    """The switching and the conduction loss, and the watts of each device."""
    legs = [
        stepped_losses(circuit, *leg, seconds, CURVES, CURVES)
        for leg in zip(levels, amperes, strict=True)
    ]
    devices = {
        (leg, name): watts
        for leg, (switching, conduction) in zip("abc", legs, strict=True)
        for name, watts in (switching + conduction).items()
    }
    return *(sum(leg[kind].total() for leg in legs) for kind in (0, 1)), devices


@pytest.mark.parametrize(
    ("name", "frequency", "lag", "is_ideal"),
    [
        ("machine", 96, 25, False),
        ("machine", -24, 160, True),
        pytest.param("npc", -112, 150, False, marks=pytest.mark.slow),
    ],
)
def test_the_watts_are_those_of_a_stepped_circuit(request, name, frequency, lag, is_ideal):
    table, profile = request.getfixturevalue(name), hold(frequency, 0.8, 0.5, 130, lag)
    run, record = (play_on_ideal_switches if is_ideal else play)(table, profile)
    (steady,), rms = record["losses"]["steady"], table.axes().criteria.rated_current
    times, levels = stepped(run, 0.25, 0.5)
    circuit = "npc" if name == "npc" else "two_level"
    amperes = sinusoids(times, frequency, rms, lag)
    switching, conduction, devices = stepped_watts(circuit, levels, amperes, 0.25)
    for figures in (steady, record["losses"]):
        assert figures["switching_loss"] == pytest.approx(switching, rel=5e-3)
        assert figures["conduction_loss"] == pytest.approx(conduction, rel=5e-3)
        leg, device, watts = figures["hottest_device"].values()
        assert [watts] * 2 == pytest.approx([devices[leg, device], max(devices.values())], rel=5e-3)
    assert record["losses"]["highest_switching_loss"] == pytest.approx(switching, rel=0.01)
    assert (steady["switching_loss_with_ripple"] is None) == is_ideal


@pytest.mark.slow
def test_the_loss_with_the_ripple_is_that_of_the_current_in_the_load(npc):
    """The current is small, so that its ripple changes the loss."""
    run, record = play(npc, hold(112, 0.8, 0.5, current_angle=20), load_current=20, dead_time=0)
    (steady,), stage = record["losses"]["steady"], run.on_stage.stage
    times, levels = stepped(run, 0, 0.5)
    volts = stage.bus * (levels - levels.mean(axis=0)) / 2
    volts -= sinusoids(times, 112, 0.8 * stage.bus / np.sqrt(6), 0)
    gain = TICKS_PER_STEP / CLOCK / stage.inductance
    ripple = lfilter([0, gain], [1, gain * stage.resistance - 1], volts)
    amperes, late = sinusoids(times, 112, 20, 20) + ripple, times >= 0.25
    switching, *_ = stepped_watts("npc", levels[:, late], amperes[:, late], 0.25)
    assert steady["switching_loss_with_ripple"] == pytest.approx(switching, rel=5e-3)
    assert abs(steady["switching_loss"] / switching - 1) > 0.1


@pytest.mark.parametrize("direction", [1, -1])
def test_both_kinds_of_run_have_the_loss_and_the_thd_of_the_row(machine, direction):
    """The profile gives no current angle, so it is the one that goes with the voltage angle."""
    profile = hold(direction * 120, 0.8, 0.5, direction * 40)
    (ideal,), (on_stage,) = (
        each(machine, profile)[1]["losses"]["steady"] for each in (play_on_ideal_switches, play)
    )
    row = machine.row(N=ideal["gears"][0], m=0.8, voltage_angle=40)
    assert ideal["current_angle"] == on_stage["current_angle"] == row.current_angle == 160
    assert ideal["thd"] == pytest.approx(row.thd, rel=5e-3)
    assert ideal["switching_loss"] == pytest.approx(row.switching_loss, rel=2e-3)
    assert on_stage["thd_over_dpwm"] == pytest.approx(ideal["thd_over_dpwm"], rel=5e-3)


def test_the_dpwm_is_the_best_waveform_with_the_same_watts_in_the_same_machine(machine):
    """At a higher bus, the devices' energies are higher in proportion."""
    _, record = play_on_ideal_switches(machine, hold(-120, 0.8, 0.5, -140, 30), bus=500)
    (steady,), ratio, thds = record["losses"]["steady"], 1200, []
    for clamp in carrier_waveforms.TEXTBOOK_CLAMPS:
        legs = carrier_waveforms.references(clamp, 0.8, 1, ratio, 30)
        watts = carrier_waveforms.switching_watts("two_level", legs, 120, 250, 30, CURVES, CURVES)
        slower = watts * 500 / 400 / steady["switching_loss"]
        thds.append((carrier_waveforms.machine_thd(legs, 2e-4, 5e-4, 140) * slower, slower))
    thd, slower = min(thds)
    assert steady["dpwm"]["thd"] == pytest.approx(thd, rel=0.01)
    assert steady["dpwm"]["frequency"] == pytest.approx(120 * ratio / slower, rel=0.01)
    row = machine.row(N=steady["gears"][0], m=0.8, voltage_angle=140)
    assert steady["switching_loss"] == pytest.approx(row.switching_loss * 500 / 400, rel=5e-3)


@pytest.mark.slow
def test_on_the_stage_the_dpwm_of_three_levels_is_a_share_of_the_load_current(npc):
    run, record = play(npc, hold(24, 0.8, 0.5, current_angle=30), load_current=200)
    (steady,), stage = record["losses"]["steady"], run.on_stage.stage
    clamp, ratio = steady["dpwm"]["clamp"], 1200
    legs = carrier_waveforms.references(clamp, 0.8, 2, ratio, 30)
    watts = carrier_waveforms.switching_watts("npc", legs, 24, 200, 30, CURVES, CURVES)
    thd = carrier_waveforms.fourier_thd(legs, 0) * watts / steady["switching_loss"]
    amperes = thd * 0.8 * stage.bus / np.sqrt(6) / (2 * np.pi * 24 * stage.inductance)
    side = record["stage"]["steady"][0]["modulator"]
    assert steady["dpwm"]["thd"] * side["fundamental_current"] == pytest.approx(amperes, rel=0.01)
    assert steady["thd"] == pytest.approx(side["thd"], rel=1e-4)


def test_a_slow_ramp_has_the_figures_of_the_points_that_it_passes(machine):
    ramp = hold(0, 0.8, 1, 140)._replace(frequency=np.array([20.0, 40]))
    stretch = play_on_ideal_switches(machine, ramp)[1]["losses"]["changing"][7]
    _, held = play_on_ideal_switches(machine, hold(stretch["frequency"], 0.8, 1, 140))
    for name in ("switching_loss", "thd", "thd_over_dpwm"):
        assert stretch[name] == pytest.approx(held["losses"]["steady"][0][name], rel=0.02)
    assert held["losses"]["changing"] == []


def test_there_is_no_comparison_without_a_dpwm_or_across_a_step(machine):
    for m in (0, 1.05):
        (steady,) = play(machine, hold(50, m, 0.5))[1]["losses"]["steady"]
        assert steady["dpwm"] is None and steady["thd_over_dpwm"] is None
    rows = np.array([(0, 50, 0.3, 0, 0), (0.07, 50, 0.3, 0, 0), (0.07, 50, 0.6, 0, 0)])
    profile = Profile(*np.r_[rows, [(0.16, 50, 0.6, 0, 0)]].T)
    stretches = play(machine, profile)[1]["losses"]["changing"]
    assert [x["dpwm"] is None for x in stretches] == [False, True, False]
    assert play(machine, hold(0, 0.1, 0.01))[1]["losses"]["changing"] == []


def test_the_text_and_the_figure_show_the_watts_and_say_where_dpwm_wins(machine, cli):
    Path("p.csv").write_text("t,f,m,current angle (rad)\n0,24,0.8,0.5\n0.5,24,0.8,0.5\n")
    line = f"simulate {machine.path} --profile p.csv -o p.svg"
    text, (steady,) = cli(line).stdout, json.loads(cli(f"{line} --json").stdout)["losses"]["steady"]
    assert steady["current_angle"] == pytest.approx(28.648, abs=1e-3)
    assert f"{steady['switching_loss']:#.4g} W" in text and "lagging by 28.6479°" in text
    assert f"{100 * steady['dpwm']['thd']:.2f} %" in text and "hottest device" in text
    assert f"DPWM has a lower THD: the modulator has {steady['thd_over_dpwm']:.2f} times" in text
    assert "DPWM" in Path("p.svg").read_text() and "loss (W)" in Path("p.svg").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            "--profile p.csv --current-angle 5",
            "has a column current_angle; remove either that column or --cur",
        ),
        ("--profile far.csv", "far.csv:3: current_angle: 400 degrees is out of range"),
        ("--profile p.csv --voltage-angle 5", "give a column voltage_angle in place of"),
        ("--voltage-angle 5", "--voltage-angle applies to --frequency"),
    ],
    ids=range(4),
)
def test_angles_that_cannot_be_used_are_refused(machine, cli, options, message):
    Path("p.csv").write_text("t,f,m,current_angle\n0,0,0,0\n1,5,1,9\n")
    Path("far.csv").write_text("t,f,m,current_angle\n0,0,0,0\n1,5,1,400\n")
    assert message in cli(f"simulate {machine.path} {options} -o a.png", 2).stderr


def test_a_table_without_the_keys_shows_none_of_this(cli):
    Path("p.csv").write_text("t,f,m,current_angle\n0,20,0.5,80\n0.05,20,0.5,80\n")
    result = cli(f"simulate {DRIVE.path} --profile p.csv --load-current 20 -o p.svg --json")
    record = json.loads(result.stdout)
    assert "losses" not in record and record["stage"]["values"]["current_angle"] == 30
    assert "'current_angle' is not used" in result.stderr
    assert "DPWM" not in Path("p.svg").read_text()
    refused = cli(f"simulate {DRIVE.path} --frequency 50 --voltage-angle 5 -o p.svg", 2)
    assert "applies to a machine, and this table has another load" in refused.stderr
