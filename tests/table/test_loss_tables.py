"""Format 3: how a table stores the current angle and the devices, and how `verify` checks them."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import pwmopt
from pwmopt import InputError
from tests.support.loss_limits import GRID, LIMITED, RATING, limited_table, watts
from tests.support.tools import ROOT

SMALL = RATING | {"angles": 2, "modulation_index": [0.5, 0.8], "current_angle": [0, 30]}


def edited_copy(name, change, index=None):
    Path("copy.h5").write_bytes(limited_table().path.read_bytes())
    with h5py.File("copy.h5", "r+") as file:
        if change is None:
            del (file if name in file else file.attrs)[name]
        elif name in file:
            file[name][index] = change(file[name][index])
        else:
            file.attrs[name] = change(file.attrs[name])


def test_the_current_angle_is_the_first_axis():
    table = limited_table()
    with xarray.open_dataset(table.path, group="N9", engine="h5netcdf", phony_dims="sort") as data:
        assert data.switching_loss.dims == ("current_angle", "she_set", "m") and "tdd" not in data
        assert data.current_angle.values.tolist() == GRID["current_angle"]
        stored = data.switching_loss.sel(current_angle=-20, m=0.7)
        assert stored == table.row(current_angle=-20, m=0.7).switching_loss
    with pytest.raises(InputError, match="choose current_angle"):
        table.row(m=0.7, alpha=0)
    with pytest.raises(InputError, match="no current_angle = 36; it has -20, 35, 150"):
        table.row(m=0.7, current_angle=36)


def test_format_3_needs_nothing_from_the_text_of_its_config(cli):
    keys = SMALL | {"alpha": None, "load": {"R": 2, "L": 3e-3}, "dead_time": "1 us", "seed": 2**64}
    keys |= {"modulation_convention": "phase", "effort": 0.5}
    pwmopt.run_sweep(keys, output="t.h5", jobs=1)
    with h5py.File("t.h5", "r+") as file:
        assert file.attrs["format_version"] == 3
        config, file.attrs["config"] = file.attrs["config"], ""
    axes = pwmopt.load_table("t.h5").axes()
    assert (axes.circuit, axes.modulation_convention) == ((2, 3e-3), "phase")
    assert axes.dead_time == pytest.approx(400e-6)
    Path("t.yaml").write_text(config)
    cli("sweep t.yaml -o t.h5 --check -j 1")
    for old, new, message in (
        ("effort: 0.5", "effort: 1", "effort is 0.5 in the table"),
        ("turn_off: 0.007", "turn_off: 0.008", "devices differs"),
        ("[0, 30]", "[0, 31]", "current_angle differs"),
    ):
        Path("t.yaml").write_text(config.replace(old, new))
        assert message in cli("sweep t.yaml -o t.h5 --check -j 1", 1).output


@pytest.mark.parametrize(
    ("name", "change", "index", "status", "message"),
    [
        ("switching_loss_limit", lambda x: 0.9999 * x, None, 1, "loss is above its limit"),
        ("rated_current", lambda x: 0.99 * x, None, 1, "switching_loss does not match the edges"),
        ("device_turn_off", lambda x: 0.99 * x, (1, 1), 1, "does not match the edges"),
        ("N9/current_angle", lambda x: x + 1, 1, 1, "does not match the edges"),
        ("N9/switching_loss", lambda x: 0.999 * x, (0, 0, 3), 1, "does not match the edges"),
        ("N9/current_angle", lambda x: np.nan, 1, 2, "damaged"),
        ("device_turn_off", lambda x: -x, (1, 0), 2, "damaged"),
        ("device_recovery", None, None, 2, "damaged"),
        ("topology", None, None, 2, "damaged"),
    ],
)
def test_verify_reads_the_devices_from_the_table(cli, name, change, index, status, message):
    edited_copy(name, change, index)
    assert message in cli("verify copy.h5", status).output


def test_diff_notices_another_current_angle_off_the_first_axis(cli):
    for angle in (0, 30):
        pwmopt.run_sweep(SMALL | {"current_angle": angle}, output=f"{angle}.h5", jobs=1)
    assert "a different current_angle" in cli("diff 0.h5 30.h5", 1).stdout


def test_a_stored_table_under_a_loss_limit_still_opens_whole():
    table = pwmopt.load_table(ROOT / "tests/data/format_3.h5")
    assert pwmopt.verify_table(table).ok and pwmopt.export_table(table, "c-header", "old.h").files
    rows = list(table.rows())
    assert [row.current_angle for row in rows] == [0, 0, 40, 40]
    assert [row.missed_order for row in rows] == [-2, 0, -2, 0]
    assert rows[1].switching_loss == pytest.approx(watts(rows[1], LIMITED))


def test_a_stored_drive_with_devices_still_opens_whole():
    table = pwmopt.load_table(ROOT / "tests/data/format_3_drive.h5")
    assert pwmopt.verify_table(table).ok and pwmopt.export_table(table, "c-header", "old.h").files
    row = table.row(N=4, voltage_angle=40, m=0.8)
    assert (row.current_angle, row.levels) == (170, 3)
    assert row.pattern.losses.switching == pytest.approx(row.switching_loss)
    assert row.pattern.losses.conduction > 0 and row.pattern.torque_ripple > 0
