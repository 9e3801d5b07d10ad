"""The FMU in a simulator: its edges are those of the modulator, and it refuses bad values."""

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from pwmopt.api.simulate import make_target
from pwmopt.export.render import render_export
from pwmopt.firmware.simulate.host import run_header
from pwmopt.firmware.simulate.profile import run_up_and_reversal, sample_commands
from pwmopt.table.gear_choice import require_drive
from tests.support import rig
from tests.support.configs import THREE_LEVEL_DRIVE, TRACTION
from tests.support.drive_table import DRIVE
from tests.support.fmu import LEVELS, Edges, Instance, shared_fmu
from tests.support.rig import CLOCK, PERIOD, Rig, call, steps
from tests.support.shared_files import shared_table
from tests.support.tools import slow_except

TABLES = {
    "two_level": lambda: DRIVE,
    "three_level": lambda: shared_table("three_level", THREE_LEVEL_DRIVE),
    "machine": lambda: shared_table("ipm", TRACTION),
}
# This is a whole number of counts in a period, so the rig's sum of the phase is the FMU's.
EXACT_FREQUENCY = 10_000 / 256


@pytest.fixture
def folder():
    return shared_fmu(DRIVE)


def test_fmpy_validates_and_runs_it_and_the_fundamental_is_right(folder):
    assert validate_fmu(str(folder / "x.fmu")) == []
    result = fmpy.simulate_fmu(
        folder / "x.fmu",
        stop_time=0.06,
        start_values={"frequency": 50, "m": 0.6},
        output_interval=0.02,
        output=[*LEVELS, "pulse_number"],
        logger=print,  # else FMPy would use an earlier test's logger, which may have been freed
    )
    settled = result[result["time"] >= 0.02 - 1e-9]
    turns = np.exp(-2j * np.pi * 50 * settled["time"])
    legs = [np.sum(settled[name][:-1] * np.diff(turns)) / (-2j * np.pi) for name in LEVELS]
    wanted = 0.6 / np.sqrt(3) * np.exp(-2j * np.pi * np.arange(3) / 3)
    assert np.abs(legs / wanted - 1).max() < 1e-3
    assert set(settled["pulse_number"]) == {13}


@pytest.mark.parametrize("name", slow_except(TABLES, "two_level"))
def test_the_edges_are_those_of_simulate_through_a_run_up_and_a_reversal(name):
    table = TABLES[name]()
    drive, axes = require_drive(table), table.axes()
    target = make_target(drive, None, None, None, None)
    profile = run_up_and_reversal(drive, axes.m[-1], axes.voltage_angle)
    profile = profile._replace(time=profile.time / 10)
    seconds = target.period / target.clock
    commands = sample_commands(profile, seconds)
    wanted = run_header(table, target, commands, lambda spec: render_export(table, spec)[0])

    count = len(commands.m)
    frequency = np.interp((np.arange(count) + 0.5) * seconds, profile.time, profile.frequency)
    inputs = {"frequency": frequency, "m": commands.m}
    if name == "machine":
        inputs["voltage_angle"] = 2 * np.pi * commands.voltage_angle
    folder = shared_fmu(table)
    instance = Instance(folder).start()
    edges = instance.play(count, target.clock, target.period, **inputs)
    assert edges.equal(Edges(*zip(*wanted.legs, strict=True)))
    assert np.array_equal(instance.gears_and_flags, np.c_[wanted.pulse_number, wanted.flags])
    assert 0 in wanted.pulse_number and wanted.pulse_number.any() and not instance.messages
    assert validate_fmu(str(folder / "x.fmu")) == []


@pytest.mark.parametrize("name", slow_except(["two_level", "three_level"], "two_level"))
def test_the_optional_values_act_as_the_calls_of_the_c_do(name, tmp_path):
    table, count, bus, inductance = TABLES[name](), 600, 500, 3e-3
    clock, period, frequency = 100_000_000, 20_000, EXACT_FREQUENCY / 2
    index = np.arange(count)
    current = 40 * np.exp(2j * np.pi * (index / 256 - 0.1))
    limit = np.where((index > 200) & (index < 400), 150, 0)
    offset = np.where(index > 500, 0.25, 0)
    scaled = current * inductance * clock / bus
    full_limit = require_drive(table).max_switching_frequency
    calls = [call(rig.LIMIT, 1), call(rig.DEAD_TIME, 251)]
    for i, step in enumerate(steps(frequency, 0.7, offset, period=period, clock=clock)):
        calls += [call(rig.CURRENT, round(scaled[i].real), round(scaled[i].imag))]
        calls += [call(rig.HERTZ, limit[i] or full_limit)] * (i > 200)
        calls += [call(rig.NEUTRAL_POINT, 20_000)] * (name == "three_level") + [step]
    wanted = Rig(table, tmp_path).run(*calls, period=period, clock=clock)

    parameters = {"edge_limit": 1, "dead_time": 2.501e-6, "bus": bus, "inductance": inductance}
    inputs = {"current_alpha": current.real, "current_beta": current.imag}
    inputs |= {"switching_limit": limit, "phase_offset": 2 * np.pi * offset}
    inputs |= {"neutral_point": 10} if name == "three_level" else {}
    instance = Instance(shared_fmu(table)).start(clock=clock, control_rate=5000, **parameters)
    edges = instance.play(count, clock, period, frequency=frequency, m=0.7, **inputs)
    assert not wanted.errors and edges.equal(wanted)
    assert instance.ripple == pytest.approx(wanted.out["ripple"] * bus / clock)


def test_the_window_and_the_longest_high_time_are_kept(folder):
    def play(frequency, m, **values):
        return Instance(folder).start(**values).play(400, frequency=frequency, m=m)

    def is_clear(edges):
        ticks = np.concatenate(edges.ticks) % PERIOD
        return ticks.min() >= 3e-6 * CLOCK and ticks.max() <= PERIOD - 8e-6 * CLOCK

    def longest_high(edges):
        times = np.diff(np.r_[0, edges.ticks[0], 400 * PERIOD]) / CLOCK
        return times[edges.levels[0] == 1].max()

    assert not is_clear(play(47, 0.6))
    assert is_clear(play(47, 0.6, keep_clear_before=8e-6, keep_clear_after=3e-6))
    assert longest_high(play(0, 1.1, phase_offset=np.pi / 6)) > 0.03
    assert 4e-3 < longest_high(play(0, 1.1, phase_offset=np.pi / 6, max_high_time=5e-3)) <= 5e-3


def test_instances_are_independent_and_a_reset_or_a_late_start_changes_nothing(folder):
    first, second = Instance(folder).start(), Instance(folder).start(dead_time=3e-6)
    second.play(50, frequency=-80, m=0.9, current_alpha=5, switching_limit=400)
    wanted = first.play(200, frequency=50, m=0.6)
    second.fmu.reset()
    assert second.start(start_time=1234.5).play(200, frequency=50, m=0.6).equal(wanted)
    assert len(wanted.ticks[0]) > 20


def test_inputs_count_only_at_the_start_of_a_period(folder):
    steady, disturbed = (Instance(folder).start(frequency=50, m=0.6) for _ in range(2))
    for _ in range(300):
        before = disturbed.next_time
        for instance in (steady, disturbed):
            instance.event()
        disturbed.set(m=0.1)
        disturbed.event((before + disturbed.next_time) / 2)  # an event of another block
        disturbed.set(m=0.6)
        assert disturbed.next_time == steady.next_time
        assert disturbed.get(*LEVELS) == steady.get(*LEVELS)


def test_a_simulator_that_steps_over_events_gets_the_right_levels_and_one_warning(folder):
    edges = Instance(folder).start().play(200, frequency=50, m=0.6)
    instance = Instance(folder).start(frequency=50, m=0.6)
    instance.event()
    for tick in range(40_000, 200 * PERIOD, 40_000):
        instance.event(tick / CLOCK)
        wanted = [y[np.searchsorted(x, tick, "right")] for x, y in zip(*edges, strict=True)]
        assert instance.get(*LEVELS) == wanted
    (message,) = instance.messages
    assert "variable step" in message
    with pytest.raises(FMICallException):
        instance.event(1e300)


BAD_VALUES = [
    ({"m": np.nan}, "m is not a finite number"),
    ({"current_beta": -np.inf}, "current_beta is not a finite number"),
    ({"clock": np.inf}, "clock is not a finite number"),
    ({"m": -0.1}, "m is -0.1"),
    ({"frequency": -1e300}, "half a fundamental period"),
    ({"switching_limit": 751}, "above the config's 750 Hz"),
    ({"switching_limit": -1}, "switching_limit is -1"),
    ({"control_rate": 0}, "control_rate must be above 1 Hz"),
    ({"clock": 1e300}, "clock is 1e+300"),
    ({"control_rate": 150}, "more than twice max_frequency"),
    ({"control_rate": 1000, "edge_limit": 1}, "edge_limit of 1"),
    ({"edge_limit": -1}, "edge_limit is -1"),
    ({"dead_time": 3.1e-6}, "more than the config's 3e-06 s"),
    ({"bus": 0}, "bus is 0"),
    ({"inductance": 1e305}, "inductance is 1e+305"),
    ({"keep_clear_after": 1}, "keep_clear_after of 1 s"),
    ({"max_high_time": 1e-12}, "max_high_time of 1e-12"),
    ({"max_high_time": 1e-7}, "max_high_time of 1e-07"),
    ({"level_a": 1}, "level_a is an output"),
]


def test_a_bad_value_is_an_error_that_names_it(folder):
    instance = Instance(folder)
    for values, cause in BAD_VALUES:
        with pytest.raises(FMICallException):
            instance.start(**values).event()
        assert cause in instance.messages.pop() and not instance.messages
        instance.fmu.reset()


def test_a_parameter_can_change_until_the_first_event(folder):
    """OpenModelica sets the parameters after the initialisation."""
    wanted = Instance(folder).start(clock=1e8).play(100, 10**8, 10**4, frequency=50, m=0.6)
    instance = Instance(folder).start()
    instance.set(clock=1e8)
    assert instance.play(100, 10**8, 10**4, frequency=50, m=0.6).equal(wanted)
    instance.set(clock=1e8)
    with pytest.raises(FMICallException):
        instance.set(clock=2e8)
    assert instance.messages == ["clock cannot change during a run"]


def test_a_binary_of_another_export_is_refused(folder):
    description = fmpy.read_model_description(folder, validate=False)
    description.guid, messages = "{other}", []
    # Without a logger, FMPy would use an earlier test's logger, which may have been freed.
    with pytest.raises(Exception, match="Failed to instantiate"):
        fmpy.simulation.instantiate_fmu(
            str(folder), description, logger=lambda *entry: messages.append(entry[-1].decode())
        )
    (message,) = messages
    assert "are from different exports" in message
