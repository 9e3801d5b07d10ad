"""Rounding edges to whole counts, keeping the pulse widths and the harmonics.

Every decision is made in integers, so that all machines round a table alike.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pwmopt.errors import ResultError
from pwmopt.model.arrays import Floats, Ints
from pwmopt.model.conditions import HALFWAY_HARMONIC_TOLERANCE
from pwmopt.model.current import current_thd
from pwmopt.model.legs import leg_steps, levels_after, line_instants
from pwmopt.table.rows import Series

_SLOPE_SCALE = 1024
_OFFSET_SCALE = 256
_LONG_LEASH = 4
_LARGEST_THD_RISE = 0.1


class Resolution(NamedTuple):
    """`period` counts make one period, and no leg pulse may be under `least` of them."""

    name: str
    period: int
    least: int

    @property
    def delays(self) -> list[int]:
        """The counts at which legs a, b and c start."""
        return [(twelfths * self.period + 6) // 12 for twelfths in (1, 5, 9)]


class RoundingErrors(NamedTuple):
    """The worst errors of v_ab over the bus voltage, and the worst share by which THD rises."""

    fundamental: float = 0.0
    eliminated: float = 0.0
    thd_rise: float = 0.0

    def worst(self, other: "RoundingErrors") -> "RoundingErrors":
        return RoundingErrors(*map(max, self, other))


class PulseLimit(NamedTuple):
    """The least width of a pulse, and the part of it that dead time takes, in one unit."""

    width: float
    dead_time: float

    def in_counts(self, per_unit: Fraction | int) -> tuple[int, int]:
        """The same in whole counts. A timer rounds its dead time up, so each part is rounded."""
        width, dead_time = (Fraction(repr(value)) * per_unit for value in self)
        return max(math.ceil(width - dead_time) + math.ceil(dead_time), 1), math.ceil(dead_time)


def all_edges(free: Ints, pulse_number: int, period: int) -> Ints:
    if free.shape[1] == pulse_number:
        return free
    return np.hstack([np.zeros_like(free[:, :1]), free, period // 2 - free[:, ::-1]])


def _room(free: Ints, symmetric: bool, resolution: Resolution) -> tuple[Ints, Ints]:
    """How many counts each free edge can move down, and up."""
    half, least = resolution.period // 2, resolution.least
    first, last = free[:, :1], free[:, -1:]
    inner = np.diff(free) - least
    if symmetric:
        return np.hstack([first - least, inner]), np.hstack([inner, (half - least) // 2 - last])
    around = half + first - last - least
    below, above = np.minimum(first, around), np.minimum(half - 1 - last, around)
    return np.hstack([below, inner]), np.hstack([inner, above])


def _push_apart(free: Ints, symmetric: bool, resolution: Resolution) -> Ints:
    """Give every pulse its least width. They must fit in the half period."""
    half, least = resolution.period // 2, resolution.least
    packed = least * (np.arange(free.shape[1]) + symmetric)
    slack = np.maximum.accumulate(np.maximum(free - packed, 0), axis=1)
    top = (half - least) // 2 if symmetric else np.minimum(half + slack[:, :1] - least, half - 1)
    return np.asarray(np.minimum(slack, top - packed[-1]) + packed)


def _cancel_errors(free: Ints, exact: Floats, rows: Series, resolution: Resolution) -> None:
    """Move single edges by a count while that shrinks the errors of the set harmonics."""
    symmetric = rows.conditions.family != "half"
    orders = np.array([1, *rows.conditions.she])[:, None]
    turns = 2 * np.pi * (orders * free[:, None, :] % resolution.period) / resolution.period
    waves = np.sin(turns) if symmetric else np.hstack([np.sin(turns), np.cos(turns)])
    slopes = np.rint(_SLOPE_SCALE * waves * leg_steps(free.shape[1], 1)).astype(np.int64)
    own = _OFFSET_SCALE * (slopes * slopes).sum(axis=1)
    offsets = np.rint((free - exact) * _OFFSET_SCALE).astype(np.int64)
    every = np.arange(len(free))
    for _ in range(_LONG_LEASH * free.shape[1]):
        errors = (slopes * offsets[:, None, :]).sum(axis=2, keepdims=True)
        pulls = (slopes * errors).sum(axis=1)
        moves, gains = -np.sign(pulls), 2 * np.abs(pulls) - own
        # An edge stays next to its exact place, unless widened pulses have left a large error.
        leash = np.where(np.abs(errors).max(axis=1) > _SLOPE_SCALE * _OFFSET_SCALE, _LONG_LEASH, 1)
        gains[moves * offsets + _OFFSET_SCALE > leash * _OFFSET_SCALE] = 0
        down, up = _room(free, symmetric, resolution)
        gains[np.where(moves > 0, up, down) < 1] = 0
        best = gains.argmax(axis=1)
        steps = np.where(gains[every, best] > 0, moves[every, best], 0)
        if not steps.any():
            break
        free[every, best] += steps
        offsets[every, best] += _OFFSET_SCALE * steps


def _measure(free: Ints, rows: Series, resolution: Resolution) -> Floats:
    """The fields of RoundingErrors for each row."""
    conditions, period = rows.conditions, resolution.period
    edges = all_edges(free, conditions.pulse_number, period)
    steps, (a, b, _) = leg_steps(conditions.pulse_number, rows.polarity), resolution.delays
    errors = []
    for order in (1, *conditions.she):
        # The rounded delays count too, as does the spare count of an odd period.
        at_edges, at_a, at_b, at_half = (
            np.exp(-2j * np.pi * (order * counts % period) / period)
            for counts in (edges, a, b, period // 2)
        )
        line = (steps * at_edges).sum(axis=1) * (1 - at_half) * (at_a - at_b) / (np.pi * order)
        errors.append(np.abs(line - (rows.m if order == 1 else 0)))
    thd = current_thd(*line_instants(edges / period, rows.polarity), conditions.alpha)
    eliminated = np.max([np.zeros(len(rows)), *errors[1:]], axis=0)
    return np.column_stack([errors[0], eliminated, thd / rows.thd - 1])


def round_rows(rows: Series, resolution: Resolution) -> tuple[Ints, RoundingErrors]:
    """The free edges of solved rows in counts. Raises ResultError if they cannot hold a row."""
    count, symmetric = rows.conditions.pulse_number, rows.conditions.family != "half"
    exact = (rows.edges[:, 1 : count // 2 + 1] if symmetric else rows.edges) * resolution.period
    if not len(rows):
        return exact.astype(np.int64), RoundingErrors()
    if count * resolution.least > resolution.period // 2:
        raise ResultError(
            f"{resolution.name} cannot hold {rows.conditions}: its pulses do not fit;"
            " use a finer resolution"
        )
    free = _push_apart(np.rint(exact).astype(np.int64), symmetric, resolution)
    _cancel_errors(free, exact, rows, resolution)

    errors = _measure(free, rows, resolution)
    limits = HALFWAY_HARMONIC_TOLERANCE, HALFWAY_HARMONIC_TOLERANCE, _LARGEST_THD_RISE
    if len(failures := np.argwhere(~(errors <= limits))):
        row, kind = failures[0]
        error = errors[row, kind]
        harm = [
            f"the fundamental would be off by {error:.1e} of the bus voltage",
            f"an eliminated harmonic would be {error:.1e} of the bus voltage",
            f"the THD would rise by {error:.0%}" if error < np.inf else "its pulses would vanish",
        ][kind]
        raise ResultError(
            f"{resolution.name} cannot hold {rows.place(rows.m[row])}: {harm};"
            " use a finer resolution, or leave this m out"
        )
    return free, RoundingErrors(*errors.max(axis=0).tolist())


def line_counts(edges: Ints, polarity: Ints, resolution: Resolution) -> tuple[Ints, Ints]:
    """The instants of v_ab that rounded edges give, as the runtime finds them, and its levels."""
    period, steps = resolution.period, leg_steps(edges.shape[1], polarity)
    half, (a, b, _) = period // 2, resolution.delays
    instants = np.hstack([edges + a, edges + b])
    # An edge past the middle stands for its twin of the half period before.
    late = instants >= period - half
    instants = np.where(late, instants - (period - half), instants)
    order = np.argsort(instants, axis=1, kind="stable")
    signed = np.take_along_axis(np.where(late, -1, 1) * np.hstack([steps, -steps]), order, 1)
    return np.take_along_axis(instants, order, 1), levels_after(signed).astype(np.int64)
