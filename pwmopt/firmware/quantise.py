"""Rounding edges to whole counts, keeping the pulse widths, the harmonics and the limits.

Every decision is made in integers, so that all machines round a table alike.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Bools, Floats, Ints
from pwmopt.errors import ResultError
from pwmopt.firmware.edge_counts import (
    Resolution,
    all_edges,
    free_bounds,
    free_part,
    max_moves,
    push_apart,
)
from pwmopt.firmware.steering import steer_from_limits
from pwmopt.model.conditions import HALFWAY_HARMONIC_TOLERANCE
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg
from pwmopt.model.staircase import steps_between, values_after
from pwmopt.table.rows import Series

# Fixed-point scales: of a harmonic's slope with respect to an edge, and of an offset in counts.
_SLOPE_SCALE = 1024
_OFFSET_SCALE = 256
_MAX_SHIFT = 4  # in counts: how far cancelling a large error may move an edge from its exact place
_MAX_THD_RISE = 0.1
# The THD up to a max_order can be 0, so its rise is taken as a fraction of at least this.
_MIN_PARTIAL_THD = 1e-3


class RoundingErrors(NamedTuple):
    """The worst errors of the output, over V0, and the largest fraction by which the THD rises.

    `fallback` is the change of an order that a fallback row does not eliminate.
    """

    fundamental: float = 0.0
    eliminated: float = 0.0
    thd_rise: float = 0.0
    fallback: float = 0.0
    targets: float = 0.0

    def worst(self, other: "RoundingErrors") -> "RoundingErrors":
        return RoundingErrors(*map(max, self, other))

    def describe_other_harmonics(self) -> str:
        """The errors that only targets and fallback rows have, each after a comma."""
        errors = {"targets": self.targets, "SHE harmonics of fallback rows": self.fallback}
        return "".join(f", {name} {error:.1e}" for name, error in errors.items() if error)

    @property
    def are_all_fallbacks(self) -> bool:
        return bool(self.fallback) and not self.eliminated


_MAX_ERRORS = RoundingErrors._make(
    _MAX_THD_RISE if name == "thd_rise" else HALFWAY_HARMONIC_TOLERANCE
    for name in RoundingErrors._fields
)


class PulseLimit(NamedTuple):
    """The minimum width of a pulse, and the part of it that dead time takes, in one unit."""

    width: float
    dead_time: float

    def in_counts(self, per_unit: Fraction | int) -> tuple[int, int]:
        """The same in whole counts. A timer rounds its dead time up, so each part is rounded."""
        width, dead_time = (Fraction(repr(value)) * per_unit for value in self)
        return max(math.ceil(width - dead_time) + math.ceil(dead_time), 1), math.ceil(dead_time)


def _cancel_errors(free: Ints, exact: Floats, rows: Series, resolution: Resolution) -> None:
    """Move edges by single counts, while that brings the held orders nearer to their values."""
    symmetric = rows.conditions.family != "half"
    orders = np.array(rows.conditions.held_orders)[:, None]
    phases = 2 * np.pi * (orders * free[:, None, :] % resolution.period) / resolution.period
    sinusoids = np.sin(phases) if symmetric else np.hstack([np.sin(phases), np.cos(phases)])
    steps = free_part(steps_between(rows.leg.voltage.values), rows.conditions)[:, None, :]
    highest_step = np.diff(rows.conditions.converter.voltages).max()
    slopes = np.rint(_SLOPE_SCALE * sinusoids * steps / highest_step).astype(np.int64)
    cost = _OFFSET_SCALE * (slopes * slopes).sum(axis=1)
    offsets = np.rint((free - exact) * _OFFSET_SCALE).astype(np.int64)
    row_indices = np.arange(len(free))
    for _ in range(_MAX_SHIFT * free.shape[1]):
        errors = (slopes * offsets[:, None, :]).sum(axis=2, keepdims=True)
        gradients = (slopes * errors).sum(axis=1)
        moves, improvements = -np.sign(gradients), 2 * np.abs(gradients) - cost
        # An edge stays next to its exact place, unless widened pulses have left a large error.
        max_shift = np.where(
            np.abs(errors).max(axis=1) > _SLOPE_SCALE * _OFFSET_SCALE, _MAX_SHIFT, 1
        )
        improvements[moves * offsets + _OFFSET_SCALE > max_shift * _OFFSET_SCALE] = 0
        down, up = max_moves(free, rows.conditions, resolution)
        improvements[np.where(moves > 0, up, down) < 1] = 0
        best = improvements.argmax(axis=1)
        steps = np.where(improvements[row_indices, best] > 0, moves[row_indices, best], 0)
        if not steps.any():
            break
        free[row_indices, best] += steps
        offsets[row_indices, best] += _OFFSET_SCALE * steps


def _rounding_errors(free: Ints, rows: Series, resolution: Resolution) -> Floats:
    """The fields of RoundingErrors for each row."""
    conditions, period = rows.conditions, resolution.period
    edges = all_edges(free, conditions.pulse_number, period)
    converter, steps = conditions.converter, steps_between(rows.leg.voltage.values)
    signs = converter.wiring.signs
    delays, phasors = np.array(resolution.delays(converter)[: len(signs)]), []
    for order in conditions.held_orders:
        # Rounding the delays adds errors too, as do the unequal halves of an odd period.
        at_edges, at_delays, at_half = (
            np.exp(-2j * np.pi * (order * counts % period) / period)
            for counts in (edges, delays, period // 2)
        )
        leg = (steps * at_edges).sum(axis=1) * (1 - at_half) / (np.pi * order)
        phasors.append(leg * (at_delays @ signs))
    errors = np.abs(np.column_stack(phasors) - rows.wanted_harmonics)
    thd = conditions.thd(Leg(converter, edges / period, rows.leg_level).output())
    min_thd = _MIN_PARTIAL_THD if conditions.criteria.max_order else 0
    thd_rise = (thd - rows.thd) / np.maximum(rows.thd, min_thd)
    of_she = errors[:, conditions.she_columns].max(axis=1, initial=0)
    eliminated, fallback = of_she * ~rows.is_fallback, of_she * rows.is_fallback
    of_targets = errors[:, conditions.target_columns].max(axis=1, initial=0)
    return np.column_stack([errors[:, 0], eliminated, thd_rise, fallback, of_targets])


def round_rows(rows: Series, resolution: Resolution) -> tuple[Ints, RoundingErrors]:
    """The free edges of solved rows in counts. Raises ResultError if they cannot hold a row."""
    conditions, min_width = rows.conditions, resolution.min_width
    exact = free_part(rows.edges, conditions) * resolution.period
    if not len(rows):
        return exact.astype(np.int64), RoundingErrors()
    lowest, highest = free_bounds(conditions, resolution)
    fits = lowest + (exact.shape[1] - 1) * min_width <= highest
    if not fits or conditions.pulse_number * min_width > resolution.period // 2:
        raise ResultError(
            f"{resolution.name} cannot represent {rows.conditions}: its pulses do not fit; use a"
            " finer resolution"
        )
    free = push_apart(np.rint(exact).astype(np.int64), conditions, resolution)
    _cancel_errors(free, exact, rows, resolution)

    def is_accurate(moved: Ints, moved_rows: Series) -> Bools:
        return np.asarray(
            (_rounding_errors(moved, moved_rows, resolution) <= _MAX_ERRORS).all(axis=1)
        )

    if conditions.criteria.limits:
        steer_from_limits(free, rows, resolution, is_accurate)
    errors = _rounding_errors(free, rows, resolution)
    if len(failures := np.argwhere(~(errors <= _MAX_ERRORS))):
        row, kind = failures[0]
        error = errors[row, kind]
        problem = [
            f"the fundamental would be off by {error:.1e} of the DC-link voltage",
            f"an eliminated harmonic would be {error:.1e} of the DC-link voltage",
            f"the THD would rise by {error:.0%}" if error < np.inf else "its pulses would vanish",
            f"a harmonic of the SHE set would change by {error:.1e} of the DC-link voltage",
            f"a harmonic would be off its target by {error:.1e} of the DC-link voltage",
        ][kind]
        raise ResultError(
            f"{resolution.name} cannot represent {rows.row_name(rows.m[row])}: {problem}; use a"
            " finer resolution, or leave this m out"
        )
    return free, RoundingErrors(*errors.max(axis=0).tolist())


def line_counts(
    converter: Converter, edges: Ints, levels: Ints, resolution: Resolution
) -> tuple[Ints, Ints]:
    """The instants of the output that rounded edges give, as the runtime finds them.

    Also returns the output after each, in steps between levels. A single two-level leg gives ±1.
    """
    period, signs = resolution.period, converter.wiring.signs
    rises = Leg(converter, edges / period, levels).rises.astype(np.int64)
    rises *= 2 if (converter.levels, converter.phases) == (2, 1) else 1
    instants = np.hstack([edges + delay for delay in resolution.delays(converter)[: len(signs)]])
    # An edge in the second half is replaced by the opposite edge, half a period earlier.
    in_second_half = instants >= period - period // 2
    instants = np.where(in_second_half, instants - (period - period // 2), instants)
    order = np.argsort(instants, axis=1, kind="stable")
    steps = np.where(in_second_half, -1, 1) * np.hstack([sign * rises for sign in signs])
    after = values_after(np.take_along_axis(steps, order, 1)).astype(np.int64)
    return np.take_along_axis(instants, order, 1), after
