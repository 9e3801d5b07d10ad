"""The compiled steps from one layer to the next.

Only the cells that can still lead to a cheap path are held. A group has those of one stance and
count of edges, in rows of one p, each a run of q. Costs are integers, so that their sums are exact.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.solver.kernel.jit import compile_entry, inner

DEAD = 1 << 30
"""Costs stop here, so that the sum of two fits in 32 bits."""
_FAR = 1 << 60  # beyond any cell

# The columns of `groups` and `rows`: the first p or q, how many follow, and where they are stored.
FIRST, COUNT, PLACE = range(3)
# Those of a row that are cheap enough to take another edge.
_SPARE_FIRST, _SPARE_COUNT = 3, 4


class Layer(NamedTuple):
    """`groups` runs over the stances for each count of edges."""

    groups: Ints
    rows: Ints
    costs: Ints

    @staticmethod
    def blank(groups: int, rows: int, cells: int) -> "Layer":
        return Layer(
            np.zeros((groups, 3), np.int64),
            np.empty((rows, _SPARE_COUNT + 1), np.int64),
            np.empty(cells, np.int32),
        )

    @property
    def size(self) -> int:
        """In bytes."""
        return self.groups.nbytes + self.rows.nbytes + self.costs.nbytes

    def costs_at(self, group: int, cells: Ints) -> Ints:
        """For many (p, q) at once."""
        found = np.full(len(cells), DEAD)
        first, count, place = self.groups[group]
        (inside,) = np.nonzero((cells[:, 0] >= first) & (cells[:, 0] < first + count))
        rows = self.rows[place + cells[inside, 0] - first]
        index = cells[inside, 1] - rows[:, FIRST]
        held = (index >= 0) & (index < rows[:, COUNT])
        found[inside[held]] = self.costs[(rows[:, PLACE] + index)[held]]
        return found

    def cost_at(self, group: int, p: int, q: int) -> int:
        first, count, place = self.groups[group].tolist()
        if not 0 <= p - first < count:
            return DEAD
        first, count, place = self.rows[place + p - first, :3].tolist()
        return int(self.costs[place + q - first]) if 0 <= q - first < count else DEAD


@inner
def _cheap_part(costs: Ints, place: int, count: int, limit: int) -> tuple[int, int]:
    """The cells to skip, and the count of those to keep."""
    start = 0
    while start < count and costs[np.uint64(place + start)] > limit:
        start += 1
    while start < count and costs[np.uint64(place + count - 1)] > limit:
        count -= 1
    return start, count - start


@inner
def _lower(target: Ints, at: int, source: Ints, start: int, count: int) -> None:
    for i in range(count):
        own, other = target[np.uint64(at + i)], source[np.uint64(start + i)]
        target[np.uint64(at + i)] = other if other < own else own


@inner
def _row_of(groups: Ints, group: int, p: int) -> int:
    """−1 if there is none."""
    index = p - groups[group, FIRST]
    return int(groups[group, PLACE] + index) if 0 <= index < groups[group, COUNT] else -1


def _switch(old: Layer, new: Layer, neighbours: Ints, limits: Ints, used: Ints) -> bool:
    """Fill `new` with `old`, and with all that further edges lead to. False if it has no room.

    `limits` has the highest cost worth keeping for each count of edges, and then −1. `used` gets
    the rows and the cells that are needed.
    """
    groups, rows, costs = new
    stances, row, cell = len(neighbours), 0, 0
    for group in range(len(groups)):
        edges, stance = group // stances, group % stances
        fewer, sources = group - stance - stances, 0
        low, high = _FAR, -_FAR
        if old.groups[group, COUNT]:
            low = old.groups[group, FIRST]
            high = low + old.groups[group, COUNT]
        while edges and sources < neighbours.shape[1] and neighbours[stance, sources] >= 0:
            source = fewer + neighbours[stance, sources]
            if groups[source, COUNT]:
                low = min(low, groups[source, FIRST])
                high = max(high, groups[source, FIRST] + groups[source, COUNT])
            sources += 1
        groups[group, COUNT], groups[group, PLACE] = 0, row
        if limits[edges] < 0:
            continue
        if row + high - low > len(rows):
            used[0], used[1] = row + high - low, cell
            return False

        for p in range(low, high):
            start, stop, own_q, own_place, own_count = _FAR, -_FAR, 0, 0, 0
            own = _row_of(old.groups, group, p)
            if own >= 0:
                place = old.rows[own, PLACE]
                skip, own_count = _cheap_part(old.costs, place, old.rows[own, COUNT], limits[edges])
                if own_count:
                    own_q, own_place = old.rows[own, FIRST] + skip, place + skip
                    start, stop = own_q, own_q + own_count
            for i in range(sources):
                other = _row_of(groups, fewer + neighbours[stance, i], p)
                if other >= 0 and rows[other, _SPARE_COUNT]:
                    start = min(start, rows[other, _SPARE_FIRST])
                    stop = max(stop, rows[other, _SPARE_FIRST] + rows[other, _SPARE_COUNT])
            count, skip, spare = max(stop - start, 0), 0, 0
            if cell + count > len(costs):
                used[0], used[1] = row, cell + count
                return False
            if count:
                for i in range(count):
                    costs[np.uint64(cell + i)] = DEAD
                _lower(costs, cell + own_q - start, old.costs, own_place, own_count)
                for i in range(sources):
                    other = _row_of(groups, fewer + neighbours[stance, i], p)
                    if other >= 0:
                        q = rows[other, _SPARE_FIRST]
                        place = rows[other, PLACE] + q - rows[other, FIRST]
                        _lower(costs, cell + q - start, costs, place, rows[other, _SPARE_COUNT])
                skip, spare = _cheap_part(costs, cell, count, limits[edges + 1])
                if not groups[group, COUNT]:
                    groups[group, FIRST] = p
                groups[group, COUNT] = p + 1 - groups[group, FIRST]
            if groups[group, COUNT]:
                rows[row, FIRST], rows[row, COUNT], rows[row, PLACE] = start, count, cell
                rows[row, _SPARE_FIRST], rows[row, _SPARE_COUNT] = start + skip, spare
                row, cell = row + 1, cell + count
    used[0], used[1] = row, cell
    return True


def _advance(layer: Layer, rates: Ints, bowls: Floats, shape: Floats, least: Ints) -> None:
    """Add the cost of one step, move each cell by its stance's rates, and note the `least` costs.

    A bowl has the cheapest p and q and their cost. `shape` is (w, μ, ν) of the cost at a distance
    from them, w·((Δq − μ·Δp)² + ν·Δp²).
    """
    stances, weight = len(rates), shape[0]
    for group in range(len(layer.groups)):
        edges, stance = group // stances, group % stances
        lowest = np.int32(least[edges] if stance else DEAD)
        for index in range(layer.groups[group, COUNT]):
            row = layer.groups[group, PLACE] + index
            across = layer.groups[group, FIRST] + index - bowls[stance, 0]
            along = layer.rows[row, FIRST] - bowls[stance, 1] - shape[1] * across
            base, place = bowls[stance, 2] + weight * shape[2] * across**2, layer.rows[row, PLACE]
            for i in range(layer.rows[row, COUNT]):
                distance = along + np.int32(i)
                step = base + weight * distance * distance
                step = step if step < DEAD - 1.0 else DEAD - 1.0
                cost = np.int32(layer.costs[np.uint64(place + i)] + np.int32(step))
                cost = cost if cost < np.int32(DEAD) else np.int32(DEAD)
                layer.costs[np.uint64(place + i)] = cost
                lowest = cost if cost < lowest else lowest
            layer.rows[row, FIRST] += rates[stance, 1]
        layer.groups[group, FIRST] += rates[stance, 0]
        least[edges] = lowest


class Steps(NamedTuple):
    switch: Callable[[Layer, Layer, Ints, Ints, Ints], bool]
    advance: Callable[[Layer, Ints, Floats, Floats, Ints], None]


@cache
def compiled_steps() -> Steps:
    layer, whole, real = Layer.blank(1, 1, 1), np.zeros((1, 1), np.int64), np.zeros((1, 1))
    return Steps(
        compile_entry(_switch, layer, layer, whole, whole[0], whole[0], long_loops=True),
        compile_entry(_advance, layer, whole, real, real[0], whole[0], long_loops=True),
    )
