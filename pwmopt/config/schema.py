"""The keys of a config. `python -m pwmopt.config.schema` prints them as schema.json."""

import json
from itertools import combinations
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import (
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)
from pydantic.json_schema import GenerateJsonSchema

from pwmopt.config import values
from pwmopt.config.axis import Axis
from pwmopt.config.device_keys import ConverterDeviceKeys
from pwmopt.config.export_keys import Export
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
    quantity_key,
)
from pwmopt.config.tolerance_keys import ToleranceKeys
from pwmopt.model.conditions import Family, SheSet
from pwmopt.model.conventions import Convention
from pwmopt.model.converter import Converter
from pwmopt.model.criteria import Objective, Targets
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
from pwmopt.spec.settings import SolverName

_BY_ORDER = {"type": "object", "additionalProperties": NUMBER}
_LIST = {"type": "array", "items": NUMBER, "minItems": 1}

DURATION_KEYS = ("min_pulse", "dead_time", "tau")
COUNT_KEYS = ("P", "pulse_number", "angles")
"""The three ways to say how often a leg switches."""
LOAD_KEYS: dict[type[Load], tuple[str, ...]] = {
    RLLoad: ("R", "L"),
    LCLLoad: ("L1", "C", "L2", "R1", "Rc", "R2"),
    MachineLoad: ("Ld", "Lq", "voltage_angle", "flux", "pole_pairs"),
    MeasuredLoad: ("admittance",),
}
_OPTIONAL_LOAD_KEYS = {"R1", "Rc", "R2", "flux", "pole_pairs"}


def _parse_pulse_numbers(given: Any, keys: ValidationInfo) -> tuple[int, ...]:
    """They are odd for two levels, and otherwise even. If `levels` is invalid, either passes."""
    parity = int(keys.data["levels"] == 2) if "levels" in keys.data else None
    return values.counts(2 + (parity or 0), size_caps.PULSE_NUMBER, parity)(given)


def _limits_key(preset: str, description: str) -> Any:
    return key(values.harmonic_limits(preset), {"anyOf": [_BY_ORDER, TEXT]}, description, ())


class LoadKeys(Keys):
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

    R: Axis | None = key(
        values.quantity_axis("ohm", zero=True), AXIS, "RL load: the resistance, like 27 ohm."
    )
    L: Axis | None = key(values.load_inductance_axis, AXIS, "RL load: the inductance, like 3 mH.")
    L1: float | None = quantity_key("H", "LCL filter: the inductance on the converter's side.")
    C: float | None = quantity_key(
        "F",
        "LCL filter: the capacitance of one phase, connected in star. Multiply a delta value by 3.",
    )
    L2: float | None = quantity_key(
        "H", "LCL filter: the inductance on the grid's side, including the grid's own inductance."
    )
    R1: float | None = quantity_key(
        "ohm", "LCL filter: the resistance in series with L1. Default: 0.", zero=True
    )
    Rc: float | None = quantity_key(
        "ohm",
        "LCL filter: the resistance in series with C, connected in star. Divide a delta value by"
        " 3. Default: 0.",
        zero=True,
    )
    R2: float | None = quantity_key(
        "ohm", "LCL filter: the resistance in series with L2. Default: 0.", zero=True
    )
    Ld: float | None = quantity_key("H", "Machine: the inductance of the d axis.")
    Lq: float | None = quantity_key("H", "Machine: the inductance of the q axis.")
    voltage_angle: Axis | None = key(
        values.angle_axis,
        AXIS,
        "Machine: the angle in degrees by which the voltage leads the d axis.",
    )
    flux: float | None = quantity_key(
        "Wb", "Machine: the magnets' peak flux linkage, for the torque ripple.", zero=True
    )
    pole_pairs: int | None = key(
        values.bounded(parse_whole, 1, 1000),
        NUMBER,
        "Machine: the number of pole pairs, for the torque ripple.",
    )
    admittance: Path | None = key(
        values.nominal_admittance,
        TEXT,
        "A file with a measured admittance or impedance, such as a CSV file of hertz and siemens.",
    )

    @property
    def kind(self) -> type[Load]:
        """The type of load that most of the given keys belong to."""
        return max(LOAD_KEYS, key=lambda kind: len(self.model_fields_set & {*LOAD_KEYS[kind]}))

    @model_validator(mode="after")
    def _check_one_kind(self) -> Self:
        kind, given = self.kind, self.model_fields_set
        valid_keys = f"the keys of this {kind.title} are {', '.join(LOAD_KEYS[kind])}"
        errors = [
            Diagnostic((name,), f"does not belong to this type of load; {valid_keys}")
            for name in given - {*LOAD_KEYS[kind]}
        ]
        missing = [name for name in LOAD_KEYS[kind] if name not in given | _OPTIONAL_LOAD_KEYS]
        if len(for_torque := given & {"flux", "pole_pairs"}) == 1:
            missing += {"flux", "pole_pairs"} - for_torque
        suggestion = f"add it; {values.RESISTIVE_LOAD_HINT}" if given == {"R"} else "add it"
        errors = sorted(errors) or [
            Diagnostic((name,), f"missing; {suggestion}") for name in missing
        ]
        if errors:
            raise DiagnosticsError(*errors)
        return self


class LimitKeys(Keys):
    """Hard limits on the harmonics and on the switching loss."""

    example = "voltage: en50160, current: {5: 4%}"

    voltage: OrderLimits | str = _limits_key(
        "en50160",
        "The limit of each voltage harmonic, as a fraction of the fundamental, or the preset"
        " en50160.",
    )
    voltage_thd: float | None = key(
        values.limit_fraction,
        NUMBER,
        "The maximum THD of the voltage, up to the 40th harmonic. Default: the preset's value.",
    )
    current: OrderLimits | str = _limits_key(
        "ieee519",
        "The limit of each current harmonic, as a fraction of the rated current, or the preset"
        " ieee519.",
    )
    tdd: float | None = key(
        values.limit_fraction, NUMBER, "The maximum TDD. Default: the preset's value."
    )
    short_circuit_ratio: float | None = key(
        values.limits_short_circuit_ratio,
        NUMBER,
        "The grid's short-circuit ratio, Isc/IL. Default: below 20.",
    )
    switching_loss: float | None = quantity_key(
        "W", "The maximum switching loss of the whole converter, at rated_current."
    )


class DriveKeys(Keys):
    """A variable-speed drive. Each pulse number is a gear, and a C header gets the modulator."""

    max_switching_frequency: float = key(
        values.quantity("Hz"),
        NUMBER,
        "The maximum switching frequency of each device, like 900 Hz.",
        ...,
    )
    max_frequency: float = key(
        values.quantity("Hz"), NUMBER, "The maximum fundamental frequency, like 100 Hz.", ...
    )
    carrier_below: float | None = key(
        values.bounded(parse_fraction, 0.1, 1, " (0.8 is 80 %)"),
        NUMBER,
        "Carrier PWM runs up to this fraction of the top gear's top speed. By default it runs up"
        " to 0.8, and also at higher speeds where it has less ripple than the gears.",
    )
    shift_hysteresis: float = key(
        values.bounded(parse_fraction, 0, 0.25, " (0.03 is 3 %)"),
        NUMBER,
        "A shift to a higher gear, or back to carrier PWM, waits until the speed is below the"
        " limit by this fraction.",
        0.03,
    )


class FollowKeys(Keys):
    """One known pattern. The table stays on the branch that passes through this pattern."""

    m: float = key(
        values.bounded(parse_number, 1e-6, 1.2733),
        NUMBER,
        "The modulation index of the pattern, in the convention that modulation_convention sets.",
        ...,
    )
    angles: tuple[float, ...] = key(
        values.quarter_angles, _LIST, "The switching angles of a quarter period, in degrees.", ...
    )
    leg_level: tuple[int, ...] = key(
        values.leg_levels,
        _LIST,
        "The level of the leg after each angle. Default: the levels that fit the angles.",
        (),
    )


class ConverterKeys(Keys):
    levels: int = key(
        values.levels, NUMBER, "The number of levels of a leg: 2, or an odd number.", 2
    )
    phases: int = key(
        values.phases,
        NUMBER,
        "The number of phases: 3, or 1 for a single-phase H-bridge or cascade.",
        3,
    )
    unipolar: bool = key(
        values.flag,
        {"type": "boolean"},
        "Allow only pulses that have the same sign as their half wave.",
        False,
    )
    level_steps: tuple[float, ...] = key(
        values.level_steps,
        _LIST,
        "The heights of the voltage steps, from the middle level upwards. Default: equal steps.",
        (),
    )

    @property
    def converter(self) -> Converter:
        steps = self.level_steps if len(set(self.level_steps)) > 1 else ()
        return Converter(self.levels, self.phases, steps, self.unipolar)


class ConfigFile(ConverterKeys):
    """A pwmopt sweep: the operating points to solve and the files to write."""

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
                        {"required": ["targets"]},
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

    name: str | None = key(
        values.table_name,
        TEXT,
        "The name of the table. Default: the config's file name without its extension.",
    )
    family: Family = choice_key(
        get_args(Family),
        "The family of patterns to search. The default changes to quarter with keys such as drive,"
        " angles, levels or limits. It changes to half with a limit on the switching loss.",
        "sector",
    )
    P: tuple[int, ...] | None = pulses_per_sixth_key(
        "The number of line-voltage pulses in a sixth of the fundamental period. It must be odd."
    )
    pulse_number: tuple[int, ...] | None = key(
        _parse_pulse_numbers,
        AXIS,
        "The pulse number N: the number of edges of a leg in half a fundamental period. It is odd"
        " for two levels, and even for more levels.",
    )
    angles: tuple[int, ...] | None = angle_count_key(
        "The number d of switching angles in a quarter period."
    )
    alpha: Axis | None = key(
        values.alpha_axis,
        AXIS,
        "The load's ratio RT/L, from 0 to 1e5. T is the fundamental period.",
    )
    load: LoadKeys | None = None
    frequency: Axis | None = key(
        values.quantity_axis("Hz"), AXIS, "The fundamental frequency, like 60 Hz."
    )
    drive: DriveKeys | None = None
    modulation_index: Axis | None = key(
        values.m_axis, AXIS, "The values of the modulation index m."
    )
    modulation_convention: Convention = choice_key(
        get_args(Convention), "The convention in which modulation_index is given.", "line"
    )
    she: tuple[SheSet, ...] = key(
        values.she_sets,
        SHE_SETS,
        "The harmonics to eliminate (selective harmonic elimination, SHE).",
        ((),),
    )
    she_fallback: bool = key(
        values.flag,
        {"type": "boolean"},
        "Where no pattern eliminates the harmonics, use the pattern with the lowest residual.",
        False,
    )
    targets: Targets = key(
        values.targets,
        _BY_ORDER,
        "The required amplitudes of chosen harmonics, as fractions of V0.",
        (),
    )
    follow: FollowKeys | None = None
    objective: Objective = choice_key(
        get_args(Objective), "The quantity whose THD is minimised.", "current"
    )
    max_order: int | None = key(
        values.bounded(parse_whole, 3, size_caps.HARMONIC_ORDER),
        NUMBER,
        "The highest harmonic order that THD and TDD include. Default: all harmonics.",
    )
    bus: float | None = quantity_key("V", "The DC-link voltage V0, like 700 V.")
    rated_current: float | None = quantity_key(
        "A", "The rated RMS current, for TDD, limits and losses."
    )
    current_angle: Axis | None = key(
        values.angle_axis,
        AXIS,
        "The angle in degrees by which the current lags the voltage. More than 90 means braking.",
    )
    devices: ConverterDeviceKeys | None = None
    limits: LimitKeys | None = None
    tolerances: ToleranceKeys | None = None
    grid_harmonics: OrderLimits = key(
        values.grid_harmonics,
        _BY_ORDER,
        "The harmonics of the grid's voltage, each as a fraction of the fundamental. They may have"
        " any phase.",
        (),
    )
    grid_voltage: float | None = quantity_key(
        "V",
        "The grid's RMS line-to-line voltage. By default, grid_harmonics uses the converter's"
        " fundamental.",
    )
    min_pulse: Duration = key(
        parse_duration,
        NUMBER,
        "The minimum pulse width of a leg: a time like 2 us, or a fraction of the fundamental"
        " period.",
        Duration(1e-4),
    )
    dead_time: Duration = key(
        parse_duration, NUMBER, "The dead time, which is added to min_pulse.", Duration(0)
    )
    tau: Duration = key(
        parse_duration,
        NUMBER,
        "The minimum gap between two switching instants of v_ab. Only the sector family uses it.",
        Duration(1e-6),
    )
    solver: SolverName = choice_key(get_args(SolverName), "The local solver.", "newton")
    effort: float = key(
        values.bounded(parse_number, 0.001, size_caps.EFFORT),
        NUMBER,
        "Scales the number of starting points of the search.",
        1.0,
    )
    smooth: float = key(
        values.smooth,
        NUMBER,
        "The relative increase in THD that is accepted to get fewer jumps. 0.02 is 2 %.",
        0.0,
    )
    seed: int = key(
        values.bounded(parse_whole, 0, 2**64), NUMBER, "The random seed of the search.", 0
    )
    output: Path | None = key(
        values.file_path, TEXT, "The path of the table. Default: tables/<name>.h5."
    )
    export: list[Export] = Field([], description="Files to write after the table.")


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
