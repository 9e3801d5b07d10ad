"""The C header, and the source file of a split one."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.errors import InputError
from pwmopt.firmware.avr import avr_errors
from pwmopt.firmware.c_text import check_includable, export_command
from pwmopt.firmware.drive_macros import (
    check_modulator,
    drive_macros,
    max_leg_edges,
    timer_overrides,
)
from pwmopt.firmware.edge_counts import Resolution
from pwmopt.firmware.header_data import (
    M_ONE,
    TICK_TOLERANCE,
    HeaderData,
    angle_bits,
    axis_literals,
    data_bytes,
    load_literals,
)
from pwmopt.firmware.header_notes import header_notes, runtime_warnings
from pwmopt.firmware.loss_data import loss_macros, runtime_options
from pwmopt.firmware.runtime import join_runtime
from pwmopt.model.axis import VOLTAGE_ANGLE, SweptAxis
from pwmopt.model.conditions import Family
from pwmopt.model.drive import Drive, has_modulator
from pwmopt.model.gating import Gating
from pwmopt.spec.export import ExportSpec, timer_bits
from pwmopt.spec.export_checks import MIN_TICKS_PER_PULSE
from pwmopt.spec.export_names import export_prefix
from pwmopt.spec.selection import SelectedPart, select
from pwmopt.spec.settings import carrier_competes
from pwmopt.table.reader import Table, read_series, table_drive, table_grid
from pwmopt.templating import render_template

_MAX_DATA_BYTES = 32 * 2**20
_FIXED_PATTERN_FILES = (
    "common/patterns.h",
    "fixed_pattern/lookup.c",
    "fixed_pattern/events.c",
    "fixed_pattern/schedule.c",
)
_PLAYER_FILES = ("player/player.h", "player/command.c", "player/player.c")
_MODULATOR_FILES = (
    "modulator/modulator.h",
    "modulator/modulator.c",
    "modulator/power_stage.c",
    "modulator/timer.c",
)


def _number_formats(spec: ExportSpec) -> dict[str, Any]:
    is_float, bits = spec.type == "float", angle_bits(spec)
    return {
        "is_float": is_float,
        "period": 2**bits,
        "angle_type": "float" if is_float else f"uint{bits}_t",
        "axis_type": "float" if is_float else "uint32_t",
        "clock": round(spec.clock or 0),
        "timer_max": 2 ** timer_bits(spec) - 1,
    }


def _internal_macros(
    spec: ExportSpec, family: Family, parts: Sequence[SelectedPart], drive: Drive | None
) -> dict[str, str]:
    """The macros whose names end in _. templates/settings.j2 describes them."""
    axes = parts[0].axes
    flags = {"SPLIT": spec.split, "FLOAT": spec.type == "float", "SYMMETRIC": family != "half"}
    flags["MACHINE"] = axes.template.own_axis == VOLTAGE_ANGLE
    period = 2 ** angle_bits(spec)
    numbers = {
        "ANGLE_BITS": angle_bits(spec),
        "HALF_TURN_COUNT": period // 2,
        "MAX_COUNT": period - 1,
    }
    delays = [*Resolution("", period, 1).delays(axes.converter), 0, 0]
    numbers |= zip(("DELAY_A", "DELAY_B", "DELAY_C"), delays, strict=False)
    numbers |= {"TICK_TOLERANCE": TICK_TOLERANCE, "MIN_TICKS_PER_PULSE": MIN_TICKS_PER_PULSE}
    if drive:
        flags["CARRIER_COMPETES"] = carrier_competes(drive, axes)
        numbers |= drive_macros(drive, parts)
    return (
        {name: str(int(on)) for name, on in flags.items()}
        | {name: f"{number}U" for name, number in numbers.items()}
        | (loss_macros(drive, axes) if drive else {})
    )


def _public_constants(spec: ExportSpec, m: Floats, axis: SweptAxis) -> dict[str, str]:
    """The public macros that need 32 bits, and so a suffix where an `int` has 16."""
    literals = axis_literals("m", m, M_ONE, spec)
    constants = {"M_MIN": literals[0], "M_MAX": literals[-1]}
    for name, one in {
        "M_ONE": M_ONE,
        "ALPHA_ONE": axis.c_scale,
        f"{axis.name.upper()}_ONE": axis.c_scale,
    }.items():
        (constants[name],) = axis_literals(name, np.ones(1), one, spec)
    return constants | ({"CLOCK_HZ": f"{round(spec.clock)}U"} if spec.clock else {})


def _digest(context: Mapping[str, Any]) -> str:
    """A hash of the header's content. It leaves out the file names, which change no code."""
    content = {
        key: value for key, value in context.items() if key not in ("command", "header_name")
    }
    return f"0x{hashlib.sha256(repr(content).encode()).hexdigest()[:8].upper()}U"


def check_header(
    parts: Sequence[SelectedPart],
    family: Family,
    drive: Drive | None,
    spec: ExportSpec,
    header: Path,
) -> None:
    """Raise the errors that do not depend on the rows, and so can be found before a sweep."""
    axes = parts[0].axes
    if (size := data_bytes(parts, family, drive, spec)) > _MAX_DATA_BYTES:
        raise InputError(
            f"{header} would take {size / 2**20:,.0f} MiB of flash, more than the"
            f" limit of {_MAX_DATA_BYTES // 2**20} MiB; select P, {axes.template.axis}, she or a"
            " range of m"
        )
    if spec.split:
        check_includable(header)
    load_literals(axes.template.axis, axes.swept[parts[0].loads], spec)
    axis_literals("m", axes.m[parts[0].m_indices], M_ONE, spec)
    if drive:
        check_modulator(drive)
        # The modulator counts m in millionths, whatever the type, and rounding must not merge two.
        if np.any(np.diff(axes.m[parts[0].m_indices]) < 2 / M_ONE):
            raise InputError("the modulator needs steps in m of at least 2e-6; use a coarser grid")
        drive_macros(drive, parts)
        loss_macros(drive, axes)


def round_table(table: Table, spec: ExportSpec, output: Path) -> HeaderData:
    """Round the selected rows, and build the arrays that a header holds."""
    parts = select(table_grid(table), spec.selection)
    axes = parts[0].axes
    if not all(np.array_equal(part.axes.m, axes.m) for part in parts):
        raise InputError(f"the pulse numbers of {table.path} differ in m; export one at a time")
    drive = table_drive(table)
    check_header(parts, table.family, drive, spec, output)

    data, gears = HeaderData(spec, table.family, axes.converter, drive), []
    for series in read_series(table, spec.selection):
        series_axes = table.axes(series.conditions.pulse_number)
        data.add(
            series,
            float(
                series_axes.dead_time[
                    np.searchsorted(series_axes.swept, series.conditions.load.axis_value)
                ]
            ),
        )
        if drive:
            gears.append(series)
    if drive:
        data.add_best_gears(gears)
        if carrier_competes(drive, axes):
            data.add_crossovers(drive, gears)
        if "FOLLOWS_CURRENT" in runtime_options(axes, drive):
            data.add_current_angles(drive, gears)
    return data


def header_files(
    table: Table, spec: ExportSpec, paths: Sequence[Path], data: HeaderData
) -> list[Iterable[str]]:
    """The content of each of `paths`. `data` is from `round_table`."""
    parts, drive = select(table_grid(table), spec.selection), table_drive(table)
    axes, m = parts[0].axes, parts[0].axes.m[parts[0].m_indices]
    prefix = export_prefix(spec, table.path)
    declarations, code = join_runtime(
        _FIXED_PATTERN_FILES + (_MODULATOR_FILES if drive else _PLAYER_FILES * spec.player),
        prefix,
        spec.type == "float",
        axes.converter.levels,
        timer_overrides(spec),
        runtime_options(axes, drive),
    )
    context = _number_formats(spec) | {
        "p": prefix,
        "P": prefix.upper(),
        "family": table.family,
        "converter": axes.converter,
        "axis": axes.template.axis.name,
        "has_modulator": has_modulator(axes.converter),
        "convention": axes.modulation_convention,
        "convention_one": round(axes.scale.m_per_unit, 6),
        "command": export_command(spec, table.path.name, paths[0].name),
        "header_name": paths[0].name,
        "split": spec.split,
        "declarations": declarations,
        "code": code,
        "internals": _internal_macros(spec, table.family, parts, drive),
        "max_leg_edges": max_leg_edges(drive) if drive else 0,
        "arrays": [replace(array, type=array.type.format(p=prefix)) for array in data.arrays()],
        "table_count": sum(len(part.loads) * len(part.she_sets) for part in parts),
        "m_count": len(m),
        "constants": _public_constants(spec, m, axes.template.axis),
        "max_edges": parts[-1].pulse_number,
    }
    if spec.player:
        context["gating"] = Gating(axes.converter, spec.topology)
    context["digest"] = _digest(context)
    context["alpha_meaning"] = axes.template.axis.c_meaning
    context["avr_errors"] = list(avr_errors(data.arrays(), prefix, spec))
    names = ["header.h.j2", "source.c.j2"][: len(paths)]
    return [render_template("pwmopt.firmware", name, context) for name in names]


def render_header(
    table: Table, spec: ExportSpec, paths: Sequence[Path]
) -> tuple[list[Iterable[str]], list[str]]:
    """The content of each of `paths`, and notes on the flash size and the rounding."""
    data = round_table(table, spec, paths[0])
    parts, drive = select(table_grid(table), spec.selection), table_drive(table)
    notes = [f"flash: {data_bytes(parts, table.family, drive, spec):,} bytes of data"]
    notes += header_notes(data, parts, spec, drive) + runtime_warnings(data, spec)
    return header_files(table, spec, paths, data), notes
