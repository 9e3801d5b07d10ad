"""Headers of filters and machines: finding a table, and the modulator with a voltage angle."""

import json
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.configs import MACHINE, TRACTION
from tests.support.oracles import machine_ripple
from tests.support.rig import ANGLE, CLOCK, PERIOD, Rig, call, steps
from tests.support.shared_files import shared_table
from tests.support.tools import run_c

SPEED = 125 * 0.8  # a whole number of control periods in a turn, in the gear N = 9


def angle(degrees):
    return call(ANGLE, round(degrees / 360 * 2**32) % 2**32)


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    return Rig(shared_table("ipm", TRACTION), tmp_path_factory.mktemp("rig"))


@pytest.mark.parametrize("kind", ["u32", "float"])
def test_a_table_is_found_by_the_swept_quantity(load_tables, kind, tmp_path):
    pwmopt.export_table(load_tables("lcl"), "c-header", "f.h", prefix="f", type=kind)
    pwmopt.export_table(load_tables("machine"), "c-header", "s.h", prefix="s", type=kind)
    source = r"""
        #include <stdio.h>
        #include "f.h"
        #include "s.h"
        #define HERTZ(x) (int)(f_find_table(8U, NULL, 0U, x * F_FREQUENCY_ONE) - f_tables)
        #define ANGLE(x) (int)(s_find_table(7U, NULL, 0U, x * S_VOLTAGE_ANGLE_ONE) - s_tables)
        int main(void) {
            printf("%d %d, %d %d %d %d %d", HERTZ(54U), HERTZ(56U),
                ANGLE(230U), ANGLE(100U), ANGLE(115U), ANGLE(310U), ANGLE(45U));
            return 0;
        }"""
    assert run_c(source, tmp_path) == "0 1, 0 1 2 2 0"  # the angles are -130, 90 and 130


def ripple_in_the_machine(trace, degrees, frequency):
    """The RMS current over the last turn, for a bus of 1 V."""
    end, turn = len(trace.out) * PERIOD, CLOCK / abs(frequency)
    ticks = np.linspace(end - turn, end, 6001)
    vector = np.diff(trace.applied(ticks)) / np.diff(ticks)
    turns = frequency * (ticks[1:] + ticks[:-1]) / 2 / CLOCK
    current = machine_ripple(vector, degrees, **MACHINE, frequency=frequency, turns=turns)
    return np.sqrt(np.mean(np.abs(current) ** 2))


@pytest.mark.parametrize(
    ("degrees", "way", "table"),
    [(130, 1, 130), (90, 1, 90), (230, 1, 50), (-130, -1, 130), (130, -1, 50)],
)
def test_the_modulator_gives_the_ripple_of_the_table_for_its_angle(
    rig, traction, degrees, way, table
):
    commands = steps(way * SPEED, 0.7, seconds=0.1)
    matched, mismatched = (rig.run(angle(each), commands) for each in (degrees, degrees + 90))
    matched.assert_safe(1700)
    flux = 0.7 / np.sqrt(3) / (2 * np.pi * SPEED)
    fundamental = flux * np.sqrt(np.mean(np.array([*MACHINE.values()]) ** -2))
    best = min(traction.row(N=n, voltage_angle=table, m=0.7).thd for n in (7, 9))
    own, other = (
        ripple_in_the_machine(x, degrees, way * SPEED) / fundamental for x in (matched, mismatched)
    )
    assert own == pytest.approx(best, rel=0.005) and other > 1.02 * own


def test_a_noisy_angle_changes_the_table_once_and_smoothly(rig):
    commands, random = steps(SPEED, 0.7, seconds=0.6), np.random.default_rng(0)
    degrees = np.linspace(100, 120, len(commands)) + random.uniform(-0.9, 0.9, len(commands))
    trace = rig.run(*(x for pair in zip(map(angle, degrees), commands, strict=True) for x in pair))
    trace.assert_safe(1700)
    peaks = trace.peaks()
    assert trace.flagged("CHANGED").sum() == 1
    assert peaks[500:].max() < 1.25 * max(peaks[500:1000].max(), peaks[-500:].max())


def test_any_angles_are_safe(rig):
    commands, random = steps(SPEED, 0.7, seconds=0.3), np.random.default_rng(1)
    angles = (call(ANGLE, each) for each in random.integers(2**32, size=len(commands)))
    rig.run(*(x for pair in zip(angles, commands, strict=True) for x in pair)).assert_safe(1700)


def test_simulate_takes_the_angle_from_a_profile(cli, traction):
    changes = []
    for last in (90, 130):
        Path("p.csv").write_text(f"t,f,m,voltage angle (deg)\n0,100,0.7,90\n0.3,100,0.7,{last}\n")
        run = json.loads(cli(f"simulate {traction.path} --profile p.csv -o p.png --json").stdout)
        changes.append(run["flags"]["changed"])
        assert run["worst_transient"] < 1.6
    assert changes == [0, 1]
