"""Ever finer grids at one point, until its bound is near enough."""

import math
import time
from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter1d

from pwmopt.bound.discretisation_error import drift, payback, window, with_payback
from pwmopt.bound.dynamic_programming import Allowance, OutOfMemory, OutOfTime, fixed_size
from pwmopt.bound.grid import Grid, Moves
from pwmopt.bound.incumbents import Rivals
from pwmopt.bound.paths import Paths, outlook
from pwmopt.bound.result import Verdict
from pwmopt.bound.scope import least_ratio
from pwmopt.model.conditions import Conditions
from pwmopt.model.solutions import Solutions
from pwmopt.spec.bound_goal import Goal

# The first grid's payback, as a share of S, and the step to the next. The first is cheap, and
# leaves some bound if a limit stops the rest. Each later one costs up to 64 times the last.
_COARSEST, _RUNG = 0.3, 16.0
# A finer outlook prunes little more, since it knows nothing of the flux at its far end.
_FINEST_OUTLOOK = 0.1
_MARGIN = 0.98  # of the room left by the gap, so that the rounding of costs does not miss it
_LEAST_ROOM = 1 / 8  # of the gap's own; less would take over 20 times as long
_REAL_DEFICIT = 1 / 4  # of the room: a path this far under the best pattern needs another aim
_MOST_AIMS = 6


class Refiner:
    """`proved` is a squared distortion of the flux that no pattern at the row's m is under."""

    def __init__(self, conditions: Conditions, row: Solutions, goal: Goal) -> None:
        self.rivals, self.proved = Rivals(conditions, row), 0.0
        self._conditions, self._goal = conditions, goal
        self._full_swing = conditions.converter.scale("phase").one  # the m of an amplitude of 1
        self._amplitude = float(row.m[0]) / self._full_swing
        self._to_thd = least_ratio(conditions) / self._amplitude
        self._moves = Moves(conditions.converter, conditions.pulse_number // 2)
        self._allowance = Allowance(time.monotonic() + goal.seconds, goal.size)
        self.rivals.polish(row.leg(conditions.converter))
        self._shifts = [self.rivals.shift()]

    @property
    def bound(self) -> float:
        return math.sqrt(self.proved) * self._to_thd

    @property
    def _best(self) -> float:
        return float(self.rivals.free.thd[0] * self._amplitude) ** 2

    @property
    def _wanted(self) -> float:
        return float(self.rivals.allowed.thd[0] / (1 + self._goal.gap) / self._to_thd) ** 2

    @property
    def _target(self) -> float:
        """Where the gap to the row is out of reach, the same gap to the best relaxed pattern."""
        own = self._best / (1 + self._goal.gap) ** 2
        reachable = self._best - self._wanted >= _LEAST_ROOM * (self._best - own)
        return self._wanted if reachable else own

    def _paths(self, grid: Grid, ceiling: float) -> Paths:
        self._allowance.check_size(fixed_size(grid, ceiling))
        steps = min(with_payback(grid, ceiling, _FINEST_OUTLOOK * ceiling).steps, grid.steps // 2)
        coarse = replace(grid, steps=max(steps, self._moves.folding.fewest_steps))
        ahead = outlook(coarse, grid.steps, ceiling, self._allowance)
        return Paths(grid, ceiling, ahead, self._allowance)

    def _prove_on(self, plain: Grid) -> None:
        """Each aim bounds the patterns that finish in each place, and the best for it counts."""
        best, reach = self._best, drift(plain)
        self._allowance.check_size(fixed_size(plain, best))
        stances, cells = self._moves.stances_at(1), plain.cells_at(1, window(plain, best))
        floors = np.full((len(stances), len(cells)), -np.inf)
        for shift in self._shifts:
            grid = replace(plain, aim=self._amplitude + shift)
            paid = payback(grid, best + shift**2)
            paths = self._paths(grid, ceiling := best + shift**2 + paid)
            least = paths.least(stances, cells)
            near = minimum_filter1d(least, 2 * reach + 1, mode="nearest")
            floors = np.maximum(floors, near - paid - shift**2)
            self.proved = max(self.proved, floor := float(floors.min()))

            stance, middle = divmod(int(floors.argmin()), len(cells))
            first = max(middle - reach, 0)
            cell = first + int(least[stance, first : middle + reach + 1].argmin())
            if least[stance, cell] >= ceiling:
                return
            path = paths.trace_back(int(stances[stance]), cells[cell])
            leg = self.rivals.padded(*grid.pattern(path))
            del paths  # before the next is made
            if self.rivals.polish(leg):
                self._shifts = [self.rivals.shift()]
                return
            if self.proved >= self._target:
                return
            is_real = best - floor - paid > _REAL_DEFICIT * (best - self._target)
            if is_real and shift == self._shifts[-1] and len(self._shifts) < _MOST_AIMS:
                # Its S is low by missing the fundamental. This aim puts it as far above the best.
                miss = leg.harmonics([1])[0].real / self._full_swing - self._amplitude
                deficit = best + shift**2 - least[stance, cell]
                self._shifts.append(float(np.clip(shift - deficit / (miss or 1), -1, 1)))

    def _refine(self) -> None:
        last = math.inf
        while self.proved < self._target:
            needed = _MARGIN * (self._best - self._target)
            if last < needed * _LEAST_ROOM:
                return
            last = min(_COARSEST * self._best, last / 2)
            if self.proved and last > needed:
                last = needed * _RUNG ** math.floor(math.log(last / needed, _RUNG))
            aimed = Grid(self._moves, 1, self._amplitude + self._shifts[0])
            grid = with_payback(aimed, self._best + self._shifts[0] ** 2, last)
            self._prove_on(replace(grid, aim=self._amplitude))

    def run(self) -> Verdict:
        verdict: Verdict = "loose"
        try:
            self._refine()
        except OutOfTime:
            verdict = "time_limit"
        except (OutOfMemory, MemoryError):
            verdict = "memory_limit"
        if self.rivals.is_beaten:
            return "beaten"
        return "within" if self.proved >= self._wanted else verdict
