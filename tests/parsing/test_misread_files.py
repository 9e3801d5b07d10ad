"""Files as people keep them, each of which a reader that guesses gets wrong."""

import json

import numpy as np
import pytest

from pwmopt.config.admittance_file import read_admittance
from pwmopt.firmware.simulate.profile_file import read_profile
from tests.support.tools import ROOT

FILES = ROOT / "tests/data/misread"
# The m and the THD of each row.
THREE_ANGLES = [(0.4330, 0.0927), (0.5196, 0.0810), (0.6062, 0.0694), (0.6928, 0.0579)]
FIVE_ANGLES = [(0.6063, 0.0595), (0.6927, 0.0538)]
ANGLES = {
    **dict.fromkeys(["one.c", "one.m", "one.py", "angles.xlsx"], THREE_ANGLES[3:]),
    **dict.fromkeys(["rows.m", "rows.c"], THREE_ANGLES[1:]),
    **dict.fromkeys(["matrix.m", "columns.ino", "own_export.json", "macro.h"], THREE_ANGLES),
    **dict.fromkeys(["rom.vhd", "milliseconds.csv", "microseconds.h"], THREE_ANGLES),
    **dict.fromkeys(["comment.c", "continuation.m"], FIVE_ANGLES),
    "gains.c": THREE_ANGLES[2:],
    "title.csv": FIVE_ANGLES[1:],
}


def scored(cli, name, flags=""):
    return json.loads(cli(f"score {FILES / 'angles' / name} {flags} --json -j 1").stdout)


@pytest.mark.parametrize("name", ANGLES)
def test_a_table_of_angles_gives_its_rows(cli, name):
    result = scored(cli, name, "--frequency 50" if "seconds" in name else "")
    found = np.array([(row["m"], row["thd"]) for row in result["rows"]])
    rounding = 3e-4 if name == "microseconds.h" else 1e-4
    assert found == pytest.approx(np.array(ANGLES[name]), abs=rounding)
    assert not (result["warnings"] or result["skipped"])


@pytest.mark.parametrize("name", ["milliseconds.csv", "microseconds.h"])
def test_times_ask_for_the_frequency(cli, name):
    assert "add --frequency" in cli(f"score {FILES / 'angles' / name}", 2).stderr


def test_angles_for_three_levels_are_pointed_out(cli):
    assert "suggests --levels 3" in scored(cli, "three_level.csv")["warnings"][0]
    assert not scored(cli, "three_level.csv", "--levels 3")["warnings"]


def admittance(name):
    load, warnings = read_admittance(FILES / "admittance" / name)
    return load.table, warnings


@pytest.mark.parametrize(
    ("name", "clean", "is_impedance"),
    [
        *((name, "clean.csv", True) for name in ("mohm.csv", "mS.csv", "khz.csv", "title.csv")),
        ("ltspice_polar.txt", "ltspice_clean.csv", False),
        ("ltspice_cartesian.txt", "ltspice_clean.csv", False),
    ],
)
def test_an_admittance_reads_like_its_clean_file(name, clean, is_impedance):
    hertz, values = np.loadtxt(FILES / "admittance" / clean, delimiter=",", skiprows=1).T
    table, warnings = admittance(name)
    siemens = 1 / values if is_impedance else values
    assert table[:, :2] == pytest.approx(np.column_stack([hertz, siemens]), rel=2e-5)
    assert "since a title says so" in warnings[0] if name == "title.csv" else not warnings


@pytest.mark.parametrize("name", ["decibels.csv", "decibels_clean.csv"])
def test_decibels_of_an_impedance(name):
    assert admittance(name)[0][:, 1] == pytest.approx(10 ** -np.array([0.5, 1.5, 3.5]))


def test_a_reflection_is_converted_by_its_option_line():
    hertz, size, degrees = np.loadtxt(FILES / "admittance/s11.s1p").T
    table, _ = admittance("s11.s1p")
    ohms = 1 / (table[:, 1] * np.exp(1j * np.radians(table[:, 2])))
    assert (ohms - 50) / (ohms + 50) == pytest.approx(size * np.exp(1j * np.radians(degrees)))
    assert table[:, 0] == pytest.approx(hertz)


def test_ohms_with_no_heading_get_a_warning():
    assert "rises with frequency" in admittance("bare_ohms.csv")[1][0]


def test_milliohms_fail_the_grid_code_as_ohms_do(cli):
    point = "--angles 4 --frequency 50 --m 0.9 --bus 700 --rated-current 50 --json -j 1"
    clean, milli = (
        json.loads(cli(f"solve {point} --admittance {FILES / 'admittance' / name}").stdout)["tdd"]
        for name in ("clean.csv", "mohm.csv")
    )
    assert milli == pytest.approx(clean) and clean > 0.05


@pytest.mark.parametrize(
    ("name", "seconds"), [("hash.csv", 0.1), ("meta.csv", 1), ("spaces.txt", 1), ("title.csv", 1)]
)
def test_a_profile_lasts_as_long_as_it_says(name, seconds, caplog):
    profile = read_profile(FILES / "profile" / name, "line", np.full(1, np.nan))
    assert np.array(profile[:3]).tolist() == [[0, seconds], [0, 50], [0.02, 0.6]]
    assert not caplog.records
