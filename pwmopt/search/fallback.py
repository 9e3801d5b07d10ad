"""The patterns with the least SHE residual, at the m where no pattern eliminates the orders.

The gaps are known only after the tracing, so each trace task searches its own gaps.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pwmopt.arrays import Floats
from pwmopt.model.solutions import Solutions
from pwmopt.search.block import search_block
from pwmopt.search.budget import EXTRA_ROUND_FRACTIONS, Budget
from pwmopt.search.evidence import CountedMinima, Evidence
from pwmopt.search.nodes import m_nodes, total_weight
from pwmopt.search.pools import Pools
from pwmopt.search.trace import NodeResults, trace_minima
from pwmopt.solver.local import LocalSolver

_LOAD = 0  # the index under which `Pools` holds the task's one load


class Fallbacks(NamedTuple):
    """`minima` have their residual in place of a THD. At `doubtful` m a lower one may exist."""

    minima: Solutions
    doubtful: Floats


def _search_nodes(
    solver: LocalSolver, nodes: Floats, migrants: Solutions, budget: Budget, random: Generator
) -> Pools:
    """Search at all `nodes`, and then again at those that need more evidence."""
    conditions, focus = solver.problem.conditions, nodes
    pools = Pools(conditions.converter, conditions.pulse_number, budget, nodes, {_LOAD: 1.0}, None)
    for fraction in (1.0, *EXTRA_ROUND_FRACTIONS):
        known = pools.minima(_LOAD, nodes[0], nodes[-1])
        starts, weight = fraction * budget.starts, total_weight(conditions.converter, focus, budget)
        found = search_block(
            solver,
            nodes,
            known,
            migrants,
            budget.pool_size,
            starts,
            weight,
            random,
            focus if len(known.m) else None,
        )
        pools.record(_LOAD, [CountedMinima(found.members, found.hits)])
        migrants, focus = migrants.take(slice(0)), nodes[pools.evidence(_LOAD) < Evidence.GOOD]
        if not len(focus):
            break
    return pools


def least_residuals(
    solver: LocalSolver, m: Floats, narrower: Solutions, budget: Budget, random: Generator
) -> Fallbacks:
    """The best minima of a `fallback_problem` at each `m`, never worse than those of `narrower`."""
    conditions = solver.problem.conditions
    nodes = m_nodes(conditions.converter, m, budget.spacing)
    pools = _search_nodes(solver, nodes, narrower.take(np.isin(narrower.m, nodes)), budget, random)
    at_nodes = pools.evidence(_LOAD), pools.minima(_LOAD, nodes[0], nodes[-1])
    results = NodeResults(conditions.family, budget, nodes, *at_nodes, from_other_loads=False)
    minima, unfinished = trace_minima(solver, m, results, narrower, 0.0, random)
    return Fallbacks(minima, np.union1d(unfinished, m[pools.doubtful(_LOAD, m)]))
