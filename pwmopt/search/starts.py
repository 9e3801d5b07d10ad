"""Where local solves start: known patterns, random ones, and good ones after a move."""

import numpy as np
from numpy.random import Generator

from pwmopt.arrays import Floats, Ints
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg, alternating_levels
from pwmopt.model.sector import sector_edges, sector_levels, svpwm_free_instants
from pwmopt.model.solutions import Solutions
from pwmopt.search.moves import mover, new_child
from pwmopt.solver.local import Starts
from pwmopt.solver.problem import Problem

_NUDGE = 0.02  # in periods over N: enough to slide off a saddle, too little to leave a basin
_SQUEEZED = 1e-4  # the width of a spare pulse, in periods, where min_pulse is less
# A random start with over two levels follows a wave. More freedom reaches more sequences, and
# makes more starts that are far from any good one.
_COMMON_MODES = {3: 0.3, 9: 0.1}  # the spread of each triplen in that wave, over the highest level
_MOST_STRAYING = 0.8  # the spread of the levels about the wave
_WAVE = np.linspace(0, 0.25, 25)  # the times at which it is sampled


def _starts(m: Floats, leg: Leg) -> Starts:
    return Starts(m, leg.edges, leg.levels)


def _sector_starts(problem: Problem, m: Floats, free: Floats) -> Starts:
    levels = sector_levels(problem.conditions.pulse_number // 3)
    return Starts(m, sector_edges(free), np.tile(levels, (len(m), 1)))


def known_starts(problem: Problem, m: Floats) -> Starts:
    """SVPWM for `sector`; otherwise the pattern of highest m, for which chance does badly."""
    conditions, converter = problem.conditions, problem.conditions.converter
    if conditions.family == "sector":
        free = svpwm_free_instants(conditions.pulse_number // 3, np.minimum(m, 1))
        return _sector_starts(problem, m, free)
    # A square wave with every spare pulse squeezed against its zero crossing. An edge that is
    # left over goes to a notch in its top.
    size = conditions.pulse_number // 2
    angles = max(conditions.min_pulse, _SQUEEZED) * np.arange(1.0, size + 1)
    rises = (-1) ** np.arange(size - 1, -1, -1)
    if climb := min(converter.top // 2, size):
        rises, spare = np.ones(size, dtype=int), size - climb
        rises[1 : spare - spare % 2 : 2] = -1
        if spare % 2:
            angles[-1], rises[-1] = 0.25 - angles[0] / 2, -1
    every = len(m), 1
    return _starts(m, Leg.from_quarter(converter, np.tile(angles, every), np.tile(rises, every)))


def _random_waves(converter: Converter, m: Floats, random: Generator) -> Floats:
    """For each m, a leg voltage in levels that gives it, over a quarter period."""
    waves = np.outer(m / converter.wiring.gain, np.sin(2 * np.pi * _WAVE))
    if converter.phases > 1:
        spreads = converter.voltages[-1] * np.outer(
            random.random(len(m)), [*_COMMON_MODES.values()]
        )
        sizes = spreads * random.normal(size=spreads.shape)
        sizes[:, 0] += waves[:, -1] / 6  # as flattens the top
        waves += sizes @ np.sin(2 * np.pi * np.outer([*_COMMON_MODES], _WAVE))
    return np.interp(waves, converter.voltages, np.arange(converter.levels)).clip(converter.floor)


def _following(
    converter: Converter, waves: Floats, size: int, random: Generator
) -> tuple[Floats, Ints]:
    """Angles and rises that follow each wave, with more edges where it is steep."""
    rows, climbs = np.arange(len(waves))[:, None], np.abs(np.diff(waves, prepend=waves[:, :1]))
    # The edges that climbing does not need are spread evenly, and some effort always is.
    spare = np.maximum(size - climbs.sum(axis=1, keepdims=True), 0.5)
    effort = np.cumsum(climbs, axis=1) + 4 * _WAVE * spare
    # Each row's effort runs from 2·row to 2·row + 1, so that one interpolation serves all.
    effort = (effort / effort[:, -1:] + 2 * rows).ravel()
    even = (np.arange(size) + random.random((len(waves), size))) / size
    shares = np.where(rows % 2, even, np.sort(random.random(even.shape), axis=1))
    middles = (shares + np.concatenate([shares[:, 1:], 2 - shares[:, -1:]], axis=1)) / 2
    wanted = np.interp(middles + 2 * rows, effort, waves.ravel())
    wanted += _MOST_STRAYING * random.random(rows.shape) * random.normal(size=wanted.shape)
    wanted = wanted.clip(converter.floor + 0.5, converter.top - 0.5)
    level, rises = np.full(len(waves), converter.top // 2), np.empty(wanted.shape, dtype=int)
    for index in range(size):
        rises[:, index] = np.where(wanted[:, index] > level, 1, -1)
        level += rises[:, index]
    return np.interp(shares + 2 * rows, effort, np.tile(_WAVE, len(waves))), rises


def random_starts(problem: Problem, m: Floats, random: Generator) -> Starts:
    converter, count = problem.conditions.converter, problem.conditions.pulse_number
    if converter.levels > 2 and len(m):
        walk = _following(converter, _random_waves(converter, m, random), count // 2, random)
        return nudged(problem, _starts(m, Leg.from_quarter(converter, *walk)), random)
    shares = np.sort(random.random((len(m), problem.size)), axis=1)
    if problem.conditions.family == "sector":
        return _sector_starts(problem, m, shares / 12)
    levels = alternating_levels(count, random.integers(2, size=len(m)))
    return Starts(m, problem.edges(shares / (4 if problem.symmetric else 2)), levels)


def nudged(problem: Problem, starts: Starts, random: Generator) -> Starts:
    """Leave quarter-wave symmetry, where the gradient towards a lopsided pattern is zero."""
    if problem.symmetric:
        return starts
    spread = _NUDGE * np.minimum(starts.m, 1)[:, None] / problem.size
    return starts._replace(edges=starts.edges + spread * random.normal(size=starts.edges.shape))


def can_breed(problem: Problem) -> bool:
    """Whether a pulse is free to move."""
    return problem.conditions.family != "sector" and problem.size >= 3


def bred_starts(problem: Problem, parents: Solutions, random: Generator) -> Starts:
    """Each parent after a move, or a random start where none is possible."""
    converter = problem.conditions.converter
    if not can_breed(problem):
        return random_starts(problem, parents.m, random)
    leg = parents.leg(converter) if problem.symmetric else parents.leg(converter).folded()
    angles, rises = (
        np.array(problem.variables(x), float, order="C") for x in (leg.edges, leg.rises)
    )
    amplitudes = parents.m * (converter.top / 2 * 4 / np.pi / converter.six_step)
    child = new_child(converter, problem.symmetric, problem.size, int(random.integers(2**31)))
    mover()(angles, rises, amplitudes, child)
    build = Leg.from_quarter if problem.symmetric else Leg.from_rises
    return _starts(parents.m, build(converter, angles, rises))
