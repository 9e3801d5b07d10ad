"""The checks of an export that need no rows. They apply to configs and flags alike."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

from pwmopt.errors import InputError
from pwmopt.model.conditions import Family
from pwmopt.parsing.diagnostics import Diagnostic, quoted
from pwmopt.parsing.quantities import magnitude_warnings
from pwmopt.spec.export import (
    HARDWARE_FORMATS,
    MEMORY_FORMATS,
    TICK_FORMATS,
    ExportSpec,
    period_ticks,
    timer_bits,
)
from pwmopt.spec.gate_checks import gate_errors
from pwmopt.spec.selection import SelectedPart, select, selection_warnings, undecided_axes
from pwmopt.spec.settings import Axes

# With fewer ticks in a period, one tick moves a harmonic by more than an export allows.
_MIN_RECOMMENDED_TICKS = 4000
MIN_TICKS_PER_PULSE = 32
"""A timer's period must be at least this many ticks times N."""
SPICE_LOADS = ("rl", "lcl")
FORMATS_OF_OPTION = {
    **dict.fromkeys(("layout", "split", "port", "player"), ("c-header",)),
    "clock": ("c-header", "verilog", *MEMORY_FORMATS),
    "timer_bits": TICK_FORMATS,
    "type": ("c-header", "fmu", *HARDWARE_FORMATS),
    "prefix": ("c-header", "fmu", "arduino", "verilog"),
    "topology": ("c-header", "spice", "arduino", "verilog"),
    "source_only": ("fmu",),
    "frequency": ("c-header", "spice", *MEMORY_FORMATS),
    "unit": ("csv", "json", "mat"),
    "quarter": ("csv", "json", "mat"),
    **dict.fromkeys(("bus", "switches"), ("spice",)),
}


def _timing_frequencies(spec: ExportSpec, parts: Sequence[SelectedPart]) -> set[float]:
    """The fundamental frequencies, in Hz, for which ticks are computed. NaN is an unknown one."""
    stored = {float(part.axes.frequency[index]) for part in parts for index in part.loads}
    return {spec.frequency} if spec.frequency else stored


def _clock_errors(spec: ExportSpec, clock: float, frequencies: set[float]) -> Iterator[Diagnostic]:
    if any(map(math.isnan, frequencies)):
        yield Diagnostic(
            ("clock",), "ticks need a frequency, and the table has none; give frequency"
        )
    elif (ticks := period_ticks(clock, min(frequencies))) >= 2 ** timer_bits(spec):
        wider_timer = " or set the timer bits to 32" if ticks < 2**32 else ""
        yield Diagnostic(
            ("clock",),
            f"a period at {min(frequencies):g} Hz is {ticks:,} ticks, which overflows a"
            f" {timer_bits(spec)}-bit timer; divide the clock{wider_timer}",
        )


def slow_clock_errors(spec: ExportSpec, parts: Sequence[SelectedPart]) -> Iterator[Diagnostic]:
    """Report a clock that is too slow for any pattern, before time is spent on solving."""
    if spec.clock:
        frequency = min(_timing_frequencies(spec, parts))
        min_ticks = MIN_TICKS_PER_PULSE * parts[0].pulse_number
        if (ticks := period_ticks(spec.clock, frequency)) < min_ticks:
            yield Diagnostic(
                ("clock",),
                f"{spec.clock:g} Hz gives only {ticks} ticks in a period at {frequency:g} Hz,"
                " which is too few for a pattern; a bare number is in Hz, so add its unit, like"
                " 170 MHz",
            )


def quarter_errors(family: Family) -> list[Diagnostic]:
    """Report a request for quarter-wave angles from a family that lacks that symmetry."""
    if family != "half":
        return []
    message = (
        "a pattern of the half family has no quarter-wave symmetry; remove this option to get the"
        " edges of half a period"
    )
    return [Diagnostic(("quarter",), message)]


def export_errors(
    spec: ExportSpec, family: Family, grid: Mapping[int, Axes]
) -> Iterator[Diagnostic]:
    """The errors that prevent this export from a table with these pulse numbers and axes."""
    for option, formats in FORMATS_OF_OPTION.items():
        if getattr(spec, option) and spec.format not in formats:
            format_names = " and ".join(filter(None, [", ".join(formats[:-1]), formats[-1]]))
            yield Diagnostic((option,), f"applies to {format_names}, not {spec.format}; remove it")
    if spec.quarter:
        yield from quarter_errors(family)
    if spec.prefix is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", spec.prefix):
        yield Diagnostic(
            ("prefix",),
            f"{quoted(spec.prefix)} cannot start a C name; use a letter, then up to 39 letters,"
            " digits or underscores",
        )
    if spec.frequency and not spec.clock and spec.format in TICK_FORMATS:
        file = "a header" if spec.format == "c-header" else "a memory file"
        yield Diagnostic(("frequency",), f"has no effect on {file} without clock; give clock too")
    if spec.type == "float" and spec.format in HARDWARE_FORMATS:
        yield Diagnostic(
            ("type",), f"the {spec.format} format stores only whole numbers; use u32 or u16"
        )
    if spec.format == "verilog" and not spec.clock:
        yield Diagnostic(
            (), "the Verilog module counts the dead time in clock cycles; give clock, like 50 MHz"
        )
    try:
        parts = select(grid, spec.selection)
    except InputError as error:
        yield Diagnostic((), str(error))
        return
    if spec.format == "spice" and (load := parts[0].axes.template).kind not in SPICE_LOADS:
        yield Diagnostic(
            (),
            "a netlist can contain only an RL load or an LCL filter, but the load is a"
            f" {load.title}",
        )
    elif spec.format == "spice" and (undecided := undecided_axes(parts)):
        yield Diagnostic((), f"a netlist contains only one row: choose {undecided}")
    if spec.format in HARDWARE_FORMATS and (undecided := undecided_axes(parts, with_m=False)):
        yield Diagnostic(
            (), f"this export contains only one pulse number, load and SHE set: choose {undecided}"
        )
    yield from gate_errors(spec, parts)
    if spec.clock and spec.format in TICK_FORMATS:
        yield from _clock_errors(spec, spec.clock, _timing_frequencies(spec, parts))


def export_warnings(spec: ExportSpec, grid: Mapping[int, Axes]) -> Iterator[Diagnostic]:
    """The warnings about likely mistakes in an export that has no `export_errors`."""
    parts = select(grid, spec.selection)
    yield from selection_warnings(parts[0].axes, spec.selection)
    yield from (
        Diagnostic(("frequency",), warning)
        for warning in magnitude_warnings("Hz", spec.frequency or 0)
    )
    first = parts[0]
    has_modulator = spec.format in ("c-header", "fmu")
    if has_modulator and first.axes.criteria.tolerances.spans_gear and len(parts) < len(grid):
        yield Diagnostic(
            (),
            "some gears are left out, so the remaining gears also run at speeds where they may"
            " exceed the limits; sweep a config that has only the wanted gears",
        )
    if (
        spec.stores_ticks
        and spec.frequency
        and first.axes.sweeps_frequency
        and len(first.loads) > 1
    ):
        yield Diagnostic(
            ("frequency",),
            "together with clock, this sets the frequency for the ticks of every row, and does not"
            " select rows; to export the rows of one frequency, select them by alpha",
        )
    if spec.clock:
        frequency = max(_timing_frequencies(spec, parts))
        if (ticks := period_ticks(spec.clock, frequency)) < _MIN_RECOMMENDED_TICKS:
            yield Diagnostic(
                ("clock",),
                f"is read as {spec.clock:g} Hz, so a period at {frequency:g} Hz has only {ticks:,}"
                " ticks, which may be too few for the patterns; check the unit",
            )
