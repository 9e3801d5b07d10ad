"""The converter: its levels and phases, the orders that reach its load, and the scale of m.

Voltages are over V0. With three phases that is the whole DC bus, and the *output* is the line
voltage v_ab. With one phase V0 is the highest level, and the output is the one leg itself.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.model.conventions import Convention, ModulationScale

SIX_STEP = 2 * math.sqrt(3) / math.pi
"""The largest m of three phases: that of a square wave."""


class Wiring(NamedTuple):
    """How the legs feed the load."""

    name: str
    output: str  # the name of the output voltage
    max_voltage: float  # the highest level's voltage over V0, from the middle
    delays: tuple[float, ...]  # the β at which each leg's own time γ is 0
    signs: tuple[int, ...]  # the sign of each leg in the output, for as many legs as it involves
    gain: float  # the output's fundamental over a leg's
    to_phase: complex  # the fundamental across the first phase of the load, over the output's
    segments: int  # the legs' space vector repeats this often in a period, rotated each time


_WIRINGS = {
    1: Wiring("single-phase", "v_out", 1.0, (0.0,), (1,), 1.0, 1, 2),
    3: Wiring(
        "three-phase",
        "v_ab",
        0.5,
        (1 / 12, 5 / 12, 9 / 12),
        (1, -1),
        math.sqrt(3),
        complex(0.5, -0.5 / math.sqrt(3)),
        6,
    ),
}


@dataclass(frozen=True)
class Converter:
    """A converter with `levels` voltage levels in each of its legs, and one leg for each phase.

    `level_steps` are the heights of the steps from the middle up. It is empty if all are equal.
    `unipolar` keeps the first half period at or above the middle level.
    """

    levels: int = 2
    phases: int = 3
    level_steps: tuple[float, ...] = ()
    unipolar: bool = False

    def __str__(self) -> str:
        parts = [f"{self.levels}-level {self.wiring.name}"]
        if self.unipolar:
            parts.append("unipolar")
        if self.level_steps:
            steps = ", ".join(f"{step:g}" for step in self.level_steps)
            parts.append(f"level steps {steps}")
        return ", ".join(parts)

    @property
    def wiring(self) -> Wiring:
        return _WIRINGS[self.phases]

    @property
    def top_level(self) -> int:
        """The highest level. The lowest is 0."""
        return self.levels - 1

    @property
    def first_half_min_level(self) -> int:
        """The lowest level that the first half period may use."""
        return self.top_level // 2 if self.unipolar else 0

    @property
    def edges_at_zero(self) -> int:
        """The number of edges at γ = 0 in a quarter-wave leg: 1 without a middle level, or 0."""
        return self.top_level % 2

    @property
    def has_sectors(self) -> bool:
        """Whether the `sector` family, and so P, exists for this converter."""
        return (self.levels, self.phases) == (2, 3)

    @property
    def has_split_bus(self) -> bool:
        """Whether the legs share a neutral point between two halves of the bus: NPC or T-type."""
        return (self.levels, self.phases) == (3, 3)

    @cached_property
    def voltages(self) -> Floats:
        """The voltage of each level from the lowest up, over V0, measured from the middle."""
        heights = 2.0 * np.arange(self.levels) - self.top_level
        if self.level_steps:
            upper = np.cumsum(self.level_steps)
            heights = np.concatenate([-upper[::-1], [0], upper])
        return np.asarray(heights / heights[-1] * self.wiring.max_voltage)

    @property
    def six_step(self) -> float:
        """The m of a square wave between the lowest and the highest level."""
        return 4 * self.wiring.max_voltage * self.wiring.gain / math.pi

    def pulse_number(self, angles: int) -> int:
        """N, the number of edges in half a period, for this many angles in a quarter."""
        return 2 * angles + self.edges_at_zero

    def instant_count(self, pulse_number: int) -> int:
        """The number of the output's steps in half a period."""
        return len(self.wiring.signs) * pulse_number

    def pulses_per_sixth(self, pulse_number: int) -> int | None:
        """P, which is N/3, or None if no `sector` pattern has this pulse number."""
        return pulse_number // 3 if self.has_sectors and pulse_number % 3 == 0 else None

    def characteristic_orders(self, orders: tuple[int, ...]) -> tuple[int, ...]:
        """The `orders` that the output can contain: odd, and with three phases not triplen."""
        return tuple(order for order in orders if order % 2 and (order % 3 or self.phases == 1))

    def output_sign(self, order: int) -> int:
        """The sign with which a leg's sin(2πnγ) appears as sin(2πnβ) in the output."""
        return -1 if self.phases > 1 and order % 12 in (5, 7) else 1

    def scale(self, convention: Convention) -> ModulationScale:
        phase = self.wiring.max_voltage * self.wiring.gain
        return ModulationScale(
            convention, {"line": 1.0, "phase": phase, "six_step": self.six_step}[convention]
        )


TWO_LEVEL = Converter()
"""The two-level three-phase inverter, which is the default."""
