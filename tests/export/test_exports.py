"""CSV, JSON and SPICE, each read by another program."""

import csv
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.configs import FAMILIES
from tests.support.ngspice import thd_and_fundamental


@pytest.mark.parametrize(
    ("unit", "period"), [("beta", 1), ("degrees", 360), ("radians", 2 * math.pi)]
)
def test_csv_and_json_hold_every_row(table, cli, unit, period):
    shutil.copy(table.path, "t.h5")
    cli(f"export --csv --json t.h5 --unit {unit}")
    with Path("t.csv").open(newline="") as file:
        lines = list(csv.DictReader(file))
    document = json.loads(Path("t.json").read_text(), parse_constant=pytest.fail)
    assert (document["unit"], document["family"]) == (unit, table.family)
    for row, line, record in zip(table.rows(), lines, document["rows"], strict=True):
        assert None not in line and None not in line.values()
        assert (
            (float(line["m"]), int(line["status"]))
            == (record["m"], record["status"])
            == (row.m, row.status)
        )
        assert [*map(int, line["she_orders"].split())] == record["she_orders"] == [*row.she_orders]
        for name, scale in (("beta", period), ("edges", period), ("line_level", 1)):
            cells = [
                float(cell) for key, cell in line.items() if key.startswith(f"{name}_") and cell
            ]
            expected = (getattr(row, name) * scale).tolist() if row.solved else []
            assert cells == (record[name] or []) == expected
        assert (line["thd"], record["thd"]) == (
            (repr(row.thd), row.thd) if row.solved else ("", None)
        )


@pytest.mark.parametrize(
    "point",
    [
        {"P": 11, "alpha": 0, "modulation_index": 0.9},
        {"P": 5, "alpha": 0.5, "modulation_index": 0.03},
        {"P": 3, "alpha": 20_000, "modulation_index": 0.5},
        {"family": "quarter", "pulse_number": 21, "alpha": 90, "modulation_index": 1.09},
        {
            "family": "half",
            "pulse_number": 9,
            "alpha": 0,
            "modulation_index": 0.86,
            "frequency": 400,
        },
    ],
    ids=str,
)
def test_ngspice_gives_the_thd_of_the_table(point):
    table = pwmopt.run_sweep(point, jobs=1).table
    (netlist,) = pwmopt.export_table(table, "spice").files
    assert thd_and_fundamental(netlist)[0] == pytest.approx(100 * table.row().thd, rel=0.01)


def test_the_netlist_has_the_load_of_the_config(pump, cli):
    cli("export --spice pump.h5 --P 7 --alpha 150 --she 5,7 --m 0.78 --bus 600")
    netlist = Path("pump.cir").read_text()
    assert "Ra a a1 27\n" in netlist and "La a1 n 0.003 " in netlist
    expected = 0.78 * 600 / math.sqrt(3) / math.hypot(27, 2 * math.pi * 60 * 0.003)
    assert thd_and_fundamental("pump.cir")[1] == pytest.approx(expected, rel=1e-4)
    assert "choose alpha, she" in cli("export --spice pump.h5 --P 7 --m 0.78", 2).stderr


def test_with_no_table_named_all_are_exported_even_if_one_is_broken(tables, cli):
    assert "there is no table" in cli("export --c-header", 2).stderr
    Path("tables").mkdir()
    for family in FAMILIES:
        shutil.copy(tables[family].path, "tables")
    Path("tables/broken.h5").write_text("?")
    assert "broken.h5" in cli("export --c-header", 2).stderr
    assert sorted(path.name for path in Path("tables").glob("*.h")) == [
        "half.h",
        "quarter.h",
        "sector.h",
    ]
    assert "one table" in cli("export --c-header -o a.h", 2).stderr
    assert "choose a format" in cli("export", 2).stderr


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
            assert (
                cells == (record[name] or []) == (getattr(row, name).tolist() if row.solved else [])
            )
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
