"""What a converter does, worked out from its gate signals alone, as docs/gates.md defines them."""

from typing import NamedTuple

import numpy as np

from tests.support.gate_checks import assert_safe, shortest_pulse


class Circuit(NamedTuple):
    """`volts` is how far a leg's voltage rises, over V0, as each of its half bridges goes high."""

    phases: int
    volts: tuple[float, ...]

    @staticmethod
    def cascade(phases, *steps):
        highest = sum(steps) * (2 if phases == 3 else 1)
        return Circuit(phases, tuple(sign * step / highest for step in steps for sign in (1, -1)))

    @property
    def gate_count(self):
        return 2 * self.phases * len(self.volts)

    @property
    def is_npc(self):
        return len(self.volts) == 2 and min(self.volts) > 0


class Pins(NamedTuple):
    """The gates are `words[i]` from `times[i]` on, and all off before the first."""

    circuit: Circuit
    times: np.ndarray
    words: np.ndarray

    def changes(self, gate):
        return self.times[np.diff(self.words >> gate & 1, prepend=0) != 0]

    def pairs(self):
        gates = range(0, self.circuit.gate_count, 2)
        return [(self.changes(gate), self.changes(gate + 1)) for gate in gates]

    def assert_safe(self, dead_time, min_pulse):
        """No shoot-through, no short pulse, and each leg moves by one level at a time."""
        assert not np.any(self.words >> self.circuit.gate_count)
        pairs, per_leg = self.pairs(), len(self.circuit.volts)
        assert_safe(pairs, dead_time, is_npc=self.circuit.is_npc)
        assert shortest_pulse(pairs) >= min_pulse
        assert min(np.diff(times).min(initial=min_pulse) for p in pairs for times in p) >= min_pulse
        for leg in range(self.circuit.phases):
            bits = self.words[:, None] >> (2 * per_leg * leg + np.arange(2 * per_leg)) & 1
            is_driven = (bits[:, ::2] | bits[:, 1::2]).all(axis=1)
            levels = bits[:, ::2] @ np.sign(self.circuit.volts)
            if self.circuit.volts == (1, -1) and not np.any(is_driven & (levels == 0)):
                levels //= 2  # a bipolar bridge
            is_off = ~bits.any(axis=1) & (per_leg > 1)
            kept = is_driven | (is_off & np.r_[np.diff(self.times) > min_pulse, True])
            levels = np.where(is_driven, levels, int(self.circuit.is_npc))[kept]
            assert np.abs(np.diff(levels)).max() == 1
            steps = self.times[kept][1:][(np.diff(levels) != 0) & is_driven[kept][1:]]
            assert np.diff(steps).min() >= min_pulse + dead_time

    def half_bridge_phasors(self, orders, start, period, turns):
        """For each half bridge and order. In the dead time, a half bridge keeps its last state."""
        phasors = []
        for upper, lower in self.pairs():
            times = np.r_[upper[::2], lower[::2]]
            states = np.r_[np.ones(len(upper[::2])), np.zeros(len(lower[::2]))][np.argsort(times)]
            ends = np.clip(np.r_[np.sort(times), np.inf] - start, 0, turns * period) / period
            turning = np.exp(-2j * np.pi * np.outer(orders, ends))
            phasors.append(-np.diff(turning) @ states / (np.pi * np.array(orders) * turns))
        return np.array(phasors) * np.tile(self.circuit.volts, self.circuit.phases)[:, None]

    def harmonics(self, orders, start, period, turns):
        """The phasors of the output over V0: of v_ab, and with three phases also of v_bc."""
        phasors = self.half_bridge_phasors(orders, start, period, turns)
        legs = phasors.reshape(self.circuit.phases, -1, len(orders)).sum(axis=1)
        return legs if len(legs) == 1 else -np.diff(legs, axis=0)

    def cell_powers(self, start, period, turns, lag_degrees):
        """Of each cell of leg a, as a share of the leg's power with a sinusoidal current."""
        phasors = self.half_bridge_phasors([1], start, period, turns)[: len(self.circuit.volts), 0]
        current = phasors.sum() * np.exp(-1j * np.radians(lag_degrees))
        powers = (phasors.reshape(-1, 2).sum(axis=1) * current.conjugate()).real
        return powers / powers.sum()

    def assert_plays(self, m, she, start, period, turns):
        """The fundamental is within 0.5 %, and each eliminated order is under 0.2 % of it."""
        phasors = self.harmonics([1, *she], start, period, turns)
        assert np.abs(np.abs(phasors[:, 0]) / m - 1).max() < 0.005
        assert np.abs(phasors[:, 1:]).max(initial=0) < 0.002 * m
        if len(phasors) > 1:
            assert abs(np.angle(phasors[0, 0] / phasors[1, 0], deg=True) - 120) < 0.1
