"""The conventions for a modulation index, and the units of angle.

Inside pwmopt, m is always in the `line` convention.
"""

import math
from typing import Literal, NamedTuple, TypeAlias, get_args

Convention: TypeAlias = Literal["line", "phase", "six_step"]
CONVENTIONS: tuple[Convention, ...] = get_args(Convention)

FREE_M = "free"
"""The word for a modulation index that is a result."""

FULL_PERIOD = {"beta": 1.0, "degrees": 360.0, "radians": 2 * math.pi}
"""One period in each unit of angle."""


class ModulationScale(NamedTuple):
    """A convention for the modulation index. An index of 1 in it means m = `m_per_unit`."""

    convention: Convention = "line"
    m_per_unit: float = 1.0

    def describe(self, *m: float, between: str = " to ") -> str:
        """Values of m as text, also in the convention if it differs: `0.69282 (phase 0.8)`."""
        in_line, in_convention = (
            between.join(f"{value / divisor:g}" for value in m) for divisor in (1, self.m_per_unit)
        )
        return in_line if self.m_per_unit == 1 else f"{in_line} ({self.convention} {in_convention})"
