"""Rounding edges to whole counts, keeping the pulse widths and the harmonics.

Every decision is made in integers, so that all machines round a table alike.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pwmopt.arrays import Floats, Ints
from pwmopt.errors import ResultError
from pwmopt.model.conditions import HALFWAY_HARMONIC_TOLERANCE, Conditions
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg, quarter_span
from pwmopt.model.staircase import steps_between, values_after
from pwmopt.table.rows import Series

_SLOPE_SCALE = 1024
_OFFSET_SCALE = 256
_LONG_LEASH = 4
_LARGEST_THD_RISE = 0.1
_LEAST_PARTIAL_THD = 1e-3  # up to a max_order it can be 0, and a rise is then a share of this


class Resolution(NamedTuple):
    """`period` counts make one period, and no leg pulse may be under `least` of them."""

    name: str
    period: int
    least: int

    def delays(self, converter: Converter) -> list[int]:
        """The counts at which the legs start."""
        return [(round(12 * delay) * self.period + 6) // 12 for delay in converter.wiring.delays]


class RoundingErrors(NamedTuple):
    """The worst errors of the output over V0, and the worst share by which THD rises."""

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
    return np.hstack(
        [np.zeros_like(free[:, : pulse_number % 2]), free, period // 2 - free[:, ::-1]]
    )


def _bounds(conditions: Conditions, resolution: Resolution) -> tuple[int, int]:
    """The lowest count of the first free edge, and the highest of the last."""
    half, least = resolution.period // 2, resolution.least
    if conditions.family == "half":
        return 0, half - 1
    return least if conditions.converter.zero_edges else -(-least // 2), (half - least) // 2


def _room(free: Ints, conditions: Conditions, resolution: Resolution) -> tuple[Ints, Ints]:
    """How many counts each free edge can move down, and up."""
    (lowest, highest), first, last = _bounds(conditions, resolution), free[:, :1], free[:, -1:]
    inner, below, above = np.diff(free) - resolution.least, first - lowest, highest - last
    if conditions.family == "half":
        around = resolution.period // 2 + first - last - resolution.least
        below, above = np.minimum(below, around), np.minimum(above, around)
    return np.hstack([below, inner]), np.hstack([inner, above])


def _push_apart(free: Ints, conditions: Conditions, resolution: Resolution) -> Ints:
    """Give every pulse its least width. They must fit in the half period."""
    (lowest, highest), least = _bounds(conditions, resolution), resolution.least
    packed = lowest + least * np.arange(free.shape[1])
    slack = np.maximum.accumulate(np.maximum(free - packed, 0), axis=1)
    around = resolution.period // 2 + slack[:, :1] - least
    top = np.minimum(around, highest) if conditions.family == "half" else highest
    return np.asarray(np.minimum(slack, top - packed[-1]) + packed)


def free_part(values: NDArray[Any], conditions: Conditions) -> NDArray[Any]:
    """Those that belong to the free edges."""
    return values if conditions.family == "half" else values[:, quarter_span(values.shape[1])]


def _cancel_errors(free: Ints, exact: Floats, rows: Series, resolution: Resolution) -> None:
    """Move single edges by a count while that shrinks the errors of the set harmonics."""
    symmetric = rows.conditions.family != "half"
    orders = np.array([1, *rows.conditions.she])[:, None]
    turns = 2 * np.pi * (orders * free[:, None, :] % resolution.period) / resolution.period
    waves = np.sin(turns) if symmetric else np.hstack([np.sin(turns), np.cos(turns)])
    steps = free_part(steps_between(rows.leg.voltage.values), rows.conditions)[:, None, :]
    highest_step = np.diff(rows.conditions.converter.voltages).max()
    slopes = np.rint(_SLOPE_SCALE * waves * steps / highest_step).astype(np.int64)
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
        down, up = _room(free, rows.conditions, resolution)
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
    converter, steps = conditions.converter, steps_between(rows.leg.voltage.values)
    signs = converter.wiring.signs
    delays, errors = np.array(resolution.delays(converter)[: len(signs)]), []
    for order in (1, *conditions.she):
        # The rounded delays count too, as does the spare count of an odd period.
        at_edges, at_delays, at_half = (
            np.exp(-2j * np.pi * (order * counts % period) / period)
            for counts in (edges, delays, period // 2)
        )
        leg = (steps * at_edges).sum(axis=1) * (1 - at_half) / (np.pi * order)
        errors.append(np.abs(leg * (at_delays @ signs) - (rows.m if order == 1 else 0)))
    thd = conditions.thd(Leg(converter, edges / period, rows.leg_level).output())
    eliminated = np.max([np.zeros(len(rows)), *errors[1:]], axis=0)
    least = _LEAST_PARTIAL_THD if conditions.criteria.max_order else 0
    return np.column_stack([errors[0], eliminated, (thd - rows.thd) / np.maximum(rows.thd, least)])


def round_rows(rows: Series, resolution: Resolution) -> tuple[Ints, RoundingErrors]:
    """The free edges of solved rows in counts. Raises ResultError if they cannot hold a row."""
    conditions, least = rows.conditions, resolution.least
    exact = free_part(rows.edges, conditions) * resolution.period
    if not len(rows):
        return exact.astype(np.int64), RoundingErrors()
    lowest, highest = _bounds(conditions, resolution)
    fits = lowest + (exact.shape[1] - 1) * least <= highest
    if not fits or conditions.pulse_number * least > resolution.period // 2:
        raise ResultError(
            f"{resolution.name} cannot hold {rows.conditions}: its pulses do not fit;"
            " use a finer resolution"
        )
    free = _push_apart(np.rint(exact).astype(np.int64), conditions, resolution)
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


def line_counts(
    converter: Converter, edges: Ints, levels: Ints, resolution: Resolution
) -> tuple[Ints, Ints]:
    """The instants of the output that rounded edges give, as the runtime finds them.

    After each comes the output, counted in steps between levels; a lone two-level leg gives ±1.
    """
    period, signs = resolution.period, converter.wiring.signs
    rises = Leg(converter, edges / period, levels).rises.astype(np.int64)
    rises *= 2 if (converter.levels, converter.phases) == (2, 1) else 1
    instants = np.hstack([edges + delay for delay in resolution.delays(converter)[: len(signs)]])
    # An edge past the middle stands for its twin of the half period before.
    late = instants >= period - period // 2
    instants = np.where(late, instants - (period - period // 2), instants)
    order = np.argsort(instants, axis=1, kind="stable")
    steps = np.where(late, -1, 1) * np.hstack([sign * rises for sign in signs])
    after = values_after(np.take_along_axis(steps, order, 1)).astype(np.int64)
    return np.take_along_axis(instants, order, 1), after
