"""The options with which the user says how to read a file."""

from typing import NamedTuple

from pwmopt.model.conventions import Convention
from pwmopt.model.given_angles import Symmetry
from pwmopt.score.candidate import Direction


class ReadOptions(NamedTuple):
    """`columns` count from 0. `frequency` is the fundamental's and `clock` a timer's, in Hz."""

    unit: str | None = None
    symmetry: Symmetry | None = None
    direction: Direction | None = None
    columns: tuple[int, ...] = ()
    variable: str | None = None
    leg_level: tuple[int, ...] = ()
    convention: Convention | None = None
    frequency: float | None = None
    clock: float | None = None
