"""The equality constraints: the fundamental is m, and each held harmonic has its value."""

import math
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.solver.kernel.jit import jit_internal
from pwmopt.solver.kernel.linalg import clear
from pwmopt.solver.kernel.loss_limit import EXTRA_VARIABLES, LossLimit, loss_residual


class Equalities(NamedTuple):
    """One row for each order; without quarter-wave symmetry, two (in phase, in quadrature).

    A limit on the switching loss adds a last row, and columns for its extra variables.
    """

    orders: Ints
    symmetric: bool
    heights: Floats  # the step at each of all N edges, in the unit of m
    target: Floats  # for each order, its value; the first is m, or NaN if that is free
    residual: Floats
    jacobian: Floats
    curvature: Floats  # the Hessians, which are diagonal


def new_equalities(
    orders: Ints, harmonic_values: Floats, heights: Floats, size: int, limits_loss: bool
) -> Equalities:
    symmetric = size < len(heights)
    rows = (len(orders) if symmetric else 2 * len(orders)) + limits_loss
    derivatives = np.zeros((2, rows, size + EXTRA_VARIABLES * limits_loss))
    target = np.r_[0.0, harmonic_values]
    return Equalities(orders, symmetric, heights, target, np.empty(rows), *derivatives)


@jit_internal
def evaluate_equalities(x: Floats, e: Equalities, loss: LossLimit | None) -> float:
    """Fill `e` at `x`. Returns the norm of the residuals."""
    size, symmetric = len(x), e.symmetric
    if loss is not None:
        e.residual[-1] = loss_residual(x, loss, e.jacobian[-1], e.curvature[-1])
        size -= EXTRA_VARIABLES
    first_free = len(e.heights) % 2 if symmetric else 0
    for index in range(len(e.orders)):
        order = e.orders[index]
        rate = 2 * math.pi * order
        row = index if symmetric else 2 * index
        scale = (8 if symmetric else 4) / rate
        in_phase, quadrature = first_free * e.heights[0] * scale / 2, 0.0
        for i in range(size):
            weight = scale * e.heights[i + first_free]
            cosine, sine = weight * math.cos(rate * x[i]), weight * math.sin(rate * x[i])
            in_phase += cosine
            quadrature += sine
            e.jacobian[row, i], e.curvature[row, i] = -rate * sine, -rate * rate * cosine
            if not symmetric:
                e.jacobian[row + 1, i], e.curvature[row + 1, i] = rate * cosine, -rate * rate * sine
        e.residual[row] = in_phase - e.target[index]
        if not symmetric:
            e.residual[row + 1] = quadrature
    if math.isnan(e.target[0]):  # m is free
        e.residual[0] = 0.0
        clear(e.jacobian[0])
    total = 0.0
    for row in range(len(e.residual)):
        total += e.residual[row] * e.residual[row]
    return math.sqrt(total)


@jit_internal
def fundamental_square(e: Equalities) -> float:
    """The squared amplitude of the fundamental."""
    in_phase = e.residual[0] + e.target[0]
    quadrature = 0.0 if e.symmetric else e.residual[1]
    return float(in_phase * in_phase + quadrature * quadrature)


@jit_internal
def remove_fundamental(e: Equalities, gradient: Floats, hessian: Floats) -> None:
    """Subtract the derivatives of `fundamental_square`."""
    for row in range(1 if e.symmetric else 2):
        amplitude = e.residual[row] + (e.target[0] if row == 0 else 0.0)
        for i in range(len(gradient)):
            twice_slope = 2 * e.jacobian[row, i]
            gradient[i] -= amplitude * twice_slope
            hessian[i, i] -= 2 * amplitude * e.curvature[row, i]
            for k in range(len(gradient)):
                hessian[i, k] -= twice_slope * e.jacobian[row, k]
