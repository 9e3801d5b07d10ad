"""The lowest control rate at which the modulator works well with few compare values."""

import math
from collections.abc import Sequence

from pwmopt.firmware.drive_macros import max_leg_edges
from pwmopt.model.drive import Drive

USUAL_COMPARE_VALUES = (1, 2)
_AMPLE_HEADROOM = 4  # as in c/modulator/edge_limit.h
_MIN_PERIODS_PER_TURN = 5  # with four or fewer, the modulator misplaces the longest pulses


def _rate_with_headroom(drive: Drive, compare_values: int, headroom: int) -> int:
    edges = min(compare_values, max_leg_edges(drive))
    for_edges = headroom * 2 * drive.max_leg_frequency / edges
    return math.ceil(max(for_edges, _MIN_PERIODS_PER_TURN * drive.max_frequency))


def lowest_control_rate(drive: Drive, compare_values: int) -> int:
    """In Hz, for this many edges of a leg in a period. From there, FLAG_EDGE_LIMITED stays off."""
    return _rate_with_headroom(drive, compare_values, _AMPLE_HEADROOM)


def describe_control_rates(drive: Drive, counts: Sequence[int] = USUAL_COMPARE_VALUES) -> str:
    """The lowest rates for these numbers of compare values, with the gears and without them."""
    parts = [f"{lowest_control_rate(drive, count):,} Hz with {count}" for count in counts]
    parts[0] += f" compare {'value' if counts[0] == 1 else 'values'} for each leg"
    for_carrier = " and ".join(f"{_rate_with_headroom(drive, count, 1):,}" for count in counts)
    return f"{', and '.join(parts)}; carrier PWM alone needs {for_carrier} Hz"
