"""What it does to the output if hardware cannot make two edges as close as a pattern has them."""

from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.errors import ResultError
from pwmopt.firmware.hardware.played_rows import PlayedRows, describe_m_ranges
from pwmopt.firmware.header_data import MAX_ROUNDING_EXCESS, TICK_TOLERANCE
from pwmopt.model.constraints import describe_limit
from pwmopt.model.leg import Leg

# Edges of two legs cross at single values of m, which the rows alone would miss.
_SAMPLES_PER_STEP = 32
_MAX_SAMPLES = 50_000
# Over V0. It is ten times what rounding may add, since three legs always have some close edges.
_MAX_ERROR = 0.01
_MAX_ERROR_OVER_M = 0.05  # at a low m, that would otherwise be most of the output


class EdgeSpacing(NamedTuple):
    """The least time between two edges, in clocks. Legs can also switch at the very same time.

    Any pulse at `min_pulse` may be widened by `negligible` clocks, which needs no warning.
    """

    same_leg: int
    any_legs: int = 0
    negligible: int = TICK_TOLERANCE


def edges_of_all_legs(leg: Leg) -> tuple[Floats, Ints]:
    """The ascending times of all legs' edges over one period, and the index of each.

    Edge i of leg k has the index k·N + i.
    """
    delays = np.array(leg.converter.wiring.delays)[:, None]
    folded = ((leg.edges[:, None, :] + delays) % 0.5).reshape(len(leg.edges), -1)
    order = np.argsort(folded, axis=1, kind="stable")
    times = np.take_along_axis(folded, order, 1)
    return np.hstack([times, times + 0.5]), np.tile(order, 2)


def edge_delays(leg: Leg, spacing: EdgeSpacing, period: float) -> Floats:
    """By how many clocks each edge of leg a is late in the steady state. `period` is in clocks."""
    times, indices = edges_of_all_legs(leg)
    patterns, number = np.arange(len(times)), leg.edges.shape[1]
    last_of_leg = np.full((len(times), leg.converter.phases), -np.inf)
    delays = np.zeros((len(times), times.shape[1] // 2))
    for time, index in zip(times.T * period, indices.T, strict=True):
        played = np.maximum(time, last_of_leg[patterns, index // number] + spacing.same_leg)
        if spacing.any_legs:  # an edge that is already due goes together with the last one
            last = last_of_leg.max(axis=1)
            played = np.where(played <= last, last, np.maximum(played, last + spacing.any_legs))
        last_of_leg[patterns, index // number] = played
        delays[patterns, index] = played - time
    return delays[:, :number]


def check_close_edges(rows: PlayedRows, spacing: EdgeSpacing, clock: float, fix: str) -> str:
    """Describe the edges that are delayed, if any. Raises ResultError if they spoil a row.

    `clock` is in Hz, and `fix` tells the user how to be rid of them.
    """
    series, conditions = rows.series, rows.series.conditions
    m, leg, lower = rows.sample(min(max(_MAX_SAMPLES // len(series), 1), _SAMPLES_PER_STEP))
    period = clock / series.frequency
    delays = edge_delays(leg, spacing, period)
    played = Leg(leg.converter, leg.edges + delays / period, leg.levels)
    ideal, real = (each.harmonics(conditions.held_orders) for each in (leg, played.aligned()))
    errors, is_late = np.abs(real - ideal).max(axis=1), delays.max(axis=1) > spacing.negligible
    allowed = np.minimum(_MAX_ERROR, _MAX_ERROR_OVER_M * m)
    worst = (errors / allowed * is_late).argmax()
    late_rows = np.isin(np.arange(len(series)), lower[is_late])
    text = (
        f"edges are delayed by up to {1e6 * delays.max() / clock:.2g} µs at or just above m ="
        f" {describe_m_ranges(series, late_rows)}; the worst is the edge at"
        f" {360 * leg.edges[worst, delays[worst].argmax()]:.2f}° for m = {m[worst]:.5g}, where a"
        f" harmonic changes by {errors[worst]:.1e} of the DC-link voltage"
    ) * bool(is_late.any())
    if text and errors[worst] > allowed[worst]:
        raise ResultError(
            f"{text}, but only {allowed[worst]:.1e} is allowed; {fix}, or leave this m out"
        )
    if conditions.criteria.limits and len(moved := np.flatnonzero(delays.any(axis=1))):
        usage = conditions.usage(Leg(leg.converter, played.edges[moved], leg.levels[moved]))
        if usage.max() > 1 + MAX_ROUNDING_EXCESS:
            sample, limit = np.unravel_index(usage.argmax(), usage.shape)
            raise ResultError(
                f"at m = {m[moved[sample]]:.5g}, delayed edges would exceed a limit"
                f" ({describe_limit(int(conditions.limit_codes[limit]))}) by"
                f" {100 * (usage.max() - 1):.0f} %; {fix}"
            )
    return text
