"""Every solution at one m: all roots where SHE leaves no freedom, and otherwise the best minima."""

import numpy as np
from numpy.random import Generator

from pwmopt.arrays import Floats
from pwmopt.model.solutions import Solutions
from pwmopt.search.fewest_jumps import with_mirror_images
from pwmopt.search.population import Population
from pwmopt.search.starts import mutated_starts, random_starts, standard_starts
from pwmopt.solver.local import LocalSolver
from pwmopt.solver.problem import MISSED_LIMIT_THD

MAX_ROOTS = 2000
"""The search stops at this many roots. Free sequences of many levels can have more."""
MAX_MINIMA = 10

_SAME_PATTERN = 1e-6  # in periods; a root near a fold is only this accurate
_BATCH_SIZE = 128  # random starts, and as many mutated ones
# After finding a root, the search goes on for this many times the starts that it has used so far.
_EXTRA_STARTS_FACTOR = 4
_MAX_START_FACTOR = 200  # times the minimum number of starts, in case rare roots keep appearing
# The pool is larger than the result, because the extra minima are parents of better ones.
_POOL_SIZE, _GENERATION_SIZE = 2 * MAX_MINIMA, 64
_UNLIMITED_WINDOW = 1e6  # so wide that the pool rejects no feasible minimum


def _new_solutions(known: Solutions, found: Solutions) -> Solutions:
    """The patterns of `found` that are not in `known`, without duplicates.

    Edges and levels are compared, since two different patterns may have the same THD.
    """
    rounded = np.column_stack([np.rint(found.edges / _SAME_PATTERN), found.levels])
    found = found.take(np.sort(np.unique(rounded, axis=0, return_index=True)[1]))
    combined = Solutions.join([known, found])
    kept = np.arange(len(combined.m)) < len(known.m)
    for index in range(len(known.m), len(kept)):
        near = np.flatnonzero(
            np.abs(combined.edges[:, 1] - combined.edges[index, 1]) < _SAME_PATTERN
        )
        others = combined.take(near[kept[near]])
        same = np.abs(others.edges - combined.edges[index]).max(axis=1) < _SAME_PATTERN
        kept[index] = not (same & (others.levels == combined.levels[index]).all(axis=1)).any()
    return found.take(kept[len(known.m) :])


def find_roots(
    solver: LocalSolver, m: float | Floats, found: Solutions, starts: float, random: Generator
) -> Solutions:
    """The distinct roots, with those `found` already. The random starts take each `m` in turn."""
    problem = solver.problem
    roots, tried, needed = found.take(slice(0)), 0, starts
    while True:
        if not problem.symmetric:
            found = with_mirror_images(problem.conditions, found)
        if len((new := _new_solutions(roots, found)).m):
            roots, needed = (
                Solutions.join([roots, new]),
                max(starts, (1 + _EXTRA_STARTS_FACTOR) * tried),
            )
        if tried >= min(needed, _MAX_START_FACTOR * starts) or len(roots.m) >= MAX_ROOTS:
            return roots
        batches = [random_starts(problem, np.resize(m, _BATCH_SIZE), random)]
        if len(roots.m):
            parents = roots.take(random.integers(len(roots.m), size=_BATCH_SIZE))
            batches.append(mutated_starts(problem, parents, random))
        found = Solutions.join(map(solver.solve, batches))
        tried = tried + len(batches) * _BATCH_SIZE


def _find_minima(
    solver: LocalSolver, m: float, found: Solutions, starts: float, random: Generator
) -> Solutions:
    population = Population(solver, np.array([m]), _POOL_SIZE, _UNLIMITED_WINDOW)
    population.add(found)
    population.evolve(max(round(starts / _GENERATION_SIZE), 1), _GENERATION_SIZE, random)
    members = population.members
    if not solver.problem.symmetric:
        folded = members.leg(solver.problem.conditions.converter).folded()
        members = members._replace(edges=folded.edges, levels=folded.levels)
    return _new_solutions(members.take(slice(0)), members).take(slice(MAX_MINIMA))


def find_all_solutions(
    solver: LocalSolver, m: float, known: Solutions, starts: float, random: Generator
) -> Solutions:
    """The solutions inside all limits, by rising THD, after at least `starts` local solves.

    `known` are solutions at this m to begin with.
    """
    found = Solutions.join([known, solver.solve(standard_starts(solver.problem, np.array([m])))])
    found = (find_roots if solver.problem.has_isolated_solutions else _find_minima)(
        solver, m, found, starts, random
    )
    order = np.argsort(found.thd, kind="stable")
    return found.take(order[found.thd[order] < MISSED_LIMIT_THD][:MAX_ROOTS])
