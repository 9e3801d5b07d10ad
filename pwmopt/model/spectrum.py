"""Exact harmonics, as phasors: A·sin(2πnt + φ) is A·e^{jφ}."""

import numpy as np
from numpy.typing import ArrayLike

from pwmopt.model.arrays import Complexes, Floats
from pwmopt.model.legs import LEG_DELAYS, leg_steps


def staircase_harmonics(instants: Floats, steps: Floats, orders: ArrayLike) -> Complexes:
    """Harmonics of a half-wave symmetric staircase, one for each order along the last axis."""
    numbers = np.asarray(orders)
    result = np.zeros((*instants.shape[:-1], len(numbers)), dtype=complex)
    for column, order in enumerate(numbers):
        if order % 2:
            turned = steps * np.exp(-2j * np.pi * order * instants)
            result[..., column] = 2 / (np.pi * order) * turned.sum(axis=-1)
    return result


def line_harmonics(edges: Floats, polarity: ArrayLike, orders: ArrayLike) -> Complexes:
    """Harmonics of v_ab/V0 in β. The fundamental of a correct pattern is the real number m."""
    numbers = np.asarray(orders)
    leg = staircase_harmonics(edges, leg_steps(edges.shape[-1], polarity), numbers)
    a, b = (np.exp(-2j * np.pi * numbers * delay) for delay in LEG_DELAYS[:2])
    return np.where(numbers % 3 == 0, 0, leg * (a - b))
