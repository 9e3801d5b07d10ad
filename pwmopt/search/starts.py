"""Start points for the local solver: standard patterns, random ones and mutated minima.

A start need not be feasible.
"""

import numpy as np
from numpy.random import Generator

from pwmopt.arrays import Floats, Ints
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg, alternating_levels
from pwmopt.model.sector import sector_edges, sector_levels, svpwm_free_instants
from pwmopt.model.solutions import Solutions
from pwmopt.search.mutation import compiled_mutation, new_child
from pwmopt.solver.local import Starts
from pwmopt.solver.problem import Problem

_PERTURBATION = 0.02  # in units of T/N; enough to leave a saddle point, but not a basin
_SPARE_PULSE_WIDTH = 1e-4  # in periods, unless min_pulse is wider
# A random start with more than two levels approximates a random wave. More noise reaches more
# sequences of levels, but also gives more starts that are far from any good pattern.
_TRIPLEN_SPREADS = {
    3: 0.3,
    9: 0.1,
}  # as fractions of the highest level
_MAX_LEVEL_NOISE = 0.8  # the largest spread of the levels about the wave
_SAMPLE_TIMES = np.linspace(0, 0.25, 25)  # in periods


def _starts(m: Floats, leg: Leg) -> Starts:
    return Starts(m, leg.edges, leg.levels)


def _sector_starts(problem: Problem, m: Floats, free: Floats) -> Starts:
    levels = sector_levels(problem.conditions.pulse_number // 3)
    return Starts(m, sector_edges(free), np.tile(levels, (len(m), 1)))


def standard_starts(problem: Problem, m: Floats) -> Starts:
    """SVPWM for `sector`, or else the pattern of highest m, which random starts seldom find."""
    conditions, converter = problem.conditions, problem.conditions.converter
    if conditions.family == "sector":
        free = svpwm_free_instants(conditions.pulse_number // 3, np.minimum(m, 1))
        return _sector_starts(problem, m, free)
    # A square wave with every spare pulse squeezed against its zero crossing. An edge that is
    # left over goes to a notch in its top.
    size = conditions.pulse_number // 2
    angles = max(conditions.min_pulse, _SPARE_PULSE_WIDTH) * np.arange(1.0, size + 1)
    rises = (-1) ** np.arange(size - 1, -1, -1)
    if rising_edges := min(converter.top_level // 2, size):
        rises, spare = np.ones(size, dtype=int), size - rising_edges
        rises[1 : spare - spare % 2 : 2] = -1
        if spare % 2:
            angles[-1], rises[-1] = 0.25 - angles[0] / 2, -1
    repeats = len(m), 1
    return _starts(
        m, Leg.from_quarter(converter, np.tile(angles, repeats), np.tile(rises, repeats))
    )


def _random_waves(converter: Converter, m: Floats, random: Generator) -> Floats:
    """For each m, a random leg voltage with that fundamental, in levels over a quarter period."""
    waves = np.outer(m / converter.wiring.gain, np.sin(2 * np.pi * _SAMPLE_TIMES))
    if converter.phases > 1:
        spreads = converter.voltages[-1] * np.outer(
            random.random(len(m)), [*_TRIPLEN_SPREADS.values()]
        )
        amplitudes = spreads * random.normal(size=spreads.shape)
        amplitudes[:, 0] += waves[:, -1] / 6  # third-harmonic injection, which flattens the top
        waves += amplitudes @ np.sin(2 * np.pi * np.outer([*_TRIPLEN_SPREADS], _SAMPLE_TIMES))
    return np.interp(waves, converter.voltages, np.arange(converter.levels)).clip(
        converter.first_half_min_level
    )


def _approximate_waves(
    converter: Converter, waves: Floats, size: int, random: Generator
) -> tuple[Floats, Ints]:
    """Angles and rises that follow each wave, with more edges where it is steep."""
    rows = np.arange(len(waves))[:, None]
    level_changes = np.abs(np.diff(waves, prepend=waves[:, :1]))
    # The edges that the changes of level do not need are spread evenly, and so is at least half an
    # edge.
    spare = np.maximum(size - level_changes.sum(axis=1, keepdims=True), 0.5)
    cumulative_edges = np.cumsum(level_changes, axis=1) + 4 * _SAMPLE_TIMES * spare
    # Each row is scaled to run from 2·row to 2·row + 1, so that one interpolation serves all rows.
    cumulative_edges = (cumulative_edges / cumulative_edges[:, -1:] + 2 * rows).ravel()
    stratified = (np.arange(size) + random.random((len(waves), size))) / size
    fractions = np.where(rows % 2, stratified, np.sort(random.random(stratified.shape), axis=1))
    middles = (fractions + np.concatenate([fractions[:, 1:], 2 - fractions[:, -1:]], axis=1)) / 2
    wanted = np.interp(middles + 2 * rows, cumulative_edges, waves.ravel())
    wanted += _MAX_LEVEL_NOISE * random.random(rows.shape) * random.normal(size=wanted.shape)
    wanted = wanted.clip(converter.first_half_min_level + 0.5, converter.top_level - 0.5)
    level, rises = np.full(len(waves), converter.top_level // 2), np.empty(wanted.shape, dtype=int)
    for index in range(size):
        rises[:, index] = np.where(wanted[:, index] > level, 1, -1)
        level += rises[:, index]
    return np.interp(
        fractions + 2 * rows, cumulative_edges, np.tile(_SAMPLE_TIMES, len(waves))
    ), rises


def random_starts(problem: Problem, m: Floats, random: Generator) -> Starts:
    converter, count = problem.conditions.converter, problem.conditions.pulse_number
    if converter.levels > 2 and len(m):
        angles_and_rises = _approximate_waves(
            converter, _random_waves(converter, m, random), count // 2, random
        )
        return break_symmetry(
            problem, _starts(m, Leg.from_quarter(converter, *angles_and_rises)), random
        )
    fractions = np.sort(random.random((len(m), problem.size)), axis=1)
    if problem.conditions.family == "sector":
        return _sector_starts(problem, m, fractions / 12)
    levels = alternating_levels(count, random.integers(2, size=len(m)))
    return Starts(m, problem.edges(fractions / (4 if problem.symmetric else 2)), levels)


def break_symmetry(problem: Problem, starts: Starts, random: Generator) -> Starts:
    """Perturb `half` starts, since the gradient away from quarter-wave symmetry is zero there."""
    if problem.symmetric:
        return starts
    spread = _PERTURBATION * np.minimum(starts.m, 1)[:, None] / problem.size
    return starts._replace(edges=starts.edges + spread * random.normal(size=starts.edges.shape))


def can_mutate(problem: Problem) -> bool:
    """Whether a pulse is free to move."""
    return problem.conditions.family != "sector" and problem.size >= 3


def mutated_starts(problem: Problem, parents: Solutions, random: Generator) -> Starts:
    """A mutation of each parent, or a random start where no mutation is possible."""
    converter = problem.conditions.converter
    if not can_mutate(problem):
        return random_starts(problem, parents.m, random)
    leg = parents.leg(converter) if problem.symmetric else parents.leg(converter).folded()
    angles, rises = (
        np.array(problem.variables(x), float, order="C") for x in (leg.edges, leg.rises)
    )
    amplitudes = parents.m * (converter.top_level / 2 * 4 / np.pi / converter.six_step)
    child = new_child(converter, problem.symmetric, problem.size, int(random.integers(2**31)))
    compiled_mutation()(angles, rises, amplitudes, child)
    build = Leg.from_quarter if problem.symmetric else Leg.from_rises
    return _starts(parents.m, build(converter, angles, rises))
