"""The FMU's shared library for this platform."""

import sys

from pwmopt.errors import InputError, ResultError
from pwmopt.export.fmu.archive import BINARIES_FOLDER, Members
from pwmopt.export.fmu.sources import MAIN_FILE
from pwmopt.firmware.compiler import compile_in, find_compiler, temporary_folder, write_temporary

# For each value of sys.platform, the standard's name and the suffix of a library.
_PLATFORMS = {"linux": ("linux", ".so"), "darwin": ("darwin", ".dylib"), "win32": ("win", ".dll")}
_FLAGS = ("-std=c99", "-O2", "-shared", "-fPIC")


def build_binary(sources: Members, prefix: str) -> tuple[Members, str]:
    """The library, if this machine can build one, and a note that says which it is."""
    if sys.platform not in _PLATFORMS:
        return {}, f"sources only: FMI 2.0 names no folder for a binary of {sys.platform}"
    try:
        compiler = find_compiler("a binary")
    except InputError as error:
        return {}, f"sources only: {error}"
    system, suffix = _PLATFORMS[sys.platform]
    platform = f"{system}{64 if sys.maxsize > 2**32 else 32}"
    with temporary_folder() as folder:
        for name, content in sources.items():
            write_temporary(folder / name.rpartition("/")[2], content)
        library = folder / f"{prefix}{suffix}"
        try:
            compile_in(folder, [*compiler, *_FLAGS, MAIN_FILE, "-o", library.name])
            if not library.is_file():
                raise ResultError(f"{compiler[0]} wrote no library")
        except ResultError as error:
            raise ResultError(f"{error}\n  --source-only exports an FMU with no binary") from error
        name = f"{BINARIES_FOLDER}{platform}/{library.name}"
        return {name: library.read_bytes()}, f"sources, and a binary for {platform}"
