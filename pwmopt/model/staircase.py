"""A voltage that holds between instants, and whose second half period is the first inverted."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwmopt.model.arrays import Complexes, Floats, Ints


def widths_after(instants: Floats) -> Floats:
    """How long the voltage holds after each of the ascending instants of half a period."""
    return np.diff(instants, append=instants[..., :1] + 0.5)


def fold_steps(instants: Floats, steps: Floats | Ints) -> tuple[Floats, Floats]:
    """Move steps into [0, ½], and sort them."""
    halves = np.floor(2 * instants)
    folded = instants - halves / 2
    order = np.argsort(folded, axis=-1, kind="stable")
    signed = np.where(halves % 2 == 0, steps, -steps)
    return np.take_along_axis(folded, order, -1), np.take_along_axis(signed, order, -1)


def values_after(steps: Floats | Ints) -> Floats:
    """The voltage after each sorted step."""
    climbed = np.cumsum(steps, axis=-1)
    return np.asarray(climbed - climbed[..., -1:] / 2, dtype=float)


def steps_between(values: Floats | Ints) -> Floats:
    """The inverse of `values_after`."""
    steps = values.astype(float)
    steps[..., 1:] -= values[..., :-1]
    steps[..., 0] += values[..., -1]
    return steps


class Staircase(NamedTuple):
    """The ascending `instants` of half a period, in periods, and the `values` after each."""

    instants: Floats
    values: Floats | Ints

    def harmonics(self, orders: ArrayLike) -> Complexes:
        """Exact phasors, one for each order along the last axis: A·sin(2πnt + φ) is A·e^{jφ}."""
        numbers, steps = np.asarray(orders), steps_between(self.values)
        result = np.zeros((*self.instants.shape[:-1], len(numbers)), dtype=complex)
        for column, order in enumerate(numbers):
            if order % 2:
                turned = steps * np.exp(-2j * np.pi * order * self.instants)
                result[..., column] = 2 / (np.pi * order) * turned.sum(axis=-1)
        return result
