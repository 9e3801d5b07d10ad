"""The rules for an export that hold before any row is read, for configs and flags alike."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from pwmopt.config.faults import Fault, quoted
from pwmopt.config.selecting import open_axes, select
from pwmopt.config.settings import Axes, ExportFormat, ExportSpec
from pwmopt.errors import InputError

_SUFFIXES: dict[ExportFormat, str] = {
    "c-header": ".h",
    "csv": ".csv",
    "json": ".json",
    "spice": ".cir",
}
FORMATS_OF_OPTION = {
    **dict.fromkeys(("layout", "type", "clock", "timer_bits", "prefix", "split"), ("c-header",)),
    "frequency": ("c-header", "spice"),
    "unit": ("csv", "json"),
    "bus": ("spice",),
}


def output_files(spec: ExportSpec, table: Path) -> list[Path]:
    """The files that an export writes: its output, and the .c beside a split header."""
    output = spec.output or table.with_suffix(_SUFFIXES[spec.format])
    return [output, output.with_suffix(".c")] if spec.split else [output]


def timer_bits(spec: ExportSpec) -> int:
    return spec.timer_bits or (16 if spec.type == "u16" else 32)


def period_ticks(clock: float, frequency: float) -> int:
    return round(clock / frequency)


def _clock_faults(spec: ExportSpec, clock: float, frequencies: set[float]) -> Iterator[Fault]:
    if any(map(math.isnan, frequencies)):
        yield Fault(("clock",), "ticks need a frequency, and the table has none; give frequency")
    elif (ticks := period_ticks(clock, min(frequencies))) >= 2 ** timer_bits(spec):
        wider = " or set the timer bits to 32" if ticks < 2**32 else ""
        yield Fault(
            ("clock",),
            f"a period at {min(frequencies):g} Hz is {ticks:,} ticks, which overflows a"
            f" {timer_bits(spec)}-bit timer; divide the clock{wider}",
        )


def export_faults(spec: ExportSpec, grid: Mapping[int, Axes]) -> Iterator[Fault]:
    """What stands in the way of this export from a table with these pulse numbers and axes."""
    for option, formats in FORMATS_OF_OPTION.items():
        if getattr(spec, option) and spec.format not in formats:
            yield Fault(
                (option,), f"applies to {' and '.join(formats)}, not {spec.format}; remove it"
            )
    if spec.prefix is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", spec.prefix):
        yield Fault(
            ("prefix",),
            f"{quoted(spec.prefix)} cannot start a C name; use a letter, then up to 39 letters,"
            " digits or underscores",
        )
    if spec.timer_bits and not spec.clock:
        yield Fault(("timer_bits",), "has no effect without clock; give clock too")
    if spec.frequency and not spec.clock and spec.format == "c-header":
        yield Fault(("frequency",), "has no effect on a header without clock; give clock too")
    try:
        parts = select(grid, spec.selection)
    except InputError as error:
        yield Fault((), str(error))
        return
    if spec.format == "spice" and (undecided := open_axes(parts)):
        yield Fault((), f"a netlist holds one row: choose {undecided}")
    if spec.clock and spec.format == "c-header":
        stored = {float(part.axes.frequency[index]) for part in parts for index in part.alphas}
        yield from _clock_faults(spec, spec.clock, {spec.frequency} if spec.frequency else stored)
