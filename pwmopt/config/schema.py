"""The keys of a config. `python -m pwmopt.config.schema` prints them as schema.json."""

import json
from collections.abc import Callable, Sequence
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic.json_schema import GenerateJsonSchema

from pwmopt.config import values
from pwmopt.config.axis import Axis
from pwmopt.model.conditions import Family, SheSet
from pwmopt.model.conventions import Convention
from pwmopt.model.converter import Converter
from pwmopt.model.criteria import Objective
from pwmopt.model.limits import OrderLimits
from pwmopt.model.loads.base import Load
from pwmopt.model.loads.lcl import LCLLoad
from pwmopt.model.loads.machine import MachineLoad
from pwmopt.model.loads.measured import MeasuredLoad
from pwmopt.model.loads.rl import RLLoad
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.parsing.quantities import (
    Duration,
    parse_duration,
    parse_fraction,
    parse_number,
    parse_whole,
)
from pwmopt.spec import size_caps
from pwmopt.spec.export import AngleUnit, ExportFormat, Layout, NumberType, Port
from pwmopt.spec.settings import SolverName

_NUMBER = {"anyOf": [{"type": "number"}, {"type": "string", "pattern": r"^\s*[-+]?\.?[0-9]"}]}
_RANGE = {
    "type": "object",
    "properties": dict.fromkeys(("start", "stop", "step", "num"), _NUMBER)
    | {"spacing": {"enum": ["linear", "log"]}},
    "required": ["start", "stop"],
    "oneOf": [{"required": ["step"]}, {"required": ["num"]}],
    "additionalProperties": False,
}
_AXIS = {"anyOf": [_NUMBER, {"type": "array", "items": _NUMBER, "minItems": 1}, _RANGE]}
_ORDERS = {"type": "array", "items": {"type": "integer", "minimum": 2}}
_SHE = {"anyOf": [_ORDERS, {"type": "array", "items": _ORDERS}, _NUMBER, {"const": "none"}]}
_TEXT = {"type": "string"}
_LIST = {"type": "array", "items": _NUMBER, "minItems": 1}

DURATION_KEYS = ("min_pulse", "dead_time", "tau")
COUNT_KEYS = ("P", "pulse_number", "angles")
"""The three ways to say how often a leg switches."""
LOAD_KEYS: dict[type[Load], tuple[str, ...]] = {
    RLLoad: ("R", "L"),
    LCLLoad: ("L1", "C", "L2", "R1", "Rc", "R2"),
    MachineLoad: ("Ld", "Lq", "voltage_angle"),
    MeasuredLoad: ("admittance",),
}
_OPTIONAL_LOAD_KEYS = {"R1", "Rc", "R2"}


def _key(
    parser: Callable[..., Any], json_type: dict[str, Any], description: str, default: Any = None
) -> Any:
    """A field that `parser` checks, and that editors see as `json_type`."""
    field = Field(default, description=description)
    field.metadata += [PlainValidator(parser), WithJsonSchema(json_type)]
    return field


def _choice_key(options: Sequence[Any], description: str, default: Any = None) -> Any:
    return _key(values.choice(options), {"enum": list(options)}, description, default)


def _pulses_per_sixth_key(description: str) -> Any:
    return _key(values.counts(1, size_caps.PULSE_NUMBER // 3, 1), _AXIS, description)


def _pulse_number_key(description: str) -> Any:
    return _key(values.counts(2, size_caps.PULSE_NUMBER), _AXIS, description)


def _angle_count_key(description: str) -> Any:
    return _key(values.counts(1, size_caps.PULSE_NUMBER // 2), _AXIS, description)


def _parse_pulse_numbers(given: Any, keys: ValidationInfo) -> tuple[int, ...]:
    """They are odd for two levels, and otherwise even. If `levels` is invalid, either passes."""
    parity = int(keys.data["levels"] == 2) if "levels" in keys.data else None
    return values.counts(2 + (parity or 0), size_caps.PULSE_NUMBER, parity)(given)


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", arbitrary_types_allowed=True)
    example: ClassVar[str] = ""

    @model_validator(mode="before")
    @classmethod
    def _restore_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            required = (name for name, field in cls.model_fields.items() if field.is_required())
            example = cls.example or ", ".join(f"{name}: ..." for name in required)
            raise ValueError(f"expected keys with values, like {{{example}}}")
        names = {name.lower(): name for name in cls.model_fields}
        return {names.get(key, key): value for key, value in given.items()}


def _quantity_key(unit: str, description: str, *, zero: bool = False) -> Any:
    return _key(values.quantity(unit, zero=zero), _NUMBER, description)


def _limits_key(preset: str, description: str) -> Any:
    by_order = {"type": "object", "additionalProperties": _NUMBER}
    return _key(values.harmonic_limits(preset), {"anyOf": [by_order, _TEXT]}, description, ())


class LoadKeys(_Keys):
    """One phase of an RL load, an LCL filter, a salient machine or a measured admittance."""

    example = "R: ..., L: ..."
    model_config = ConfigDict(
        json_schema_extra={
            "oneOf": [
                {"required": [name for name in names if name not in _OPTIONAL_LOAD_KEYS]}
                for names in LOAD_KEYS.values()
            ]
        }
    )

    R: Axis | None = _key(values.quantity_axis("ohm", zero=True), _AXIS, "Resistance, like 27 ohm.")
    L: Axis | None = _key(values.load_inductance_axis, _AXIS, "Inductance, like 3 mH.")
    L1: float | None = _quantity_key("H", "LCL: the inductance on the converter's side.")
    C: float | None = _quantity_key("F", "LCL: the capacitance of a phase, in star.")
    L2: float | None = _quantity_key(
        "H", "LCL: the inductance on the grid's side, with the grid's."
    )
    R1: float | None = _quantity_key("ohm", "LCL: in series with L1. Default: 0.", zero=True)
    Rc: float | None = _quantity_key("ohm", "LCL: in series with C. Default: 0.", zero=True)
    R2: float | None = _quantity_key("ohm", "LCL: in series with L2. Default: 0.", zero=True)
    Ld: float | None = _quantity_key("H", "Machine: the inductance of the d axis.")
    Lq: float | None = _quantity_key("H", "Machine: the inductance of the q axis.")
    voltage_angle: Axis | None = _key(
        values.angle_axis, _AXIS, "Machine: degrees by which the voltage leads the d axis."
    )
    admittance: Path | None = _key(values.file_path, _TEXT, "A CSV file of hertz and siemens.")

    @property
    def kind(self) -> type[Load]:
        """The type of load that most of the given keys belong to."""
        return max(LOAD_KEYS, key=lambda kind: len(self.model_fields_set & {*LOAD_KEYS[kind]}))

    @model_validator(mode="after")
    def _check_one_kind(self) -> Self:
        kind, given = self.kind, self.model_fields_set
        valid_keys = f"the keys of this {kind.title} are {', '.join(LOAD_KEYS[kind])}"
        errors = [
            Diagnostic((name,), f"does not belong; {valid_keys}")
            for name in given - {*LOAD_KEYS[kind]}
        ]
        missing = (name for name in LOAD_KEYS[kind] if name not in given | _OPTIONAL_LOAD_KEYS)
        suggestion = f"add it; {values.RESISTIVE_LOAD_HINT}" if given == {"R"} else "add it"
        errors = sorted(errors) or [
            Diagnostic((name,), f"missing; {suggestion}") for name in missing
        ]
        if errors:
            raise DiagnosticsError(*errors)
        return self


class LimitKeys(_Keys):
    """Hard limits on the harmonics."""

    example = "voltage: en50160, current: {5: 4%}"

    voltage: OrderLimits | str = _limits_key(
        "en50160", "Shares of the fundamental by order, or en50160."
    )
    current: OrderLimits | str = _limits_key(
        "ieee519", "Shares of the rated current by order, or ieee519."
    )
    tdd: float | None = _key(values.limit_fraction, _NUMBER, "The most TDD. Default: the preset's.")
    short_circuit_ratio: float | None = _key(
        values.bounded(parse_number, 1, 1e9), _NUMBER, "Isc/IL. Default: under 20."
    )


class DriveKeys(_Keys):
    """Makes each pulse number a gear, and adds the modulator to a C header."""

    max_switching_frequency: float = _key(
        values.quantity("Hz"), _NUMBER, "Of each device, like 900 Hz.", ...
    )
    max_frequency: float = _key(
        values.quantity("Hz"), _NUMBER, "Of the fundamental, like 100 Hz.", ...
    )
    carrier_below: float | None = _key(
        values.bounded(parse_fraction, 0.1, 1, " (0.8 is 80 %)"),
        _NUMBER,
        "The carrier runs up to this share of the top gear's top speed. Default: 0.8, and"
        " above that wherever it has less ripple than the gears.",
    )
    shift_hysteresis: float = _key(
        values.bounded(parse_fraction, 0, 0.25, " (0.03 is 3 %)"),
        _NUMBER,
        "A shift up waits until the speed is this share under the limit.",
        0.03,
    )


class FollowKeys(_Keys):
    """Keeps the table on the branch through one pattern."""

    m: float = _key(
        values.bounded(parse_number, 1e-6, 1.2733), _NUMBER, "In modulation_convention.", ...
    )
    angles: tuple[float, ...] = _key(
        values.quarter_angles, _LIST, "In degrees, within a quarter period.", ...
    )
    leg_level: tuple[int, ...] = _key(
        values.leg_levels, _LIST, "The level after each angle. Default: those that fit.", ()
    )


class SelectionKeys(_Keys):
    """The keys that select rows of a table."""

    P: tuple[int, ...] | None = _pulses_per_sixth_key("Only these P.")
    N: tuple[int, ...] | None = _pulse_number_key("Only these pulse numbers.")
    pulse_number: tuple[int, ...] | None = _pulse_number_key("The same as N.")
    angles: tuple[int, ...] | None = _angle_count_key("Only these numbers of angles.")
    alpha: Axis | None = _key(values.alpha_axis, _AXIS, "Only these values of alpha.")
    R: Axis | None = _key(values.quantity_axis("ohm", zero=True), _AXIS, "Only these resistances.")
    L: Axis | None = _key(values.quantity_axis("H"), _AXIS, "Only these inductances.")
    voltage_angle: Axis | None = _key(values.angle_axis, _AXIS, "Only these voltage angles.")
    frequency: float | None = _key(
        values.quantity("Hz"),
        _NUMBER,
        "Only this one of a table's axis; or else for ticks and SPICE. Default: the table's.",
    )
    she: tuple[SheSet, ...] | None = _key(values.she_sets, _SHE, "Only these SHE sets.")
    m: float | None = _key(values.selected_m, _NUMBER, "Only this m.")
    m_min: float | None = _key(parse_number, _NUMBER, "Only m from this value.")
    m_max: float | None = _key(parse_number, _NUMBER, "Only m up to this value.")
    modulation_convention: Convention | None = _choice_key(
        get_args(Convention), "That of m, m_min and m_max. Default: line."
    )


class Export(SelectionKeys):
    """A file to write after the table. The keys mirror the flags of `pwmopt export`."""

    format: ExportFormat = _choice_key(get_args(ExportFormat), "What to write.", ...)
    output: Path | None = _key(values.file_path, _TEXT, "Default: beside the table.")
    layout: Layout | None = _choice_key(get_args(Layout), "beta also stores the instants of v_ab.")
    type: NumberType | None = _choice_key(get_args(NumberType), "The number format in C.")
    clock: float | None = _key(values.quantity("Hz"), _NUMBER, "Timer clock, like 170 MHz.")
    timer_bits: int | None = _choice_key((16, 32), "Width of the timer.")
    prefix: str | None = _key(values.text, _TEXT, "Starts every C name.")
    split: bool = _key(values.flag, {"type": "boolean"}, "Write a .h and a .c.", False)
    port: Port | None = _choice_key(get_args(Port), "Also write a header that runs this timer.")
    source_only: bool = _key(
        values.flag, {"type": "boolean"}, "Leave the binary out of an FMU.", False
    )
    unit: AngleUnit | None = _choice_key(
        get_args(AngleUnit), "Unit of the angles in CSV, JSON and MAT."
    )
    quarter: bool = _key(
        values.flag, {"type": "boolean"}, "Only the angles of a quarter period.", False
    )
    bus: float | None = _key(values.quantity("V"), _NUMBER, "DC bus voltage for SPICE.")


class ConverterKeys(_Keys):
    levels: int = _key(values.levels, _NUMBER, "Of a leg: 2, or odd.", 2)
    phases: int = _key(values.phases, _NUMBER, "3, or 1 for an H-bridge or a cascade.", 3)
    unipolar: bool = _key(
        values.flag, {"type": "boolean"}, "No pulse goes against the half wave's sign.", False
    )
    level_steps: tuple[float, ...] = _key(
        values.level_steps,
        _LIST,
        "The heights of the steps from the middle level up. Default: equal.",
        (),
    )

    @property
    def converter(self) -> Converter:
        steps = self.level_steps if len(set(self.level_steps)) > 1 else ()
        return Converter(self.levels, self.phases, steps, self.unipolar)


class ConfigFile(ConverterKeys):
    """A pwmopt sweep: the grid to solve and the files to write."""

    model_config = ConfigDict(
        title="pwmopt config",
        json_schema_extra={
            "$schema": GenerateJsonSchema.schema_dialect,
            "required": ["modulation_index"],
            "anyOf": [{"required": [key]} for key in (*COUNT_KEYS, "drive", "follow")],
            "not": {"anyOf": [{"required": [a, b]} for a, b in combinations(COUNT_KEYS, 2)]},
            "oneOf": [
                {"required": ["alpha"]},
                {"required": ["load"]},
                {
                    "anyOf": [
                        {"required": ["she"]},
                        {
                            "required": ["objective"],
                            "properties": {"objective": {"const": "voltage"}},
                        },
                    ],
                    "not": {"anyOf": [{"required": [key]} for key in ("alpha", "load")]},
                },
            ],
            "patternProperties": {"^x-": {}},
        },
    )

    name: str | None = _key(values.table_name, _TEXT, "Names the table. Default: the file's stem.")
    family: Family = _choice_key(
        get_args(Family),
        "The patterns to search. With a drive, angles, a converter, limits or the like, quarter.",
        "sector",
    )
    P: tuple[int, ...] | None = _pulses_per_sixth_key(
        "Line-voltage pulses in a sixth of the period; odd."
    )
    pulse_number: tuple[int, ...] | None = _key(
        _parse_pulse_numbers,
        _AXIS,
        "Edges of a leg in half a period: odd for two levels, else even.",
    )
    angles: tuple[int, ...] | None = _angle_count_key("Switching angles in a quarter period.")
    alpha: Axis | None = _key(values.alpha_axis, _AXIS, "RT/L, from 0 to 1e5.")
    load: LoadKeys | None = None
    frequency: Axis | None = _key(values.quantity_axis("Hz"), _AXIS, "Fundamental, like 60 Hz.")
    drive: DriveKeys | None = None
    modulation_index: Axis | None = _key(values.m_axis, _AXIS, "The values of m.")
    modulation_convention: Convention = _choice_key(
        get_args(Convention), "What modulation_index is measured against.", "line"
    )
    she: tuple[SheSet, ...] = _key(values.she_sets, _SHE, "Harmonics to eliminate.", ((),))
    follow: FollowKeys | None = None
    objective: Objective = _choice_key(get_args(Objective), "Whose THD is made least.", "current")
    max_order: int | None = _key(
        values.bounded(parse_whole, 3, size_caps.HARMONIC_ORDER),
        _NUMBER,
        "THD and TDD count the orders up to this. Default: all.",
    )
    bus: float | None = _quantity_key("V", "V0, like 700 V.")
    rated_current: float | None = _quantity_key("A", "RMS, for TDD and for limits on the current.")
    limits: LimitKeys | None = None
    min_pulse: Duration = _key(
        parse_duration,
        _NUMBER,
        "Shortest leg pulse: a time like 2 us, or a share of the period.",
        Duration(1e-4),
    )
    dead_time: Duration = _key(parse_duration, _NUMBER, "Added to min_pulse.", Duration(0))
    tau: Duration = _key(
        parse_duration, _NUMBER, "Least gap between instants of v_ab, in sector.", Duration(1e-6)
    )
    solver: SolverName = _choice_key(get_args(SolverName), "The local solver.", "newton")
    effort: float = _key(
        values.bounded(parse_number, 0.001, size_caps.EFFORT), _NUMBER, "Scales the search.", 1.0
    )
    smooth: float = _key(
        values.smooth, _NUMBER, "THD to give up for fewer jumps; 0.02 is 2 %.", 0.0
    )
    seed: int = _key(values.bounded(parse_whole, 0, 2**64), _NUMBER, "Seeds the search.", 0)
    output: Path | None = _key(values.file_path, _TEXT, "Default: tables/<name>.h5.")
    export: Annotated[list[Export], Field(description="Files to write after the table.")] = []


class _SchemaWriter(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> Any:
        written = self.generate_inner(schema["schema"])
        default = schema.get("default")
        default = default.value if isinstance(default, Duration) else default
        return written | ({"default": default} if isinstance(default, str | float | int) else {})


def json_schema() -> str:
    return json.dumps(ConfigFile.model_json_schema(schema_generator=_SchemaWriter), indent=1) + "\n"


if __name__ == "__main__":
    print(json_schema(), end="")
