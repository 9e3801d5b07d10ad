"""Chooses the writer of an export for hardware."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from pwmopt.firmware.hardware.arduino import render_arduino
from pwmopt.firmware.hardware.memory_files import render_memory_file
from pwmopt.firmware.hardware.verilog import render_verilog
from pwmopt.spec.export import ExportSpec
from pwmopt.table.reader import Table


def render_hardware(
    table: Table, spec: ExportSpec, paths: Sequence[Path], row_notes: Sequence[str]
) -> tuple[list[Iterable[str]], list[str]]:
    """The content of each of `paths`, and the notes that follow `row_notes`."""
    if spec.format == "arduino":
        return render_arduino(table, spec, paths, row_notes)
    render = render_verilog if spec.format == "verilog" else render_memory_file
    return render(table, spec, paths)
