"""What a drive is asked to do over time."""

from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.errors import InputError
from pwmopt.model.converter import SIX_STEP
from pwmopt.model.drive import Drive

MAX_PERIODS = 2_000_000
"""The limit for one run, which then takes some hundreds of megabytes."""

_STANDSTILL_M = 0.02  # a boost, as for the drop across a stator's resistance
# A run-up is quick, but lasts long enough for each gear to settle.
_MIN_RUN_UP_SECONDS = 2.0
_MIN_RUN_UP_TURNS = 100
_NEARLY_SIX_STEP = 1.09  # a table that ends here is meant to reach six-step


class Profile(NamedTuple):
    """Straight lines between points; two at one `time` (s) make a step.

    `frequency` is in Hz and negative in reverse. `phase` is in turns, and adds to its integral.
    `voltage_angle` is a machine's, in turns.
    """

    time: Floats
    frequency: Floats
    m: Floats
    phase: Floats
    voltage_angle: Floats


class Commands(NamedTuple):
    """The arguments of each step of the modulator, with angles in turns."""

    phase: Floats
    advance: Floats
    m: Floats
    voltage_angle: Floats


def run_up_and_reversal(drive: Drive, max_m: float, voltage_angles: Floats) -> Profile:
    """Runs up to full speed and then to full speed in reverse, with m in proportion.

    A machine's voltage angle runs through `voltage_angles` (degrees), and is mirrored in reverse.
    """
    seconds = max(_MIN_RUN_UP_SECONDS, _MIN_RUN_UP_TURNS / drive.max_frequency)
    max_m = SIX_STEP if max_m > _NEARLY_SIX_STEP else max_m
    speed = np.array([0, 1, 1, 0, 0, -1, -1])
    time = seconds * np.array([0, 1, 1.1, 2.1, 2.1, 3.1, 3.2])
    m = np.where(speed, max_m, min(_STANDSTILL_M, max_m))
    first, last = np.nan_to_num(voltage_angles[[0, -1]]) / 360
    angle = np.array([first, last, last, first, -first, -last, -last])
    return Profile(time, drive.max_frequency * speed, m, np.zeros(len(time)), angle)


def sample_commands(profile: Profile, period: float) -> Commands:
    """Samples the profile in the middle of each control period of `period` seconds."""
    seconds = float(profile.time[-1] - profile.time[0])
    if not 1 <= (count := round(seconds / period)) <= MAX_PERIODS:
        raise InputError(
            f"a run of {seconds:g} s has {count:,} control periods; it must have 1 to"
            f" {MAX_PERIODS:,}, so change the profile's times (in seconds) or --rate"
        )
    if (max_frequency := np.abs(profile.frequency).max()) * period >= 0.499:
        raise InputError(
            f"at {max_frequency:g} Hz a control period is half a turn or more; raise --rate, or"
            " check that the frequency is in Hz"
        )
    middles = profile.time[0] + (np.arange(count) + 0.5) * period
    frequency, m, phase, angle = (
        np.interp(middles, profile.time, values) for values in profile[1:]
    )
    advance = frequency * period
    return Commands(np.cumsum(advance) - advance + phase, advance, m, angle)
