"""The optimisation problem of one series: its variables and its linear inequalities."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.model.conditions import Conditions, Family, SheSet
from pwmopt.model.feasibility import MIN_GAP, min_widths, sector_gaps
from pwmopt.model.leg import quarter_edges, quarter_span
from pwmopt.model.sector import sector_edges
from pwmopt.model.staircase import steps_between

MISSED_LIMIT_THD = 1e9
"""A minimum that exceeds its limits is given this number times its highest usage as its THD.

The usage of a limit is the limited quantity over that limit. Such a minimum ranks after every
allowed pattern, and can still lead the search towards one.
"""

_Inequality = tuple[int, int, float, float, float]


@dataclass(frozen=True, eq=False)
class Problem:
    """The variables x are the edges of leg a: all N in `half`, else those inside (0, ¼).

    `orders` are the held orders, each of which is an equality. Each row of `indices` and `weights`
    is an inequality that keeps `min_pulse` or `tau`:

        weights[0]·x[indices[0]] + weights[1]·x[indices[1]] ≥ weights[2].

    With `residual_orders`, their SHE residual takes the place of the THD, in the results too.
    """

    conditions: Conditions
    orders: Ints
    indices: Ints
    weights: Floats
    residual_orders: SheSet = ()

    @property
    def symmetric(self) -> bool:
        return self.conditions.family != "half"

    @property
    def has_closed_form(self) -> bool:
        return self.conditions.has_closed_form

    @property
    def limits_loss(self) -> bool:
        return bool(self.conditions.criteria.limits.switching_loss)

    @property
    def size(self) -> int:
        count = self.conditions.pulse_number
        return count // 2 if self.symmetric else count

    @property
    def has_isolated_solutions(self) -> bool:
        """Whether the equalities leave no freedom, so that the solutions are isolated points."""
        return self.size <= len(self.orders) * (1 if self.symmetric else 2)

    @property
    def harmonic_values(self) -> Floats:
        """What each of `orders` but the first is held at, in the leg's time and the unit of m."""
        converter, targets = self.conditions.converter, dict(self.conditions.criteria.targets)
        orders = self.conditions.held_harmonics
        return np.array(
            [converter.output_sign(n) * targets[n] if n in targets else 0.0 for n in orders]
        )

    def edges(self, x: Floats) -> Floats:
        return quarter_edges(self.conditions.converter, x) if self.symmetric else x

    def variables(self, edges: Floats | Ints) -> Floats | Ints:
        return edges[..., quarter_span(edges.shape[-1])] if self.symmetric else edges

    def heights(self, levels: Ints) -> Floats:
        """The step at each edge, in the unit of m."""
        converter = self.conditions.converter
        return steps_between((converter.wiring.gain * converter.voltages)[levels])


def _leg_inequalities(
    pulse_number: int, symmetric: bool, unipolar: bool, min_pulse: float
) -> list[_Inequality]:
    last = pulse_number // 2 - 1 if symmetric else pulse_number - 1
    inequalities: list[_Inequality] = [(i + 1, i, 1, -1, min_pulse) for i in range(last)]
    if symmetric:
        # With no edge at 0, a pulse straddles 0.
        first = min_pulse if pulse_number % 2 else min_pulse / 2
        return [*inequalities, (0, 0, 1, 0, first), (last, last, -1, 0, min_pulse / 2 - 0.25)]
    if unipolar:  # no pulse may slide into the other half period
        inequalities += [(0, 0, 1, 0, MIN_GAP), (last, last, -1, 0, MIN_GAP - 0.5)]
    return [*inequalities, (0, last, 1, -1, min_pulse - 0.5)]


def _sector_inequalities(pulse_number: int, min_pulse: float, tau: float) -> list[_Inequality]:
    size = pulse_number // 2
    origin = sector_edges(np.zeros(size))[1 : size + 1]
    slopes = np.rint(sector_edges(np.eye(size))[:, 1 : size + 1] - origin)
    # Each free instant is sign·x[index] + offset; the last two entries stand for 1/12 and 0.
    index = [*np.abs(slopes).argmax(axis=1), 0, 0]
    sign = [*slopes.sum(axis=1), 0, 0]
    offset = [*(-slopes @ origin), 1 / 12, 0]

    def inequality(later: int, earlier: int, weight: int, min_gap: float) -> _Inequality:
        bound = min_gap - offset[later] - weight * offset[earlier]
        return index[later], index[earlier], sign[later], weight * sign[earlier], bound

    inequalities = [
        inequality(k, k - 1, -1, gap)
        for k, gap in enumerate(sector_gaps(pulse_number, min_pulse, tau))
    ]
    # The pulses of legs a and b that straddle β = 0 end at the second and first instants.
    return [*inequalities, inequality(1, 0, 1, min_pulse)]


@lru_cache(maxsize=64)
def _inequalities(
    family: Family, pulse_number: int, unipolar: bool, min_pulse: float, tau: float
) -> tuple[Ints, Floats]:
    if family == "sector":
        inequalities = np.array(_sector_inequalities(pulse_number, min_pulse, tau))
    else:
        inequalities = np.array(
            _leg_inequalities(pulse_number, family == "quarter", unipolar, min_pulse)
        )
    return inequalities[:, :2].astype(np.int64), inequalities[:, 2:].copy()


def make_problem(conditions: Conditions) -> Problem:
    shape = conditions.family, conditions.pulse_number, conditions.converter.unipolar
    inequalities = _inequalities(*shape, *min_widths(conditions))
    return Problem(conditions, np.array(conditions.held_orders, dtype=np.int64), *inequalities)


def fallback_problem(conditions: Conditions) -> Problem:
    """The least SHE residual under all the other conditions.

    The residual is a THD of the voltage that counts only the SHE set.
    """
    criteria = replace(conditions.criteria, objective="voltage")
    others = replace(conditions, she=(), criteria=criteria)
    return replace(make_problem(others), residual_orders=conditions.she)
