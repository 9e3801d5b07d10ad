"""File systems without locks, files that are held open, and file modes."""

import errno
import os
from pathlib import Path

import pytest

import pwmopt
from tests.support.config_text import TWO_ROWS
from tests.support.tools import PWMOPT, file_names, linux_only, run, slow_except, snapshot


@linux_only
@pytest.mark.parametrize("code", slow_except(["ENOLCK", "ENOSYS", "EOPNOTSUPP"], "ENOLCK"))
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
    before, replace, fractions = snapshot(Path()), Path.replace, []

    def as_on_windows(source, target):
        if str(target).endswith(".h5"):
            raise PermissionError(errno.EACCES, "used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(pwmopt.ResultError, match=r"pump\.h5: .* open in another program; close"):
        pwmopt.run_sweep("pump.yaml", jobs=1, progress=fractions.append)
    assert not fractions and snapshot(Path()) == before


@linux_only
@pytest.mark.parametrize("mode", [0o600, 0o666, 0o444])
def test_a_replaced_file_keeps_its_mode(cli, mode):
    Path("pump.yaml").write_text(TWO_ROWS)
    cli("sweep pump.yaml -j 1")
    for path in Path("tables").iterdir():
        path.chmod(mode)
    cli("sweep pump.yaml -j 1")
    assert [path.stat().st_mode & 0o777 for path in Path("tables").iterdir()] == [mode, mode]
