"""The three-level modulator's neutral point, on the power stage of `pwmopt simulate`."""

import numpy as np
import pytest

from pwmopt.firmware.simulate.host import Flag
from tests.support.configs import THREE_LEVEL_DRIVE
from tests.support.shared_files import shared_table
from tests.support.stage_runs import RATE, hold, play

pytestmark = pytest.mark.usefixtures("compile_each_harness_once")

BUS = 5000
STAGE = {"load_current": 350, "capacitance": 4e-3}


@pytest.fixture
def npc():
    keys = {"load": {"R": "60 mohm", "L": "2.5 mH"}, "bus": BUS}
    return shared_table("npc", {k: v for k, v in THREE_LEVEL_DRIVE.items() if k != "alpha"} | keys)


def modulator_at(table, frequency, seconds, **options):
    profile = hold(frequency, 0.02 + abs(frequency) / 80, seconds)
    return play(table, profile, **STAGE | options)[0].on_stage.modulator


def drift(run, after):
    return np.abs(run.drift[round(after * RATE) :]).max() / BUS


@pytest.mark.parametrize("lag", [30, 84])
def test_told_nothing_it_draws_no_mean_current_even_where_its_carrier_is_synchronous(npc, lag):
    carrier = 400 / (1 + 1 / 64)  # Hz; an even ratio to it gives the output even harmonics
    for frequency in (carrier / 30, carrier / 16, -carrier / 14, 24.1, 45, -70):
        run = modulator_at(npc, frequency, 2, current_angle=lag, dead_time=0, no_balancing=True)
        assert drift(run, 0.2) < 0.03, frequency


@pytest.mark.parametrize("lag", [30, 90, 150])
@pytest.mark.parametrize("frequency", [9, 24.1, -45, 60, 78])
def test_a_measured_offset_holds_against_a_leak_at_little_cost(npc, frequency, lag):
    run = modulator_at(npc, frequency, 1.5, current_angle=lag, leak=1)
    calm = modulator_at(npc, frequency, 1.5, current_angle=lag, dead_time=0, no_balancing=True)
    # Left alone, the leak would move the neutral point by 3.75 % of the bus.
    assert drift(run, 0.5) < 0.01 and not (run.output.flags & Flag.UNBALANCED).any()
    assert run.distortion[RATE:].mean() < 1.1 * calm.distortion[RATE:].mean()


@pytest.mark.parametrize("frequency", [9, 60])
def test_a_leak_that_the_load_current_cannot_answer_is_flagged_and_not_made_worse(npc, frequency):
    options = {"load_current": 1, "capacitance": 0.1, "leak": 30}
    run, plain = (modulator_at(npc, frequency, 1, no_balancing=x, **options) for x in (None, True))
    is_flagged = run.output.flags & Flag.UNBALANCED != 0
    assert not is_flagged[np.abs(run.drift) < 0.01 * BUS].any() and is_flagged[-2000:].all()
    assert not (plain.output.flags & Flag.UNBALANCED).any() and drift(run, 0) < drift(plain, 0)
    assert run.distortion[-2000:].mean() < 1.25 * plain.distortion[-2000:].mean()
