"""What a pattern has to meet, apart from its modulation index."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, TypeAlias

Family: TypeAlias = Literal["sector", "quarter", "half"]
SheSet: TypeAlias = tuple[int, ...]

HARMONIC_TOLERANCE = 1e-9
"""Largest error in the fundamental or an eliminated harmonic of a row, over V0."""
WIDTH_TOLERANCE = 1e-12
"""How far a width may fall under its limit, in periods."""
HALFWAY_HARMONIC_TOLERANCE = 1e-3
"""As HARMONIC_TOLERANCE, for the pattern halfway between two rows of one branch."""
HALFWAY_THD_RATIO = 1.01
"""Largest THD of that pattern, over the larger THD of the two rows."""


class Status(IntEnum):
    """What became of a grid point."""

    SOLVED = 0
    NOT_FOUND = 1
    RULED_OUT = 2


def describe_she(she: SheSet) -> str:
    """An SHE set as the commands print it and read it."""
    return ",".join(map(str, she)) or "none"


@dataclass(frozen=True)
class Conditions:
    """One line of the grid along m. `min_pulse` and `tau` are fractions of the period."""

    family: Family
    pulse_number: int
    alpha: float
    she: SheSet
    min_pulse: float
    tau: float

    def __str__(self) -> str:
        pulses = f"P={self.pulse_number // 3} " if self.family == "sector" else ""
        return f"{pulses}N={self.pulse_number} alpha={self.alpha:g} she={describe_she(self.she)}"
