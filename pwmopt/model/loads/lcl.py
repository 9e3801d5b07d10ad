"""An LCL filter into a stiff grid. Its current is the one that reaches the grid."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pwmopt.arrays import Complexes, Floats, Ints
from pwmopt.model.loads.spectral import SpectralLoad

# An undamped resonance within this fraction of an order amplifies that order 250 times or more, and
# the parts' tolerance decides how much. High orders lie relatively closer together, so the distance
# also has a maximum, in orders.
_RESONANCE_RELATIVE_DISTANCE, _RESONANCE_MAX_DISTANCE = 0.002, 0.05


@dataclass(frozen=True)
class LCLLoad(SpectralLoad):
    """In henries, farads and ohms. L1 and R1 face the converter, and Rc is in series with C.

    The values may also be arrays, to work out many filters at once.
    """

    kind = "lcl"
    title = "LCL filter"
    units: ClassVar = {"L1": "H", "C": "F", "L2": "H", "R1": "ohm", "Rc": "ohm", "R2": "ohm"}

    L1: float
    C: float
    L2: float
    R1: float = 0.0
    Rc: float = 0.0
    R2: float = 0.0

    @property
    def parts(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.units}

    @property
    def resonance(self) -> Any:
        parallel = self.L1 * self.L2 / (self.L1 + self.L2)
        return 1 / (2 * math.pi * self.frequency * (parallel * self.C) ** 0.5)

    def value_for_resonance(self, name: str, order: Floats) -> Floats:
        """The L1, C, L2 or frequency that puts the resonance on `order`.

        An inductance is infinite if even that would not be enough.
        """
        ratio = self.resonance / order
        if name in ("C", "frequency"):
            return np.asarray(self.C * ratio**2 if name == "C" else self.frequency * ratio)
        other = self.L2 if name == "L1" else self.L1
        with np.errstate(divide="ignore"):
            return np.asarray(1 / np.maximum((1 / self.L1 + 1 / self.L2) / ratio**2 - 1 / other, 0))

    def why_unusable(self, orders: Ints, needed: int) -> str:
        order = int(orders[np.abs(orders - self.resonance).argmin()])
        distance = min(_RESONANCE_RELATIVE_DISTANCE * order, _RESONANCE_MAX_DISTANCE)
        near = abs(order - self.resonance) < distance
        if self.R1 or self.Rc or self.R2 or not near:
            return ""
        return (
            f"the filter's resonance, {self.resonance * self.frequency:.5g} Hz, is undamped and"
            f" falls on harmonic {order} of {self.frequency:g} Hz, so the current of that harmonic"
            " is unlimited; give the resistances R1, Rc and R2, or change L1, C or L2"
        )

    def impedances(self, orders: ArrayLike) -> tuple[Complexes, Complexes, Complexes]:
        """The impedances of the converter's side, the capacitor's branch and the grid's side."""
        s = 2j * np.pi * self.frequency * np.asarray(orders)
        return self.R1 + s * self.L1, self.Rc + 1 / (s * self.C), self.R2 + s * self.L2

    def converter_admittance(self, orders: ArrayLike) -> Complexes:
        """As `admittance`, for the current in L1."""
        _, shunt, grid_side = self.impedances(orders)
        return self.admittance(orders) * (1 + grid_side / shunt)

    def grid_ratio(self, orders: ArrayLike) -> Complexes:
        converter_side, shunt, _ = self.impedances(orders)
        return np.asarray(1 + converter_side / shunt)

    def admittance(self, orders: ArrayLike) -> Complexes:
        converter_side, shunt, grid_side = self.impedances(orders)
        return np.asarray(
            shunt / (converter_side * grid_side + shunt * (converter_side + grid_side))
        )
