"""The usual carrier PWM of each converter, with as many edges as the pattern beside it."""

import numpy as np

from pwmopt.model.arrays import Floats
from pwmopt.model.conditions import Conditions
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg
from pwmopt.model.pattern import Pattern, pattern_of
from pwmopt.model.sector import sector_edges, sector_instants, sector_levels, svpwm_free_instants


def baseline_pattern(conditions: Conditions, m: float) -> Pattern | None:
    """Synchronous SVPWM, where it exists."""
    pulses = conditions.converter.pulses_per_sixth(conditions.pulse_number)
    if not (pulses and 0 < m <= 1):
        return None
    edges = sector_edges(svpwm_free_instants(pulses, np.asarray(m)))
    return pattern_of(Leg(conditions.converter, edges, sector_levels(pulses)), conditions.load)


def baseline_thd(conditions: Conditions, m: Floats) -> Floats:
    """Over its own fundamental. NaN where there is none."""
    result = np.full(m.shape, np.nan)
    if pulses := conditions.converter.pulses_per_sixth(conditions.pulse_number):
        linear = (m > 0) & (m <= 1)
        result[linear] = conditions.load.thd(
            sector_instants(svpwm_free_instants(pulses, m[linear]))
        )
    return result


def baseline_name(converter: Converter) -> str:
    return "SVPWM"
