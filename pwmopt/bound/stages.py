"""The stages of dynamic programming, and the compiled transitions from one to the next.

A stage stores only the cells that can still lead to a cheap path. A group has those of one
switching state and count of edges, in rows of one p, each a run of q. Costs are integers, so that
their sums are exact.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.solver.kernel.jit import compile_entry, jit_internal

MAX_COST = 1 << 30
"""The cost of an unreachable cell. Costs saturate here, so that the sum of two fits in 32 bits."""
_BEYOND_ANY_CELL = 1 << 60  # beyond any cell

# The columns of `groups` and `rows`: the first p or q, how many follow, and where they are stored.
FIRST, COUNT, OFFSET = range(3)
# Two more columns of `rows`: the run of cells that are cheap enough to take another edge.
_SWITCHABLE_FIRST, _SWITCHABLE_COUNT = 3, 4


class Stage(NamedTuple):
    """The minimum cost of reaching each cell at one node, for each state and count of edges.

    `groups` runs over the states for each count of edges.
    """

    groups: Ints
    rows: Ints
    costs: Ints

    @staticmethod
    def blank(groups: int, rows: int, cells: int) -> "Stage":
        return Stage(
            np.zeros((groups, 3), np.int64),
            np.empty((rows, _SWITCHABLE_COUNT + 1), np.int64),
            np.empty(cells, np.int32),
        )

    @property
    def nbytes(self) -> int:
        """In bytes."""
        return self.groups.nbytes + self.rows.nbytes + self.costs.nbytes

    def costs_at(self, group: int, cells: Ints) -> Ints:
        """The cost of each (p, q) in `cells`, or `MAX_COST` where it is not stored."""
        found = np.full(len(cells), MAX_COST)
        first, count, offset = self.groups[group]
        (inside,) = np.nonzero((cells[:, 0] >= first) & (cells[:, 0] < first + count))
        rows = self.rows[offset + cells[inside, 0] - first]
        index = cells[inside, 1] - rows[:, FIRST]
        stored = (index >= 0) & (index < rows[:, COUNT])
        found[inside[stored]] = self.costs[(rows[:, OFFSET] + index)[stored]]
        return found

    def cost_at(self, group: int, p: int, q: int) -> int:
        first, count, offset = self.groups[group].tolist()
        if not 0 <= p - first < count:
            return MAX_COST
        first, count, offset = self.rows[offset + p - first, :3].tolist()
        return int(self.costs[offset + q - first]) if 0 <= q - first < count else MAX_COST


@jit_internal
def _trim_to_limit(costs: Ints, offset: int, count: int, limit: int) -> tuple[int, int]:
    """Trims the cells above `limit` from both ends of a run. Returns how many to skip and keep."""
    start = 0
    while start < count and costs[np.uint64(offset + start)] > limit:
        start += 1
    while start < count and costs[np.uint64(offset + count - 1)] > limit:
        count -= 1
    return start, count - start


@jit_internal
def _minimum_into(target: Ints, at: int, source: Ints, start: int, count: int) -> None:
    for i in range(count):
        own, other = target[np.uint64(at + i)], source[np.uint64(start + i)]
        target[np.uint64(at + i)] = other if other < own else own


@jit_internal
def _row_of(groups: Ints, group: int, p: int) -> int:
    """The index of a group's row for `p`, or −1 if there is none."""
    index = p - groups[group, FIRST]
    return int(groups[group, OFFSET] + index) if 0 <= index < groups[group, COUNT] else -1


def _switch(old: Stage, new: Stage, neighbours: Ints, cost_limits: Ints, used: Ints) -> bool:
    """Fill `new` with `old`, and with all that further edges lead to. False if it has no room.

    `cost_limits` has the highest cost worth keeping for each count of edges, and then −1. `used`
    gets the rows and the cells that are needed.
    """
    groups, rows, costs = new
    state_count, row, cell = len(neighbours), 0, 0
    for group in range(len(groups)):
        edges, state = group // state_count, group % state_count
        previous_groups, sources = group - state - state_count, 0
        low, high = _BEYOND_ANY_CELL, -_BEYOND_ANY_CELL
        if old.groups[group, COUNT]:
            low = old.groups[group, FIRST]
            high = low + old.groups[group, COUNT]
        while edges and sources < neighbours.shape[1] and neighbours[state, sources] >= 0:
            source = previous_groups + neighbours[state, sources]
            if groups[source, COUNT]:
                low = min(low, groups[source, FIRST])
                high = max(high, groups[source, FIRST] + groups[source, COUNT])
            sources += 1
        groups[group, COUNT], groups[group, OFFSET] = 0, row
        if cost_limits[edges] < 0:
            continue
        if row + high - low > len(rows):
            used[0], used[1] = row + high - low, cell
            return False

        for p in range(low, high):
            start, stop, own_q, own_offset, own_count = _BEYOND_ANY_CELL, -_BEYOND_ANY_CELL, 0, 0, 0
            own = _row_of(old.groups, group, p)
            if own >= 0:
                offset = old.rows[own, OFFSET]
                skip, own_count = _trim_to_limit(
                    old.costs, offset, old.rows[own, COUNT], cost_limits[edges]
                )
                if own_count:
                    own_q, own_offset = old.rows[own, FIRST] + skip, offset + skip
                    start, stop = own_q, own_q + own_count
            for i in range(sources):
                other = _row_of(groups, previous_groups + neighbours[state, i], p)
                if other >= 0 and rows[other, _SWITCHABLE_COUNT]:
                    start = min(start, rows[other, _SWITCHABLE_FIRST])
                    stop = max(
                        stop, rows[other, _SWITCHABLE_FIRST] + rows[other, _SWITCHABLE_COUNT]
                    )
            count, skip, switchable = max(stop - start, 0), 0, 0
            if cell + count > len(costs):
                used[0], used[1] = row, cell + count
                return False
            if count:
                for i in range(count):
                    costs[np.uint64(cell + i)] = MAX_COST
                _minimum_into(costs, cell + own_q - start, old.costs, own_offset, own_count)
                for i in range(sources):
                    other = _row_of(groups, previous_groups + neighbours[state, i], p)
                    if other >= 0:
                        q = rows[other, _SWITCHABLE_FIRST]
                        offset = rows[other, OFFSET] + q - rows[other, FIRST]
                        _minimum_into(
                            costs, cell + q - start, costs, offset, rows[other, _SWITCHABLE_COUNT]
                        )
                skip, switchable = _trim_to_limit(costs, cell, count, cost_limits[edges + 1])
                if not groups[group, COUNT]:
                    groups[group, FIRST] = p
                groups[group, COUNT] = p + 1 - groups[group, FIRST]
            if groups[group, COUNT]:
                rows[row, FIRST], rows[row, COUNT], rows[row, OFFSET] = start, count, cell
                rows[row, _SWITCHABLE_FIRST], rows[row, _SWITCHABLE_COUNT] = (
                    start + skip,
                    switchable,
                )
                row, cell = row + 1, cell + count
    used[0], used[1] = row, cell
    return True


def _advance(
    stage: Stage, rates: Ints, step_costs: Floats, coefficients: Floats, min_costs: Ints
) -> None:
    """Add the cost of one step, move each cell by its state's rates, and update `min_costs`.

    `step_costs` has each state's cheapest p and q and their cost. `coefficients` are the (w, μ, ν)
    of the cost at a distance from them, w·((Δq − μ·Δp)² + ν·Δp²).
    """
    state_count, weight = len(rates), coefficients[0]
    for group in range(len(stage.groups)):
        edges, state = group // state_count, group % state_count
        min_cost = np.int32(min_costs[edges] if state else MAX_COST)
        for index in range(stage.groups[group, COUNT]):
            row = stage.groups[group, OFFSET] + index
            across = stage.groups[group, FIRST] + index - step_costs[state, 0]
            along = stage.rows[row, FIRST] - step_costs[state, 1] - coefficients[1] * across
            base, offset = (
                step_costs[state, 2] + weight * coefficients[2] * across**2,
                stage.rows[row, OFFSET],
            )
            for i in range(stage.rows[row, COUNT]):
                distance = along + np.int32(i)
                step = base + weight * distance * distance
                step = step if step < MAX_COST - 1.0 else MAX_COST - 1.0
                cost = np.int32(stage.costs[np.uint64(offset + i)] + np.int32(step))
                cost = cost if cost < np.int32(MAX_COST) else np.int32(MAX_COST)
                stage.costs[np.uint64(offset + i)] = cost
                min_cost = cost if cost < min_cost else min_cost
            stage.rows[row, FIRST] += rates[state, 1]
        stage.groups[group, FIRST] += rates[state, 0]
        min_costs[edges] = min_cost


class Transitions(NamedTuple):
    switch: Callable[[Stage, Stage, Ints, Ints, Ints], bool]
    advance: Callable[[Stage, Ints, Floats, Floats, Ints], None]


@cache
def compiled_transitions() -> Transitions:
    stage, ints, floats = Stage.blank(1, 1, 1), np.zeros((1, 1), np.int64), np.zeros((1, 1))
    return Transitions(
        compile_entry(_switch, stage, stage, ints, ints[0], ints[0], long_loops=True),
        compile_entry(_advance, stage, ints, floats, floats[0], ints[0], long_loops=True),
    )
