"""Chooses the writer of an export for hardware."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from pwmopt.firmware.hardware.memory_files import render_memory_file
from pwmopt.spec.export import ExportSpec
from pwmopt.table.reader import Table


def render_hardware(
    table: Table, spec: ExportSpec, paths: Sequence[Path], row_notes: Sequence[str]
) -> tuple[list[Iterable[str]], list[str]]:
    """The content of each of `paths`, and the notes that follow `row_notes`."""
    return render_memory_file(table, spec, paths)
