"""The usual carrier PWM of each converter, with as many edges as the pattern beside it."""

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.model.carrier import carriers_for
from pwmopt.model.conditions import Conditions
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg
from pwmopt.model.pattern import Pattern, pattern_of
from pwmopt.model.sector import sector_edges, sector_instants, sector_levels, svpwm_free_instants
from pwmopt.model.solutions import Solutions

# The sidebands of a slow carrier fall on the fundamental, so its reference is corrected. It may
# then miss m by a small share. `verify` works all this out again, so stored tables depend on it.
_CORRECTIONS, _FAIR_MISS = 2, 0.001


def baseline_name(converter: Converter) -> str:
    if converter.phases > 1:
        return "SVPWM" if converter.has_sectors else "PD-PWM"
    return {2: "bipolar SPWM", 3: "unipolar SPWM"}.get(converter.levels, "level-shifted SPWM")


def _best_carriers(conditions: Conditions, m: Floats) -> Solutions:
    """At each m the best that gives N edges and keeps `min_pulse`, or else a THD of NaN."""
    shape = len(m), conditions.pulse_number
    best = Solutions(m, np.zeros(shape), np.zeros(shape, dtype=np.int8), np.full(len(m), np.nan))
    for carrier in carriers_for(conditions.converter, conditions.pulse_number):
        rows, leg = carrier.modulate(conditions.pulse_number, m)
        references = m[rows]
        for _ in range(_CORRECTIONS):
            references *= m[rows] / np.abs(leg.harmonics([1])[:, 0])
            still, leg = carrier.modulate(conditions.pulse_number, references)
            rows, references = rows[still], references[still]
        thd = conditions.thd(leg.output())
        fair = np.abs(leg.harmonics([1])[:, 0] / m[rows] - 1) <= _FAIR_MISS
        fair &= leg.widths.min(axis=1) >= conditions.min_pulse
        better = fair & ~(thd >= best.thd[rows])
        for kept, found in zip(best[1:], (leg.edges, leg.levels, thd), strict=True):
            kept[rows[better]] = found[better]
    return best


def baseline_thd(conditions: Conditions, m: Floats) -> Floats:
    """Over its own fundamental. NaN where there is none."""
    result, linear = np.full(m.shape, np.nan), (m > 0) & (m <= 1)
    if not conditions.converter.has_sectors:
        result[linear] = _best_carriers(conditions, m[linear]).thd
    elif pulses := conditions.converter.pulses_per_sixth(conditions.pulse_number):
        line = sector_instants(svpwm_free_instants(pulses, m[linear]))
        result[linear] = conditions.thd(line)
    return result


def baseline_pattern(conditions: Conditions, m: float) -> Pattern | None:
    converter, point = conditions.converter, np.array([m])
    if np.isnan(baseline_thd(conditions, point)[0]):
        return None
    if pulses := converter.pulses_per_sixth(conditions.pulse_number):
        edges, levels = sector_edges(svpwm_free_instants(pulses, point))[0], sector_levels(pulses)
    else:
        best = _best_carriers(conditions, point)
        edges, levels = best.edges[0], best.levels[0]
    return pattern_of(Leg(converter, edges, levels), conditions.load, conditions.criteria)
