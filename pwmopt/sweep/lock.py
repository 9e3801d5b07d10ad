"""Keeping two sweeps from writing one table."""

import errno
import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pwmopt.errors import ResultError
from pwmopt.files import hidden_sibling, reporting_write_errors

# The workers of a killed sweep hold its lock for a moment longer.
_LOCK_SECONDS = 1.0
_NO_LOCK_ERRNOS = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}
_log = logging.getLogger(__name__)


def _supports_locks(path: Path) -> bool:
    """Whether the file system has locks.

    Without them, filelock mistakes a refusal for another process's lock, or a stale file for a
    lock.
    """
    if sys.platform != "win32":
        import fcntl

        with path.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in _NO_LOCK_ERRNOS
    return True


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@contextmanager
def write_lock(table: Path) -> Iterator[None]:
    path = hidden_sibling(table, "lock")
    with ExitStack() as cleanup:
        with reporting_write_errors(table):
            try:
                if _supports_locks(path):
                    cleanup.enter_context(FileLock(path, timeout=_LOCK_SECONDS))
                else:
                    _log.warning(
                        "the file system of %s has no locks; run only one sweep of this table at"
                        " a time",
                        table,
                    )
            except Timeout:
                raise ResultError(f"another sweep is writing {table}; wait for it to end") from None
        cleanup.callback(_remove, path)
        yield
