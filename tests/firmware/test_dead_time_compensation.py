"""The modulator's dead-time compensation, on the power stage of `pwmopt simulate`.

That stage finds each edge's delay from its own current, and clamps a current at zero.
"""

from itertools import product

import numpy as np
import pytest

from tests.support.drive_table import DRIVE
from tests.support.stage_runs import hold, play

pytestmark = pytest.mark.usefixtures("compile_each_harness_once")

POINTS = [(17, 0.2), (50.3, 0.55), (-80.3, 0.85)]  # in Hz and m: the carrier, and two gears


def spectrum(table, point, **options):
    """The RMS amperes of the orders 1, 5 and 7."""
    run, _ = play(table, hold(*point, 0.8), **options)
    return run.on_stage.modulator.spectra[0].harmonics[[1, 5, 7]]


def errors(table, point, factors, **options):
    """What the dead time adds to those orders: with no compensation, and then for each factor."""
    ideal = spectrum(table, point, dead_time=0, **options)
    runs = [{"no_compensation": True}, *({"inductance_factor": each} for each in factors)]
    return [np.linalg.norm(spectrum(table, point, **run, **options) - ideal) for run in runs]


@pytest.mark.parametrize("point", POINTS, ids=str)
def test_it_leaves_under_a_tenth_of_the_error_in_motoring_and_braking(point):
    for angle in (30, 150):
        plain, left = errors(DRIVE, point, [1], load_current=40, current_angle=angle)
        assert left < 0.1 * plain


@pytest.mark.parametrize("point", POINTS, ids=str)
def test_at_light_load_with_a_wrong_inductance_it_is_no_worse_than_none(point):
    for amperes, angle in product((1, 4, 10), (30, 90)):
        plain, *left = errors(DRIVE, point, [0.8, 1.2], load_current=amperes, current_angle=angle)
        assert max(left) <= plain + 1e-3, (amperes, angle)  # a milliampere is the run's resolution
