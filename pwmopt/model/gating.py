"""The switches of a converter, and their order in a word of gates.

Half bridge h has gate 2h as its upper switch, and gate 2h + 1 as its lower. An H-bridge cell has
half bridge A, and then B. An NPC leg has S1 with S3, and then S2 with S4. Cells follow one another,
and then phases.
"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.model.converter import Converter

GateTopology: TypeAlias = Literal["npc", "cascade"]


@dataclass(frozen=True)
class Gating:
    """`topology` decides how three levels are made. By default, only three phases have NPC legs."""

    converter: Converter
    topology: GateTopology | None = None

    def __str__(self) -> str:
        has_phases = self.converter.phases > 1
        if self.cells:
            cells = f"{self.cells} cascaded cells" if self.cells > 1 else "a unipolar H-bridge"
            return f"{cells} in each phase" if has_phases else cells
        if self.is_npc:
            return "three NPC legs" if has_phases else "an NPC leg"
        return "three two-level legs" if has_phases else "a bipolar H-bridge"

    @property
    def is_npc(self) -> bool:
        return self.topology == "npc" if self.topology else self.converter.has_split_bus

    @property
    def is_bipolar_bridge(self) -> bool:
        return (self.converter.levels, self.converter.phases) == (2, 1)

    @property
    def cells(self) -> int:
        """The number of H-bridges with a zero state, in each leg."""
        return 0 if self.is_npc else self.converter.top_level // 2

    @property
    def half_bridges(self) -> int:
        """In each leg."""
        return 2 if self.is_bipolar_bridge else self.converter.top_level

    @property
    def gate_count(self) -> int:
        return 2 * self.half_bridges * self.converter.phases

    @property
    def _cell_heights(self) -> tuple[float, ...]:
        return self.converter.level_steps or (1.0,) * self.cells

    @property
    def rotation_periods(self) -> int:
        """The periods after which each cell has its first step again."""
        return math.lcm(*Counter(self._cell_heights).values())

    @property
    def next_cells(self) -> list[int]:
        """For each cell, the next with the same voltage. It takes over the cell's step."""
        steps, order = self._cell_heights, [*range(self.cells)]
        return [
            next(other for other in order[cell + 1 :] + order if steps[other] == steps[cell])
            for cell in order
        ]

    @property
    def half_bridge_voltages(self) -> Floats:
        """How far the leg's voltage rises, over V0, when each of its half bridges goes high."""
        steps = np.diff(self.converter.voltages)
        if self.is_bipolar_bridge:
            return np.array([1.0, -1.0])
        return np.outer(steps[self.cells :], [1, -1]).ravel() if self.cells else steps

    @property
    def gate_names(self) -> list[str]:
        """Names such as `phase a, cell 1, A upper`, from bit 0 up."""
        names = ["S1", "S3", "S2", "S4"] if self.is_npc else ["upper", "lower"]
        if self.cells or self.is_bipolar_bridge:
            names = [f"{side} {name}" for side in "AB" for name in names]
        if self.cells > 1:
            names = [f"cell {cell + 1}, {name}" for cell in range(self.cells) for name in names]
        if self.converter.phases > 1:
            names = [f"phase {phase}, {name}" for phase in "abc" for name in names]
        return names
