"""The Arduino library: a header with the player, the timer's interrupt, and an example sketch."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from pwmopt.errors import ResultError
from pwmopt.firmware.avr import GCC_ARRAY_LIMIT
from pwmopt.firmware.c_text import export_command, float_literal
from pwmopt.firmware.hardware import arduino_timing
from pwmopt.firmware.hardware.arduino_boards import BOARDS, CLOCK, Board, Port
from pwmopt.firmware.hardware.arduino_timing import Timing
from pwmopt.firmware.hardware.delayed_edges import check_close_edges
from pwmopt.firmware.hardware.played_rows import PlayedRows
from pwmopt.firmware.hardware.player_notes import player_notes
from pwmopt.firmware.header import header_files, round_table
from pwmopt.firmware.header_data import Array
from pwmopt.firmware.header_notes import header_notes
from pwmopt.model.gating import Gating
from pwmopt.spec.export import ExportSpec
from pwmopt.spec.export_names import export_prefix
from pwmopt.spec.selection import select
from pwmopt.table.reader import Table, table_grid
from pwmopt.templating import render_template
from pwmopt.version import __version__

_TEMPLATES = "library.properties", "README.md", "Knob.ino", "library.h", "gate_timer.cpp"
# The example sketch without its table, as measured with the Arduino core, and with a margin.
_CODE_BYTES = 10_000
_FIXED_RAM_BYTES = 800  # with the stack
# The interrupt waits out the dead time with all others disabled. A serial byte takes 87 µs.
_MAX_DEAD_TIME = 50e-6  # s
_FLAGS = {
    "STOPPED": (1, "all gates are off"),
    "OFF_TABLE": (2, "the table has no pattern for m, so the nearest row is played"),
    "DELAYED": (4, "an edge was too close to the previous edge, and was delayed"),
}
_FALLBACK_FLAG = {"FALLBACK": (8, "m is on a fallback row, which does not eliminate its harmonics")}


class _Build(NamedTuple):
    """The library on one board. `problem` is empty if it fits."""

    board: Board
    ports: list[Port]
    timing: Timing
    problem: str

    def describe(self, flash: int) -> str:
        name = self.board.name
        if self.problem:
            return f"does not fit the {name}: {self.problem}"
        return f"fits the {name}: at most {flash:,} of {self.board.flash:,} usable bytes of flash"


def _ram_bytes(gating: Gating, pulse_number: int) -> int:
    """The commands take 5 bytes for each edge, and the pattern that is looked up takes 6."""
    return _FIXED_RAM_BYTES + pulse_number * (5 * (gating.converter.phases + 2) + 6)


def _why_it_does_not_fit(board: Board, gating: Gating, flash: int, ram: int) -> str:
    """Empty if the library fits."""
    if gating.gate_count > len(board.pins):
        return f"it has pins for {len(board.pins)} gates, and {gating.gate_count} are needed"
    if flash > board.flash:
        return f"it has {board.flash:,} bytes of usable flash, and about {flash:,} are needed"
    if ram > board.ram:
        return f"it has {board.ram:,} bytes of RAM, and about {ram:,} are needed"
    return ""


def _check_array_sizes(arrays: Sequence[Array]) -> None:
    if (largest := max(array.size for array in arrays)) > GCC_ARRAY_LIMIT:
        raise ResultError(
            f"an array of this table has {largest:,} bytes, and an AVR allows {GCC_ARRAY_LIMIT:,};"
            " use fewer rows, or the type u16"
        )


def _pin_table(gating: Gating, boards: Sequence[Board]) -> Iterator[str]:
    columns = [["gate", *gating.gate_names]]
    columns += [[board.name, *board.pins[: gating.gate_count]] for board in boards]
    for column in columns:
        width = max(map(len, column))
        column[:] = [cell.ljust(width) for cell in (column[0], "-" * width, *column[1:])]
    return (f"| {' | '.join(cells)} |" for cells in zip(*columns, strict=True))


def _check_speed(rows: PlayedRows, timing: Timing) -> tuple[float, list[str]]:
    """The highest frequency in Hz, and notes. Raises ResultError if the table is too fast."""
    frequency = rows.series.frequency
    if timing.dead_time > _MAX_DEAD_TIME * CLOCK:
        raise ResultError(
            f"the Arduino's interrupt inserts a dead time of at most {1e6 * _MAX_DEAD_TIME:g} µs,"
            f" and the table has {1e6 * timing.dead_time / CLOCK:g} µs; check its unit"
        )
    highest = math.floor(10 * timing.highest_frequency(rows)) / 10
    if frequency > highest:
        raise ResultError(
            f"an Arduino keeps up with the edges of {rows.series.conditions} only up to"
            f" {highest:g} Hz, and the table is for {frequency:g} Hz; use fewer angles, or an FPGA"
            " with the verilog format"
        )
    needed = f"the interrupt needs {1e6 * timing.min_event_cycles / CLOCK:.3g} µs between two edges"
    fix = f"{needed}, so raise min_pulse above that time, or use the verilog format on an FPGA"
    close = check_close_edges(rows, timing.spacing, CLOCK, fix)
    return highest, [
        f"warning: {needed}, so {close}" if close else f"{needed}, and no edge has to wait",
        f"the processor is fast enough for a frequency of up to {highest:g} Hz",
    ]


def render_arduino(
    table: Table, spec: ExportSpec, paths: Sequence[Path], row_notes: Sequence[str]
) -> tuple[list[Iterable[str]], list[str]]:
    """The content of each of `paths`, and notes. The README repeats those and `row_notes`."""
    header_spec = replace(spec, format="c-header", player=True, timer_bits=16)
    gating = Gating(table.axes().converter, spec.topology)
    data = round_table(table, header_spec, paths[-1])
    _check_array_sizes(data.arrays())
    rows = PlayedRows.last_of(data)
    min_pulse, dead_time = rows.pulse_limit.in_counts(Fraction(CLOCK, 10**9))
    flash = _CODE_BYTES + sum(array.size for array in data.arrays())
    ram = _ram_bytes(gating, rows.series.conditions.pulse_number)
    builds = []
    for board in BOARDS:
        ports = board.used_ports(gating.gate_count)
        timing = Timing(len(ports), gating.converter.phases, dead_time, min_pulse)
        builds.append(_Build(board, ports, timing, _why_it_does_not_fit(board, gating, flash, ram)))
    if not (fitting := [build for build in builds if not build.problem]):
        raise ResultError(
            f"this table does not fit a Mega: {builds[-1].problem}; use fewer rows or angles"
        )
    highest, speed_notes = _check_speed(rows, max(build.timing for build in fitting))
    notes = header_notes(data, select(table_grid(table), spec.selection), spec)
    notes += [build.describe(flash) for build in builds]
    notes += [*speed_notes, *player_notes(table, spec, rows, CLOCK)]
    prefix, solved_m = export_prefix(spec, table.path), rows.series.m[rows.series.solved]
    context = {
        "p": prefix,
        "P": prefix.upper(),
        "version": __version__,
        "command": export_command(spec, table.path.name),
        "gating": gating,
        "builds": builds,
        "pin_table": list(_pin_table(gating, [build.board for build in fitting])),
        "flags": _FLAGS | (_FALLBACK_FLAG if rows.series.conditions.criteria.she_fallback else {}),
        "m_min": float_literal(round(solved_m[0], 6)),
        "m_max": float_literal(round(solved_m[-1], 6)),
        "hertz": float_literal(rows.series.frequency),
        "max_hertz": float_literal(highest),
        "clock": CLOCK,
        "dead_time": dead_time,
        "lead_cycles": arduino_timing.LEAD_CYCLES,
        "near_cycles": arduino_timing.NEAR_CYCLES,
        "queue_length": arduino_timing.QUEUE_LENGTH,
        "notes": [*row_notes, *notes],
    }
    files = [render_template("pwmopt.firmware.hardware", f"{x}.j2", context) for x in _TEMPLATES]
    return [*files, *header_files(table, header_spec, paths[-1:], data)], notes
