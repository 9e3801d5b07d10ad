"""The netlist elements of a converter's switches, DC sources and gate signals."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pwmopt.export.spice_loads import format_value
from pwmopt.model.gate_signals import HalfBridgeSignal, half_bridge_signals
from pwmopt.model.gating import Gating
from pwmopt.model.leg import Leg

# Of the period. A steeper gate signal forces steps so short that the simulator may not converge.
_MAX_RISE_TIME = 2e-5


class SwitchedConverter(NamedTuple):
    """`bus` is V0 in volts, `frequency` is in Hz, and `dead_time` is a fraction of the period.

    `rail` is the node of the low rail, or of the star point of cascades. With one phase, the load
    returns to it.
    """

    gating: Gating
    leg: Leg
    bus: float
    frequency: float
    dead_time: float
    periods: int
    rail: str

    def _gate_source(self, name: str, signal: HalfBridgeSignal, is_upper: bool) -> Iterator[str]:
        times = np.array(signal.times)
        is_on = (np.arange(len(times) + 1) % 2 == 0) == (signal.starts_high == is_upper)
        times = times + self.dead_time * is_on[1:]
        rise = min(_MAX_RISE_TIME, (float(self.leg.widths.min()) - self.dead_time) / 4)
        yield f"Vg{name} g{name} 0 PWL(0 {is_on[np.count_nonzero(times <= rise)]:d}"
        for time, after in zip(times.tolist(), is_on[1:].tolist(), strict=True):
            if rise < time < self.periods:
                start, end = (
                    f"{(time + side * rise / 2) / self.frequency:.14g}" for side in (-1, 1)
                )
                yield f"+ {start} {not after:d} {end} {after:d}"
        yield "+ )"

    def _switch(
        self, name: str, high: str, low: str, signal: HalfBridgeSignal, is_upper: bool
    ) -> Iterator[str]:
        yield f"S{name} {high} {low} g{name} 0 power_switch"
        yield f"XD{name} {low} {high} power_diode"
        yield from self._gate_source(name, signal, is_upper)

    def _half_bridge(
        self, name: str, nodes: tuple[str, str, str], signal: HalfBridgeSignal
    ) -> Iterator[str]:
        high, middle, low = nodes
        yield from self._switch(f"{name}_upper", high, middle, signal, True)
        yield from self._switch(f"{name}_lower", middle, low, signal, False)

    def _cells(self, phase: str, signals: list[HalfBridgeSignal]) -> Iterator[str]:
        count, voltages = len(signals) // 2, self.bus * self.gating.half_bridge_voltages[::2]
        nodes = [self.rail, *(f"{phase}_joint{cell}" for cell in range(1, count)), f"{phase}_out"]
        for cell in range(count):
            name = f"{phase}_cell{cell + 1}"
            high, low = f"{name}_plus", f"{name}_minus"
            yield f"V{name} {high} {low} {format_value(voltages[cell])}"
            yield from self._half_bridge(
                f"{name}a", (high, nodes[cell + 1], low), signals[2 * cell]
            )
            yield from self._half_bridge(
                f"{name}b", (high, nodes[cell], low), signals[2 * cell + 1]
            )

    @property
    def _npc_nodes(self) -> tuple[str, str]:
        """The neutral point and the low rail."""
        return ("neutral", self.rail) if self.gating.converter.phases > 1 else (self.rail, "minus")

    def _npc_leg(self, phase: str, signals: list[HalfBridgeSignal]) -> Iterator[str]:
        neutral, low = self._npc_nodes
        nodes = "plus", f"{phase}_above", f"{phase}_out", f"{phase}_below", low
        for index in range(4):
            high, low = nodes[index : index + 2]
            yield from self._switch(
                f"{phase}_s{index + 1}", high, low, signals[index % 2], index < 2
            )
        yield f"XD{phase}_clamp1 {neutral} {nodes[1]} power_diode"
        yield f"XD{phase}_clamp2 {nodes[3]} {neutral} power_diode"

    def bus_elements(self) -> list[str]:
        """The DC sources that the legs share."""
        volts = format_value(self.bus * self.gating.half_bridge_voltages[0])
        if self.gating.is_npc:
            neutral, low = self._npc_nodes
            return [f"Vupper plus {neutral} {volts}", f"Vlower {neutral} {low} {volts}"]
        return [f"Vbus plus {self.rail} {volts}"] if self.gating.half_bridges == 1 else []

    def leg_elements(self, index: int) -> list[str]:
        """One leg, up to the source of 0 V that measures its current."""
        phase = "abc"[index]
        signals = half_bridge_signals(self.gating, self.leg, index, self.periods)
        if self.gating.is_npc:
            elements = self._npc_leg(phase, signals)
        elif len(signals) == 1:
            elements = self._half_bridge(phase, ("plus", f"{phase}_out", self.rail), signals[0])
        else:
            elements = self._cells(phase, signals)
        return [*elements, f"V{phase} {phase} {phase}_out 0"]
