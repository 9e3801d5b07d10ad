"""A table as a file for $readmemh, a .coe and a .mif."""

import re
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.players import table_of
from tests.support.tools import run


def read_with_icarus(path, count, bits):
    Path("read.v").write_text(f"""
        module read;
            reg [{bits - 1}:0] rom[0:{count - 1}];
            integer i;
            initial begin
                $readmemh("{path}", rom);
                for (i = 0; i < {count}; i = i + 1) $display("%0d", rom[i]);
            end
        endmodule""")
    run("iverilog", "-o", "read", "read.v")
    return np.array(run("vvp", "read").stdout.split(), dtype=np.int64)


def header_array(name):
    body = re.search(rf"p_{name}\[\d+\][^=;]*= {{(.*?)}};", Path("p.h").read_text(), re.S)[1]
    return [int(x) for x in re.findall(r"(\d+)U,", re.sub(r"/\*.*?\*/", "", body))]


@pytest.mark.parametrize(
    ("name", "options", "bits"),
    [("cascade", {}, 32), ("unipolar", {"type": "u16"}, 16), ("half", {"clock": "10 MHz"}, 32)],
)
def test_the_three_files_hold_the_numbers_of_the_header_and_mark_each_row(name, options, bits):
    table = table_of(name)
    for kind in ("c-header", "mem", "coe", "mif"):
        pwmopt.export_table(table, kind, f"p.{kind.replace('c-header', 'h')}", **options)
    angles, rows = header_array("ticks" if "clock" in options else "angles"), list(table.rows())
    words = read_with_icarus("p.mem", len(angles), bits + 12)
    assert (words % 2**bits).tolist() == angles
    assert (words >> bits & 255).tolist() == header_array("leg_levels")

    flags = (words >> bits + 8).reshape(len(rows), -1)
    for row, after, row_flags in zip(rows, [*rows[1:], None], flags, strict=True):
        is_linked = bool(row.solved and after and after.solved and after.branch == row.branch)
        assert set(row_flags & 7) == {row.solved + 2 * is_linked + 4 * row.is_fallback}
        if row.solved:
            rises = np.diff(row.leg_level, prepend=row.levels - 1 - row.leg_level[-1]) > 0
            assert np.array_equal(row_flags >> 3, rises[: len(row_flags)])

    coe = re.sub(r"^;.*\n", "", Path("p.coe").read_text(), flags=re.M)
    vector = re.fullmatch(r"memory_initialization_radix=16;\nmemory_\w+_vector=(.*);\n", coe, re.S)
    assert [int(word, 16) for word in vector[1].split(",")] == words.tolist()
    assert "%" not in Path("p.mif").read_text()
    mif = re.sub(r"--.*\n", "", Path("p.mif").read_text())
    assert mif.startswith(f"DEPTH = {len(words)};\nWIDTH = {bits + 12};") and mif.endswith("END;\n")
    content = [(int(at), int(word, 16)) for at, word in re.findall(r"(\d+) : (\w+);", mif)]
    assert content == list(enumerate(words.tolist()))


def test_every_export_for_hardware_marks_the_fallback_rows(cli):
    table = table_of("cascade")
    row = next(row for row in table.rows() if row.is_fallback)
    mark = f"m={row.m:g}, fallback, SHE residual {100 * row.she_residual:.3g} "
    for kind in ("mem", "coe", "mif", "verilog", "arduino"):
        clock = {"clock": "10 MHz"} if kind == "verilog" else {}
        result = pwmopt.export_table(table, kind, kind, **clock)
        assert "are fallbacks" in result.notes[1]
        assert mark in result.files[-1 if kind == "arduino" else 0].read_text("utf-8")
    assert "are fallbacks" in Path("arduino/README.md").read_text("utf-8")
