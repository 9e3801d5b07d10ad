"""The cheapest paths over a grid."""

import math
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.bound.discretisation_error import partial_discretisation_error
from pwmopt.bound.dynamic_programming import GridPass, ResourceLimits
from pwmopt.bound.grid import Grid
from pwmopt.bound.stages import COUNT, MAX_COST, Stage


def cost_to_go(coarse: Grid, steps: int, ceiling: float, resources: ResourceLimits) -> Floats:
    """A lower bound on the remaining S, by node of a grid of `steps` and by count of edges used.

    It comes from a backward pass over the `coarse` grid, and holds for every pattern whose whole S
    is at most `ceiling`.
    """
    grid_pass, nodes = GridPass(coarse, ceiling, True, resources), range(coarse.steps + 1)
    counts = np.arange(coarse.space.edges + 1)
    min_costs = np.zeros((len(nodes), len(counts)))
    cost_limits = grid_pass.cost_limits(np.full(min_costs.shape, ceiling))
    for node, _ in enumerate(grid_pass.stages(grid_pass.first_stage(), nodes, cost_limits)):
        min_costs[node] = grid_pass.min_costs
    min_costs = np.minimum.accumulate(np.minimum(min_costs * grid_pass.unit, ceiling), axis=1)
    min_costs -= partial_discretisation_error(coarse, ceiling, np.c_[nodes] / coarse.steps, counts)
    min_costs = np.maximum.accumulate(np.maximum(min_costs, 0), axis=0)
    return min_costs[np.arange(steps, -1, -1) * coarse.steps // steps, ::-1]


class _PathPoint(NamedTuple):
    cost: int
    group: int
    p: int
    q: int


class CheapestPaths:
    """The cheapest path to each end state and cell, among those with an S of up to `ceiling`.

    `remaining_costs` is the result of `cost_to_go`, which prunes the forward pass.
    """

    def __init__(
        self, grid: Grid, ceiling: float, remaining_costs: Floats, resources: ResourceLimits
    ) -> None:
        self._pass, self._space = GridPass(grid, ceiling, False, resources), grid.space
        self._ceiling = ceiling
        self._cost_limits = self._pass.cost_limits(ceiling - remaining_costs)
        self._snapshots: dict[int, Stage] = {}
        # The snapshots then take as much memory as the stages of one interval.
        interval = math.isqrt(grid.steps)
        stages = self._pass.stages(
            self._pass.first_stage(), range(grid.steps + 1), self._cost_limits
        )
        for node, stage in enumerate(stages):
            if node % interval == 0 or node == grid.steps:
                self._snapshots[node] = self._pass.snapshot(stage)
        self._last = self._snapshots.pop(grid.steps)

    def _groups(self, state: int) -> list[int]:
        groups = np.arange(state, len(self._last.groups), len(self._space.states))
        return [int(group) for group in groups[self._last.groups[groups, COUNT] > 0]]

    def end_costs(self, states: Ints, cells: Ints) -> Floats:
        """The minimum S of a path to each of these states and cells at the finish, or `ceiling`."""
        costs = np.full((len(states), len(cells)), MAX_COST)
        for state_costs, state in zip(costs, states, strict=True):
            for group in self._groups(state):
                np.minimum(state_costs, self._last.costs_at(group, cells), out=state_costs)
        return np.asarray(np.minimum(costs * self._pass.unit, self._ceiling))

    def _before_switching(self, stage: Stage, group: int, p: int, q: int) -> _PathPoint:
        """Where the path to this cell was before its edges at the stage's node."""
        count, cost = len(self._space.states), stage.cost_at(group, p, q)
        edges, state = divmod(group, count)
        for other in self._space.neighbours[state].tolist() if edges else ():
            if other >= 0 and stage.cost_at(source := (edges - 1) * count + other, p, q) == cost:
                return self._before_switching(stage, source, p, q)
        return _PathPoint(cost, group, p, q)

    def trace_back(self, state: int, cell: Ints) -> Ints:
        """The state at each step of the cheapest path to this finish, which must be reachable.

        Each interval between snapshots is computed again, keeping only the few cells that cost no
        more than the path does at the interval's end.
        """
        grid_pass, count, stop = self._pass, len(self._space.states), self._pass.grid.steps
        point = min(
            self._before_switching(self._last, x, *cell.tolist()) for x in self._groups(state)
        )
        path = np.zeros(stop, np.int64)
        for start, first in reversed(self._snapshots.items()):
            cost_limits = np.minimum(self._cost_limits[start:stop], point.cost)
            cost_limits[:, point.group // count + 1 :] = -1
            stages = [
                *map(grid_pass.snapshot, grid_pass.stages(first, range(start, stop), cost_limits))
            ]
            for node in reversed(range(start, stop)):
                path[node] = point.group % count
                p, q = self._space.rates[path[node]].tolist()
                grid_pass.release(stage := stages.pop())
                point = self._before_switching(stage, point.group, point.p - p, point.q - q)
            stop = start
        return path
