"""Moving rounded edges by single counts, until their rows are inside the limits again.

An optimal row lies on its limits, so plain rounding puts about half of the rows over them. One
count can be a large part of a limit, and a good choice then moves several edges at once. A beam
search finds it on a linear model, whose numbers are whole so that all machines choose alike.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Bools, Complexes, Floats, Ints
from pwmopt.firmware.edge_counts import Resolution, all_edges, free_part, keeps_widths
from pwmopt.model.conditions import HALFWAY_HARMONIC_TOLERANCE, MAX_EXCESS_BETWEEN_ROWS
from pwmopt.model.constraints import NEGLIGIBLE_EXCESS
from pwmopt.model.interpolation import SAMPLE_FRACTIONS, usage_between
from pwmopt.model.leg import Leg
from pwmopt.table.rows import Series

_ONE = 2.0**20  # a usage of 1 in the model
_MAX_SHIFT = 12  # in counts, from an edge's exact place
# A wider or deeper search saves few more rows. Most rows need only one or two moves.
_BEAM_WIDTH, _MAX_MOVES = 48, 40
# The fundamental and an eliminated order may be off by what this many counts of one edge can do,
# but by no more than the second fraction of what an export accepts.
_ERROR_COUNTS, _ERROR_FRACTION = 3, 0.8
_ROUNDS = 3  # each makes the model again, around the last result and its neighbours
_ROWS_PER_BATCH = 200  # bounds the memory


class _Model(NamedTuple):
    """For moves x of the free edges, each |values + x·slopes| should be at most its `allowed`."""

    values: Complexes
    slopes: Complexes
    allowed: Floats

    def excess(self, values: Complexes) -> Floats:
        magnitudes = np.floor(np.sqrt(values.real * values.real + values.imag * values.imag))
        return np.asarray(np.maximum(magnitudes - self.allowed, 0).sum(axis=-1))


def _search(model: _Model, start: Ints, is_valid: Callable[[Ints], Bools]) -> Ints:
    """The counts with the least excess that the search finds, in the fewest moves from `start`."""
    unit = np.eye(len(start), dtype=np.int64)
    moves, changes = np.vstack([unit, -unit]), np.vstack([model.slopes, -model.slopes])
    beam, values = start[None], model.values[None]
    best, least, seen = start, model.excess(model.values), {start.tobytes()}
    for _ in range(_MAX_MOVES):
        trials = (beam[:, None] + moves).reshape(-1, len(start))
        values = (values[:, None] + changes).reshape(len(trials), -1)
        excess, valid, kept = model.excess(values), np.flatnonzero(is_valid(trials)), []
        for index in valid[np.argsort(excess[valid], kind="stable")]:
            if (key := trials[index].tobytes()) not in seen:
                seen.add(key)
                kept.append(index)
            if len(kept) == _BEAM_WIDTH:
                break
        if kept and excess[kept[0]] < least:
            best, least = trials[kept[0]], excess[kept[0]]
        if not (kept and least):
            break
        beam, values = trials[kept], values[kept]
    return best


class _Rounding:
    """The solved `rows` of one series, and the counts of their `free` edges."""

    def __init__(self, rows: Series, resolution: Resolution, free: Ints) -> None:
        self.rows, self.resolution, self.free = rows, resolution, free
        self._links = np.r_[False, rows.linked, False]  # before and after each row
        self._wanted_harmonics = rows.wanted_harmonics

    def _edges(self, free: Ints) -> Floats:
        period, count = self.resolution.period, self.rows.conditions.pulse_number
        return all_edges(free, count, period) / period

    def _leg(self, edges: Floats, indices: Ints) -> Leg:
        levels = np.broadcast_to(self.rows.leg_level[indices], edges.shape)
        return Leg(self.rows.conditions.converter, edges, levels)

    def excess(self, indices: Ints) -> Floats:
        """How far each of these rows is over, in itself or towards a neighbour. `_ONE` is 1."""
        conditions, edges = self.rows.conditions, self._edges(self.free)
        patterns = self.rows.solutions._replace(edges=edges)
        usage = conditions.usage(self._leg(edges[indices], indices)).max(axis=-1)
        links = np.union1d(indices, indices + 1)
        links = links[self._links[links]]
        between = np.zeros(len(self._links))
        between[links] = usage_between(
            conditions, patterns.take(links - 1), patterns.take(links)
        ).max(axis=-1)
        nearby = np.maximum(between[indices], between[indices + 1]) - MAX_EXCESS_BETWEEN_ROWS
        return np.asarray(np.rint(_ONE * (np.maximum(usage, nearby) - 1 - NEGLIGIBLE_EXCESS)))

    def _errors(self, leg: Leg, indices: Ints) -> Complexes:
        """Those of the held orders, over the error that is allowed."""
        conditions = self.rows.conditions
        errors = leg.harmonics(conditions.held_orders) - self._wanted_harmonics[indices]
        step = np.diff(conditions.converter.voltages).max() * conditions.converter.wiring.gain
        per_count = (4 if conditions.family == "half" else 8) * step / self.resolution.period
        allowed = min(_ERROR_COUNTS * per_count, _ERROR_FRACTION * HALFWAY_HARMONIC_TOLERANCE)
        return np.asarray(errors / allowed)

    def nudged(self, indices: Ints) -> Leg:
        """These rows as they are, and then with each free edge one count later."""
        size = self.free.shape[1]
        nudged = self.free[indices] + np.eye(size + 1, size, -1, dtype=np.int64)[:, None]
        edges = self._edges(nudged.reshape(-1, size))
        return self._leg(edges.reshape(size + 1, len(indices), -1), indices)

    def models(self, indices: Ints) -> list[_Model]:
        """A model for each of these rows, with its neighbours where they are now."""
        conditions, edges, leg = self.rows.conditions, self._edges(self.free), self.nudged(indices)
        phasors, offsets = conditions.usage_phasors(leg)
        errors, slopes = self._errors(leg, indices), phasors[1:] - phasors[0]
        parts = [
            (phasors[0], slopes, 1 - offsets[0]),
            (errors[0], errors[1:] - errors[0], np.ones(errors[0].shape)),
        ]
        for side, links in ((-1, indices), (1, indices + 1)):
            is_linked = self._links[links]
            towards = edges[np.where(is_linked, indices + side, indices)] - edges[indices]
            between = self._leg(edges[indices] + SAMPLE_FRACTIONS[:, None, None] * towards, indices)
            room = np.where(is_linked, 1 + MAX_EXCESS_BETWEEN_ROWS, np.inf)[:, None]
            parts += [
                (values, (1 - fraction) * slopes, room - offset)
                for fraction, values, offset in zip(
                    SAMPLE_FRACTIONS, *conditions.usage_phasors(between), strict=True
                )
            ]
        values, slopes, allowed = (
            np.rint(_ONE * np.concatenate(x, axis=-1)) for x in zip(*parts, strict=True)
        )
        can_bind = np.abs(values) + 2 * _MAX_SHIFT * np.abs(slopes).sum(axis=0) > allowed
        return [
            _Model(values[row, columns], slopes[:, row, columns], allowed[row, columns])
            for row, columns in enumerate(can_bind)
        ]

    def moved(self, index: int, model: _Model) -> Ints:
        conditions = self.rows.conditions
        exact = np.rint(free_part(self.rows.edges[[index]], conditions) * self.resolution.period)

        def is_valid(trials: Ints) -> Bools:
            is_near = (np.abs(trials - exact) <= _MAX_SHIFT).all(axis=1)
            return np.asarray(is_near & keeps_widths(trials, conditions, self.resolution))

        return _search(model, self.free[index], is_valid)


def unsteered_usage(free: Ints, rows: Series, resolution: Resolution) -> float:
    """About the highest usage of any limit, if each edge of a row may be off by half a count."""
    rounding, highest = _Rounding(rows, resolution, free), 0.0
    for start in range(0, len(rows), _ROWS_PER_BATCH):
        leg = rounding.nudged(np.arange(len(rows))[start : start + _ROWS_PER_BATCH])
        phasors, offsets = rows.conditions.usage_phasors(leg)
        usage = offsets[0] + np.abs(phasors[0]) + np.abs(phasors[1:] - phasors[0]).sum(axis=0) / 2
        highest = max(highest, float(usage.max()))
    return highest


def steer_from_limits(
    free: Ints, rows: Series, resolution: Resolution, is_accurate: Callable[[Ints, Series], Bools]
) -> None:
    """Change `free` in place. A row moves only if that lowers its excess and `is_accurate`."""
    rounding, over = _Rounding(rows, resolution, free), np.arange(len(rows))
    for _ in range(_ROUNDS):
        over = over[rounding.excess(over) > 0]
        # Neighbours take turns, since both decide the patterns between them.
        batches = [
            half[start : start + _ROWS_PER_BATCH]
            for half in (over[over % 2 == 0], over[over % 2 == 1])
            for start in range(0, len(half), _ROWS_PER_BATCH)
        ]
        for indices in batches:
            before, excess = free[indices], rounding.excess(indices)
            free[indices] = [*map(rounding.moved, indices.tolist(), rounding.models(indices))]
            is_better = rounding.excess(indices) < excess
            is_better &= is_accurate(free[indices], rows.take(indices))
            free[indices[~is_better]] = before[~is_better]
