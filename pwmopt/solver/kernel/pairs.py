"""(m·THD)² for any load, as a sum over pairs of edges. `solver.pair_tables` has the formula."""

import math
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Complexes, Floats
from pwmopt.solver.kernel.jit import jit_internal
from pwmopt.solver.kernel.linalg import clear
from pwmopt.solver.pair_tables import PairTables

# Both are in periods. A kink adds curvature to the model within the first distance, and is treated
# as round within the second.
_KINK_RANGE, _KINK_RADIUS = 2e-3, 1e-8


class Pairs(NamedTuple):
    """Constants, then scratch space for the free edges and, last, a fixed one at 0.

    With quarter-wave symmetry each edge at x has an image at −x, and the fixed one counts half.
    """

    k_table: Floats
    g_table: Floats
    kink: float
    coupling: complex
    heights: Floats  # of all N edges
    times: Floats
    steps: Floats
    rotations: Complexes  # e^{−2πjx}


def new_pairs(tables: PairTables, coupling: complex, heights: Floats, size: int) -> Pairs:
    symmetric = size < len(heights)
    count = size + len(heights) % 2 if symmetric else size
    coupling = complex(coupling.real) if symmetric else coupling  # the images cancel the rest
    scratch = np.zeros(count), np.empty(count), np.ones(count, np.complex128)
    return Pairs(tables.k_table, tables.g_table, tables.kink, coupling, heights, *scratch)


@jit_internal
def _look_up(table: Floats, distance: float) -> tuple[float, float, float]:
    """The value of a tabulated function, and its two derivatives."""
    cells = len(table)
    position = abs(distance) * cells
    cell = int(position) if position < cells else 0  # only a failed step leads outside
    t = position - cell
    a, b, c, d, e = table[cell, 1], table[cell, 2], table[cell, 3], table[cell, 4], table[cell, 5]
    value = table[cell, 0] + t * (a + t * (b + t * (c + t * (d + t * e))))
    slope = a + t * (2 * b + t * (3 * c + t * (4 * d + t * 5 * e)))
    curvature = 2 * b + t * (6 * c + t * (12 * d + t * 20 * e))
    return value, slope * (cells if distance >= 0 else -cells), curvature * cells * cells


@jit_internal
def _kink_correction(kink: float, weight: float, distance: float) -> tuple[float, float]:
    """What to add to K's two derivatives, so that Newton's steps settle in a kink of the sum.

    The voltage's THD has a kink where two legs switch together. It is modelled by a parabola that
    touches both of its sides.
    """
    sixths = math.floor(6 * distance + 0.5)
    offset, kink_size = distance - sixths / 6, -kink if sixths % 2 else kink
    if sixths % 3 == 0 or weight * kink_size <= 0 or abs(offset) > _KINK_RANGE:
        return 0.0, 0.0
    curvature = kink_size / max(abs(offset), _KINK_RADIUS)
    return curvature * offset - (kink_size if offset > 0 else -kink_size), curvature


@jit_internal
def pair_sum(x: Floats, p: Pairs) -> float:
    size, count, coupled = len(x), len(p.times), len(p.g_table) > 0
    images = 2 if size < len(p.heights) else 1
    for i in range(size):
        p.times[i], p.steps[i] = x[i], p.heights[i + count - size]
        if coupled:
            p.rotations[i] = complex(math.cos(2 * math.pi * x[i]), -math.sin(2 * math.pi * x[i]))
    if count > size:
        p.steps[size] = p.heights[0] / 2
    total = 0.0
    for image in range(images):
        for i in range(count):
            for k in range(i + 1):
                distance = p.times[i] + p.times[k] if image else p.times[i] - p.times[k]
                value = _look_up(p.k_table, distance)[0]
                if coupled:
                    other = p.rotations[k].conjugate() if image else p.rotations[k]
                    cross_factor = (p.coupling * p.rotations[i] * other).real
                    value -= 2 * cross_factor * _look_up(p.g_table, distance)[0]
                total += (2 if k < i else 1) * p.steps[i] * p.steps[k] * value
    return images * total


@jit_internal
def pair_derivatives(p: Pairs, gradient: Floats, hessian: Floats) -> None:
    """Fill in the derivatives at the `x` of the last call of `pair_sum`."""
    size, rate = len(gradient), 2 * math.pi
    images = 2 if size < len(p.heights) else 1
    clear(gradient)
    for i in range(size):
        clear(hessian[i])
    for image in range(images):
        sign = -1.0 if image else 1.0
        for i in range(len(p.times)):
            for k in range(min(i + 1, size)):
                # The derivatives by the difference of the two times, and by their sum.
                distance = p.times[i] - sign * p.times[k]
                _, slope, curvature = _look_up(p.k_table, distance)
                sum_slope = sum_curvature = mixed = 0.0
                if len(p.g_table):
                    other = p.rotations[k].conjugate() if image else p.rotations[k]
                    cross_factor = -2 * p.coupling * p.rotations[i] * other
                    value, cross_slope, cross_curvature = _look_up(p.g_table, distance)
                    slope, curvature = (
                        slope + cross_factor.real * cross_slope,
                        curvature + cross_factor.real * cross_curvature,
                    )
                    sum_slope, mixed = (
                        rate * cross_factor.imag * value,
                        rate * cross_factor.imag * cross_slope,
                    )
                    sum_curvature = -rate * rate * cross_factor.real * value
                weight = (2 if k < i else 1) * images * p.steps[i] * p.steps[k]
                if p.kink:
                    kink_slope, kink_curvature = _kink_correction(p.kink, weight, distance)
                    slope, curvature = slope + kink_slope, curvature + kink_curvature
                gradient[k] += weight * sign * (sum_slope - slope)
                hessian[k, k] += weight * (curvature - 2 * mixed + sum_curvature)
                if i < size:
                    gradient[i] += weight * (sum_slope + slope)
                    hessian[i, i] += weight * (curvature + 2 * mixed + sum_curvature)
                    hessian[i, k] += weight * sign * (sum_curvature - curvature)
                    hessian[k, i] += weight * sign * (sum_curvature - curvature)
