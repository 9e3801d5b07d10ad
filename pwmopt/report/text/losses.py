"""The losses and the other stresses of a whole table, for `sweep`, `info` and the report."""

import math
from collections import defaultdict
from dataclasses import asdict
from typing import Any, NamedTuple

from pwmopt.model.constraints import SWITCHING_LOSS_CODE
from pwmopt.model.conventions import ModulationScale
from pwmopt.model.equal_loss import continuous_name, why_no_carriers
from pwmopt.report.loss_summary import THD_REDUCTION, CarrierWin, LossSummary, summarise_losses
from pwmopt.report.text.overview import Listing, align_columns, percent_range
from pwmopt.report.text.stresses import NO_CARRIER_HERE, describe_clamp, four_digits
from pwmopt.spec.settings import Axes
from pwmopt.table.compliance import WorstUsage, margin_noun, measure_compliance
from pwmopt.table.reader import Table, table_drive
from pwmopt.table.summary import Statistics

_TITLES_AND_UNITS = {
    "switching_loss": ("switching loss", "W"),
    "conduction_loss": ("conduction loss", "W"),
    "capacitor_current": ("capacitor current", "A"),
    "common_mode_rms": ("RMS common mode", "V0"),
    "torque_ripple": ("torque ripple", "N·m"),
}


class LossOverview(NamedTuple):
    """`cells` has a heading, and a row for each pulse number. A sentence is empty if not needed."""

    title: str
    cells: list[list[str]]
    margin: str
    verdict: str
    wins: Listing
    has_baseline: bool


def _describe_range(span: Statistics, unit: str) -> str:
    low, high = four_digits(span.low), four_digits(span.high)
    return "-" if not span.count else f"{low} {unit}" if low == high else f"{low} to {high} {unit}"


def _cells(by_pulse_number: dict[int, LossSummary], total: LossSummary) -> list[list[str]]:
    summaries = by_pulse_number.values()
    columns = [["N", *map(str, by_pulse_number)]]
    for name, (title, unit) in _TITLES_AND_UNITS.items():
        if name == "capacitor_current" and total.hottest[1]:
            hottest = (each.hottest for each in summaries)
            texts = (
                f"{device}, {four_digits(watts, 'W')}" if device else "-"
                for watts, device in hottest
            )
            columns.append(["hottest device", *texts])
        if total.ranges[name].count:
            columns.append([title, *(_describe_range(x.ranges[name], unit) for x in summaries)])
    if total.ranges[THD_REDUCTION].count:
        gains = (percent_range(each.ranges[THD_REDUCTION], 1) for each in summaries)
        columns.append(["THD reduction vs carrier PWM", *gains])
    return [*map(list, zip(*columns, strict=True))] if len(columns) > 1 else []


def _describe_win(win: CarrierWin, scale: ModulationScale) -> str:
    span = scale.describe(*dict.fromkeys((win.m_from, win.m_to)))
    name = win.carrier if win.carrier.endswith("PWM") else describe_clamp(win.carrier)
    return f"m {span}: {name} has {'up to ' * (win.rows > 1)}{100 * win.gain:.1f} % less THD"


def _verdict(axes: Axes, total: LossSummary, beaten: int) -> str:
    solved, compared = (total.ranges[name].count for name in ("switching_loss", THD_REDUCTION))
    if not solved:
        return ""
    if not compared:
        reason = why_no_carriers(axes.template, axes.criteria) or NO_CARRIER_HERE
        return f"no baseline at the same switching loss: {reason}"
    names = continuous_name(axes.converter) + " or DPWM" * (axes.converter.phases > 1)
    text = f"at the same switching loss, {names} has a lower THD in {beaten:,} of {compared:,} rows"
    if solved > compared:
        text += f" ({solved - compared:,} other rows have no baseline, because {NO_CARRIER_HERE})"
    return text


def _worst_loss_usage(table: Table) -> dict[str, WorstUsage]:
    """The highest usage of any loss limit, in a row and between rows."""
    if not table.axes().criteria.limits.switching_loss:
        return {}
    compliance = measure_compliance(table)
    groups = {"in_rows": compliance.in_rows, "between_rows": compliance.between_rows}
    return {
        name: worst
        for name, by_limit in groups.items()
        for worst in by_limit.values()
        if worst.code == SWITCHING_LOSS_CODE
    }


def _describe_margin(table: Table) -> str:
    places = {"in_rows": "in a row", "between_rows": "between rows"}
    margins = "; ".join(
        f"{worst.margin} {places[name]} ({worst.row_name})"
        for name, worst in _worst_loss_usage(table).items()
    )
    criteria = table.axes().criteria
    noun, watts = margin_noun(criteria), criteria.limits.switching_loss
    return margins and f"worst {noun} to the limit of {watts:g} W: {margins}"


def make_loss_overview(table: Table, max_listed: int) -> LossOverview:
    axes, wins, beaten = table.axes(), Listing(max_listed), 0
    by_pulse_number: dict[int, LossSummary] = defaultdict(LossSummary)
    total = LossSummary()
    for conditions, summary in summarise_losses(table):
        by_pulse_number[conditions.pulse_number].include(summary)
        total.include(summary)
        wins.extend(f"{conditions}, {_describe_win(win, axes.scale)}" for win in summary.wins)
        beaten += sum(win.rows for win in summary.wins)
    title = f"at a sinusoidal current of {axes.criteria.rated_current:g} A RMS"
    title += ", with each gear at its top speed" if table_drive(table) else ""
    cells = _cells(by_pulse_number, total)
    margin, verdict = _describe_margin(table), _verdict(axes, total, beaten)
    return LossOverview(title, cells, margin, verdict, wins, total.ranges[THD_REDUCTION].count > 0)


def loss_lines(table: Table, max_listed: int) -> list[str]:
    """There are no lines without a current angle."""
    title, cells, margin, verdict, wins, _ = make_loss_overview(table, max_listed)
    if not cells:
        return []
    sentences = filter(None, (margin, verdict + ":" * bool(wins.shown)))
    return [f"{title}:", *align_columns(cells), *sentences, *(f"  {x}" for x in wins.lines())]


def summary_record(summary: LossSummary, with_wins: bool = False) -> dict[str, Any]:
    """The fields of `info --json` for a series, or for the whole table."""
    record: dict[str, Any] = {
        f"{name}_{end}": None if math.isnan(value) else value
        for name, span in sorted(summary.ranges.items())
        for end, value in (("min", span.low), ("max", span.high))
    }
    if "hottest_device_loss" in summary.ranges:
        record["hottest_device"] = summary.hottest[1] or None
    if with_wins and THD_REDUCTION in summary.ranges:
        record["carrier_wins"] = [*map(asdict, summary.wins)]
    return record


def margin_record(table: Table) -> dict[str, Any]:
    """The fraction of the loss limit that is left at worst. Empty without that limit."""
    margins = {name: 1 - worst.usage for name, worst in _worst_loss_usage(table).items()}
    record = dict.fromkeys(("in_rows", "between_rows")) | margins
    return {"switching_loss_margin": record} if table.axes().criteria.limits.switching_loss else {}
