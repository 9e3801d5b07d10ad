"""The FMU's inputs, outputs and parameters. Their order gives their value references."""

from typing import Literal, NamedTuple

from pwmopt.model.axis import VOLTAGE_ANGLE
from pwmopt.model.drive import Drive
from pwmopt.spec.circuit_values import table_circuit
from pwmopt.spec.default_timing import DEFAULT_CLOCK, default_control_rate
from pwmopt.spec.settings import Axes


class Variable(NamedTuple):
    """The `unit` is None for an Integer, and empty for a Real that has none."""

    causality: Literal["input", "output", "parameter"]
    name: str
    unit: str | None
    description: str
    start: float = 0

    @property
    def type(self) -> str:
        return "Integer" if self.unit is None else "Real"


def _inputs(drive: Drive, axes: Axes) -> list[Variable]:
    need = "Required" if axes.has_current_angle else "Optional"
    rows = [
        ("frequency", "Hz", "Fundamental frequency, negative in reverse"),
        (
            "m",
            "",
            "Modulation index: peak fundamental of the line voltage, divided by the DC-link"
            " voltage",
        ),
        ("phase_offset", "rad", "Optional: angle that is added to the integral of the frequency"),
        (
            "current_alpha",
            "A",
            f"{need}: alpha component of the current out of the legs, without ripple",
        ),
        (
            "current_beta",
            "A",
            f"{need}: beta component of the current out of the legs, without ripple",
        ),
        (
            "switching_limit",
            "Hz",
            "Optional: maximum switching frequency of each device; 0 selects the config's limit",
        ),
    ]
    if drive.converter.levels > 2:
        rows.append(
            (
                "neutral_point",
                "V",
                "Optional: potential of the neutral point above the middle of the DC link",
            )
        )
    if axes.template.own_axis == VOLTAGE_ANGLE:
        rows.append(("voltage_angle", "rad", "Optional: angle from the d axis to the voltage"))
    return [Variable("input", *row) for row in rows]


def _outputs(drive: Drive) -> list[Variable]:
    rest_level = drive.converter.top_level // 2
    rows: list[tuple[str, str | None, str, float]] = [
        *(
            (f"level_{leg}", None, f"Commanded level of leg {leg}; 0 is the lowest", rest_level)
            for leg in "abc"
        ),
        (
            "pulse_number",
            None,
            "Pulse number at the end of this control period; 0 means carrier PWM",
            0,
        ),
        ("flags", None, "Flags of the modulator for this control period", 0),
        *(
            (
                f"ripple_{axis}",
                "V.s",
                f"Flux ripple ({axis} component) at the start of this control period",
                0,
            )
            for axis in ("alpha", "beta")
        ),
    ]
    return [Variable("output", *row) for row in rows]


def _parameters(drive: Drive, axes: Axes) -> list[Variable]:
    circuit = table_circuit(axes)
    # Its last digits may differ between machines, and the FMU's bytes must not.
    inductance = float(f"{circuit.inductance:.9g}")
    rows: list[tuple[str, str | None, str, float]] = [
        ("control_rate", "Hz", "Number of control periods per second", default_control_rate(drive)),
        ("clock", "Hz", "Clock frequency of the timer", DEFAULT_CLOCK),
        (
            "dead_time",
            "s",
            "Dead time to compensate, which needs the current inputs; 0 means no compensation",
            0,
        ),
        ("inductance", "H", "Inductance of one phase; it scales the current", inductance),
        ("bus", "V", "DC-link voltage", circuit.bus),
        (
            "edge_limit",
            None,
            "Maximum number of edges of a leg in a control period; 0 means no limit",
            0,
        ),
        ("keep_clear_before", "s", "Time with no edge before the start of each control period", 0),
        ("keep_clear_after", "s", "Time with no edge after the start of each control period", 0),
        (
            "max_high_time",
            "s",
            "Maximum time that a leg stays on its highest level; 0 means no limit",
            0,
        ),
    ]
    return [Variable("parameter", *row) for row in rows]


def fmu_variables(drive: Drive, axes: Axes) -> list[Variable]:
    return [*_inputs(drive, axes), *_outputs(drive), *_parameters(drive, axes)]
