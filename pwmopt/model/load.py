"""What the rest of pwmopt asks of a load."""

from typing import Protocol

from numpy.typing import ArrayLike

from pwmopt.model.arrays import Complexes, Floats
from pwmopt.model.converter import Converter
from pwmopt.model.staircase import Staircase


class Load(Protocol):
    """One phase of a balanced load. Its text names the swept quantity and its value."""

    @property
    def value(self) -> float:
        """Its place on a table's first axis."""

    def distances(self, values: Floats) -> Floats:
        """`values` of that axis, on a scale along which the best patterns change evenly."""

    def admittance(self, orders: ArrayLike) -> Complexes:
        """The weight of each harmonic, in the unit of `current`."""

    def thd(self, voltage: Staircase) -> Floats:
        """Of the current that `voltage` drives, as a fraction. NaN without a fundamental."""

    def current(self, voltage: Staircase, at: Floats) -> Floats:
        """The steady current that one `voltage` drives, at the times `at`."""


def phase_current(converter: Converter, load: Load, output: Staircase, at: Floats) -> Floats:
    """In the first phase. Three have no triplens, so their currents follow from that of v_ab."""
    own = load.current(output, at)
    return own if converter.phases == 1 else (own - load.current(output, at + 1 / 3)) / 3


def phase_current_phasor(converter: Converter, load: Load, m: complex) -> complex:
    """The fundamental of that current when the output's is the phasor `m`."""
    return complex(m * converter.wiring.to_phase * load.admittance(1))
