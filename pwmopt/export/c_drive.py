"""The macros that tell a header's modulator of the drive."""

import math
from collections.abc import Sequence

from pwmopt.errors import InputError
from pwmopt.model.drive import Drive

_LONG_CONTROL_PERIOD = 250e-6
_BUNCHING = 2  # room over the mean number of edges in that time
_LEAST_ROOM = 8


def most_leg_edges(drive: Drive) -> int:
    """Of one leg in a control period. The modulator makes any more wait for the next."""
    mean = 2 * drive.max_switching_frequency * _LONG_CONTROL_PERIOD
    return max(_BUNCHING * math.ceil(mean), _LEAST_ROOM)


def drive_internals(drive: Drive, pulse_numbers: Sequence[int]) -> dict[str, int]:
    """Those of c/settings.h for the modulator. Raises InputError if 32 bits cannot hold one."""
    hertz = {
        "SWITCHING": drive.max_switching_frequency,
        "CARRIER": drive.carrier_top(pulse_numbers),
        "TOP": drive.max_frequency,
    }
    numbers = {f"{name}_MILLIHERTZ": round(1000 * value) for name, value in hertz.items()}
    if not all(0 < number < 2**32 for number in numbers.values()):
        raise InputError("the modulator takes frequencies from 1 mHz to 4 MHz; check the units")
    return numbers | {"SHIFT_UP": round(2**16 * (1 - drive.shift_hysteresis))}
