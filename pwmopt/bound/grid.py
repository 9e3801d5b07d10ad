"""A converter's patterns as paths over a grid, and what each step of a path costs.

The grid has equal steps of time between its nodes. A path has one switching state in each step, so
at each node its fluxes (p, q) lie on a lattice, whose points are the cells. Its cost S is the
squared distortion of the flux, plus the squared error of the fundamental against a reference.

Angles are in radians, and voltages in units of the highest level, so a leg runs from −1 to 1. Three
phases fold the quarter period into θ from 0 to 30°, where the legs are f(θ), f(60° + θ) and f(60° −
θ), and p and q are two line fluxes. One phase has f(90° − θ), its flux for q, and p = 0.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.model.converter import Converter

MAX_HEIGHT = 2000
"""A leg's range is divided into at most this many equal parts, so that each level is an integer."""
_HEIGHT_TOLERANCE = 1e-14
# Five points integrate a step's smooth remainder to the last bit, from `Folding.min_steps` on.
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(5)


class Folding(NamedTuple):
    """How symmetry reduces a period to the span of the grid.

    S is weight·∫((e_q − skew·e_p)² + p_weight·e_p²)dθ, for the errors e of the two fluxes.
    """

    span: float
    origins: tuple[float, ...]  # each leg's angle at θ = 0
    # 1 if that angle rises with θ, and −1 if it falls
    directions: tuple[int, ...]
    fluxes: tuple[tuple[int, ...], ...]  # the legs in p and in q
    weight: float
    skew: float
    p_weight: float
    peak_voltage: float  # the highest voltage across a phase of the load
    coinciding_legs: tuple[tuple[int, int], ...]  # the two legs that are at one angle, at each end
    end_vectors: tuple[tuple[int, int], ...]  # at each end, (p, q) is an integer multiple of this
    zero_end: int  # the end at which the first leg's angle is 0
    min_steps: int


_FOLDINGS = {
    1: Folding(
        span=math.pi / 2,
        origins=(math.pi / 2,),
        directions=(-1,),
        fluxes=((0,), (1,)),
        weight=4 / math.pi,
        skew=0,
        p_weight=0,
        peak_voltage=1,
        coinciding_legs=((0, 0), (0, 0)),
        end_vectors=((0, 0), (0, 1)),
        zero_end=1,
        min_steps=24,
    ),
    3: Folding(
        span=math.pi / 6,
        origins=(0.0, math.pi / 3, math.pi / 3),
        directions=(1, 1, -1),
        fluxes=((1, 1, 0), (1, 0, 1)),
        weight=8 / (3 * math.pi),
        skew=1 / 2,
        p_weight=3 / 4,
        peak_voltage=4 / 3,
        coinciding_legs=((1, 2), (0, 2)),
        end_vectors=((1, 1), (1, 2)),
        zero_end=0,
        min_steps=8,
    ),
}


def integer_heights(converter: Converter) -> Ints | None:
    """Each level's height above the lowest, in the largest unit that divides them all, or None."""
    fractions = (converter.voltages / converter.voltages[-1] + 1) / 2
    parts = math.lcm(*(Fraction(x).limit_denominator(MAX_HEIGHT).denominator for x in fractions))
    if (
        parts > MAX_HEIGHT
        or np.abs(np.rint(fractions * parts) / parts - fractions).max() > _HEIGHT_TOLERANCE
    ):
        return None
    return np.asarray(np.rint(fractions * parts), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The switching states and their transitions, for up to `edges` edges in a quarter period."""

    converter: Converter
    edges: int

    @property
    def folding(self) -> Folding:
        return _FOLDINGS[self.converter.phases]

    @cached_property
    def heights(self) -> Ints:
        heights = integer_heights(self.converter)
        assert heights is not None
        return heights

    @property
    def unit(self) -> float:
        """The voltage of one unit of `heights`."""
        return 2 / float(self.heights[-1])

    @property
    def max_level_step(self) -> int:
        """The largest step between `heights`. It is 1 if the steps are equal."""
        return int(np.diff(self.heights).max())

    @cached_property
    def levels(self) -> range:
        """The levels that this many edges can reach."""
        top, floor = self.converter.top_level, self.converter.first_half_min_level
        return range(max(top // 2 - self.edges, floor), min((top + 1) // 2 + self.edges, top) + 1)

    @cached_property
    def states(self) -> Ints:
        """Each switching state, as the levels of all legs."""
        return np.array([*product(self.levels, repeat=len(self.folding.directions))])

    @cached_property
    def neighbours(self) -> Ints:
        """For each state, the states that are one edge away, padded with −1."""
        count, index = len(self.levels), np.arange(len(self.states))[:, None]
        strides = count ** np.arange(self.states.shape[1])[::-1]
        down = np.where(self.states > self.levels[0], index - strides, -1)
        up = np.where(self.states < self.levels[-1], index + strides, -1)
        adjacent = -np.sort(-np.hstack([down, up]))
        return np.ascontiguousarray(adjacent[:, (adjacent >= 0).any(axis=0)], dtype=np.int64)

    @cached_property
    def rates(self) -> Ints:
        """The cells by which each state moves p and q in a step."""
        signed = np.array(self.folding.fluxes) * self.folding.directions
        return np.asarray(self.heights[self.states] @ signed.T, dtype=np.int64)

    def states_at_end(self, end: int) -> Ints:
        """The states that symmetry allows at the start (0) or finish (1), beyond any edge there."""
        one, other = self.folding.coinciding_legs[end]
        allowed = self.states[:, one] == self.states[:, other]
        if end == self.folding.zero_end and not self.converter.edges_at_zero:
            allowed &= self.states[:, 0] == self.converter.top_level // 2
        return np.flatnonzero(allowed)


@dataclass(frozen=True, eq=False)
class Grid:
    """`steps` over the folded span. S is measured against a sinusoid of amplitude `reference`.

    The reference lies a little off the wanted fundamental, which makes the bound tighter.
    """

    space: StateSpace
    steps: int
    reference: float

    @property
    def step(self) -> float:
        return self.space.folding.span / self.steps

    @property
    def cell_size(self) -> float:
        """The flux from one cell to the next."""
        return self.space.unit * self.step

    @property
    def cost_coefficients(self) -> Floats:
        """(w, μ, ν): a step's cost above its minimum is w·((Δq − μ·Δp)² + ν·Δp²)."""
        folding = self.space.folding
        return np.array(
            [folding.weight * self.step * self.cell_size**2, folding.skew, folding.p_weight]
        )

    def reference_flux(self, nodes: Floats) -> Floats:
        """The p and q of the reference, in cells, at these nodes or at positions between them."""
        folding = self.space.folding
        angles = folding.origins + np.multiply.outer(nodes * self.step, folding.directions)
        # `heights` count from −1 and not from 0, which adds the first two terms.
        legs = angles - math.pi / 2 - self.reference * np.cos(angles)
        return np.asarray(legs @ np.array(folding.fluxes).T / self.cell_size)

    def step_costs(self, steps: Ints) -> Floats:
        """For each of these steps and each state: the cheapest p and q at mid-step, and their cost.

        The cost rises quadratically about that minimum, by the `cost_coefficients`.
        """
        times = _GAUSS_POINTS / 2
        reference_flux = self.reference_flux(steps[:, None] + 0.5 + times)
        mean = np.einsum("ktc,t->kc", reference_flux, _GAUSS_WEIGHTS / 2)
        deviation = (
            self.space.rates[:, None] * times[:, None] - (reference_flux - mean[:, None])[:, None]
        )
        weight, skew, p_weight = self.cost_coefficients
        p_error, q_error = deviation[..., 0], deviation[..., 1]
        square = (q_error - skew * p_error) ** 2 + p_weight * p_error**2
        step_costs = np.empty((len(steps), len(self.space.rates), 3))
        step_costs[..., :2] = mean[:, None]
        step_costs[..., 2] = weight * square @ (_GAUSS_WEIGHTS / 2)
        return step_costs

    def cells_at_end(self, end: int, window: float) -> Ints:
        """The cells that symmetry allows at one end, with both flux errors within `window`."""
        vector = np.array(self.space.folding.end_vectors[end])
        if not vector.any():
            return vector[None]
        centre = self.reference_flux(np.array(end * self.steps))[1]
        radius = window / self.cell_size
        low = math.floor((centre - radius) / vector[1])
        high = math.ceil((centre + radius) / vector[1])
        return np.outer(np.arange(low, high + 1), vector)

    def pattern(self, path: Ints) -> tuple[Floats, Ints]:
        """The angles, in periods, and the rises of the leg that has these states at each step."""
        folding, converter = self.space.folding, self.space.converter
        times = folding.origins + np.outer(
            (np.arange(self.steps) + 0.5) * self.step, folding.directions
        )
        levels = self.space.states[path].ravel()[np.argsort(times.ravel())]
        changes = np.diff(
            levels, prepend=levels[0] if converter.edges_at_zero else converter.top_level // 2
        )
        nodes = np.repeat(np.arange(len(levels)), np.abs(changes))
        return nodes / (4 * len(levels)), np.sign(changes[nodes])
