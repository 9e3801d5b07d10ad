"""The units of work. A result depends on its task alone, wherever and however often it runs."""

import zlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from pwmopt.config.settings import Settings, SolverName
from pwmopt.model.arrays import Arrays, Floats
from pwmopt.model.conditions import Conditions, Family
from pwmopt.model.feasibility import is_solvable, why_ruled_out
from pwmopt.model.interpolation import Solutions
from pwmopt.search.block import search_block
from pwmopt.search.budget import Budget
from pwmopt.search.candidates import list_candidates
from pwmopt.search.lattice import Block
from pwmopt.search.moves import mover
from pwmopt.search.trace import trace_minima
from pwmopt.solver.local import LocalSolver
from pwmopt.solver.problem import make_problem


def load_compiled(settings: Settings) -> None:
    """All the compiled code that the tasks will call."""
    LocalSolver(make_problem(settings.first_conditions), settings.solver)
    if settings.family != "sector":
        mover()


def seeded(seed: int, conditions: Conditions, m: Floats, *attempt: int) -> Generator:
    """The place is rounded, so that the last bit of an α that was computed does not reseed it."""
    place = f"{conditions.load.value:.6g} {m[0]:.9g}"
    identity = conditions.family, conditions.pulse_number, conditions.she, place, *attempt
    return np.random.default_rng([seed, zlib.crc32(repr(identity).encode())])


@dataclass(frozen=True, eq=False)
class SearchTask:
    """Returns the fields of `Solutions`. See `search_block`."""

    conditions: Conditions
    solver: SolverName
    block: Block
    known: Solutions
    visitors: Solutions
    pool: int
    starts: float
    seed: int
    attempt: int
    seconds: float

    def run(self) -> Arrays:
        solver = LocalSolver(make_problem(self.conditions), self.solver)
        nodes, share = self.block
        random = seeded(self.seed, self.conditions, nodes, self.attempt)
        return search_block(
            solver, nodes, self.known, self.visitors, self.pool, self.starts, share, random
        )


@dataclass(frozen=True, eq=False)
class FillTask:
    """Returns the `Candidates`, packed, for `m`.

    `stages` has the budget, the nodes and their minima for each family, from the narrowest.
    """

    conditions: Conditions
    solver: SolverName
    m: Floats
    stages: tuple[tuple[Family, Budget, Floats, Solutions], ...]
    smooth: float
    seed: int
    seconds: float

    def run(self) -> Arrays:
        minima = Solutions.none(self.conditions.pulse_number)
        m = self.m[is_solvable(self.conditions.converter, self.conditions.pulse_number, self.m)]
        for family, budget, nodes, seeds in self.stages:
            conditions = replace(self.conditions, family=family)
            if len(m) and not why_ruled_out(conditions):
                solver = LocalSolver(make_problem(conditions), self.solver)
                random = seeded(self.seed, conditions, m)
                minima = trace_minima(solver, m, nodes, seeds, minima, budget, self.smooth, random)
        return list_candidates(self.conditions, self.m, minima, self.smooth).pack()
