"""What the executors need to know of a task."""

from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import version
from typing import Protocol

from pwmopt.arrays import Arrays
from pwmopt.errors import ResultError
from pwmopt.sweep.code_version import code_version


class WorkersLost(ResultError):
    """An executor cannot go on. The results that it has already given are valid."""


class Task(Protocol):
    @property
    def seconds(self) -> float:
        """A rough time on one core, for progress and for batching."""

    def run(self) -> Arrays: ...


class Executor(Protocol):
    def map(self, tasks: Iterable[Task]) -> Iterator[Arrays]:
        """The results in the order of the tasks, which are drawn only a little ahead."""


class SerialExecutor:
    def map(self, tasks: Iterable[Task]) -> Iterator[Arrays]:
        return (task.run() for task in tasks)


@cache
def library_versions() -> dict[str, str]:
    """The versions of all the code that a result depends on."""
    libraries = {name: version(name) for name in ("numpy", "numba", "scipy")}
    return {"pwmopt": code_version()} | libraries
