"""An output replaces its own earlier file, but never a config or another table."""

from pathlib import Path

import pytest

from tests.support.config_text import config_with
from tests.support.tools import file_names, snapshot


@pytest.mark.parametrize(
    "line",
    [
        "export --c-header pump.h5 -o a.yaml",
        "export --csv pump.h5 -o a.txt",
        "export --json pump.h5 -o other.h5",
        "report pump.h5 -o a.yaml",
        "sweep a.txt -o a.yaml",
        "sweep b.yaml",
    ],
)
def test_no_output_replaces_a_config_or_another_table(pump, cli, line):
    Path("a.yaml").write_text(config_with())
    Path("a.txt").write_text(config_with(), "utf-16")
    Path("b.yaml").write_text(config_with("export: [{format: csv, output: a.yaml}]"))
    Path("other.h5").write_bytes(Path(pump).read_bytes())
    before = snapshot(Path())
    assert "would overwrite" in cli(line, 2).stderr and snapshot(Path()) == before


@pytest.mark.slow
def test_an_export_still_replaces_its_own_file(pump, cli):
    for kind in ("json", "csv", "c-header", "spice", "json"):
        cli(f"export --{kind} pump.h5 --P 3 --alpha 90 --she none --m 0.5 -o rows.yaml")
    for _ in range(2):
        cli("report pump.h5 --P 3 --alpha 90")
    assert file_names(".") == ["pump.h5", "pump.html", "rows.yaml"]
