"""Each step of the proof: the cheapest path, the window, the grid's error and the cost to go."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest

from pwmopt.bound.discretisation_error import (
    FLUX_ROUNDING,
    discretisation_error,
    flux_window,
    grid_for_error,
    max_cell_shift,
    max_flux_error,
    partial_discretisation_error,
)
from pwmopt.bound.dynamic_programming import ResourceLimits
from pwmopt.bound.grid import Grid, StateSpace, integer_heights
from pwmopt.bound.paths import CheapestPaths, cost_to_go
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg, quarter_span
from tests.support.quarter_waves import (
    CONVERTERS,
    characteristic_orders,
    each_converter,
    error,
    min_error_on_nodes,
    random_pattern,
    spectrum,
    voltages_of,
)


def grid_of(keys, edges, quarter_steps, reference):
    return Grid(StateSpace(Converter(**keys), edges), quarter_steps // keys["phases"], reference)


def finishes(grid, ceiling, ahead=None):
    """The paths, the minimum S at each state and cell of the last step, and those places."""
    nothing = np.zeros((grid.steps + 1, grid.space.edges + 1))
    paths = CheapestPaths(grid, ceiling, nothing if ahead is None else ahead, ResourceLimits())
    places = grid.space.states_at_end(1), grid.cells_at_end(1, flux_window(grid, ceiling))
    return paths, paths.end_costs(*places), places


@each_converter
@pytest.mark.parametrize(("edges", "reference"), [(1, 0.45), (2, 1.1), (3, 0.7)])
def test_the_cheapest_path_is_the_best_of_all_patterns_on_the_grid(keys, edges, reference):
    wanted = min_error_on_nodes(keys, edges, 24, reference)
    costs = finishes(grid_of(keys, edges, 24, reference), 1.5 * wanted)[1]
    assert costs.min() == pytest.approx(wanted, abs=5e-8)  # the Fourier sum's tail


@each_converter
def test_a_path_that_is_traced_back_has_its_cost_and_no_more_edges(keys):
    grid = grid_of(keys, 6, 150, 0.83)
    paths, costs, (states, cells) = finishes(grid, ceiling := 0.02)
    for place in np.argsort(costs, axis=None)[:3]:
        state, cell = divmod(place, len(cells))
        angles, rises = grid.pattern(paths.trace_back(states[state], cells[cell]))
        leg = Leg.from_quarter(grid.space.converter, angles, rises)
        _, first, levels = leg.edges_and_levels(quarter_span(len(leg.edges)))
        summed = error(keys, np.r_[first, levels], 2 * np.pi * angles, grid.reference, 40_000)
        assert len(angles) <= 6 and 0 <= summed - costs[state, cell] < 2e-7 * ceiling


def flux(keys, run, angles, at):
    """−∫f from `at` to 90°."""
    corners = np.r_[0, angles, np.pi / 2]
    areas = np.r_[0, np.cumsum(voltages_of(keys)[run] * np.diff(corners))]
    return np.interp(at, corners, areas - areas[-1])


def moved_levels(keys, run, angles, steps, random):
    """The level in each step, for many draws of the rounding that docs/lower-bound.md describes."""
    nodes, draws = np.linspace(0, np.pi / 2, steps + 1), 400
    chances = (np.arange(draws)[:, None] + 0.5) / draws
    if "level_steps" in keys:
        times = nodes[:-1] + nodes[1] * random.permuted(np.tile(chances, steps), axis=0)
        return run[np.searchsorted(angles, times)]
    cells = (flux(keys, run, angles, nodes) + nodes - np.pi / 2) / nodes[1] * (keys["levels"] - 1)
    return np.diff(np.floor(cells / 2 + chances)).astype(int)


@each_converter
def test_moving_edges_to_nodes_costs_no_more_than_the_discretisation_error(keys):
    random, ratios = np.random.default_rng(1), []
    for _ in range(12):
        edges, steps = random.integers(1, 7), random.choice([24, 48])
        run, angles = random_pattern(keys, edges, random)
        reference = spectrum(keys, run, angles, 3)[0] + random.normal(0, 0.02)
        grid, own = grid_of(keys, edges, steps, reference), error(keys, run, angles, reference)
        moved = moved_levels(keys, run, angles, steps, random)
        nodes = np.linspace(0, np.pi / 2, steps + 1)
        patterns, counts = np.unique(moved, axis=0, return_counts=True)
        errors = [error(keys, levels, nodes[1:-1], reference, 600) for levels in patterns]
        ratios.append((np.average(errors, weights=counts) - own) / discretisation_error(grid, own))
        assert np.abs(np.diff(patterns, prepend=run[0], append=run[-1])).sum(axis=1).max() <= edges
        away = [
            flux(keys, x, nodes[1:-1], nodes) - flux(keys, run, angles, nodes) for x in patterns
        ]
        assert np.abs(away).max() <= max_cell_shift(grid) * grid.cell_size
    assert 0.02 < max(ratios) <= 1


@each_converter
def test_the_chords_between_nodes_cost_no_more_than_the_error_allowed_for_edges(keys):
    random, nodes, ratios = np.random.default_rng(4), np.linspace(0, np.pi / 2, 97), []
    orders = characteristic_orders(keys, 4000)
    for _ in range(20):
        run, angles = random_pattern(keys, edges := random.integers(1, 4), random)
        reference = spectrum(keys, run, angles, 3)[0] * random.uniform(0.5, 1.5)
        means = np.diff(flux(keys, run, angles, nodes)) / nodes[1]
        steps = np.cos(np.outer(orders, nodes[:-1])) @ np.diff(means, prepend=0)
        chords = np.sum((4 / np.pi * steps / orders**2 - reference * (orders == 1)) ** 2)
        own = error(keys, run, angles, reference, 4000)
        ratios.append(
            (chords - own)
            / partial_discretisation_error(grid_of(keys, edges, 96, reference), own, 0, edges)
        )
    assert 0 < max(ratios) <= 1


def test_the_discretisation_error_is_nearly_reached_in_the_worst_case():
    """One edge halfway between the last two nodes leaves the flux half a cell off all along."""
    keys, steps = CONVERTERS["bridge"], 600
    run, angles = np.array([1, 2]), [np.pi / 2 * (1 - 0.5 / steps)]
    reference = spectrum(keys, run, angles, 3)[0]
    own = error(keys, run, angles, reference, 20_000)
    either = np.pi / 2 * np.array([[1], [1 - 1 / steps]])
    rise = error(keys, run, either, reference, 20_000).mean() - own
    assert 0.95 < rise / discretisation_error(grid_of(keys, 1, steps, reference), own) <= 1


@each_converter
def test_a_patterns_flux_stays_inside_the_window(keys):
    random, at, ratios = np.random.default_rng(2), np.linspace(0, np.pi / 2, 400), []
    orders = characteristic_orders(keys, 1000)
    for _ in range(20):
        run, angles = random_pattern(keys, edges := random.integers(1, 8), random)
        reference = spectrum(keys, run, angles, 3)[0] * random.uniform(0.9, 1.1)
        voltages = voltages_of(keys)[run]
        waves = voltages[0] + np.cos(np.outer(orders, angles)) @ np.diff(voltages)
        pattern_flux = np.cos(np.outer(at, orders)) @ (4 / np.pi * waves / orders**2)
        away = pattern_flux - reference * np.cos(at)
        max_error = max_flux_error(
            grid_of(keys, edges, 24, reference), error(keys, run, angles, reference)
        )
        ratios.append(np.abs(away).max() / max_error)
    assert max(ratios) <= 1


def test_a_flux_that_comes_straight_back_fills_the_window():
    keys, width = CONVERTERS["bridge"], 0.3
    own = error(keys, np.array([1, 2, 1]), [0, width], 0)
    assert max_flux_error(grid_of(keys, 2, 24, 0), own) == pytest.approx(width)


@each_converter
def test_the_cost_to_go_loses_no_path_under_the_ceiling(keys):
    random = np.random.default_rng(3)
    for _ in range(3):
        grid = grid_of(keys, random.integers(3, 6), 240, random.uniform(0.5, 1.2))
        best = finishes(replace(grid, steps=grid.steps // 4), 0.05)[1].min()
        ceiling = best * random.uniform(1.05, 1.6)
        coarse = replace(grid, steps=int(grid.steps * random.uniform(0.4, 1)))
        ahead = cost_to_go(coarse, grid.steps, ceiling, ResourceLimits())
        whole, pruned = finishes(grid, ceiling)[1], finishes(grid, ceiling, ahead)[1]
        unpruned = whole < ceiling * (1 - 1e-6)  # costs are rounded down
        assert unpruned.any() and np.array_equal(pruned[unpruned], whole[unpruned])
        assert ahead[0, 0] <= whole.min() and (ahead.max() > 0 or "level_steps" in keys)


@pytest.mark.parametrize("name", ["two", "unequal"])
def test_the_gap_shrinks_with_the_square_of_the_step(name):
    keys, reference = CONVERTERS[name], 0.9
    best = finishes(grid_of(keys, 4, 1800, reference), 0.004)[1].min()
    grids = [grid_of(keys, 4, steps, reference) for steps in (120, 240, 480)]
    gaps = np.array(
        [best - finishes(x, 1.3 * best)[1].min() + discretisation_error(x, best) for x in grids]
    )
    assert gaps[-1] > 0 and (gaps[:-1] / gaps[1:] > 2.5).all()


def test_a_grid_is_chosen_to_fit_its_discretisation_error():
    grid = grid_for_error(grid_of(CONVERTERS["two"], 10, 24, 0.9), 2e-4, 4e-6)
    assert 3.9e-6 < discretisation_error(grid, 2e-4) <= 4e-6


@pytest.mark.parametrize("steps", [8, 1000, 3_000_000])
def test_floating_point_moves_a_steps_cost_by_far_less_than_its_allowance(steps):
    grid = Grid(StateSpace(Converter(5, 3, (1, 0.9)), 4), steps, 1.2345)
    step, state = steps * 3 // 4, 37
    *centre, base = grid.step_costs(np.array([step]))[0, state]
    p, q = np.floor(np.add(centre, [7, -4])).tolist()
    weight, skew, flat = grid.cost_coefficients
    across, along = p - centre[0], q - centre[1]
    cost = base + weight * ((along - skew * across) ** 2 + flat * across**2)

    with mpmath.workdps(40):
        pi, h, rates = mpmath.pi, mpmath.pi / 6 / steps, grid.space.rates[state].tolist()

        def square(t):
            legs = [
                (step + 0.5 + t) * h * way + start
                for start, way in ((0, 1), (pi / 3, 1), (pi / 3, -1))
            ]
            a, b, c = (x - pi / 2 - grid.reference * mpmath.cos(x) for x in legs)
            e_p = (p + rates[0] * t) * h / 19 - a - b
            e_q = (q + rates[1] * t) * h / 19 - a - c
            return e_p**2 + e_q**2 - e_p * e_q

        exact = 8 / (3 * pi) * h * mpmath.quad(square, [-0.5, 0.5])
        assert abs(mpmath.sqrt(cost * steps) - mpmath.sqrt(exact * steps)) < FLUX_ROUNDING / 100


def test_levels_are_put_on_the_coarsest_lattice_that_holds_them():
    assert integer_heights(Converter(2)).tolist() == [0, 1]
    assert integer_heights(Converter(5, 1, (48, 36))).tolist() == [0, 3, 7, 11, 14]
    assert integer_heights(Converter(5, 1, (1, np.sqrt(2)))) is None
