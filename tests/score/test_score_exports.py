"""Each of pwmopt's own exports is read back as the rows that it was made from."""

from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.angle_tables import read
from tests.support.tools import ROOT

# The file to score, and how far its rounding may move an edge, in periods.
EXPORTS = {
    "--csv --unit radians -o a.csv": ("a.csv", 1e-12),
    "--json -o a.json": ("a.json", 1e-12),
    "--c-header -o a.h": ("a.h", 1e-9),
    "--c-header --type float --layout beta --clock 100MHz -o a.h": ("a.h", 2e-7),
    "--c-header --type u16 --split -o a.h": ("a.c", 4e-5),
    "--spice --m 0.7 -o a.cir": ("a.cir", 1e-9),
}


def assert_read_back(name, table, rows, rounding):
    score = read(None, name, table.axes().converter)
    assert not score.warnings
    solved = [row for row in rows if row.solved and row.m > 0]
    for found, row in zip(score.rows, solved, strict=True):
        assert found.leg.edges == pytest.approx(row.edges, abs=rounding)
        assert np.array_equal(found.leg.levels, row.leg_level)
    assert len(score.skipped) == len(rows) - len(solved)


def assert_each_export_is_read(cli, table):
    axes = table.axes()
    every = [x for x in table.rows() if x.alpha == axes.alpha[0] and x.m > 0.65]
    for export, (name, rounding) in EXPORTS.items():
        rows, chosen = every, "--m-min 0.65"
        if "spice" in export:
            rows = [next(x for x in every if np.isclose(x.m, 0.7))]
            she = ",".join(map(str, rows[0].she_orders)) or "none"
            chosen = f"--N {rows[0].pulse_number} --she {she}"
        cli(f"export {table.path} --alpha {axes.alpha[0]} {chosen} {export}")
        assert_read_back(name, table, rows, rounding)


@pytest.mark.parametrize(
    "family", ["quarter", *(pytest.param(x, marks=pytest.mark.slow) for x in ("sector", "half"))]
)
def test_the_exports_of_two_levels(cli, tables, family):
    assert_each_export_is_read(cli, tables[family])


@pytest.mark.slow
def test_the_exports_of_other_converters(cli, converter):
    assert_each_export_is_read(cli, converter[1])


def test_a_header_with_a_modulator():
    table = pwmopt.load_table(ROOT / "tables/drive.h5")
    assert_read_back(ROOT / "tables/drive.h", table, list(table.rows()), 1e-9)


def test_an_export_that_cannot_be_read_alone_says_why(cli, converter_tables):
    path = converter_tables("npc").path
    cli(f"export {path} --c-header --split -o split.h")
    assert "score the .c file" in cli("score split.h", 2).stderr
    cli(f"export {path} --c-header -o a.h")
    assert "add --levels 3 --phases 3" in cli("score a.h", 2).stderr
    Path("b.h").write_text(Path("a.h").read_text().replace("0U, 0U, 0U, ", "0U, 9999U, 0U, ", 1))
    assert "has been changed" in cli("score b.h --levels 3", 2).stderr
    cli(f"export {path} --spice --angles 2 --she none --m 0.7 -o a.cir")
    assert "add --levels" in cli("score a.cir", 2).stderr


def test_a_netlist_that_calls_the_dc_link_bus_is_read(cli, converter_tables):
    cli(f"export {converter_tables('npc').path} --spice --angles 2 --she none --m 0.7 -o a.cir")
    current, netlist = cli("score a.cir --levels 3 -j 1").stdout, Path("a.cir").read_text()
    assert "\n* DC link " in netlist
    Path("a.cir").write_text(netlist.replace("\n* DC link ", "\n* Bus "))
    assert cli("score a.cir --levels 3 -j 1").stdout == current
