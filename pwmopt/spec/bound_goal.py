"""How near a bound should come to its row, and what it may spend on that."""

from typing import NamedTuple

MEGABYTE = 1e6


class Goal(NamedTuple):
    """The limits are for each row, and `size` is in bytes."""

    gap: float = 0.01
    seconds: float = 60.0
    size: float = 600 * MEGABYTE  # with Python and its libraries, a process stays under 1 GB
