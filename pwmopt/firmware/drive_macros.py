"""The macros that tell a header's modulator of the drive."""

import math
from collections.abc import Sequence

from pwmopt.errors import InputError
from pwmopt.model.drive import Drive, has_modulator
from pwmopt.spec.export import ExportSpec
from pwmopt.spec.selection import SelectedPart

_LONG_CONTROL_PERIOD = 250e-6  # in seconds; the output's arrays are sized for this period
_EDGE_COUNT_MARGIN = 2  # over the mean number of edges in that time, since patterns bunch them
_MIN_EDGE_CAPACITY = 8


def check_modulator(drive: Drive) -> None:
    if not has_modulator(drive.converter):
        raise InputError(
            "the modulator runs two or three levels with three phases, and this drive is"
            f" {drive.converter}; export it as csv or json, or for a header of fixed patterns,"
            " sweep it with frequency in place of drive"
        )


def max_leg_edges(drive: Drive) -> int:
    """The most edges of a leg in a control period. The modulator delays any more to the next."""
    mean_edges = 2 * drive.max_leg_frequency * _LONG_CONTROL_PERIOD
    return max(_EDGE_COUNT_MARGIN * math.ceil(mean_edges), _MIN_EDGE_CAPACITY)


def timer_overrides(spec: ExportSpec) -> dict[str, int]:
    """Lower limits, in ticks, for the macros of c/modulator/modulator.c if the timer has 16 bits.

    With a clock there are none: the export has checked that a whole turn fits the timer, and a
    control period is shorter than that.
    """
    return {"MAX_PERIOD_TICKS": 2**16 - 1} if spec.timer_bits == 16 and not spec.clock else {}


def drive_macros(drive: Drive, parts: Sequence[SelectedPart]) -> dict[str, int]:
    """The modulator's internal macros. Raises InputError if one does not fit 32 bits."""
    hertz = {
        "SWITCHING": drive.max_leg_frequency,
        "CARRIER": drive.carrier_top_speed([part.pulse_number for part in parts]),
        "MAX": drive.max_frequency,
    }
    numbers = {f"{name}_MILLIHERTZ": round(1000 * value) for name, value in hertz.items()}
    if not all(0 < number < 2**32 for number in numbers.values()):
        raise InputError("the modulator takes frequencies from 1 mHz to 4 MHz; check the units")
    numbers |= {"GEAR_COUNT": len(parts), "LOAD_COUNT": len(parts[0].loads)}
    return numbers | {"UPSHIFT_FRACTION": round(2**16 * (1 - drive.shift_hysteresis))}
