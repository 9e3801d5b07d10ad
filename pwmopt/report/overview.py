"""The summary of a whole table, as text for `sweep`, `info` and the report."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from pwmopt.config.settings import Axes
from pwmopt.model.arrays import Floats
from pwmopt.model.conditions import Family, describe_she
from pwmopt.model.sector import pulses_per_sixth
from pwmopt.table.reader import Table
from pwmopt.table.summary import SeriesSummary, Span, Totals, summarise_series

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
    by_pulse_number: dict[int, Totals]
    unsolved: Listing
    jumps: Listing

    @property
    def totals(self) -> Totals:
        return sum(self.by_pulse_number.values(), Totals())


def _unsolved_lines(series: SeriesSummary) -> Iterator[str]:
    for gap in series.unsolved:
        span = f"{gap.m_from:g}" + f" to {gap.m_to:g}" * (gap.m_to > gap.m_from)
        yield f"{series.conditions}, m {span}: {gap.reason}"


def _jump_lines(series: SeriesSummary) -> Iterator[str]:
    if series.jumps:
        places = [f"{low:g}" for low, _ in series.jumps[:_JUMPS_PER_LINE]]
        more = len(series.jumps) - len(places)
        yield f"{series.conditions}, after m {', '.join(places)}" + f" and {more} more" * bool(more)


def make_overview(table: Table, room: int) -> Overview:
    overview = Overview(defaultdict(Totals), Listing(room), Listing(room))
    for series in summarise_series(table):
        overview.by_pulse_number[series.conditions.pulse_number] += series.totals
        overview.unsolved.extend(_unsolved_lines(series))
        overview.jumps.extend(_jump_lines(series))
    return overview


def _describe_axis(values: Floats) -> str:
    if len(values) <= 6:
        return ", ".join(f"{value:g}" for value in values)
    return f"{len(values):,} values from {values[0]:g} to {values[-1]:g}"


def _describe_range(values: Floats, unit: str) -> str:
    low, high = values.min(), values.max()
    return f"{low:g}" + f" to {high:g}" * bool(high > low) + f" {unit}"


def describe_grid(family: Family, pulse_numbers: Sequence[int], axes: Axes) -> dict[str, str]:
    """Each axis and limit in words, under its name."""
    pulses = [str(pulses_per_sixth(number) or "-") for number in pulse_numbers]
    sets = [f"[{describe_she(she)}]" for she in axes.she_sets]
    entries = {
        "family": family,
        "pulse number": f"{', '.join(map(str, pulse_numbers))} (P = {', '.join(pulses)})",
        "alpha": _describe_axis(axes.alpha),
        "m": _describe_axis(axes.m),
        "SHE sets": " ".join(sets[:12]) + f" and {len(sets) - 12} more" * (len(sets) > 12),
        "min_pulse": _describe_range(axes.min_pulse, "of the period"),
    }
    if not math.isnan(axes.frequency[0]):
        entries["min_pulse"] += f" ({_describe_range(axes.min_pulse / axes.frequency * 1e6, 'µs')})"
        entries["frequency"] = _describe_range(axes.frequency, "Hz")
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
                f"{totals.jump_count:,}",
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
    for title, listing in (("unsolved:", overview.unsolved), ("jumps:", overview.jumps)):
        lines += [title] * bool(listing.shown) + [f"  {line}" for line in listing.lines()]
    return lines
