"""How hard to search, and how long that takes. benchmarks/effort.py checks these choices."""

from typing import NamedTuple

from pwmopt.config.settings import SolverName
from pwmopt.model.conditions import Family, SheSet

_MOST_DETAIL = 3  # in pulse numbers; orders beyond it would cost without bound
_QUARTER_SHE_FACTOR = 2  # with equal starts, quarter missed pockets far oftener than half


class Budget(NamedTuple):
    """The search of one family, pulse number and SHE set."""

    starts: float  # for a point with no neighbours
    rounds: int  # between which neighbours exchange their minima
    pool: int  # minima kept at each node
    spacing: float  # least distance in m between nodes
    reach: float  # distance in m over which nodes share the starts of one point
    seconds: float  # for one start, on one core


def families_within(family: Family, pulse_number: int) -> tuple[Family, ...]:
    """The families whose patterns all belong to `family`, from the narrowest to itself."""
    chain: tuple[Family, ...] = ("sector", "quarter", "half")
    return chain[1 if pulse_number % 3 else 0 : chain.index(family) + 1]


def plan_budget(
    family: Family, pulse_number: int, she: SheSet, solver: SolverName, effort: float
) -> Budget:
    size = pulse_number if family == "half" else pulse_number // 2
    seconds = 6e-6 + 0.35e-6 * size**2 * (1 + len(she) / 6)
    if solver == "slsqp":
        seconds = 1e-3 + 30 * seconds
    if family == "sector":
        return Budget(effort * (8 + 8 * len(she)), 2, 4, 0.04, 0.2, seconds)

    # An eliminated order cuts the patterns into pockets, the more the higher it is.
    detail = min(max((pulse_number, *she)), _MOST_DETAIL * pulse_number)
    starts = 32 + (0.9 if family == "quarter" else 2.0) * detail**2
    if she and family == "quarter":
        starts *= _QUARTER_SHE_FACTOR
    # With few angles to spare, solutions are rare and last only a short way along m.
    scarce = pulse_number // 2 - len(she) <= 3 and len(she) > 0
    return Budget(effort * starts, 3, 12, 0.004 if scarce else 0.01, 0.05, seconds)
