"""Full disks, outputs that cannot be written, and read-only installs."""

import os
import re
import shutil
from pathlib import Path

import pytest

import pwmopt
from tests.support.config_text import TWO_ROWS
from tests.support.shared_files import sweep_shipped_config
from tests.support.tools import (
    PWMOPT,
    ROOT,
    file_names,
    linux_only,
    need,
    pump_files,
    run,
    slow_except,
    snapshot,
)

pytestmark = linux_only


@pytest.mark.parametrize(
    "entry", ["output: pump.yaml/a.h5", "output: tables", "export: [{format: csv, output: tables}]"]
)
def test_an_unwritable_output_is_found_before_the_solving(entry):
    Path("tables").mkdir()
    days_of_work = "family: half\nP: 33\nalpha: 0\neffort: 9999\nmodulation_index: 0.5\n"
    Path("pump.yaml").write_text(days_of_work + entry)
    (line,) = run(*PWMOPT, "sweep", "pump.yaml", status=1, timeout=60).stderr.splitlines()
    assert "cannot write" in line


def limited_to(size):
    import resource

    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("room", slow_except([0, 3_000, 12_000, 150_000], 150_000))
def test_a_full_disk_keeps_the_old_files(room):
    """The kernel's limit on file size makes writes fail as a full disk does, without root."""
    Path("pump.yaml").write_text(TWO_ROWS)
    pwmopt.run_sweep("pump.yaml", jobs=1)
    previous = pump_files()
    Path("pump.yaml").write_text(
        TWO_ROWS.replace("[0.4, 0.5]", "{start: 0.1, stop: 0.9, num: 500}")
    )
    (line,) = run(
        *PWMOPT, "sweep", "pump.yaml", status=1, preexec_fn=limited_to(room)
    ).stderr.splitlines()
    assert "cannot write tables/pump.h5" in line
    assert pump_files() == previous and not list(Path("tables").glob(".*.partial"))


def test_a_full_disk_keeps_both_files_of_a_split_header(pump):
    pwmopt.export_table(pump, "c-header", split=True)
    before = snapshot(Path())
    command = [*PWMOPT, "export", "--c-header", "pump.h5", "--split", "--type", "u16"]
    room_for_the_header_alone = limited_to(Path("pump.h").stat().st_size + 1000)
    done = run(*command, status=1, preexec_fn=room_for_the_header_alone)
    assert "cannot write pump.c" in done.stderr
    assert snapshot(Path()) == before


@pytest.mark.slow
def test_a_read_only_install_with_no_home_works(tmp_path):
    shutil.copytree(ROOT / "pwmopt", "site/pwmopt", ignore=shutil.ignore_patterns("__pycache__"))
    # Files in the place of the cache folders stop even root, whom permissions do not.
    for package in Path("site").rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    Path("pump.yaml").write_text(TWO_ROWS)
    before = snapshot(Path("site"))
    bare = {"PYTHONPATH": str(tmp_path / "site"), "HOME": "/dev/null/home"}
    assert "compiling" in run(*PWMOPT, "sweep", "pump.yaml", env=bare).stderr
    run(*PWMOPT, "plot", "tables/pump.h5", env=bare)
    assert snapshot(Path("site")) == before and Path("tables/pump.png").exists()


@pytest.mark.parametrize(
    ("room", "named"),
    [
        (0, "cannot create a temporary folder: .*{}"),
        (639_999, "cannot write {}/pwmopt-.*/commands: File too large"),
        (640_000, "cannot write {}/pwmopt-.*/edges: File too large"),
    ],
    ids=["folder", "commands", "edges"],
)
@pytest.mark.slow
def test_a_full_disk_under_simulate_names_the_temporary_file(tmp_path, room, named):
    need("cc")
    (scratch := tmp_path / "scratch").mkdir()
    # These 20,000 periods make 640,000 bytes of commands. The header is smaller than that.
    Path("p.csv").write_text("time,frequency,m\n0,57,0.6\n10,57,0.6\n")
    command = [*PWMOPT, "simulate", ROOT / "tables/drive.h5", "--profile", "p.csv", "-o", "a.png"]
    options = {"env": os.environ | {"TMPDIR": str(scratch)}, "preexec_fn": limited_to(room)}
    line = run(*command, "--rate", "2kHz", status=1, **options).stderr.splitlines()[-1]
    assert re.search(named.format(re.escape(str(scratch))), line) and "TMPDIR" in line
    assert file_names(scratch) == [] and file_names(".") == ["p.csv", "scratch"]


def test_a_compiler_that_meets_a_full_disk_is_not_blamed(cli, monkeypatch):
    monkeypatch.setenv("CC", "sh -c 'LC_ALL=C cat harness.c >/dev/full'")
    error = cli(f"simulate {ROOT}/tables/drive.h5 -o a.png", 1).stderr
    assert re.search(r"in \S+pwmopt-\S+, since the disk is full; .* TMPDIR", error)


def test_a_full_disk_behind_the_standard_output_is_named():
    command = [*PWMOPT, "export", "--csv", sweep_shipped_config("paper_table1").path, "-o", "-"]
    errors = run("sh", "-c", '"$@" >/dev/full', "sh", *command, status=1).stderr
    assert errors == "error: cannot write to standard output: No space left on device\n"
