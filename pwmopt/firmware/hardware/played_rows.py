"""The rows of one table along m after rounding, and the patterns that a player makes of them."""

from dataclasses import dataclass

import numpy as np

from pwmopt.arrays import Bools, Floats, Ints, runs
from pwmopt.firmware.edge_counts import all_edges, free_part
from pwmopt.firmware.header_data import M_ONE, HeaderData
from pwmopt.firmware.quantise import PulseLimit
from pwmopt.model.leg import Leg
from pwmopt.table.rows import Series

_LISTED_RANGES = 4


@dataclass(frozen=True)
class PlayedRows:
    """`angles` has the free edges of each row, and zeros if it is unsolved.

    `period` of their counts make one period. `pulse_limit` is in nanoseconds.
    """

    series: Series
    angles: Ints
    period: int
    pulse_limit: PulseLimit

    @staticmethod
    def last_of(data: HeaderData) -> "PlayedRows":
        """The series that was last added, in ticks if it has them."""
        series, free, period = data.last_rounded
        angles = np.zeros((len(series), free.shape[1]), np.int64)
        angles[series.solved] = free
        return PlayedRows(series, angles, period, data.last_pulse_limit)

    @property
    def millionths(self) -> Ints:
        """The m of each row, as firmware holds it."""
        return np.asarray(np.rint(self.series.m * M_ONE), np.int64)

    @property
    def is_linked(self) -> Bools:
        """For each row, whether it may be interpolated with the next."""
        return np.append(self.series.linked, False)

    @property
    def levels(self) -> Ints:
        """The level after each of `angles`."""
        levels = free_part(self.series.leg_level, self.series.conditions).astype(np.int64)
        return np.asarray(levels * self.series.solved[:, None])

    @property
    def levels_before(self) -> Ints:
        """The level before each of `angles`."""
        rises = free_part(self.series.leg.rises, self.series.conditions)
        return np.asarray(self.levels - rises * self.series.solved[:, None])

    @property
    def edges(self) -> Floats:
        """All N edges of each row, in periods."""
        number = self.series.conditions.pulse_number
        return np.asarray(all_edges(self.angles, number, self.period) / self.period)

    def sample(self, per_step: int) -> tuple[Floats, Leg, Ints]:
        """The m, the pattern and the lower row of each solved row, and of points between rows."""
        series, fractions = self.series, np.arange(per_step) / per_step
        is_linked = self.is_linked
        rows, steps = np.nonzero(series.solved[:, None] & (is_linked[:, None] | (fractions == 0)))
        upper, weights, edges = rows + is_linked[rows], fractions[steps], self.edges
        between = edges[rows] + weights[:, None] * (edges[upper] - edges[rows])
        m = series.m[rows] + weights * (series.m[upper] - series.m[rows])
        return m, Leg(series.conditions.converter, between, series.leg_level[rows]), rows


def describe_m_ranges(series: Series, chosen: Bools) -> str:
    """The ranges of m of the `chosen` rows, such as `0.1 to 0.2, 0.5`."""
    ranges = [series.scale.describe(*np.unique(series.m[run][[0, -1]])) for run in runs(chosen)]
    more = f" and {len(ranges) - _LISTED_RANGES} more ranges" * (len(ranges) > _LISTED_RANGES)
    return ", ".join(ranges[:_LISTED_RANGES]) + more
