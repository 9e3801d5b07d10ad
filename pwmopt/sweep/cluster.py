"""Running tasks on a Dask cluster."""

import logging
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from pwmopt.arrays import Arrays
from pwmopt.errors import InputError, ResultError
from pwmopt.sweep.tasks import Executor, Task, WorkersLost, library_versions

WAIT_FOR_WORKERS = 30.0
"""Seconds without any worker after which a sweep stops."""
_CONNECT_SECONDS = 5
_BATCH_SECONDS = 0.1
_BATCHES_AHEAD_PER_THREAD = 4
# Dask's client and its event loop. The second logger has a level of its own.
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado.application")
_log = logging.getLogger(__name__)


def _one_line(error: BaseException) -> str:
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"


def _require_version(where: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise ResultError(
            f"{where} has pwmopt version {theirs}, not {ours}; install the same pwmopt code on"
            " both machines, and start the worker again"
        )


def _run_batch(tasks: list[Task], version: str) -> list[Arrays]:
    # A worker may join after the check at the start.
    _require_version("a worker", library_versions()["pwmopt"], version)
    return [task.run() for task in tasks]


def _batches(tasks: Iterable[Task]) -> Iterator[list[Task]]:
    """Groups tasks into batches that are long enough to outweigh the scheduler's overhead."""
    batch, seconds = [], 0.0
    for task in tasks:
        batch.append(task)
        if (seconds := seconds + task.seconds) >= _BATCH_SECONDS:
            yield batch
            batch, seconds = [], 0.0
    if batch:
        yield batch


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._versions = library_versions()
        self._threads = 0

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except ResultError:
            raise
        except Exception as error:  # Dask raises many kinds, and passes on those of its workers
            raise WorkersLost(
                f"the cluster at {self._address} failed ({_one_line(error)})"
            ) from error

    def _await_workers(self) -> None:
        deadline = time.monotonic() + WAIT_FOR_WORKERS
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise ResultError(
                    f"the scheduler at {self._address} has had no worker for"
                    f" {WAIT_FOR_WORKERS:g} s; start one with `dask worker {self._address}`"
                )
            time.sleep(0.2)
        self._threads = threads

    def check_versions(self) -> None:
        with self._translating_errors():
            self._await_workers()
            # A module's function travels by name. Bytecode would crash another Python version.
            found = self._client.run(library_versions, on_error="return")
        for name, versions in found.items():
            where = f"the worker {name}"
            if isinstance(versions, BaseException):
                raise ResultError(
                    f"{where} cannot report its versions ({_one_line(versions)}); install pwmopt"
                    f" {self._versions['pwmopt']} there"
                )
            _require_version(where, versions["pwmopt"], self._versions["pwmopt"])
            if other := [
                name for name, ours in self._versions.items() if versions.get(name) != ours
            ]:
                _log.warning(
                    "%s has another version of %s, so the last digits of the results may differ",
                    where,
                    ", ".join(other),
                )

    def _result(self, future: Any) -> list[Arrays]:
        with self._translating_errors():
            while True:
                try:
                    return list(future.result(timeout=2))
                except TimeoutError:
                    self._await_workers()

    def map(self, tasks: Iterable[Task]) -> Iterator[Arrays]:
        running: deque[Any] = deque()
        for batch in _batches(tasks):
            with self._translating_errors():
                version = self._versions["pwmopt"]
                running.append(self._client.submit(_run_batch, batch, version, pure=False))
            if len(running) >= _BATCHES_AHEAD_PER_THREAD * self._threads:
                yield from self._result(running.popleft())
        while running:
            yield from self._result(running.popleft())


def _client_class() -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            'a scheduler needs Dask: in the pwmopt checkout, run pip install ".[cluster]"'
        ) from error
    return Client


@contextmanager
def _dask_logs_silenced() -> Iterator[None]:
    """Dask logs a traceback for a lost connection, which is reported here in one line."""
    with ExitStack() as cleanup:
        for log in map(logging.getLogger, _DASK_LOGGERS):
            cleanup.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
        yield


def _connect(client_class: Any, address: str) -> Any:
    if not address.strip():
        raise InputError("the scheduler's address is empty; give one like tcp://host:8786")
    try:
        return client_class(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{address} is not an address like tcp://host:8786: {error}") from error
    except OSError as error:
        raise ResultError(f"cannot reach a Dask scheduler at {address}") from error


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """The workers of the scheduler at `address`, once they are known to run our code."""
    client_class = _client_class()  # first, because importing Dask sets its loggers' levels
    with _dask_logs_silenced(), closing(_connect(client_class, address)) as client:
        cluster = _Cluster(client, address)
        cluster.check_versions()
        yield cluster
