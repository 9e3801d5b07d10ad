"""A file over a limit is refused before it is parsed, which is what keeps that quick."""

import zipfile
from pathlib import Path

import pytest

import pwmopt
from pwmopt.config.admittance_file import read_admittance
from pwmopt.parsing import reader
from tests.support.angle_tables import read
from tests.support.tools import ROOT


@pytest.fixture(autouse=True)
def _no_parsing(monkeypatch):
    def fail(*_, **__):
        pytest.fail("the file was parsed")

    for name in ("text_tables", "read_variables"):
        monkeypatch.setattr(reader, name, fail)
    monkeypatch.setattr("openpyxl.load_workbook", fail)


@pytest.mark.parametrize(
    ("name", "part", "count", "message"),
    [
        ("a.csv", "1,2,3,4,5\n", 1_000_000, "5,000,000 cells"),
        ("a.csv", "1 ", 5_000_000, "5,000,000 cells"),
        ("a.csv", ";", 5_000_000, "5,000,000 cells"),
        ("a.c", "1,", 1_000_000, "1,000,000 cells"),
        ("a.c", "x ", 5_000_001, "more than 10 MB of source code"),
        ("a.csv", "x", 50_000_001, "larger than 50 MB"),
    ],
)
def test_a_large_table(name, part, count, message):
    with pytest.raises(pwmopt.InputError, match=message):
        read(part * count, name)


def test_a_decimal_comma_does_not_count_as_a_cell():
    with pytest.raises(pytest.fail.Exception, match="was parsed"):
        read("1,5;2,5\n" * 1_300_000)


def test_a_long_admittance():
    Path("y.csv").write_text("1,2\n" * 102_000)
    with pytest.raises(pwmopt.InputError, match="more than 100,000 rows"):
        read_admittance(Path("y.csv"))


def test_a_large_workbook():
    rows = b"<row><c><v>1</v></c></row>" * 1_000_000 + b"</sheetData>"
    with (
        zipfile.ZipFile(ROOT / "tests/data/misread/angles/angles.xlsx") as small,
        zipfile.ZipFile("a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as large,
    ):
        for name in small.namelist():
            large.writestr(name, small.read(name).replace(b"</sheetData>", rows))
    with pytest.raises(pwmopt.InputError, match="1,000,000 cells"):
        read(None, "a.xlsx")
