"""`pwmopt solve`: what it prints, and what it refuses."""

import json
from pathlib import Path

import numpy as np
import pytest

import pwmopt


def test_solve_prints_for_a_person_what_the_table_would_hold(cli):
    line = "solve --P 7 --R 27 --L 3mH --frequency 60 --bus 300 --current 5 --she 5,7"
    point, text = json.loads(cli(f"{line} --json").stdout), cli(line).stdout
    Path("a.yaml").write_text(
        f"P: 7\nalpha: 150\nfrequency: 60\nshe: [5, 7]\nmodulation_index: {point['m']}"
    )
    row = pwmopt.run_sweep("a.yaml", jobs=1).table.row()
    for name in ("alpha", "thd", "thd_svpwm", "beta", "line_level", "edges", "polarity", "status"):
        assert np.array_equal(point[name], getattr(row, name))
    first = row.beta[0]
    for expected in (
        "1260 Hz",
        "2520 Hz",
        f"{100 * row.thd:.2f} %",
        f"{360 * first:.4f}",
        f"{first / 60e-6:.2f}",
    ):
        assert expected in text


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--P 4 --alpha 9 --m 0.5", 2, "4 is even"),
        ("--alpha 9 --m 0.5", 2, "P: missing"),
        ("--P 5 --alpha 9", 2, "give m, or all of"),
        ("--P 5 --alpha 9 --m 0,5", 2, "decimal comma"),
        ("--P 5,7 --alpha 9 --m 0.5", 2, "for several values, run a sweep"),
        ("--P 5 --alpha 9 --m nan", 2, "not a finite number"),
        ("--P 5 --alpha 9 --m 0.5 --current 5", 2, "not both"),
        ("--P 5 --R 27 --L 3mH --frequency 60 --bus 300 --current 9", 2, "drives at most 7.067 A"),
        ("--P 5 --R 27 --L 3V --frequency 60 --bus 300 --current 5", 2, "L: '3V' is a voltage"),
        ("--P 5 --alpha 9 --m 0.5 -j 0", 2, "jobs must be"),
        ("--P 5 --alpha 9 --m 0.5 --plot a.gif", 2, "must end in"),
        ("--P 5 --alpha 9 --m 1.09 --she 5,7", 1, "no feasible pattern found"),
    ],
)
def test_solve_names_what_is_wrong(cli, options, status, message):
    assert message in cli(f"solve {options}", status).stderr
