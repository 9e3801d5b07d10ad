"""The lowest control rate at which the modulator works well with few compare values."""

import math
from collections.abc import Iterable

from pwmopt.firmware.drive_macros import max_leg_edges
from pwmopt.model.drive import Drive

USUAL_COMPARE_VALUES = (1, 2)
_AMPLE_HEADROOM = 4  # as in c/modulator/edge_limit.h
_MIN_PERIODS_PER_TURN = 5  # with four or fewer, the modulator misplaces the longest pulses


def lowest_control_rate(drive: Drive, compare_values: int) -> int:
    """In Hz, for this many edges of a leg in a period. From there, FLAG_EDGE_LIMITED stays off."""
    edges = min(compare_values, max_leg_edges(drive))
    for_edges = _AMPLE_HEADROOM * 2 * drive.max_leg_frequency / edges
    return math.ceil(max(for_edges, _MIN_PERIODS_PER_TURN * drive.max_frequency))


def describe_control_rates(drive: Drive, counts: Iterable[int] = USUAL_COMPARE_VALUES) -> str:
    """Like "6,000 Hz with 1 compare value for each leg, and 3,000 Hz with 2"."""
    first, *others = counts
    parts = [
        f"{lowest_control_rate(drive, first):,} Hz with {first} compare"
        f" {'value' if first == 1 else 'values'} for each leg",
        *(f"{lowest_control_rate(drive, count):,} Hz with {count}" for count in others),
    ]
    return ", and ".join(parts)
