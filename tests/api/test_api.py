"""The public Python names."""

from inspect import signature
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from pwmopt import InputError, ResultError
from pwmopt.api.score_table import score_file
from pwmopt.config.schema import ConfigFile
from pwmopt.score.options import ReadOptions
from tests.support.oracles import fourier_thd


def test_every_public_name_exists():
    assert all(hasattr(pwmopt, name) for name in pwmopt.__all__)
    assert not hasattr(pwmopt, "solve_piont")


def test_a_square_wave_scores_its_textbook_values():
    pattern = pwmopt.score_pattern([], unit="degrees", alpha=0)
    assert pattern.m == pytest.approx(2 * np.sqrt(3) / np.pi)
    assert pattern.thd == pytest.approx(np.sqrt(np.pi**4 / 96 * 80 / 81 - 1))
    assert pattern.spectrum([5, 7]) == pytest.approx(pattern.m / np.array([5, 7]))


def test_a_pattern_from_elsewhere_scores_alike_in_every_form():
    angles = [16.2448, 22.0630]
    quarter = pwmopt.score_pattern(angles, unit="degrees", alpha=30)
    assert quarter.thd == pytest.approx(fourier_thd(quarter.edges, 30), rel=1e-6)
    assert quarter.spectrum([5, 7]).max() < 1e-3
    whole = np.array([*angles, 180 - angles[1], 180 - angles[0]])
    for given in (np.radians(whole), np.radians([2, *(whole + 2)])):
        half = pwmopt.score_pattern(given, unit="radians", alpha=30, symmetry="half")
        assert (half.m, half.thd) == pytest.approx((quarter.m, quarter.thd))


@pytest.mark.parametrize(
    "wrong",
    [{"angles": [20, 10]}, {"angles": [95]}, {"angles": [np.nan]}, {"angles": "x"},
     {"angles": [60]},
     {"unit": "radians"}, {"unit": "deg"}, {"alpha": -1}, {"symmetry": "full"}],
    ids=str,
)  # fmt: skip
def test_a_bad_pattern_is_refused(wrong):
    with pytest.raises(InputError):
        pwmopt.score_pattern(**{"angles": [10, 20], "unit": "degrees", "alpha": 0} | wrong)


def test_a_point_takes_the_keys_of_a_config():
    keys = {"pulse_number": 15, "load": {"R": 27, "L": "3 mH"}, "modulation_index": 0.7}
    common = {"frequency": 60, "smooth": 0}
    (swept,) = pwmopt.run_sweep(keys | common, jobs=1).table.rows()
    for spelling in (keys, {"N": 15, "R": 27, "L": 0.003, "m": 0.7}):
        assert np.array_equal(pwmopt.solve_point(**spelling, **common).edges, swept.edges)
    assert set(ConfigFile.model_fields) - set(signature(pwmopt.solve_point).parameters) == {
        "drive",
        "follow",
        "name",
        "output",
        "export",
    }
    for twice in ({"N": 15}, {"m": 0.7}, {"R": 27}):
        with pytest.raises(InputError, match="not both"):
            pwmopt.solve_point(**keys, **common, **twice)
    with pytest.raises(InputError, match="mapping of R and L"):
        pwmopt.solve_point(**keys | {"load": 27}, **common)
    with pytest.raises(InputError, match=r"load\.C: does not belong"):
        pwmopt.solve_point(**keys | {"load": {"R": 27, "C": 1}}, **common)


def test_selecting_a_row(tables):
    row = tables["sector"].row(P=7, alpha=150, she=[7, 5], m=0.1 + 0.2)
    assert (row.pulse_number, row.alpha, row.she_orders, row.m) == (21, 150, (5, 7), 0.3)
    assert (row.pattern.m, row.pattern.thd) == pytest.approx((0.3, row.thd))
    with pytest.raises(InputError, match="choose alpha, she"):
        tables["sector"].row(P=7, m=0.3)
    with pytest.raises(InputError, match=r"no m = 0\.31"):
        tables["half"].row(pulse_number=9, she=[], m=0.31)
    with pytest.raises(ResultError, match="unsolved"):
        _ = tables["half"].row(pulse_number=9, she=[], m=0).pattern


def test_a_table_that_was_replaced_is_not_mixed_with_its_old_axes():
    keys = {"P": 3, "alpha": np.array([1.0, 2.0]), "modulation_index": np.linspace(0.1, 0.9, 5)}
    fractions = []
    table = pwmopt.run_sweep(keys, jobs=1, progress=fractions.append).table
    assert fractions == sorted(fractions) and fractions[-1] == pytest.approx(1)
    pwmopt.run_sweep(keys | {"alpha": 5}, jobs=1)
    with pytest.raises(InputError, match="has changed"):
        list(table.rows())


def test_what_takes_one_load_refuses_several():
    several = {"load": {"R": 1, "L": ["1 mH", "2 mH"]}, "frequency": 50}
    with pytest.raises(InputError, match="one point takes one value for each argument"):
        pwmopt.solve_point(P=3, m=0.8, **several)
    with pytest.raises(InputError, match="a pattern is scored on one load"):
        pwmopt.score_pattern([20, 30], unit="degrees", **several)
    with pytest.raises(InputError, match="a table is scored on one load"):
        score_file(Path("unread.csv"), ReadOptions(), several)
