"""How close a lower bound should come to the THD of its row, and the time and memory allowed."""

from typing import NamedTuple

MEGABYTE = 1e6


class Goal(NamedTuple):
    """When to stop refining the bound of one row.

    `gap` is the fraction by which the row's THD may exceed the bound. `seconds` is the time limit,
    and `size` is the memory limit in bytes.
    """

    gap: float = 0.01
    seconds: float = 60.0
    size: float = 600 * MEGABYTE  # with Python and its libraries, a process stays under 1 GB
