"""The commands on tables with a filter, a machine or limits on the harmonics."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from tests.support.configs import FILTER, LOADS
from tests.support.tools import slow_except


@pytest.mark.parametrize("name", slow_except(LOADS, "lcl", "machine"))
def test_every_command_takes_the_table(cli, load_tables, name):
    table = load_tables(name)
    Path("again.yaml").write_text(table.config)
    assert "up to date" in cli(f"sweep again.yaml --check -j 1 -o {table.path}").stdout
    assert "points" in cli("sweep again.yaml --dry-run").stdout
    assert "no faults" in cli(f"verify {table.path}").stdout
    assert "are the same" in cli(f"diff {table.path} {table.path}").stdout
    assert not re.search(r"\bnan\b", cli(f"info {table.path}").stdout)
    assert "NaN" not in cli(f"info {table.path} --json").stdout
    rows = json.loads(cli(f"export --json {table.path} -o -").stdout)["rows"]
    heading, *lines = cli(f"export --csv {table.path} -o -").stdout.splitlines()
    for record, line, row in zip(rows, lines, table.rows(), strict=True):
        cells = dict(zip(heading.split(","), line.split(","), strict=True))
        for field in ("alpha", "voltage_angle", "frequency", "thd", "tdd", "missed_by"):
            values = record.get(field), cells.get(field) or None, getattr(row, field)
            assert np.array_equal(np.array(values, float), [values[-1]] * 3, equal_nan=True)


def test_frequency_selects_the_rows_of_a_filter(cli, load_tables):
    path = load_tables("lcl").path
    rows = json.loads(cli(f"export --json {path} --frequency 60Hz -o -").stdout)["rows"]
    assert [row["frequency"] for row in rows] == [60] * 3
    assert "it has 50, 60" in cli(f"export --c-header {path} --frequency 55 -o x.h", 2).stderr
    assert "choose frequency" in cli(f"export --spice {path} --m 0.8 -o x.cir", 2).stderr
    machine = load_tables("machine").path
    assert (
        "but the load is a salient machine" in cli(f"export --spice {machine} -o x.cir", 2).stderr
    )


def test_solve_takes_a_load_as_flags(cli, load_tables):
    parts = " ".join(f"--{name} {value}" for name, value in FILTER.items())
    line = f"solve --levels 3 --angles 4 {parts} --frequency 50 --bus 4840V --rated-current 1.65kA"
    tdd = load_tables("lcl").row(frequency=50, m=0.8).tdd
    assert json.loads(cli(f"{line} --m 0.8 --json").stdout)["tdd"] == pytest.approx(tdd, rel=1e-6)
    text = cli(f"{line} --m 0.8").stdout
    assert f"{100 * tdd:.2f} % of 1650 A" in text and "resonance at 491.2 Hz" in text
    machine = "solve --N 7 --Ld 0.2mH --Lq 0.5mH --voltage-angle 130 --m 0.7 --json"
    assert json.loads(cli(machine).stdout)["family"] == "quarter"
