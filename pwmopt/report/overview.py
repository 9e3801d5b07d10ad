"""The summary of a whole table, as text for `sweep`, `info` and the report."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pwmopt.config.settings import Axes
from pwmopt.model.arrays import Floats
from pwmopt.model.conditions import Conditions, Family, describe_she
from pwmopt.model.conventions import Convention, describe_m
from pwmopt.model.drive import Drive
from pwmopt.model.sector import pulses_per_sixth
from pwmopt.model.widths import describe_drive_limit, describe_limit, describe_range
from pwmopt.table.reader import Table
from pwmopt.table.reasons import unsolved_advice
from pwmopt.table.summary import Span, Totals, Unsolved, summarise_series

_JUMPS_PER_LINE = 12


@dataclass
class Listing:
    """The first `room` lines of a list that may be very long."""

    room: int
    shown: list[str] = field(default_factory=list)
    hidden: int = 0

    def extend(self, lines: Iterable[str]) -> None:
        for line in lines:
            if len(self.shown) < self.room:
                self.shown.append(line)
            else:
                self.hidden += 1

    def lines(self) -> list[str]:
        more = f"and {self.hidden:,} more; `pwmopt info --json` lists all"
        return self.shown + [more] * bool(self.hidden)


@dataclass
class Overview:
    """`listings` has its lines under their titles."""

    by_pulse_number: dict[int, Totals]
    listings: dict[str, Listing]

    @property
    def totals(self) -> Totals:
        return sum(self.by_pulse_number.values(), Totals())


def _gap_line(conditions: Conditions, gap: Unsolved, convention: Convention) -> str:
    span = describe_m(convention, *dict.fromkeys((gap.m_from, gap.m_to)))
    return f"{conditions}, m {span}: {gap.reason}"


def _cut_lines(
    conditions: Conditions, cuts: Sequence[tuple[float, float]], convention: Convention
) -> Iterator[str]:
    if cuts:
        places = describe_m(convention, *(low for low, _ in cuts[:_JUMPS_PER_LINE]), between=", ")
        more = max(len(cuts) - _JUMPS_PER_LINE, 0)
        yield f"{conditions}, after m {places}" + f" and {more} more" * bool(more)


def make_overview(table: Table, room: int) -> Overview:
    totals: dict[int, Totals] = defaultdict(Totals)
    unsolved, advice, jumps, coarse = (Listing(room) for _ in range(4))
    convention = table.axes().modulation_convention
    mends: dict[str, None] = {}
    for series in summarise_series(table):
        conditions = series.conditions
        totals[conditions.pulse_number] += series.totals
        unsolved.extend(_gap_line(conditions, gap, convention) for gap in series.unsolved)
        mends |= dict.fromkeys(unsolved_advice(conditions, gap.status) for gap in series.unsolved)
        true_jumps = sorted(set(series.jumps) - set(series.coarse_cuts))
        jumps.extend(_cut_lines(conditions, true_jumps, convention))
        coarse.extend(_cut_lines(conditions, series.coarse_cuts, convention))
    advice.extend(filter(None, mends))
    titles = (
        "unsolved",
        "to solve more",
        "jumps",
        "cuts from a coarse step in m; a finer one should join them",
    )
    return Overview(totals, dict(zip(titles, (unsolved, advice, jumps, coarse), strict=True)))


def _describe_axis(values: Floats, convention: Convention = "line") -> str:
    if len(values) <= 6:
        return describe_m(convention, *values, between=", ")
    return f"{len(values):,} values from {describe_m(convention, values[0], values[-1])}"


def describe_min_pulse(axes: Axes, drive: Drive | None) -> str:
    if drive:
        return describe_drive_limit(drive)
    return describe_limit(axes.min_pulse, axes.frequency, axes.dead_time)


def describe_grid(family: Family, grid: Mapping[int, Axes], drive: Drive | None) -> dict[str, str]:
    """Each axis and limit in words, under its name."""
    axes, pulses = grid[min(grid)], [str(pulses_per_sixth(number) or "-") for number in grid]
    sets = [f"[{describe_she(she)}]" for she in axes.she_sets]
    entries = {
        "family": family,
        "pulse number": f"{', '.join(map(str, grid))} (P = {', '.join(pulses)})",
        "alpha": _describe_axis(np.unique(np.concatenate([each.alpha for each in grid.values()]))),
        "m": _describe_axis(axes.m, axes.modulation_convention),
        "SHE sets": " ".join(sets[:12]) + f" and {len(sets) - 12} more" * (len(sets) > 12),
        "min_pulse": describe_min_pulse(axes, drive),
    }
    if drive:
        entries["drive"] = (
            f"up to {drive.max_frequency:g} Hz, switching at up to"
            f" {drive.max_switching_frequency:g} Hz"
        )
    elif not math.isnan(axes.frequency[0]):
        entries["frequency"] = describe_range(axes.frequency, "Hz")
    return entries


def _percent(span: Span, digits: int) -> str:
    low, high = (round(100 * value, digits) + 0.0 for value in (span.low, span.high))
    return f"{low:.{digits}f} to {high:.{digits}f} %" if span.count else "-"


def totals_grid(overview: Overview) -> list[list[str]]:
    """A heading, and a row of cells for each pulse number."""
    grid = [["N", "P", "solved", "THD", "THD below SVPWM by", "jumps", "shortest pulse"]]
    for number, totals in overview.by_pulse_number.items():
        pulse = f"{totals.pulse.low:.3g} T" if totals.pulse.count else "-"
        if totals.pulse_seconds.count:
            pulse = f"{totals.pulse_seconds.low * 1e6:.4g} µs"
        grid.append(
            [
                str(number),
                str(pulses_per_sixth(number) or "-"),
                f"{totals.solved:,} of {totals.rows:,}",
                _percent(totals.thd, 2),
                _percent(totals.gain, 1),
                f"{totals.jump_count - totals.coarse_cut_count:,}",
                pulse,
            ]
        )
    return grid


def columns(grid: Sequence[Sequence[str]]) -> list[str]:
    """Rows of cells as indented lines that line up."""
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    return [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in grid]


def overview_lines(table: Table, overview: Overview) -> list[str]:
    totals = overview.totals
    lines = [f"{table.path}: {totals.solved:,} of {totals.rows:,} points solved"]
    lines += columns(totals_grid(overview))
    for title, listing in overview.listings.items():
        lines += [f"{title}:"] * bool(listing.shown) + [f"  {line}" for line in listing.lines()]
    return lines
