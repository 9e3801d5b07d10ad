"""The ways to measure a modulation index or an angle. Inside pwmopt, m is in `line`."""

import math
from typing import Literal, NamedTuple, TypeAlias, get_args

Convention: TypeAlias = Literal["line", "phase", "six_step"]
CONVENTIONS: tuple[Convention, ...] = get_args(Convention)

FULL_PERIOD = {"beta": 1.0, "degrees": 360.0, "radians": 2 * math.pi}
"""One period in each unit of angle."""


class Scale(NamedTuple):
    """A convention, and the m at which a modulation index is 1 in it."""

    convention: Convention = "line"
    one: float = 1.0

    def describe(self, *m: float, between: str = " to ") -> str:
        """Values of m, with the same in the convention if that differs: `0.69282 (phase 0.8)`."""
        in_line, in_convention = (
            between.join(f"{value / divisor:g}" for value in m) for divisor in (1, self.one)
        )
        return in_line if self.one == 1 else f"{in_line} ({self.convention} {in_convention})"
