"""Synchronous, naturally sampled PWM with a triangular carrier between each two levels.

The carriers of the first half period are in phase. Three phases share the carriers, and their
references have the min-max offset of space-vector PWM.
"""

from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg

# Samples in a quarter of the carrier's period. The reference is taken as straight between them.
_SAMPLES_PER_QUARTER = 4
# The carrier stops short of the levels, and time starts just after 0, so that rounding cannot add
# or remove an edge.
_LEVEL_CLEARANCE, _START_TIME = 1e-9, 1e-7


def reference_levels(converter: Converter, m: Floats, times: Floats, legs: int) -> Floats:
    """The reference voltage of the first `legs` legs, in levels above the lowest.

    The result has the shape (m, times, legs).
    """
    waves = np.sin(2 * np.pi * (times[:, None] - np.arange(converter.phases) / 3))
    if converter.phases > 1:
        waves -= (waves.max(axis=1, keepdims=True) + waves.min(axis=1, keepdims=True)) / 2
    voltages = np.multiply.outer(m / converter.wiring.gain, waves[:, :legs])
    return np.asarray(np.interp(voltages, converter.voltages, np.arange(converter.levels)))


class Carrier(NamedTuple):
    """A triangular carrier with `ratio` periods in one period of the fundamental.

    It has a peak `lag` carrier periods before γ = ¼.
    """

    converter: Converter
    ratio: int
    lag: float

    def modulate(self, pulse_number: int, m: Floats) -> tuple[Ints, Leg]:
        """The indices of those references `m` that give N edges, and the leg for each of them."""
        converter, angle_count = self.converter, pulse_number // 2
        times = np.linspace(0, 0.25, self.ratio * _SAMPLES_PER_QUARTER + 1).clip(_START_TIME)
        triangle = np.abs(2 * (((0.25 - times) * self.ratio + self.lag) % 1) - 1)
        comparison = reference_levels(converter, m, times, 1)[..., 0]
        comparison += triangle.clip(_LEVEL_CLEARANCE, 1 - _LEVEL_CLEARANCE)
        levels = np.floor(comparison)
        step_sizes = np.abs(rises := np.diff(levels))
        usable = (step_sizes.sum(axis=1) == angle_count) & (step_sizes.max(axis=1) == 1)
        usable &= np.abs(levels[:, 0] - converter.top_level / 2) < 1
        row, before = np.nonzero(step_sizes * usable[:, None])
        start, end = comparison[row, before], comparison[row, before + 1]
        fraction = (np.floor(np.maximum(start, end)) - start) / (end - start)
        angles = times[before] + fraction * (times[before + 1] - times[before])
        angles_and_rises = (each.reshape(-1, angle_count) for each in (angles, rises[row, before]))
        return np.flatnonzero(usable), Leg.from_quarter(converter, *angles_and_rises)


def carriers_for(converter: Converter, pulse_number: int) -> list[Carrier]:
    """The carriers that keep the pattern's symmetries and may give N edges."""
    ratios = range(3, pulse_number + 2, 6) if converter.phases > 1 else range(pulse_number, 1, -2)
    close_ratios = (ratio for ratio in ratios if ratio > pulse_number - converter.levels)
    return [Carrier(converter, ratio, lag) for ratio in close_ratios for lag in (0, 0.5)]
