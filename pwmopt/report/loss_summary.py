"""The ranges of a table's losses and other stresses, and the rows that a carrier beats."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from pwmopt.arrays import runs
from pwmopt.export.stress_records import stress_columns
from pwmopt.model.conditions import Conditions
from pwmopt.model.equal_loss import continuous_name
from pwmopt.table.reader import Table, read_pieces
from pwmopt.table.rows import Series
from pwmopt.table.summary import Statistics

SUMMARISED_FIELDS = (
    "switching_loss",
    "conduction_loss",
    "hottest_device_loss",
    "capacitor_current",
    "common_mode_rms",
    "torque_ripple",
)
THD_REDUCTION = "equal_loss_thd_reduction"
"""The fraction by which a row's THD is below that of the best carrier with the same loss."""


@dataclass
class CarrierWin:
    """A run of solved rows that a carrier beats. The fields are keys of `info --json`.

    `carrier` has the largest `gain`, which is the fraction by which its THD is below the row's.
    """

    m_from: float
    m_to: float
    rows: int
    gain: float
    carrier: str


@dataclass
class LossSummary:
    """`ranges` has those of `SUMMARISED_FIELDS` and `THD_REDUCTION` that the table has.

    `hottest` holds the most watts of any device, and that device's name.
    """

    ranges: dict[str, Statistics] = field(default_factory=lambda: defaultdict(Statistics))
    hottest: tuple[float, str] = (0.0, "")
    wins: list[CarrierWin] = field(default_factory=list)

    def include(self, other: "LossSummary") -> None:
        for name, statistics in other.ranges.items():
            self.ranges[name] += statistics
        self.hottest = max(self.hottest, other.hottest)


def _add_piece(summary: LossSummary, rows: Series, previous_m: float) -> None:
    columns = stress_columns(rows, with_ripple=False)
    for name in columns.keys() & SUMMARISED_FIELDS:
        summary.ranges[name] += Statistics.of(columns[name])
    if "hottest_device" in columns:
        watts = np.nan_to_num(columns["hottest_device_loss"])
        hottest = float(watts.max()), str(columns["hottest_device"][watts.argmax()])
        summary.hottest = max(summary.hottest, hottest)
    if (continuous := columns.get("equal_loss_thd_svpwm")) is None:
        return
    best = np.fmin(continuous, columns.get("equal_loss_thd_dpwm", np.nan))
    summary.ranges[THD_REDUCTION] += Statistics.of(1 - rows.thd / best)
    gains = 1 - best / rows.thd
    for run in runs(gains > 0):
        start, stop = run.start, run.stop
        top = start + gains[start:stop].argmax()
        name = continuous_name(rows.conditions.converter)
        name = name if best[top] == continuous[top] else str(columns["dpwm_clamp"][top])
        m_from, m_to = rows.m[[start, stop - 1]].tolist()
        win = CarrierWin(m_from, m_to, int(stop - start), float(gains[top]), name)
        if start == 0 and summary.wins and summary.wins[-1].m_to == previous_m:
            earlier = summary.wins.pop()
            larger = max(earlier, win, key=lambda each: each.gain)
            count = earlier.rows + win.rows
            win = CarrierWin(earlier.m_from, m_to, count, larger.gain, larger.carrier)
        summary.wins.append(win)


def summarise_losses(table: Table) -> Iterator[tuple[Conditions, LossSummary]]:
    """A summary of each series, in the table's order. There is none without a current angle."""
    if not table.axes().has_current_angle:
        return
    for conditions, pieces in groupby(read_pieces(table), key=lambda piece: piece.conditions):
        summary, previous_m = LossSummary(), np.nan
        for piece in pieces:
            with np.errstate(all="ignore"):  # a damaged row may hold anything
                _add_piece(summary, piece, previous_m)
            previous_m = float(piece.m[-1])
        yield conditions, summary
