"""Other converters in configs, tables, exports and the commands' output."""

import csv
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import pwmopt
from tests.support.ngspice import thd_and_fundamental
from tests.support.oracles import assert_levels_are_right
from tests.support.tools import ROOT

POINT = "alpha: 0\nmodulation_index: 0.8\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("levels: 4\npulse_number: 6", "3: levels: 4 is even, but must be 2 or odd"),
        ("levels: 99\nangles: 3", "levels: '99' is out of range; give 2 to 51"),
        ("phases: 2\nangles: 3", "phases: '2' is not a choice; use 1 or 3"),
        ("levels: 3", "angles: missing; add angles or pulse_number"),
        ("levels: 3\nP: 5", "P: is for two levels and three phases, and this is 3-level"),
        ("levels: 3\npulse_number: [6, 7]", "pulse_number[1]: 7 is odd, but must be even"),
        ("angles: 3\npulse_number: 7", "both pulse_number and angles are given"),
        ("angles: 0", "angles: '0' is out of range"),
        ("angles: 3\nfamily: sector", "angles: the sector family needs one more than a multiple"),
        ("angles: 4\nphases: 1\nfamily: sector", "family: sector is for two levels and three"),
        ("angles: 3\nphases: 1\nunipolar: true", "a unipolar H-bridge is levels: 3"),
        ("angles: 3\nlevel_steps: [1, 2]", "level_steps: needs over two levels"),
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
    with pytest.raises(pwmopt.InputError, match=r"above six-step, 1\.2732"):
        pwmopt.solve_point(m=1.3, **point)


def test_the_layout_and_the_stored_config(converter):
    keys, table = converter
    with h5py.File(table.path) as file:
        found = [file.attrs[name] for name in ("format_version", "levels", "phases")]
        assert found == [2, keys.get("levels", 2), keys.get("phases", 3)]
        group = file[f"N{(count := table.pulse_numbers[-1])}"]
        assert group["beta"].shape[-1] == count * (2 if table.phases == 3 else 1)
        assert (group["leg_level"].dtype, group["line_level"].dtype) == (np.int8, np.float64)
        assert (group["leg_level"][0, 0, 0] == -1).all() and "P" not in group.attrs
    Path("again.yaml").write_text(table.config)
    assert pwmopt.run_sweep("again.yaml", jobs=1).table.path.read_bytes() == table.path.read_bytes()


@pytest.mark.parametrize(("name", "steps"), [("multilevel", [1, 0.9]), ("single_phase", None)])
def test_a_stored_table_of_another_converter_still_opens_whole(name, steps):
    table = pwmopt.load_table(ROOT / f"tests/data/format_2_{name}.h5")
    rows = list(table.rows())
    assert [row.status for row in rows] == [2, 0, 0] and pwmopt.verify_table(table).ok
    for row in rows[1:]:
        assert_levels_are_right(row, steps)
    assert np.isfinite(rows[-1].thd_svpwm)
    assert pwmopt.export_table(table, "c-header", "old.h").files == (Path("old.h"),)


@pytest.mark.parametrize(
    ("name", "place", "value", "fault"),
    [
        ("npc", "N10/leg_level", 9, "a level does not exist"),
        ("npc", "N10/leg_level", 1, "an edge does not move by one level"),
        ("npc", "N10/line_level", 0.25, "not the line voltage of the edges"),
        ("npc", "N10/polarity", -1, "polarity is not that of leg_level"),
        ("npc", "N10/thd_svpwm", 0.5, "thd_svpwm is not that of PD-PWM"),
        ("npc", "unipolar", 1, "the leg is not unipolar"),
        ("unequal", "level_steps", [1, 1, 1], "the fundamental is not m"),
    ],
)
def test_verify_finds_a_damaged_table(converter_tables, cli, name, place, value, fault):
    with h5py.File(shutil.copy(converter_tables(name).path, "t.h5"), "r+") as file:
        if place in file:
            file[place][0, 0, 45] = value
        else:
            file.attrs[place] = value
    assert fault in cli("verify t.h5", 1).stdout
    cli("info t.h5")
    assert "fails verification" in cli("export --c-header t.h5", 1).stderr


def test_check_and_diff_notice_another_converter(cli):
    Path("a.yaml").write_text(POINT + "angles: 2\nlevels: 5\nlevel_steps: [100 V, 90 V]")
    cli("sweep a.yaml -j 1 -o old.h5")
    Path("a.yaml").write_text(POINT + "angles: 2\nlevels: 5\nlevel_steps: [1, 0.9]")
    cli("sweep a.yaml -j 1 -o old.h5 --check")
    Path("a.yaml").write_text(POINT + "angles: 2\nlevels: 5\nphases: 1")
    assert "converter was 5-level three-phase" in cli("sweep a.yaml -o old.h5 --check", 1).stdout
    cli("sweep a.yaml -j 1 -o new.h5")
    assert "change of converter" in cli("diff old.h5 new.h5", 1).stdout


def test_too_few_angles_are_ruled_out_with_a_reason(cli):
    Path("a.yaml").write_text("levels: 7\nangles: [2, 3]\n" + POINT)
    for flag in ("--dry-run", "-j 1"):
        said = cli(f"sweep a.yaml {flag}").stdout
        assert "cannot climb to the level for m = 0.7351" in said and "needs 3 angles" in said


def test_csv_and_json_hold_the_levels(converter, cli):
    keys, table = converter
    cli(f"export --csv {table.path} -o t.csv --unit degrees")
    records = json.loads(cli(f"export --json {table.path} -o -").stdout)["rows"]
    with Path("t.csv").open(newline="") as file:
        lines = list(csv.DictReader(file))
    for row, line, record in zip(table.rows(), lines, records, strict=True):
        assert None not in line and None not in line.values()
        assert int(line["levels"]) == record["levels"] == keys.get("levels", 2)
        assert line["baseline"] == record["baseline"] == row.baseline
        for name in ("leg_level", "line_level"):
            cells = [float(cell) for key, cell in line.items() if name in key and cell]
            assert cells == (record[name] or []) == getattr(row, name).tolist() * row.solved
        if row.solved and row.phases == 3:
            assert float(line["common_mode"]) == record["common_mode"] == row.common_mode


def test_ngspice_confirms_a_row(converter):
    _, table = converter
    point = {"N": table.pulse_numbers[-1], "she": table.axes().she_sets[-1], "m": 0.8}
    pwmopt.export_table(table, "spice", "t.cir", bus=400, **point)
    thd, amperes = thd_and_fundamental("t.cir")
    volts = 0.8 * 400 / (np.sqrt(3) if table.phases == 3 else 1)
    assert thd == pytest.approx(100 * table.row(**point).thd, rel=1e-3)
    assert amperes == pytest.approx(volts / (60e-3 * np.hypot(8, 2 * np.pi)), rel=1e-3)


def test_the_commands_name_the_baseline_and_the_common_mode(converter_tables, cli):
    table = converter_tables("npc")
    text = cli(f"info {table.path}").stdout
    assert "3-level three-phase" in text and "below PD-PWM" in text and "peak common mode" in text
    record = json.loads(cli(f"info {table.path} --json").stdout)
    assert record["common_mode_max"] == np.nanmax([row.common_mode for row in table.rows()])
    text = cli("solve --levels 5 --level-steps 1,0.9 --angles 4 --alpha 0 --m 0.8").stdout
    assert "level steps 1, 0.9" in text and "2 x the fundamental, on average" in text
    assert "peak common-mode voltage" in text and "the level after each" in text


@pytest.mark.parametrize(
    ("name", "words"), [("npc", ["leg levels", "PD-PWM"]), ("bipolar", ["v_out", "bipolar SPWM"])]
)
def test_the_figures_follow_the_converter(converter_tables, cli, name, words):
    cli(f"plot {converter_tables(name).path} -o t.svg")
    picture = Path("t.svg").read_text()
    assert all(word in picture for word in words) and "SVPWM" not in picture


@pytest.mark.slow
@pytest.mark.parametrize(
    "config", sorted(ROOT.glob("configs/examples/*.yaml")), ids=lambda x: x.stem
)
def test_an_example_gives_a_header_and_a_report(cli, config):
    cli(f"sweep {config} -j 1")
    rows = list(pwmopt.load_table(table := f"build/{config.stem}.h5").rows())
    assert sum(row.solved for row in rows) > 0.9 * len(rows)
    assert "Passed" in cli(f"report {table} -o -").stdout and Path(table).with_suffix(".h").exists()
