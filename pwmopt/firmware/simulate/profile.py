"""What a drive is asked to do over time."""

from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.errors import InputError
from pwmopt.model.converter import SIX_STEP
from pwmopt.model.drive import Drive

MAX_PERIODS = 2_000_000
"""The limit for one run, which then takes some hundreds of megabytes."""

SWITCHING_WINDOW = 0.25
"""Seconds over which switching is counted: many turns, and short for a heat sink."""

_STANDSTILL_M = 0.02  # a boost, as for the drop across a stator's resistance
# A run-up is quick, but lasts long enough for each gear to settle.
_MIN_RUN_UP_SECONDS = 2.0
_MIN_RUN_UP_TURNS = 100
_NEARLY_SIX_STEP = 1.09  # a table that ends here is meant to reach six-step

MIN_STEADY_SECONDS, MIN_STEADY_TURNS = 0.5, 10
"""A steady stretch lasts at least this long. Its first half lets the current and the gear settle,
and its second half has enough turns to tell neighbouring harmonics apart."""

MIN_STEADY_FREQUENCY = 1.0
"""Below this many hertz, a held point does not wait for those turns, which would take too long."""

# A held point lasts long enough for a slow drift of the neutral point to show.
_HOLD_SECONDS, _HOLD_TURNS = 4.0, 2 * MIN_STEADY_TURNS


class Profile(NamedTuple):
    """Straight lines between points; two at one `time` (s) make a step.

    `frequency` is in Hz and negative in reverse. `phase` is in turns, and adds to its integral.
    `voltage_angle` is a machine's, in turns. `switching_limit` is in Hz, and None for the drive's.
    The current lags the voltage by `current_angle` degrees, which is None for the table's. If the
    table has a current angle, a `voltage_angle` of NaN is the one that goes with it.
    """

    time: Floats
    frequency: Floats
    m: Floats
    phase: Floats
    voltage_angle: Floats
    switching_limit: Floats | None = None
    current_angle: Floats | None = None


class Commands(NamedTuple):
    """The arguments of each step of the modulator, with angles in turns.

    `switching_limit` is in whole hertz, and 0 where the firmware never sets one. The current
    lags the voltage by `current_angle` degrees, which is None in a run without a current.
    """

    phase: Floats
    advance: Floats
    m: Floats
    voltage_angle: Floats
    switching_limit: Floats
    current_angle: Floats | None = None

    def switching_limit_of(self, drive: Drive) -> Floats:
        """In Hz, for each control period."""
        limit = self.switching_limit
        return np.where(limit > 0, limit, drive.max_switching_frequency)

    @property
    def direction(self) -> Floats:
        """+1 forward and at standstill, and −1 in reverse."""
        return np.where(self.advance < 0, -1.0, 1.0)

    @property
    def voltage_to_current(self) -> Floats:
        """The angle between them in radians. In reverse, a current that lags in time is ahead."""
        lag = 0.0 if self.current_angle is None else self.current_angle
        return np.asarray(-self.direction * np.radians(lag))


class Stretch(NamedTuple):
    """The control periods `first` to `last` - 1."""

    first: int
    last: int

    @property
    def weights(self) -> Floats:
        """Of its periods in a mean. This is Hann's window, since a stretch holds no whole number of
        turns or of carrier periods.
        """
        return np.hanning(self.last - self.first + 2)[1:-1]


def _m_in_proportion(max_m: float, speed: Floats) -> Floats:
    """`speed` is a fraction of the full speed, and `max_m` is the table's last m."""
    max_m = SIX_STEP if max_m > _NEARLY_SIX_STEP else max_m
    return np.asarray(np.interp(np.abs(speed), [0, 1], [min(_STANDSTILL_M, max_m), max_m]))


def middle_voltage_angle(voltage_angles: Floats, frequency: Floats) -> Floats:
    """The middle of a table's `voltage_angles` (degrees) in turns, mirrored in reverse."""
    middle = np.nan_to_num(voltage_angles[len(voltage_angles) // 2]) / 360
    return np.asarray(np.where(frequency < 0, -middle, middle))


def run_up_and_reversal(drive: Drive, max_m: float, voltage_angles: Floats) -> Profile:
    """Runs up to full speed and then to full speed in reverse, with m in proportion.

    A machine's voltage angle runs through `voltage_angles` (degrees), and is mirrored in reverse.
    """
    seconds = max(_MIN_RUN_UP_SECONDS, _MIN_RUN_UP_TURNS / drive.max_frequency)
    speed = np.array([0.0, 1, 1, 0, 0, -1, -1])
    time = seconds * np.array([0, 1, 1.1, 2.1, 2.1, 3.1, 3.2])
    m = _m_in_proportion(max_m, speed)
    first, last = np.nan_to_num(voltage_angles[[0, -1]]) / 360
    angle = np.array([first, last, last, first, -first, -last, -last])
    return Profile(time, drive.max_frequency * speed, m, np.zeros(len(time)), angle)


def held_point(
    drive: Drive, max_m: float, voltage_angles: Floats, frequency: float, m: float | None
) -> Profile:
    """Holds `frequency` (Hz). Without an `m`, it has the m of the run-up at that speed."""
    seconds = _HOLD_SECONDS
    if abs(frequency) >= MIN_STEADY_FREQUENCY:
        seconds = max(seconds, _HOLD_TURNS / abs(frequency))
    speed = np.full(2, frequency)
    held_m = _m_in_proportion(max_m, speed / drive.max_frequency) if m is None else np.full(2, m)
    angle = middle_voltage_angle(voltage_angles, speed)
    return Profile(np.array([0, seconds]), speed, held_m, np.zeros(2), angle)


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
            f"at {max_frequency:g} Hz a control period is half a fundamental period or more; raise"
            " --rate, or check that the frequency is in Hz"
        )
    middles = profile.time[0] + (np.arange(count) + 0.5) * period
    frequency, m, phase, angle = (
        np.interp(middles, profile.time, values) for values in profile[1:5]
    )
    limit = np.zeros(count)
    if profile.switching_limit is not None:
        limit = np.rint(np.interp(middles, profile.time, profile.switching_limit))
    lag = profile.current_angle
    if lag is not None:
        lag = np.interp(middles, profile.time, lag)
    advance = frequency * period
    return Commands(np.cumsum(advance) - advance + phase, advance, m, angle, limit, lag)


def steady_stretches(commands: Commands, period: float) -> list[Stretch]:
    """The second, settled half of each long stretch with one command. `period` is in seconds."""
    phase_steps = np.diff(commands.phase) - commands.advance[:-1]
    changes = np.abs(phase_steps) > 1e-9  # turns; less is the rounding of the phase's sum
    for values in commands[1:]:
        if values is not None:
            changes |= np.diff(values) != 0
    bounds = np.r_[0, np.flatnonzero(changes) + 1, len(commands.m)]
    # A stretch can lose a control period at each end, to the sampling of the profile.
    starts, counts = bounds[:-1], np.diff(bounds) + 2
    is_long = (counts * period >= MIN_STEADY_SECONDS) & (
        counts * np.abs(commands.advance[starts]) >= MIN_STEADY_TURNS
    )
    return [
        Stretch(int(start + end) // 2, int(end))
        for start, end in zip(starts[is_long], bounds[1:][is_long], strict=True)
    ]
