"""Bounds on a pattern's flux error, and on how much moving its edges onto a grid can raise its S.

docs/lower-bound.md derives both. Throughout, `ceiling` is an upper bound on the pattern's S.
"""

import math
from dataclasses import replace

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.bound.grid import Grid

FLUX_ROUNDING = 1e-12
"""More than ten times the largest floating-point error in the square root of a path's S."""


def max_flux_error(grid: Grid, ceiling: float) -> float:
    """R: the largest flux error in a phase of the load, for any pattern with S up to `ceiling`."""
    max_slope = grid.space.folding.peak_voltage + abs(grid.reference)
    return math.cbrt(3 * math.pi * max_slope * ceiling / 4)


def max_cell_shift(grid: Grid) -> int:
    """The most cells by which moving a pattern's edges to nodes can shift a leg's flux."""
    return 1 if grid.space.max_level_step == 1 else grid.space.edges * grid.space.max_level_step


def flux_window(grid: Grid, ceiling: float) -> float:
    """The largest error of p or q, even after the pattern's edges have been moved to nodes."""
    return 2 * (max_flux_error(grid, ceiling) + max_cell_shift(grid) * grid.cell_size)


def partial_discretisation_error(
    grid: Grid, ceiling: float, fraction: Floats | float, edges: Ints | int
) -> Floats:
    """The discretisation error over a `fraction` of the span that holds this many `edges`."""
    space, step = grid.space, grid.step
    lattice_step = space.max_level_step * grid.cell_size
    variance = (
        lattice_step * (lattice_step if space.max_level_step == 1 else 2 * step * space.edges) / 4
    )
    curvature_per_edge = (
        4 / math.pi * lattice_step * step / 8 * (2 * max_flux_error(grid, ceiling) + step / 2)
    )
    increase = 2 * variance * np.asarray(fraction) + curvature_per_edge * edges
    return np.asarray(increase + FLUX_ROUNDING * (2 * np.sqrt(ceiling + increase) + FLUX_ROUNDING))


def discretisation_error(grid: Grid, ceiling: float) -> float:
    """P: the most by which moving a pattern's edges to nodes can raise its S."""
    return float(partial_discretisation_error(grid, ceiling, 1.0, grid.space.edges))


def grid_for_error(grid: Grid, ceiling: float, wanted: float) -> Grid:
    """A grid whose discretisation error, which falls as the step squared, is about `wanted`."""
    min_steps = grid.space.folding.min_steps
    grid = replace(grid, steps=min_steps)
    for _ in range(2):
        steps = math.ceil(grid.steps * math.sqrt(discretisation_error(grid, ceiling) / wanted))
        grid = replace(grid, steps=max(steps, min_steps))
    return grid
