"""The incumbents: the best patterns known at a point, which the lower bound approaches."""

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.bound.scope import quarter_conditions, relaxed_conditions
from pwmopt.model.conditions import Conditions
from pwmopt.model.leg import Leg, quarter_span
from pwmopt.model.solutions import Solutions
from pwmopt.search.candidates import verified_rows
from pwmopt.solver.local import LocalSolver, Starts
from pwmopt.solver.problem import MISSED_LIMIT_THD, make_problem
from pwmopt.table.verify import THD_TOLERANCE

_MAX_SLOPE_ORDER = 2001  # the terms of the slope fall as 1/n³
# A pulse this short, in periods, is held by its width constraint and not by the slope.
_COLLAPSED_WIDTH = 1e-8


def polishing_solvers(conditions: Conditions) -> list[LocalSolver]:
    """The solvers for the relaxed problem, and for a pattern that could replace the row."""
    return [
        LocalSolver(make_problem(make_conditions(conditions)), "newton")
        for make_conditions in (relaxed_conditions, quarter_conditions)
    ]


class Incumbents:
    """The best pattern for the `relaxed` problem, and the best that is `feasible` for the row.

    Both start as `row`, which is one pattern.
    """

    def __init__(self, conditions: Conditions, row: Solutions) -> None:
        self._conditions, self._solvers = conditions, polishing_solvers(conditions)
        output = row.leg(conditions.converter).output()
        self.relaxed = row._replace(thd=relaxed_conditions(conditions).thd(output))
        self.feasible = row._replace(thd=conditions.thd(output))
        self.is_beaten = False

    def padded_leg(self, angles: Floats, rises: Ints) -> Leg:
        """A leg with as many edges as the row. The added ones are at 90°, and have no effect."""
        converter = self._conditions.converter
        spare = self._conditions.pulse_number // 2 - len(angles)
        # With no edge at all, two levels are high, and more are at the middle and can rise.
        last = rises[-1] if len(rises) else 2 * converter.edges_at_zero - 1
        rises = np.r_[rises, last * (-1) ** np.arange(1, spare + 1)]
        return Leg.from_quarter(converter, np.r_[angles, np.full(spare, 0.25)], rises)

    def polish(self, leg: Leg) -> bool:
        """Solve locally from `leg`, and keep better minima. Returns whether `relaxed` changed."""
        starts = Starts(self.relaxed.m, np.atleast_2d(leg.edges), np.atleast_2d(leg.levels))
        relaxed, feasible = (solver.solve_each(starts) for solver in self._solvers)
        is_lower = feasible.thd[0] < min(
            self.feasible.thd[0] * (1 - THD_TOLERANCE), MISSED_LIMIT_THD
        )
        if is_lower and len(verified_rows(quarter_conditions(self._conditions), feasible)):
            self.feasible, self.is_beaten = feasible, True
        if changed := bool(relaxed.thd[0] < self.relaxed.thd[0] * (1 - THD_TOLERANCE)):
            self.relaxed = relaxed
        return changed

    def reference_shift(self) -> float:
        """The reference at which `relaxed` is a stationary point of S, less its own amplitude."""
        converter = self._conditions.converter
        leg, span = self.relaxed.leg(converter), quarter_span(self._conditions.pulse_number)
        orders = np.array(converter.characteristic_orders(tuple(range(3, _MAX_SLOPE_ORDER + 1))))
        harmonics = leg.voltage.harmonics(orders)[0].real / converter.voltages[-1]
        widths = leg.widths[0]
        movable = np.minimum(widths, np.roll(widths, 1))[span] > _COLLAPSED_WIDTH
        angles = 2 * np.pi * leg.edges[0, span][movable]
        slopes = (harmonics / orders**2) @ np.sin(np.outer(orders, angles))
        return float(np.median(slopes / np.sin(angles))) if len(angles) else 0.0
