"""Multilevel and single-phase converters in a config."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import pwmopt

POINT = "alpha: 0\nmodulation_index: 0.8\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("levels: 4\npulse_number: 6", "3: levels: 4 is even, but must be 2 or odd"),
        ("levels: 99\nangles: 3", "levels: '99' is out of range; give 2 to 51"),
        ("phases: 2\nangles: 3", "phases: '2' is not a choice; use 1 or 3"),
        ("levels: 3", "angles: missing; add angles or pulse_number"),
        (
            "levels: 3\nP: 5",
            "P: is only for two levels and three phases, but the converter is 3-level",
        ),
        ("levels: 3\npulse_number: [6, 7]", "pulse_number[1]: 7 is odd, but must be even"),
        ("angles: 3\npulse_number: 7", "both pulse_number and angles are given"),
        ("angles: 0", "angles: '0' is out of range"),
        (
            "angles: 3\nfamily: sector",
            "angles: the sector family needs a number of angles that is one more",
        ),
        ("angles: 4\nphases: 1\nfamily: sector", "family: sector is only for two levels and three"),
        ("angles: 3\nphases: 1\nunipolar: true", "a unipolar H-bridge is levels: 3"),
        ("angles: 3\nlevel_steps: [1, 2]", "level_steps: needs more than two levels"),
        ("angles: 3\nlevels: 7\nlevel_steps: [1, 2]", "has 2 heights, but 7 levels have 3"),
        ("angles: 3\nlevels: 5\nlevel_steps: [1, 0]", "level_steps[1]: '0' must be above 0"),
        ("angles: 3\nlevels: 7\nlevel_steps: [1, 0,9]", "0,9 looks like a decimal comma"),
        ("angles: 3\ncells: 5", "k cascaded cells are levels: 2k + 1"),
    ],
)
def test_a_bad_converter_gets_one_error_that_names_the_cause(cli, keys, message):
    Path("a.yaml").write_text(POINT + keys)
    error = cli("sweep a.yaml", 2).stderr
    assert message in error and "mistakes" not in error


def test_angles_for_two_levels_give_the_table_of_their_pulse_numbers():
    keys = {"alpha": 0, "modulation_index": 0.8}
    pwmopt.run_sweep(keys | {"angles": [2, 3], "levels": 2}, output="a.h5", jobs=1)
    pwmopt.run_sweep(keys | {"pulse_number": [5, 7], "family": "quarter"}, output="b.h5", jobs=1)
    assert Path("a.h5").read_bytes() == Path("b.h5").read_bytes()
    with h5py.File("a.h5") as file:
        assert file.attrs["format_version"] == 1


def test_one_phase_keeps_triplens_and_has_its_own_scale(caplog):
    point = {"phases": 1, "angles": 3, "alpha": 0, "she": [2, 3]}
    rows = [
        pwmopt.solve_point(m=m, modulation_convention=name, **point)
        for name, m in (("line", 0.8), ("phase", 0.8), ("six_step", 0.2 * np.pi))
    ]
    assert [(row.she_orders, row.m) for row in rows] == [((3,), pytest.approx(0.8))] * 3
    assert "dropped 2: even" in caplog.text
    with pytest.raises(pwmopt.InputError, match=r"above six-step, which is 1\.2732"):
        pwmopt.solve_point(m=1.3, **point)


def test_too_few_angles_are_ruled_out_with_a_reason(cli):
    Path("a.yaml").write_text("levels: 7\nangles: [2, 3]\n" + POINT)
    for flag in ("--dry-run", "-j 1"):
        output = cli(f"sweep a.yaml {flag}").stdout
        assert "reach the level needed for m = 0.7351" in output and "needs 3 angles" in output
