"""Which rows have a bound, and the simpler problem on which it is proved."""

from dataclasses import replace

from pwmopt.bound.grid import MAX_HEIGHT, integer_heights
from pwmopt.errors import InputError
from pwmopt.model.conditions import Conditions
from pwmopt.model.criteria import DEFAULT_CRITERIA
from pwmopt.model.loads.rl import INDUCTANCE, RLLoad


def check_can_bound(conditions: Conditions, source: str = "") -> None:
    """Raises InputError if the proof does not cover these conditions, and names each reason."""
    load, criteria = conditions.load, conditions.criteria
    too_fine_steps = f"level_steps whose ratio, in whole numbers, has a sum above {MAX_HEIGHT // 2}"
    unsupported = {
        "the half family": conditions.family == "half",
        f"this load ({load.title})": not isinstance(load, RLLoad),
        "objective: voltage": criteria.objective == "voltage",
        "a max_order": bool(criteria.max_order),
        too_fine_steps: integer_heights(conditions.converter) is None,
    }
    if names := [name for name, applies in unsupported.items() if applies]:
        prefix = f"{source}: " if source else ""
        raise InputError(
            f"{prefix}there is no bound for {', nor for '.join(names)}; the bound covers the"
            " sector and quarter families, and the current THD of an RL load with all harmonics"
        )


def quarter_conditions(conditions: Conditions) -> Conditions:
    """The conditions for any quarter-wave pattern that could replace a row."""
    return replace(conditions, family="quarter")


def relaxed_conditions(conditions: Conditions) -> Conditions:
    """The relaxation: any quarter-wave pattern of the converter, on an inductance."""
    return replace(
        quarter_conditions(conditions),
        she=(),
        min_pulse=0.0,
        load=INDUCTANCE,
        criteria=DEFAULT_CRITERIA,
    )


def min_thd_ratio(conditions: Conditions) -> float:
    """The minimum ratio of a THD on the load to that on an inductance, as at the lowest order."""
    lowest = conditions.converter.characteristic_orders((3, 5))[0]
    admittance = conditions.load.admittance([1, lowest])
    return lowest * float(abs(admittance[1] / admittance[0]))
