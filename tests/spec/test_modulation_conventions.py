"""A table that was swept in another convention of m."""

import csv
import json
import math
import re
import shlex
from pathlib import Path

import pytest

import pwmopt

CONFIG = """\
family: quarter
pulse_number: 7
alpha: 0
modulation_convention: phase
modulation_index: {start: 0.1, stop: 1.2, step: 0.1}
export: [{format: csv, m_min: 0.5, m_max: 0.8%s}]
"""


def exported():
    with Path("tables/a.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        assert float(row["m"]) == pytest.approx(float(row["modulation_index"]) * math.sqrt(3) / 2)
        assert list(row)[-2:] == ["modulation_convention", "modulation_index"]
    return [row["modulation_index"] for row in rows]


@pytest.fixture
def swept(cli):
    Path("a.yaml").write_text(CONFIG % ", modulation_convention: phase")
    return cli("sweep a.yaml -j 1")


def test_a_selection_that_names_its_convention_gets_those_rows(swept, cli):
    assert exported() == ["0.5", "0.6", "0.7", "0.8"] and "warning" not in swept.stderr
    assert cli("export --csv --m 0.8 --modulation-convention phase").stderr == ""
    assert exported() == ["0.8"]
    pwmopt.export_table("tables/a.h5", "csv", N=7, m_max=0.2, modulation_convention="six_step")
    assert exported() == ["0.1", "0.2"]
    row = pwmopt.load_table("tables/a.h5").row(N=7, m=0.8, modulation_convention="phase")
    assert (row.modulation_index, row.pattern.m) == (0.8, pytest.approx(0.4 * math.sqrt(3)))


def test_one_that_names_none_is_in_the_line_convention_and_says_so(cli):
    Path("a.yaml").write_text(CONFIG % "")
    warnings = cli("sweep a.yaml -j 1").stderr
    assert exported() == ["0.6", "0.7", "0.8", "0.9"]
    assert "a.yaml:6: export[0].m_min: is read in the line convention: 0.5 (phase 0.577" in warnings
    for line in ("export --csv", "plot tables/a.h5 --kind thd"):
        assert "modulation_convention: phase" in cli(f"{line} --m-max 0.8").stderr
    assert "--modulation-convention" in cli("export --csv --m 0.8", 2).stderr
    assert cli("export --csv --m 0.69282").stderr == "" and exported() == ["0.8"]


def test_a_bound_typed_as_it_is_printed_keeps_its_row(swept, cli):
    cli("export --csv --m-min 0.433013 --m-max 0.69282 --modulation-convention line")
    assert exported() == ["0.5", "0.6", "0.7", "0.8"]


def test_both_values_are_shown(swept, cli):
    assert "m 0.433013 to 0.69282 (phase 0.5 to 0.8)" in swept.stdout
    assert "after m 0.69282, 0.952628 (phase 0.8, 1.1)" in swept.stdout
    for line in ("info tables/a.h5", "sweep a.yaml --dry-run", "report tables/a.h5 -o -"):
        assert "from 0.0866025 to 1.03923 (phase 0.1 to 1.2)" in cli(line).stdout
    info = json.loads(cli("info tables/a.h5 --json").stdout)
    assert info["modulation_index"] == [step / 10 for step in range(1, 13)]
    cli("plot tables/a.h5 --m 0.8 --modulation-convention phase -o a.svg")
    picture = Path("a.svg").read_text("utf-8")
    assert "m = 0.69282 (phase 0.8)" in picture and "in the phase convention" in picture
    point = cli("solve --P 3 --alpha 0 --m 0.8 --modulation-convention phase").stdout
    assert "m=0.69282 (phase 0.8)" in point


def test_a_header_shows_both_and_its_command_selects_the_same_rows(swept, cli):
    header = cli("export --c-header --m-min 0.8 --modulation-convention phase -o -").stdout
    assert "A_M_MIN 692820U" in header and "/* m=0.69282 (phase 0.8) */" in header
    command = shlex.split(
        re.search(r"pwmopt (export .*)", header)[1].replace("a.h5", "tables/a.h5")
    )
    assert cli(shlex.join([*command, "-o", "-"])).stdout == header
