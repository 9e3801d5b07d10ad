"""Writing files so that a reader sees the old content or the new, never a part."""

import errno
import glob
import os
import secrets
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from pwmopt.errors import InputError, ResultError

Content: TypeAlias = Iterable[str] | bytes
"""A file's text, a part at a time, or its bytes."""


@contextmanager
def reporting_write_errors(path: Path) -> Iterator[None]:
    """Turn an OSError into a ResultError that names `path`."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise ResultError(f"cannot write {path}: {reason}") from error


def hidden_sibling(path: Path, suffix: str) -> Path:
    """A working file beside `path`, or beside its target if it is a link."""
    target = Path(os.path.realpath(path))
    return target.with_name(f".{target.name}.{suffix}")


@contextmanager
def _partial_file(path: Path) -> Iterator[Path]:
    partial = hidden_sibling(path, f"{secrets.token_hex(4)}.partial")
    try:
        with reporting_write_errors(path):
            if path.is_dir():
                raise OSError(errno.EISDIR, "")
            if path.exists() and not path.is_file():
                raise OSError("it is not a regular file")
            with suppress(FileExistsError):  # if a file is in the way, touch gives a clearer error
                partial.parent.mkdir(parents=True, exist_ok=True)
            # No more people can read the new content than could read the old.
            partial.touch(path.stat().st_mode | 0o600 if path.exists() else 0o666, exist_ok=False)
        yield partial
    finally:
        with suppress(OSError):
            partial.unlink()


def _replace_file(source: Path, path: Path) -> None:
    with reporting_write_errors(path):
        try:
            source.replace(os.path.realpath(path))
        except PermissionError as error:
            raise ResultError(
                f"cannot write {path}: it is protected, or open in another program;"
                " close it there, and run the same command again"
            ) from error


def _keep_permissions(path: Path, partial: Path) -> None:
    with suppress(OSError):  # a new file, or a file system without permissions
        old = path.stat()
        if hasattr(os, "chown"):
            for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
                with suppress(OSError):  # only root may give a file away
                    os.chown(partial, owner, group)
        partial.chmod(stat.S_IMODE(old.st_mode))


def check_writable(path: Path) -> None:
    """Fail now if `path` could not be replaced later. Creates its folder."""
    with _partial_file(path):
        if path.exists():
            # Renaming a file to itself does nothing, but Windows refuses it while another program
            # has the file open.
            _replace_file(Path(os.path.realpath(path)), path)


def remove_partial_files(path: Path) -> None:
    """Delete the partial files that killed writers left. The caller must be the only writer."""
    stem = hidden_sibling(path, "")
    for partial in stem.parent.glob(f"{glob.escape(stem.name)}{'?' * 8}.partial"):
        with suppress(OSError):
            partial.unlink()


@contextmanager
def atomic_replace(path: Path) -> Iterator[Path]:
    """Give a temporary file that takes the place of `path` if the block succeeds."""
    with _partial_file(path) as partial:
        yield partial
        with reporting_write_errors(path), partial.open("rb+") as file:
            os.fsync(file.fileno())
        _keep_permissions(path, partial)
        _replace_file(partial, path)


def encoded(content: Content) -> Iterable[bytes]:
    return [content] if isinstance(content, bytes) else (part.encode() for part in content)


def write_files(contents: Mapping[Path, Content]) -> None:
    """Write files that belong together: none is replaced until all are on disk."""
    with ExitStack() as stack:
        for path, content in contents.items():
            partial = stack.enter_context(atomic_replace(path))
            with reporting_write_errors(path), partial.open("wb") as file:
                file.writelines(encoded(content))


def write_bytes(path: Path, content: bytes) -> None:
    write_files({path: content})


def refuse_overwriting(output: Path, inputs: Iterable[Path]) -> None:
    for path in inputs:
        if os.path.realpath(output) == os.path.realpath(path):
            raise InputError(f"the output {output} would overwrite {path}; give another name")
