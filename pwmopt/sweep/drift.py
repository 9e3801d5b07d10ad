"""Whether the stored table and exports are still what a config gives. Nothing is written."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

from pwmopt.errors import InputError, PwmoptError
from pwmopt.export.fmu.archive import has_same_sources
from pwmopt.export.render import render_export
from pwmopt.files import Content
from pwmopt.firmware.avr import AVR_ERROR_START
from pwmopt.model.drive import Drive
from pwmopt.search.plan import Plan
from pwmopt.spec.config import Config
from pwmopt.spec.export import ExportFormat
from pwmopt.spec.export_names import output_files
from pwmopt.spec.settings import Settings
from pwmopt.sweep.executors import Progress, ProgressExecutor, open_executor
from pwmopt.sweep.grid import solve_grid
from pwmopt.sweep.run import rejection_reason
from pwmopt.table.diff import (
    Differences,
    aligned_pieces,
    is_beaten,
    load_and_criteria_changes,
    same_patterns,
    same_values,
)
from pwmopt.table.reader import (
    Table,
    load_table,
    read_pieces,
    table_drive,
    table_grid,
    table_search_settings,
)
from pwmopt.table.verify import verify_rows

_MIN_IMPROVEMENT = 1e-3
_SAME_BRANCH = 1e-4  # in periods; another CPU may stop elsewhere in a flat minimum


def _is_same_drive(stored: Drive | None, wanted: Drive | None) -> bool:
    """An older table does not record whether `carrier_below` was set, so it matches both cases."""
    if stored and wanted and stored.carrier_below_is_set is None:
        stored = replace(stored, carrier_below_is_set=wanted.carrier_below_is_set)
    return stored == wanted


def _changed_settings(table: Table, wanted: Settings) -> Iterator[str]:
    """The settings that differ by value, so that neither spelling nor a last bit counts."""
    if not (search := table_search_settings(table)):
        yield "its stored config cannot be read"
        return
    pairs: dict[str, Any] = {
        name: (value, getattr(wanted, name)) for name, value in search._asdict().items()
    }
    pairs["converter"] = table.axes().converter, wanted.converter
    pairs["family"] = table.family, wanted.family
    pairs["pulse_number"] = table.pulse_numbers, wanted.pulse_numbers
    if not _is_same_drive(table_drive(table), wanted.drive):
        yield "drive, or its min_pulse or dead_time, differs"
    yield from (f"{name} differs" for name in load_and_criteria_changes(table.axes(), wanted.axes))
    for number, axes in table_grid(table).items():
        other = wanted.grid.get(number, wanted.axes)
        pairs["she"] = axes.she_sets, wanted.axes.she_sets
        yield from (
            f"{name} is {old} in the table, but {new} in the config"
            for name, (old, new) in pairs.items()
            if old != new
        )
        for name in (
            "alpha",
            "voltage_angle",
            "current_angle",
            "m",
            "min_pulse",
            "tau",
            "frequency",
        ):
            if not same_values(getattr(axes, name), getattr(other, name)):
                yield f"{'modulation_index' if name == 'm' else name} differs"


def _continues_with(file: TextIO, part: str) -> bool:
    if not part.startswith(AVR_ERROR_START):
        return file.read(len(part)) == part
    # A header of version 0.1.0 lacks this hint, and is the same to every compiler that accepts it.
    start = file.tell()
    if file.read(len(part)) != part:
        file.seek(start)
    return True


def _file_matches(path: Path, content: Content, format: ExportFormat) -> bool:
    """The line ends of a text do not count, since git may convert them."""
    if isinstance(content, bytes):
        return has_same_sources(path, content) if format == "fmu" else path.read_bytes() == content
    with path.open(encoding="utf-8", errors="replace") as file:
        return all(_continues_with(file, part) for part in content) and not file.read(1)


def _export_drift(table: Table, config: Config) -> Iterator[str]:
    for spec in config.exports:
        try:
            # An FMU's binary depends on the compiler, so it is neither built nor compared.
            checked = replace(spec, source_only=spec.format == "fmu")
            for path, content in render_export(table, checked)[0].items():
                try:
                    if not _file_matches(path, content, spec.format):
                        yield f"{path}: differs from a new export of {table.path}"
                except OSError as error:
                    yield f"{path}: {'missing' if not path.exists() else error.strerror}"
        except PwmoptError as error:
            yield f"{output_files(spec, table.path)[0]}: cannot be exported: {error}"


def find_drift(
    config: Config, jobs: int | None, scheduler: str | None, strict: bool, progress: Progress | None
) -> list[str]:
    """One line for each file or row that is out of date. The list is empty if all is up to date."""
    path = config.output
    if not path.exists():
        return [f"{path}: missing"]
    try:
        table = load_table(path)
        if changes := list(dict.fromkeys(_changed_settings(table, config.settings))):
            return [f"{path}: made from other settings: {'; '.join(changes)}"]
        check = verify_rows(table)
    except InputError as error:
        return [str(error)]
    if not check.ok:
        return [f"{path}: fails verification with {check.fault_count:,} faults", *check.faults]

    drift = list(_export_drift(table, config))
    if failure := rejection_reason(check.solved, check.rows, strict):
        drift.append(f"{path}: {failure}")
    plan, found = Plan(config.settings), Differences()
    with open_executor(config.settings, jobs, scheduler) as executor:
        reporting = ProgressExecutor(executor, plan.seconds, progress, plan.unplanned_seconds)
        solved_again = (rows for rows, _ in solve_grid(plan, reporting))
        for stored, fresh in aligned_pieces(read_pieces(table), solved_again):
            found.record(
                "unsolved, but a fresh solve solves it", stored, fresh.solved & ~stored.solved
            )
            found.record(
                "beaten by a fresh solve",
                stored,
                is_beaten(stored, fresh, _MIN_IMPROVEMENT),
                fresh,
            )
            if stored.conditions.followed:
                off_branch = stored.solved & ~same_patterns(stored, fresh, _SAME_BRANCH)
                found.record("not on the followed branch", stored, off_branch)
    drift += [f"{path}: {count:,} rows: {kind}" for kind, count in found.counts.items()]
    return drift + found.examples
