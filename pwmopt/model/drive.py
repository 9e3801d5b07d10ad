"""A drive, whose pulse numbers are gears: each runs up to the speed that the switches allow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pwmopt.model.converter import Converter

PULSE_MARGIN = 1.1
"""A gear's pulses are this much over the limit at its top speed. The modulator needs the room
while a shift waits for its moment, and to move edges."""

_GEARED_SPEED_RANGE = 3  # top gear over the gear for full speed; the carrier does well below
_MIN_SPEED_RANGE = 1.25  # the same under a high limit, where every further gear is dear
_USUAL_TOP_GEARS = 15, 33  # fewer pulses waste the limit, and more take long to solve
_MAX_CHOSEN_GEAR = 51
_MIN_GEAR_RATIO = 0.88  # of one chosen gear to the next: the least share of the limit that is used


class Band(NamedTuple):
    """The frequencies in Hz at which a gear is the highest that may run. 0 is the carrier.

    `low` is NaN for a spare gear, which runs only where it beats those above it.
    """

    pulse_number: int
    low: float
    high: float


@dataclass(frozen=True)
class Drive:
    """Frequencies are in Hz. `min_pulse` and the `dead_time` that it includes are in seconds.

    The carrier runs up to `carrier_below` of the top gear's top speed. A shift up waits until the
    speed is a share `shift_hysteresis` under the limit.
    """

    max_switching_frequency: float
    max_frequency: float
    carrier_below: float
    shift_hysteresis: float
    min_pulse: float
    dead_time: float
    converter: Converter

    @property
    def leg_limit(self) -> float:
        """The most pulses of a leg in a second. Its steps share them, each with its own devices."""
        return self.max_switching_frequency * self.converter.top

    def switching(self, pulse_number: int, speed: float) -> float:
        """The mean switching frequency of a device, in a gear."""
        return pulse_number * speed / self.converter.top

    def top_speed(self, pulse_number: int) -> float:
        return min(self.leg_limit / pulse_number, self.max_frequency)

    def carrier_top(self, gears: Sequence[int]) -> float:
        return self.carrier_below * self.top_speed(max(gears))

    def bands(self, gears: Sequence[int]) -> list[Band]:
        """From standstill up."""
        bands = [Band(0, 0.0, low := self.carrier_top(gears))]
        for number in sorted(gears, reverse=True):
            high = self.top_speed(number)
            bands.append(Band(number, low if low < high else math.nan, high))
            low = high
        return bands


def choose_gears(drive: Drive, triplen: bool) -> tuple[int, ...]:
    """Pulse numbers that use the switching limit well, at every speed above the carrier's."""
    full_speed_limit, lowest = (
        drive.leg_limit / drive.max_frequency,
        drive.converter.pulse_number(1),
    )
    possible = range(lowest, _MAX_CHOSEN_GEAR + 1, 6 if triplen else 2)

    def highest_up_to(limit: float) -> int:
        return max((number for number in possible if number <= limit), default=lowest)

    usual_min, usual_max = _USUAL_TOP_GEARS
    gears = [
        highest_up_to(
            max(
                min(_GEARED_SPEED_RANGE * full_speed_limit, usual_max),
                usual_min,
                _MIN_SPEED_RANGE * full_speed_limit,
            )
        )
    ]
    while (last := gears[-1]) > lowest:
        if last > full_speed_limit:
            within_ratio = min(number for number in possible if number >= _MIN_GEAR_RATIO * last)
            gears.append(
                max(min(within_ratio, last - possible.step), highest_up_to(full_speed_limit))
            )
        else:  # spare gears, for the m near six-step that higher ones cannot reach
            gears.append(highest_up_to(last / 2 + 1))
    return tuple(reversed(gears))
