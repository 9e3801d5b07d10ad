"""Which plant, or which harmonic of the grid, makes a limit hard to keep."""

from collections.abc import Collection, Iterator

import numpy as np

from pwmopt.model.conditions import Conditions
from pwmopt.model.constraints import SWITCHING_LOSS_CODE, TDD_CODE, describe_limit
from pwmopt.model.plant_names import describe_plant, describe_worst_loss_plant, ordinal
from pwmopt.model.plants import worst_admittances
from pwmopt.model.resonance import reached_orders
from pwmopt.model.worst_current import worst_harmonic, worst_tdd

_MAX_NAMED_ORDERS = 2


def _worst_plant(conditions: Conditions, order: int) -> str:
    load, tolerances = conditions.load, conditions.criteria.tolerances
    return describe_plant(worst_admittances(load, tolerances, (order,)).plants[0], load, tolerances)


def _plant_causes(conditions: Conditions, codes: Collection[int]) -> Iterator[str]:
    converter, load, criteria = conditions.converter, conditions.load, conditions.criteria
    missed = sorted(dict(criteria.limits.current).keys() & codes)
    if SWITCHING_LOSS_CODE in codes:
        yield f"the switching loss is highest at {describe_worst_loss_plant(criteria.tolerances)}"
    if not (missed or TDD_CODE in codes):
        return
    # A resonance is named even if another order is missed by more, since it takes the freedom that
    # the other order needs.
    reached = sorted(reached_orders(converter, load, criteria), key=lambda n: n not in missed)
    for order in reached[:_MAX_NAMED_ORDERS]:
        yield (
            f"the resonance reaches the {ordinal(order)} harmonic at"
            f" {_worst_plant(conditions, order)}"
        )
    if reached:
        return
    if not missed:
        tdd = worst_tdd(converter, load, criteria, conditions.pulse_number)
        rises = tdd.plants.sampled_gains.converter.max(axis=0) / load.siemens(tdd.orders)
        missed = [int(tdd.orders[np.round(rises, 9).argmax()])]
    for order in missed[:_MAX_NAMED_ORDERS]:
        yield f"the {ordinal(order)} harmonic is highest at {_worst_plant(conditions, order)}"


def grid_usage(conditions: Conditions, m: float, codes: Collection[int]) -> dict[int, float]:
    """The fraction of each of these limits that the grid's harmonics use alone, if any."""
    converter, load, criteria = conditions.converter, conditions.load, conditions.criteria
    usage = {
        order: worst_harmonic(converter, load, criteria, order).of_grid_alone(m) / limit
        for order, limit in criteria.current_limits(True)
        if order in codes
    }
    if TDD_CODE in codes and criteria.grid_harmonics:
        tdd = worst_tdd(converter, load, criteria, conditions.pulse_number)
        usage[TDD_CODE] = tdd.of_grid_alone(m) / criteria.limits.tdd
    return usage


def miss_causes(conditions: Conditions, m: float, codes: Collection[int]) -> Iterator[str]:
    """Clauses for a message, about the limits with these `codes`. None for a nominal plant."""
    if conditions.criteria.tolerances:
        yield from _plant_causes(conditions, codes)
    for code, usage in grid_usage(conditions, m, codes).items():
        yield f"the grid alone uses {100 * usage:.0f} % of the limit on {describe_limit(code)}"
