"""The limits on single harmonics, as the penalty of an augmented Lagrangian.

With u the share of a limit that is used, the penalty is stiffness·Σ max(u − goal + shift, 0)².
"""

import math
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Complexes, Floats, Ints
from pwmopt.model.criteria import HarmonicConstraints
from pwmopt.solver.kernel.equalities import Equalities
from pwmopt.solver.kernel.jit import inner

STIFFNESS, GOAL, DRIFT, TOLERANCE, PENALTY = range(5)
"""The entries of `Penalty.state`."""

_LONGEST_STRIDE = 12  # up to so many orders on, multiplying is quicker than a sine and a cosine


class Penalty(NamedTuple):
    """The ascending `orders` that are needed, their `HarmonicConstraints`, and scratch space."""

    orders: Ints
    own: Ints  # for each limit, an index of `orders`
    partner: Ints
    partner_factors: Complexes
    limit_per_m: Floats
    fixed_limit: Floats
    parts: Complexes  # of each edge in each harmonic
    harmonics: Complexes
    usage: Floats
    shifts: Floats
    radial: Floats  # the slopes of a phasor along itself
    across: Floats
    state: Floats


def new_penalty(bounds: HarmonicConstraints, size: int) -> Penalty:
    orders = np.union1d(bounds.orders, bounds.partners).astype(np.int64)
    places = (np.searchsorted(orders, each).astype(np.int64) for each in bounds[:2])
    return Penalty(
        orders,
        next(places),
        next(places),
        bounds.partner_factors.astype(np.complex128),
        bounds.limit_per_m,
        bounds.fixed_limit,
        np.empty((len(orders), size), np.complex128),
        np.empty(len(orders), np.complex128),
        np.empty(len(bounds.orders)),
        np.zeros(len(bounds.orders)),
        np.empty(size),
        np.empty(size),
        np.zeros(PENALTY + 1),
    )


@inner
def measure_usage(x: Floats, p: Penalty, e: Equalities) -> None:
    symmetric = len(x) < len(e.heights)
    lead, scale = len(e.heights) % 2 if symmetric else 0, (4 if symmetric else 2) / math.pi
    for row in range(len(p.orders)):
        p.harmonics[row] = lead * e.heights[0] * scale / 2
    for i in range(len(x)):
        angle, height, reached = 2 * math.pi * x[i], scale * e.heights[i + lead], 1
        wave = complex(math.cos(angle), -math.sin(angle))
        stride = wave * wave
        for row in range(len(p.orders)):
            order = p.orders[row]
            if order - reached > _LONGEST_STRIDE:
                wave, reached = complex(math.cos(order * angle), -math.sin(order * angle)), order
            while reached < order:
                wave, reached = wave * stride, reached + 2
            p.parts[row, i] = complex(height * wave.real, height * wave.imag)
            p.harmonics[row] += p.parts[row, i]
    for row in range(len(p.orders)):
        total, order = p.harmonics[row], p.orders[row]
        p.harmonics[row] = complex(total.real / order, 0.0 if symmetric else total.imag / order)
    for k in range(len(p.usage)):
        z = p.harmonics[p.own[k]] + p.partner_factors[k] * p.harmonics[p.partner[k]]
        ceiling = p.limit_per_m[k] * e.target[0] + p.fixed_limit[k]
        p.usage[k] = math.sqrt(z.real * z.real + z.imag * z.imag) / ceiling


@inner
def weigh_usage(p: Penalty) -> float:
    """The penalty at the last `measure_usage`."""
    total = 0.0
    for k in range(len(p.usage)):
        total += max(p.usage[k] - p.state[GOAL] + p.shifts[k], 0.0) ** 2
    p.state[PENALTY] = p.state[STIFFNESS] * total
    return float(p.state[PENALTY])


@inner
def add_penalty_derivatives(p: Penalty, e: Equalities, gradient: Floats, hessian: Floats) -> None:
    size, rate = len(gradient), 2 * math.pi
    symmetric = size < len(e.heights)
    for k in range(len(p.usage)):
        over = p.usage[k] - p.state[GOAL] + p.shifts[k]
        if not (over > 0 and p.usage[k] > 0):
            continue
        own, partner, ceiling = (
            p.own[k],
            p.partner[k],
            p.limit_per_m[k] * e.target[0] + p.fixed_limit[k],
        )
        # Turns the phasor onto the real axis, and measures it in its limit.
        z = p.harmonics[own] + p.partner_factors[k] * p.harmonics[partner]
        turn = z.conjugate() * (1 / (p.usage[k] * ceiling * ceiling))
        stiffness = 2 * p.state[STIFFNESS]
        for i in range(size):
            slope = bend = 0j
            for row, factor in ((own, turn), (partner, turn * p.partner_factors[k])):
                part = p.parts[row, i]
                slope += factor * complex(part.imag, 0.0 if symmetric else -part.real)
                bend += factor * p.orders[row] * complex(part.real, 0.0 if symmetric else part.imag)
            p.radial[i], p.across[i] = rate * slope.real, rate * slope.imag
            gradient[i] += stiffness * over * p.radial[i]
            hessian[i, i] -= stiffness * over * rate * rate * bend.real
        for i in range(size):
            radial, across = stiffness * p.radial[i], stiffness * over / p.usage[k] * p.across[i]
            for j in range(size):
                hessian[i, j] += radial * p.radial[j] + across * p.across[j]
