"""How close a lower bound should come to the THD of its row, and the time and memory allowed."""

from typing import NamedTuple

MEGABYTE = 1e6


class Goal(NamedTuple):
    """When to stop refining the bound of one row.

    `gap` is the fraction by which the row's THD may exceed the bound.
    """

    gap: float = 0.01
    max_seconds: float = 60.0
    max_bytes: float = 600 * MEGABYTE  # with Python and its libraries, a process stays under 1 GB
