"""The state of each half bridge while a player repeats one pattern."""

import math
from typing import NamedTuple

import numpy as np

from pwmopt.model.gating import Gating
from pwmopt.model.leg import Leg


class HalfBridgeSignal(NamedTuple):
    """It is high at first if `starts_high`, and changes at each of the ascending `times`."""

    starts_high: bool
    times: list[float]


def _cell_signals(gating: Gating, times: list[float], levels: list[int]) -> list[HalfBridgeSignal]:
    """`levels` starts on the middle level, and then has the level after each of `times`."""
    signals = [HalfBridgeSignal(False, []) for _ in range(gating.half_bridges)]
    middle, next_cells = gating.cells, gating.next_cells
    cell_of_step, zero_is_high = [*range(middle)], [False] * middle
    next_rotation = math.ceil(times[0])
    for time, before, after in zip(times, levels, levels[1:], strict=False):
        if before == middle and time >= next_rotation:
            cell_of_step = [next_cells[cell] for cell in cell_of_step]
            next_rotation += 1
        cell = cell_of_step[max(abs(before - middle), abs(after - middle)) - 1]
        goes_high = not zero_is_high[cell]
        signals[2 * cell + ((after > before) != goes_high)].times.append(time)
        if abs(after - middle) < abs(before - middle):
            zero_is_high[cell] = goes_high
    return signals


def half_bridge_signals(
    gating: Gating, leg: Leg, phase: int, periods: int
) -> list[HalfBridgeSignal]:
    """Those of one leg, with times in periods from before 0 to after `periods`."""
    top, halves = gating.converter.top_level, np.arange(-4, 2 * periods + 2)[:, None]
    times = (leg.edges + halves / 2 + gating.converter.wiring.delays[phase]).ravel()
    levels = np.where(halves % 2, top - leg.levels, leg.levels).ravel()
    first = int(np.argmax(levels == top // 2))
    times, levels = times[first + 1 :], levels[first:]
    if gating.cells:
        return _cell_signals(gating, times.tolist(), levels.tolist())
    # The first half bridge makes the highest step. B of a bipolar bridge is the opposite of A.
    states = [levels >= top - index for index in range(top)]
    states += [~states[0]] * gating.is_bipolar_bridge
    return [HalfBridgeSignal(bool(high[0]), times[np.diff(high)].tolist()) for high in states]
