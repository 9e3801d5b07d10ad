"""`pwmopt simulate` on a drive with a loss limit, and the angles of the current that it takes."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

from pwmopt.api.simulate import HeldPoint, make_circuit, make_profile, make_target
from pwmopt.api.simulate_stage import StageOptions, make_stage
from pwmopt.firmware.simulate.current_angle import with_table_angles
from pwmopt.firmware.simulate.profile import Profile, sample_commands
from pwmopt.report.text.simulation_warnings import run_warnings
from pwmopt.table.gear_choice import require_drive
from tests.support.fmu import Edges, Instance, shared_fmu
from tests.support.loss_drives import LIMITED_DRIVE, MACHINE_DRIVE
from tests.support.shared_files import shared_table
from tests.support.stage_runs import hold, play, play_on_ideal_switches
from tests.support.tools import ROOT

pytestmark = pytest.mark.usefixtures("compile_each_harness_once")

LIMIT = LIMITED_DRIVE["limits"]["switching_loss"]


@pytest.fixture
def limited():
    return shared_table("loss_limited", LIMITED_DRIVE)


def angles(table, path=None, current_angle=None, **point):
    """The frequency, the voltage angle and the current angle, in steps of 0.1 ms."""
    axes = table.axes()
    profile = make_profile(require_drive(table), axes, path, HeldPoint(**point), current_angle)
    commands = with_table_angles(sample_commands(profile, 1e-4), axes)
    return np.c_[commands.advance * 1e4, 360 * commands.voltage_angle, commands.current_angle]


def test_each_angle_of_a_machine_goes_with_the_other():
    machine = shared_table("loss_machine", MACHINE_DRIVE)  # 40° with 160°, and 140° with 30°
    for given, wanted in [
        ({}, (140, 30)),
        ({"current_angle": -170}, (40, -170)),
        ({"voltage_angle": 90}, (90, 95)),
        ({"voltage_angle": -150}, (-150, 160)),
        ({"voltage_angle": 40, "current_angle": 10}, (40, 10)),
    ]:
        assert angles(machine, frequency=50, **given)[0, 1:] == pytest.approx(wanted)
        assert angles(machine, frequency=-50, **given)[0, 1:] * [-1, 1] == pytest.approx(wanted)
    (path := Path("p.csv")).write_text("t,f,m,current_angle\n0,10,0.1,20\n1,-10,0.1,170\n")
    assert angles(machine, path)[[0, 4900, 5100, -1], 1].tolist() == [140, 140, -40, -40]

    run_up = angles(machine)
    slows_down = np.diff(np.abs(run_up[:, 0])) < -5e-3
    assert np.mean((run_up[1:, 2] == 160) != slows_down) < 1e-3
    assert np.unique(run_up[run_up[:, 0] < 0, 1:], axis=0).tolist() == [[-140, 30]]
    assert set(np.abs(angles(machine, current_angle=150)[:, 1])) == {40}


@pytest.mark.slow
@pytest.mark.parametrize(("frequency", "lag"), [(120, 0), (-120, 60)])
def test_both_kinds_of_run_take_the_row_for_the_current(limited, frequency, lag):
    row, profile = limited.row(m=0.9, current_angle=lag), hold(frequency, 0.9, 0.5, 0, lag)
    run, ideal = play_on_ideal_switches(limited, profile)
    on_stage = play(limited, profile, load_current=250)[1]
    assert ideal["losses"]["steady"][0]["thd"] == pytest.approx(row.thd, rel=5e-3)
    assert run.ripple[2500:].max() == pytest.approx(run.steady_ripple[-1], rel=0.05)
    for record in (ideal, on_stage):
        (steady,) = record["losses"]["steady"]
        assert steady["switching_loss"] == pytest.approx(row.switching_loss, rel=3e-3)
        assert record["warnings"] == [] and "loss_limited" in record["flags"]


@pytest.mark.slow
def test_both_carriers_keep_the_limit_and_the_steady_ripple_allows_for_that(limited):
    run, record = play(limited, hold(12, 0.8, 1, 0, 20), load_current=250)
    svpwm = replace(run.losses, legs=run.on_stage.svpwm.output.legs)
    assert svpwm.switching.mean() == pytest.approx(LIMIT, rel=0.01)
    assert record["losses"]["switching_loss"] == pytest.approx(LIMIT, rel=0.02)
    assert run.ripple[5000:].max() == pytest.approx(run.steady_ripple[-1], rel=0.15)


@pytest.mark.slow
def test_more_watts_than_the_limit_get_a_warning(limited, cli):
    line = f"simulate {limited.path} --frequency 120 --m 0.9 -o a.png --strict"
    assert "% of the limit of 40 W)" in cli(line).stdout
    result = cli(f"{line} --load-current 265A --json", 1)
    (steady,) = json.loads(result.stdout)["losses"]["steady"]
    assert f"the switching loss is {steady['switching_loss']:#.4g} W at 2.000 s" in result.stderr
    assert "above the limit of 40 W; the table meets the limit at 250 A and 400 V" in result.stderr

    ramp = hold(0, 0.5, 0.5)._replace(frequency=np.array([10.0, 30]))
    run, record = play_on_ideal_switches(limited, ramp)
    (warning,) = run_warnings(replace(run, losses=replace(run.losses, rms=280)))
    assert record["warnings"] == [] and "above the limit" in warning
    # A few edges say nothing about the mean.
    run, _ = play_on_ideal_switches(limited, hold(10, 0.5, 0.002))
    assert run_warnings(replace(run, losses=replace(run.losses, rms=500))) == []


@pytest.mark.slow
def test_without_an_inductance_the_switches_are_ideal_unless_a_flag_asks_for_the_stage(limited):
    target = make_target(require_drive(limited), None, None, None, None)

    def stage(inductance=None, **options):
        circuit = make_circuit(limited.axes(), None, inductance)
        return make_stage(limited, target, circuit, StageOptions(**options))

    assert stage() is None and stage(current_angle=10) is None
    assert stage(2e-4).load_current == 250 and stage(bandwidth=50).current_angle is None


@pytest.mark.slow
def test_an_fmu_follows_the_current_in_amperes_as_simulate_does(limited):
    count, rows = 1000, [(time, -117, 0.9, 0, 0) for time in (0, 0.05, 0.05, 0.1)]
    profile = Profile(*np.array(rows).T, current_angle=np.array([0.0, 0, 60, 60]))
    run, _ = play_on_ideal_switches(limited, profile)
    turns = -117 * np.arange(count) / 1e4 + np.repeat([0, 60], count // 2) / 360
    current, folder = 250 * np.sqrt(2) * np.exp(2j * np.pi * turns), shared_fmu(limited)
    with_current, without = (
        Instance(folder)
        .start()
        .play(count, frequency=-117, m=0.9, current_alpha=x.real, current_beta=x.imag)
        for x in (current, 0 * current)
    )
    wanted = Edges(*zip(*run.output.legs, strict=True))
    assert with_current.equal(wanted) and not without.equal(wanted)
    assert run.output.pulse_number[[499, -1]].tolist() == [9, 9]


@pytest.mark.slow
def test_the_traction_example_matches_dpwm_at_low_speed_and_beats_it_at_the_top_speed():
    """Only the gear and the rows for the top speed are solved. A benchmark has the whole table."""
    keys = YAML(typ="safe").load(ROOT / "configs/examples/traction.yaml")
    del keys["output"], keys["export"]
    table = shared_table(
        "top_gear", keys | {"pulse_number": [11], "modulation_index": [0.94, 0.95, 0.96]}
    )
    axes, top_speed = table.axes(), require_drive(table).max_frequency
    points = [
        (direction * speed, m, 0, direction * angle / 360)
        for direction, angle in zip((1, -1, 1, -1), axes.voltage_angle, strict=True)
        for speed, m in ((50, 0.1), (200, 0.4), (top_speed, 0.95))
    ]
    time = np.arange(len(points) + 1).repeat(2)[1:-1] / 2
    _, record = play_on_ideal_switches(table, Profile(time, *np.repeat(points, 2, axis=0).T))
    steady = record["losses"]["steady"]
    ratios = np.reshape([x["thd_over_dpwm"] for x in steady], (4, 3))
    assert ratios.max() <= 1.03 and ratios[:, -1].max() <= 0.85
    assert max(x["switching_loss"] for x in steady) <= 1.002 * axes.criteria.limits.switching_loss
