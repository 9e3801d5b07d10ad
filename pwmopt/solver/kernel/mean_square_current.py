"""The mean square of the load current, with its gradient and Hessian, in closed form.

The legs fold into one complex space vector v over a segment 1/F of the period, where
v(u + 1/F) = ω·v(u) and ω = e^{2πj/F}. F is 6 for three phases, and 2 for one. The current obeys
i′ + αi = v. The value and the gradient take one pass each over the N intervals. Unlike the sum over
pairs of edges, this form does not cancel at small α or small m. It is scaled to equal m²(1 + THD²).
"""

import math
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Complexes, Floats, Ints
from pwmopt.model.converter import Wiring
from pwmopt.solver.kernel.jit import jit_internal

NEGLIGIBLE_DECAY = 1e-40  # smaller decays become 0, since subnormal arithmetic is slow


class Circuit(NamedTuple):
    """Constants, then scratch space. The arrays from `order` on are sorted by folded time."""

    alpha: float
    segments: int  # F
    omega: complex
    rotations: Complexes  # the powers of 1/ω
    scale: float  # from the integral of |v|² to m²
    heights: Floats  # each edge's step, in the unit of m
    folded: Floats  # each edge's time within its segment
    rotated_step: Complexes  # its step of v
    rank: Ints  # its position when sorted by folded time
    order: Ints  # the inverse of rank
    step: Complexes
    level: Complexes  # v over the interval after the step
    current: Complexes  # i at the step
    width: Floats
    decay: Floats  # e^{−αh} for the interval's width h
    response: Floats  # the integral of e^{−αt} over it
    square: Floats  # the integral of e^{−2αt} over it
    runs: Floats  # decay and square over runs of intervals
    slope: Floats  # first derivatives
    curvature: Floats  # second derivatives


def new_circuit(alpha: float, heights: Floats, wiring: Wiring) -> Circuit:
    count, rotations = (
        len(heights),
        np.exp(-2j * np.pi * np.arange(wiring.segments) / wiring.segments),
    )
    return Circuit(
        alpha,
        wiring.segments,
        complex(rotations[-1]),
        rotations,
        8 / 3 if len(wiring.delays) > 1 else 4.0,
        heights,
        np.empty(count),
        np.empty(count, np.complex128),
        np.empty(count, np.int64),
        np.arange(count, dtype=np.int64),
        np.empty(count, np.complex128),
        np.empty(count, np.complex128),
        np.empty(count, np.complex128),
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.empty((8, count)),
        np.empty(count),
        np.empty((count, count)),
    )


@jit_internal
def _fold_edges(x: Floats, c: Circuit) -> None:
    count, folded, order, span = len(c.order), c.folded, c.order, 1 / c.segments
    first_free = count % 2 if len(x) < count else 0
    for edge in range(count):
        if edge < first_free:
            time = 0.0
        else:
            time = x[edge - first_free] if edge - first_free < len(x) else 0.5 - x[count - 1 - edge]
        segment = math.floor(c.segments * time)
        folded[edge] = time - segment * span
        c.rotated_step[edge] = c.heights[edge] * c.rotations[segment % c.segments]
    # Insertion sort, since the order of the last call is nearly right. Ties go by edge number,
    # so that the result does not depend on that order.
    for end in range(1, count):
        edge, position = order[end], end
        while position > 0:
            other = order[position - 1]
            if folded[other] < folded[edge] or (folded[other] == folded[edge] and other < edge):
                break
            order[position] = other
            position -= 1
        order[position] = edge
    for k in range(count):
        c.rank[order[k]] = k
        c.step[k] = c.rotated_step[order[k]]
        following = folded[order[k + 1]] if k + 1 < count else folded[order[0]] + span
        c.width[k] = following - folded[order[k]]


@jit_internal
def mean_square_current(x: Floats, c: Circuit) -> float:
    """m²(1 + THD²) of all N edges `x`, or of those inside a quarter wave."""
    _fold_edges(x, c)
    count, alpha = len(c.order), c.alpha
    level = 0j
    for k in range(count):
        level += c.step[k]
        settled = -math.expm1(-alpha * c.width[k]) if alpha > 1e-100 else 0.0
        c.response[k] = settled / alpha if alpha > 1e-100 else c.width[k]
        c.decay[k] = 1 - settled
        c.square[k] = c.response[k] * (1 - settled / 2)
    level *= 1 / (c.omega - 1)

    current = 0j
    for k in range(count):
        level += c.step[k]
        c.level[k] = level
        current = c.decay[k] * current + c.response[k] * level
    current *= 1 / (c.omega - math.exp(-alpha / c.segments))

    total = 0.0
    for k in range(count):
        c.current[k] = current
        level, response = c.level[k], c.response[k]
        y = alpha * response
        if y < 0.03:  # the closed form below cancels
            series = 1 / 8 + y * (1 / 9 + y * (1 / 10 + y * (1 / 11)))
            series = 1 / 3 + y * (1 / 4 + y * (1 / 5 + y * (1 / 6 + y * (1 / 7 + y * series))))
            forced = series * response * response * response
        else:
            forced = (c.width[k] - 2 * response + c.square[k]) / (alpha * alpha)
        total += (
            (current.real * current.real + current.imag * current.imag) * c.square[k]
            + (current.real * level.real + current.imag * level.imag) * response * response
            + (level.real * level.real + level.imag * level.imag) * forced
        )
        current = c.decay[k] * current + response * level
    return total * c.scale * (alpha * alpha + 4 * math.pi**2)


@jit_internal
def _first_derivatives(alpha: float, scale: float, c: Circuit) -> None:
    """First derivatives, from the adjoint current, which runs backwards in time."""
    adjoint = 0j
    for sweep in range(2):
        for k in range(len(c.order) - 1, -1, -1):
            source = c.square[k] * c.current[k] + c.response[k] * c.response[k] / 2 * c.level[k]
            adjoint = c.decay[k] * adjoint + source
            c.slope[k] = -scale * (adjoint.real * c.step[k].real + adjoint.imag * c.step[k].imag)
        if sweep == 0:
            adjoint *= c.omega / (1 - c.omega * math.exp(-alpha / c.segments))


@jit_internal
def _second_derivatives(scale: float, c: Circuit) -> None:
    """Second derivatives, from the Green's function of α² − d²/du² on one segment."""
    count = len(c.order)
    head_decay, head_square = c.runs[0], c.runs[1]  # from the first step to step k
    tail_decay, tail_square = c.runs[2], c.runs[3]  # from step k round to the first
    decay, square = c.runs[4], c.runs[5]  # from each earlier step to step k
    real, imag = c.runs[6], c.runs[7]
    head, head_sum, tail, tail_sum = 1.0, 0.0, 1.0, 0.0
    for k in range(count):
        real[k], imag[k] = c.step[k].real, c.step[k].imag
        head_decay[k], head_square[k] = head, head_sum
        head_sum += head * head * c.square[k]
        head = head * c.decay[k] if head > NEGLIGIBLE_DECAY else 0.0
        back = count - 1 - k
        tail_sum = c.square[back] + c.decay[back] * c.decay[back] * tail_sum
        tail = tail * c.decay[back] if tail > NEGLIGIBLE_DECAY else 0.0
        tail_decay[back], tail_square[back] = tail, tail_sum
    scale /= 1 - 2 * c.omega.real * head + head * head

    for k in range(count):
        direct = scale * c.step[k]
        wrapped = direct * c.omega.conjugate()
        tail, tail_sum = tail_decay[k], tail_square[k]
        own_decay, own_square, row = c.decay[k], c.square[k], c.curvature[k]
        for i in range(k):
            row[i] = decay[i] * (tail_sum + tail * tail * head_square[i]) * (
                direct.real * real[i] + direct.imag * imag[i]
            ) + tail * head_decay[i] * square[i] * (wrapped.real * real[i] + wrapped.imag * imag[i])
            square[i] += decay[i] * decay[i] * own_square
            decay[i] = decay[i] * own_decay if decay[i] > NEGLIGIBLE_DECAY else 0.0
        decay[k], square[k], row[k] = own_decay, own_square, 0.0
        # Shifting all edges together changes nothing, so each row sums to 0.
        for i in range(k):
            c.curvature[i, k] = row[i]
            c.curvature[i, i] -= row[i]
            row[k] -= row[i]


@jit_internal
def mean_square_derivatives(c: Circuit, gradient: Floats, hessian: Floats) -> None:
    """Derivatives at the `x` of the last call of `mean_square_current`."""
    scale = 2 * c.scale * (c.alpha * c.alpha + 4 * math.pi**2)
    _first_derivatives(c.alpha, scale, c)
    _second_derivatives(scale, c)
    count, size, rank, first_free = len(c.order), len(gradient), c.rank, len(c.order) % 2
    for i in range(size):
        if size == count:
            gradient[i] = c.slope[rank[i]]
            row = c.curvature[rank[i]]
            for k in range(size):
                hessian[i, k] = row[rank[k]]
        else:
            gradient[i] = c.slope[rank[i + first_free]] - c.slope[rank[count - 1 - i]]
            row = c.curvature[rank[i + first_free]]
            for k in range(size):
                hessian[i, k] = 2 * (row[rank[k + first_free]] - row[rank[count - 1 - k]])
