"""Bounds on a pattern's flux error, and on how much moving its edges onto a grid can raise its S.

docs/method.md derives both. Throughout, `ceiling` is an upper bound on the pattern's S.
"""

import math
from dataclasses import replace

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.bound.grid import Grid

FLUX_ROUNDING = 1e-12
"""More than ten times the largest floating-point error in the square root of a path's S."""


def peak_error(grid: Grid, ceiling: float) -> float:
    """R: the largest flux error in a phase of the load, for any pattern with S up to `ceiling`."""
    max_slope = grid.moves.folding.peak_voltage + abs(grid.aim)
    return math.cbrt(3 * math.pi * max_slope * ceiling / 4)


def drift(grid: Grid) -> int:
    """The most cells by which moving a pattern's edges to nodes can shift a leg's flux."""
    return 1 if grid.moves.max_level_step == 1 else grid.moves.edges * grid.moves.max_level_step


def window(grid: Grid, ceiling: float) -> float:
    """The largest error of p or q, even after the pattern's edges have been moved to nodes."""
    return 2 * (peak_error(grid, ceiling) + drift(grid) * grid.cell)


def paybacks(grid: Grid, ceiling: float, fraction: Floats | float, edges: Ints | int) -> Floats:
    """The discretisation error over a `fraction` of the span that holds this many `edges`."""
    moves, step = grid.moves, grid.step
    lattice_step = moves.max_level_step * grid.cell
    variance = (
        lattice_step * (lattice_step if moves.max_level_step == 1 else 2 * step * moves.edges) / 4
    )
    curvature_per_edge = (
        4 / math.pi * lattice_step * step / 8 * (2 * peak_error(grid, ceiling) + step / 2)
    )
    increase = 2 * variance * np.asarray(fraction) + curvature_per_edge * edges
    return np.asarray(increase + FLUX_ROUNDING * (2 * np.sqrt(ceiling + increase) + FLUX_ROUNDING))


def payback(grid: Grid, ceiling: float) -> float:
    """P: the most by which moving a pattern's edges to nodes can raise its S."""
    return float(paybacks(grid, ceiling, 1.0, grid.moves.edges))


def with_payback(grid: Grid, ceiling: float, wanted: float) -> Grid:
    """A grid whose discretisation error, which falls as the step squared, is about `wanted`."""
    min_steps = grid.moves.folding.min_steps
    grid = replace(grid, steps=min_steps)
    for _ in range(2):
        steps = math.ceil(grid.steps * math.sqrt(payback(grid, ceiling) / wanted))
        grid = replace(grid, steps=max(steps, min_steps))
    return grid
