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
from pwmopt.sweep.pool import local_executor
from pwmopt.sweep.tasks import Executor, Task

Progress: TypeAlias = Callable[[float], None]
"""Called with the share of the work that is done."""

_MOST_JOBS = 512


def count_jobs(jobs: int | None) -> int:
    if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= _MOST_JOBS):
        raise InputError(f"jobs must be a whole number from 1 to {_MOST_JOBS}, not {jobs!r}")
    return jobs or available_cores()


@contextmanager
def open_workers(
    prepare: Callable[[], None], jobs: int | None, scheduler: str | None
) -> Iterator[Executor]:
    """`prepare` loads the compiled code: once, before this machine has workers."""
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
    """For the search."""
    return open_workers(lambda: load_compiled(settings), jobs, scheduler)


class Reporting:
    """An executor that tells `progress` of each result, among tasks of about `seconds` in all.

    `unplanned` gives the seconds that have been added to those so far, or saved if negative.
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
        self._done = self._share = 0.0

    def map(self, tasks: Iterable[Task]) -> Iterator[Arrays]:
        weights: deque[float] = deque()
        total = self._planned + self._unplanned()

        def weighed() -> Iterator[Task]:
            for task in tasks:
                weights.append(task.seconds)
                yield task

        for result in self._executor.map(weighed()):
            # A task takes its part of what is left, so added work slows the share down.
            weight, left = weights.popleft(), total - self._done
            self._share += (1 - self._share) * (weight / left if weight < left else 1)
            self._done += weight
            if self._progress:
                self._progress(self._share)
            yield result
