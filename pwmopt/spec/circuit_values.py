"""The bus voltage and the inductance for a simulation, where a table may not state them."""

import numpy as np

from pwmopt.model.loads.base import Load
from pwmopt.model.loads.machine import MachineLoad
from pwmopt.model.loads.rl import RLLoad
from pwmopt.spec.settings import Axes

DEFAULT_BUS = 300.0  # V
_DEFAULT_INDUCTANCE = 1e-3  # H


def load_inductance(axes: Axes, load: Load, frequency: float) -> float:
    """The load's inductance at low frequencies, in henries. `frequency` is in Hz.

    The THD of an RL load depends on α alone, so its table may state no inductance. A default is
    used then.
    """
    if isinstance(load, MachineLoad):
        return load.inductance
    if not isinstance(load, RLLoad):
        return (
            float(abs((1 / load.admittance(1)).imag) / (2 * np.pi * frequency))
            or _DEFAULT_INDUCTANCE
        )
    ohms, henries = axes.circuit
    if henries > 0:
        return henries
    return ohms / (load.alpha * frequency) if ohms > 0 and load.alpha else _DEFAULT_INDUCTANCE


def axis_inductances(load: Load, inductance: float) -> tuple[float, float]:
    """Ld and Lq in henries, for a load with this `inductance`. A machine keeps their ratio."""
    if isinstance(load, MachineLoad):
        scale = inductance / load.inductance
        return scale * load.Ld, scale * load.Lq
    return inductance, inductance
