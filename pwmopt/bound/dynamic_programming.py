"""One forward or backward pass of dynamic programming, within limits of time and memory."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.bound.discretisation_error import flux_window
from pwmopt.bound.grid import Grid
from pwmopt.bound.stages import COUNT, FIRST, MAX_COST, OFFSET, Stage, compiled_transitions

_STEP_COSTS_PER_BATCH = 20_000  # enough to hide NumPy's overhead, and little memory
_INITIAL_ROWS, _INITIAL_CELLS = 1 << 12, 1 << 15
# The bytes for each entry of the arrays other than the stages, including their temporaries.
_BYTES_PER_LIMIT, _BYTES_PER_GROUP, _BYTES_PER_END_CELL = 48, 128, 48


class OutOfTime(Exception):
    pass


class OutOfMemory(Exception):
    pass


class ResourceLimits(NamedTuple):
    deadline: float = math.inf  # on `time.monotonic`
    max_bytes: float = math.inf  # in bytes

    def check_memory(self, size: float) -> None:
        if size > self.max_bytes:
            raise OutOfMemory


def fixed_bytes(grid: Grid, ceiling: float) -> float:
    """The memory that a pass needs, however small its stages are."""
    space = grid.space
    count, legs = len(space.levels), len(space.folding.directions)
    entries = _BYTES_PER_LIMIT * grid.steps + _BYTES_PER_GROUP * count**legs
    end_cells = count ** max(legs - 1, 1) * 2 * flux_window(grid, ceiling) / grid.cell_size
    return float((space.edges + 2) * entries + _BYTES_PER_END_CELL * end_cells)


class GridPass:
    """Computes one stage after another, from one end of the grid to the other.

    Costs are S in units of `unit`, rounded down, and reach up to `ceiling`. After each step,
    `min_costs` has the lowest cost for each count of edges.
    """

    def __init__(
        self, grid: Grid, ceiling: float, backward: bool, resources: ResourceLimits
    ) -> None:
        self.grid, self.unit = grid, ceiling / (MAX_COST - 1)
        self._ceiling, self._backward, self._resources = ceiling, backward, resources
        self._bytes_used = 0.0
        self._reserve(fixed_bytes(grid, ceiling))
        self._rates = -grid.space.rates if backward else grid.space.rates
        self._groups = (grid.space.edges + 1) * len(self._rates)
        self.min_costs = np.zeros(grid.space.edges + 1, np.int64)
        self._used = np.zeros(2, np.int64)
        self._buffers = [self._allocate(_INITIAL_ROWS, _INITIAL_CELLS) for _ in range(2)]

    def _reserve(self, size: float) -> None:
        self._bytes_used += size
        self._resources.check_memory(self._bytes_used)

    def _allocate(self, rows: int, cells: int) -> Stage:
        self._reserve((stage := Stage.blank(self._groups, rows, cells)).nbytes)
        return stage

    def snapshot(self, latest: Stage) -> Stage:
        """A copy of the latest stage, which later steps do not overwrite."""
        part = Stage(latest.groups, latest.rows[: self._used[0]], latest.costs[: self._used[1]])
        self._reserve(part.nbytes)
        return Stage(*(each.copy() for each in part))

    def release(self, stage: Stage) -> None:
        self._bytes_used -= stage.nbytes

    def first_stage(self) -> Stage:
        end = int(self._backward)
        cells = self.grid.cells_at_end(end, flux_window(self.grid, self._ceiling))
        count = int(cells[-1, 0] - cells[0, 0]) + 1
        stage = Stage.blank(self._groups, count, len(cells))
        stage.groups[self.grid.space.states_at_end(end)] = cells[0, 0], count, 0
        stage.rows[:, FIRST], stage.rows[:, COUNT] = cells[:count, 1], len(cells) // count
        stage.rows[:, OFFSET], stage.costs[:] = np.arange(count), 0
        return stage

    def cost_limits(self, max_costs: Floats) -> Ints:
        """The integer limits for pruning, from the highest S to keep by node and count of edges."""
        limits = np.clip(np.ceil(max_costs / self.unit), -1, MAX_COST - 1).astype(np.int64)
        return np.pad(limits, ((0, 0), (0, 1)), constant_values=-1)

    def _switch(self, old: Stage, cost_limits: Ints) -> Stage:
        if time.monotonic() > self._resources.deadline:
            raise OutOfTime
        self._buffers.reverse()
        switch, neighbours = compiled_transitions().switch, self.grid.space.neighbours
        while not switch(old, new := self._buffers[0], neighbours, cost_limits, self._used):
            capacity = np.array([len(new.rows), len(new.costs)])
            self.release(new)
            self._buffers[0] = self._allocate(
                *np.where(self._used > capacity, self._used * 3 // 2, capacity)
            )
        return new

    def _step_costs(self, nodes: range) -> Iterator[Floats]:
        """The cost of the step after each node, as a function of the cell at which it starts."""
        batch_size = max(_STEP_COSTS_PER_BATCH // len(self._rates), 1)
        for first in nodes[::batch_size]:
            steps = np.arange(first, min(first + batch_size, nodes.stop))
            step_costs = self.grid.step_costs(
                self.grid.steps - 1 - steps if self._backward else steps
            )
            step_costs[..., :2] -= self._rates / 2
            step_costs[..., 2] /= self.unit
            yield from step_costs

    def stages(self, stage: Stage, nodes: range, cost_limits: Ints) -> Iterator[Stage]:
        """The stage at each of `nodes`, after any edges there. Later steps overwrite it.

        Nodes count from the start of this pass, and `cost_limits` has a row for each of `nodes`.
        """
        advance = compiled_transitions().advance
        coefficients = self.grid.cost_coefficients / [self.unit, 1, 1]
        yield (stage := self._switch(stage, cost_limits[0]))
        for max_costs, step_costs in zip(
            cost_limits[1:], self._step_costs(nodes[:-1]), strict=True
        ):
            advance(stage, self._rates, step_costs, coefficients, self.min_costs)
            yield (stage := self._switch(stage, max_costs))
