"""All the solutions of one series: at one m, or as branches along m."""

from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.model.conditions import Conditions
from pwmopt.model.feasibility import is_solvable, why_ruled_out
from pwmopt.model.solutions import Solutions
from pwmopt.search.all_solutions import take_census
from pwmopt.search.budget import plan_budget
from pwmopt.search.continuation import Path, lies_on, trace_along_m
from pwmopt.search.nodes import m_nodes
from pwmopt.search.tasks import seeded
from pwmopt.solver.local import LocalSolver
from pwmopt.solver.problem import make_problem
from pwmopt.spec.settings import SolverName

MOST_BRANCHES = 200
# Against a search for the best alone. benchmarks/all_roots.py checks that it misses no root.
_CENSUS_FACTOR, _LEAST_STARTS = 2, 1000
_NODE_SPACING = 0.02  # in m; a shorter branch may be missed
_NODE_SHARE = 0.15  # of a lone census; most branches pass many nodes, and need be found at one
_MINIMA_AT_A_NODE = 3  # more would bury the figure under branches that never come near the lead


class Surveyor(NamedTuple):
    conditions: Conditions
    solver: SolverName = "newton"
    effort: float = 1.0
    seed: int = 0

    def _local(self) -> LocalSolver:
        return LocalSolver(make_problem(self.conditions), self.solver)

    def solutions(self, m: float, known: Solutions, share: float = 1.0) -> Solutions:
        """As `take_census`, with a `share` of the usual starts."""
        conditions, point = self.conditions, np.array([m])
        solvable = is_solvable(conditions.converter, conditions.pulse_number, point)[0]
        if why_ruled_out(conditions) or not solvable:
            return known
        usual = max(_CENSUS_FACTOR * plan_budget(conditions, self.solver, 1).starts, _LEAST_STARTS)
        random = seeded(self.seed, conditions, point)
        return take_census(self._local(), m, known, share * self.effort * usual, random)

    def branches(self, m: Floats, known: Solutions) -> list[Path]:
        """Those through `known`, in their order, and then others within the range of `m`."""
        solver, paths = self._local(), list[Path]()

        def trace(found: Solutions) -> None:
            for index in range(len(found.m)):
                one = found.take(slice(index, index + 1))
                if len(paths) < MOST_BRANCHES and not any(lies_on(x, one)[0] for x in paths):
                    paths.append(trace_along_m(solver, one, m))

        trace(known)
        fine = np.union1d(np.arange(m[0], m[-1], _NODE_SPACING / 20), m[-1])
        most = MOST_BRANCHES if solver.problem.has_roots else _MINIMA_AT_A_NODE
        for node in m_nodes(self.conditions.converter, fine, _NODE_SPACING).tolist():
            if len(paths) < MOST_BRANCHES:
                trace(self.solutions(node, known.take(slice(0)), _NODE_SHARE).take(slice(most)))
        return paths
