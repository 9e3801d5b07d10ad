"""A config with `drive`: its gears, its table, and what the commands say of it."""

import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import pwmopt
from pwmopt.config.reader import parse_config
from tests.support.config_text import drive_config, refusal
from tests.support.oracles import fourier_thd
from tests.support.tools import ROOT, run_c


def read(**changes):
    return parse_config(drive_config(**changes).encode(), Path("fan.yaml"))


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
    sizes = " + ".join(
        f"sizeof fan_{name}"
        for name in ("m_axis", "she_orders", "tables", "rows", "angles", "best_gears")
    )
    source = (
        f'#include <stdio.h>\n#include "tables/fan.h"\nint main(void) {{printf("%zu", {sizes});}}\n'
    )
    flash = int(run_c(source, tmp_path))
    for output in (fan, cli("info tables/fan.h5").stdout, cli("sweep fan.yaml --dry-run").stdout):
        assert re.search(r"carrier +0 to 48 Hz +900 Hz", output)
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


@pytest.mark.parametrize("family", ["quarter", "sector"])
@pytest.mark.parametrize("limit", [300, 499, 900, 1250, 2000, 3400, 5000])
def test_chosen_gears_reach_full_speed_and_use_the_limit(family, limit):
    drive = f"{{max_switching_frequency: {limit}, max_frequency: 100}}"
    config = read(drive=drive, pulse_number="", family=family)
    gears = np.array(config.settings.pulse_numbers)
    assert gears[0] == 3 and 15 <= gears[-1] <= 51 and len(gears) < 16 and not config.warnings
    assert (gears % (2 if family == "quarter" else 6) == (1 if family == "quarter" else 3)).all()
    for speed in np.linspace(min(limit / gears[-1], 100), 100, 200):
        possible = np.arange(3, limit / speed + 1e-9, 2 if family == "quarter" else 6)
        assert gears[gears * speed <= limit + 1e-9].max() >= 0.88 * possible.max()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_pulse": "2e-5"}, "fan:5: min_pulse: must be a time in a drive.*like 20 us"),
        ({"min_pulse": "0.1 %"}, "min_pulse: must be a time"),
        ({"dead_time": "1e-6"}, "dead_time: must be a time"),
        ({"tau": "1e-6"}, "tau: must be a time"),
        ({"min_pulse": "600 us"}, "min_pulse: 610 us.*no room to switch at 900 Hz"),
        ({"load": "", "alpha": "[0, 5]"}, "alpha: a drive has one load"),
        ({"load": "{R: 1, L: [1 mH, 2 mH]}"}, "load.L: a drive has one load"),
        ({"load": "{R: 1 Mohm, L: 1 uH}"}, "load: alpha .* above the limit"),
        ({"load": ""}, "add alpha or load"),
        ({"she": "[[], [5]]"}, "she: a drive has one set"),
        ({"frequency": "50"}, "frequency: a drive solves each gear at its own top speed"),
        ({"drive": "900"}, "drive: expected keys with values, like .max_switching_frequency"),
        ({"drive": "{max_frequency: 100}"}, "drive.max_switching_frequency: missing"),
        ({"drive": "{max_switching_frequency: 2, max_frequency: 100}"}, "is above max_switching"),
        ({"drive": "{max_switching_frequency: 900, max_frequency: 0}"}, "must be above 0"),
        ({"drive": "{max_switching_frequency: 900, max_frequency: 3000 rpm}"}, "unknown unit"),
        ({"drive": "{fsw: 900, max_frequency: 9}"}, "did you mean max_switching_frequency"),
        ({"max_frequency": "100"}, "it belongs under drive"),
    ],
)
def test_a_wrong_drive_is_refused_with_its_cause(changes, message):
    assert re.search(message.replace("fan", "pump.yaml"), refusal(drive_config(**changes)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pulse_number": "[11, 15]"}, "ends at 81.8182 Hz.*at most 9 pulses"),
        ({"pulse_number": "[3, 5]"}, "no more than 500 Hz"),
        ({"min_pulse": ""}, "has no min_pulse, so 1 us is used"),
    ],
)
def test_a_doubtful_drive_gets_one_warning(changes, message):
    config = read(**changes)
    (doubt,) = config.warnings
    assert re.search(message, doubt.message)
    again = parse_config(config.settings.text.encode(), Path("fan.yaml")).settings
    assert (again.text, again.drive) == (config.settings.text, config.settings.drive)


def test_plot_and_report_have_the_gear_chart(fan, pump, cli):
    cli("plot tables/fan.h5 -o all.svg")
    cli("plot tables/fan.h5 --kind gears -o gears.svg")
    for name in ("all.svg", "gears.svg"):
        drawn = Path(name).read_text()
        assert drawn.count("SVPWM at 900 Hz") == 2 and ("Harmonics" in drawn) == (name == "all.svg")
    page = cli("report tables/fan.h5 -o -").stdout
    assert "<td>48 to 60 Hz</td>" in page and "ripple against speed" in page
    assert "add drive:" in cli("plot pump.h5 --kind gears", 2).stderr
