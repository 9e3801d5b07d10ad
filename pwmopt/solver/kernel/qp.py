"""Convex quadratic programs, by the dual active-set method of Goldfarb and Idnani.

With the Hessian factored as LLᵀ, the program is a projection in y = Lᵀ·step. The normals of the
constraints in force are kept as an orthonormal basis times a triangle.
"""

import math
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.solver.kernel.equalities import Equalities
from pwmopt.solver.kernel.jit import inner, runtime_int
from pwmopt.solver.kernel.linalg import add_scaled, clear, dot, set_scaled, solve_lower, solve_upper

SLACK_TOLERANCE = 1e-14
DEPENDENT = 1e-20  # squared share of a normal outside the basis, below which it adds nothing


class Program(NamedTuple):
    """The limits w₀·x[i₀] + w₁·x[i₁] ≥ w₂, and scratch space."""

    indices: Ints
    weights: Floats
    held: Floats  # for each limit, 1 if it is active
    factor: Floats
    step: Floats
    point: Floats  # y
    normal: Floats
    basis: Floats
    triangle: Floats
    shares: Floats  # a vector's coordinates in the basis, then in the normals
    multipliers: Floats
    members: Ints  # the limit behind each row of the basis


def new_program(indices: Ints, weights: Floats, size: int) -> Program:
    return Program(
        indices,
        weights,
        np.empty(len(indices)),
        np.empty((size, size)),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty((size, size)),
        np.empty((size, size)),
        np.empty(size),
        np.empty(size),
        np.empty(size, np.int64),
    )


@inner
def slack(q: Program, limit: int, x: Floats) -> float:
    weights, indices = q.weights, q.indices
    reached = weights[limit, 0] * x[indices[limit, 0]] + weights[limit, 1] * x[indices[limit, 1]]
    return float(reached - weights[limit, 2])


@inner
def _load_limit(q: Program, limit: int) -> None:
    clear(q.normal)
    q.normal[q.indices[limit, 0]] += q.weights[limit, 0]
    q.normal[q.indices[limit, 1]] += q.weights[limit, 1]


@inner
def orthogonalise(q: Program, rank: int) -> float:
    """Remove the basis from `normal`. Returns the squared length left, or 0 if dependent."""
    before = dot(q.normal, q.normal)
    for row in range(rank):
        q.shares[row] = dot(q.basis[row], q.normal)
        add_scaled(q.normal, -q.shares[row], q.basis[row])
    after = dot(q.normal, q.normal)
    return after if rank < len(q.normal) and after > DEPENDENT * before else 0.0


@inner
def back_substitute(q: Program, first: int, rank: int) -> None:
    """Turn `shares`, from `first` on, into coordinates in the normals themselves."""
    for row in range(rank - 1, first - 1, -1):
        total = q.shares[row]
        for column in range(row + 1, rank):
            total -= q.triangle[row, column] * q.shares[column]
        q.shares[row] = total / q.triangle[row, row]


@inner
def _extend(q: Program, rank: int, square: float) -> None:
    length = math.sqrt(square)
    for row in range(rank):
        q.triangle[row, rank] = q.shares[row]
    q.triangle[rank, rank] = length
    set_scaled(q.basis[rank], 1 / length, q.normal)


@inner
def _drop(q: Program, gone: int, rank: int) -> None:
    """Take a column out of the triangle, and restore its shape by Givens rotations."""
    triangle, basis = q.triangle, q.basis
    for column in range(gone, rank - 1):
        q.members[column], q.multipliers[column] = q.members[column + 1], q.multipliers[column + 1]
        for row in range(column + 2):
            triangle[row, column] = triangle[row, column + 1]
    for row in range(gone, rank - 1):
        upper, lower = triangle[row, row], triangle[row + 1, row]
        length = math.sqrt(upper * upper + lower * lower)
        cosine, sine = upper / length, lower / length
        for matrix, start, stop in ((triangle, row, rank - 1), (basis, 0, len(basis))):
            for column in range(start, stop):
                upper, lower = matrix[row, column], matrix[row + 1, column]
                matrix[row, column] = cosine * upper + sine * lower
                matrix[row + 1, column] = cosine * lower - sine * upper


@inner
def impose_equalities(q: Program, e: Equalities, scaled: bool, rank: int) -> int:
    """Move `point` onto the first `rank` linearised equalities. Returns `rank`, or −1."""
    for row in range(rank):
        set_scaled(q.normal, 1.0, e.jacobian[row])
        if scaled:
            solve_lower(q.factor, q.normal)
        missing = -e.residual[row] - dot(q.normal, q.point)
        square = orthogonalise(q, row)
        if square == 0:
            return -1
        add_scaled(q.point, missing / square, q.normal)
        _extend(q, row, square)
    return rank


@inner
def impose_held(q: Program, x: Floats, rank: int) -> int:
    """Treat the active limits as further equalities, with L = I. Returns the new rank."""
    for limit in range(len(q.held)):
        if q.held[limit]:
            _load_limit(q, limit)
            missing = -slack(q, limit, x) - dot(q.normal, q.point)
            square = orthogonalise(q, rank)
            if square > 0:
                add_scaled(q.point, missing / square, q.normal)
                _extend(q, rank, square)
                rank += 1
    return rank


@inner
def impose_limits(q: Program, x: Floats, scaled: bool, fixed: int) -> int:
    """Make x + `step` respect the limits. The first `fixed` rows of the basis are equalities.

    Without `scaled`, L = I. Returns the final rank, or −1 if the constraints conflict.
    """
    rank = fixed
    for _ in range(4 * len(q.held)):
        set_scaled(q.step, 1.0, q.point)
        if scaled:
            solve_upper(q.factor, q.step)
        entering, missing = runtime_int(-1), SLACK_TOLERANCE
        for limit in range(len(q.held)):
            short = -slack(q, limit, x) - slack(q, limit, q.step) - q.weights[limit, 2]
            if short > missing:
                entering, missing = limit, short
        if entering < 0:
            return rank

        multiplier = 0.0
        while True:
            _load_limit(q, entering)
            if scaled:
                solve_lower(q.factor, q.normal)
            square = orthogonalise(q, rank)
            if square > 0:
                _extend(q, rank, square)  # before `shares` is overwritten; unused after a drop
            back_substitute(q, fixed, rank)
            leaving, length = runtime_int(-1), missing / square if square > 0 else 1e300
            for row in range(fixed, rank):
                if q.shares[row] > 1e-12 and q.multipliers[row] < length * q.shares[row]:
                    leaving, length = row, q.multipliers[row] / q.shares[row]
            if square == 0 and leaving < 0:
                return -1
            if square > 0:
                add_scaled(q.point, length, q.normal)
                missing -= length * square
            multiplier += length
            for row in range(fixed, rank):
                q.multipliers[row] -= length * q.shares[row]
            if leaving < 0:
                break
            _drop(q, leaving, rank)
            rank -= 1
        q.members[rank], q.multipliers[rank] = entering, multiplier
        rank += 1
    return -1
