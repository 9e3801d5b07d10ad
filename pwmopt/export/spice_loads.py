"""The elements of one phase of a load in a netlist, which start in the steady state."""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Complexes, Floats, Ints
from pwmopt.model.converter import Converter
from pwmopt.model.loads.base import in_first_phase
from pwmopt.model.loads.lcl import LCLLoad
from pwmopt.model.loads.rl import RLLoad
from pwmopt.model.loads.spectral import respond
from pwmopt.model.staircase import Staircase


class Feed(NamedTuple):
    """What drives the load. `bus` is in volts and `frequency` in Hz."""

    converter: Converter
    output: Staircase
    bus: float
    frequency: float

    @property
    def floating(self) -> str:
        """With three phases, the node of the load's star or of the low rail that is not ground."""
        return "n" if self.converter.phases > 1 else "0"

    def at_start(self, response: Callable[[Floats], Floats], scale: float) -> list[str]:
        """Of each phase, from the `response` to the output at any times."""
        lags = np.arange(self.converter.phases) / 3
        # Whole millionths are the same on every CPU, and can be made to sum to exactly zero.
        values = np.round(in_first_phase(self.converter, response, -lags) * self.bus * scale, 6)
        values[2:] = -values[:2].sum()
        return [number(value + 0.0) for value in values]


def number(value: float) -> str:
    return f"{value:.12g}"


def _branch(name: str, ends: tuple[str, str], resistance: float, part: str) -> list[str]:
    """A resistance, if any, and then the element `name`, with `part` as its value."""
    inner = f"{name[1:]}1" if resistance else ends[0]
    resistor = [f"R{name[1:]} {ends[0]} {inner} {number(resistance)}"] * bool(resistance)
    return [*resistor, f"{name} {inner} {ends[1]} {part}"]


def rl_elements(feed: Feed, load: RLLoad, inductance: float) -> list[list[str]]:
    resistance, scale = load.alpha * inductance * feed.frequency, 1 / (feed.frequency * inductance)
    currents = feed.at_start(lambda at: load.current(feed.output, at), scale)
    return [
        _branch(f"L{leg}", (leg, feed.floating), resistance, f"{number(inductance)} IC={current}")
        for leg, current in zip("abc", currents, strict=False)
    ]


def lcl_elements(feed: Feed, load: LCLLoad) -> list[list[str]]:
    """The grid's voltage is the one at which no fundamental flows into it.

    The star is ground, since with capacitors on a floating one a simulator's matrix is singular.
    """

    def grid(orders: Ints) -> Complexes:
        return np.where(orders == 1, 0, load.admittance(orders))

    def converter(orders: Ints) -> Complexes:
        near, shunt, _ = load.impedances(orders)
        return (1 + shunt * grid(orders)) / (near + shunt)

    def capacitor(orders: Ints) -> Complexes:
        return (converter(orders) - grid(orders)) * (load.impedances(orders)[1] - load.Rc)

    def at_start(transfer: Callable[[Ints], Complexes]) -> list[str]:
        return feed.at_start(lambda at: respond(transfer, feed.output, at), 1)

    near, shunt, _ = load.impedances(1)
    phasor = feed.output.harmonics([1])[0] * feed.converter.wiring.to_phase
    volts, radians = cmath.polar(complex(feed.bus * phasor * shunt / (near + shunt)))
    phases = []
    states = zip("abc", *map(at_start, (converter, capacitor, grid)), strict=False)
    for index, (leg, *values) in enumerate(states):
        parts = zip((load.L1, load.C, load.L2), values, strict=True)
        first, middle, last = (f"{number(part)} IC={value}" for part, value in parts)
        degrees = math.degrees(radians) - 120 * index
        sine = f"SIN(0 {volts:.6f} {number(feed.frequency)} 0 0 {degrees:.8f})"
        phases.append(
            [
                *_branch(f"Li{leg}", (leg, f"f{leg}"), load.R1, first),
                *_branch(f"Cc{leg}", (f"f{leg}", "0"), load.Rc, middle),
                *_branch(f"Lg{leg}", (f"f{leg}", f"g{leg}"), load.R2, last),
                f"Vg{leg} g{leg} 0 {sine}",
            ]
        )
    return phases
