"""Which harmonics of a point to show, and what to measure them against."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.model.conditions import Conditions, SheSet
from pwmopt.model.criteria import Objective
from pwmopt.model.current_band import current_band
from pwmopt.model.pattern import Pattern

_MIN_ORDERS = 10
_LARGE_HARMONIC = 0.4  # as a fraction of a pattern's largest harmonic


class Quantity(NamedTuple):
    """The voltage or the current of the patterns under some conditions."""

    conditions: Conditions
    kind: Objective

    @property
    def is_rated(self) -> bool:
        return self.kind == "current" and self.conditions.has_tdd

    @property
    def limits(self) -> dict[int, float]:
        return dict(getattr(self.conditions.criteria.limits, self.kind))

    @property
    def has_band(self) -> bool:
        """Whether the tolerances or the grid spread the values."""
        return self.is_rated and not self.conditions.criteria.is_nominal

    def band(self, pattern: Pattern, orders: Sequence[int]) -> tuple[Floats, Floats]:
        """The lowest and the highest `relative_spectrum` among the plants, if it `has_band`."""
        nominal = self.relative_spectrum(pattern, orders)
        return current_band(self.conditions, np.array(orders), nominal, pattern.m)

    def relative_spectrum(self, pattern: Pattern, orders: Sequence[int]) -> Floats:
        """Amplitudes as fractions of the rated current if `is_rated`, or of the fundamental."""
        conditions, load = self.conditions, self.conditions.load
        if self.kind == "voltage":
            return pattern.spectrum(orders) / pattern.m
        per_rated = conditions.criteria.per_unit_scale(conditions.converter, load)
        scale = pattern.m * float(abs(load.admittance(1))) * per_rated if self.is_rated else 1
        return scale * pattern.current_spectrum(orders)


def relevant_quantities(conditions: Conditions) -> list[Quantity]:
    """The quantities that count in the THD or the TDD, or have limits."""
    criteria = conditions.criteria
    is_relevant: dict[Objective, object] = {
        "voltage": criteria.limits.voltage or criteria.limits.voltage_thd,
        "current": conditions.has_tdd,
    }
    is_relevant[criteria.objective] = True
    return [Quantity(conditions, kind) for kind, relevant in is_relevant.items() if relevant]


def orders_to_show(
    conditions: Conditions, patterns: Sequence[Pattern], she_sets: Sequence[SheSet]
) -> list[int]:
    """The low orders until past the last large harmonic, and the held and limited ones."""
    # A pattern's harmonics gather between N and 2N, and then fall off.
    order_limit = 4 * conditions.pulse_number + 3 * _MIN_ORDERS
    orders = conditions.converter.characteristic_orders(tuple(range(2, order_limit)))
    objective = Quantity(conditions, conditions.criteria.objective)
    spectra = np.array([objective.relative_spectrum(pattern, orders) for pattern in patterns])
    large = (spectra >= _LARGE_HARMONIC * spectra.max(axis=1, keepdims=True)).any(axis=0)
    count = max(_MIN_ORDERS, int(np.flatnonzero(large)[-1]) + 2)
    if conditions.load.resonance < order_limit:
        count = max(count, int(np.searchsorted(orders, conditions.load.resonance)) + 2)
    criteria = conditions.criteria
    with_values = dict(criteria.grid_harmonics + criteria.targets)
    return sorted(set(orders[:count]).union(*she_sets, criteria.limits.orders, with_values))
