"""How hard to search, and how long that takes. benchmarks/effort.py checks these choices."""

from typing import NamedTuple

from pwmopt.model.conditions import Conditions, Family
from pwmopt.model.converter import Converter
from pwmopt.spec.settings import SolverName

# Starts for a lone point. More of them miss fewer minima, and the time grows in proportion.
_SECTOR_STARTS = 8  # and as many again for each eliminated order
_LEAST_STARTS = 32
_STARTS_PER_SQUARE = {"quarter": 0.9, "half": 2.0}  # times the square of the detail
_QUARTER_SHE_FACTOR = 2  # with equal starts, quarter missed pockets far oftener than half
_MOST_DETAIL = 3  # in pulse numbers; orders beyond it would cost without bound
_MOST_CUT_OFF_DETAIL = 24  # a larger pulse number has starts enough for the ripples of a max_order
# More rounds spread a find sooner, but all cores wait at the end of each.
_ROUNDS = 1 / 3, 1 / 3, 1 / 3  # the share of the starts in each
# `sector` seldom has a second minimum. So many starts give ample evidence if all end in one.
_FIRST_SECTOR_STARTS = 6
EXTRA_ROUNDS = 1 / 6, 1 / 3, 2 / 3, 4 / 3, 8 / 3
"""The share of a budget's starts in each further round, for nodes that need more evidence.

Most need only the first. Together they bound the time of a search that never becomes sure.
"""
# A min_pulse of over this many periods over N binds often, which makes pockets as SHE does.
_TIGHT = 0.01
# With so few angles to spare, solutions are rare and last only a short way along m.
_SCARCE_ANGLES, _SCARCE_SPACING = 3, 0.004
# Their THD can also dip between two nodes, on a branch that is poor at both. So probes get so many
# times the starts of the nodes for each unit of m, and a pool that keeps poor minima too.
_SCARCE_PROBING, _SCARCE_PROBE_POOL = 2, 32
# Three multilevel legs can make one line voltage by many sequences, and ever more as N grows. The
# starts grow by N over this.
_RUGGED_EDGES = 6
# Where the wave's peak passes a level, a leg with more edges than this has very short branches.
_STEPPED_EDGES = 20
# Under limits a start costs several, and the THD leaps far oftener along m. From so many starts on,
# a fine grid shares them further, and a leap gets only a part at first.
_COSTLY_STARTS, _COSTLY_REACH, _COSTLY_BREAK_SHARE = 1500, 0.1, 0.15

# A fit to the time of a local solve. It only sizes tasks and estimates.
_SOLVE_SECONDS, _SECONDS_PER_SQUARE, _DOUBLING_ORDERS = 6e-6, 0.35e-6, 6
_LIMITED_FACTOR = 5
_SLSQP_SECONDS, _SLSQP_FACTOR = 1e-3, 30


class _Terrain(NamedTuple):
    """The part of a budget that depends on how many minima there are, and how long they last."""

    pool: int  # a larger one keeps more unlike parents, and spends more starts on poor ones
    spacing: float  # closer nodes see shorter branches, and each new minimum is carried to more
    reach: float  # too long a one starves a fine grid of starts


_SECTOR = _Terrain(4, 0.04, 0.2)
_GENTLE = _Terrain(6, 0.02, 0.16)
_STEPPED = _Terrain(12, 0.01, 0.1)  # many edges among over two levels
_POCKETED = _Terrain(12, 0.01, 0.05)  # by eliminated or limited orders, or a tight min_pulse
_RUGGED = _Terrain(8, 0.01, 0.03)  # three legs that are free to choose their levels


class Budget(NamedTuple):
    """The search of one family, pulse number and SHE set."""

    starts: float  # for a point with no neighbours
    rounds: tuple[float, ...]  # shares of them; between two, neighbours exchange their minima
    pool: int  # minima kept at each node
    spacing: float  # least distance in m between nodes
    reach: float  # distance in m over which nodes share the starts of one point
    seconds: float  # for one start, on one core
    break_share: float = 1.0  # of `starts`, for each side of a leap in THD
    probe_pool: int = 6  # a probe lies between two leaders, and must keep the rivals of both
    probe_density: float = 0.0  # starts for each unit of m in which the best minimum changes
    is_easy: bool = False  # good minima are not rare, so a few hits of each can end the search


def families_within(family: Family, converter: Converter, pulse_number: int) -> tuple[Family, ...]:
    """The families whose patterns all belong to `family`, from the narrowest to itself."""
    chain: tuple[Family, ...] = ("sector", "quarter", "half")
    return chain[0 if converter.pulses_per_sixth(pulse_number) else 1 : chain.index(family) + 1]


def _terrain(conditions: Conditions) -> _Terrain:
    converter = conditions.converter
    if converter.phases > 1 and converter.top - converter.floor > 1:
        return _RUGGED
    tight = conditions.min_pulse * conditions.pulse_number > _TIGHT
    if conditions.she or tight or conditions.criteria.limits.orders:
        return _POCKETED
    is_stepped = converter.levels > 2 and conditions.pulse_number > _STEPPED_EDGES
    return _STEPPED if is_stepped else _GENTLE


def plan_budget(conditions: Conditions, solver: SolverName, effort: float) -> Budget:
    family, pulse_number, she = conditions.family, conditions.pulse_number, conditions.she
    size = pulse_number if family == "half" else pulse_number // 2
    seconds = _SOLVE_SECONDS + _SECONDS_PER_SQUARE * size**2 * (1 + len(she) / _DOUBLING_ORDERS)
    if conditions.criteria.limits.orders:
        seconds *= _LIMITED_FACTOR
    if solver == "slsqp":
        seconds = _SLSQP_SECONDS + _SLSQP_FACTOR * seconds
    # A resonance or a last counted order makes narrow minima, which leave no sign in the hits.
    is_smooth = conditions.has_closed_form
    if family == "sector":
        usual = _SECTOR_STARTS * (1 + len(she))
        first = _FIRST_SECTOR_STARTS / usual if is_smooth else 0.5
        return Budget(effort * usual, (first, 1 - first), *_SECTOR, seconds, is_easy=is_smooth)

    # An eliminated order cuts the patterns into pockets, the more the higher it is. So does the
    # last order that a voltage's THD counts, since it weighs as much as any.
    criteria = conditions.criteria
    cut_off = min(criteria.max_order, _MOST_CUT_OFF_DETAIL) * (criteria.objective == "voltage")
    detail = min(max((pulse_number, cut_off, *she)), _MOST_DETAIL * pulse_number)
    starts = _LEAST_STARTS + _STARTS_PER_SQUARE[family] * detail**2
    if she and family == "quarter":
        starts *= _QUARTER_SHE_FACTOR
    terrain = _terrain(conditions)
    if terrain is _RUGGED:
        starts *= max(pulse_number / _RUGGED_EDGES, 1)
    pool, spacing, reach = terrain
    budget = Budget(effort * starts, _ROUNDS, pool, spacing, reach, seconds)
    if she and pulse_number // 2 - len(she) <= _SCARCE_ANGLES:
        density = _SCARCE_PROBING * budget.starts / reach
        budget = budget._replace(
            spacing=_SCARCE_SPACING, probe_pool=_SCARCE_PROBE_POOL, probe_density=density
        )
    if terrain is _GENTLE and is_smooth:
        return budget._replace(is_easy=True)
    if criteria.limits.orders and starts > _COSTLY_STARTS:
        return budget._replace(reach=max(reach, _COSTLY_REACH), break_share=_COSTLY_BREAK_SHARE)
    return budget


def without_limits(budget: Budget) -> Budget:
    """For the search whose minima a search under limits tries as well."""
    return budget._replace(seconds=budget.seconds / _LIMITED_FACTOR)
