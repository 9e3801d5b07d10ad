"""A table's angles as the content of a memory: for $readmemh, or as a .coe or a .mif."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from pwmopt.firmware.c_text import export_command
from pwmopt.firmware.hardware.played_rows import PlayedRows
from pwmopt.firmware.header import round_table
from pwmopt.firmware.header_data import angle_bits, row_comment
from pwmopt.firmware.header_notes import header_notes
from pwmopt.spec.export import ExportSpec, timer_bits
from pwmopt.spec.selection import select
from pwmopt.table.reader import Table, table_grid
from pwmopt.templating import render_template

_LEVEL_BITS, _FLAG_BITS = 8, 4  # whole hexadecimal digits, so that a person can read a word
_COMMENT_MARKS = {"mem": "//", "coe": ";", "mif": "--"}


def render_memory_file(
    table: Table, spec: ExportSpec, paths: Sequence[Path]
) -> tuple[list[Iterable[str]], list[str]]:
    data = round_table(table, spec, paths[0])
    rows, bits = PlayedRows.last_of(data), timer_bits(spec) if spec.clock else angle_bits(spec)
    series, count = rows.series, rows.angles.shape[1]
    is_rising = rows.levels > rows.levels_before
    row_flags = series.solved + 2 * rows.is_linked + 4 * series.is_fallback
    flags = row_flags[:, None] + 8 * is_rising
    words = ((flags << _LEVEL_BITS) + rows.levels << bits) + rows.angles
    width = _FLAG_BITS + _LEVEL_BITS + bits
    context = {
        "format": spec.format,
        "c": _COMMENT_MARKS[spec.format],
        "command": export_command(spec, table.path.name),
        "conditions": series.conditions,
        "count": count,
        "bits": bits,
        "width": width,
        "period": rows.period,
        "unit": "ticks" if spec.clock else "counts",
        "rows": [row_comment(series, index) for index in range(len(series))],
        "words": [f"{word:0{width // 4}X}" for word in words.ravel().tolist()],
    }
    notes = [f"memory: {words.size:,} words of {width} bits, {count} for each row"]
    notes += header_notes(data, select(table_grid(table), spec.selection), spec)
    parts: Iterable[str] = render_template("pwmopt.firmware.hardware", "memory.j2", context)
    if spec.format == "mif":  # where a % starts a comment that runs to the next one
        parts = (part.replace("%", "per cent") for part in parts)
    return [parts], notes
