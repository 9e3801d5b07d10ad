"""A batch of solved patterns."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Bools, Floats, Ints
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg


class Solutions(NamedTuple):
    """Solved patterns, one for each index of the first axis. `edges` and `levels` are a leg's."""

    m: Floats
    edges: Floats
    levels: Ints
    thd: Floats

    def take(self, index: Ints | Bools | slice) -> "Solutions":
        return Solutions(self.m[index], self.edges[index], self.levels[index], self.thd[index])

    def leg(self, converter: Converter) -> Leg:
        return Leg(converter, self.edges, self.levels)

    @staticmethod
    def empty(pulse_number: int) -> "Solutions":
        empty, shape = np.empty(0), (0, pulse_number)
        return Solutions(empty, np.empty(shape), np.empty(shape, dtype=np.int8), empty)

    @staticmethod
    def join(parts: Iterable["Solutions"]) -> "Solutions":
        return Solutions(*map(np.concatenate, zip(*parts, strict=True)))
