"""All the solutions of one series: at one m, or as branches along m."""

from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.model.conditions import Conditions
from pwmopt.model.feasibility import is_solvable, why_ruled_out
from pwmopt.model.solutions import Solutions
from pwmopt.search.all_solutions import find_all_solutions
from pwmopt.search.budget import starts_for_all_solutions
from pwmopt.search.continuation import Branch, lies_on, trace_along_m
from pwmopt.search.nodes import m_nodes
from pwmopt.search.tasks import seeded_generator
from pwmopt.solver.local import LocalSolver
from pwmopt.solver.problem import make_problem
from pwmopt.spec.settings import SolverName

MAX_BRANCHES = 200
_NODE_SPACING = 0.02  # in m; a shorter branch may be missed
# This fraction of the starts for a single m is enough at a node, because most branches pass many
# nodes and need to be found at only one.
_NODE_START_FRACTION = 0.15
_MINIMA_PER_NODE = 3  # more would fill the figure with branches that are never near the best


class BranchFinder(NamedTuple):
    conditions: Conditions
    solver: SolverName = "newton"
    effort: float = 1.0
    seed: int = 0

    def _local_solver(self) -> LocalSolver:
        return LocalSolver(make_problem(self.conditions), self.solver)

    def solutions(self, m: float, known: Solutions, start_fraction: float = 1.0) -> Solutions:
        """As `find_all_solutions`, with `start_fraction` of the usual number of starts."""
        conditions, point = self.conditions, np.array([m])
        solvable = is_solvable(conditions.converter, conditions.pulse_number, point)[0]
        if why_ruled_out(conditions) or not solvable:
            return known
        full_starts = starts_for_all_solutions(conditions)
        random = seeded_generator(self.seed, conditions, point)
        return find_all_solutions(
            self._local_solver(), m, known, start_fraction * self.effort * full_starts, random
        )

    def branches(self, m: Floats, known: Solutions) -> list[Branch]:
        """The branches through `known`, in that order, and then others within the range of `m`."""
        solver, traced = self._local_solver(), list[Branch]()

        def trace(found: Solutions) -> None:
            for index in range(len(found.m)):
                solution = found.take(slice(index, index + 1))
                if len(traced) < MAX_BRANCHES and not any(lies_on(x, solution)[0] for x in traced):
                    traced.append(trace_along_m(solver, solution, m))

        trace(known)
        fine_m = np.union1d(np.arange(m[0], m[-1], _NODE_SPACING / 20), m[-1])
        max_per_node = MAX_BRANCHES if solver.problem.has_isolated_solutions else _MINIMA_PER_NODE
        for node in m_nodes(self.conditions.converter, fine_m, _NODE_SPACING).tolist():
            if len(traced) < MAX_BRANCHES:
                trace(
                    self.solutions(node, known.take(slice(0)), _NODE_START_FRACTION).take(
                        slice(max_per_node)
                    )
                )
        return traced
