"""The netlist elements of each phase of a load, with initial values in the steady state."""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Complexes, Floats, Ints
from pwmopt.model.converter import Converter
from pwmopt.model.loads.base import first_phase_response
from pwmopt.model.loads.lcl import LCLLoad
from pwmopt.model.loads.rl import RLLoad
from pwmopt.model.loads.spectral import steady_response
from pwmopt.model.staircase import Staircase


class Inverter(NamedTuple):
    """The source that drives the load. `bus` is in volts and `frequency` in Hz."""

    converter: Converter
    output: Staircase
    bus: float
    frequency: float

    @property
    def floating_node(self) -> str:
        """The load's star point or the low rail, whichever is not ground. One phase has none."""
        return "n" if self.converter.phases > 1 else "0"

    def initial_values(self, response: Callable[[Floats], Floats], scale: float) -> list[str]:
        """Each phase's value at time 0. `response` maps times to the response to the output."""
        lags = np.arange(self.converter.phases) / 3
        # Whole millionths are the same on every CPU, and can be made to sum to exactly zero.
        values = np.round(
            first_phase_response(self.converter, response, -lags) * self.bus * scale, 6
        )
        values[2:] = -values[:2].sum()
        return [format_value(value + 0.0) for value in values]


def format_value(value: float) -> str:
    return f"{value:.12g}"


def _series_elements(name: str, nodes: tuple[str, str], resistance: float, value: str) -> list[str]:
    """A resistor, if there is any resistance, in series with the element `name`."""
    start, end = nodes
    if not resistance:
        return [f"{name} {start} {end} {value}"]
    inner_node = f"{name[1:]}1"
    resistor = f"R{name[1:]} {start} {inner_node} {format_value(resistance)}"
    return [resistor, f"{name} {inner_node} {end} {value}"]


def rl_elements(inverter: Inverter, load: RLLoad, inductance: float) -> list[list[str]]:
    resistance = load.alpha * inductance * inverter.frequency
    scale = 1 / (inverter.frequency * inductance)
    currents = inverter.initial_values(lambda at: load.current(inverter.output, at), scale)
    return [
        _series_elements(
            f"L{leg}",
            (leg, inverter.floating_node),
            resistance,
            f"{format_value(inductance)} IC={current}",
        )
        for leg, current in zip("abc", currents, strict=False)
    ]


def lcl_elements(inverter: Inverter, load: LCLLoad) -> list[list[str]]:
    """The elements of each phase. The grid's voltage is set so that no fundamental flows into it.

    The star point is ground, since capacitors on a floating star make a simulator's matrix
    singular.
    """

    def grid_current(orders: Ints) -> Complexes:
        return np.where(orders == 1, 0, load.admittance(orders))

    def converter_current(orders: Ints) -> Complexes:
        converter_side, shunt, _ = load.impedances(orders)
        return (1 + shunt * grid_current(orders)) / (converter_side + shunt)

    def capacitor_voltage(orders: Ints) -> Complexes:
        capacitor_current = converter_current(orders) - grid_current(orders)
        return capacitor_current * (load.impedances(orders)[1] - load.Rc)

    def initial_values(transfer: Callable[[Ints], Complexes]) -> list[str]:
        return inverter.initial_values(lambda at: steady_response(transfer, inverter.output, at), 1)

    converter_side, shunt, _ = load.impedances(1)
    phasor = inverter.output.harmonics([1])[0] * inverter.converter.wiring.to_phase
    volts, radians = cmath.polar(complex(inverter.bus * phasor * shunt / (converter_side + shunt)))
    phases = []
    states = zip(
        "abc",
        *map(initial_values, (converter_current, capacitor_voltage, grid_current)),
        strict=False,
    )
    for index, (leg, *values) in enumerate(states):
        parts = zip((load.L1, load.C, load.L2), values, strict=True)
        l1_text, c_text, l2_text = (f"{format_value(part)} IC={value}" for part, value in parts)
        degrees = math.degrees(radians) - 120 * index
        sine = f"SIN(0 {volts:.6f} {format_value(inverter.frequency)} 0 0 {degrees:.8f})"
        phases.append(
            [
                *_series_elements(f"Li{leg}", (leg, f"f{leg}"), load.R1, l1_text),
                *_series_elements(f"Cc{leg}", (f"f{leg}", "0"), load.Rc, c_text),
                *_series_elements(f"Lg{leg}", (f"f{leg}", f"g{leg}"), load.R2, l2_text),
                f"Vg{leg} g{leg} 0 {sine}",
            ]
        )
    return phases
