"""Dense linear algebra for matrices so small that a call to LAPACK costs more than the work."""

import math

from pwmopt.arrays import Floats
from pwmopt.solver.kernel.jit import jit_internal


@jit_internal
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@jit_internal
def add_scaled(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@jit_internal
def set_scaled(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = factor * source[i]


@jit_internal
def clear(target: Floats) -> None:
    for i in range(len(target)):
        target[i] = 0.0


@jit_internal
def cholesky(matrix: Floats, shift: float, factor: Floats) -> bool:
    """Factor `matrix` + shift·I as LLᵀ, if it is positive definite.

    `factor` gets L below its diagonal, and the reciprocals of L's diagonal on it.
    """
    for i in range(len(matrix)):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = total * factor[j, j]
            elif total + shift > 0:
                factor[i, i] = 1 / math.sqrt(total + shift)
            else:
                return False
    return True


@jit_internal
def solve_lower(factor: Floats, vector: Floats) -> None:
    """Replace `vector` by L⁻¹·vector."""
    for i in range(len(vector)):
        total = vector[i]
        for k in range(i):
            total -= factor[i, k] * vector[k]
        vector[i] = total * factor[i, i]


@jit_internal
def solve_upper(factor: Floats, vector: Floats) -> None:
    """Replace `vector` by L⁻ᵀ·vector."""
    for i in range(len(vector) - 1, -1, -1):
        value = vector[i] * factor[i, i]
        vector[i] = value
        for k in range(i):
            vector[k] -= factor[i, k] * value
