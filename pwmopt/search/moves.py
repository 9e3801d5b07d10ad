"""How a child differs from its parent: one pulse elsewhere, or another sequence of levels.

This is compiled, in the style of the kernel. A pattern is its free `angles` with the `rises` at
them, of which the first `count` are in use. Chance comes from `draws`, which are uniform in [0, 1).
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from pwmopt.model.arrays import Floats
from pwmopt.solver.kernel.jit import compile_entry, inner, runtime_int

DRAWS = 6
"""For each move."""

_END_MOVES = 0.15  # of the moves in `quarter`, which change the half pulses at 0 and ¼
_SWAPS = 0.15  # of the moves with over two levels; the rest, which move a pulse, succeed oftener
_NEW_WIDTH = 0.15  # the widest new pulse, in periods over N; a wider one upsets its neighbours
_WIDTH_FLOOR = 0.02  # in periods over N: with less, only the narrowest pulse would ever be moved


class Room(NamedTuple):
    """The angles lie from 0 to `end`, which is ¼ or ½, and the levels from `floor` to `top`."""

    end: float
    floor: int
    top: int
    pulse_number: int


@inner
def _remove(angles: Floats, rises: Floats, count: int, index: int) -> int:
    for i in range(index, count - 1):
        angles[i], rises[i] = angles[i + 1], rises[i + 1]
    return count - 1


@inner
def _insert(
    angles: Floats, rises: Floats, count: int, index: int, angle: float, rise: float
) -> int:
    for i in range(count, index, -1):
        angles[i], rises[i] = angles[i - 1], rises[i - 1]
    angles[index], rises[index] = angle, rise
    return count + 1


@inner
def _level_before(rises: Floats, count: int, index: int, room: Room) -> float:
    before, total = 0.0, 0.0
    for i in range(count):
        before += rises[i] if i < index else 0.0
        total += rises[i]
    if room.end == 0.5:  # the half period ends on the inverse of the level on which it began
        return (room.top - total) / 2 + before
    return float(room.top - rises[0] * (room.top % 2)) / 2 + before


@inner
def _way_from(level: float, draw: float, room: Room) -> float:
    """Up or down, by chance where both are open."""
    return 1.0 if level == room.floor or (level < room.top and draw < 0.5) else -1.0


@inner
def _pick_pulse(angles: Floats, rises: Floats, draw: float, room: Room) -> int:
    """Its first edge, or −1. The last edge pairs with the first, or in `quarter` with 0 and ¼.

    A narrow pulse is likelier, as less is lost with it.
    """
    count, picked, total = len(angles), runtime_int(-1), 0.0
    for i in range(count):
        if i + 1 < count:
            is_pulse, width = rises[i] != rises[i + 1], angles[i + 1] - angles[i]
        else:
            is_pulse = rises[i] == rises[0] if room.end == 0.5 else room.top == 1
            width = angles[0] + room.end - angles[i]
        if is_pulse:
            # One draw serves a whole reservoir sample, if it is stretched back to [0, 1) each time.
            weight = 1 / (width + _WIDTH_FLOOR / count) ** 2
            total += weight
            if draw * total < weight:
                picked, draw = i, draw * total / weight
            else:
                draw = (draw * total - weight) / (total - weight)
    return picked


@inner
def _move(angles: Floats, rises: Floats, draws: Floats, room: Room) -> None:
    count, first = len(angles), runtime_int(0)
    kind, which, place, way = draws[0], draws[1], draws[2], draws[3]
    width = draws[4] * _NEW_WIDTH / room.pulse_number
    quarter, two_levels = room.end < 0.5, room.top == 1
    gone = _pick_pulse(angles, rises, which, room)
    if gone < 0 and not quarter:
        return
    if gone < 0 or (quarter and kind < _END_MOVES):
        if not two_levels:  # the last step turns round
            level = _level_before(rises, count, count - 1, room) - rises[count - 1]
            rises[count - 1] *= -1 if room.floor <= level <= room.top else 1
            angles[count - 1] = angles[count - 1] if place < 0.5 else room.end - width / 2
        elif place < 0.5:
            count = _remove(angles, rises, count, first)
            _insert(angles, rises, count, count, room.end - width / 2, -rises[count - 1])
        else:
            _insert(angles, rises, count - 1, first, width / 2, -rises[0])
        return
    level = _level_before(rises, count, gone, room) - rises[gone]
    if kind > 1 - _SWAPS and gone + 1 < count and room.floor <= level <= room.top:
        rises[gone], rises[gone + 1] = rises[gone + 1], rises[gone]  # the pulse changes its sign
        return

    count = _remove(angles, rises, count, gone)
    count = _remove(angles, rises, count, gone if gone < count else first)
    if quarter and draws[5] < 0.5 / len(angles):  # it comes back as two half pulses
        if two_levels:
            count = _insert(angles, rises, count, first, width / 2, -rises[0])
        while count < len(angles):
            rise = _way_from(_level_before(rises, count, count, room), way, room)
            angle = room.end - width / 2 * (len(angles) - count)
            count = _insert(angles, rises, count, count, angle, rise)
        return
    angle, index = place * (room.end - width), first
    while index < count and angles[index] < angle + width / 2:
        index += 1
    rise = _way_from(_level_before(rises, count, index, room), way, room)
    count = _insert(angles, rises, count, index, angle, rise)
    _insert(angles, rises, count, index + 1, angle + width, -rise)


def _move_all(angles: Floats, rises: Floats, draws: Floats, twice: float, room: Room) -> None:
    for row in range(len(angles)):
        for turn in range(2 if draws[row, 2 * DRAWS] < twice else 1):
            _move(angles[row], rises[row], draws[row, turn * DRAWS :], room)


@cache
def mover() -> Callable[[Floats, Floats, Floats, float, Room], None]:
    """Moves each row in place, and a share `twice` of them again. A row has 2·DRAWS + 1 draws."""
    rows = np.zeros((1, 1))
    return compile_entry(_move_all, rows, rows, rows, 0.0, Room(0.5, 0, 1, 3))
