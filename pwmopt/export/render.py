"""One export, from its checks to its files."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pwmopt.errors import InputError, PwmoptError, ResultError
from pwmopt.export.mat import render_mat
from pwmopt.export.overwrite_guard import check_is_generated, check_safe_to_overwrite
from pwmopt.export.records import render_csv, render_json
from pwmopt.export.spice import render_netlist
from pwmopt.files import Content, refuse_overwriting, write_files
from pwmopt.firmware.carrier_common_mode import carrier_common_mode
from pwmopt.firmware.hardware.arduino_boards import check_pin_count
from pwmopt.firmware.header import check_header, render_header
from pwmopt.firmware.ports import check_port, render_port
from pwmopt.model.converter import Converter
from pwmopt.model.drive import Drive
from pwmopt.model.gating import Gating
from pwmopt.model.loads.base import Load
from pwmopt.parsing.diagnostics import Diagnostic, Origin
from pwmopt.spec.export import HARDWARE_FORMATS, ExportSpec
from pwmopt.spec.export_checks import export_errors, slow_clock_errors
from pwmopt.spec.export_names import output_files
from pwmopt.spec.selection import select
from pwmopt.spec.settings import Settings
from pwmopt.table.compliance import measure_compliance
from pwmopt.table.reader import Table, table_drive, table_grid
from pwmopt.table.verify import fallback_notes, verify_rows

_RENDERERS: dict[str, Callable[[Table, ExportSpec], Content]] = {
    "csv": render_csv,
    "json": render_json,
    "mat": render_mat,
    "spice": render_netlist,
}


@dataclass(frozen=True)
class ExportResult:
    """The files written, and `notes` on rows, flash size and rounding for a person to read."""

    files: tuple[Path, ...]
    notes: tuple[str, ...]


def _check_output(path: Path, spec: ExportSpec, load: Load | None = None) -> None:
    check_safe_to_overwrite(path, load)
    if spec.format in HARDWARE_FORMATS:
        check_is_generated(path)


def _check_player(spec: ExportSpec, converter: Converter, drive: Drive | None) -> None:
    if spec.has_player and drive:
        raise InputError(
            "the player runs a table for one frequency, but this table is for a drive; use the"
            " modulator in its C header, or sweep a config that has frequency in place of drive"
        )
    if spec.format == "arduino":
        check_pin_count(Gating(converter, spec.topology))


def errors_before_solving(
    spec: ExportSpec, settings: Settings, table: Path
) -> Iterator[Diagnostic]:
    """The errors that would stop this export whatever rows the sweep finds."""
    parts, paths = select(settings.grid, spec.selection), output_files(spec, table)
    yield from slow_clock_errors(spec, parts)
    try:
        for path in paths:
            _check_output(path, spec)
        _check_player(spec, settings.converter, settings.drive)
        if spec.format == "fmu" and not settings.drive:
            raise InputError(
                "an FMU contains the modulator, which only a drive has; add drive to the config"
            )
        if spec.format in ("c-header", "fmu"):
            check_header(parts, settings.family, settings.drive, spec, paths[0])
        if spec.port:
            check_port(spec.port, settings.drive, paths[0])
    except PwmoptError as error:
        yield Diagnostic((), str(error))


def render_export(table: Table, spec: ExportSpec) -> tuple[Mapping[Path, Content], list[str]]:
    """Verify the selected rows, and return the content of each file and the notes.

    A content may be an iterator, so it can be read only once.
    """
    if errors := list(export_errors(spec, table.family, table_grid(table))):
        raise Origin(str(table.path)).error(errors)
    paths = output_files(spec, table.path)
    for index, path in enumerate(paths):
        refuse_overwriting(path, [table.path, *paths[:index]])
    _check_player(spec, table.axes().converter, table_drive(table))
    if spec.port:
        check_port(spec.port, table_drive(table), paths[0])
    check = verify_rows(table, spec.selection)
    if not check.ok:
        raise ResultError(
            f"{table.path} fails verification, so nothing is exported; sweep it again."
            f" First of {check.fault_count} faults: {check.faults[0]}"
        )
    if not check.solved:
        raise ResultError(f"no selected row of {table.path} is solved, so nothing is exported")
    notes = [f"{check.rows:,} rows, {check.rows - check.solved:,} of them marked unsolved"]
    part = select(table_grid(table), spec.selection)[0]
    if (scale := part.axes.scale).m_per_unit != 1:
        ends = np.unique(part.axes.m[[part.m_indices[0], part.m_indices[-1]]])
        notes[0] += f"; m {scale.describe(*ends)}"
    notes += fallback_notes(check)
    if spec.format == "fmu":
        from pwmopt.export.fmu.render import render_fmu  # no other export needs its imports

        fmu, fmu_notes = render_fmu(table, spec, paths[0])
        return {paths[0]: fmu}, notes + fmu_notes
    if spec.format in HARDWARE_FORMATS:
        from pwmopt.firmware.hardware.render import render_hardware

        contents, hardware_notes = render_hardware(table, spec, paths, notes)
        return dict(zip(paths, contents, strict=True)), notes + hardware_notes
    if spec.format != "c-header":
        if part.axes.criteria.limits:
            notes.append(measure_compliance(table, spec.selection).describe())
        has_common_mode = spec.format == "json" or (spec.format == "csv" and table.levels > 2)
        if (
            has_common_mode
            and not spec.quarter
            and (peak := carrier_common_mode(table_drive(table)))
        ):
            notes.append(
                f"common_mode applies to the rows only; the drive's carrier PWM reaches {peak:g} V0"
            )
        return {paths[0]: _RENDERERS[spec.format](table, spec)}, notes
    contents, header_notes = render_header(table, spec, paths[:-1] if spec.port else paths)
    if spec.port:
        contents.append(render_port(spec, table.path, paths[0]))
    return dict(zip(paths, contents, strict=True)), notes + header_notes


def write_export(table: Table, spec: ExportSpec) -> ExportResult:
    contents, notes = render_export(table, spec)
    for path in contents:
        _check_output(path, spec, table.axes().template)
    write_files(contents)
    return ExportResult(tuple(contents), tuple(notes))
