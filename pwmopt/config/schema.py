"""The keys of a config. `python -m pwmopt.config.schema` prints them as schema.json."""

import json
from collections.abc import Callable, Sequence
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, get_args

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

from pwmopt.config import limits, values
from pwmopt.config.axes import Axis
from pwmopt.config.settings import AngleUnit, ExportFormat, Layout, NumberType, SolverName
from pwmopt.config.units import Duration, parse_duration, parse_number, parse_share, parse_whole
from pwmopt.model.conditions import Family, SheSet
from pwmopt.model.conventions import Convention
from pwmopt.model.converter import Converter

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

DURATIONS = ("min_pulse", "dead_time", "tau")
COUNTS = ("P", "pulse_number", "angles")
"""The three ways to say how often a leg switches."""


def _key(reader: Callable[..., Any], shape: dict[str, Any], about: str, default: Any = None) -> Any:
    """A field that `reader` checks, and that editors see as `shape`."""
    field = Field(default, description=about)
    field.metadata += [PlainValidator(reader), WithJsonSchema(shape)]
    return field


def _choice(options: Sequence[Any], about: str, default: Any = None) -> Any:
    return _key(values.choice(options), {"enum": list(options)}, about, default)


def _pulses(about: str) -> Any:
    return _key(values.counts(1, limits.PULSE_NUMBER // 3, 1), _AXIS, about)


def _pulse_numbers(about: str) -> Any:
    return _key(values.counts(2, limits.PULSE_NUMBER), _AXIS, about)


def _angles(about: str) -> Any:
    return _key(values.counts(1, limits.PULSE_NUMBER // 2), _AXIS, about)


def _edge_counts(given: Any, keys: ValidationInfo) -> tuple[int, ...]:
    """Odd for two levels, and otherwise even. Either will do if `levels` could not be read."""
    parity = int(keys.data["levels"] == 2) if "levels" in keys.data else None
    return values.counts(2 + (parity or 0), limits.PULSE_NUMBER, parity)(given)


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", arbitrary_types_allowed=True)

    @model_validator(mode="before")
    @classmethod
    def _restore_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            required = (name for name, field in cls.model_fields.items() if field.is_required())
            example = ", ".join(f"{name}: ..." for name in required)
            raise ValueError(f"expected keys with values, like {{{example}}}")
        names = {name.lower(): name for name in cls.model_fields}
        return {names.get(key, key): value for key, value in given.items()}


class Load(_Keys):
    """The RL load of one phase. One of R, L and frequency may be an axis."""

    R: Axis = _key(values.quantity_axis("ohm", zero=True), _AXIS, "Resistance, like 27 ohm.", ...)
    L: Axis = _key(values.quantity_axis("H"), _AXIS, "Inductance, like 3 mH.", ...)


class DriveKeys(_Keys):
    """Makes each pulse number a gear, and adds the modulator to a C header."""

    max_switching_frequency: float = _key(
        values.quantity("Hz"), _NUMBER, "Of each device, like 900 Hz.", ...
    )
    max_frequency: float = _key(
        values.quantity("Hz"), _NUMBER, "Of the fundamental, like 100 Hz.", ...
    )
    carrier_below: float = _key(
        values.bounded(parse_share, 0.1, 1, " (0.8 is 80 %)"),
        _NUMBER,
        "The carrier runs up to this share of the top gear's top speed.",
        0.8,
    )
    shift_hysteresis: float = _key(
        values.bounded(parse_share, 0, 0.25, " (0.03 is 3 %)"),
        _NUMBER,
        "A shift up waits until the speed is this share under the limit.",
        0.03,
    )


class Rows(_Keys):
    """A part of a table."""

    P: tuple[int, ...] | None = _pulses("Only these P.")
    N: tuple[int, ...] | None = _pulse_numbers("Only these pulse numbers.")
    pulse_number: tuple[int, ...] | None = _pulse_numbers("The same as N.")
    angles: tuple[int, ...] | None = _angles("Only these numbers of angles.")
    alpha: Axis | None = _key(values.alpha_axis, _AXIS, "Only these values of alpha.")
    she: tuple[SheSet, ...] | None = _key(values.she_sets, _SHE, "Only these SHE sets.")
    m: float | None = _key(values.selected_m, _NUMBER, "Only this m.")
    m_min: float | None = _key(parse_number, _NUMBER, "Only m from this value.")
    m_max: float | None = _key(parse_number, _NUMBER, "Only m up to this value.")
    modulation_convention: Convention | None = _choice(
        get_args(Convention), "That of m, m_min and m_max. Default: line."
    )


class Export(Rows):
    """A file to write after the table. The keys mirror the flags of `pwmopt export`."""

    format: ExportFormat = _choice(get_args(ExportFormat), "What to write.", ...)
    output: Path | None = _key(values.file_path, _TEXT, "Default: beside the table.")
    layout: Layout | None = _choice(get_args(Layout), "beta also stores the instants of v_ab.")
    type: NumberType | None = _choice(get_args(NumberType), "The number format in C.")
    clock: float | None = _key(values.quantity("Hz"), _NUMBER, "Timer clock, like 170 MHz.")
    timer_bits: int | None = _choice((16, 32), "Width of the timer.")
    frequency: float | None = _key(values.quantity("Hz"), _NUMBER, "Default: the table's.")
    prefix: str | None = _key(values.text, _TEXT, "Starts every C name.")
    split: bool = _key(values.flag, {"type": "boolean"}, "Write a .h and a .c.", False)
    unit: AngleUnit | None = _choice(get_args(AngleUnit), "Unit of the angles in CSV and JSON.")
    bus: float | None = _key(values.quantity("V"), _NUMBER, "DC bus voltage for SPICE.")


class ConverterKeys(_Keys):
    levels: int = _key(values.levels, _NUMBER, "Of a leg: 2, or odd.", 2)
    phases: int = _key(values.phases, _NUMBER, "3, or 1 for an H-bridge or a cascade.", 3)
    unipolar: bool = _key(
        values.flag, {"type": "boolean"}, "No pulse goes against the half wave's sign.", False
    )
    level_steps: tuple[float, ...] = _key(
        values.level_steps,
        {"type": "array", "items": _NUMBER, "minItems": 1},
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
            "anyOf": [{"required": [key]} for key in (*COUNTS, "drive")],
            "not": {"anyOf": [{"required": [a, b]} for a, b in combinations(COUNTS, 2)]},
            "oneOf": [{"required": [key]} for key in ("alpha", "load")],
            "patternProperties": {"^x-": {}},
        },
    )

    name: str | None = _key(values.table_name, _TEXT, "Names the table. Default: the file's stem.")
    family: Family = _choice(
        get_args(Family),
        "The patterns to search. With drive, angles or a converter, quarter.",
        "sector",
    )
    P: tuple[int, ...] | None = _pulses("Line-voltage pulses in a sixth of the period; odd.")
    pulse_number: tuple[int, ...] | None = _key(
        _edge_counts, _AXIS, "Edges of a leg in half a period: odd for two levels, else even."
    )
    angles: tuple[int, ...] | None = _angles("Switching angles in a quarter period.")
    alpha: Axis | None = _key(values.alpha_axis, _AXIS, "RT/L, from 0 to 1e5.")
    load: Load | None = None
    frequency: Axis | None = _key(values.quantity_axis("Hz"), _AXIS, "Fundamental, like 60 Hz.")
    drive: DriveKeys | None = None
    modulation_index: Axis | None = _key(values.m_axis, _AXIS, "The values of m.")
    modulation_convention: Convention = _choice(
        get_args(Convention), "What modulation_index is measured against.", "line"
    )
    she: tuple[SheSet, ...] = _key(values.she_sets, _SHE, "Harmonics to eliminate.", ((),))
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
    solver: SolverName = _choice(get_args(SolverName), "The local solver.", "newton")
    effort: float = _key(
        values.bounded(parse_number, 0.001, limits.EFFORT), _NUMBER, "Scales the search.", 1.0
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
