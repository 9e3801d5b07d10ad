"""The baseline: a converter's usual carrier PWM, with as many edges as the optimal pattern."""

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.model.carrier import carriers_for
from pwmopt.model.conditions import Conditions
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg
from pwmopt.model.pattern import Pattern, pattern_of
from pwmopt.model.sector import sector_edges, sector_instants, sector_levels, svpwm_free_instants
from pwmopt.model.solutions import Solutions

# The sidebands of a slow carrier fall on the fundamental, so its reference is corrected. The result
# may still miss m by this fraction. `verify` recomputes the baseline, so stored tables depend on
# both numbers.
_CORRECTION_PASSES, _M_TOLERANCE = 2, 0.001


def baseline_name(converter: Converter) -> str:
    if converter.phases > 1:
        return "SVPWM" if converter.has_sectors else "PD-PWM"
    return {2: "bipolar SPWM", 3: "unipolar SPWM"}.get(converter.levels, "level-shifted SPWM")


def _best_carriers(conditions: Conditions, m: Floats) -> Solutions:
    """At each m, the best carrier pattern that has N edges and keeps `min_pulse`.

    The THD is NaN where no carrier gives such a pattern.
    """
    shape = len(m), conditions.pulse_number
    best = Solutions(m, np.zeros(shape), np.zeros(shape, dtype=np.int8), np.full(len(m), np.nan))
    for carrier in carriers_for(conditions.converter, conditions.pulse_number):
        rows, leg = carrier.modulate(conditions.pulse_number, m)
        references = m[rows]
        for _ in range(_CORRECTION_PASSES):
            references *= m[rows] / np.abs(leg.harmonics([1])[:, 0])
            remaining, leg = carrier.modulate(conditions.pulse_number, references)
            rows, references = rows[remaining], references[remaining]
        thd = conditions.thd(leg.output())
        acceptable = np.abs(leg.harmonics([1])[:, 0] / m[rows] - 1) <= _M_TOLERANCE
        acceptable &= leg.widths.min(axis=1) >= conditions.min_pulse
        better = acceptable & ~(thd >= best.thd[rows])
        for best_column, new_column in zip(best[1:], (leg.edges, leg.levels, thd), strict=True):
            best_column[rows[better]] = new_column[better]
    return best


def baseline_thd(conditions: Conditions, m: Floats) -> Floats:
    """The baseline's THD at each m, over its own fundamental. NaN where there is no baseline."""
    result, in_linear_range = np.full(m.shape, np.nan), (m > 0) & (m <= 1)
    if not conditions.converter.has_sectors:
        result[in_linear_range] = _best_carriers(conditions, m[in_linear_range]).thd
    elif pulses := conditions.converter.pulses_per_sixth(conditions.pulse_number):
        line_voltage = sector_instants(svpwm_free_instants(pulses, m[in_linear_range]))
        result[in_linear_range] = conditions.thd(line_voltage)
    return result


def baseline_pattern(conditions: Conditions, m: float) -> Pattern | None:
    converter, m_array = conditions.converter, np.array([m])
    if np.isnan(baseline_thd(conditions, m_array)[0]):
        return None
    if pulses := converter.pulses_per_sixth(conditions.pulse_number):
        edges, levels = sector_edges(svpwm_free_instants(pulses, m_array))[0], sector_levels(pulses)
    else:
        best = _best_carriers(conditions, m_array)
        edges, levels = best.edges[0], best.levels[0]
    return pattern_of(Leg(converter, edges, levels), conditions.load, conditions.criteria)
