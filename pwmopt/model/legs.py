"""Leg edges, and the line voltage that they make.

Times are fractions of the period. `edges` are the N ascending edges of leg a over half a
period, in its own time γ = β − 1/12. `polarity` is +1 if the first one rises.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from pwmopt.model.arrays import Floats, Ints

SIX_STEP = 2 * math.sqrt(3) / math.pi
"""The largest modulation index: that of a square wave."""

FULL_PERIOD = {"beta": 1.0, "degrees": 360.0, "radians": 2 * math.pi}
"""One period in each unit of angle."""

LEG_DELAYS = (1 / 12, 5 / 12, 9 / 12)
"""The β at which γ is 0 for legs a, b and c."""


def leg_steps(count: int, polarity: ArrayLike) -> Floats:
    """+1 for each rising edge and −1 for each falling one."""
    return np.asarray(np.multiply.outer(polarity, (-1.0) ** np.arange(count)))


def leg_widths(edges: Floats) -> Floats:
    """How long the leg holds its state after each edge."""
    return np.diff(edges, append=edges[..., :1] + 0.5)


def quarter_edges(angles: Floats) -> Floats:
    """All edges of a quarter-wave symmetric leg from those inside (0, ¼)."""
    zero = np.zeros((*angles.shape[:-1], 1))
    return np.concatenate([zero, angles, 0.5 - angles[..., ::-1]], axis=-1)


def fold_steps(instants: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Move the steps of a half-wave symmetric staircase into [0, ½], and sort them."""
    halves = np.floor(2 * instants)
    folded = instants - halves / 2
    order = np.argsort(folded, axis=-1, kind="stable")
    signed = np.where(halves % 2 == 0, steps, -steps)
    return np.take_along_axis(folded, order, -1), np.take_along_axis(signed, order, -1)


def fold_edges(edges: Floats, polarity: ArrayLike) -> tuple[Floats, Ints]:
    """The same leg, told by its edges in [0, ½) and the polarity of the first of them."""
    folded, steps = fold_steps(edges, leg_steps(edges.shape[-1], polarity))
    return folded, steps[..., 0].astype(np.int8)


def mirror_edges(edges: Floats, polarity: ArrayLike) -> tuple[Floats, Ints]:
    """The leg played backwards, which has the same fundamental and harmonic amplitudes."""
    return fold_edges(0.0 - edges[..., ::-1], polarity)


def levels_after(steps: Floats) -> Floats:
    """The level after each sorted step of a half-wave symmetric staircase."""
    climbed = np.cumsum(steps, axis=-1)
    return climbed - climbed[..., -1:] / 2


def steps_between(levels: Ints) -> Floats:
    """The inverse of `levels_after`."""
    heights = levels.astype(float)
    return np.diff(heights, prepend=-heights[..., -1:])


def line_instants(edges: Floats, polarity: ArrayLike) -> tuple[Floats, Ints]:
    """The 2N instants β of v_ab in [0, ½], and v_ab/V0 after each."""
    steps = np.broadcast_to(leg_steps(edges.shape[-1], polarity), edges.shape)
    beta, line_steps = fold_steps(
        np.concatenate([edges + LEG_DELAYS[0], edges + LEG_DELAYS[1]], axis=-1),
        np.concatenate([steps, -steps], axis=-1),
    )
    return beta, levels_after(line_steps).astype(np.int8)


def leg_states(edges: Floats, polarity: int, beta: Floats) -> Ints:
    """Legs a, b and c of one pattern at times `beta`: 1 high, 0 low, shape (3, len(beta))."""
    since_first = (beta - np.array(LEG_DELAYS)[:, None] - edges[0]) % 1
    period = np.concatenate([edges, edges + 0.5]) - edges[0]
    passed = np.searchsorted(period, since_first, side="right")
    return np.asarray((passed + (polarity < 0)) % 2, dtype=np.int8)
