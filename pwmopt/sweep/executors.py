"""Choosing where the tasks of a sweep run, and following their progress."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TypeAlias

from pwmopt.arrays import Arrays
from pwmopt.errors import InputError
from pwmopt.search.tasks import load_compiled
from pwmopt.spec.settings import Settings
from pwmopt.sweep.cluster import cluster_executor
from pwmopt.sweep.cores import available_cores
from pwmopt.sweep.process_pool import local_executor
from pwmopt.sweep.tasks import Executor, Task

Progress: TypeAlias = Callable[[float], None]
"""Called with the fraction of the work that is done."""

_MAX_JOBS = 512


def count_jobs(jobs: int | None) -> int:
    if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= _MAX_JOBS):
        raise InputError(f"jobs must be a whole number from 1 to {_MAX_JOBS}, not {jobs!r}")
    return jobs or available_cores()


@contextmanager
def open_workers(
    prepare: Callable[[], None], jobs: int | None, scheduler: str | None
) -> Iterator[Executor]:
    """Local workers or a cluster. `prepare` loads the compiled code before local workers start."""
    jobs = count_jobs(jobs)
    if scheduler is not None:
        with cluster_executor(scheduler) as executor:
            yield executor
    else:
        prepare()
        with local_executor(jobs) as executor:
            yield executor


def open_executor(
    settings: Settings, jobs: int | None, scheduler: str | None
) -> AbstractContextManager[Executor]:
    """Workers for the tasks of the search."""
    return open_workers(lambda: load_compiled(settings), jobs, scheduler)


class ProgressExecutor:
    """An executor that calls `progress` after each result. All tasks take about `seconds`.

    `unplanned` gives the seconds that have been added to that estimate so far, or saved if
    negative.
    """

    def __init__(
        self,
        executor: Executor,
        seconds: float,
        progress: Progress | None,
        unplanned: Callable[[], float] = lambda: 0.0,
    ) -> None:
        self._executor, self._progress = executor, progress
        self._planned, self._unplanned = seconds, unplanned
        self._done_seconds = self._fraction = 0.0

    def map(self, tasks: Iterable[Task]) -> Iterator[Arrays]:
        task_seconds: deque[float] = deque()
        total = self._planned + self._unplanned()

        def recording_seconds() -> Iterator[Task]:
            for task in tasks:
                task_seconds.append(task.seconds)
                yield task

        for result in self._executor.map(recording_seconds()):
            # Each task counts as a part of the remaining work, so added work slows the progress
            # down and never reverses it.
            seconds, remaining = task_seconds.popleft(), total - self._done_seconds
            part = seconds / remaining if seconds < remaining else 1
            self._fraction += (1 - self._fraction) * part
            self._done_seconds += seconds
            if self._progress:
                self._progress(self._fraction)
            yield result
