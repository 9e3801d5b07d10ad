"""A log of finished tasks, from which an interrupted sweep resumes.

Results arrive in the order of the plan, so the log needs no index. Each record's checksum
continues from the one before, and the first from a digest of all that decides the results.
"""

import hashlib
import logging
import marshal
import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pwmopt.arrays import Arrays
from pwmopt.files import hidden_sibling, reporting_write_errors
from pwmopt.spec.settings import Settings
from pwmopt.sweep.tasks import Executor, Task, WorkersLost, library_versions

_RECORD_HEAD = struct.Struct("<QI")
_log = logging.getLogger(__name__)


def _signature(settings: Settings) -> bytes:
    digest = hashlib.sha256(f"{settings.text}{library_versions()}".encode())
    return f"pwmopt checkpoint {digest.hexdigest()}\n".encode()


def _encode(arrays: Arrays) -> bytes:
    """Uses marshal, since pickle would run code from a file and np.save would delay the workers."""
    return marshal.dumps([(array.dtype.str, array.shape, array.tobytes()) for array in arrays])


def _decode(record: bytes) -> Arrays:
    return [
        np.frombuffer(data, dtype).reshape(shape).copy()
        for dtype, shape, data in marshal.loads(record)
    ]


class _Checkpointed:
    def __init__(self, executor: Executor, file: BinaryIO, signature: bytes, table: Path) -> None:
        self._executor, self._file, self._table = executor, file, table
        self._checksum, self._replaying, self._resumed = zlib.crc32(signature), True, False
        if (found := file.read(len(signature))) != signature:
            if found:
                _log.info(
                    "ignoring a checkpoint that is damaged, or from other settings or other code"
                )
            file.seek(0)
            file.truncate()
            file.write(signature)

    def _replay(self) -> Arrays | None:
        """The next result in the log. At its end, or at a torn record, the rest is cut off."""
        start = self._file.tell()
        if len(head := self._file.read(_RECORD_HEAD.size)) == _RECORD_HEAD.size:
            length, checksum = _RECORD_HEAD.unpack(head)
            if 0 < length <= os.fstat(self._file.fileno()).st_size:
                record = self._file.read(length)
                if zlib.crc32(record, self._checksum) == checksum:
                    self._checksum = checksum
                    return _decode(record)
        self._file.seek(start)
        self._file.truncate()
        self._replaying = False
        return None

    def _append(self, result: Arrays) -> None:
        record = _encode(result)
        self._checksum = zlib.crc32(record, self._checksum)
        self._file.write(_RECORD_HEAD.pack(len(record), self._checksum) + record)
        self._file.flush()

    def map(self, tasks: Iterable[Task]) -> Iterator[Arrays]:
        remaining = iter(tasks)
        unfinished: list[Task] = []
        while self._replaying and (task := next(remaining, None)):
            with reporting_write_errors(self._table):
                result = self._replay()
            if result is None:
                unfinished.append(task)
                break
            if not self._resumed:
                _log.info("resuming from the checkpoint of an interrupted sweep")
            self._resumed = True
            yield result
        for result in self._executor.map(chain(unfinished, remaining)):
            with reporting_write_errors(self._table):
                self._append(result)
            yield result


def checkpoint_path(table: Path) -> Path:
    return hidden_sibling(table, "checkpoint")


@contextmanager
def checkpointed(executor: Executor, settings: Settings, table: Path) -> Iterator[Executor]:
    """`executor`, with its results logged beside `table` until the block succeeds."""
    path = checkpoint_path(table)
    with reporting_write_errors(table):
        path.touch()
        file = path.open("rb+")
    try:
        with reporting_write_errors(table):
            resumable = _Checkpointed(executor, file, _signature(settings), table)
        yield resumable
    except WorkersLost as error:
        raise WorkersLost(f"{error}; run the same command again to resume") from error
    finally:
        with suppress(OSError):  # closing tries again to write what did not fit on the disk
            file.close()
    with suppress(OSError):
        path.unlink()
