"""The summary of a whole table, with every series, for `info --json`."""

import math
from dataclasses import asdict
from typing import Any

from pwmopt.arrays import round_digits
from pwmopt.export.records import converter_record
from pwmopt.firmware.carrier_common_mode import carrier_common_mode
from pwmopt.model.criteria import Criteria
from pwmopt.report.loss_summary import LossSummary, summarise_losses
from pwmopt.report.text.compliance import criteria_record
from pwmopt.report.text.gears import drive_record
from pwmopt.report.text.losses import margin_record, summary_record
from pwmopt.table.reader import Table, table_drive, table_grid, table_version
from pwmopt.table.summary import Totals, UnsolvedRange, summarise_series


def _totals_record(totals: Totals, criteria: Criteria) -> dict[str, Any]:
    numbers = {
        "thd_min": totals.thd.low,
        "thd_max": totals.thd.high,
        "shortest_pulse": totals.pulse.low,
        "shortest_pulse_seconds": totals.pulse_seconds.low,
    }
    if totals.common_mode.count:
        numbers["common_mode_max"] = totals.common_mode.high
    if totals.tdd.count:
        numbers |= {"tdd_min": totals.tdd.low, "tdd_max": totals.tdd.high}
    counts = {"points": totals.rows, "solved": totals.solved, "jump_count": totals.jump_count}
    counts["coarse_cut_count"] = totals.coarse_cut_count
    if criteria.she_fallback:
        counts["fallback_count"] = totals.she_residual.count
        numbers["she_residual_max"] = totals.she_residual.high
    return counts | {name: None if math.isnan(value) else value for name, value in numbers.items()}


def _unsolved_record(unsolved: UnsolvedRange) -> dict[str, Any]:
    record = asdict(unsolved)
    misses = [
        {"order": order, "by_min": low, "by_max": high}
        for order, (low, high) in sorted(record.pop("misses").items())
    ]
    return record | ({"missed": misses} if misses else {})


def info_record(table: Table) -> dict[str, Any]:
    axes, drive, totals, records = table.axes(), table_drive(table), Totals(), []
    loss_summaries, all_losses = summarise_losses(table), LossSummary()
    for series in summarise_series(table):
        conditions = series.conditions
        totals += series.totals
        records.append(
            {
                "pulse_number": conditions.pulse_number,
                "alpha": None,
                conditions.load.own_axis.name: conditions.load.own_value,
                "she_orders": conditions.she,
                **_totals_record(series.totals, axes.criteria),
                "unsolved": [*map(_unsolved_record, series.unsolved)],
                "jumps": series.jumps,
                "coarse_cuts": series.coarse_cuts,
            }
        )
        if axes.criteria.she_fallback:
            records[-1]["fallbacks"] = [*map(asdict, series.fallbacks)]
        if series.fewer_levels:
            records[-1]["fewer_levels"] = [*map(asdict, series.fewer_levels)]
        if axes.has_current_angle:
            _, losses = next(loss_summaries)
            all_losses.include(losses)
            records[-1]["current_angle"] = conditions.load.current_angle
            records[-1] |= summary_record(losses, with_wins=True)
    return {
        "format_version": table_version(table),
        "generator": table.generator,
        "family": table.family,
        **converter_record(axes.converter),
        "pulse_number": table.pulse_numbers,
        **{
            name: [None if math.isnan(value) else value for value in getattr(axes, name).tolist()]
            for name in ("alpha", "m", "min_pulse", "tau", "frequency")
        },
        "dead_time": axes.dead_time.tolist(),
        "modulation_convention": axes.modulation_convention,
        "modulation_index": round_digits(axes.m / axes.scale.m_per_unit, 14).tolist(),
        "she_orders": axes.she_sets,
        **criteria_record(axes),
        **_totals_record(totals, axes.criteria),
        **summary_record(all_losses),
        **margin_record(table),
        **({"carrier_common_mode": peak} if (peak := carrier_common_mode(drive)) else {}),
        "series": records,
    } | ({"drive": drive_record(table.family, table_grid(table), drive)} if drive else {})
