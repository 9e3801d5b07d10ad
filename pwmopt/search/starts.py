"""Where local solves start: known patterns, random ones, and good ones with a pulse moved."""

import numpy as np
from numpy.random import Generator

from pwmopt.model.arrays import Floats, Ints
from pwmopt.model.interpolation import Solutions
from pwmopt.model.legs import fold_edges, leg_widths, quarter_edges
from pwmopt.model.sector import sector_edges, sector_polarity, svpwm_free_instants
from pwmopt.solver.local import Starts
from pwmopt.solver.problem import Problem

_SECOND_MOVES = 0.2  # of the children: two moves go further, and are likelier to spoil the parent
_END_MOVES = 0.15  # of the moves in `quarter`, which take a half pulse from one end to the other
_NEW_WIDTH = 0.15  # the widest new pulse, in periods over N; a wider one upsets its neighbours
_WIDTH_FLOOR = 0.02  # in periods over N: with less, only the narrowest pulse would ever be moved
_NUDGE = 0.02  # in periods over N: enough to slide off a saddle, too little to leave a basin
_SQUEEZED = 1e-4  # the width of a spare pulse, in periods, where min_pulse is less


def _sector_starts(problem: Problem, m: Floats, free: Floats) -> Starts:
    polarity = sector_polarity(problem.conditions.pulse_number // 3)
    return Starts(m, sector_edges(free), np.full(len(m), polarity, dtype=np.int8))


def known_starts(problem: Problem, m: Floats) -> Starts:
    """SVPWM for `sector`; otherwise the pattern of highest m, for which chance does badly."""
    count = problem.conditions.pulse_number
    if problem.conditions.family == "sector":
        return _sector_starts(problem, m, svpwm_free_instants(count // 3, np.minimum(m, 1)))
    # A square wave with every spare pulse squeezed against its zero crossing.
    angles = max(problem.conditions.min_pulse, _SQUEEZED) * np.arange(
        1, count // 2 + 1, dtype=float
    )
    polarity = np.full(len(m), (-1) ** len(angles), dtype=np.int8)
    return Starts(m, np.tile(quarter_edges(angles), (len(m), 1)), polarity)


def random_starts(problem: Problem, m: Floats, random: Generator) -> Starts:
    shares = np.sort(random.random((len(m), problem.size)), axis=1)
    if problem.conditions.family == "sector":
        return _sector_starts(problem, m, shares / 12)
    polarity = (2 * random.integers(2, size=len(m)) - 1).astype(np.int8)
    return Starts(m, problem.edges(shares / (4 if problem.symmetric else 2)), polarity)


def nudged(problem: Problem, starts: Starts, random: Generator) -> Starts:
    """Leave quarter-wave symmetry, where the gradient towards a lopsided pattern is zero."""
    if problem.symmetric:
        return starts
    spread = _NUDGE * np.minimum(starts.m, 1)[:, None] / problem.size
    return starts._replace(edges=starts.edges + spread * random.normal(size=starts.edges.shape))


def _pick_pulses(widths: Floats, random: Generator) -> Ints:
    """One pulse of each pattern. A narrow one is likelier, as less is lost with it."""
    scores = (widths + _WIDTH_FLOOR / widths.shape[1]) ** 2 * random.exponential(size=widths.shape)
    return np.asarray(scores.argmin(axis=1))


def _move_in_half(edges: Floats, polarity: Ints, random: Generator) -> tuple[Floats, Ints]:
    rows, count = edges.shape
    first = _pick_pulses(leg_widths(edges), random) + 2
    halves, index = np.divmod(first[:, None] + np.arange(count - 2), count)
    kept = np.take_along_axis(edges, index, axis=1) + halves / 2
    width = random.random(rows) * _NEW_WIDTH / count
    rise = kept[:, 0] + random.random(rows) * (0.5 - width)
    moved = np.sort(np.column_stack([kept, rise, rise + width]), axis=1)
    return fold_edges(moved, np.where(first % 2, -polarity, polarity))


def _move_in_quarter(edges: Floats, polarity: Ints, random: Generator) -> tuple[Floats, Ints]:
    """The first and last angles are half pulses, about 0 and ¼. Together they count as one."""
    rows, count = edges.shape
    angles, size, every = edges[:, 1 : count // 2 + 1].copy(), count // 2, np.arange(rows)
    chance, place, width = random.random((3, rows))
    width *= _NEW_WIDTH / count
    gone = _pick_pulses(np.diff(angles, append=angles[:, :1] + 0.25), random)
    to_ends = place < 0.5 / size
    rise = np.where(to_ends, width / 2, random.random(rows) * (0.25 - width))
    fall = np.where(to_ends, 0.25 - width / 2, rise + width)
    # Gaining or losing the half pulse at 0 turns the first edge round.
    flips = (gone == size - 1) != to_ends

    whole = chance >= _END_MOVES
    angles[every[whole], gone[whole]] = rise[whole]
    angles[every[whole], (gone[whole] + 1) % size] = fall[whole]
    forward, backward = ~whole & (place < 0.5), ~whole & (place >= 0.5)
    angles[forward, 0] = 0.25 - width[forward] / 2
    angles[backward, -1] = width[backward] / 2
    return quarter_edges(np.sort(angles, axis=1)), np.where(flips | ~whole, -polarity, polarity)


def bred_starts(problem: Problem, parents: Solutions, random: Generator) -> Starts:
    """Each parent with a pulse, or sometimes two, taken out and put back narrow elsewhere."""
    if problem.conditions.family == "sector" or problem.size < 3:  # no pulse is free to move
        return random_starts(problem, parents.m, random)
    move = _move_in_quarter if problem.symmetric else _move_in_half
    edges, polarity = move(parents.edges, parents.polarity, random)
    again = random.random(len(edges)) < _SECOND_MOVES
    edges[again], polarity[again] = move(edges[again], polarity[again], random)
    return Starts(parents.m, edges, polarity)
