"""The summary of a whole table, as text for `sweep`, `info` and the report."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.firmware.carrier_common_mode import carrier_common_mode
from pwmopt.model.axis import CURRENT_ANGLE, FREQUENCY
from pwmopt.model.baseline import baseline_name
from pwmopt.model.conditions import Conditions, Family, describe_she
from pwmopt.model.conventions import ModulationScale
from pwmopt.model.converter import Converter
from pwmopt.model.drive import Drive
from pwmopt.model.loads.base import Load
from pwmopt.model.loads.rl import RLLoad
from pwmopt.model.she import describe_fallbacks, describe_residual
from pwmopt.parsing.quantities import describe_quantity
from pwmopt.report.text.compliance import criteria_entries
from pwmopt.spec.min_pulse_text import (
    describe_drive_pulse_limit,
    describe_pulse_limit,
    describe_range,
)
from pwmopt.spec.settings import Axes
from pwmopt.table.reader import Table, table_drive
from pwmopt.table.summary import SeriesSummary, Statistics, Totals, summarise_series
from pwmopt.table.unsolved_reasons import unsolved_advice

_JUMPS_PER_LINE = 12
_MAX_LISTED_VALUES = 6
_MAX_LISTED_SETS = 12


@dataclass
class Listing:
    """The first `max_listed` lines of a list that may be very long."""

    max_listed: int
    shown: list[str] = field(default_factory=list)
    hidden: int = 0

    def extend(self, lines: Iterable[str]) -> None:
        for line in lines:
            if len(self.shown) < self.max_listed:
                self.shown.append(line)
            else:
                self.hidden += 1

    def lines(self) -> list[str]:
        more = f"and {self.hidden:,} more; `pwmopt info --json` lists them all"
        return [*self.shown, more] if self.hidden else list(self.shown)


@dataclass
class Overview:
    """The totals of a table, and its `listings` of unsolved points, advice and jumps by title."""

    axes: Axes
    drive: Drive | None
    by_pulse_number: dict[int, Totals]
    listings: dict[str, Listing]

    @property
    def totals(self) -> Totals:
        return sum(self.by_pulse_number.values(), Totals())


def _name_range(conditions: Conditions, m_from: float, m_to: float, scale: ModulationScale) -> str:
    return f"{conditions}, m {scale.describe(*dict.fromkeys((m_from, m_to)))}"


def _unsolved_lines(series: SeriesSummary, scale: ModulationScale) -> Iterator[str]:
    for each in series.unsolved:
        yield f"{_name_range(series.conditions, each.m_from, each.m_to, scale)}: {each.reason}"


def _fallback_lines(series: SeriesSummary, scale: ModulationScale) -> Iterator[str]:
    for each in series.fallbacks:
        residual = describe_residual(each.she_residual_min, each.she_residual_max)
        yield f"{_name_range(series.conditions, each.m_from, each.m_to, scale)}: {residual}"


def _fewer_levels_lines(series: SeriesSummary, scale: ModulationScale) -> Iterator[str]:
    conditions = series.conditions
    for each in series.fewer_levels:
        used = f"{each.levels} of {conditions.converter.levels} levels"
        yield f"{_name_range(conditions, each.m_from, each.m_to, scale)}: {used}"


def _and_more(count: int, max_listed: int) -> str:
    return f" and {count - max_listed} more" if count > max_listed else ""


def _cut_lines(
    conditions: Conditions, cuts: Sequence[tuple[float, float]], scale: ModulationScale
) -> Iterator[str]:
    if cuts:
        m_values = scale.describe(*(low for low, _ in cuts[:_JUMPS_PER_LINE]), between=", ")
        yield f"{conditions}, after m {m_values}{_and_more(len(cuts), _JUMPS_PER_LINE)}"


def make_overview(table: Table, max_listed: int) -> Overview:
    totals: dict[int, Totals] = defaultdict(Totals)
    unsolved, advice, fallbacks, levels, jumps, coarse = (Listing(max_listed) for _ in range(6))
    scale, drive = table.axes().scale, table_drive(table)
    suggestions: dict[str, None] = {}
    for series in summarise_series(table):
        conditions = series.conditions
        totals[conditions.pulse_number] += series.totals
        unsolved.extend(_unsolved_lines(series, scale))
        fallbacks.extend(_fallback_lines(series, scale))
        levels.extend(_fewer_levels_lines(series, scale))
        suggestions |= dict.fromkeys(
            unsolved_advice(conditions, each.m_from, each.status, each.misses, bool(drive))
            for each in series.unsolved
        )
        true_jumps = sorted(set(series.jumps) - set(series.coarse_cuts))
        jumps.extend(_cut_lines(conditions, true_jumps, scale))
        coarse.extend(_cut_lines(conditions, series.coarse_cuts, scale))
    advice.extend(filter(None, suggestions))
    listings = {
        "unsolved": unsolved,
        "how to solve more points": advice,
        "fallback rows, which do not eliminate their harmonics": fallbacks,
        "rows that use fewer levels than the converter has": levels,
        "jumps": jumps,
        "coarse cuts, where the step in m is too large to interpolate; try a finer step": coarse,
    }
    return Overview(table.axes(), drive, totals, listings)


def _describe_axis(values: Floats, scale: ModulationScale) -> str:
    if len(values) <= _MAX_LISTED_VALUES:
        return scale.describe(*values, between=", ")
    return f"{len(values):,} values from {scale.describe(values[0], values[-1])}"


def _describe_part(values: Floats, unit: str) -> str:
    texts = [describe_quantity(value, unit) for value in values[:_MAX_LISTED_VALUES]]
    if len(values) <= _MAX_LISTED_VALUES:
        return ", ".join(texts)
    return f"{len(values):,} values from {texts[0]} to {describe_quantity(values[-1], unit)}"


def _p_or_d(converter: Converter, numbers: Iterable[int]) -> tuple[str, list[str]]:
    """The name P and its value for each pulse number, or d where the converter has no P."""
    if converter.has_sectors:
        return "P", [str(converter.pulses_per_sixth(number) or "-") for number in numbers]
    return "d", [str(number // 2) for number in numbers]


def describe_min_pulse(axes: Axes, drive: Drive | None) -> str:
    if drive:
        return describe_drive_pulse_limit(drive)
    return describe_pulse_limit(axes.min_pulse, axes.highest_frequency, axes.dead_time)


def _current_angle_entry(axes: Axes) -> dict[str, str]:
    """The angles keep their order, since each belongs to a value of the first axis."""
    if not axes.has_current_angle:
        return {}
    angles = axes.current_angle if np.ptp(axes.current_angle) else axes.current_angle[:1]
    return {CURRENT_ANGLE.name: _describe_axis(angles, ModulationScale())}


def describe_grid(family: Family, grid: Mapping[int, Axes], drive: Drive | None) -> dict[str, str]:
    """Each axis and limit in words, under its name."""
    axes = grid[min(grid)]
    name, counts = _p_or_d(axes.converter, grid)
    sets = [f"[{describe_she(she)}]" for she in axes.she_sets]
    entries = {
        "converter": str(axes.converter),
        "family": family,
        "pulse number": f"{', '.join(map(str, grid))} ({name} = {', '.join(counts)})",
        axes.template.own_axis.name: _describe_axis(
            np.unique(np.concatenate([each.load_values for each in grid.values()])),
            ModulationScale(),
        ),
        **_current_angle_entry(axes),
        "m": _describe_axis(axes.m, axes.scale),
        "SHE sets": " ".join(sets[:_MAX_LISTED_SETS]) + _and_more(len(sets), _MAX_LISTED_SETS),
        "min_pulse": describe_min_pulse(axes, drive),
    }
    if axes.template.own_axis == FREQUENCY:
        entries["frequency"] += " Hz"
    for part, unit in RLLoad.units.items():
        if not np.isnan(values := np.unique(getattr(axes, part))).any():
            entries[part] = _describe_part(values, unit)
    if drive:
        entries["drive"] = (
            f"up to {drive.max_frequency:g} Hz, switching at up to"
            f" {drive.max_switching_frequency:g} Hz"
        )
    elif not math.isnan(axes.frequency[0]) and "frequency" not in entries:
        entries["frequency"] = describe_range(axes.frequency, "Hz")
    return entries | criteria_entries(axes)


def describe_pulse(periods: float, frequency: float) -> str:
    """A pulse's width in periods, or as a time if the `frequency` (Hz) is not NaN."""
    return f"{periods:.3g} T" if math.isnan(frequency) else f"{periods / frequency * 1e6:.4g} µs"


def thd_digits(converter: Converter, load: Load) -> int:
    """The decimals for a THD in per cent. More levels or a filter lower it, so they need more."""
    digits = 2
    if converter.levels > 3:
        digits += 1
    if converter.levels > 11:
        digits += 1
    if load.own_axis == FREQUENCY:
        digits += 2
    return digits


def percent_range(span: Statistics, digits: int) -> str:
    low, high = (round(100 * value, digits) + 0.0 for value in (span.low, span.high))
    return f"{low:.{digits}f} to {high:.{digits}f} %" if span.count else "-"


def totals_cells(overview: Overview) -> list[list[str]]:
    """A heading, and a row of cells for each pulse number. A carrier shows its common mode."""
    converter = overview.axes.converter
    name, counts = _p_or_d(converter, overview.by_pulse_number)
    gain = f"THD reduction vs {baseline_name(converter)}"
    cells = [["N", name, "solved", "THD", gain, "jumps", "shortest pulse"]]
    for (number, totals), p_or_d in zip(overview.by_pulse_number.items(), counts, strict=True):
        pulse = f"{totals.pulse.low:.3g} T" if totals.pulse.count else "-"
        if totals.pulse_seconds.count:
            pulse = f"{totals.pulse_seconds.low * 1e6:.4g} µs"
        cells.append(
            [
                str(number),
                p_or_d,
                f"{totals.solved:,} of {totals.rows:,}",
                percent_range(totals.thd, thd_digits(converter, overview.axes.template)),
                percent_range(totals.thd_reduction, 1),
                f"{totals.jump_count - totals.coarse_cut_count:,}",
                pulse,
            ]
        )
    if overview.axes.criteria.has_tdd(overview.axes.template):
        tdds = (percent_range(totals.tdd, 2) for totals in overview.by_pulse_number.values())
        for row, cell in zip(cells, ["TDD", *tdds], strict=True):
            row.insert(4, cell)
    if overview.totals.she_residual.count:
        fallbacks = (f"{x.she_residual.count:,}" for x in overview.by_pulse_number.values())
        for row, cell in zip(cells, ["fallback rows", *fallbacks], strict=True):
            row.insert(3, cell)
    if overview.totals.common_mode.count:
        peaks = (totals.common_mode for totals in overview.by_pulse_number.values())
        peak_cells = (
            describe_range(np.round([x.low, x.high], 3), "V0") if x.count else "-" for x in peaks
        )
        for row, cell in zip(cells, ["peak common mode", *peak_cells], strict=True):
            row.append(cell)
        if peak := carrier_common_mode(overview.drive):
            cells.append(["carrier", *["-"] * (len(cells[0]) - 2), f"up to {peak:g} V0"])
    return cells


def align_columns(cells: Sequence[Sequence[str]]) -> list[str]:
    """Rows of cells as indented lines that line up."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in cells]


def overview_lines(table: Table, overview: Overview) -> list[str]:
    totals = overview.totals
    lines = [f"{table.path}: {totals.solved:,} of {totals.rows:,} points solved"]
    if totals.she_residual.count:
        lines[0] += f"; {describe_fallbacks(totals.she_residual.count, totals.she_residual.high)}"
    lines += align_columns(totals_cells(overview))
    for title, listing in overview.listings.items():
        if listing.shown:
            lines.append(f"{title}:")
        lines += [f"  {line}" for line in listing.lines()]
    return lines
