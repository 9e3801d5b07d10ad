"""The limit on pulse widths, in words."""

import numpy as np
from numpy.typing import ArrayLike

from pwmopt.model.drive import PULSE_MARGIN, Drive


def describe_range(values: ArrayLike, unit: str) -> str:
    low, high = (f"{value:g}" for value in (np.min(values), np.max(values)))
    return f"{low} {unit}" if high == low else f"{low} to {high} {unit}"


def describe_pulse_limit(
    min_pulse: ArrayLike, frequency: ArrayLike, dead_time: ArrayLike = 0
) -> str:
    """Describe `min_pulse`, also as a time if the `frequency` (Hz) is known.

    `min_pulse` and `dead_time` are fractions of the period.
    """
    text = describe_range(min_pulse, "of the period")
    dead_time_text = describe_range(dead_time, "of the period")
    if not np.isnan(frequency).any():
        time, dead_time_text = (
            describe_range(1e6 * np.divide(fraction, frequency), "µs")
            for fraction in (min_pulse, dead_time)
        )
        text = f"{time} ({text})"
    if np.any(dead_time):
        text += f", including a dead time of {dead_time_text}"
    return text


def describe_drive_pulse_limit(drive: Drive) -> str:
    text = f"{1e6 * drive.min_pulse:g} µs"
    if drive.dead_time:
        text += f", including a dead time of {1e6 * drive.dead_time:g} µs"
    margin = f"the rows add a margin of {100 * (PULSE_MARGIN - 1):g} % at each gear's top speed"
    return f"{text}; {margin}"
