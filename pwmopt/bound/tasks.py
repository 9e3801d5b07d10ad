"""One row's bound as a unit of work, and the result that it gives."""

import math
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from pwmopt.arrays import Arrays
from pwmopt.bound.incumbents import polishing_solvers
from pwmopt.bound.refinement import Refiner
from pwmopt.bound.result import Bound, Verdict
from pwmopt.bound.scope import quarter_conditions
from pwmopt.bound.stages import compiled_transitions
from pwmopt.model.conditions import WIDTH_TOLERANCE, Conditions
from pwmopt.model.solutions import Solutions
from pwmopt.search.candidates import verified_rows
from pwmopt.spec.bound_goal import Goal
from pwmopt.table.rows import Row, Series, series_of
from pwmopt.table.verify import check_leg, check_patterns, passes_all_checks

_VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
# At a gap of 1 %, the time grows about as N² over m.
_SECONDS_PER_EDGE_SQUARED = 3e-4


def load_compiled(conditions: Conditions) -> None:
    """All the compiled code that the tasks will call."""
    polishing_solvers(conditions)
    compiled_transitions()


def _measured_thd(rows: Series) -> float:
    """The THD of the one row's edges, or NaN if they are no pattern."""
    if not passes_all_checks(check_leg(rows))[0]:
        return math.nan
    return float(rows.conditions.thd(rows.leg.output())[0])


@dataclass(frozen=True, eq=False)
class BoundTask:
    """Bounds one solved `row`. The result can vary only if the time limit is reached."""

    row: Row
    goal: Goal

    @property
    def seconds(self) -> float:
        seconds_at_unit_m = _SECONDS_PER_EDGE_SQUARED * self.row.pulse_number**2
        return seconds_at_unit_m / max(self.row.m, seconds_at_unit_m / self.goal.max_seconds)

    def run(self) -> Arrays:
        rows = series_of(self.row)
        with np.errstate(all="ignore"):  # a damaged row may hold anything
            thd, is_valid = _measured_thd(rows), passes_all_checks(check_patterns(rows))[0]
        if not (thd > 0 and self.row.m > 0):
            return [np.array([thd, 0, _VERDICTS.index("faulty"), np.inf])]
        compiled_transitions()  # on a cluster, before the limit of time starts
        refiner = Refiner(rows.conditions, rows.solutions, self.goal)
        verdict = refiner.run()
        index = _VERDICTS.index(verdict if is_valid or verdict == "beaten" else "faulty")
        relaxed = refiner.incumbents.relaxed.leg(rows.conditions.converter)
        shortest = min(relaxed.widths.min(), rows.leg.widths.min() - WIDTH_TOLERANCE)
        return [np.array([thd, refiner.bound, index, shortest]), *refiner.incumbents.feasible]

    def read(self, result: Arrays) -> Bound:
        rows, (thd, bound, index, shortest) = series_of(self.row), result[0].tolist()
        conditions, verdict, better = rows.conditions, _VERDICTS[int(index)], None
        if verdict == "beaten":
            found = verified_rows(quarter_conditions(conditions), Solutions(*result[1:]))
            better = replace(found, frequency=rows.frequency, convention=rows.convention).row(0)
        ignored = {
            "alpha": conditions.load.own_value > 0,
            "she": bool(conditions.she),
            "targets": bool(conditions.criteria.targets),
            "limits": bool(conditions.criteria.limits),
            "min_pulse": shortest < conditions.min_pulse,
        }
        names = tuple(name for name, applies in ignored.items() if applies)
        return Bound(self.row, thd, bound, verdict, better, names)
