"""What is proved about one row."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from pwmopt.table.rows import Row

Verdict: TypeAlias = Literal["within", "beaten", "loose", "time_limit", "memory_limit", "faulty"]


@dataclass(frozen=True, eq=False)
class Bound:
    """No quarter-wave pattern with at most the `row`'s edges has a THD under `bound` at its m.

    `thd` is measured from the row's edges. `better` is a pattern that beats it under the same
    conditions, if one was found. `ignored` names what the bound leaves out, and so may be loose by.
    """

    row: Row
    thd: float
    bound: float
    verdict: Verdict
    better: Row | None
    ignored: tuple[str, ...]

    @property
    def gap(self) -> float:
        """`thd` over `bound`, less 1. Infinite where nothing above 0 was proved."""
        return self.thd / self.bound - 1 if self.bound else math.inf
