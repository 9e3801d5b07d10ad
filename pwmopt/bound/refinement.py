"""Refining the grid at one point, until the bound is within the wanted gap.

The work is in squared distortions of the flux. The slack is the difference between the incumbent's
square and the square that must be proved, and the discretisation error must fit into it.
"""

import math
import time
from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter1d

from pwmopt.bound.discretisation_error import (
    discretisation_error,
    flux_window,
    grid_for_error,
    max_cell_shift,
)
from pwmopt.bound.dynamic_programming import OutOfMemory, OutOfTime, ResourceLimits, fixed_bytes
from pwmopt.bound.grid import Grid, StateSpace
from pwmopt.bound.incumbents import Incumbents
from pwmopt.bound.paths import CheapestPaths, cost_to_go
from pwmopt.bound.result import Verdict
from pwmopt.bound.scope import min_thd_ratio
from pwmopt.model.conditions import Conditions
from pwmopt.model.solutions import Solutions
from pwmopt.spec.bound_goal import Goal

# The first grid's discretisation error as a fraction of S, and the ratio from one grid's error to
# the next. The first grid is cheap, and leaves some bound if a limit stops the rest. Each later one
# costs up to 64 times the last.
_FIRST_ERROR_FRACTION, _ERROR_RATIO = 0.3, 16.0
# A finer grid for the cost to go prunes little more, since that cost ignores the flux at the node.
_COST_TO_GO_ERROR_FRACTION = 0.1
_SLACK_FRACTION = 0.98  # under 1, so that the rounding of costs does not miss the gap
_MIN_SLACK_FRACTION = 1 / 8  # of the full slack; less would take over 20 times as long
# A path that is under the incumbent by this fraction of the slack needs another reference.
_MIN_DEFICIT_FRACTION = 1 / 4
_MAX_REFERENCES = 6


class Refiner:
    """`proved_square` is a lower bound on the squared flux distortion of all patterns at this m."""

    def __init__(self, conditions: Conditions, row: Solutions, goal: Goal) -> None:
        self.incumbents, self.proved_square = Incumbents(conditions, row), 0.0
        self._conditions, self._goal = conditions, goal
        self._m_per_amplitude = conditions.converter.scale("phase").m_per_unit
        self._amplitude = float(row.m[0]) / self._m_per_amplitude
        self._thd_per_flux_error = min_thd_ratio(conditions) / self._amplitude
        self._space = StateSpace(conditions.converter, conditions.pulse_number // 2)
        self._resources = ResourceLimits(time.monotonic() + goal.max_seconds, goal.max_bytes)
        self.incumbents.polish(row.leg(conditions.converter))
        self._shifts = [self.incumbents.reference_shift()]

    @property
    def bound(self) -> float:
        return math.sqrt(self.proved_square) * self._thd_per_flux_error

    @property
    def _incumbent_square(self) -> float:
        return float(self.incumbents.relaxed.thd[0] * self._amplitude) ** 2

    @property
    def _square_for_gap(self) -> float:
        """The square that would prove the row's best pattern to be within the gap."""
        return (
            float(self.incumbents.feasible.thd[0] / (1 + self._goal.gap) / self._thd_per_flux_error)
            ** 2
        )

    @property
    def _target_square(self) -> float:
        """The square to prove.

        Where the gap to the row is out of reach, this is the same gap to the relaxed incumbent.
        """
        relaxed_target = self._incumbent_square / (1 + self._goal.gap) ** 2
        full_slack = self._incumbent_square - relaxed_target
        slack = self._incumbent_square - self._square_for_gap
        reachable = slack >= _MIN_SLACK_FRACTION * full_slack
        return self._square_for_gap if reachable else relaxed_target

    def _paths(self, grid: Grid, ceiling: float) -> CheapestPaths:
        self._resources.check_memory(fixed_bytes(grid, ceiling))
        steps = min(
            grid_for_error(grid, ceiling, _COST_TO_GO_ERROR_FRACTION * ceiling).steps,
            grid.steps // 2,
        )
        coarse = replace(grid, steps=max(steps, self._space.folding.min_steps))
        remaining_costs = cost_to_go(coarse, grid.steps, ceiling, self._resources)
        return CheapestPaths(grid, ceiling, remaining_costs, self._resources)

    def _bound_on_grid(self, base_grid: Grid) -> None:
        """Raise `proved_square` with one grid.

        Each reference gives a bound for the patterns that finish in each state and cell, and for
        each such finish the highest bound counts.
        """
        incumbent, max_shift = self._incumbent_square, max_cell_shift(base_grid)
        self._resources.check_memory(fixed_bytes(base_grid, incumbent))
        states = self._space.states_at_end(1)
        cells = base_grid.cells_at_end(1, flux_window(base_grid, incumbent))
        lower_bounds = np.full((len(states), len(cells)), -np.inf)
        for shift in self._shifts:
            grid = replace(base_grid, reference=self._amplitude + shift)
            grid_error = discretisation_error(grid, incumbent + shift**2)
            paths = self._paths(grid, ceiling := incumbent + shift**2 + grid_error)
            end_costs = paths.end_costs(states, cells)
            nearby_min = minimum_filter1d(end_costs, 2 * max_shift + 1, mode="nearest")
            lower_bounds = np.maximum(lower_bounds, nearby_min - grid_error - shift**2)
            self.proved_square = max(self.proved_square, lower_bound := float(lower_bounds.min()))

            state, middle = divmod(int(lower_bounds.argmin()), len(cells))
            first = max(middle - max_shift, 0)
            cell = first + int(end_costs[state, first : middle + max_shift + 1].argmin())
            if end_costs[state, cell] >= ceiling:
                return
            path = paths.trace_back(int(states[state]), cells[cell])
            leg = self.incumbents.padded_leg(*grid.pattern(path))
            del paths  # frees the memory before the next pass
            if self.incumbents.polish(leg):
                self._shifts = [self.incumbents.reference_shift()]
                return
            if self.proved_square >= self._target_square:
                return
            slack = incumbent - self._target_square
            is_significant = incumbent - lower_bound - grid_error > _MIN_DEFICIT_FRACTION * slack
            if is_significant and shift == self._shifts[-1] and len(self._shifts) < _MAX_REFERENCES:
                # This path's S is low because its fundamental is off. The new reference puts it as
                # far above the incumbent as it is now below.
                amplitude_error = (
                    leg.harmonics([1])[0].real / self._m_per_amplitude - self._amplitude
                )
                deficit = incumbent + shift**2 - end_costs[state, cell]
                self._shifts.append(float(np.clip(shift - deficit / (amplitude_error or 1), -1, 1)))

    def _refine(self) -> None:
        grid_error = math.inf
        while self.proved_square < self._target_square:
            allowed_error = _SLACK_FRACTION * (self._incumbent_square - self._target_square)
            if grid_error < allowed_error * _MIN_SLACK_FRACTION:
                return
            grid_error = min(_FIRST_ERROR_FRACTION * self._incumbent_square, grid_error / 2)
            if self.proved_square and grid_error > allowed_error:
                grid_error = allowed_error * _ERROR_RATIO ** math.floor(
                    math.log(grid_error / allowed_error, _ERROR_RATIO)
                )
            shifted = Grid(self._space, 1, self._amplitude + self._shifts[0])
            grid = grid_for_error(
                shifted, self._incumbent_square + self._shifts[0] ** 2, grid_error
            )
            self._bound_on_grid(replace(grid, reference=self._amplitude))

    def run(self) -> Verdict:
        verdict: Verdict = "loose"
        try:
            self._refine()
        except OutOfTime:
            verdict = "time_limit"
        except (OutOfMemory, MemoryError):
            verdict = "memory_limit"
        if self.incumbents.is_beaten:
            return "beaten"
        return "within" if self.proved_square >= self._square_for_gap else verdict
