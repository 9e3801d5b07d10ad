"""File systems, containers and pipes."""

import errno
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import pwmopt
from pwmopt.sweep import cores
from tests.support.config_text import TWO_ROWS
from tests.support.tools import PWMOPT, file_names, linux_only, run, snapshot


@linux_only
@pytest.mark.parametrize("code", ["ENOLCK", "ENOSYS", "EOPNOTSUPP"])
def test_a_file_system_without_locks_still_takes_a_sweep(code):
    Path("refuse.c").write_text(
        f"#include <errno.h>\nint flock(int file, int how) {{ errno = {code}; return -1; }}\n"
    )
    run("gcc", "-shared", "-fPIC", "refuse.c", "-o", "refuse.so")
    Path("pump.yaml").write_text(TWO_ROWS)
    Path("tables").mkdir()
    Path("tables/.pump.h5.lock").touch()  # as a killed sweep leaves it
    lockless = os.environ | {"LD_PRELOAD": str(Path("refuse.so").absolute())}
    assert "has no locks" in run(*PWMOPT, "sweep", "pump.yaml", env=lockless).stderr
    assert file_names("tables") == ["pump.h", "pump.h5"]
    assert pwmopt.verify_table("tables/pump.h5").ok


def test_a_table_that_windows_holds_open_is_found_before_the_solving(cli, monkeypatch):
    Path("pump.yaml").write_text(TWO_ROWS)
    cli("sweep pump.yaml -j 1")
    before, replace, shares = snapshot(Path()), Path.replace, []

    def as_on_windows(source, target):
        if str(target).endswith(".h5"):
            raise PermissionError(errno.EACCES, "used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(pwmopt.ResultError, match=r"pump\.h5: .* open in another program; close"):
        pwmopt.run_sweep("pump.yaml", jobs=1, progress=shares.append)
    assert not shares and snapshot(Path()) == before


@linux_only
@pytest.mark.parametrize("mode", [0o600, 0o666, 0o444])
def test_a_replaced_file_keeps_its_mode(cli, mode):
    Path("pump.yaml").write_text(TWO_ROWS)
    cli("sweep pump.yaml -j 1")
    for path in Path("tables").iterdir():
        path.chmod(mode)
    cli("sweep pump.yaml -j 1")
    assert [path.stat().st_mode & 0o777 for path in Path("tables").iterdir()] == [mode, mode]


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        ("3:cpu,cpuacct:/host", {"cpu/cpu.cfs_quota_us": "5", "cpu/cpu.cfs_period_us": "10"}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "10"}, 64),
        ("unreadable", {}, 64),
    ],
)
def test_the_default_jobs_keep_to_a_cpu_quota(cli, monkeypatch, membership, files, expected):
    for name, text in (files | {"own": membership, "pump.yaml": TWO_ROWS}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n")
    monkeypatch.setattr(cores, "_MEMBERSHIP", Path("own"))
    monkeypatch.setattr(cores, "_GROUPS", Path())
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert f"with {expected} jobs" in cli("sweep pump.yaml --dry-run").stdout


def test_a_dash_as_the_output_prints_the_file(pump, cli):
    for command, name in (("export --csv", "pump.csv"), ("export --c-header", "pump.h")):
        printed = cli(f"{command} pump.h5 -o -").stdout_bytes
        cli(f"{command} pump.h5")
        assert printed == Path(name).read_bytes()
    assert cli("report pump.h5 --P 3 --alpha 90 -o -").stdout.endswith("</html>")
    Path("pump.yaml").write_text(TWO_ROWS)
    for line in ("sweep pump.yaml -o -", "init -", "plot pump.h5 -o -"):
        assert "cannot be a pipe" in cli(line, 2).stderr
    assert "two files" in cli("export --c-header pump.h5 --split -o -", 2).stderr
    assert not Path("-").exists()
    cli("export --csv pump.h5 -o ./-")
    assert Path("-").exists()


@linux_only
def test_the_work_goes_on_when_the_reader_of_a_pipe_has_left(tables):
    shutil.copytree(tables["half"].path.parent, "tables")
    Path("pump.yaml").write_text(TWO_ROWS + "she: [3]\n")
    reader, writer = os.pipe()
    os.close(reader)
    for line in ("sweep pump.yaml", "export --csv"):
        subprocess.run([*PWMOPT, *line.split()], stdout=writer, stderr=writer, check=True)
    os.close(writer)
    assert len(list(Path("tables").glob("*.csv"))) == 4
