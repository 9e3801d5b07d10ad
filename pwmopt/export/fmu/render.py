"""One FMU, from a drive's table."""

from dataclasses import replace
from pathlib import Path

from pwmopt.export.fmu.binary import build_binary
from pwmopt.export.fmu.packing import pack
from pwmopt.export.fmu.sources import source_files
from pwmopt.files import encoded
from pwmopt.firmware.header import render_header
from pwmopt.spec.export import ExportSpec
from pwmopt.spec.export_names import export_prefix
from pwmopt.table.gear_choice import require_drive
from pwmopt.table.reader import Table


def render_fmu(table: Table, spec: ExportSpec, path: Path) -> tuple[bytes, list[str]]:
    """The content of `path`, and notes on its header and its binary."""
    drive, prefix = require_drive(table), export_prefix(spec, table.path)
    (header,), notes = render_header(table, replace(spec, format="c-header"), [path])
    sources = source_files(b"".join(encoded(header)), drive, table.axes(), prefix)
    binary, note = ({}, "sources only") if spec.source_only else build_binary(sources, prefix)
    return pack(sources | binary), [*notes, note]
