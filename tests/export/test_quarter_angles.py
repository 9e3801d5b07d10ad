"""The angles of a quarter period and the first level are a whole pattern."""

import csv
import io
import json

import numpy as np
import pytest

from tests.support.oracles import level_voltages, quarter_amplitudes

POINT = "solve --angles 5 --she 5,7,11,13 --m 0.7"


def assert_is_the_row(row, degrees, levels, steps=None):
    voltages = level_voltages(row.levels, row.phases, steps)[levels]
    amplitudes = quarter_amplitudes(degrees, voltages, row.phases, [1, *row.she_orders])
    assert amplitudes == pytest.approx([row.m, *[0] * len(row.she_orders)], abs=1e-9)


@pytest.mark.parametrize("family", ["sector", "quarter"])
def test_a_two_level_csv(cli, tables, family):
    text = cli(f"export --csv --quarter {tables[family].path} -o -").stdout
    assert "beta" not in text and "edges" not in text
    for line, row in zip(csv.DictReader(io.StringIO(text)), tables[family].rows(), strict=True):
        degrees = [float(x) for name, x in line.items() if name.startswith("angles_") and x]
        assert len(degrees) == (row.pulse_number // 2 if row.solved else 0)
        assert (int(line["status"]), line["unit"]) == (row.status, "degrees")
        if row.solved:
            assert_is_the_row(
                row, degrees, (int(line["first_level"]) + np.arange(len(degrees) + 1)) % 2
            )


def test_the_json_of_each_converter(cli, converter):
    keys, table = converter
    line = f"export --json --quarter --unit radians {table.path} -o -"
    if table.family == "half":
        assert "no quarter-wave symmetry" in cli(line, 2).stderr
        return
    for record, row in zip(json.loads(cli(line).stdout)["rows"], table.rows(), strict=True):
        assert (record["angles"] is None) == (record["first_level"] is None) == (not row.solved)
        if row.solved:
            levels = [record["first_level"], *record["leg_level"]]
            assert_is_the_row(row, np.degrees(record["angles"]), levels, keys.get("level_steps"))


def test_solve_gives_them_as_text_and_as_json(cli):
    record = json.loads(cli(f"{POINT} --quarter --json").stdout)
    voltages = np.array([record["first_level"], *record["leg_level"]]) - 0.5
    amplitudes = quarter_amplitudes(record["angles"], voltages, 3, [1, 5, 7, 11, 13])
    assert amplitudes == pytest.approx([0.7, 0, 0, 0, 0], abs=1e-9)
    text = cli(f"{POINT} --quarter").stdout
    assert all(f"{angle:.4f}" in text for angle in record["angles"])
    assert f"first level {record['first_level']}" in text
    edges = json.loads(cli(f"{POINT} --json --unit degrees").stdout)["edges"]
    assert edges[1:6] == record["angles"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{POINT} --quarter --family half", "no quarter-wave symmetry"),
        (f"{POINT} --unit degrees", "--unit applies to"),
        ("export --c-header --quarter pump.h5", "applies to csv, json and mat"),
    ],
)
def test_what_has_no_such_form_is_refused(cli, pump, line, message):
    assert message in cli(line, 2).stderr
