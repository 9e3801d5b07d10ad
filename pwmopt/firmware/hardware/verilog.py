"""The player as one Verilog module with its table in ROM, and a test bench for it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from pwmopt.errors import InputError
from pwmopt.firmware.c_text import export_command, file_argument
from pwmopt.firmware.hardware.delayed_edges import EdgeSpacing, check_close_edges
from pwmopt.firmware.hardware.played_rows import PlayedRows
from pwmopt.firmware.hardware.player_notes import player_notes
from pwmopt.firmware.hardware.verilog_rom import (
    M_BITS,
    PHASE_BITS,
    SLOPE_BITS,
    WEIGHT_BITS,
    angle_slopes,
    spans_of_m,
)
from pwmopt.firmware.header import round_table
from pwmopt.firmware.header_data import angle_bits, row_comment
from pwmopt.firmware.header_notes import header_notes
from pwmopt.model.gating import Gating
from pwmopt.spec.export import ExportSpec
from pwmopt.spec.export_checks import MIN_TICKS_PER_PULSE, slow_clock_errors
from pwmopt.spec.export_names import export_prefix
from pwmopt.spec.selection import select
from pwmopt.table.reader import Table, table_grid
from pwmopt.templating import render_template

# The module fetches an edge in four clocks. It also fetches at each zero crossing and peak, which
# can lie in the middle of a pulse.
_MIN_PULSE_CLOCKS = 8
_MIN_ADVANCE = 1000  # with less, rounding `advance` would change the frequency by over 0.05 %


def _bits_for(highest: int) -> int:
    return max(highest.bit_length(), 1)


def render_verilog(
    table: Table, spec: ExportSpec, paths: Sequence[Path]
) -> tuple[list[Iterable[str]], list[str]]:
    assert spec.clock
    parts, clock = select(table_grid(table), spec.selection), spec.clock
    for error in slow_clock_errors(spec, parts):
        raise InputError(f"clock: {error.message}")
    data = round_table(table, replace(spec, clock=None), paths[0])
    rows, gating = PlayedRows.last_of(data), Gating(parts[0].axes.converter, spec.topology)
    series, count = rows.series, rows.angles.shape[1]
    advance = round(2**PHASE_BITS * series.frequency / clock)
    if advance < _MIN_ADVANCE:
        raise InputError(
            f"at {clock:g} Hz, advance would be {advance}, which is too coarse to give"
            f" {series.frequency:g} Hz; use a slower clock"
        )
    min_pulse, dead_time = rows.pulse_limit.in_counts(Fraction(repr(clock)) / 10**9)
    min_pulse = max(min_pulse, dead_time + 1)
    notes = header_notes(data, parts, spec) + player_notes(table, spec, rows, clock)
    needed = f"the module needs {_MIN_PULSE_CLOCKS} clock cycles for a pulse"
    fix = f"{needed}, so use a faster clock, or raise min_pulse"
    if close := check_close_edges(rows, EdgeSpacing(max(min_pulse, _MIN_PULSE_CLOCKS)), clock, fix):
        notes.append(f"warning: {needed}, so {close}")

    spans, (slopes, slope_shift) = spans_of_m(rows), angle_slopes(rows)
    is_symmetric, number = series.conditions.family != "half", series.conditions.pulse_number
    widths = {
        "address": _bits_for(rows.angles.size - 1),
        "level": _bits_for(gating.converter.levels),
        "angle": angle_bits(spec) - (2 if is_symmetric else 1),
        "slope": SLOPE_BITS,
        "weight": WEIGHT_BITS,
        "hold": _bits_for(min_pulse),
        "index": _bits_for(count - 1),
        "span": _bits_for(len(spans)),
        "cell": _bits_for(max(gating.cells - 1, 0)),
    }
    words = np.stack([rows.levels_before, rows.levels, slopes, rows.angles], axis=-1).tolist()
    shortest_half_turn = number * max(min_pulse, MIN_TICKS_PER_PULSE // 2)
    context = {
        "p": export_prefix(spec, table.path),
        "command": export_command(spec, table.path.name),
        "module_file": file_argument(paths[0].name),
        "bench_file": file_argument(paths[1].name),
        "gating": gating,
        "converter": gating.converter,
        "has_fallback": series.conditions.criteria.she_fallback,
        "is_fallback": series.is_fallback.tolist(),
        "is_symmetric": is_symmetric,
        "bits": widths,
        "count": count,
        "angle_shift": PHASE_BITS - angle_bits(spec),
        "slope_shift": slope_shift,
        "spans": spans,
        "rows": [(row_comment(series, index), row) for index, row in enumerate(words)],
        "clock": clock,
        "frequency": series.frequency,
        "advance": advance,
        "max_advance": 2 ** (PHASE_BITS - 1) // shortest_half_turn,
        "dead_time": dead_time,
        "min_pulse": min_pulse - dead_time,
        "solved_m": rows.millionths[series.solved].tolist(),
        "voltages": (gating.half_bridge_voltages * gating.converter.wiring.gain).tolist(),
    }
    word_bits = 2 * widths["level"] + 1 + SLOPE_BITS + widths["angle"]
    rom_bits = rows.angles.size * word_bits * gating.converter.phases
    rom_bits += (len(spans) + 1) * (M_BITS + 5 + widths["address"])
    notes += [
        f"{gating.gate_count} gates for {gating}; ROM: {rom_bits:,} bits",
        f"advance is {advance} at {series.frequency:g} Hz;"
        f" the dead time is {dead_time:,} clock cycles",
    ]
    names = "module.v.j2", "test_bench.v.j2"
    return [render_template("pwmopt.firmware.hardware", name, context) for name in names], notes
