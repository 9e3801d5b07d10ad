"""The tables of multilevel and single-phase converters: their layout, `verify` and `diff`."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import pwmopt
from tests.support.configs import CONVERTERS
from tests.support.oracles import assert_levels_are_right
from tests.support.tools import ROOT, slow_except

POINT = "alpha: 0\nmodulation_index: 0.8\n"


@pytest.mark.parametrize("converter", slow_except(CONVERTERS, "bipolar", "unequal"), indirect=True)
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
        ("npc", "N10/polarity", -1, "polarity does not match leg_level"),
        ("npc", "N10/thd_svpwm", 0.5, "thd_svpwm does not match PD-PWM"),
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
    assert "converter is 5-level three-phase" in cli("sweep a.yaml -o old.h5 --check", 1).stdout
    cli("sweep a.yaml -j 1 -o new.h5")
    assert "change of converter" in cli("diff old.h5 new.h5", 1).stdout
