"""How far a pattern's flux can stray, and what a grid can cost it. docs/method.md derives both."""

import math
from dataclasses import replace

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.bound.grid import Grid

FLUX_ROUNDING = 1e-12
"""Over ten times the most by which floating point can move the root of a path's S."""


def peak_error(grid: Grid, ceiling: float) -> float:
    """R: of the flux in a phase of the load, for any pattern whose S is at most `ceiling`."""
    speed = grid.moves.folding.peak + abs(grid.aim)
    return math.cbrt(3 * math.pi * speed * ceiling / 4)


def drift(grid: Grid) -> int:
    """Moving a pattern's edges to nodes takes a leg's flux at most so many cells away."""
    return 1 if grid.moves.tallest == 1 else grid.moves.edges * grid.moves.tallest


def window(grid: Grid, ceiling: float) -> float:
    """The largest error of p or q in such a pattern, even after its edges have moved."""
    return 2 * (peak_error(grid, ceiling) + drift(grid) * grid.cell)


def paybacks(grid: Grid, ceiling: float, share: Floats | float, edges: Ints | int) -> Floats:
    """For such a pattern, over this `share` of the span, if that holds so many of its `edges`."""
    moves, step = grid.moves, grid.step
    edge = moves.tallest * grid.cell
    variance = edge * (edge if moves.tallest == 1 else 2 * step * moves.edges) / 4
    corner = 4 / math.pi * edge * step / 8 * (2 * peak_error(grid, ceiling) + step / 2)
    moved = 2 * variance * np.asarray(share) + corner * edges
    return np.asarray(moved + FLUX_ROUNDING * (2 * np.sqrt(ceiling + moved) + FLUX_ROUNDING))


def payback(grid: Grid, ceiling: float) -> float:
    return float(paybacks(grid, ceiling, 1.0, grid.moves.edges))


def with_payback(grid: Grid, ceiling: float, wanted: float) -> Grid:
    """A grid whose payback is about `wanted`, as it falls with the square of the step."""
    fewest = grid.moves.folding.fewest_steps
    grid = replace(grid, steps=fewest)
    for _ in range(2):
        steps = math.ceil(grid.steps * math.sqrt(payback(grid, ceiling) / wanted))
        grid = replace(grid, steps=max(steps, fewest))
    return grid
