"""The mean square of the load current, with its gradient and Hessian, in closed form.

The three legs fold into one complex space vector v over a sixth of the period, where
v(u + 1/6) = ω·v(u) and ω = e^{jπ/3}. The current obeys i′ + αi = v. The value and the gradient
take one pass each over the N intervals. Unlike the sum over pairs of edges, this form does not
cancel at small α or small m. It is scaled to equal m²(1 + THD²).
"""

import math
from typing import NamedTuple

import numpy as np

from pwmopt.model.arrays import Complexes, Floats, Ints
from pwmopt.solver.kernel.jit import inner

OMEGA = complex(0.5, math.sqrt(3) / 2)
UNWIND = np.array([OMEGA**-sixth for sixth in range(6)])
NEGLIGIBLE = 1e-40  # smaller decays become 0, since subnormal arithmetic is slow


class Circuit(NamedTuple):
    """Scratch space. Apart from `folded`, `turned` and `rank`, in order of folded time."""

    folded: Floats  # each edge's time within the sixth
    turned: Complexes  # its step of v
    rank: Ints  # its place in time
    order: Ints  # the inverse of rank
    step: Complexes
    level: Complexes  # v over the interval after the step
    current: Complexes  # i at the step
    width: Floats
    decay: Floats  # e^{−αh} for the interval's width h
    response: Floats  # the integral of e^{−αt} over it
    square: Floats  # the integral of e^{−2αt} over it
    spans: Floats  # decay and square over runs of intervals
    slope: Floats  # first derivatives
    coupling: Floats  # second derivatives


def new_circuit(count: int) -> Circuit:
    return Circuit(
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


@inner
def _fold(x: Floats, c: Circuit) -> None:
    count, folded, order = len(c.order), c.folded, c.order
    for edge in range(count):
        if len(x) == count:
            time = x[edge]
        elif edge == 0:
            time = 0.0
        else:
            time = x[edge - 1] if edge <= len(x) else 0.5 - x[count - 1 - edge]
        sixth = math.floor(6 * time)
        folded[edge] = time - sixth * (1 / 6)
        c.turned[edge] = UNWIND[(sixth + 3 * edge) % 6]
    # Insertion sort, since the order of the last call is nearly right. Ties go by edge number,
    # so that the result does not depend on that order.
    for end in range(1, count):
        edge, place = order[end], end
        while place > 0:
            other = order[place - 1]
            if folded[other] < folded[edge] or (folded[other] == folded[edge] and other < edge):
                break
            order[place] = other
            place -= 1
        order[place] = edge
    for k in range(count):
        c.rank[order[k]] = k
        c.step[k] = c.turned[order[k]]
        following = folded[order[k + 1]] if k + 1 < count else folded[order[0]] + 1 / 6
        c.width[k] = following - folded[order[k]]


@inner
def energy(x: Floats, alpha: float, c: Circuit) -> float:
    """m²(1 + THD²) of all N edges `x`, or of the (N − 1)/2 inside a quarter wave."""
    _fold(x, c)
    count = len(c.order)
    level = 0j
    for k in range(count):
        level += c.step[k]
        settled = -math.expm1(-alpha * c.width[k]) if alpha > 1e-100 else 0.0
        c.response[k] = settled / alpha if alpha > 1e-100 else c.width[k]
        c.decay[k] = 1 - settled
        c.square[k] = c.response[k] * (1 - settled / 2)
    level *= 1 / (OMEGA - 1)

    current = 0j
    for k in range(count):
        level += c.step[k]
        c.level[k] = level
        current = c.decay[k] * current + c.response[k] * level
    current *= 1 / (OMEGA - math.exp(-alpha / 6))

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
    return total * 8 * (alpha * alpha + 4 * math.pi**2)


@inner
def _slopes(alpha: float, scale: float, c: Circuit) -> None:
    """First derivatives, from the adjoint current, which runs backwards in time."""
    adjoint = 0j
    for sweep in range(2):
        for k in range(len(c.order) - 1, -1, -1):
            drive = c.square[k] * c.current[k] + c.response[k] * c.response[k] / 2 * c.level[k]
            adjoint = c.decay[k] * adjoint + drive
            c.slope[k] = -scale * (adjoint.real * c.step[k].real + adjoint.imag * c.step[k].imag)
        if sweep == 0:
            adjoint *= OMEGA / (1 - OMEGA * math.exp(-alpha / 6))


@inner
def _couplings(scale: float, c: Circuit) -> None:
    """Second derivatives, from the Green's function of α² − d²/du² on the sixth."""
    count = len(c.order)
    head_decay, head_square = c.spans[0], c.spans[1]  # from the first step to step k
    tail_decay, tail_square = c.spans[2], c.spans[3]  # from step k round to the first
    decay, square = c.spans[4], c.spans[5]  # from each earlier step to step k
    real, imag = c.spans[6], c.spans[7]
    head, head_sum, tail, tail_sum = 1.0, 0.0, 1.0, 0.0
    for k in range(count):
        real[k], imag[k] = c.step[k].real, c.step[k].imag
        head_decay[k], head_square[k] = head, head_sum
        head_sum += head * head * c.square[k]
        head = head * c.decay[k] if head > NEGLIGIBLE else 0.0
        back = count - 1 - k
        tail_sum = c.square[back] + c.decay[back] * c.decay[back] * tail_sum
        tail = tail * c.decay[back] if tail > NEGLIGIBLE else 0.0
        tail_decay[back], tail_square[back] = tail, tail_sum
    scale /= 1 - head + head * head

    for k in range(count):
        direct = scale * c.step[k]
        around = direct * OMEGA.conjugate()
        tail, tail_sum = tail_decay[k], tail_square[k]
        own_decay, own_square, row = c.decay[k], c.square[k], c.coupling[k]
        for i in range(k):
            row[i] = decay[i] * (tail_sum + tail * tail * head_square[i]) * (
                direct.real * real[i] + direct.imag * imag[i]
            ) + tail * head_decay[i] * square[i] * (around.real * real[i] + around.imag * imag[i])
            square[i] += decay[i] * decay[i] * own_square
            decay[i] = decay[i] * own_decay if decay[i] > NEGLIGIBLE else 0.0
        decay[k], square[k], row[k] = own_decay, own_square, 0.0
        # Shifting all edges together changes nothing, so each row sums to 0.
        for i in range(k):
            c.coupling[i, k] = row[i]
            c.coupling[i, i] -= row[i]
            row[k] -= row[i]


@inner
def energy_derivatives(alpha: float, c: Circuit, gradient: Floats, hessian: Floats) -> None:
    """Derivatives at the `x` of the last call of `energy`."""
    scale = 16 * (alpha * alpha + 4 * math.pi**2)
    _slopes(alpha, scale, c)
    _couplings(scale, c)
    count, size, rank = len(c.order), len(gradient), c.rank
    for i in range(size):
        if size == count:
            gradient[i] = c.slope[rank[i]]
            row = c.coupling[rank[i]]
            for k in range(size):
                hessian[i, k] = row[rank[k]]
        else:
            gradient[i] = c.slope[rank[i + 1]] - c.slope[rank[count - 1 - i]]
            row = c.coupling[rank[i + 1]]
            for k in range(size):
                hessian[i, k] = 2 * (row[rank[k + 1]] - row[rank[count - 1 - k]])
