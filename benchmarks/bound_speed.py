"""The time of a bound on one core, beside a dense search of the grid that it needs.

The dense search holds every cell of the window, in single precision. It is given the grid, and does
not trace a path back or polish it. Its minimum cost checks that of the pruned search.
"""

import math
from functools import partial

from harness import SCRATCH, command, heading, show, timed  # isort: skip

import numpy as np

import pwmopt
from pwmopt.bound.discretisation_error import (
    discretisation_error,
    flux_window,
    grid_for_error,
    max_flux_error,
)
from pwmopt.bound.dynamic_programming import ResourceLimits
from pwmopt.bound.grid import Grid, StateSpace
from pwmopt.bound.paths import CheapestPaths, cost_to_go
from pwmopt.model.converter import Converter

CASES = [
    (2, 3, 10, 0.01, [0.05, 0.3, 0.8, 1.05]),
    (2, 3, 16, 0.01, [0.05, 0.3, 0.8, 1.05]),
    (3, 3, 10, 0.01, [0.8]),
    (5, 1, 8, 0.002, [0.3, 0.9]),
]
LOWEST_M = 0.02  # timed alone, since the dense search takes too long there


def dense_minimum(grid, ceiling):
    space, (weight, skew, p_weight) = grid.space, grid.cost_coefficients
    max_error = max_flux_error(grid, ceiling) / grid.cell_size * (math.sqrt(3) if p_weight else 1)
    radius = np.array([math.ceil(max_error) if p_weight else 0, math.ceil(max_error)])
    corners = np.rint(grid.reference_flux(np.arange(grid.steps + 1))).astype(int) - radius
    size = 2 * radius + 1
    costs = np.full((space.edges + 1, len(space.states), *size), np.inf, np.float32)

    def at_end(end):
        cells = grid.cells_at_end(end, flux_window(grid, ceiling)) - corners[-end]
        p, q = cells[((cells >= 0) & (cells < size)).all(axis=1)].T
        return space.states_at_end(end)[:, None], p, q

    def switch():
        for edges in range(1, space.edges + 1):
            for state, others in enumerate(space.neighbours):
                for other in others[others >= 0]:
                    own = costs[edges, state]
                    np.minimum(own, costs[edges - 1, other], out=own)

    costs[0][at_end(0)] = 0
    for step in range(grid.steps):
        switch()
        for state, (*centre, base) in enumerate(grid.step_costs(np.array([step]))[0]):
            rate = space.rates[state]
            p, q = (corners[step, i] + np.arange(size[i]) + rate[i] / 2 - centre[i] for i in (0, 1))
            own = base + weight * ((q - skew * p[:, None]) ** 2 + p_weight * p[:, None] ** 2)
            shift = rate - corners[step + 1] + corners[step]
            into, out = (
                [slice(max(x, 0), x if x < 0 else None) for x in s] for s in (shift, -shift)
            )
            moved = costs[:, state, *out] + own[*out].astype(np.float32)
            costs[:, state] = np.inf
            costs[:, state, *into] = moved
    switch()
    return costs[:, *at_end(1)].min()


def time_dense_search(converter, row, gap):
    amplitude = row.m / converter.scale("phase").m_per_unit
    best = (row.thd * amplitude) ** 2
    space = StateSpace(converter, row.pulse_number // 2)
    grid = grid_for_error(Grid(space, 1, amplitude), best, best * (1 - 1 / (1 + gap) ** 2))
    ceiling = best + discretisation_error(grid, best)
    dense, seconds = timed(partial(dense_minimum, grid, ceiling))
    remaining_costs = cost_to_go(
        Grid(space, grid.steps // 2, amplitude), grid.steps, ceiling, ResourceLimits()
    )
    ends = space.states_at_end(1), grid.cells_at_end(1, flux_window(grid, ceiling))
    pruned = CheapestPaths(grid, ceiling, remaining_costs, ResourceLimits()).end_costs(*ends).min()
    assert math.isclose(dense, pruned, rel_tol=1e-4), (dense, pruned)
    return seconds


def main():
    heading("levels", "phases", "d", "m", "gap", "time", "memory", "dense search", "times faster")
    for levels, phases, angles, gap, ms in CASES:
        keys = {"levels": levels, "phases": phases, "angles": angles, "alpha": 0, "min_pulse": 0}
        keys["modulation_index"] = [LOWEST_M, *ms] if levels == 2 else ms
        table = pwmopt.run_sweep(keys, output=SCRATCH / "table.h5").table
        pwmopt.bound_row(table.row(m=ms[-1]))  # loads the compiled code
        for row in table.rows():
            bound, seconds = timed(partial(pwmopt.bound_row, row, gap=gap), repeats=3)
            _, megabytes = command("bound", table.path, "--m", row.m, "--gap", gap, "-j", 1)
            dense = ["not run", "-"]
            if row.m > LOWEST_M:
                dense_seconds = time_dense_search(Converter(levels, phases), row, gap)
                dense = [f"{dense_seconds:.1f} s", f"{dense_seconds / seconds:.0f}"]
            own = f"{100 * bound.gap:.2f} %", f"{seconds:.2f} s", f"{megabytes:.0f} MB"
            show(levels, phases, angles, row.m, *own, *dense)


if __name__ == "__main__":
    main()
