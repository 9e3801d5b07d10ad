"""Rows are selected by the R, L or frequency that a config swept."""

import json
from pathlib import Path

import pytest

import pwmopt
from tests.support.shared_files import sweep_shipped_config

GRID = {"P": 3, "modulation_index": 0.5, "frequency": 50}


def sweep(**keys):
    return pwmopt.run_sweep(GRID | keys, output="a.h5", jobs=1).table


def alphas(cli, flags):
    rows = json.loads(cli(f"export --json -o - {flags}").stdout)["rows"]
    return sorted({row["alpha"] for row in rows})


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--L 3mH", [150]),
        ("--L '5 mH'", [90]),
        ("--L 0.005 --R 27ohm", [90]),
        ("--L '3 mH, 5 mH'", [90, 150]),
        ("--L 3mH,5mH", [90, 150]),
        ("--L 3mH --L 5000uH", [90, 150]),
        ("--R 27", [90, 150]),
    ],
)
def test_an_inductance_selects_its_alpha(cli, pump, flags, expected):
    assert alphas(cli, f"pump.h5 {flags}") == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--L 4mH", "no L = 4 mH; it has 3 mH, 5 mH"),
        ("--L 3", "no L = 3 H; it has 3 mH, 5 mH"),
        ("--L 3,5mH", "decimal comma"),
        ("--L 3V", "is a voltage"),
        ("--L 3mH --alpha 90", "no row with both the selected alpha and the selected L"),
        ("--R 20", "no R = 20 ohm; it has 27 ohm"),
    ],
)
def test_a_value_that_was_not_swept_is_refused(cli, pump, flags, message):
    assert message in cli(f"export --csv pump.h5 {flags}", 2).stderr


def test_a_table_made_from_alpha_has_no_inductance(cli):
    sweep(alpha=10)
    assert "has no L" in cli("export --csv a.h5 --L 3mH", 2).stderr


def test_a_range_of_resistances(cli):
    table = sweep(load={"R": {"start": 0, "stop": 0.7, "step": 0.1}, "L": "7 mH"})
    assert table.row(R="300 mohm").alpha == pytest.approx(0.3 / 0.007 / 50)
    assert table.row(R=0, L=0.007).alpha == 0
    assert "8 values from 0 ohm to 700 mohm" in cli("info a.h5").stdout


def test_the_papers_table_knows_its_parts():
    table = sweep_shipped_config("paper_table1")
    assert table.row(P=5, L="5 mH", m=table.axes().m[0]).alpha == 90


def test_plots_and_a_config_select_alike(cli, pump):
    cli("plot pump.h5 --L 3mH --kind thd -o by_inductance.svg")
    cli("plot pump.h5 --alpha 150 --kind thd -o by_alpha.svg")
    assert Path("by_inductance.svg").read_bytes() == Path("by_alpha.svg").read_bytes()
    sweep(load={"R": 1, "L": [0.001, 0.002]}, export={"format": "json", "L": "2 mH"})
    assert [row["alpha"] for row in json.loads(Path("a.json").read_text())["rows"]] == [10]


def test_a_swept_frequency_selects_unless_it_times_the_ticks(cli):
    sweep(load={"R": 6, "L": "2 mH"}, frequency=[50, 60])
    assert alphas(cli, "a.h5 --frequency 60Hz") == [50]
    for name in ("c-header", "spice"):
        by_frequency = cli(f"export --{name} a.h5 -o - --frequency 60").stdout
        by_alpha = cli(f"export --{name} a.h5 -o - --alpha 50").stdout
        assert by_frequency.replace("--frequency 60", "--alpha 50") == by_alpha
    retimed = cli("export --c-header --csv a.h5 --clock 170MHz --frequency 40")
    assert retimed.stdout.count("2 rows") == 2 and "does not select rows" in retimed.stderr
    assert "1 rows" in cli("export --spice a.h5 --alpha 50 --frequency 40").stdout
