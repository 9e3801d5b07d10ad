"""Running tasks on this machine's cores.

The standard pools share one result pipe, and hang if a worker is killed while it writes there.
Here each worker has its own pipe, so that a death always shows as the end of that pipe.
"""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

from pwmopt.arrays import Arrays
from pwmopt.errors import ResultError
from pwmopt.sweep.tasks import Executor, SerialExecutor, Task, WorkersLost

_TASKS_AHEAD_PER_WORKER = 8
_log = logging.getLogger(__name__)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _serve(pipe: Connection) -> None:
    # Ctrl-C reaches the whole process group, and the parent decides what happens.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _mask_signals(block=False)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            task = pipe.recv()
            try:
                result = task.run()
            except Exception as error:
                result = error
            pipe.send(result)


def _mask_signals(block: bool) -> None:
    """Holds back an interrupt while a new process still has its parent's handlers."""
    if hasattr(signal, "pthread_sigmask"):
        how = signal.SIG_BLOCK if block else signal.SIG_UNBLOCK
        signal.pthread_sigmask(how, {signal.SIGINT, signal.SIGTERM})


class _Pool:
    """One thread feeds each worker, so that workers go on while the caller handles a result."""

    def __init__(self, pipes: list[Any], threads: ThreadPoolExecutor) -> None:
        self._threads, self._live_pipes = threads, set(pipes)
        self._max_pending = _TASKS_AHEAD_PER_WORKER * len(pipes)
        self._idle: SimpleQueue[Any] = SimpleQueue()
        self.closing = False
        for pipe in pipes:
            self._idle.put(pipe)

    def _run(self, task: Task) -> Arrays:
        while not self.closing and (pipe := self._idle.get()) is not None:
            try:
                pipe.send(task)
                result: Arrays | Exception = pipe.recv()
            except (EOFError, OSError):
                self._live_pipes.discard(pipe)
                if not self._live_pipes:
                    break
                if not self.closing:
                    _log.warning("a worker died; the other workers redo its work")
                continue
            self._idle.put(pipe)
            if isinstance(result, Exception):
                raise result
            return result
        self._idle.put(None)  # wakes the next thread that waits for a worker
        raise WorkersLost("every worker process died, perhaps for lack of memory")

    def map(self, tasks: Iterable[Task]) -> Iterator[Arrays]:
        running: deque[Future[Arrays]] = deque()
        for task in tasks:
            running.append(self._threads.submit(self._run, task))
            if len(running) >= self._max_pending:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _start_worker(cleanup: ExitStack) -> Any:
    # A forked worker starts at once, with the compiled solver.
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), daemon=True)
    _mask_signals(block=True)
    try:
        with theirs:
            process.start()
        cleanup.callback(process.join)
        cleanup.callback(process.kill)
    finally:
        _mask_signals(block=False)
    return ours


@contextmanager
def local_executor(jobs: int) -> Iterator[Executor]:
    """`jobs` worker processes, none of which outlives the block or this process."""
    if jobs == 1:
        yield SerialExecutor()
        return
    with ThreadPoolExecutor(jobs) as threads, ExitStack() as cleanup:
        try:
            pool = _Pool([_start_worker(cleanup) for _ in range(jobs)], threads)
        except OSError as error:
            raise ResultError(f"cannot start {jobs} workers: {error}; use fewer jobs") from error
        try:
            yield pool
        finally:
            pool.closing = True
