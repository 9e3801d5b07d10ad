"""What a pattern has to meet, apart from its modulation index."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from pwmopt.arrays import Complexes, Floats, Ints
from pwmopt.model.axis import FREQUENCY
from pwmopt.model.constraints import Constraint, Limit, constraints_for
from pwmopt.model.converter import TWO_LEVEL, Converter
from pwmopt.model.criteria import (
    DEFAULT_CRITERIA,
    Criteria,
    HarmonicConstraints,
    Targets,
    harmonic_constraints,
)
from pwmopt.model.leg import Leg, quarter_span
from pwmopt.model.loads.base import Load
from pwmopt.model.loads.rl import RLLoad
from pwmopt.model.staircase import Staircase
from pwmopt.model.tolerances import EXACT

Family: TypeAlias = Literal["sector", "quarter", "half"]
SheSet: TypeAlias = tuple[int, ...]

WIDTH_TOLERANCE = 1e-12
"""How far a width may fall under its limit, in periods."""
HALFWAY_HARMONIC_TOLERANCE = 1e-3
"""As HARMONIC_TOLERANCE, for the pattern halfway between two rows of one branch."""
HALFWAY_THD_RATIO = 1.01
"""Largest THD of that pattern, over the larger THD of the two rows."""
MAX_EXCESS_BETWEEN_ROWS = 0.01
"""The fraction of a limit by which a pattern between two rows of one branch may exceed it."""


class Status(IntEnum):
    """What became of a grid point.

    A `FALLBACK` row has a pattern with the right m, which does not eliminate its SHE set.
    """

    SOLVED = 0
    NOT_FOUND = 1
    RULED_OUT = 2
    FALLBACK = 3


def describe_she(she: SheSet) -> str:
    """An SHE set as the commands print it and read it."""
    return ",".join(map(str, she)) or "none"


def describe_targets(targets: Targets) -> str:
    """As the commands print them and read them."""
    return ",".join(f"{order}:{amplitude:g}" for order, amplitude in targets)


def describe_dropped_orders(converter: Converter, sets: Iterable[SheSet]) -> str:
    """A message that names the orders that the output cannot contain. Empty if there are none."""
    given = tuple(sorted(set().union(*sets)))
    dropped = tuple(order for order in given if order not in converter.characteristic_orders(given))
    reason_by_parity = (
        "even harmonics are zero by symmetry",
        "triplen harmonics cancel in the line voltage and in the current of a three-wire load,"
        " but are not eliminated from the voltage of each leg",
    )
    reasons = "; ".join(
        reason_by_parity[parity] for parity in sorted({order % 2 for order in dropped})
    )
    return f"dropped {describe_she(dropped)}: {reasons}" if dropped else ""


def _output_and_m(leg: Leg) -> tuple[Staircase, Floats]:
    output = leg.output()
    return output, np.abs(output.harmonics([1])[..., 0])


@dataclass(frozen=True)
class Conditions:
    """All that the rows of one series share. They differ only in m.

    `min_pulse` and `tau` are fractions of the period. `followed` is true if the rows keep to the
    one branch that the config's `follow` gives.
    """

    family: Family
    pulse_number: int
    load: Load
    she: SheSet
    min_pulse: float
    tau: float
    converter: Converter = TWO_LEVEL
    criteria: Criteria = DEFAULT_CRITERIA
    followed: bool = False

    def __str__(self) -> str:
        count = f"N={self.pulse_number}"
        if self.family == "sector":
            count = f"P={self.pulse_number // 3} {count}"
        elif not self.converter.has_sectors:
            count = f"d={self.pulse_number // 2} {count}"
        targets = f" targets={describe_targets(x)}" if (x := self.criteria.targets) else ""
        return f"{count} {self.load} she={describe_she(self.she)}{targets}"

    @property
    def held_orders(self) -> tuple[int, ...]:
        """The orders whose values are set: the fundamental, the SHE set, and then the targets."""
        return 1, *self.she, *dict(self.criteria.targets)

    @property
    def held_harmonics(self) -> tuple[int, ...]:
        """The `held_orders` without the fundamental. Each takes one angle of a quarter period."""
        return self.held_orders[1:]

    @property
    def she_columns(self) -> slice:
        """The slice of `held_orders` that is the SHE set."""
        return slice(1, 1 + len(self.she))

    @property
    def target_columns(self) -> slice:
        return slice(self.she_columns.stop, None)

    @property
    def allows_fallback(self) -> bool:
        """Whether a config for these conditions may set `she_fallback`, unless it is a drive."""
        return bool(self.she) and not (self.followed or self.criteria.limits.tdd)

    @property
    def has_fallback(self) -> bool:
        """Whether a row may be a fallback."""
        return self.criteria.she_fallback and bool(self.she)

    @property
    def has_closed_form(self) -> bool:
        """Whether the THD counts all the current of an RL load, and so needs no Fourier sum."""
        return isinstance(self.load, RLLoad) and self.criteria.counts_all_current

    @property
    def free_edges(self) -> slice:
        """The slice of a leg's edges that is free. Symmetry gives the other edges."""
        return slice(None) if self.family == "half" else quarter_span(self.pulse_number)

    def thd(self, output: Staircase) -> Floats:
        return self.criteria.thd(self.load, output)

    def tdd(self, output: Staircase) -> Floats:
        return self.criteria.tdd(self.converter, self.load, output)

    @property
    def has_tdd(self) -> bool:
        return self.criteria.has_tdd(self.load)

    def switching_loss(self, leg: Leg) -> Floats:
        return self.criteria.switching_loss(self.load, leg)

    @cached_property
    def harmonic_constraints(self) -> HarmonicConstraints:
        return harmonic_constraints(self.converter, self.load, self.criteria)

    @cached_property
    def constraints(self) -> list[Constraint]:
        return constraints_for(self.converter, self.load, self.criteria, self.pulse_number)

    @property
    def limits(self) -> list[Limit]:
        return [limit for constraint in self.constraints for limit in constraint.limits]

    @property
    def limit_codes(self) -> Ints:
        return np.array([limit.code for limit in self.limits], dtype=np.int64)

    @property
    def solver_keeps_tdd(self) -> bool:
        """Whether the limit on TDD must steer the solver, as it need not if TDD falls with THD."""
        criteria, tolerances = self.criteria, self.criteria.tolerances
        moves_resonance = self.load.own_axis == FREQUENCY and (
            tolerances.vary_load or tolerances.frequency != EXACT
        )
        has_own_shape = bool(moves_resonance or criteria.grid_harmonics)
        return bool(criteria.limits.tdd) and criteria.objective == "current" and has_own_shape

    @property
    def has_harmonic_limits(self) -> bool:
        """Whether the solver must keep limits on single harmonics, or on sums of them."""
        limits = self.criteria.limits
        return bool(limits.orders or limits.voltage_thd) or self.solver_keeps_tdd

    def usage(self, leg: Leg, m: Floats | None = None, *, exact: bool = False) -> Floats:
        """The fraction of each of `limits` that is used, along the last axis.

        `m` is the amplitude that limits on the voltage refer to. By default it is the leg's own.
        `exact` chooses `Constraint.exact_usage`.
        """
        output, own_m = _output_and_m(leg)
        measures = (each.exact_usage if exact else each.usage for each in self.constraints)
        return np.concatenate([f(leg, output, own_m if m is None else m) for f in measures], -1)

    def usage_phasors(self, leg: Leg) -> tuple[Complexes, Floats]:
        """`Constraint.usage_phasors` for all `limits`."""
        output, m = _output_and_m(leg)
        pairs = (each.usage_phasors(leg, output, m) for each in self.constraints)
        phasors, offsets = (np.concatenate(each, axis=-1) for each in zip(*pairs, strict=True))
        return phasors, offsets

    def worst_case(self, leg: Leg, index: int) -> tuple[float, str]:
        """One pattern's exact usage of `limits[index]`, and the name of its worst plant."""
        (output, m), limit = _output_and_m(leg), self.limits[index]
        constraint = next(each for each in self.constraints if limit in each.limits)
        usage = float(constraint.exact_usage(leg, output, m)[constraint.limits.index(limit)])
        return usage, constraint.worst_plant(output, m, limit) if self.criteria.tolerances else ""
