"""The units of work. A result depends on its task alone, wherever and however often it runs."""

import zlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from pwmopt.arrays import Arrays, Floats
from pwmopt.model.conditions import Conditions
from pwmopt.model.feasibility import is_solvable, loosest_conditions, why_ruled_out
from pwmopt.model.solutions import Solutions
from pwmopt.search.block import search_block
from pwmopt.search.candidates import gaps_in, list_candidates
from pwmopt.search.fallback import Fallbacks, least_residuals
from pwmopt.search.mutation import compiled_mutation
from pwmopt.search.nodes import Block
from pwmopt.search.trace import NodeResults, trace_minima
from pwmopt.solver.local import LocalSolver, Starts
from pwmopt.solver.problem import fallback_problem, make_problem
from pwmopt.spec.settings import Settings, SolverName

_FALLBACK_STREAM = -1  # the rounds of the search count their streams from 0


def load_compiled(settings: Settings) -> None:
    """All the compiled code that the tasks will call."""
    LocalSolver(make_problem(settings.first_conditions), settings.solver)
    if settings.axes.criteria.she_fallback:
        she = max(settings.axes.she_sets)
        LocalSolver(fallback_problem(replace(settings.first_conditions, she=she)), settings.solver)
    if settings.family != "sector":
        compiled_mutation()


def seeded_generator(seed: int, conditions: Conditions, m: Floats, *stream: int) -> Generator:
    """A random generator that depends only on the seed, the point and the number of the stream.

    The point is rounded, so that the last bit of a computed α does not change the draws.
    """
    point = f"{conditions.load.axis_value:.6g} {m[0]:.9g}"
    identity = conditions.family, conditions.pulse_number, conditions.she, point, *stream
    return np.random.default_rng([seed, zlib.crc32(repr(identity).encode())])


@dataclass(frozen=True, eq=False)
class SearchTask:
    """One island in one round. Returns the fields of `Solutions`, and then their hits.

    `search_block` explains the fields. `stream` gives each round and island its own random numbers.
    """

    conditions: Conditions
    solver: SolverName
    block: Block
    known: Solutions
    migrants: Solutions
    pool_size: int
    starts: float
    seed: int
    stream: int
    seconds: float
    focus_nodes: Floats | None = None

    def run(self) -> Arrays:
        solver = LocalSolver(make_problem(self.conditions), self.solver)
        nodes, weight = self.block
        random = seeded_generator(self.seed, self.conditions, nodes, self.stream)
        minima = self.known, self.migrants
        found = search_block(
            solver, nodes, *minima, self.pool_size, self.starts, weight, random, self.focus_nodes
        )
        return [*found.members, found.hits]


@dataclass(frozen=True, eq=False)
class TraceTask:
    """Continues the minima from the nodes to every `m`.

    It returns the packed `Candidates`, and then the m whose search it left unfinished.
    `node_results` has what the search of each family found, from the narrowest.
    """

    conditions: Conditions
    solver: SolverName
    m: Floats
    node_results: tuple[NodeResults, ...]
    smooth: float
    seed: int
    seconds: float

    def _fallbacks(self, gaps: Floats) -> Fallbacks:
        found = Fallbacks(Solutions.empty(self.conditions.pulse_number), np.empty(0))
        for results in self.node_results:
            conditions = replace(self.conditions, family=results.family)
            if not why_ruled_out(loosest_conditions(conditions)):
                solver = LocalSolver(fallback_problem(conditions), self.solver)
                random = seeded_generator(self.seed, conditions, gaps, _FALLBACK_STREAM)
                found = least_residuals(solver, gaps, found.minima, results.budget, random)
        return found

    def _roots_near(self, fallbacks: Solutions) -> Solutions:
        """A residual of almost 0 belongs to a root that the first search has missed."""
        if why_ruled_out(self.conditions):
            return fallbacks.take(slice(0))
        solver = LocalSolver(make_problem(self.conditions), self.solver)
        return solver.solve(Starts(*fallbacks[:3]))

    def run(self) -> Arrays:
        minima, unfinished = Solutions.empty(self.conditions.pulse_number), np.empty(0)
        m = self.m[is_solvable(self.conditions.converter, self.conditions.pulse_number, self.m)]
        for results in self.node_results:
            conditions = replace(self.conditions, family=results.family)
            if len(m) and not why_ruled_out(conditions):
                solver = LocalSolver(make_problem(conditions), self.solver)
                random = seeded_generator(self.seed, conditions, m)
                minima, unfinished = trace_minima(solver, m, results, minima, self.smooth, random)
        fallbacks = None
        if self.conditions.has_fallback and len(gaps := gaps_in(self.conditions, m, minima)):
            fallbacks, doubtful = self._fallbacks(gaps)
            minima = Solutions.join([minima, self._roots_near(fallbacks)])
            unfinished = np.union1d(unfinished, doubtful)
        candidates = list_candidates(self.conditions, self.m, minima, self.smooth, fallbacks)
        return [*candidates.pack(), unfinished]
