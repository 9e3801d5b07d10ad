"""One round of the global search, over one block of nodes."""

import numpy as np
from numpy.random import Generator

from pwmopt.arrays import Floats
from pwmopt.model.solutions import Solutions
from pwmopt.search.population import SEARCH_WINDOW, Population
from pwmopt.search.starts import known_starts, nudged
from pwmopt.solver.local import LocalSolver, Starts

# Starts between two choices of parents: fewer build on a find sooner, more have less overhead.
_GENERATION = 32


def nearest(nodes: Floats, m: Floats) -> Floats:
    """The node that is closest to each m."""
    return nodes[np.searchsorted((nodes[:-1] + nodes[1:]) / 2, m)]


def search_block(
    solver: LocalSolver,
    nodes: Floats,
    known: Solutions,
    visitors: Solutions,
    pool: int,
    starts: float,
    share: float,
    random: Generator,
    focus: Floats | None = None,
) -> Population:
    """The best `pool` minima at each node after about `share`·`starts` more local solves.

    `known` are minima of this problem at these nodes. `visitors` are good elsewhere: at another
    m or α, or in a narrower family. The starts go to all nodes, or to those of `focus` alone.
    """
    population = Population(solver, nodes, pool, SEARCH_WINDOW)
    population.admit(known, travelled=True)
    if not len(known.m):
        population.attempt(known_starts(solver.problem, nodes))
    if len(visitors.m):
        arrivals = Starts(nearest(nodes, visitors.m), visitors.edges, visitors.levels)
        population.attempt(nudged(solver.problem, arrivals, random))
    population.spread()
    generations = max(round(starts * min(share, 1) / _GENERATION), 1)
    size = max(round(starts * share / generations), 1)
    if focus is not None:
        apart = Population(solver, focus, pool, SEARCH_WINDOW)
        apart.admit(known.take(np.isin(known.m, focus)), travelled=True)
        apart.breed(generations, size, random)
        population.admit(apart.members, hits=apart.hits)
        population.spread()
    elif starts:
        population.breed(generations, size, random)
    return population
