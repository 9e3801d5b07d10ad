"""The patterns of the `sector` family, from the founding paper. SVPWM is one of them.

The first sixth of the period has P sub-cycles. In the first, legs b, a and c fall in turn; in
the next they rise in the opposite order, and so on. These 3P events mirror about β = 1/12,
which leaves the (3P − 1)/2 before it free.
"""

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.model.leg import alternating_levels
from pwmopt.model.staircase import Staircase


def sector_levels(pulses: int) -> Ints:
    """The levels of leg a in a pattern with P = `pulses`."""
    return alternating_levels(3 * pulses, 1 if pulses % 4 == 3 else -1)


def _leg_events(free: Floats) -> tuple[Floats, Floats, Floats]:
    """When legs a, b and c switch in each sub-cycle of the first sixth."""
    centre = np.full((*free.shape[:-1], 1), 1 / 12)
    events = np.concatenate([free, centre, 1 / 6 - free[..., ::-1]], axis=-1)
    first, middle, last = (events[..., position::3] for position in range(3))
    falling = np.arange(middle.shape[-1]) % 2 == 0
    return middle, np.where(falling, first, last), np.where(falling, last, first)


def sector_instants(free: Floats) -> Staircase:
    """All 6P instants of v_ab, and its level after each, from the free ones."""
    a, b, c = _leg_events(free)
    # By KVL and the symmetries, v_ab repeats a − b, c − b and c − a of the first sixth.
    groups = [
        np.stack([np.minimum(*legs), np.maximum(*legs)], axis=-1) + sixth / 6
        for sixth, legs in enumerate([(a, b), (c, b), (c, a)])
    ]
    beta = np.concatenate(groups, axis=-2).reshape(*free.shape[:-1], 6 * a.shape[-1])
    return Staircase(beta, np.broadcast_to(alternating_levels(beta.shape[-1], 1), beta.shape))


def sector_edges(free: Floats) -> Floats:
    """The edges of leg a from the free instants."""
    a, b, c = _leg_events(free)
    centre = a.shape[-1] // 2
    parts = [a[..., centre:], b + 1 / 6, c + 1 / 3, a[..., :centre] + 1 / 2]
    return np.concatenate(parts, axis=-1) - 1 / 12


def sector_free_instants(edges: Floats) -> Floats:
    """The inverse of `sector_edges`."""
    return np.sort((edges + 1 / 12) % (1 / 6), axis=-1)[..., : edges.shape[-1] // 2]


def svpwm_free_instants(pulses: int, m: Floats) -> Floats:
    """Synchronous SVPWM for m ≤ 1: sampled mid sub-cycle, with the zero time split evenly."""
    index = np.arange(pulses)
    angle = (index + 0.5) * np.pi / (3 * pulses)
    p_width, r_width = m[..., None] * np.sin(angle), m[..., None] * np.sin(np.pi / 3 - angle)
    start = index + (1 - p_width - r_width) / 2
    middle = start + np.where(index % 2 == 0, p_width, r_width)
    events = np.stack([start, middle, start + p_width + r_width], axis=-1) / (6 * pulses)
    return np.asarray(events.reshape(*m.shape, 3 * pulses)[..., : 3 * pulses // 2])
