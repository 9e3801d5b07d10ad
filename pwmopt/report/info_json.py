"""The summary of a whole table, with every series, for `info --json`."""

import math
from dataclasses import asdict
from typing import Any

from pwmopt.config.axes import round_digits
from pwmopt.export.records import converter_record
from pwmopt.report.gears import drive_record
from pwmopt.table.reader import Table, table_drive, table_grid, table_version
from pwmopt.table.summary import Totals, summarise_series


def _totals_record(totals: Totals) -> dict[str, Any]:
    numbers = {
        "thd_min": totals.thd.low,
        "thd_max": totals.thd.high,
        "shortest_pulse": totals.pulse.low,
        "shortest_pulse_seconds": totals.pulse_seconds.low,
    }
    if totals.common_mode.count:
        numbers["common_mode_max"] = totals.common_mode.high
    counts = {"points": totals.rows, "solved": totals.solved, "jump_count": totals.jump_count}
    counts["coarse_cut_count"] = totals.coarse_cut_count
    return counts | {name: None if math.isnan(value) else value for name, value in numbers.items()}


def info_record(table: Table) -> dict[str, Any]:
    axes, drive, totals, records = table.axes(), table_drive(table), Totals(), []
    for series in summarise_series(table):
        conditions = series.conditions
        totals += series.totals
        records.append(
            {
                "pulse_number": conditions.pulse_number,
                "alpha": conditions.load.value,
                "she_orders": conditions.she,
                **_totals_record(series.totals),
                "unsolved": [asdict(gap) for gap in series.unsolved],
                "jumps": series.jumps,
                "coarse_cuts": series.coarse_cuts,
            }
        )
    return {
        "format_version": table_version(table),
        "generator": table.generator,
        "family": table.family,
        **converter_record(axes.converter),
        "pulse_number": table.pulse_numbers,
        **{name: getattr(axes, name).tolist() for name in ("alpha", "m", "min_pulse", "tau")},
        "frequency": [None if math.isnan(value) else value for value in axes.frequency.tolist()],
        "dead_time": axes.dead_time.tolist(),
        "modulation_convention": axes.modulation_convention,
        "modulation_index": round_digits(axes.m / axes.scale.one, 14).tolist(),
        "she_orders": axes.she_sets,
        **_totals_record(totals),
        "series": records,
    } | ({"drive": drive_record(table.family, table_grid(table), drive)} if drive else {})
