"""Running pwmopt and other programs as a user would."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PWMOPT = [sys.executable, "-m", "pwmopt"]
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
TYPES_AND_COMPILERS = [
    ("u32", "gcc"),
    pytest.param("u16", "clang", marks=pytest.mark.slow),
    pytest.param("float", "gcc", marks=pytest.mark.slow),
]

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux processes")


def slow_except(values, *quick):
    """For `parametrize`: every value, with all but the `quick` ones left to `make test-slow`."""
    if unknown := [value for value in quick if value not in values]:
        raise ValueError(f"not among the values: {unknown}")
    return [x if x in quick else pytest.param(x, marks=pytest.mark.slow) for x in values]


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")


def run(*command, status=0, **options):
    """Run a program and check its exit status, unless `status` is None."""
    need(str(command[0]))
    options.setdefault("timeout", 300)
    done = subprocess.run([*map(str, command)], capture_output=True, encoding="utf-8", **options)
    assert status in (None, done.returncode), done.stdout[-3000:] + done.stderr[-3000:]
    return done


def with_our_path(**variables):
    """The environment, with this Python's `pwmopt` first on the PATH."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return os.environ | {"PATH": path, **variables}


def run_c(source, folder, *flags):
    """Compile and run a C program that includes headers from `folder`. Returns its output."""
    (folder / "program.c").write_text(source)
    run("gcc", "-std=c99", *STRICT, "program.c", *flags, "-o", "program", cwd=folder)
    return run(folder / "program").stdout


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result


def snapshot(folder):
    return {path: path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()}


def file_names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def pump_files(folder=Path()):
    """The bytes of the table and the header that a sweep of pump.yaml wrote."""
    return [(folder / "tables" / name).read_bytes() for name in ("pump.h5", "pump.h")]
