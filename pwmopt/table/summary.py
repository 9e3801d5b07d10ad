"""What a table covers, where it jumps, and how it compares with its baseline."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.model.conditions import Conditions, Status
from pwmopt.spec.selection import Selection
from pwmopt.table.m_ranges import (
    FallbackRange,
    FewerLevelsRange,
    add_fallback_ranges,
    add_fewer_levels_ranges,
)
from pwmopt.table.reader import Table, read_overlapping
from pwmopt.table.rows import Series, has_pattern
from pwmopt.table.unsolved_reasons import Misses, unsolved_reason


@dataclass
class Statistics:
    """The minimum, maximum and mean of some values. They are NaN while there are no values."""

    low: float = np.nan
    high: float = np.nan
    total: float = 0.0
    count: int = 0

    @classmethod
    def of(cls, values: Floats) -> "Statistics":
        if not len(finite := values[np.isfinite(values)]):
            return cls()
        return cls(float(finite.min()), float(finite.max()), float(finite.sum()), len(finite))

    def __add__(self, other: "Statistics") -> "Statistics":
        if not (self.count and other.count):
            return self if self.count else other
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Statistics(low, high, self.total + other.total, self.count + other.count)

    @property
    def mean(self) -> float:
        return self.total / self.count if self.count else np.nan


@dataclass
class UnsolvedRange:
    """Consecutive rows that are unsolved for one reason. The fields are keys of `info --json`."""

    m_from: float
    m_to: float
    status: int
    reason: str = ""
    misses: Misses = field(default_factory=dict)


@dataclass
class Totals:
    """Counts and statistics of some rows.

    `thd_reduction` is the fraction by which the THD is below the baseline's. `pulse` is each row's
    shortest pulse in periods, and `pulse_seconds` is the same in seconds. `common_mode` is over V0,
    and is measured only where the search chooses the levels. `she_residual` is that of the fallback
    rows, and counts them.
    """

    rows: int = 0
    solved: int = 0
    jump_count: int = 0
    coarse_cut_count: int = 0
    thd: Statistics = field(default_factory=Statistics)
    thd_reduction: Statistics = field(default_factory=Statistics)
    pulse: Statistics = field(default_factory=Statistics)
    pulse_seconds: Statistics = field(default_factory=Statistics)
    common_mode: Statistics = field(default_factory=Statistics)
    tdd: Statistics = field(default_factory=Statistics)
    she_residual: Statistics = field(default_factory=Statistics)

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(**{name: value + getattr(other, name) for name, value in vars(self).items()})


@dataclass
class SeriesSummary:
    """The summary of one series. A jump is given by the m on either side of it.

    `coarse_cuts` are those of the `jumps` that only a coarse step in m seems to cause.
    """

    conditions: Conditions
    totals: Totals = field(default_factory=Totals)
    unsolved: list[UnsolvedRange] = field(default_factory=list)
    fallbacks: list[FallbackRange] = field(default_factory=list)
    fewer_levels: list[FewerLevelsRange] = field(default_factory=list)
    jumps: list[tuple[float, float]] = field(default_factory=list)
    coarse_cuts: list[tuple[float, float]] = field(default_factory=list)


def _extend_unsolved(unsolved: UnsolvedRange, rows: Series) -> None:
    for order in np.setdiff1d(rows.missed_order, [0]).tolist():
        fractions = [
            *rows.missed_by[rows.missed_order == order].tolist(),
            *unsolved.misses.get(order, ()),
        ]
        unsolved.misses[order] = min(fractions), max(fractions)
    unsolved.m_to = float(rows.m[-1])
    unsolved.reason = unsolved_reason(
        rows.conditions, unsolved.m_from, unsolved.status, unsolved.misses
    )


def _add_piece(summary: SeriesSummary, piece: Series, first_repeats: bool) -> None:
    jumps, coarse = piece.jumps, piece.coarse_cuts
    for listed, cuts in ((summary.jumps, jumps), (summary.coarse_cuts, coarse)):
        listed += zip(piece.m[:-1][cuts].tolist(), piece.m[1:][cuts].tolist(), strict=True)
    rows = piece.take(slice(int(first_repeats), None))
    solved = rows.take(rows.solved)
    with np.errstate(all="ignore"):  # a damaged row may hold anything
        pulses = solved.leg.widths.min(axis=1)
        quantities = solved.thd, 1 - solved.thd / solved.thd_svpwm, pulses, pulses / piece.frequency
        common_mode = (
            solved.leg.common_mode() if piece.conditions.converter.levels > 2 else pulses[:0]
        )
    counts = len(rows), len(solved), int(jumps.sum()), int(coarse.sum())
    optional = common_mode, solved.tdd, rows.she_residual[rows.is_fallback]
    summary.totals += Totals(*counts, *map(Statistics.of, (*quantities, *optional)))
    add_fallback_ranges(summary.fallbacks, piece)
    add_fewer_levels_ranges(summary.fewer_levels, piece)

    previous_m = float(piece.m[0]) if first_repeats else None
    # Where a followed branch misses a limit, it has not ended, so that is another reason.
    followed_miss = (rows.missed_order != 0) & piece.conditions.followed
    changes = np.flatnonzero(
        np.diff(rows.status + len(Status) * followed_miss, prepend=-1, append=-1)
    )
    for start, stop in pairwise(changes):
        if not has_pattern(rows.status[start]):
            status = int(rows.status[start])
            low, high = float(rows.m[start]), float(rows.m[stop - 1])
            last = summary.unsolved[-1] if summary.unsolved and start == 0 else None
            if last and piece.conditions.followed and bool(last.misses) != followed_miss[start]:
                last = None
            if not (last and (last.m_to, last.status) == (previous_m, status)):
                summary.unsolved.append(UnsolvedRange(low, high, status))
            _extend_unsolved(summary.unsolved[-1], rows.take(slice(start, stop)))


def summarise_series(table: Table, selection: Selection | None = None) -> Iterator[SeriesSummary]:
    pieces = read_overlapping(table, selection)
    for conditions, group in groupby(pieces, key=lambda item: item[0].conditions):
        summary = SeriesSummary(conditions)
        for piece, first_repeats in group:
            _add_piece(summary, piece, first_repeats)
        yield summary
