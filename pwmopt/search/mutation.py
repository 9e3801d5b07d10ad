"""The mutation operator: it removes some edges of a parent, and inserts as many elsewhere.

A mutation may remove or add a pulse, or a half pulse at an end of a quarter period. With three
phases, a step of one leg has the effect of opposite steps of the other two, so one edge may also
split into two, and two may merge into one. That changes the levels over a wide range of angles, but
not the line voltage.

This module is compiled, in the style of the kernel. A mutation is drawn at random, and drawn again
if its result is not acceptable.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.model.converter import TWO_LEVEL, Converter
from pwmopt.solver.kernel.jit import compile_entry, jit_internal, runtime_int

# The probability of each kind of mutation. Merges and splits matter most with many levels, since
# few of them are possible with two.
_END_REMOVAL_CHANCE, _MERGE_CHANCE = 0.1, 0.5
_END_ADDITION_CHANCE, _LAST_END_ADDITION_CHANCE, _SPLIT_CHANCE = 0.05, 0.3, 0.35
_EXTRA_REMOVAL_CHANCE = 0.15  # more removals explore further, but are likelier to spoil the parent
_MAX_NEW_WIDTH = 0.15  # in units of T/N; a wider new pulse disturbs its neighbours
# In periods divided by the number of angles. With a lower floor, only the closest pair of edges
# would ever be picked.
_WIDTH_FLOOR = 0.015
# A new voltage is accepted up to this squared distance from the wanted one, in level steps. Beyond
# that, the probability falls by a factor e for each decay length. Distant voltages seldom survive
# the local solver, but they may under SHE.
_ACCEPTED_DISTANCE, _ACCEPTANCE_DECAY = 0.4, 0.25
_MAX_ATTEMPTS = 100  # for one child; if all fail, the child equals its parent
_MODULUS, _MULTIPLIER = 2**31 - 1, 48271  # Park and Miller's random numbers


class Child(NamedTuple):
    """The pattern under mutation: free angles from 0 to `end`, and the levels that it may use.

    Each leg plays one part of those angles. At a time θ, leg k plays the angle
    offsets[k] + slopes[k]·θ, and a rise there is a step of signs[k].
    """

    end: float
    floor: int
    top: int
    offsets: Floats
    slopes: Floats
    signs: Floats
    angles: Floats
    rises: Floats
    state: Ints  # how many angles are in use, and the last random number


def new_child(converter: Converter, symmetric: bool, size: int, seed: int) -> Child:
    legs = [[0, 1 / 6, 1 / 6], [1, -1, 1], [1, -1, -1]]
    if not symmetric:
        legs = [[0, 1 / 6, 1 / 3], [1, 1, 1], [1, -1, 1]]
    offsets, slopes, signs = np.array(legs)[:, : converter.phases].copy()
    return Child(
        0.25 if symmetric else 0.5,
        converter.first_half_min_level,
        converter.top_level,
        offsets,
        slopes,
        signs,
        np.empty(size),
        np.empty(size),
        np.array([0, 1 + seed % (_MODULUS - 1)], dtype=np.int64),
    )


@jit_internal
def _uniform(c: Child) -> float:
    c.state[1] = c.state[1] * _MULTIPLIER % _MODULUS
    return float(c.state[1] / _MODULUS)


@jit_internal
def _remove(c: Child, index: int) -> None:
    c.state[0] -= 1
    for i in range(index, c.state[0]):
        c.angles[i], c.rises[i] = c.angles[i + 1], c.rises[i + 1]


@jit_internal
def _add(c: Child, angle: float, rise: float) -> None:
    index = c.state[0]
    while index > 0 and c.angles[index - 1] > angle:
        c.angles[index], c.rises[index] = c.angles[index - 1], c.rises[index - 1]
        index -= 1
    c.angles[index], c.rises[index] = angle, rise
    c.state[0] += 1


@jit_internal
def _leg_and_theta(c: Child, angle: float) -> tuple[int, float]:
    """The leg that plays an angle, and the θ at which it does."""
    leg = max(min(int(angle / c.end * len(c.signs)), len(c.signs) - 1), 0)
    return leg, (angle - c.offsets[leg]) * c.slopes[leg]


@jit_internal
def _add_on_leg(c: Child, leg: int, theta: float, step: float) -> None:
    _add(c, c.offsets[leg] + c.slopes[leg] * theta, step * c.signs[leg])


@jit_internal
def _level_at(c: Child, angle: float) -> float:
    before, total = 0.0, 0.0
    for i in range(c.state[0]):
        before += c.rises[i] if c.angles[i] < angle else 0.0
        total += c.rises[i]
    # A half period ends on the inverse of its first level. A quarter period starts at the middle.
    return float((c.top - (total if c.end == 0.5 else c.rises[0] * (c.top % 2))) / 2 + before)


@jit_internal
def _is_acceptable(c: Child, changed_angle: float, amplitude: float) -> bool:
    """Whether all levels exist, and the voltage at `changed_angle` is near the wanted one."""
    level = _level_at(c, -1.0)
    for i in range(c.state[0]):
        level += c.rises[i]
        if not c.floor <= level <= c.top:
            return False
    if c.floor and c.end == 0.5 and level != c.floor:
        return False
    theta, total, squares = _leg_and_theta(c, changed_angle)[1], 0.0, 0.0
    for leg in range(len(c.signs)):
        angle = c.offsets[leg] + c.slopes[leg] * theta
        error = _level_at(c, angle) - c.top / 2 - amplitude * math.sin(2 * math.pi * angle)
        total += error * c.signs[leg] * c.slopes[leg]
        squares += error * error
    distance = squares if len(c.signs) == 1 else (3 * squares - total * total) / 2
    return bool(distance < _ACCEPTED_DISTANCE - _ACCEPTANCE_DECAY * math.log(_uniform(c)))


@jit_internal
def _pick_pair(c: Child, merge: bool) -> tuple[int, int]:
    """The indices of the two edges of a pulse, or of two that can merge, or else −1 twice.

    A close pair is likelier, because removing it changes the pattern less.
    """
    count, min_score = c.state[0], math.inf
    first = second = runtime_int(-1)
    for k in range(1, count):
        own, own_theta = _leg_and_theta(c, c.angles[k])
        for i in range(k):
            leg, theta = _leg_and_theta(c, c.angles[i])
            gap, same_direction = abs(own_theta - theta), c.rises[i] == c.rises[k]
            if merge:
                eligible = leg != own and same_direction == (c.signs[leg] == c.signs[own])
            elif k == i + 1:
                eligible, gap = not same_direction, c.angles[k] - c.angles[i]
            else:  # the first and the last edge, which form a pulse across the ends
                eligible = k - i == count - 1 and (same_direction if c.end == 0.5 else c.top == 1)
                gap = c.angles[i] + c.end - c.angles[k]
            score = (gap + _WIDTH_FLOOR / count) ** 2 * _uniform(c) if eligible else math.inf
            if score < min_score:
                first, second, min_score = i, k, score
    return first, second


@jit_internal
def _remove_pair(c: Child, merge: bool) -> bool:
    """Removes a pulse, or merges two edges. Returns whether there was such a pair."""
    first, second = _pick_pair(c, merge)
    if first < 0:
        return False
    (leg, theta), (other, other_theta) = (
        _leg_and_theta(c, c.angles[first]),
        _leg_and_theta(c, c.angles[second]),
    )
    step = c.rises[first] * c.signs[leg]
    _remove(c, second)
    _remove(c, first)
    if merge:
        _add_on_leg(c, 3 - leg - other, (theta + other_theta) / 2, -step)
    return True


@jit_internal
def _insert_edges(c: Child) -> float:
    """Adds one or two edges. Returns an angle at which the voltage has changed."""
    size, count, chance = len(c.angles), c.state[0], _uniform(c)
    width, direction = (
        _uniform(c) * _MAX_NEW_WIDTH * c.end * 2 / size,
        1.0 if _uniform(c) < 0.5 else -1.0,
    )
    one_missing = count + 1 == size
    if c.end < 0.5 and (
        chance < (_LAST_END_ADDITION_CHANCE if one_missing else _END_ADDITION_CHANCE)
        or (one_missing and len(c.signs) == 1)
    ):
        angle = width / 2 if c.top == 1 and _uniform(c) < 0.5 else c.end - width / 2
        _add(c, angle, direction)
        return 0.0 if angle < width else c.end
    if len(c.signs) > 1 and count and (one_missing or chance > 1 - _SPLIT_CHANCE):
        index = int(_uniform(c) * count)
        leg, theta = _leg_and_theta(c, c.angles[index])
        step = c.rises[index] * c.signs[leg]
        _remove(c, index)
        _add_on_leg(c, (leg + 1) % 3, theta - direction * width / 2, -step)
        _add_on_leg(c, (leg + 2) % 3, theta + direction * width / 2, -step)
        return theta
    angle = _uniform(c) * (c.end - width)
    _add(c, angle, direction)
    _add(c, angle + width, -direction)
    return float(angle + width / 2)


def _mutate_all(angles: Floats, rises: Floats, amplitudes: Floats, c: Child) -> None:
    size = len(c.angles)
    for row in range(len(angles)):
        for _ in range(_MAX_ATTEMPTS):
            c.state[0], changed_angle = 0, -1.0
            for i in range(size):
                _add(c, angles[row, i], rises[row, i])
            while c.state[0] == size or (c.state[0] > 2 and _uniform(c) < _EXTRA_REMOVAL_CHANCE):
                chance = _uniform(c)
                if c.end < 0.5 and chance < _END_REMOVAL_CHANCE:
                    _remove(c, 0 if c.top == 1 and _uniform(c) < 0.5 else c.state[0] - 1)
                elif not _remove_pair(c, len(c.signs) > 1 and chance > 1 - _MERGE_CHANCE):
                    break
            while c.state[0] < size:
                changed_angle = _insert_edges(c)
            if changed_angle >= 0 and _is_acceptable(c, changed_angle, amplitudes[row]):
                for i in range(size):
                    angles[row, i], rises[row, i] = c.angles[i], c.rises[i]
                break


@cache
def compiled_mutation() -> Callable[[Floats, Floats, Floats, Child], None]:
    """A function that mutates each row of angles and rises in place.

    Its third argument has the amplitude of each row's fundamental, in levels.
    """
    rows = np.zeros((1, 1))
    return compile_entry(_mutate_all, rows, rows, rows[0], new_child(TWO_LEVEL, True, 1, 0))
