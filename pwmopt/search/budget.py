"""How hard to search, and how long that takes. benchmarks/effort.py checks these choices."""

from typing import NamedTuple

from pwmopt.model.conditions import Conditions, Family
from pwmopt.model.converter import Converter
from pwmopt.spec.settings import SolverName

# Starts for a lone point. More of them miss fewer minima, and the time grows in proportion.
_SECTOR_STARTS = 8  # and as many again for each eliminated order
_MIN_STARTS = 32
_STARTS_PER_COMPLEXITY_SQUARED = {"quarter": 0.9, "half": 2.0}  # times the square of the detail
_QUARTER_SHE_FACTOR = 2  # with equal starts, quarter missed pockets far oftener than half
_MAX_COMPLEXITY_FACTOR = 3  # in pulse numbers; orders beyond it would cost without bound
_MAX_CUT_OFF_COMPLEXITY = (
    24  # a larger pulse number has starts enough for the ripples of a max_order
)
# More rounds spread a find sooner, but all cores wait at the end of each.
_ROUND_FRACTIONS = 1 / 3, 1 / 3, 1 / 3  # the share of the starts in each
# `sector` seldom has a second minimum. So many starts give ample evidence if all end in one.
_FIRST_SECTOR_STARTS = 6
EXTRA_ROUND_FRACTIONS = 1 / 6, 1 / 3, 2 / 3, 4 / 3, 8 / 3
"""The share of a budget's starts in each further round, for nodes that need more evidence.

Most need only the first. Together they bound the time of a search that never becomes sure.
"""
# A min_pulse of over this many periods over N binds often, which makes pockets as SHE does.
_TIGHT_MIN_PULSE = 0.01
# With so few angles to spare, solutions are rare and last only a short way along m.
_FEW_SPARE_ANGLES, _FEW_SPARE_SPACING = 3, 0.004
# Their THD can also dip between two nodes, on a branch that is poor at both. So probes get so many
# times the starts of the nodes for each unit of m, and a pool that keeps poor minima too.
_FEW_SPARE_PROBE_FACTOR, _FEW_SPARE_PROBE_POOL_SIZE = 2, 32
# Three multilevel legs can make one line voltage by many sequences, and ever more as N grows. The
# starts grow by N over this.
_MANY_SEQUENCES_EDGES = 6
# Where the wave's peak passes a level, a leg with more edges than this has very short branches.
_SHORT_BRANCHES_EDGES = 20
# Under limits a start costs several, and the THD leaps far oftener along m. From so many starts on,
# a fine grid shares them further, and a leap gets only a part at first.
_COSTLY_STARTS, _COSTLY_SHARING_RADIUS, _COSTLY_DISCONTINUITY_FRACTION = 1500, 0.1, 0.15

# A fit to the time of a local solve. It only sizes tasks and estimates.
_SOLVE_SECONDS, _SECONDS_PER_SIZE_SQUARED, _ORDERS_TO_DOUBLE_TIME = 6e-6, 0.35e-6, 6
_LIMITS_TIME_FACTOR = 5
_SLSQP_SECONDS, _SLSQP_FACTOR = 1e-3, 30


class _Landscape(NamedTuple):
    """The part of a budget that depends on how many minima there are, and how long they last."""

    pool_size: int  # a larger one keeps more unlike parents, and spends more starts on poor ones
    spacing: float  # closer nodes see shorter branches, and each new minimum is carried to more
    sharing_radius: float  # too long a one starves a fine grid of starts


_SECTOR = _Landscape(4, 0.04, 0.2)
_FEW_MINIMA = _Landscape(6, 0.02, 0.16)
_SHORT_BRANCHES = _Landscape(12, 0.01, 0.1)  # many edges among over two levels
_DISJOINT_REGIONS = _Landscape(
    12, 0.01, 0.05
)  # by eliminated or limited orders, or a tight min_pulse
_MANY_SEQUENCES = _Landscape(8, 0.01, 0.03)  # three legs that are free to choose their levels


class Budget(NamedTuple):
    """The search of one family, pulse number and SHE set."""

    starts: float  # for a point with no neighbours
    rounds: tuple[float, ...]  # shares of them; between two, neighbours exchange their minima
    pool_size: int  # minima kept at each node
    spacing: float  # least distance in m between nodes
    sharing_radius: float  # distance in m over which nodes share the starts of one point
    seconds_per_start: float  # for one start, on one core
    discontinuity_fraction: float = 1.0  # of `starts`, for each side of a leap in THD
    probe_pool_size: int = 6  # a probe lies between two leaders, and must keep the rivals of both
    probe_density: float = 0.0  # starts for each unit of m in which the best minimum changes
    is_easy: bool = False  # good minima are not rare, so a few hits of each can end the search


def families_within(family: Family, converter: Converter, pulse_number: int) -> tuple[Family, ...]:
    """The families whose patterns all belong to `family`, from the narrowest to itself."""
    families: tuple[Family, ...] = ("sector", "quarter", "half")
    return families[
        0 if converter.pulses_per_sixth(pulse_number) else 1 : families.index(family) + 1
    ]


def _landscape(conditions: Conditions) -> _Landscape:
    converter = conditions.converter
    if converter.phases > 1 and converter.top - converter.floor > 1:
        return _MANY_SEQUENCES
    tight = conditions.min_pulse * conditions.pulse_number > _TIGHT_MIN_PULSE
    if conditions.she or tight or conditions.criteria.limits.orders:
        return _DISJOINT_REGIONS
    has_short_branches = converter.levels > 2 and conditions.pulse_number > _SHORT_BRANCHES_EDGES
    return _SHORT_BRANCHES if has_short_branches else _FEW_MINIMA


def plan_budget(conditions: Conditions, solver: SolverName, effort: float) -> Budget:
    family, pulse_number, she = conditions.family, conditions.pulse_number, conditions.she
    size = pulse_number if family == "half" else pulse_number // 2
    seconds_per_start = _SOLVE_SECONDS + _SECONDS_PER_SIZE_SQUARED * size**2 * (
        1 + len(she) / _ORDERS_TO_DOUBLE_TIME
    )
    if conditions.criteria.limits.orders:
        seconds_per_start *= _LIMITS_TIME_FACTOR
    if solver == "slsqp":
        seconds_per_start = _SLSQP_SECONDS + _SLSQP_FACTOR * seconds_per_start
    # A resonance or a last counted order makes narrow minima, which leave no sign in the hits.
    is_smooth = conditions.has_closed_form
    if family == "sector":
        starts_at_unit_effort = _SECTOR_STARTS * (1 + len(she))
        first_fraction = _FIRST_SECTOR_STARTS / starts_at_unit_effort if is_smooth else 0.5
        return Budget(
            effort * starts_at_unit_effort,
            (first_fraction, 1 - first_fraction),
            *_SECTOR,
            seconds_per_start,
            is_easy=is_smooth,
        )

    # An eliminated order cuts the patterns into pockets, the more the higher it is. So does the
    # last order that a voltage's THD counts, since it weighs as much as any.
    criteria = conditions.criteria
    cut_off = 0
    if criteria.objective == "voltage":
        cut_off = min(criteria.max_order, _MAX_CUT_OFF_COMPLEXITY)
    complexity = min(max((pulse_number, cut_off, *she)), _MAX_COMPLEXITY_FACTOR * pulse_number)
    starts = _MIN_STARTS + _STARTS_PER_COMPLEXITY_SQUARED[family] * complexity**2
    if she and family == "quarter":
        starts *= _QUARTER_SHE_FACTOR
    landscape = _landscape(conditions)
    if landscape is _MANY_SEQUENCES:
        starts *= max(pulse_number / _MANY_SEQUENCES_EDGES, 1)
    pool_size, spacing, sharing_radius = landscape
    budget = Budget(
        effort * starts, _ROUND_FRACTIONS, pool_size, spacing, sharing_radius, seconds_per_start
    )
    if she and pulse_number // 2 - len(she) <= _FEW_SPARE_ANGLES:
        density = _FEW_SPARE_PROBE_FACTOR * budget.starts / sharing_radius
        budget = budget._replace(
            spacing=_FEW_SPARE_SPACING,
            probe_pool_size=_FEW_SPARE_PROBE_POOL_SIZE,
            probe_density=density,
        )
    if landscape is _FEW_MINIMA and is_smooth:
        return budget._replace(is_easy=True)
    if criteria.limits.orders and starts > _COSTLY_STARTS:
        return budget._replace(
            sharing_radius=max(sharing_radius, _COSTLY_SHARING_RADIUS),
            discontinuity_fraction=_COSTLY_DISCONTINUITY_FRACTION,
        )
    return budget


def budget_without_limits(budget: Budget) -> Budget:
    """For the search whose minima a search under limits tries as well."""
    return budget._replace(seconds_per_start=budget.seconds_per_start / _LIMITS_TIME_FACTOR)
