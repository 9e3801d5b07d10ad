"""Taking layers from one end of a grid to the other, within limits of time and memory."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.bound.discretisation_error import window
from pwmopt.bound.grid import Grid
from pwmopt.bound.layers import COUNT, DEAD, FIRST, PLACE, Layer, compiled_steps

_BOWLS_AT_ONCE = 20_000  # enough to hide NumPy's overhead, and little memory
_FIRST_ROWS, _FIRST_CELLS = 1 << 12, 1 << 15
# The arrays beside the layers, with their temporaries, in bytes for each of their entries.
_PER_LIMIT, _PER_GROUP, _PER_END_CELL = 48, 128, 48


class OutOfTime(Exception):
    pass


class OutOfMemory(Exception):
    pass


class Allowance(NamedTuple):
    deadline: float = math.inf  # on `time.monotonic`
    size: float = math.inf  # in bytes

    def check_size(self, size: float) -> None:
        if size > self.size:
            raise OutOfMemory


def fixed_size(grid: Grid, ceiling: float) -> float:
    """The bytes that a walk needs, however small its layers are."""
    moves = grid.moves
    count, legs = len(moves.levels), len(moves.folding.ways)
    entries = _PER_LIMIT * grid.steps + _PER_GROUP * count**legs
    ends = count ** max(legs - 1, 1) * 2 * window(grid, ceiling) / grid.cell
    return float((moves.edges + 2) * entries + _PER_END_CELL * ends)


class Walk:
    """Its costs are S in units of `unit`, rounded down, and reach up to `ceiling`.

    After each step, `least` has the lowest cost for each count of edges.
    """

    def __init__(self, grid: Grid, ceiling: float, backward: bool, allowance: Allowance) -> None:
        self.grid, self.unit = grid, ceiling / (DEAD - 1)
        self._ceiling, self._backward, self._allowance = ceiling, backward, allowance
        self._held = 0.0
        self._take(fixed_size(grid, ceiling))
        self._rates = -grid.moves.rates if backward else grid.moves.rates
        self._groups = (grid.moves.edges + 1) * len(self._rates)
        self.least = np.zeros(grid.moves.edges + 1, np.int64)
        self._used = np.zeros(2, np.int64)
        self._layers = [self._blank(_FIRST_ROWS, _FIRST_CELLS) for _ in range(2)]

    def _take(self, size: float) -> None:
        self._held += size
        self._allowance.check_size(self._held)

    def _blank(self, rows: int, cells: int) -> Layer:
        self._take((layer := Layer.blank(self._groups, rows, cells)).size)
        return layer

    def keep(self, latest: Layer) -> Layer:
        """A lasting copy."""
        part = Layer(latest.groups, latest.rows[: self._used[0]], latest.costs[: self._used[1]])
        self._take(part.size)
        return Layer(*(each.copy() for each in part))

    def release(self, layer: Layer) -> None:
        self._held -= layer.size

    def start(self) -> Layer:
        end = int(self._backward)
        cells = self.grid.cells_at(end, window(self.grid, self._ceiling))
        count = int(cells[-1, 0] - cells[0, 0]) + 1
        layer = Layer.blank(self._groups, count, len(cells))
        layer.groups[self.grid.moves.stances_at(end)] = cells[0, 0], count, 0
        layer.rows[:, FIRST], layer.rows[:, COUNT] = cells[:count, 1], len(cells) // count
        layer.rows[:, PLACE], layer.costs[:] = np.arange(count), 0
        return layer

    def limits(self, highest: Floats) -> Ints:
        """From the highest S worth keeping at each node and count of edges."""
        units = np.clip(np.ceil(highest / self.unit), -1, DEAD - 1).astype(np.int64)
        return np.pad(units, ((0, 0), (0, 1)), constant_values=-1)

    def _switch(self, old: Layer, limits: Ints) -> Layer:
        if time.monotonic() > self._allowance.deadline:
            raise OutOfTime
        self._layers.reverse()
        switch, neighbours = compiled_steps().switch, self.grid.moves.neighbours
        while not switch(old, new := self._layers[0], neighbours, limits, self._used):
            room = np.array([len(new.rows), len(new.costs)])
            self.release(new)
            self._layers[0] = self._blank(*np.where(self._used > room, self._used * 3 // 2, room))
        return new

    def _bowls(self, nodes: range) -> Iterator[Floats]:
        """Of the step after each node, about the cell from which it sets out."""
        at_once = max(_BOWLS_AT_ONCE // len(self._rates), 1)
        for first in nodes[::at_once]:
            steps = np.arange(first, min(first + at_once, nodes.stop))
            bowls = self.grid.bowls(self.grid.steps - 1 - steps if self._backward else steps)
            bowls[..., :2] -= self._rates / 2
            bowls[..., 2] /= self.unit
            yield from bowls

    def over(self, layer: Layer, nodes: range, limits: Ints) -> Iterator[Layer]:
        """The layer at each of `nodes`, after any edges there. It changes on going to the next.

        Nodes count from the walk's own start, and `limits` has a row for each of these.
        """
        advance, shape = compiled_steps().advance, self.grid.shape / [self.unit, 1, 1]
        yield (layer := self._switch(layer, limits[0]))
        for highest, bowls in zip(limits[1:], self._bowls(nodes[:-1]), strict=True):
            advance(layer, self._rates, bowls, shape, self.least)
            yield (layer := self._switch(layer, highest))
