"""The keys that select rows, and those of an entry under `export`."""

from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationInfo

from pwmopt.config import values
from pwmopt.config.axis import Axis
from pwmopt.config.key_types import (
    AXIS,
    NUMBER,
    SHE_SETS,
    TEXT,
    Keys,
    angle_count_key,
    choice_key,
    key,
    pulses_per_sixth_key,
)
from pwmopt.model.conditions import SheSet
from pwmopt.model.conventions import Convention
from pwmopt.model.gating import GateTopology
from pwmopt.parsing.quantities import parse_number
from pwmopt.spec import size_caps
from pwmopt.spec.export import AngleUnit, ExportFormat, Layout, NumberType, Port


def _pulse_number_key(description: str) -> Any:
    return key(values.counts(2, size_caps.PULSE_NUMBER), AXIS, description)


def _parse_output(given: Any, keys: ValidationInfo) -> Path:
    is_folder = keys.data.get("format") == "arduino"
    return values.folder_path(given) if is_folder else values.file_path(given)


class SelectionKeys(Keys):
    """The keys that select rows of a table."""

    P: tuple[int, ...] | None = pulses_per_sixth_key("Export only these values of P.")
    N: tuple[int, ...] | None = _pulse_number_key("Export only these pulse numbers.")
    pulse_number: tuple[int, ...] | None = _pulse_number_key("Another name for N.")
    angles: tuple[int, ...] | None = angle_count_key("Export only these numbers of angles.")
    alpha: Axis | None = key(values.alpha_axis, AXIS, "Export only these values of alpha.")
    R: Axis | None = key(
        values.quantity_axis("ohm", zero=True), AXIS, "Export only these resistances."
    )
    L: Axis | None = key(values.quantity_axis("H"), AXIS, "Export only these inductances.")
    voltage_angle: Axis | None = key(values.angle_axis, AXIS, "Export only these voltage angles.")
    current_angle: Axis | None = key(values.angle_axis, AXIS, "Export only these current angles.")
    frequency: float | None = key(
        values.quantity("Hz"),
        NUMBER,
        "The fundamental frequency. If the table has a frequency axis, this selects one value of"
        " it. Otherwise it sets the frequency for timer ticks and SPICE. Default: the table's"
        " frequency.",
    )
    she: tuple[SheSet, ...] | None = key(values.she_sets, SHE_SETS, "Export only these SHE sets.")
    m: float | None = key(values.selected_m, NUMBER, "Export only this value of m.")
    m_min: float | None = key(parse_number, NUMBER, "The lowest m to export.")
    m_max: float | None = key(parse_number, NUMBER, "The highest m to export.")
    modulation_convention: Convention | None = choice_key(
        get_args(Convention), "The convention of m, m_min and m_max. Default: line."
    )


class Export(SelectionKeys):
    """A file to write after the table. The keys match the flags of `pwmopt export`."""

    format: ExportFormat = choice_key(get_args(ExportFormat), "The format of the export.", ...)
    output: Path | None = key(
        _parse_output, TEXT, "The path to write. Default: a file in the same folder as the table."
    )
    layout: Layout | None = choice_key(
        get_args(Layout),
        "What a C header stores. The layout beta also stores the switching instants of v_ab.",
    )
    type: NumberType | None = choice_key(
        get_args(NumberType), "The number format of the exported angles."
    )
    clock: float | None = key(
        values.quantity("Hz"), NUMBER, "The clock of the timer or FPGA, like 170 MHz."
    )
    timer_bits: int | None = choice_key((16, 32), "The width of the timer, in bits.")
    prefix: str | None = key(values.text, TEXT, "The prefix of every C name.")
    split: bool = key(values.flag, {"type": "boolean"}, "Write a .h file and a .c file.", False)
    port: Port | None = choice_key(
        get_args(Port), "Also write a header with the driver for this timer."
    )
    source_only: bool = key(
        values.flag, {"type": "boolean"}, "Leave the binary out of an FMU.", False
    )
    unit: AngleUnit | None = choice_key(
        get_args(AngleUnit), "The unit of the angles in CSV, JSON and MAT files."
    )
    quarter: bool = key(
        values.flag, {"type": "boolean"}, "Export only the angles of a quarter period.", False
    )
    bus: float | None = key(values.quantity("V"), NUMBER, "The DC-link voltage for SPICE.")
    player: bool = key(
        values.flag, {"type": "boolean"}, "Add the player, which generates the gate signals.", False
    )
    switches: bool = key(
        values.flag, {"type": "boolean"}, "Put switches and their gates in the netlist.", False
    )
    topology: GateTopology | None = choice_key(
        get_args(GateTopology), "The multilevel topology for which the gate signals are generated."
    )
