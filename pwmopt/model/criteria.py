"""The criteria for a pattern: what its THD counts, its TDD, its switching loss, and its limits."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pwmopt.arrays import Complexes, Floats, Ints
from pwmopt.model.converter import Converter
from pwmopt.model.devices import Devices
from pwmopt.model.leg import Leg
from pwmopt.model.limits import Limits, OrderLimits
from pwmopt.model.loads.base import Load
from pwmopt.model.plants import worst_admittances
from pwmopt.model.staircase import Staircase, odd_orders, widths_after
from pwmopt.model.switching_loss import energy_per_period
from pwmopt.model.tolerances import NO_TOLERANCES, Tolerances

Objective: TypeAlias = Literal["current", "voltage"]
Targets: TypeAlias = tuple[tuple[int, float], ...]
"""Ascending orders n, each with the amplitude of sin(2πnβ) in the output, over V0."""


@dataclass(frozen=True)
class Criteria:
    """What is minimised, and under which limits. A number that was not given is 0.

    `bus` is V0 in volts, and `rated_current` is RMS in amperes. The THD, the TDD and the switching
    loss are those of the nominal plant, but the limits hold for every plant within `tolerances`.

    `grid_harmonics` are fractions of `grid_voltage`, which is the RMS line voltage. Without that,
    they are fractions of the converter's fundamental.

    With `she_fallback`, the least SHE residual is sought where no pattern eliminates the orders.
    Every pattern meets the `targets`, a fallback too.
    """

    objective: Objective = "current"
    max_order: int = 0
    bus: float = 0.0
    rated_current: float = 0.0
    limits: Limits = field(default_factory=Limits)
    devices: Devices | None = None
    tolerances: Tolerances = NO_TOLERANCES
    grid_harmonics: OrderLimits = ()
    grid_voltage: float = 0.0
    she_fallback: bool = False
    targets: Targets = ()

    @property
    def is_nominal(self) -> bool:
        """Whether the limits are for the nominal plant alone, on a grid with no harmonics."""
        return not (self.tolerances or self.grid_harmonics)

    @property
    def nominal_loss_limit(self) -> float:
        """The watts in the nominal plant at which the worst plant reaches the limit on the loss."""
        return self.limits.switching_loss / self.tolerances.loss_ratio

    def current_limits(self, shared_with_grid: bool) -> OrderLimits:
        """The limits of the orders that the grid drives too, or else those of the other orders."""
        driven = dict(self.grid_harmonics)
        return tuple(
            each for each in self.limits.current if (each[0] in driven) == shared_with_grid
        )

    @property
    def counts_all_current(self) -> bool:
        return self.objective == "current" and not self.max_order

    def current_thd(self, load: Load, output: Staircase) -> Floats:
        if not self.max_order:
            return load.thd(output)
        weights = load.weights(odd_orders(self.max_order))
        thd_square = output.weighted_distortion_square(weights)
        if load.coupling:
            phasors = output.aligned().odd_harmonics(self.max_order)
            flux = phasors / phasors[..., :1] * np.sqrt(weights)
            upper_sidebands = flux[..., 3::3]
            sideband_products = (
                upper_sidebands * flux[..., 2::3][..., : upper_sidebands.shape[-1]].conj()
            )
            thd_square -= 2 * (load.coupling * sideband_products.sum(axis=-1)).real
        return np.asarray(np.sqrt(np.maximum(thd_square, 0)))

    def thd(self, load: Load, output: Staircase) -> Floats:
        """The objective, as a fraction. NaN without a fundamental."""
        if self.objective == "current":
            return self.current_thd(load, output)
        if self.max_order:
            return np.sqrt(
                output.weighted_distortion_square(np.ones(len(odd_orders(self.max_order))))
            )
        total_square = 4 * (output.values**2 * widths_after(output.instants)).sum(axis=-1)
        fundamental = np.abs(output.harmonics([1])[..., 0])
        ratio = total_square / np.where(fundamental > 0, fundamental, np.nan) ** 2
        return np.asarray(np.sqrt(np.maximum(ratio - 1, 0)))

    def per_unit_scale(self, converter: Converter, load: Load) -> float:
        """The factor from the unit of `load.current` to a fraction of the rated current."""
        amperes = self.bus * load.admittance_unit / (converter.wiring.gain * math.sqrt(2))
        return amperes / self.rated_current if self.rated_current else np.nan

    def has_tdd(self, load: Load) -> bool:
        """Whether the harmonic currents are known in amperes, and there is a rated current."""
        return bool(self.rated_current and load.has_amperes)

    def tdd(self, converter: Converter, load: Load, output: Staircase) -> Floats:
        """The TDD as a fraction, over the orders that THD counts. NaN unless it `has_tdd`."""
        if not self.has_tdd(load):
            return np.full(output.instants.shape[:-1], np.nan)
        fundamental = np.abs(output.harmonics([1])[..., 0] * load.admittance(1))
        harmonic_current = self.current_thd(load, output) * fundamental
        return np.asarray(harmonic_current * self.per_unit_scale(converter, load))

    def switching_loss(self, load: Load, leg: Leg) -> Floats:
        """The watts of the whole converter at a sinusoidal rated current. NaN without devices."""
        if not self.devices or load.current_angle is None:
            return np.full(leg.edges.shape[:-1], np.nan)
        energy = energy_per_period(leg, self.devices, self.rated_current, load.current_angle)
        return energy * load.frequency


DEFAULT_CRITERIA = Criteria()
"""The THD of the current over all orders, with no rating and no limits."""


class HarmonicConstraints(NamedTuple):
    """The limits on single harmonics, with those on the voltage first. Each one reads

        |c[order] + partner_factor·c[partner]| ≤ limit_per_m·m + fixed_limit,

    where c are the output's phasors over V0, shifted so that the fundamental is real. The partner
    matters only for a salient machine; see `MixingTerms`. A current that the grid drives too has no
    limit of this form, and is left out. `amplification` is the worst plant's current over the
    nominal one. `fixed_limit` already allows for it.
    """

    orders: Ints
    partners: Ints
    partner_factors: Complexes
    limit_per_m: Floats
    fixed_limit: Floats
    amplification: Floats

    def max_amplitudes(self, m: Floats) -> Floats:
        return np.asarray(np.multiply.outer(m, self.limit_per_m) + self.fixed_limit)

    def phasors(self, output: Staircase) -> Complexes:
        if not self.partner_factors.any():
            return output.harmonics(self.orders)
        aligned = output.aligned()
        return aligned.harmonics(self.orders) + self.partner_factors * aligned.harmonics(
            self.partners
        )


def harmonic_constraints(
    converter: Converter, load: Load, criteria: Criteria
) -> HarmonicConstraints:
    voltage, current = (
        np.array(order_limits).reshape(-1, 2).T
        for order_limits in (criteria.limits.voltage, criteria.current_limits(False))
    )
    orders = current[0].astype(np.int64)
    own, partners, cross = load.mixing(orders)
    amplification = np.ones(len(orders))
    if criteria.tolerances and len(orders):
        worst = worst_admittances(load, criteria.tolerances, tuple(orders.tolist()))
        amplification = criteria.tolerances.bus.high * np.sqrt(worst.squares) / load.siemens(orders)
    fixed_limit = current[1] / (np.abs(own) * criteria.per_unit_scale(converter, load))
    zeros = np.zeros(voltage.shape[1])
    return HarmonicConstraints(
        np.r_[voltage[0], current[0]].astype(np.int64),
        np.r_[voltage[0], partners].astype(np.int64),
        np.r_[zeros, cross / own],
        np.r_[voltage[1], np.zeros(len(own))],
        np.r_[zeros, fixed_limit / amplification],
        np.r_[zeros + 1, amplification],
    )
