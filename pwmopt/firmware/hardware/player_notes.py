"""How far the output of a player can be from the rows of its table."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pwmopt.firmware.hardware.played_rows import PlayedRows, describe_m_ranges
from pwmopt.firmware.header import round_table
from pwmopt.spec.export import ExportSpec
from pwmopt.table.reader import Table


def _describe_between_rows(rows: PlayedRows) -> Iterator[str]:
    """What a player gives for an m that is not that of a solved row."""
    series = rows.series
    if not series.solved.all():
        offers_fallback = series.conditions.allows_fallback and not series.conditions.has_fallback
        advice = "; she_fallback: true fills such gaps" if offers_fallback else ""
        yield (
            f"no pattern for m = {describe_m_ranges(series, ~series.solved)}: the nearest solved"
            f" row is played there{advice}"
        )
    m, leg, lower = rows.sample(2)
    errors = np.abs(leg.harmonics(series.conditions.held_orders)) / m[:, None]
    eliminated = errors[~series.is_fallback[lower], series.conditions.she_columns]
    text = (
        "largest errors within a branch, relative to m: fundamental"
        f" {100 * np.abs(errors[:, 0] - 1).max():.2g} %"
    )
    yield text + (
        f", eliminated harmonics {100 * eliminated.max():.2g} %" if eliminated.size else ""
    )
    if (jumps := series.jumps).any():
        offsets = jumps * np.diff(series.m) / (series.m[:-1] + series.m[1:])
        worst = offsets.argmax()
        yield (
            "at a jump or a cut the nearer row is played, so the fundamental has an error of up to"
            f" {100 * offsets[worst]:.2g} %, just above m ="
            f" {series.scale.describe(series.m[worst])}; a finer step in m reduces this error"
        )


def player_notes(table: Table, spec: ExportSpec, rows: PlayedRows, clock: float) -> list[str]:
    """Raises ResultError if `clock`, in Hz, is too slow to hold the rows."""
    in_ticks = round_table(table, replace(spec, clock=clock, timer_bits=32), table.path)
    notes = [*_describe_between_rows(rows)]
    if excess := max(in_ticks.runtime_excess.values(), default=0):
        notes.append(
            "warning: the player rounds each edge to its clock, so a limit can be exceeded by up"
            f" to {100 * excess:.0f} %"
        )
    return notes
