"""The steady ripple of the flux: the space vector of ∫(applied − fundamental voltage) dt.

Divided by an inductance, it is the ripple of the current. Space vectors are scaled to have the
amplitude of one phase.
"""

from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.model.carrier import reference_levels
from pwmopt.model.converter import SIX_STEP, Converter
from pwmopt.model.leg import Leg

LEG_AXES = 2 / 3 * np.exp(2j * np.pi * np.arange(3) / 3)
"""The space vector that each leg adds, over its voltage."""

# Samples in a sixth of the period, and in half a carrier period.
_SAMPLES = 60
# If the legs' references span less than this fraction of a step, all legs switch between the same
# two levels, as they do in the C modulator's bands.h.
_SAME_BAND_SPAN = 0.5


class Ripple(NamedTuple):
    peak: Floats
    rms: Floats


def pattern_peak_ripple(leg: Leg, m: Floats) -> Floats:
    """The peak ripple of each pattern, in V0 times periods."""
    peaks = []
    areas = leg.voltage.values * leg.widths
    for edges, area, amplitude in zip(leg.edges, areas, m / np.sqrt(3), strict=True):
        flux = np.cumsum(area) - area - area.sum() / 2
        times = np.r_[edges % (1 / 6), np.arange(_SAMPLES) / _SAMPLES / 6] - np.c_[0:3] / 3
        leg_ripples = np.interp(times, np.r_[edges, edges + 0.5], np.r_[flux, -flux], period=1)
        leg_ripples += amplitude / (2 * np.pi) * np.cos(2 * np.pi * times)
        peaks.append(np.abs(LEG_AXES @ leg_ripples).max())
    return np.array(peaks)


def notched_leg(converter: Converter, m: Floats) -> Leg:
    """What the modulator runs between a table and six-step: a notch at each zero crossing."""
    fraction = np.minimum(m / SIX_STEP, 1)[:, None]
    angles = np.arccos((1 + fraction) / 2 if converter.edges_at_zero else fraction) / (2 * np.pi)
    return Leg.from_quarter(converter, angles, np.ones(angles.shape, dtype=np.int8))


def carrier_ripple(converter: Converter, m: Floats) -> Ripple:
    """The ripple of centred space-vector PWM at m ≤ 1, over all angles of the reference.

    The unit is V0 times periods of the carrier.
    """
    levels = reference_levels(converter, m, (np.arange(_SAMPLES) + 0.5) / _SAMPLES / 6, 3)
    same_band = np.ptp(levels, axis=2, keepdims=True) < _SAME_BAND_SPAN
    duty = np.where(same_band | (converter.levels == 2), levels, levels % 1)
    duty += 0.5 - (duty.max(axis=2) + duty.min(axis=2))[..., None] / 2

    def magnitude_at(times: Floats) -> Floats:
        """`times` are fractions of a half period. Each leg is high until its `duty`."""
        legs = np.minimum(times[..., None], duty[:, :, None]) - times[..., None] * duty[:, :, None]
        return np.asarray(np.abs(legs @ LEG_AXES) / (2 * converter.top_level))

    samples = magnitude_at((np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    return Ripple(magnitude_at(duty).max(axis=(1, 2)), np.sqrt((samples**2).mean(axis=(1, 2))))
