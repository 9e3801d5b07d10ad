"""Continuation: from the minima at a few nodes to the best ones at every m between them."""

import numpy as np
from numpy.random import Generator

from pwmopt.model.arrays import Floats, Ints
from pwmopt.model.interpolation import Solutions
from pwmopt.solver.lattice import m_nodes
from pwmopt.solver.local import LocalSolver, Starts
from pwmopt.solver.population import Population, rank_minima
from pwmopt.solver.starts import known_starts

# A minimum this far behind at two nodes can still be the best between them.
_MARGIN = 0.02
_TRACED = 4
_TRACED_WHEN_SMOOTHING = 32
_SAME_BRANCH = 0.01  # the largest move of an edge over one step, in periods times N
_RESCUE_SPACING = 0.001
_RESCUE_STARTS = 4


def _follow(
    solver: LocalSolver, m: Floats, minima: Solutions, lengths: Ints, step: int
) -> Solutions:
    """Carry each minimum over the next `lengths` values of `m`, upwards if `step` is 1."""
    origin = np.repeat(np.arange(len(lengths)), lengths)
    row = np.arange(len(origin))
    taken = row + 1 - (np.cumsum(lengths) - lengths)[origin]
    target = m[np.searchsorted(m, minima.m)[origin] + step * taken]
    starts = Starts(target, minima.edges[origin], minima.polarity[origin])
    return solver.solve(starts, sources=np.where(taken > 1, row - 1, -1))


def _trace_between(solver: LocalSolver, m: Floats, nodes: Floats, minima: Solutions) -> Solutions:
    """Follow each of the minima at `nodes` up and down `m`, as far as the next node."""
    places = np.searchsorted(m, nodes)
    gaps = np.diff(places, prepend=-1, append=len(m)) - 1
    node = np.searchsorted(nodes, minima.m)
    upward = _follow(solver, m, minima, gaps[node + 1], 1)
    # The way down is known already for a minimum that one from below runs into.
    last = upward.take(np.isin(np.searchsorted(m, upward.m) + 1, places))
    low, high = np.nonzero(np.searchsorted(nodes, last.m)[:, None] == node)
    apart = np.abs(last.edges[low] - minima.edges[high]).max(axis=1) * minima.edges.shape[1]
    continued = high[(apart < _SAME_BRANCH) & (last.polarity[low] == minima.polarity[high])]
    lengths = gaps[node]
    lengths[continued] = 0
    return Solutions.join([upward, _follow(solver, m, minima, lengths, -1)])


def _rescue(solver: LocalSolver, m: Floats, size: int, random: Generator) -> Solutions:
    """Fresh starts where continuation did not reach, for an island that lies between nodes."""
    nodes = m_nodes(m, _RESCUE_SPACING)
    population = Population(solver, nodes, size, _MARGIN)
    population.attempt(known_starts(solver.problem, nodes))
    population.breed(1, _RESCUE_STARTS * len(nodes), random)
    found = population.members
    return Solutions.join([found, _trace_between(solver, m, nodes, found)])


def trace_minima(
    solver: LocalSolver,
    m: Floats,
    nodes: Floats,
    seeds: Solutions,
    narrower: Solutions,
    smooth: float,
    random: Generator,
) -> Solutions:
    """At each `m`, the best minimum and those within `smooth` of it, by m and then THD.

    `seeds` are minima at `nodes`, perhaps for a nearby α. `narrower` are finished patterns of a
    narrower family: they win ties, and so the result is never worse than they are.
    """
    size = _TRACED_WHEN_SMOOTHING if smooth else _TRACED
    population = Population(solver, nodes, size, smooth + _MARGIN)
    seeds = seeds.take(rank_minima(seeds, size, np.inf)[0]) if len(nodes) > 1 else seeds
    population.attempt(Starts(seeds.m, seeds.edges, seeds.polarity))
    population.spread()
    at_nodes = population.members
    found = [at_nodes, _trace_between(solver, m, nodes, at_nodes)]
    missing = np.setdiff1d(m, np.concatenate([part.m for part in found]))
    if len(missing):
        found.append(_rescue(solver, missing, size, random))
    minima = Solutions.join([narrower, *found])
    return minima.take(rank_minima(minima, size, smooth + _MARGIN)[0])
