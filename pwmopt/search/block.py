"""One round of the global search, over one block of nodes."""

import numpy as np
from numpy.random import Generator

from pwmopt.arrays import Floats
from pwmopt.model.solutions import Solutions
from pwmopt.search.population import SEARCH_WINDOW, Population
from pwmopt.search.starts import break_symmetry, standard_starts
from pwmopt.solver.local import LocalSolver, Starts

# The starts between two selections of parents. A smaller generation uses a new minimum sooner, and
# a larger one has less overhead.
_GENERATION_SIZE = 32


def nearest_nodes(nodes: Floats, m: Floats) -> Floats:
    """The node that is closest to each m."""
    return nodes[np.searchsorted((nodes[:-1] + nodes[1:]) / 2, m)]


def search_block(
    solver: LocalSolver,
    nodes: Floats,
    known: Solutions,
    migrants: Solutions,
    pool_size: int,
    starts: float,
    weight: float,
    random: Generator,
    focus_nodes: Floats | None = None,
) -> Population:
    """The best `pool_size` minima at each node, after about `weight`·`starts` more local solves.

    `known` are minima of this problem at these nodes. `migrants` are minima from another m, load or
    family, and are tried as starts. New starts go to all nodes, or only to `focus_nodes` if given.
    """
    population = Population(solver, nodes, pool_size, SEARCH_WINDOW)
    population.add(known, already_spread=True)
    if not len(known.m):
        population.solve_from(standard_starts(solver.problem, nodes))
    if len(migrants.m):
        migrant_starts = Starts(nearest_nodes(nodes, migrants.m), migrants.edges, migrants.levels)
        population.solve_from(break_symmetry(solver.problem, migrant_starts, random))
    population.spread()
    generations = max(round(starts * min(weight, 1) / _GENERATION_SIZE), 1)
    size = max(round(starts * weight / generations), 1)
    if focus_nodes is not None:
        focused = Population(solver, focus_nodes, pool_size, SEARCH_WINDOW)
        focused.add(known.take(np.isin(known.m, focus_nodes)), already_spread=True)
        focused.evolve(generations, size, random)
        population.add(focused.members, hits=focused.hits)
        population.spread()
    elif starts:
        population.evolve(generations, size, random)
    return population
