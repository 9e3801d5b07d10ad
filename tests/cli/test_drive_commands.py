"""A drive's table, and what each command says of its gears."""

import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import pwmopt
from tests.support.config_text import drive_config
from tests.support.oracles import fourier_thd
from tests.support.tools import ROOT, run_c


@pytest.fixture
def fan(cli):
    Path("fan.yaml").write_text(drive_config(export="[{format: c-header}]"))
    return cli("sweep fan.yaml -j 1").stdout


def test_each_gear_is_solved_for_its_top_speed(fan):
    table = pwmopt.load_table("tables/fan.h5")
    assert table.family == "quarter"
    for row in table.rows():
        speed = {5: 100, 9: 100, 15: 60}[row.pulse_number]
        assert (row.frequency, row.alpha) == (speed, 600 / speed)
        if row.solved:
            assert row.thd == pytest.approx(fourier_thd(row.edges, row.alpha), rel=1e-5)
    pulses = [row.pattern.shortest_pulse / row.frequency for row in table.rows() if row.solved]
    assert min(pulses) == pytest.approx(1.1 * 60e-6)


def test_the_summary_and_info_give_the_gears_and_the_flash(fan, cli, tmp_path):
    arrays = "m_axis", "she_orders", "tables", "rows", "angles", "best_gears", "crossovers"
    sizes = " + ".join(f"sizeof fan_{name}" for name in arrays)
    source = (
        f'#include <stdio.h>\n#include "tables/fan.h"\nint main(void) {{printf("%zu", {sizes});}}\n'
    )
    flash = int(run_c(source, tmp_path))
    for output in (fan, cli("info tables/fan.h5").stdout, cli("sweep fan.yaml --dry-run").stdout):
        assert re.search(
            r"carrier +0 to 48 Hz +900 Hz +- +also at higher speeds, where it is better", output
        )
        assert re.search(r"N = 15 +48 to 60 Hz +720 to 900 Hz +10\n", output)
        assert re.search(r"N = 9 +60 to 100 Hz +540 to 900 Hz +6\n", output)
        assert re.search(r"N = 5 +up to 100 Hz +up to 500 Hz", output)
        assert (
            f"flash: {flash:,} bytes" in output and "60 µs, including a dead time of 10" in output
        )
    record = json.loads(cli("info tables/fan.h5 --json").stdout)
    assert (record["format_version"], record["drive"]["flash_bytes"]) == (2, flash)
    assert [gear["frequency_max"] for gear in record["drive"]["gears"]] == [48, 60, 100, 100]


def test_the_table_is_format_2(fan):
    with h5py.File("tables/fan.h5") as file:
        assert [file.attrs[name] for name in ("format_version", "levels", "phases")] == [2, 2, 3]
    with xarray.open_dataset("tables/fan.h5", group="N15", engine="h5netcdf") as data:
        assert (data.leg_level.dtype, data.line_level.dtype) == (np.int8, np.float64)
        levels, polarity = data.leg_level.values[0, 0], data.polarity.values[0, 0]
    assert set(polarity) == {-1, 0, 1} and (levels[polarity == 0] == -1).all()
    expected = (np.arange(15) + (polarity[:, None] > 0)) % 2
    assert np.array_equal(levels[polarity != 0], expected[polarity != 0])


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("drive_min_pulse", 1e-6, "damaged"),
        ("drive_max_frequency", np.nan, "damaged"),
        ("levels", 3, "damaged"),
        ("levels", 4, "upgrade pwmopt"),
        ("N9/line_level", 0.5, "damaged"),
    ],
)
def test_a_table_that_contradicts_itself_is_not_exported(cli, place, value, message):
    with h5py.File(shutil.copy(ROOT / "tests/data/format_2.h5", "bad.h5"), "r+") as file:
        if "/" in place:
            file[place][0, 0, 1] = value
        else:
            file.attrs[place] = value
    assert message in cli("export --c-header bad.h5", 2).stderr and not Path("bad.h").exists()


def test_a_header_of_some_gears_starts_the_gears_at_their_speed(fan, cli):
    cli("export --c-header tables/fan.h5 --N 5,9 -o some.h")
    assert "FAN_CARRIER_MILLIHERTZ_ 80000U" in Path("some.h").read_text()
    assert "select by N instead" in cli("export --csv tables/fan.h5 --alpha 6", 2).stderr


def test_check_and_diff_see_a_change_of_the_drive_alone(fan, cli):
    cli("sweep fan.yaml --check -j 1")
    other = "{max_switching_frequency: 900, max_frequency: 100, shift_hysteresis: 5%}"
    Path("fan.yaml").write_text(drive_config(drive=other))
    assert "drive" in cli("sweep fan.yaml --check", 1).stdout
    cli("sweep fan.yaml -o other.h5 -j 1")
    assert "change of drive" in cli("diff tables/fan.h5 other.h5", 1).stdout


def test_plot_and_report_have_the_gear_chart(fan, pump, cli):
    cli("plot tables/fan.h5 -o all.svg")
    cli("plot tables/fan.h5 --kind gears -o gears.svg")
    for name in ("all.svg", "gears.svg"):
        drawn = Path(name).read_text()
        assert drawn.count("SVPWM at 900 Hz") == 2 and ("Harmonics" in drawn) == (name == "all.svg")
    page = cli("report tables/fan.h5 -o -").stdout
    assert "<td>48 to 60 Hz</td>" in page and "ripple against speed" in page
    assert "add drive:" in cli("plot pump.h5 --kind gears", 2).stderr
