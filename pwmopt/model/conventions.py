"""The ways to measure a modulation index. Inside pwmopt, m is always in the line convention."""

import math
from typing import Literal, TypeAlias

from pwmopt.model.legs import SIX_STEP

Convention: TypeAlias = Literal["line", "phase", "six_step"]

TO_LINE: dict[Convention, float] = {"line": 1.0, "phase": math.sqrt(3) / 2, "six_step": SIX_STEP}
"""The m at which a modulation index is 1 in each convention."""


def describe_m(convention: Convention, *m: float, between: str = " to ") -> str:
    """Values of m, with the same in `convention` if that is another: `0.69282 (phase 0.8)`."""
    line, own = (
        between.join(f"{value / one:g}" for value in m) for one in (1, TO_LINE[convention])
    )
    return line if convention == "line" else f"{line} ({convention} {own})"
