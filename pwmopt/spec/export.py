"""The options of one export, and the timer values that follow from them."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, TypeAlias

from pwmopt.model.gating import GateTopology
from pwmopt.spec.selection import (
    Selection,
    frequency_selects_rows,
)
from pwmopt.spec.settings import Axes

ExportFormat: TypeAlias = Literal[
    "c-header", "csv", "json", "mat", "spice", "fmu", "arduino", "verilog", "mem", "coe", "mif"
]
Layout: TypeAlias = Literal["edges", "beta"]
NumberType: TypeAlias = Literal["u32", "u16", "float"]
Port: TypeAlias = Literal["stm32", "c2000"]
AngleUnit: TypeAlias = Literal["beta", "degrees", "radians"]

MEMORY_FORMATS = ("mem", "coe", "mif")
TICK_FORMATS = ("c-header", *MEMORY_FORMATS)
"""With a clock, these store timer ticks."""
HARDWARE_FORMATS = ("arduino", "verilog", *MEMORY_FORMATS)
"""These hold the rows of one pulse number, load and SHE set."""


@dataclass(frozen=True)
class ExportSpec:
    """One export. None stands for an option that was not given.

    `clock` and `frequency` are in Hz, and `bus` is in volts.
    """

    format: ExportFormat
    output: Path | None = None
    selection: Selection = field(default_factory=Selection)
    layout: Layout | None = None
    type: NumberType | None = None
    clock: float | None = None
    timer_bits: int | None = None
    frequency: float | None = None
    prefix: str | None = None
    split: bool = False
    unit: AngleUnit | None = None
    bus: float | None = None
    quarter: bool = False
    port: Port | None = None
    source_only: bool = False
    player: bool = False
    switches: bool = False
    topology: GateTopology | None = None

    @property
    def has_player(self) -> bool:
        return self.player or self.format in ("arduino", "verilog")

    @property
    def stores_ticks(self) -> bool:
        return bool(self.clock) and self.format != "verilog"

    @property
    def angle_unit(self) -> AngleUnit:
        """The default is degrees for quarter-wave angles and MAT-files, as in the literature."""
        return self.unit or ("degrees" if self.quarter or self.format == "mat" else "beta")

    def for_table(self, axes: Axes) -> "ExportSpec":
        """Move `frequency` into the selection, if it selects rows of a table with these axes."""
        sets_timing = self.stores_ticks or bool(self.format == "spice" and self.selection.alphas)
        if not (self.frequency and frequency_selects_rows(axes, sets_timing)):
            return self
        selection = replace(self.selection, frequencies=(self.frequency,))
        return replace(self, selection=selection, frequency=None)


def timer_bits(spec: ExportSpec) -> int:
    """The timer's width. Without a clock no ticks are stored, so the type does not set it."""
    return spec.timer_bits or (16 if spec.type == "u16" and spec.clock else 32)


def period_ticks(clock: float, frequency: float) -> int:
    return round(clock / frequency)
