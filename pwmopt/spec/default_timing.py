"""The timer clock and the control rate of a simulation whose user gives none."""

from pwmopt.model.drive import Drive

DEFAULT_CLOCK = 170e6  # Hz
_DEFAULT_RATE = 10_000  # Hz
_MIN_PERIODS_PER_TURN = 10  # the default rate rises to give this many at full speed


def default_control_rate(drive: Drive) -> float:
    """In Hz."""
    return max(_DEFAULT_RATE, _MIN_PERIODS_PER_TURN * drive.max_frequency)
