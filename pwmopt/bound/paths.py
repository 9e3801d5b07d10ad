"""The cheapest paths over a grid."""

import math
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.bound.discretisation_error import paybacks
from pwmopt.bound.dynamic_programming import Allowance, Walk
from pwmopt.bound.grid import Grid
from pwmopt.bound.layers import COUNT, DEAD, Layer


def outlook(coarse: Grid, steps: int, ceiling: float, allowance: Allowance) -> Floats:
    """For each node of a grid of `steps` and each count of edges used, the least S still to come.

    It holds for every pattern whose whole S is at most `ceiling`.
    """
    walk, nodes = Walk(coarse, ceiling, True, allowance), range(coarse.steps + 1)
    counts = np.arange(coarse.moves.edges + 1)
    least = np.zeros((len(nodes), len(counts)))
    limits = walk.limits(np.full(least.shape, ceiling))
    for node, _ in enumerate(walk.over(walk.start(), nodes, limits)):
        least[node] = walk.least
    least = np.minimum.accumulate(np.minimum(least * walk.unit, ceiling), axis=1)
    least -= paybacks(coarse, ceiling, np.c_[nodes] / coarse.steps, counts)
    least = np.maximum.accumulate(np.maximum(least, 0), axis=0)
    return least[np.arange(steps, -1, -1) * coarse.steps // steps, ::-1]


class _Place(NamedTuple):
    cost: int
    group: int
    p: int
    q: int


class Paths:
    """Those with an S of up to `ceiling`, given the least that is still `ahead` of them."""

    def __init__(self, grid: Grid, ceiling: float, ahead: Floats, allowance: Allowance) -> None:
        self._walk, self._moves = Walk(grid, ceiling, False, allowance), grid.moves
        self._ceiling, self._limits = ceiling, self._walk.limits(ceiling - ahead)
        self._kept: dict[int, Layer] = {}
        stretch = math.isqrt(grid.steps)  # as many layers are kept as one stretch has
        layers = self._walk.over(self._walk.start(), range(grid.steps + 1), self._limits)
        for node, layer in enumerate(layers):
            if node % stretch == 0 or node == grid.steps:
                self._kept[node] = self._walk.keep(layer)
        self._last = self._kept.pop(grid.steps)

    def _groups(self, stance: int) -> list[int]:
        groups = np.arange(stance, len(self._last.groups), len(self._moves.stances))
        return [int(group) for group in groups[self._last.groups[groups, COUNT] > 0]]

    def least(self, stances: Ints, cells: Ints) -> Floats:
        """The least S of a path to each of these stances and cells at the finish, or `ceiling`."""
        costs = np.full((len(stances), len(cells)), DEAD)
        for own, stance in zip(costs, stances, strict=True):
            for group in self._groups(stance):
                np.minimum(own, self._last.costs_at(group, cells), out=own)
        return np.asarray(np.minimum(costs * self._walk.unit, self._ceiling))

    def _on_arrival(self, layer: Layer, group: int, p: int, q: int) -> _Place:
        """Where the path to this cell was before its edges at the layer's node."""
        count, cost = len(self._moves.stances), layer.cost_at(group, p, q)
        edges, stance = divmod(group, count)
        for other in self._moves.neighbours[stance].tolist() if edges else ():
            if other >= 0 and layer.cost_at(source := (edges - 1) * count + other, p, q) == cost:
                return self._on_arrival(layer, source, p, q)
        return _Place(cost, group, p, q)

    def trace_back(self, stance: int, cell: Ints) -> Ints:
        """The stance at each step of the cheapest path to this finish, which must have one.

        Each stretch is walked again, through the few cells that are no dearer than its end.
        """
        walk, count, stop = self._walk, len(self._moves.stances), self._walk.grid.steps
        place = min(self._on_arrival(self._last, x, *cell.tolist()) for x in self._groups(stance))
        path = np.zeros(stop, np.int64)
        for start, first in reversed(self._kept.items()):
            limits = np.minimum(self._limits[start:stop], place.cost)
            limits[:, place.group // count + 1 :] = -1
            layers = [*map(walk.keep, walk.over(first, range(start, stop), limits))]
            for node in reversed(range(start, stop)):
                path[node] = place.group % count
                p, q = self._moves.rates[path[node]].tolist()
                walk.release(layer := layers.pop())
                place = self._on_arrival(layer, place.group, place.p - p, place.q - q)
            stop = start
        return path
