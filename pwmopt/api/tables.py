"""Checking and exporting stored tables."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from pwmopt.config.reader import export_from_keys
from pwmopt.export.render import ExportResult, write_export
from pwmopt.model.conventions import Convention
from pwmopt.model.gating import GateTopology
from pwmopt.parsing.diagnostics import Origin
from pwmopt.spec.export import AngleUnit, ExportFormat, ExportSpec, Layout, NumberType, Port
from pwmopt.spec.export_checks import export_errors, export_warnings
from pwmopt.table.reader import Table, as_table, table_grid
from pwmopt.table.verify import Verification, verify_rows


def verify_table(table: Table | str | os.PathLike[str]) -> Verification:
    """Recheck every row and branch from the stored instants."""
    return verify_rows(as_table(table))


def prepare_export(
    table: Table | str | os.PathLike[str], keys: Mapping[str, Any]
) -> tuple[Table, ExportSpec]:
    """Open the table, read the keys of one export, and log any warnings about them."""
    opened, spec = as_table(table), export_from_keys(keys)
    grid, spec = table_grid(opened), spec.for_table(opened.axes())
    if not any(export_errors(spec, opened.family, grid)):
        Origin(str(opened.path)).warn(export_warnings(spec, grid))
    return opened, spec


def export_table(
    table: Table | str | os.PathLike[str],
    format: ExportFormat,
    output: str | os.PathLike[str] | None = None,
    *,
    P: int | Sequence[int] | None = None,
    pulse_number: int | Sequence[int] | None = None,
    N: int | Sequence[int] | None = None,
    angles: int | Sequence[int] | None = None,
    alpha: float | Sequence[float] | None = None,
    R: float | str | Sequence[float | str] | None = None,
    L: float | str | Sequence[float | str] | None = None,
    voltage_angle: float | Sequence[float] | None = None,
    current_angle: float | Sequence[float] | None = None,
    she: Sequence[int] | Sequence[Sequence[int]] | None = None,
    m: float | None = None,
    m_min: float | None = None,
    m_max: float | None = None,
    modulation_convention: Convention | None = None,
    layout: Layout | None = None,
    type: NumberType | None = None,
    clock: float | str | None = None,
    timer_bits: int | None = None,
    frequency: float | str | None = None,
    prefix: str | None = None,
    split: bool = False,
    port: Port | None = None,
    source_only: bool = False,
    unit: AngleUnit | None = None,
    quarter: bool = False,
    bus: float | str | None = None,
    player: bool = False,
    switches: bool = False,
    topology: GateTopology | None = None,
) -> ExportResult:
    """Do what `pwmopt export` does. The keywords are its flags, with the same defaults.

    `clock` and `frequency` are in Hz, `R` in ohms, `L` in henries and `bus` in volts, or they are
    text with a unit. Raises ResultError if a row fails verification or the resolution cannot hold
    it.
    """
    keys = {name: value for name, value in locals().items() if name != "table"}
    keys["output"] = None if output is None else os.fspath(output)
    return write_export(*prepare_export(table, keys))
