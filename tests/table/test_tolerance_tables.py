"""Tables with tolerances, the grid's harmonics or a limit on the voltage's THD, on disk."""

import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import pwmopt
from tests.support.harmonic_limits import ORDERS
from tests.support.oracles import row_phasors
from tests.support.plants import tolerant_table
from tests.support.tools import ROOT

STORED = ROOT / "tests/data/format_3_tolerances.h5"


def test_a_stored_table_with_tolerances_still_opens_whole(cli):
    record = json.loads(cli(f"info {STORED} --json").stdout)
    assert record["tolerances"] == {
        "L1": {"ends": [3.3e-4, 3.6e-4]},
        "C": {"factors": [0.95, 1.05]},
        "frequency": {"factors": [0.99, 1.01]},
        "bus": {"factors": [0.98, 1.02]},
        "short_circuit_ratio": {"ends": [12, 20], "nominal": 15},
        "admittance": ["other.csv"],
    }
    assert (record["format_version"], record["limits"]["voltage_thd"]) == (3, 0.26)
    assert "2 solved, no faults" in cli(f"verify {STORED}").stdout
    assert pwmopt.export_table(STORED, "c-header", "old.h").files


def test_a_stored_drive_keeps_the_range_of_each_gear(cli):
    output = cli(f"verify {ROOT}/tests/data/format_3_gear_ranges.h5").stdout
    assert "no faults" in output and "frequency -22.4 %" in output
    assert "with the grid's harmonics" in output


def test_a_table_from_before_the_thd_limit_verifies_as_what_it_was(cli):
    path = ROOT / "tests/data/format_2_en50160.h5"
    row = pwmopt.load_table(path).row(m=0.9)
    assert np.linalg.norm(row_phasors(row, ORDERS[ORDERS < 40])) / row.m > 0.1
    assert "no faults" in cli(f"verify {path}").stdout
    assert "without its THD limit of 8 %" in cli(f"info {path}").stdout
    Path("a.yaml").write_text(pwmopt.load_table(path).config)
    shutil.copy(path, "a.h5")
    cli("sweep a.yaml -o a.h5 --check -j 1")
    Path("a.yaml").write_text(
        re.sub("limits:.*", "limits: {voltage: en50160}", Path("a.yaml").read_text())
    )
    assert "limits differs" in cli("sweep a.yaml -o a.h5 --check -j 1", 1).output


@pytest.mark.parametrize(
    ("name", "value", "status", "message"),
    [
        ("tolerance_bus", [1, 1.03], 1, "is above its current limit"),
        ("tolerance_L1", [0.85, 1.1], 1, "is above its current limit"),
        ("tdd_limit", 0.035, 1, "TDD is above its limit"),  # the nominal TDD is at most 3.1 %
        ("voltage_thd_limit", 0.08, 1, "the voltage THD is above its limit"),
        ("tolerance_C", [1.1, 0.9], 2, "damaged"),
        ("tolerance_frequency", [0, 1], 2, "damaged"),
        ("grid_strength", [10, 50], 2, "damaged"),
    ],
)
def test_verify_holds_the_rows_against_the_stored_tolerances(cli, name, value, status, message):
    shutil.copy(tolerant_table().path, "t.h5")
    with h5py.File("t.h5", "r+") as file:
        file.attrs[name] = value
    assert message in cli("verify t.h5", status).output


def test_check_notices_other_tolerances(cli):
    table = tolerant_table()
    Path("t.yaml").write_text(table.config.replace("C: [-10%, 10%]", "C: 11%"))
    assert "tolerances differs" in cli(f"sweep t.yaml -o {table.path} --check", 1).output


def test_the_header_has_the_true_min_pulse_so_that_the_highest_frequency_runs():
    table = tolerant_table()
    assert min(row.pattern.shortest_pulse for row in table.rows()) / 51 >= 40e-6 * (1 - 1e-9)
    notes = pwmopt.export_table(table, "c-header", "p.h").notes
    assert (
        "min_pulse: 40 µs (0.00204 of the period)" in notes and " 40000U" in Path("p.h").read_text()
    )
