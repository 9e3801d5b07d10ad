"""The gear that a drive runs in, at each speed and m."""

from collections.abc import Sequence

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.errors import InputError
from pwmopt.model.drive import Drive
from pwmopt.model.loads.base import Load
from pwmopt.table.reader import Table, table_drive
from pwmopt.table.rows import Series

_HIGHER_GEAR_THD_RATIO = 0.999
"""A higher gear is taken only if its ripple is under this fraction of a lower one's."""


def require_drive(table: Table) -> Drive:
    if not (drive := table_drive(table)):
        raise InputError(
            f"{table.path} has no gears and no modulator; add drive: {{max_switching_frequency:"
            " 900 Hz, max_frequency: 100 Hz}, with your values, to its config and sweep it again"
        )
    return drive


def gears_by_load(all_series: Sequence[Series]) -> list[Sequence[Series]]:
    """Group a drive's series, given in file order, into the gears for each load.

    A machine has a load for each voltage angle. Any other drive has one load.
    """
    load_count = len(all_series) // len({series.conditions.pulse_number for series in all_series})
    return [all_series[first::load_count] for first in range(load_count)]


def thd_at(series: Series, load: Load) -> Floats:
    """The THD of each row on this `load`. It is infinite for an unsolved row."""
    thd = np.full(len(series), np.inf)
    rows = series.take(series.solved)
    same_load, criteria = load == series.conditions.load, series.conditions.criteria
    thd[series.solved] = rows.thd if same_load else criteria.thd(load, rows.output)
    return thd


def best_gears(gears: Sequence[Series]) -> Ints:
    """For each highest allowed gear and each m, the index of the gear with the least ripple.

    `gears` ascend. They are compared on the load as it is at the top speed of the highest allowed
    gear. Where none of them has a solved row, the index is `len(gears)`.
    """
    best = np.full((len(gears), len(gears[0])), len(gears))
    for highest, highest_series in enumerate(gears):
        min_thd = np.full(len(highest_series), np.inf)
        for index, series in enumerate(gears[: highest + 1]):
            thd = thd_at(series, highest_series.conditions.load)
            better = thd < _HIGHER_GEAR_THD_RATIO * min_thd
            best[highest, better], min_thd[better] = index, thd[better]
    return best
