"""Finding the host's C compiler, and running it in a temporary folder."""

import errno
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pwmopt.errors import InputError, ResultError
from pwmopt.files import Content, encoded, reporting_write_errors

_COMPILERS = ("cc", "gcc", "clang")
DISK_SPACE_ADVICE = "make room on that disk, or name another folder in the variable TMPDIR"


def find_compiler(purpose: str) -> list[str]:
    """The command of the compiler that the variable CC names, or else of a usual one.

    Raises InputError if there is none, saying that `purpose` needs it.
    """
    if cc_variable := os.environ.get("CC", "").strip():
        try:
            words = [cc_variable] if shutil.which(cc_variable) else shlex.split(cc_variable)
        except ValueError:
            words = [cc_variable]
        if not (found := shutil.which(words[0])):
            raise InputError(
                f"{purpose} needs a C compiler, and CC is {cc_variable!r}, which is not found"
            )
        return [os.path.abspath(found), *words[1:]]  # noqa: PTH100, since a link's name can matter
    if not (compiler := next(filter(None, map(shutil.which, _COMPILERS)), None)):
        raise InputError(
            f"{purpose} needs a C compiler, and none of {', '.join(_COMPILERS)} is on the PATH;"
            " install GCC or Clang, or name a compiler in the variable CC"
        )
    return [os.path.abspath(compiler)]  # noqa: PTH100


@contextmanager
def temporary_folder() -> Iterator[Path]:
    try:
        folder = tempfile.TemporaryDirectory(prefix="pwmopt-")
    except OSError as error:
        place = f" {error.filename}" if error.filename else ""
        raise ResultError(
            f"cannot create a temporary folder{place}: {error.strerror}; {DISK_SPACE_ADVICE}"
        ) from error
    with folder as name:
        yield Path(name)


def write_temporary(path: Path, content: Content) -> None:
    try:
        with reporting_write_errors(path), path.open("wb") as file:
            file.writelines(encoded(content))
    except ResultError as error:
        raise ResultError(f"{error}; {DISK_SPACE_ADVICE}") from error


def run_in(folder: Path, command: list[str]) -> subprocess.CompletedProcess[str]:
    try:
        # SIGXFSZ stays ignored, so that a limit on file size is an error that names its file.
        return subprocess.run(
            command,
            cwd=folder,
            capture_output=True,
            text=True,
            errors="replace",
            restore_signals=False,
        )
    except OSError as error:
        raise ResultError(
            f"cannot run {command[0]}: {error.strerror}; CC must name a compiler for this machine,"
            " and TMPDIR must name a folder in which programs may run"
        ) from error


def compile_in(folder: Path, command: list[str]) -> None:
    """Raises ResultError with the compiler's first messages if `command` fails."""
    process = run_in(folder, command)
    if process.returncode:
        output, failure = process.stderr + process.stdout, f"{command[0]} cannot compile the header"
        if os.strerror(errno.ENOSPC) in output:
            failure += f" in {folder}, since the disk is full; {DISK_SPACE_ADVICE}"
        raise ResultError("\n  ".join([failure, *output.strip().splitlines()[:5]]))
