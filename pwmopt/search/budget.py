"""How hard to search, and how long that takes. benchmarks/effort.py checks these choices."""

from typing import NamedTuple

from pwmopt.model.conditions import Conditions, Family
from pwmopt.spec.settings import SolverName

# The starts for a single point with no neighbours. More starts miss fewer minima, and the time
# grows in proportion.
_SECTOR_STARTS = 8  # and as many again for each eliminated order
_MIN_STARTS = 32
_STARTS_PER_COMPLEXITY_SQUARED = {"quarter": 0.9, "half": 2.0}  # see `plan_budget`
_QUARTER_SHE_FACTOR = 2  # with equal starts, `quarter` missed far more minima than `half`
_MAX_COMPLEXITY_FACTOR = 3  # times the pulse number; without a cap, high orders would cost too much
# A larger pulse number already has enough starts for the extra minima that a max_order causes.
_MAX_CUT_OFF_COMPLEXITY = 24
# More rounds spread a new minimum sooner, but all cores wait at the end of each round.
_ROUND_FRACTIONS = 1 / 3, 1 / 3, 1 / 3  # the fraction of the starts in each round
# `sector` seldom has a second minimum. This many starts are strong evidence if all of them end in
# the same one.
_FIRST_SECTOR_STARTS = 6
EXTRA_ROUND_FRACTIONS = 1 / 6, 1 / 3, 2 / 3, 4 / 3, 8 / 3
"""The fraction of a budget's starts in each extra round, for nodes that need more evidence.

Most nodes need only the first. The sum limits the time of a search whose evidence stays weak.
"""
# A min_pulse above this, in units of T/N, is often an active constraint. Like SHE, it then splits
# the feasible patterns into disjoint regions.
_TIGHT_MIN_PULSE = 0.01
# With at most this many spare angles, solutions are rare and their branches are short, so the nodes
# are closer together.
_FEW_SPARE_ANGLES, _FEW_SPARE_SPACING = 3, 0.004
# The THD can then also dip between two nodes, on a branch that is poor at both. So probes get this
# many times the nodes' starts for each unit of m, and a pool that keeps poor minima too.
_FEW_SPARE_PROBE_FACTOR, _FEW_SPARE_PROBE_POOL_SIZE = 2, 32
# Three multilevel legs can make one line voltage by many sequences of levels, and by more as N
# grows. The starts are multiplied by N divided by this number.
_MANY_SEQUENCES_EDGES = 6
# Where the peak of the fundamental passes a level, a leg with more edges than this has very short
# branches.
_SHORT_BRANCHES_EDGES = 20
# Under limits a start takes several times as long, and the THD jumps far more often along m. Above
# this many starts, nodes share their starts over a wider radius, and a discontinuity gets only a
# fraction of them at first.
_COSTLY_STARTS, _COSTLY_SHARING_RADIUS, _COSTLY_DISCONTINUITY_FRACTION = 1500, 0.1, 0.15
# The search for all solutions gets this many times the starts of a search for the best one, and at
# least this many starts. benchmarks/all_roots.py checks that it misses no root.
_ALL_SOLUTIONS_FACTOR, _MIN_STARTS_FOR_ALL = 2, 1000

# A fit to the time of a local solve. It is only used to size tasks and to estimate times.
_SOLVE_SECONDS, _SECONDS_PER_SIZE_SQUARED, _ORDERS_TO_DOUBLE_TIME = 6e-6, 0.35e-6, 6
_LIMITS_TIME_FACTOR, _LOSS_TIME_FACTOR = 5, 3
_SLSQP_SECONDS, _SLSQP_FACTOR = 1e-3, 30


class _Landscape(NamedTuple):
    """The part of a budget that depends on the number of minima and their branches' lengths."""

    pool_size: int  # a larger pool has more diverse parents, but spends more starts on poor ones
    spacing: float  # closer nodes find shorter branches, but each new minimum costs more solves
    sharing_radius: float  # too large a radius leaves a fine grid with too few starts


_SECTOR = _Landscape(4, 0.04, 0.2)
_FEW_MINIMA = _Landscape(6, 0.02, 0.16)
_SHORT_BRANCHES = _Landscape(12, 0.01, 0.1)  # many edges and more than two levels
_DISJOINT_REGIONS = _Landscape(12, 0.01, 0.05)  # SHE, limits or a tight min_pulse
_LIMITED_LOSS = _Landscape(8, 0.02, 0.22)  # the switching loss alone; its branches are long
_MANY_SEQUENCES = _Landscape(8, 0.01, 0.03)  # three legs that are free to choose their levels


class Budget(NamedTuple):
    """The effort and the parameters of the search for one family, pulse number and SHE set."""

    starts: float  # for a point with no neighbours
    round_fractions: tuple[float, ...]  # of `starts`; minima migrate between rounds
    pool_size: int  # minima kept at each node
    spacing: float  # minimum distance in m between nodes
    sharing_radius: float  # distance in m over which nodes share the starts of one point
    seconds_per_start: float  # on one core
    discontinuity_fraction: float = 1.0  # of `starts`, for each side of a jump in THD
    # A probe is a small search between two nodes whose best minima differ. Its pool must hold the
    # runners-up of both.
    probe_pool_size: int = 6
    probe_density: float = 0.0  # starts for each unit of m in which the best minimum changes
    is_easy: bool = False  # good minima are not rare, so a few hits of each can end the search


def _limits_only_loss(conditions: Conditions) -> bool:
    limits_loss = bool(conditions.criteria.limits.switching_loss)
    return limits_loss and not (conditions.held_harmonics or conditions.has_harmonic_limits)


def families_to_search(conditions: Conditions) -> tuple[Family, ...]:
    """The family and those within it, from the narrowest, whose minima are starts for the next.

    A followed branch needs no others. Under a limit on the switching loss, symmetric patterns are
    poor starts for `half`, unless SHE or other limits make any allowed pattern hard to find.
    """
    if conditions.followed or (conditions.family == "half" and _limits_only_loss(conditions)):
        return (conditions.family,)
    families: tuple[Family, ...] = ("sector", "quarter", "half")
    first = 0 if conditions.converter.pulses_per_sixth(conditions.pulse_number) else 1
    return families[first : families.index(conditions.family) + 1]


def _landscape(conditions: Conditions) -> _Landscape:
    converter = conditions.converter
    if converter.phases > 1 and converter.top_level - converter.first_half_min_level > 1:
        return _MANY_SEQUENCES
    tight = conditions.min_pulse * conditions.pulse_number > _TIGHT_MIN_PULSE
    if _limits_only_loss(conditions):
        return _LIMITED_LOSS
    if conditions.held_harmonics or tight or conditions.has_harmonic_limits:
        return _DISJOINT_REGIONS
    has_short_branches = converter.levels > 2 and conditions.pulse_number > _SHORT_BRANCHES_EDGES
    return _SHORT_BRANCHES if has_short_branches else _FEW_MINIMA


def plan_budget(conditions: Conditions, solver: SolverName, effort: float) -> Budget:
    family, pulse_number = conditions.family, conditions.pulse_number
    she = conditions.held_harmonics  # to the search, a target is like an eliminated order
    size = pulse_number if family == "half" else pulse_number // 2
    she_factor = 1 + len(she) / _ORDERS_TO_DOUBLE_TIME
    seconds_per_start = _SOLVE_SECONDS + _SECONDS_PER_SIZE_SQUARED * size**2 * she_factor
    if conditions.has_harmonic_limits:
        seconds_per_start *= _LIMITS_TIME_FACTOR
    if conditions.criteria.limits.switching_loss:
        seconds_per_start *= _LOSS_TIME_FACTOR
    if solver == "slsqp":
        seconds_per_start = _SLSQP_SECONDS + _SLSQP_FACTOR * seconds_per_start
    # A resonance or a max_order causes narrow minima, which the hit counts do not reveal.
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

    # An eliminated order splits the feasible patterns into disjoint regions, and a higher order
    # into more of them. So does the last order in a voltage's THD, since it has the same weight as
    # the others. The complexity is therefore the highest of these orders and the pulse number.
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
    if conditions.has_harmonic_limits and starts > _COSTLY_STARTS:
        return budget._replace(
            sharing_radius=max(sharing_radius, _COSTLY_SHARING_RADIUS),
            discontinuity_fraction=_COSTLY_DISCONTINUITY_FRACTION,
        )
    return budget


def starts_for_all_solutions(conditions: Conditions) -> float:
    """At an effort of 1."""
    starts = plan_budget(conditions, "newton", 1).starts
    return max(_ALL_SOLUTIONS_FACTOR * starts, _MIN_STARTS_FOR_ALL)


def budget_without_limits(budget: Budget) -> Budget:
    """The budget of the search without limits, whose minima the search under limits also tries."""
    return budget._replace(seconds_per_start=budget.seconds_per_start / _LIMITS_TIME_FACTOR)
