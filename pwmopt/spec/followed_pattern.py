"""The setting `follow`: the pattern whose branch a table keeps to."""

from typing import NamedTuple


class FollowedPattern(NamedTuple):
    """The pattern whose branch a table keeps to. `angles` are in degrees, within a quarter period.

    `m` is in the line convention. `leg_level` is empty if the search must find the levels.
    """

    m: float
    angles: tuple[float, ...]
    leg_level: tuple[int, ...] = ()
