"""The gears of a drive, as text and for `info --json`."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from pwmopt.firmware.header_data import data_bytes
from pwmopt.model.axis import ALPHA
from pwmopt.model.conditions import Family
from pwmopt.model.drive import Drive
from pwmopt.model.modulator_carrier import max_continuous_frequency
from pwmopt.report.text.overview import align_columns
from pwmopt.spec.export import ExportSpec, NumberType
from pwmopt.spec.selection import Selection, select
from pwmopt.spec.settings import Axes, carrier_competes
from pwmopt.table.layout import DRIVE_ATTRIBUTES


def _gear_records(grid: Mapping[int, Axes], drive: Drive) -> Iterator[dict[str, Any]]:
    # Under a loss limit, a two-level carrier that clamps runs at up to twice the continuous one.
    continuous = max_continuous_frequency(drive, grid[min(grid)].criteria)
    fastest = min(
        continuous * (2 if drive.converter.levels == 2 else 1), drive.max_switching_frequency
    )
    for number, low, high in drive.bands(list(grid)):
        switching = [drive.switching_frequency(number, speed) for speed in (low, high)]
        switching = switching if number else [continuous, fastest]
        is_fallback, alpha = math.isnan(low), float(grid[number].alpha[0]) if number else math.nan
        yield {
            "pulse_number": number,
            "frequency_min": None if is_fallback else low,
            "frequency_max": high,
            "switching_frequency_min": None if is_fallback else switching[0],
            "switching_frequency_max": switching[1],
            "alpha": None if math.isnan(alpha) else alpha,
        }


def _flash_bytes(
    family: Family, grid: Mapping[int, Axes], drive: Drive, number_type: NumberType
) -> int:
    return data_bytes(
        select(grid, Selection()), family, drive, ExportSpec("c-header", type=number_type)
    )


def drive_record(family: Family, grid: Mapping[int, Axes], drive: Drive) -> dict[str, Any]:
    flash = _flash_bytes(family, grid, drive, "u32")
    return {name: getattr(drive, name) for name in DRIVE_ATTRIBUTES} | {
        "carrier_competes": carrier_competes(drive, grid[min(grid)]),
        "gears": list(_gear_records(grid, drive)),
        "flash_bytes": flash,
    }


def _describe_range(gear: Mapping[str, Any], name: str, digits: int) -> str:
    low, high = (
        value if value is None else f"{round(value, digits):g}"
        for value in (gear[f"{name}_min"], gear[f"{name}_max"])
    )
    return f"{high} Hz" if low == high else f"{low or 'up'} to {high} Hz"


def gear_cells(grid: Mapping[int, Axes], drive: Drive) -> list[list[str]]:
    """A heading, and a row of cells for each gear from standstill up."""
    cells = [["gear", "frequency", "switching frequency", "alpha", ""]]
    for gear in _gear_records(grid, drive):
        number = gear["pulse_number"]
        note = (
            "only where it is better than the gears above" if gear["frequency_min"] is None else ""
        )
        if not number and carrier_competes(drive, grid[min(grid)]):
            note = "also at higher speeds, where it is better than the gears"
        cells.append(
            [
                f"N = {number}" if number else "carrier",
                _describe_range(gear, "frequency", 1),
                _describe_range(gear, "switching_frequency", 0),
                "-" if gear["alpha"] is None else f"{gear['alpha']:.4g}",
                note,
            ]
        )
    return cells if grid[min(grid)].template.own_axis == ALPHA else [[*x[:3], x[4]] for x in cells]


def gear_lines(family: Family, grid: Mapping[int, Axes], drive: Drive | None) -> list[str]:
    """The gears and the flash size. There are no lines without a drive."""
    if not drive:
        return []
    sizes = _flash_bytes(family, grid, drive, "u32"), _flash_bytes(family, grid, drive, "u16")
    flash = f"flash: {sizes[0]:,} bytes of data, or {sizes[1]:,} with type u16"
    return ["gears:", *align_columns(gear_cells(grid, drive)), f"  {flash}"]
