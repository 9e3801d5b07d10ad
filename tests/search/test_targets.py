"""Harmonics that are held at a value other than 0."""

import csv
import json
import re
from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from scipy.io import loadmat
from scipy.optimize import fsolve

import pwmopt
from pwmopt.spec.settings import carrier_competes
from pwmopt.table.reader import table_drive
from tests.support.shared_files import copy_table
from tests.support.she_tables import CASCADE, output_harmonics

BRIDGE = {"levels": 3, "phases": 1, "unipolar": True, "angles": 4}
TABLE = BRIDGE | {
    "she": [5],
    "targets": {3: 0.15, 7: -0.02},
    "modulation_index": {"start": 0.6, "stop": 1.0, "step": 0.01},
}


@pytest.fixture
def table(tmp_path):
    return pwmopt.load_table(copy_table("held", TABLE, tmp_path))


def errors_of(row, m, edges=None):
    return np.abs(output_harmonics(row, [1, 3, 5, 7], edges) - [m, 0.15, 0, -0.02])


@pytest.mark.parametrize(
    ("keys", "targets"),
    [
        (BRIDGE, {3: 0.15}),
        (BRIDGE, {3: -0.15}),
        ({"phases": 1, "angles": 3, "family": "half"}, {3: 0.1, 5: -0.05}),
        ({"angles": 6}, {5: 0.03, 7: 0.02, 11: 0.04, 13: -0.01}),
        ({"levels": 3, "angles": 4, "family": "half"}, {5: -0.03, 11: 0.04}),
        ({"P": 3}, {5: "1%"}),
    ],
)
def test_the_output_has_each_target_with_its_sign(keys, targets):
    row = pwmopt.solve_point(**keys, targets=targets, m=0.7, effort=0.3)
    wanted = [0.7, *(0.01 if x == "1%" else x for x in targets.values())]
    assert np.abs(output_harmonics(row, [1, *targets]) - wanted).max() < 1e-9
    wave = row.pattern.waveform((np.arange(100_000) + 0.5) / 100_000)
    sampled = [2 * np.mean(wave.line * np.sin(2 * np.pi * n * wave.beta)) for n in (1, *targets)]
    assert sampled == pytest.approx(wanted, abs=5e-4)


def test_all_lists_the_roots_that_scipy_finds():
    orders, random, roots = np.array([1, 5, 7]), np.random.default_rng(0), set()
    for polarity in (1, -1):

        def errors(angles, polarity=polarity):
            leg = (1 + 2 * np.cos(np.outer(orders, angles)) @ [-1, 1, -1]) * 2 / (np.pi * orders)
            return polarity * np.sqrt(3) * leg * [1, -1, -1] - [0.8, 0.05, 0]

        for start in np.sort(random.uniform(0, np.pi / 2, (100, 3))):
            x, *_ = fsolve(errors, start, full_output=True, xtol=1e-13)
            if np.abs(errors(x)).max() < 1e-10 and (np.diff([0, *x, np.pi / 2]) > 1e-3).all():
                roots.add(tuple(np.degrees(x).round(3)))
    rows = pwmopt.solve_all(angles=3, she=[7], targets={5: 0.05}, m=0.8)
    assert roots and {tuple((360 * row.edges[1:4]).round(3)) for row in rows} == roots


def test_they_hold_in_the_rows_and_between_them(table):
    rows = list(table.rows())
    assert max(errors_of(row, row.m).max() for row in rows) < 1e-9
    linked = [(a, b) for a, b in pairwise(rows) if a.branch == b.branch]
    assert len(linked) > 35 and pwmopt.verify_table(table).ok
    for a, b in linked:
        assert errors_of(a, (a.m + b.m) / 2, (a.edges + b.edges) / 2).max() < 1e-3


def test_a_followed_branch_and_a_fallback_keep_them(table):
    row = table.row(m=0.8)
    follow = {"m": 0.8, "angles": (360 * row.edges[:4]).round().tolist()}
    followed = pwmopt.run_sweep(TABLE | {"follow": follow}, output="f.h5", jobs=1).table
    assert max(errors_of(each, each.m).max() for each in followed.rows()) < 1e-9
    row = pwmopt.solve_point(**CASCADE, she=[5, 7], targets={3: 0.15}, she_fallback=True, m=0.9)
    assert row.is_fallback and np.abs(output_harmonics(row, [1, 3]) - [0.9, 0.15]).max() < 1e-9


def test_a_header_keeps_them_or_is_refused(cli, table):
    notes = cli("export held.h5 --c-header --type u16").output
    text = re.search(r"held_angles\[\d+\][^;]*", Path("held.h").read_text())[0]
    counts = np.array(re.findall(r"(\d+)U", text), float).reshape(-1, 4) / 2**16
    rounded = [
        errors_of(row, row.m, np.r_[angles, 0.5 - angles[::-1]])
        for row, angles in zip(table.rows(), counts, strict=True)
    ]
    worst = np.max(rounded, axis=0)[[1, 3]].max()
    assert worst < 2e-4 and f"targets {worst:.1e}" in notes
    refusal = cli("export held.h5 --c-header --m 0.8 --clock 50kHz --frequency 50", 1).output
    assert "cannot represent" in refusal


def test_every_output_names_them(cli, table):
    assert "3: 0.15 V0, 7: -0.02 V0" in cli("info held.h5").stdout
    wanted = {"3": 0.15, "7": -0.02}
    assert json.loads(cli("info held.h5 --json").stdout)["targets"] == wanted
    cli("export held.h5 --csv --json --mat --quarter --m 0.8")
    assert json.loads(Path("held.json").read_text())["rows"][0]["targets"] == wanted
    assert next(csv.DictReader(Path("held.csv").read_text().splitlines()))["targets"] == (
        "3:0.15 7:-0.02"
    )
    assert loadmat("held.mat")["targets"].tolist() == [[3, 0.15], [7, -0.02]]
    flags = "--levels 3 --phases 1 --unipolar --alpha 0 -j 1"
    for name in ("held.csv", "held.json", "held.mat"):
        assert " 0.8" in cli(f"score {name} {flags}").stdout
    text = cli(f"solve {flags} --angles 4 --she 5 --targets 3:0.15,7:-2% --m 0.8").stdout
    assert "targets=3:0.15,7:-0.02" in text and re.search(r"\n +3 +18\.750", text)


def test_verify_diff_and_check_notice_another_target(cli, table):
    Path("held.yaml").write_text(table.config + "output: held.h5\n")
    cli("sweep held.yaml --check -j 1")
    other = TABLE | {"targets": {3: 0.15, 7: 0.02}, "output": "held.h5"}
    Path("held.yaml").write_text(yaml.safe_dump(other))
    assert "targets differs" in cli("sweep held.yaml --check -j 1", 1).stdout
    Path("good.h5").write_bytes(Path("held.h5").read_bytes())
    with h5py.File("held.h5", "r+") as file:
        file["targets"][1, 1] = 0.02
    assert "harmonic 7 is not at its target" in cli("verify held.h5", 1).stdout
    assert "change of targets" in cli("diff good.h5 held.h5", 1).stdout


def test_a_drive_never_gives_them_up_for_less_ripple():
    drive = {"max_switching_frequency": 450, "max_frequency": 50}
    keys = {"drive": drive, "pulse_number": 9, "min_pulse": "2 us", "modulation_index": 0.8}
    table = pwmopt.run_sweep(keys | {"targets": {5: 0.02}}, output="d.h5", jobs=1).table
    assert abs(output_harmonics(table.row(), [5])[0] - 0.02) < 1e-9
    assert not carrier_competes(table_drive(table), table.axes())


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--targets 3:0.15", 2, "triplen harmonics cancel"),
        ("--targets 4:0.15", 2, "even harmonics are zero"),
        ("--targets 1:0.5", 2, "order 1 is the fundamental"),
        ("--targets 5:0", 2, "list it under she"),
        ("--targets 5:15", 2, "for per cent write 15%"),
        ("--targets 5", 2, "each order once, with its amplitude"),
        ("--targets 5:0.1,05:0.2", 2, "two values"),
        ("--targets high", 2, "expected harmonic orders with their amplitudes"),
        ("--targets 5:0.1 --she 5,7", 2, "is also listed under she"),
        ("--targets 5:0.1 --voltage-limits en50160", 2, "allows at most 0.048 V0"),
        ("--targets 5:0.1 --voltage-thd-limit 8%", 2, "exceeds the limit on the voltage THD"),
        ("--targets 5:0.1,7:0.1 --she 11", 1, "controlling 3 harmonics needs N = 9"),
        ("--targets 5:1", 1, "change the size or sign of the targets"),
    ],
)
def test_what_cannot_work_says_why(cli, flags, status, message):
    assert message in cli(f"solve --angles 3 --m 0.8 -j 1 {flags}", status).output
