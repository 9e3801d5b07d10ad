"""The hard limits on a pattern, as objects that know their names, their usage and their codes.

The usage of a limit is the limited quantity over that limit, so a pattern keeps it up to 1.
With tolerances, it is the usage in the worst plant.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Bools, Complexes, Floats
from pwmopt.model.converter import Converter
from pwmopt.model.criteria import Criteria, HarmonicConstraints, harmonic_constraints
from pwmopt.model.leg import Leg
from pwmopt.model.limits import LAST_VOLTAGE_THD_ORDER
from pwmopt.model.loads.base import Load
from pwmopt.model.plant_names import describe_plant, describe_worst_loss_plant
from pwmopt.model.plants import worst_admittances
from pwmopt.model.staircase import Staircase, odd_orders
from pwmopt.model.worst_current import WorstCurrent, worst_harmonic, worst_tdd

HARMONIC_TOLERANCE = 1e-9
"""Largest error in the fundamental or an eliminated harmonic of a row, over V0."""

NEGLIGIBLE_EXCESS = 5e-5
"""The fraction of a limit by which rounded angles may be over it. Its margin prints as 0.00 %."""

TDD_CODE, SWITCHING_LOSS_CODE, VOLTAGE_THD_CODE = -1, -2, -3
_NAMES_BY_CODE = {
    TDD_CODE: "TDD",
    SWITCHING_LOSS_CODE: "switching loss",
    VOLTAGE_THD_CODE: "voltage THD",
}
# An estimate under this usage needs no search, since it is far more accurate than that.
_SAFE_ESTIMATE = 0.95


def describe_limit(code: int) -> str:
    return _NAMES_BY_CODE.get(code, f"harmonic {code}")


class Limit(NamedTuple):
    """One limit. A table stores its `code` as `missed_order`: a harmonic's order, or a negative.

    `value` is in `unit`, and `quantity` is what it is measured on. `fault` says that it is broken.
    """

    code: int
    quantity: str
    value: float
    unit: str
    fault: str

    @property
    def label(self) -> str:
        return _NAMES_BY_CODE.get(self.code, str(self.code))


def _harmonic_limit(order: int, kind: str, fraction: float) -> Limit:
    return Limit(order, kind, 100 * fraction, "%", f"harmonic {order} is above its {kind} limit")


def _tdd_limit(criteria: Criteria) -> Limit:
    return Limit(TDD_CODE, "current", 100 * criteria.limits.tdd, "%", "TDD is above its limit")


class Constraint(ABC):
    """Some limits that are measured together. `output` is that of `leg`, and `m` its amplitude."""

    @property
    @abstractmethod
    def limits(self) -> list[Limit]: ...

    @abstractmethod
    def usage(self, leg: Leg, output: Staircase, m: Floats) -> Floats:
        """The last axis follows `limits`. It may be an estimate, within about 0.1 %."""

    def exact_usage(self, leg: Leg, output: Staircase, m: Floats) -> Floats:
        """As `usage`, but never an estimate, and so perhaps far slower."""
        return self.usage(leg, output, m)

    def usage_phasors(self, leg: Leg, output: Staircase, m: Floats) -> tuple[Complexes, Floats]:
        """Phasors that are nearly linear in the edges, and what their size lacks of `usage`."""
        usage = self.usage(leg, output, m)
        return usage.astype(complex), 0 * usage

    def worst_plant(self, output: Staircase, m: Floats, limit: Limit) -> str:
        """For one pattern and one of `limits`, under tolerances. Empty if all plants are alike."""
        return ""

    def holds(self, leg: Leg, output: Staircase, m: Floats) -> Bools:
        """Whether a stored row may have this usage."""
        return self.usage(leg, output, m) <= 1


@dataclass(frozen=True)
class _HarmonicLimits(Constraint):
    criteria: Criteria
    load: Load
    harmonics: HarmonicConstraints

    @property
    def limits(self) -> list[Limit]:
        by_kind = {
            "voltage": self.criteria.limits.voltage,
            "current": self.criteria.current_limits(False),
        }
        return [
            _harmonic_limit(order, kind, fraction)
            for kind, order_limits in by_kind.items()
            for order, fraction in order_limits
        ]

    def worst_plant(self, output: Staircase, m: Floats, limit: Limit) -> str:
        if limit.quantity == "voltage":
            return ""
        tolerances, orders = (
            self.criteria.tolerances,
            tuple(dict(self.criteria.current_limits(False))),
        )
        plant = worst_admittances(self.load, tolerances, orders).plants[orders.index(limit.code)]
        return describe_plant(plant, self.load, tolerances)

    def usage_phasors(self, leg: Leg, output: Staircase, m: Floats) -> tuple[Complexes, Floats]:
        phasors = self.harmonics.phasors(output) / self.harmonics.max_amplitudes(m)
        return phasors, np.zeros(phasors.shape)

    def usage(self, leg: Leg, output: Staircase, m: Floats) -> Floats:
        return np.abs(self.harmonics.phasors(output)) / self.harmonics.max_amplitudes(m)

    def holds(self, leg: Leg, output: Staircase, m: Floats) -> Bools:
        excess = np.abs(self.harmonics.phasors(output)) - self.harmonics.max_amplitudes(m)
        return excess <= HARMONIC_TOLERANCE


@dataclass(frozen=True)
class _TddLimit(Constraint):
    criteria: Criteria
    load: Load

    @property
    def limits(self) -> list[Limit]:
        return [_tdd_limit(self.criteria)]

    def usage(self, leg: Leg, output: Staircase, m: Floats) -> Floats:
        tdd = self.criteria.tdd(leg.converter, self.load, output)
        return np.asarray(tdd[..., None] / self.criteria.limits.tdd)


@dataclass(frozen=True)
class _WorstCurrentLimit(Constraint):
    limit: Limit
    current: WorstCurrent

    @property
    def limits(self) -> list[Limit]:
        return [self.limit]

    @staticmethod
    def _as_list(output: Staircase, m: Floats) -> tuple[Staircase, Floats]:
        shape = -1, output.instants.shape[-1]
        flat = Staircase(output.instants.reshape(shape), output.values.reshape(shape))
        return flat, np.broadcast_to(m, output.instants.shape[:-1]).ravel()

    def _usage_of(self, currents: Floats, output: Staircase) -> Floats:
        return (100 * currents / self.limit.value).reshape(*output.instants.shape[:-1], 1)

    def usage(self, leg: Leg, output: Staircase, m: Floats) -> Floats:
        return self._usage_of(self.current.estimate(*self._as_list(output, m)), output)

    def exact_usage(self, leg: Leg, output: Staircase, m: Floats) -> Floats:
        return self._usage_of(self.current.search(*self._as_list(output, m))[0], output)

    def holds(self, leg: Leg, output: Staircase, m: Floats) -> Bools:
        usage = self.usage(leg, output, m)
        near = ((usage > _SAFE_ESTIMATE) & (usage <= 1))[..., 0]
        nearest = Staircase(output.instants[near], output.values[near])
        usage[near] = self._usage_of(self.current.search(nearest, m[near])[0], nearest)
        return usage <= 1

    def usage_phasors(self, leg: Leg, output: Staircase, m: Floats) -> tuple[Complexes, Floats]:
        if self.limit.code == TDD_CODE:
            return super().usage_phasors(leg, output, m)
        current = self.current
        slope = (
            100 * current.scale * current.plants.sampled_gains.converter.max() / self.limit.value
        )
        phasors = slope * output.harmonics(current.orders)
        return phasors, self.usage(leg, output, m) - np.abs(phasors)

    def worst_plant(self, output: Staircase, m: Floats, limit: Limit) -> str:
        _, (plant,) = self.current.search(*self._as_list(output, m))
        return describe_plant(plant, self.current.load, self.current.criteria.tolerances)


@dataclass(frozen=True)
class _VoltageThdLimit(Constraint):
    fraction: float

    @property
    def limits(self) -> list[Limit]:
        fault = "the voltage THD is above its limit"
        return [Limit(VOLTAGE_THD_CODE, "voltage", 100 * self.fraction, "%", fault)]

    def usage(self, leg: Leg, output: Staircase, m: Floats) -> Floats:
        squares = output.weighted_distortion_square(
            np.ones(len(odd_orders(LAST_VOLTAGE_THD_ORDER)))
        )
        return np.asarray(np.sqrt(squares)[..., None] / self.fraction)


@dataclass(frozen=True)
class _SwitchingLossLimit(Constraint):
    criteria: Criteria
    load: Load

    @property
    def limits(self) -> list[Limit]:
        watts, fault = self.criteria.limits.switching_loss, "the switching loss is above its limit"
        return [Limit(SWITCHING_LOSS_CODE, "converter", watts, "W", fault)]

    def usage(self, leg: Leg, output: Staircase, m: Floats) -> Floats:
        watts = self.criteria.switching_loss(self.load, leg)
        return np.asarray(watts[..., None] / self.criteria.nominal_loss_limit)

    def worst_plant(self, output: Staircase, m: Floats, limit: Limit) -> str:
        return describe_worst_loss_plant(self.criteria.tolerances)


def constraints_for(
    converter: Converter, load: Load, criteria: Criteria, pulse_number: int
) -> list[Constraint]:
    constraints: list[Constraint] = []
    if criteria.limits.voltage or criteria.current_limits(False):
        harmonics = harmonic_constraints(converter, load, criteria)
        constraints.append(_HarmonicLimits(criteria, load, harmonics))
    for order, fraction in criteria.current_limits(True):
        current = worst_harmonic(converter, load, criteria, order)
        constraints.append(_WorstCurrentLimit(_harmonic_limit(order, "current", fraction), current))
    if criteria.limits.tdd and criteria.is_nominal:
        constraints.append(_TddLimit(criteria, load))
    elif criteria.limits.tdd:
        current = worst_tdd(converter, load, criteria, pulse_number)
        constraints.append(_WorstCurrentLimit(_tdd_limit(criteria), current))
    if criteria.limits.voltage_thd:
        constraints.append(_VoltageThdLimit(criteria.limits.voltage_thd))
    if criteria.limits.switching_loss:
        constraints.append(_SwitchingLossLimit(criteria, load))
    return constraints
