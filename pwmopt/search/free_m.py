"""The solutions whose m is a result: all roots, or with angles to spare the best minima."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pwmopt.arrays import Floats
from pwmopt.model.conditions import Conditions
from pwmopt.model.feasibility import highest_m, why_ruled_out
from pwmopt.model.solutions import Solutions
from pwmopt.search.all_solutions import MAX_MINIMA, MAX_ROOTS, find_roots
from pwmopt.search.budget import families_to_search, starts_for_all_solutions
from pwmopt.search.continuation import edge_distances
from pwmopt.search.population import rank_minima
from pwmopt.search.starts import break_symmetry, mutated_starts, random_starts, standard_starts
from pwmopt.search.tasks import seeded_generator
from pwmopt.solver.free_m import MIN_FREE_M, RootFinder, minimise_over_m
from pwmopt.solver.local import LocalSolver, Starts
from pwmopt.solver.problem import MISSED_LIMIT_THD, make_problem

_START_M_COUNT = 32  # the values of m, over its whole range, for which starts are drawn
# Many starts end in a trivial root, and the others spread over all m. So the search for roots gets
# this many times the starts that it would at one m.
_ROOT_START_FACTOR = 4
_POOL_SIZE = 2 * MAX_MINIMA  # the extra minima are parents of better ones
# In units of T/N. At the end of a branch, a minimum is far less accurate than at a fixed m.
_SAME_MINIMUM = 0.01


def has_isolated_roots(conditions: Conditions) -> bool:
    """Whether the held harmonics leave no angle to spare, even with a free m."""
    return len(conditions.held_harmonics) >= conditions.pulse_number // 2


def _rated(conditions: Conditions, roots: Solutions) -> Solutions:
    """With their THD, or with `MISSED_LIMIT_THD` times their usage if that is over a limit."""
    leg = roots.leg(conditions.converter)
    thd = conditions.thd(leg.output())
    if conditions.criteria.limits and len(thd):
        usage = conditions.usage(leg).max(axis=-1)
        thd = np.where(usage > 1, MISSED_LIMIT_THD * usage, thd)
    return roots._replace(thd=thd)


def _best_distinct(conditions: Conditions, minima: Solutions) -> Solutions:
    """The best `_POOL_SIZE` at any m, by rising THD."""
    ranking = rank_minima(minima._replace(m=0 * minima.m), len(minima.m), np.inf)
    minima, kept = minima.take(ranking.kept), list[int]()
    if conditions.family == "half":
        folded = minima.leg(conditions.converter).folded()
        minima = minima._replace(edges=folded.edges, levels=folded.levels)
    for index, (_, edges, levels, _) in enumerate(zip(*minima, strict=True)):
        is_near = edge_distances(minima.edges[kept], edges) < _SAME_MINIMUM
        is_known = (is_near & (minima.levels[kept] == levels).all(axis=1)).any()
        if not is_known and len(kept) < _POOL_SIZE:
            kept.append(index)
    return minima.take(np.array(kept, dtype=np.int64))


def _find_minima(
    conditions: Conditions, m: Floats, known: Solutions, starts: float, random: Generator
) -> Solutions:
    root_finder, solver = RootFinder(conditions), LocalSolver(make_problem(conditions), "newton")
    problem, pool = solver.problem, known
    batches = [standard_starts(problem, m), break_symmetry(problem, Starts(*known[:3]), random)]
    for _ in range(max(round(starts / (3 * len(m))), 1)):
        batches.append(random_starts(problem, m, random))
        if len(pool.m):  # the square makes a better minimum a likelier parent
            parents = (len(pool.m) * random.random(2 * len(m)) ** 2).astype(np.int64)
            batches.append(mutated_starts(problem, pool.take(parents), random))
        # The root finder picks an m that suits each start, which finds the shortest branches too.
        roots = Solutions.join(map(root_finder.solve, batches))
        minima = minimise_over_m(solver, Starts(*roots[:3]))
        pool, batches = _best_distinct(conditions, Solutions.join([pool, minima])), []
    return pool


def free_m_solutions(conditions: Conditions, effort: float, seed: int) -> Solutions:
    """By rising THD, so those that miss a limit come last. Each has an m of its own."""
    found, is_isolated = Solutions.empty(conditions.pulse_number), has_isolated_roots(conditions)
    top = highest_m(conditions.converter, conditions.pulse_number)
    m = np.linspace(MIN_FREE_M, top, _START_M_COUNT + 2)[1:-1]
    for family in families_to_search(conditions):
        if why_ruled_out(narrowed := replace(conditions, family=family), free_m=True):
            continue
        starts = effort * starts_for_all_solutions(narrowed)
        random = seeded_generator(seed, narrowed, m)
        if is_isolated:
            found = find_roots(RootFinder(narrowed), m, found, _ROOT_START_FACTOR * starts, random)
        else:
            found = _find_minima(narrowed, m, found, starts, random)
    if is_isolated:
        found = _rated(conditions, found)
    order = np.argsort(found.thd, kind="stable")
    return found.take(order[: MAX_ROOTS if is_isolated else MAX_MINIMA])
