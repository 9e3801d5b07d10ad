"""Every output marks a fallback row with its residual."""

import csv
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from scipy.io import loadmat

import pwmopt
from tests.support.she_tables import (
    CASCADE_FLAGS,
    WITH_FALLBACK,
    copy_both_tables,
    residual_of,
)
from tests.support.tools import ROOT, run_c

AT_095 = 94  # the index of the fallback row at m = 0.95
MARK = "fallback, SHE residual 2.67 %"
COUNT = "46 are fallbacks, with an SHE residual of up to 37.7 %"


@pytest.fixture(autouse=True)
def rows(tmp_path):
    copy_both_tables(tmp_path)
    return list(pwmopt.load_table(tmp_path / "knob.h5").rows())


def test_the_summaries(cli, rows):
    text = cli("info knob.h5").stdout
    assert COUNT in text and "m 0.88 to 1.02: SHE residual 0.0593 to 2.67 %" in text
    assert COUNT in cli("verify knob.h5").stdout
    record = json.loads(cli("info knob.h5 --json").stdout)
    ranges = record["series"][0]["fallbacks"]
    assert [(x["m_from"], x["m_to"]) for x in ranges] == [(0.36, 0.43), (0.88, 1.02), (1.05, 1.27)]
    assert ranges[1]["she_residual_max"] == pytest.approx(residual_of(rows[AT_095]))
    assert (record["fallback_count"], record["series"][0]["unsolved"]) == (46, [])


def test_a_range_continues_from_one_piece_of_a_series_to_the_next(cli, monkeypatch):
    whole = cli("info knob.h5 --json").stdout
    monkeypatch.setattr("pwmopt.table.reader._EDGES_PER_PIECE", 30)
    assert cli("info knob.h5 --json").stdout == whole


def test_a_table_with_gaps_points_to_the_fallback_and_shows_nothing_else_of_it(cli):
    assert "use more angles, or set she_fallback: true" in cli("info gaps.h5").stdout
    for line in ("info --json", "verify", *(f"export -o - --{x}" for x in ("csv", "c-header"))):
        output = cli(f"{line} gaps.h5").output.lower()
        assert "fallback" not in output and "residual" not in output


def test_solve(cli):
    line = f"solve {CASCADE_FLAGS} --she 3,5 --m 0.95 --she-fallback -j 1"
    for flags in ("", "--quarter", "--all"):
        assert MARK in cli(f"{line} {flags}").stdout
    for flags in ("", "--quarter"):
        record = json.loads(cli(f"{line} --json {flags}").stdout)
        assert (record["status"], record["is_fallback"]) == (3, True)
        assert record["she_residual"] == pytest.approx(0.0267, abs=1e-4)


def test_the_exports(cli, rows):
    residuals = pytest.approx([residual_of(row) for row in rows], abs=1e-9)
    marks = [residual_of(row) > 1e-6 for row in rows]
    for flags in ("", "--quarter"):
        assert COUNT in cli(f"export knob.h5 --csv --json {flags}").output
        lines = list(csv.DictReader(Path("knob.csv").read_text().splitlines()))
        for records in (lines, json.loads(Path("knob.json").read_text())["rows"]):
            assert [float(x["she_residual"]) for x in records] == residuals
            assert [str(x["is_fallback"]) == "True" for x in records] == marks
    cli("export knob.h5 --mat")
    mat = loadmat("knob.mat", squeeze_me=True)
    assert mat["she_residual"].tolist() == residuals and mat["is_fallback"].tolist() == marks
    looked_up = np.interp([0.874, 0.876], mat["lookup_m"], mat["lookup_is_fallback"])
    assert looked_up.tolist() == [0, 1]
    assert MARK in cli("export knob.h5 --spice --m 0.95 -o -").stdout


def test_the_notes_on_fallback_rows_alone_call_nothing_eliminated(cli):
    assert "eliminated" not in cli("export knob.h5 --c-header --m-min 1.05").output


def test_score_reads_the_exports_back(cli):
    for name, flag in (("knob.csv", "--csv"), ("knob.h", "--c-header"), ("knob.mat", "--mat")):
        cli(f"export knob.h5 {flag} --m 0.95")
        assert " 0.95" in cli(f"score {name} --levels 7 --phases 1 --alpha 0 -j 1").stdout


@pytest.mark.parametrize("number_type", ["u16", "float"])
def test_firmware_sees_the_residual_after_a_lookup(cli, rows, tmp_path, number_type):
    notes = cli(f"export knob.h5 --c-header --type {number_type}").output
    assert COUNT in notes and "SHE harmonics of fallback rows" in notes
    assert f"/* m=0.95, {MARK} */" in Path("knob.h").read_text()
    program = """
        #include <stdio.h>
        #include "knob.h"
        int main(void) {
            knob_pattern_t pattern;
            printf("%d\\n", (int)(sizeof knob_m_axis + sizeof knob_she_orders + sizeof knob_tables
                + sizeof knob_rows + sizeof knob_angles + sizeof knob_leg_levels));
            for (unsigned i = 0; i + 1 < KNOB_M_COUNT; i++) {
                const knob_m_t low = knob_m_axis[i], high = knob_m_axis[i + 1];
                const knob_m_t m[2] = {low, (3 * low + high) / 4};
                for (int k = 0; k < 2; k++) {
                    if (knob_lookup(knob_tables, m[k], &pattern) != KNOB_OK) return 1;
                    printf("%d\\n", pattern.she_residual);
                }
            }
            return 0;
        }"""
    size, *seen = map(int, run_c(program, tmp_path).split())
    assert f"flash: {size:,} bytes" in notes
    stored = [int(np.ceil(1e4 * residual_of(row))) * row.is_fallback for row in rows]
    assert seen[::2] == stored[:-1]
    for index, between in enumerate(seen[1::2]):
        is_linked = rows[index].branch == rows[index + 1].branch
        assert between == max(stored[index : index + 1 + is_linked])


@pytest.mark.parametrize(
    ("dataset", "value", "fault"),
    [
        ("status", 0, "harmonic 3 is not eliminated"),
        ("she_residual", 0.001, "she_residual does not match the edges"),
    ],
)
def test_verify_finds_a_wrong_mark(cli, dataset, value, fault):
    with h5py.File("knob.h5", "r+") as file:
        file["N6"][dataset][0, 0, AT_095] = value
    assert fault in cli("verify knob.h5", 1).stdout


def test_verify_finds_a_branch_that_mixes_the_two_kinds_of_row(cli):
    with h5py.File("knob.h5", "r+") as file:  # these two rows are otherwise close enough
        file["N6/status"][0, 0, 50], file["N6/she_residual"][0, 0, 50] = 3, 0
    assert "cannot be interpolated" in cli("verify knob.h5", 1).stdout


def test_diff_and_check_compare_the_residual(cli):
    text = cli("diff gaps.h5 knob.h5", 1).stdout
    assert "change of she_fallback" in text and "m=0.36 (fallback, SHE residual 2.11 %)" in text
    Path("knob.yaml").write_text(yaml.safe_dump(WITH_FALLBACK | {"output": "knob.h5"}))
    cli("sweep knob.yaml --check --strict -j 1")
    shutil.copy("knob.h5", "best.h5")
    # The pattern with the least THD is a valid fallback, but has more residual.
    worse = pwmopt.solve_point(levels=7, phases=1, angles=3, alpha=0, m=0.95)
    with h5py.File("knob.h5", "r+") as file:
        for name in ("thd", "beta", "line_level", "edges", "leg_level", "polarity"):
            file["N6"][name][0, 0, AT_095] = getattr(worse, name)
        file["N6/she_residual"][0, 0, AT_095] = np.hypot(*worse.pattern.spectrum([3, 5])) / 0.95
        file["N6/branch"][0, 0, AT_095] = 1000
    assert "the SHE residual rises: 1" in cli("diff best.h5 knob.h5", 1).stdout
    assert "1 rows: beaten by a fresh solve" in cli("sweep knob.yaml --check -j 1", 1).stdout


def test_a_stored_table_with_a_fallback_and_targets_still_opens_whole():
    table = pwmopt.load_table(ROOT / "tests/data/format_3_she.h5")
    assert [row.is_fallback for row in table.rows()] == [False, True]
    assert table.axes().criteria.targets == ((3, -0.05),) and pwmopt.verify_table(table).ok


@pytest.mark.slow
def test_the_figures_the_report_and_the_bound(cli):
    for kind in ("angles", "thd", "waveform", "harmonics", "branches"):
        cli(f"plot knob.h5 --m 0.95 --kind {kind} -o knob.svg")
        assert "SHE residual" in Path("knob.svg").read_text("utf-8")
    page = cli("report knob.h5 -o -").stdout
    assert COUNT in page and "Fallback rows, which do not eliminate their harmonics" in page
    assert MARK in cli("bound knob.h5 --m 0.95 -j 1").stdout
