"""The bound is never above a real pattern, comes near the best, and finds what beats a row."""

from dataclasses import replace

import numpy as np
import pytest

import pwmopt
from pwmopt.model.converter import Converter
from pwmopt.model.leg import Leg
from pwmopt.model.solutions import Solutions
from pwmopt.search.candidates import verified_rows
from pwmopt.table.rows import conditions_of
from tests.support.oracles import assert_levels_are_right
from tests.support.quarter_waves import (
    amplitude_of,
    each_converter,
    exhaustive_thd,
    random_pattern,
    solved,
    spectrum,
)
from tests.support.tools import slow_except

SLOW = pytest.mark.slow
NO_TIME_LIMIT = 3600  # seconds, so that no result rests on the machine's speed


@each_converter
@pytest.mark.parametrize("edges", slow_except([1, 2, 3], 2))
def test_an_exhaustive_search_comes_near_the_bound_and_never_under_it(keys, edges):
    for m in (0.3, 0.52, 1.04):
        if (row := solved(**keys, angles=edges, m=m)).solved:
            result = pwmopt.bound_row(row, gap=0.004, time_limit=NO_TIME_LIMIT)
            min_thd = exhaustive_thd(keys, edges, m, 90 if edges == 3 else 900)
            assert result.verdict == "within" and result.bound <= min_thd < 1.012 * result.bound
        else:
            assert exhaustive_thd(keys, edges, m, 30) == np.inf


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=SLOW) for seed in (1, 2))])
@each_converter
def test_a_random_row_gets_a_bound_under_it_and_under_the_optimised_one(keys, seed):
    random = np.random.default_rng(seed)
    for alpha in (0, 10 ** random.uniform(-1, 2.5)):
        run, angles = random_pattern(keys, edges := int(random.integers(2, 7)), random)
        amplitude, square = spectrum(keys, run, angles, 20_000, alpha)
        best = solved(**keys, angles=edges, m=amplitude / amplitude_of(keys, 1), alpha=alpha)
        leg = Leg.from_quarter(Converter(**keys), angles[None] / 2 / np.pi, np.diff(run)[None])
        drawn = Solutions(np.array([best.m]), leg.edges, leg.levels, np.sqrt([square]) / amplitude)
        row = verified_rows(conditions_of(best), drawn).row(0)
        result = pwmopt.bound_row(row, gap=0.02, time_limit=NO_TIME_LIMIT)
        assert result.verdict == "beaten" and result.thd == pytest.approx(drawn.thd[0])
        assert 0 < result.bound < best.thd <= result.better.thd * (1 + 1e-6)
        assert alpha or result.better.thd <= 1.02 * result.bound
        assert_levels_are_right(result.better, keys.get("level_steps"))


def test_a_smaller_gap_gives_a_higher_bound():
    row = solved(angles=5, m=0.85)
    gaps = [pwmopt.bound_row(row, gap=gap).gap for gap in ("10%", "2 %", 0.004, 0.001)]
    assert gaps == sorted(gaps, reverse=True) and 0 < gaps[-1] <= 0.001


@pytest.mark.parametrize(("levels", "edges", "m"), [(2, 1, 1.04), (2, 2, 1.04), (3, 2, 1.1)])
def test_the_gap_is_met_where_two_branches_cross(levels, edges, m):
    """One reference alone leaves 4 to 11 % here."""
    assert pwmopt.bound_row(solved(levels=levels, angles=edges, m=m), gap=0.002).gap <= 0.002


def test_a_small_alpha_costs_the_bound_little_and_a_large_one_much():
    small, large = (pwmopt.bound_row(solved(angles=4, m=0.8, alpha=x)) for x in (2, 90))
    assert (small.verdict, large.verdict, large.ignored) == ("within", "loose", ("alpha",))
    plain, ratio = pwmopt.bound_row(solved(angles=4, m=0.8)), (90 / 2 / np.pi) ** 2
    factor = 5 * np.sqrt((1 + ratio) / (25 + ratio))
    assert large.bound == pytest.approx(factor * plain.bound, rel=2e-3)


def test_a_better_pattern_keeps_the_rows_own_conditions():
    row = pwmopt.solve_point(P=5, alpha=90, m=0.8, she=[5, 7], min_pulse=0.004)
    better = pwmopt.bound_row(row).better
    assert better.thd < row.thd and better.pattern.shortest_pulse >= 0.004 - 1e-12
    assert better.alpha == 90 and better.pattern.spectrum([5, 7]).max() < 1e-9


def test_the_bound_holds_for_a_row_that_only_seems_better(inductive):
    """These edges are for another m, and have a lower THD than any pattern at this one."""
    true = inductive.row(N=11, m=0.6)
    result = pwmopt.bound_row(replace(inductive.row(N=11, m=0.9), m=0.6))
    assert result.verdict == "faulty" and result.bound < true.thd


@pytest.mark.parametrize(
    ("limit", "verdict"), [({"time_limit": "0.3 s"}, "time"), ({"memory_limit": "8 MB"}, "memory")]
)
def test_a_limit_ends_the_work_with_a_true_bound(inductive, limit, verdict):
    result = pwmopt.bound_row(row := inductive.row(N=11, m=0.9), gap=1e-7, **limit)
    assert result.verdict == f"{verdict}_limit" and result.bound < row.thd
    assert verdict == "time" or result.gap < 0.02


def test_a_coarse_bound_is_left_when_the_grid_for_the_gap_does_not_fit():
    row = solved(angles=10, m=0.1)
    result = pwmopt.bound_row(row, gap=0.02, memory_limit=8)
    assert result.verdict == "memory_limit" and 0.8 * row.thd < result.bound < row.thd


@pytest.mark.parametrize("keys", [{"angles": 3, "m": 1e-6}, {"levels": 51, "angles": 25, "m": 1}])
def test_a_grid_that_cannot_fit_is_not_tried(keys):
    result = pwmopt.bound_row(solved(**keys, effort=0.01), memory_limit=100)
    assert (result.bound, result.gap) == (0, np.inf)
    assert result.verdict in ("memory_limit", "beaten")
