"""How a table stores its load and its limits, and how `verify` checks them."""

from pathlib import Path

import h5py
import pytest
import xarray

import pwmopt
from pwmopt import InputError
from tests.support.tools import ROOT


def test_the_first_axis_is_named_after_what_is_swept(load_tables):
    for name, group, axis in (("lcl", "N8", "frequency"), ("machine", "N7", "voltage_angle")):
        table = load_tables(name)
        with xarray.open_dataset(table.path, group=group, engine="h5netcdf") as data:
            assert data.tdd.dims == (axis, "she_set", "m") and "alpha" not in data
            value = float(data[axis][-1])
            assert data.tdd.sel({axis: value, "m": 0.7}) == table.row(**{axis: value}, m=0.7).tdd
        with pytest.raises(InputError, match=f"choose {axis}"):
            table.row(m=0.7)
        with pytest.raises(InputError, match=f"no alpha; .* is swept along {axis}"):
            table.row(alpha=0, m=0.7)


@pytest.mark.parametrize(
    ("attribute", "value", "status", "message"),
    [
        ("load_C", 4.3e-4, 1, "thd does not match the instants"),
        ("rated_current", 1600.0, 1, "tdd does not match the instants"),
        ("load_L1", -1.0, 2, "damaged"),
        ("objective", "power", 2, "damaged"),
        ("load", "transformer", 2, "upgrade pwmopt"),
    ],
)
def test_verify_reads_the_load_from_the_table(cli, load_tables, attribute, value, status, message):
    Path("copy.h5").write_bytes(load_tables("lcl").path.read_bytes())
    with h5py.File("copy.h5", "r+") as file:
        file.attrs[attribute] = value
    assert message in cli("verify copy.h5", status).output
    if status == 1:
        assert "change of" in cli(f"diff copy.h5 {load_tables('lcl').path}", 1).stdout


@pytest.mark.parametrize("name", ["lcl", "machine", "measured"])
def test_a_stored_table_with_a_load_still_opens_whole(name):
    table = pwmopt.load_table(ROOT / f"tests/data/format_2_{name}.h5")
    assert pwmopt.verify_table(table).ok and pwmopt.export_table(table, "c-header", "old.h").files
    first, second = list(table.rows())[:2]
    assert (first.status, second.status) == (1, 0) and first.missed_by > 0
    assert second.tdd == pytest.approx(second.pattern.tdd)


@pytest.mark.parametrize(
    ("name", "index", "change", "fault"),
    [
        ("current_limits", (slice(None), 1), lambda old: old * 0.9999, "above its current limit"),
        ("N8/missed_order", (0, 0, -1), lambda old: 5, "do not match status"),
        ("N8/tdd", (0, 0, -1), lambda old: old * 0.999, "tdd does not match the instants"),
    ],
)
def test_verify_finds_a_broken_limit(cli, load_tables, name, index, change, fault):
    Path("copy.h5").write_bytes(load_tables("grid_code").path.read_bytes())
    with h5py.File("copy.h5", "r+") as file:
        file[name][index] = change(file[name][index])
    assert fault in cli("verify copy.h5", 1).stdout
