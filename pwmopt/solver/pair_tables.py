"""Any weighting of the harmonics, as functions of the distance between two edges.

With steps h at times x, (m·THD)² is Σ h_i·h_k·F over all pairs of edges, where

    F = K(x_i − x_k) − 2·Re(coupling·e^{−2πj(x_i + x_k)})·G(x_i − x_k).

K and G are cosine series. Their slowly falling parts are Bernoulli polynomials, and the rest is
summed by an FFT. Each is stored as one quintic for each cell of the period.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from pwmopt.arrays import Floats
from pwmopt.model.criteria import Objective
from pwmopt.model.loads.base import Load
from pwmopt.model.loads.spectral import MAX_SUMMED_ORDER
from pwmopt.model.staircase import odd_orders

# Multiples of 6, so that the polynomials' kinks lie between cells. Fewer cells stay in the cache.
_MIN_CELLS, _MAX_CELLS = 6 * 2**7, 6 * 2**16
_ACCURACY = 1e-12  # as a fraction of the sum of the terms
_SCALE = 4 / math.pi**2
# Σ cos(2πku)/k^p over all k, for u from 0 to 1.
_POWER_SUMS = {
    2: math.pi**2 * Polynomial([1 / 6, -1, 1]),
    4: -(math.pi**4) / 3 * Polynomial([-1 / 30, 0, 1, -2, 1]),
}
# For each number of phases, the characteristic orders by inclusion and exclusion: the multiples of
# each key are added (1) or taken away (−1).
_MULTIPLES = {1: {1: 1, 2: -1}, 3: {1: 1, 2: -1, 3: -1, 6: 1}}
# This maps the value and two derivatives at both ends of a cell to the coefficients of its quintic.
_HERMITE = np.array(
    [
        [1, 0, 0, -10, 15, -6],
        [0, 1, 0, -6, 8, -3],
        [0, 0, 0.5, -1.5, 1.5, -0.5],
        [0, 0, 0, 10, -15, 6],
        [0, 0, 0, -4, 7, -3],
        [0, 0, 0, 0.5, -1, 0.5],
    ]
)


class PairTables(NamedTuple):
    """The tables of K and G. That of G is empty for a load without saliency.

    Rounding errors are in proportion to `magnitude`. Near a distance of 1/3, K contains the term
    `kink`·|offset|, and near 1/6 it contains the negative of that term.
    """

    k_table: Floats
    g_table: Floats
    magnitude: float
    kink: float


def _cell_count(terms: Floats) -> int:
    """How many cells give `_ACCURACY`. `terms` has the coefficient of each order from 0."""
    cells, magnitudes = _MIN_CELLS, np.abs(terms)
    while cells < _MAX_CELLS:
        angles = 2 * np.pi * np.arange(len(terms)) / cells
        if (
            magnitudes * np.minimum(angles**6 / 46_080, angles**2)
        ).sum() <= _ACCURACY * magnitudes.sum():
            break
        cells *= 2
    return cells


def _tabulate(terms: Floats, power: int, factors: dict[int, float]) -> Floats:
    """The quintic of each cell, for the cosine series `terms` plus some sums in closed form.

    For each step in `factors`, the sum is its factor times Σ cos/n^power over its multiples n.
    """
    cells, orders = _cell_count(terms), np.arange(len(terms))
    derivatives = []
    for derivative in range(3):
        aliased = np.bincount(
            orders % cells, terms * (2 * np.pi * orders / cells) ** derivative, cells
        )
        derivatives.append((np.fft.fft(aliased) * (-1j) ** derivative).real)
    at_start = np.column_stack(derivatives)
    # Differences first, or the rounding of the values would swamp the high powers.
    at_end = np.roll(at_start, -1, axis=0) - at_start * [1, 0, 0]
    table = np.einsum("ce,ep->cp", np.hstack([at_start * [0, 1, 1], at_end]), _HERMITE)
    table[:, 0] = at_start[:, 0]
    for step, factor in factors.items():
        position = step * np.arange(cells) % cells / cells
        for degree in range(power + 1):
            scale = factor / step**power * (step / cells) ** degree / math.factorial(degree)
            table[:, degree] += scale * _POWER_SUMS[power].deriv(degree)(position)
    return np.ascontiguousarray(_SCALE * table)


@lru_cache(maxsize=2)
def _g_table(max_order: int) -> Floats:
    terms, multiples_of_6 = (
        np.zeros(MAX_SUMMED_ORDER),
        np.arange(6, max_order or MAX_SUMMED_ORDER, 6),
    )
    terms[multiples_of_6] = 1 / (multiples_of_6**2.0 - 1) ** 2 - (
        0 if max_order else multiples_of_6**-4.0
    )
    return _tabulate(terms, 4, {} if max_order else {6: 1})


@lru_cache(maxsize=16)
def residual_tables(orders: tuple[int, ...]) -> PairTables:
    """For the sum of the squares of these orders of the voltage, and of no others."""
    terms = np.zeros(max(orders) + 1)
    terms[[*orders]] = np.array(orders) ** -2.0
    return PairTables(
        _tabulate(terms, 2, {}), np.empty((0, len(_HERMITE))), float(terms.sum()), 0.0
    )


@lru_cache(maxsize=16)
def pair_tables(load: Load, objective: Objective, max_order: int, phases: int) -> PairTables:
    orders = odd_orders(max_order or MAX_SUMMED_ORDER)
    weights, power = np.ones(len(orders)), 2
    if objective == "current":
        weights, power = load.weights(orders), 4
    weights[0] = 0
    tail = 0.0 if max_order else float(weights[-1] * MAX_SUMMED_ORDER ** (power - 2))
    terms = np.zeros(orders[-1] + 1)
    terms[orders] = weights / orders**2 - tail / orders ** float(power)
    if phases == 3:
        terms[::3] = 0
    factors = {step: sign * tail for step, sign in _MULTIPLES[phases].items() if tail}
    coupled = load.coupling and objective == "current"
    g_table = _g_table(max_order) if coupled else np.empty((0, len(_HERMITE)))
    kink = 2 / 3 * tail if (power, phases) == (2, 3) else 0.0
    return PairTables(_tabulate(terms, power, factors), g_table, float(np.abs(terms).sum()), kink)
