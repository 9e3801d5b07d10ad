"""The macros that tell a header's modulator of the drive."""

import math
from collections.abc import Sequence

from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.model.drive import Drive
from pwmopt.spec.export import ExportSpec
from pwmopt.spec.selection import Part

_LONG_CONTROL_PERIOD = 250e-6
_BUNCHING = 2  # room over the mean number of edges in that time
_LEAST_ROOM = 8


def has_modulator(converter: Converter) -> bool:
    return converter.phases == 3 and converter.levels <= 3


def check_modulator(drive: Drive) -> None:
    if not has_modulator(drive.converter):
        raise InputError(
            "the modulator runs two or three levels with three phases, and this drive is"
            f" {drive.converter}; export it as csv or json, or for a header of fixed patterns,"
            " sweep it with frequency in place of drive"
        )


def most_leg_edges(drive: Drive) -> int:
    """Of one leg in a control period. The modulator makes any more wait for the next."""
    mean = 2 * drive.leg_limit * _LONG_CONTROL_PERIOD
    return max(_BUNCHING * math.ceil(mean), _LEAST_ROOM)


def timer_limits(spec: ExportSpec) -> dict[str, int]:
    """The macros of c/modulator.c that a narrow timer lowers, in ticks.

    With a clock, the export has checked that a whole turn fits, and a control period is shorter.
    """
    return {"MAX_PERIOD_TICKS": 2**16 - 1} if spec.timer_bits == 16 and not spec.clock else {}


def drive_internals(drive: Drive, parts: Sequence[Part]) -> dict[str, int]:
    """Those of c/settings.h for the modulator. Raises InputError if 32 bits cannot hold one."""
    hertz = {
        "SWITCHING": drive.leg_limit,
        "CARRIER": drive.carrier_top([part.pulse_number for part in parts]),
        "MAX": drive.max_frequency,
    }
    numbers = {f"{name}_MILLIHERTZ": round(1000 * value) for name, value in hertz.items()}
    if not all(0 < number < 2**32 for number in numbers.values()):
        raise InputError("the modulator takes frequencies from 1 mHz to 4 MHz; check the units")
    numbers |= {"GEAR_COUNT": len(parts), "LOAD_COUNT": len(parts[0].loads)}
    return numbers | {"UPSHIFT_FRACTION": round(2**16 * (1 - drive.shift_hysteresis))}
