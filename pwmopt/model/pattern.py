"""One switching pattern, as the Python API hands it out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pwmopt.errors import InputError
from pwmopt.model.arrays import Floats, Ints
from pwmopt.model.current import current_thd, phase_current, phase_current_phasor
from pwmopt.model.legs import leg_states, leg_widths, line_instants
from pwmopt.model.sector import pulses_per_sixth, sector_edges, sector_polarity, svpwm_free_instants
from pwmopt.model.spectrum import line_harmonics


@dataclass(frozen=True, eq=False)
class Waveform:
    """One period, sampled at the times `beta`.

    Voltages are over the DC bus voltage: `legs` (3 rows, each 0 or 1), `line` (v_ab) and `phase`
    (across the load of phase a). `current` and its `fundamental` are those of phase a, over the
    amplitude of that fundamental.
    """

    beta: Floats
    legs: Ints
    line: Floats
    phase: Floats
    current: Floats
    fundamental: Floats


@dataclass(frozen=True, eq=False)
class Pattern:
    """A pattern driving a load with α = RT/L.

    `edges` are the ascending edges of leg a over half a period, as fractions of the period in
    its own time γ = β − 1/12. `polarity` is +1 if the first one rises and −1 if it falls.
    """

    edges: Floats
    polarity: int
    alpha: float

    @property
    def beta(self) -> Floats:
        """The instants of v_ab in [0, ½]."""
        return line_instants(self.edges, self.polarity)[0]

    @property
    def line_level(self) -> Ints:
        """v_ab over the DC bus voltage after each instant of `beta`."""
        return line_instants(self.edges, self.polarity)[1]

    @property
    def m(self) -> float:
        """Amplitude of the fundamental of v_ab over the DC bus voltage."""
        return float(self.spectrum([1])[0])

    @property
    def thd(self) -> float:
        """THD of the phase current, as a fraction."""
        return float(current_thd(*line_instants(self.edges, self.polarity), self.alpha))

    @property
    def shortest_pulse(self) -> float:
        """The shortest time that a leg stays in one state, as a fraction of the period."""
        return float(leg_widths(self.edges).min())

    def spectrum(self, orders: ArrayLike) -> Floats:
        """Amplitudes of these harmonics of v_ab, over the DC bus voltage."""
        numbers = np.atleast_1d(orders)
        is_list = numbers.ndim == 1 and numbers.dtype.kind in "iuf"
        if not (is_list and np.all(numbers >= 1) and np.all(numbers % 1 == 0)):
            raise InputError("harmonic orders must be a list of whole numbers from 1")
        return np.abs(line_harmonics(self.edges, self.polarity, numbers))

    def current_spectrum(self, orders: ArrayLike) -> Floats:
        """Amplitudes of these harmonics of the phase current, over its fundamental."""
        voltage = self.spectrum(orders) / self.m
        impedance = np.hypot(self.alpha, 2 * np.pi * np.atleast_1d(orders))
        return np.asarray(voltage * np.hypot(self.alpha, 2 * np.pi) / impedance)

    def waveform(self, beta: ArrayLike | None = None) -> Waveform:
        """Exact voltages and current at the times `beta` (default: 3,600 over one period)."""
        times = np.arange(3600) / 3600 if beta is None else np.ravel(beta).astype(float)
        legs = leg_states(self.edges, self.polarity, times)
        voltage = complex(line_harmonics(self.edges, self.polarity, [1])[0])
        phasor = phase_current_phasor(voltage, self.alpha)
        return Waveform(
            beta=times,
            legs=legs,
            line=(legs[0] - legs[1]).astype(float),
            phase=legs[0] - legs.mean(axis=0),
            current=phase_current(self.beta, self.line_level, self.alpha, times) / abs(phasor),
            fundamental=np.sin(2 * np.pi * times + np.angle(phasor)),
        )


def svpwm_pattern(pulse_number: int, alpha: float, m: float) -> Pattern | None:
    """Synchronous SVPWM, where it exists."""
    pulses = pulses_per_sixth(pulse_number)
    if not (pulses and 0 < m <= 1):
        return None
    edges = sector_edges(svpwm_free_instants(pulses, np.asarray(m)))
    return Pattern(edges, sector_polarity(pulses), alpha)
