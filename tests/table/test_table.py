"""The stored file: its layout, other readers, damage, `verify`, `diff` and `info`."""

import json
import os
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import pwmopt
from tests.support.oracles import assert_row_is_right
from tests.support.shared_files import shared_root
from tests.support.tools import ROOT, file_names, run

COMMANDS = ["verify {}", "info {}", "diff {} {}", "plot {}", "report {}", "export --c-header {}"]


def test_the_layout_of_format_1(tables):
    with h5py.File(tables["quarter"].path) as file:
        assert set(file.attrs) == {"format", "format_version", "generator", "family", "config"}
        assert (file.attrs["format"], file.attrs["format_version"]) == ("pwmopt-table", 1)
        assert {name: dict(group.attrs) for name, group in file.items()} == {
            "N7": {"pulse_number": 7},
            "N21": {"pulse_number": 21, "P": 7},
        }
        group = file["N21"]
        assert (group["beta"].shape, group["edges"].shape) == ((1, 2, 56, 42), (1, 2, 56, 21))
        assert group["she_orders"][()].tolist() == [[0, 0], [5, 7]]
        assert np.array_equal(
            np.isnan(group["thd_svpwm"][0, 1]), (group["m"][()] > 1) | (group["m"][()] == 0)
        )
        assert np.isnan(file["N7/thd_svpwm"]).all()
        for dataset in group.values():
            assert dataset.dtype.kind in "if" and dataset.attrs["description"]
            assert dataset.is_scale or all(len(axis) == 1 for axis in dataset.dims)
            assert h5py.h5g.get_objinfo(dataset.id).mtime == 0
    assert str(shared_root()).encode() not in tables["quarter"].path.read_bytes()


def test_a_table_of_format_1_still_opens_whole():
    table = pwmopt.load_table(ROOT / "tests/data/format_1.h5")
    rows = list(table.rows())
    assert [row.status for row in rows] == [2, 0, 0, 0, 2, 0, 0, 1] * 2
    for row in rows:
        if row.solved:
            assert_row_is_right(row)
    assert pwmopt.verify_table(table).ok
    assert pwmopt.export_table(table, "c-header", "old.h").files == (Path("old.h"),)
    Path("old.yaml").write_text(table.config)
    assert pwmopt.run_sweep("old.yaml", jobs=1).table.axes().shape == table.axes().shape


def test_a_table_of_format_2_still_opens_whole():
    table = pwmopt.load_table(ROOT / "tests/data/format_2.h5")
    rows = list(table.rows())
    assert [(row.pulse_number, row.frequency, row.status) for row in rows] == [
        (number, frequency, status)
        for number, frequency in ((3, 100), (9, 50))
        for status in (2, 0, 0, 1)
    ]
    for row in rows:
        if row.solved:
            assert_row_is_right(row)
    assert pwmopt.verify_table(table).ok
    pwmopt.export_table(table, "c-header", "old.h", prefix="old")
    assert "OLD_SWITCHING_MILLIHERTZ_ 450000U" in Path("old.h").read_text()
    Path("old.yaml").write_text(table.config)
    assert pwmopt.run_sweep("old.yaml", jobs=1).table.config == table.config


def test_xarray_sees_labelled_axes(tables):
    with xarray.open_dataset(tables["sector"].path, group="N21", engine="h5netcdf") as data:
        assert data.beta.dims == ("alpha", "she_set", "m", "instant")
        thd = data.thd.sel(alpha=150, m=0.5, she_set=1)
        assert thd == tables["sector"].row(P=7, alpha=150, m=0.5, she=[5, 7]).thd


def test_h5dump_reads_it(tables):
    assert "pwmopt-table" in run("h5dump", tables["half"].path).stdout
    dumped = run(
        "h5dump", "-d", "/N9/thd", "-s", "0,0,25", "-c", "1,1,1", tables["half"].path
    ).stdout
    expected = tables["half"].row(pulse_number=9, she=[], m=0.5).thd
    assert float(re.search(r"\(0,0,25\): (\S+)", dumped)[1]) == pytest.approx(expected, rel=1e-5)


def damage(path, name, index, change):
    with h5py.File(path, "r+") as file:
        dataset = file["N21"][name]
        dataset[index] = change(dataset[index])


@pytest.mark.parametrize(
    ("name", "index", "change", "fault"),
    [
        ("edges", (0, 0, 20, 3), lambda old: old + 1e-8, "the fundamental is not m"),
        ("edges", (0, 0, 20, 3), lambda old: np.nan, "shorter than min_pulse"),
        ("beta", (0, 0, 20, 3), lambda old: old + 1e-8, "not the line voltage of the edges"),
        ("line_level", (0, 0, 20, 3), lambda old: -1, "not the line voltage of the edges"),
        ("polarity", (0, 0, 20), lambda old: -old, "the fundamental is not m"),
        ("thd", (0, 0, 20), lambda old: old * 0.9999, "thd does not match the instants"),
        ("thd_svpwm", (0, 0, 20), lambda old: old * 1.01, "does not match SVPWM"),
        ("status", (0, 0, 0), lambda old: 0, "polarity is not"),
        ("status", (0, 0, 20), lambda old: 1, "an unsolved row contains numbers"),
        ("branch", (0, 0, 20), lambda old: -1, "branch does not match status"),
        ("she_orders", (1, 1), lambda old: 11, "harmonic 11 is not eliminated"),
        ("min_pulse", 0, lambda old: 1.001 * old, "shorter than min_pulse"),
        ("tau", 0, lambda old: 0.001, "shorter than tau"),
    ],
)
def test_a_damaged_row_fails_verify_and_is_not_exported(pump, cli, name, index, change, fault):
    assert "no faults" in cli("verify pump.h5").stdout
    damage(pump, name, index, change)
    assert fault in cli("verify pump.h5", 1).stdout
    for kind in ("c-header", "csv"):
        assert "fails verification" in cli(f"export --{kind} pump.h5", 1).stderr
    assert file_names(".") == ["pump.h5"]


def test_verify_finds_a_hidden_jump(tables, cli):
    shutil.copy(tables["quarter"].path, "q.h5")
    damage("q.h5", "branch", (0, 0, slice(1, 50)), lambda old: 0)
    assert "cannot be interpolated" in cli("verify q.h5", 1).stdout


def _newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 4


def _without_a_dataset(path):
    with h5py.File(path, "r+") as file:
        del file["N9/edges"]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("corrupt", "message"),
    [
        (lambda path: os.truncate(path, path.stat().st_size - 100), "truncated"),
        (lambda path: path.write_bytes(b""), "not an HDF5 file"),
        (lambda path: h5py.File(path, "w").close(), "not a pwmopt table"),
        (_newer, "upgrade pwmopt"),
        (_without_a_dataset, "damaged"),
        (Path.unlink, "No such file"),
    ],
)
def test_an_unreadable_file_gets_one_line_from_every_command(pump, cli, command, corrupt, message):
    corrupt(pump)
    (line,) = cli(command.replace("{}", "pump.h5"), 2).stderr.splitlines()
    assert message in line and "pump.h5" in line


def test_diff_ignores_last_digits_and_names_real_changes(pump, cli):
    shutil.copy(pump, "b.h5")
    damage("b.h5", "edges", ..., lambda old: old * (1 + 1e-15))
    damage("b.h5", "thd", ..., lambda old: old * (1 + 1e-13))
    assert "are the same" in cli("diff pump.h5 b.h5").stdout
    damage("b.h5", "thd", (1, 1, 20), lambda old: old * 1.01)
    damage("b.h5", "edges", (0, 0, 10, 2), lambda old: old + 1e-4)
    damage("b.h5", "status", (0, 0, 5), lambda old: 1)
    output = cli("diff pump.h5 b.h5", 1).stdout
    assert "P=7 N=21 alpha=150 she=5,7 m=0.4: THD rises" in output
    assert "different instants: 1" in output and "solved only in the first table: 1" in output


def test_diff_compares_what_two_grids_have_in_common(tables, cli):
    keys = {
        "P": [5, 7],
        "alpha": [90, 91],
        "modulation_index": [0.01, 0.5, 0.7],
        "she": [[5, 7], [11]],
    }
    pwmopt.run_sweep(keys | {"family": "quarter", "effort": 0.1}, output="b.h5", jobs=1)
    output = cli(f"diff {tables['sector'].path} b.h5", 1).stdout
    for expected in (
        "2 points in common",
        "THD falls: 2",
        "only in the second table: 22",
        "a different min_pulse",
        "family",
    ):
        assert expected in output


def test_info_agrees_with_the_rows(table, cli):
    rows = list(table.rows())
    solved = [row for row in rows if row.solved]
    info = json.loads(cli(f"info {table.path} --json").stdout)
    assert (info["points"], info["solved"]) == (len(rows), len(solved))
    assert (info["thd_min"], info["thd_max"]) == (
        min(r.thd for r in solved),
        max(r.thd for r in solved),
    )
    assert info["shortest_pulse"] == min(row.pattern.shortest_pulse for row in solved)
    for index, series in enumerate(info["series"]):
        own = rows[56 * index : 56 * (index + 1)]
        listed = [
            row.m
            for row in own
            if any(gap["m_from"] <= row.m <= gap["m_to"] for gap in series["unsolved"])
        ]
        assert listed == [row.m for row in own if not row.solved]
        cuts = [
            k
            for k in range(55)
            if own[k].solved and own[k + 1].solved and own[k].branch != own[k + 1].branch
        ]
        assert series["jumps"] == [[own[k].m, own[k + 1].m] for k in cuts]
    text = cli(f"info {table.path}").stdout
    assert "m 0: THD is undefined" in text and "to 1.1: no feasible pattern found" in text
    assert "30 µs" in text


def test_ranges_and_branches_hold_across_the_pieces_of_a_long_series(cli):
    axis = {"start": 0.9, "stop": 1.1, "step": 0.00002}
    pwmopt.run_sweep({"P": 7, "alpha": 9, "she": [5, 7], "modulation_index": axis}, output="a.h5")
    (series,) = json.loads(cli("info a.h5 --json").stdout)["series"]
    assert series["points"] == 10_001 and len(series["unsolved"]) == 1
    assert "10,001 rows" in cli("verify a.h5").stdout
    assert "10,001 points in common" in cli("diff a.h5 a.h5").stdout


def test_an_unfinished_iterator_leaves_the_file_closed(pump):
    rows = pwmopt.load_table(pump).rows()
    first = next(rows)
    with h5py.File(pump) as file, xarray.open_dataset(pump, group="N9", engine="h5netcdf") as data:
        assert file["N9/m"][0] == data.m[0] == first.m
    assert len(list(rows)) == 447
