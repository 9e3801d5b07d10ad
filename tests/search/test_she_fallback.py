"""The least SHE residual, where no pattern eliminates the orders."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from pwmopt.search import tasks
from tests.support.oracles import assert_levels_are_right
from tests.support.quarter_waves import amplitude_of, level_runs, voltages_of
from tests.support.shared_files import shared_table
from tests.support.she_tables import (
    CASCADE,
    WITH_FALLBACK,
    WITH_GAPS,
    fallback_table,
    output_harmonics,
    residual_of,
)


def least_residual_on_a_grid(row, points=400):
    """Over all patterns of three angles. Two lie on a grid, and the fundamental gives the third."""
    keys, width = {"levels": row.levels, "phases": row.phases}, 2 * np.pi * row.min_pulse
    amplitude, orders, least = amplitude_of(keys, row.m), np.array(row.she_orders), np.inf
    grid = np.linspace(width if row.levels == 2 else width / 2, np.pi / 2, points)
    first, second = (x.ravel() for x in np.meshgrid(grid, grid - grid[0]))
    second = first + width + second
    for run in level_runs(keys, 3):
        start, steps = voltages_of(keys)[run[0]], np.diff(voltages_of(keys)[run])
        rest = np.pi / 4 * amplitude - start - steps[0] * np.cos(first) - steps[1] * np.cos(second)
        third = np.arccos(np.clip(rest / steps[2], -1, 1))
        fits = (third >= second + width) & (third <= (np.pi - width) / 2)
        angles = np.stack([first, second, third], axis=1)[fits]
        harmonics = (
            4 / (np.pi * orders) * (start + np.cos(angles[:, None] * orders[:, None]) @ steps)
        )
        least = np.linalg.norm(harmonics, axis=1).min(initial=least)
    return least / amplitude


def assert_is_a_fallback(row):
    assert row.solved and row.is_fallback and row.status == pwmopt.Status.FALLBACK
    assert_levels_are_right(replace(row, she_orders=()))
    assert row.she_residual == pytest.approx(residual_of(row), rel=1e-9) and row.she_residual > 1e-6


def test_it_fills_exactly_the_gaps_and_leaves_the_other_rows():
    rows, plain = (list(x.rows()) for x in (fallback_table(), shared_table("gaps", WITH_GAPS)))
    assert sum(not row.solved for row in plain) > 40
    for row, before in zip(rows, plain, strict=True):
        if before.solved:
            assert np.array_equal(row.edges, before.edges) and residual_of(row) < 1e-9
            assert not row.is_fallback and row.she_residual == before.she_residual == 0
        else:
            assert_is_a_fallback(row)
            assert not before.is_fallback and np.isnan(before.she_residual)
    assert pwmopt.verify_table(fallback_table()).ok


@pytest.mark.parametrize(
    "keys",
    [
        CASCADE | {"she": [3, 5], "modulation_index": [0.37, 0.41, 0.95, 1.1, 1.22]},
        CASCADE | {"she": [3, 5, 7], "modulation_index": [0.3, 0.8], "min_pulse": 0.01},
        CASCADE | {"phases": 3, "she": [5, 7], "modulation_index": [0.97, 1.05]},
        {"angles": 3, "she": [5, 7, 11, 13], "modulation_index": [0.4, 0.9]},
    ],
    ids=["cascade", "too many orders", "three phases", "two levels"],
)
def test_no_pattern_on_a_dense_grid_has_a_lower_residual(keys):
    for row in pwmopt.run_sweep(keys | {"she_fallback": True}, output="t.h5", jobs=1).table.rows():
        assert_is_a_fallback(row)
        on_grid = least_residual_on_a_grid(row)
        assert row.she_residual <= on_grid * (1 + 1e-9)
        assert on_grid < 1.01 * row.she_residual + 1e-3  # or the grid would be too coarse to judge


def test_a_wider_family_has_no_more_residual():
    point = {"N": 9, "alpha": 0, "she": [5, 7, 11, 13, 17], "m": 0.7, "she_fallback": True}
    rows = [pwmopt.solve_point(family=family, **point) for family in ("sector", "quarter", "half")]
    for row in rows:
        assert_is_a_fallback(row)
    sector, quarter, half = (row.she_residual for row in rows)
    assert sector > quarter >= half


def test_a_knob_is_smooth_and_never_mixes_the_two_kinds_of_row():
    pairs = list(pairwise(fallback_table().rows()))
    assert all(a.branch != b.branch for a, b in pairs if a.is_fallback != b.is_fallback)
    both = [(a, b) for a, b in pairs if a.is_fallback and b.is_fallback]
    linked = [(a, b) for a, b in both if a.branch == b.branch]
    assert len(linked) > 0.9 * len(both)
    for a, b in linked:
        halfway = output_harmonics(a, [1, 3, 5], (a.edges + b.edges) / 2)
        assert abs(halfway[0] - (a.m + b.m) / 2) < 1e-3
        assert np.linalg.norm(halfway[1:]) < max(x.she_residual * x.m for x in (a, b)) + 1e-3


def test_a_root_that_the_first_search_misses_is_no_fallback(monkeypatch):
    def find_nothing(solver, m, results, narrower, smooth, random):
        return narrower, m[:0]

    monkeypatch.setattr(tasks, "trace_minima", find_nothing)
    row = pwmopt.solve_point(**CASCADE, she=[3, 5], m=0.8, she_fallback=True)
    assert row.status == pwmopt.Status.SOLVED and residual_of(row) < 1e-9


def test_a_fallback_keeps_the_limits():
    point = CASCADE | {"she": [3, 5], "m": 0.95, "she_fallback": True}
    unlimited, limited = (
        pwmopt.solve_point(**point, limits=x) for x in (None, {"voltage": {7: 0.1}})
    )
    assert_is_a_fallback(limited)
    seventh = [abs(output_harmonics(row, [7])[0]) / 0.95 for row in (limited, unlimited)]
    assert seventh[0] <= 0.1 < seventh[1] and limited.she_residual > unlimited.she_residual
    hopeless = pwmopt.solve_point(**point | {"m": 1.26}, limits={"voltage": {7: 0.01}})
    assert not hopeless.solved and hopeless.missed_order == 7


@pytest.mark.slow
def test_slsqp_finds_the_same_residual():
    point = CASCADE | {"she": [3, 5, 7], "m": 0.95, "she_fallback": True, "effort": 0.1}
    newton, slsqp = (pwmopt.solve_point(**point, solver=name) for name in ("newton", "slsqp"))
    assert slsqp.she_residual == pytest.approx(newton.she_residual, rel=1e-6)


def test_all_lists_a_fallback_only_if_there_is_no_root():
    point = CASCADE | {"she": [3, 5], "she_fallback": True, "effort": 0.2}
    (row,) = pwmopt.solve_all(**point, m=0.95)
    assert row.is_fallback and row.she_residual == pytest.approx(0.0267, abs=1e-4)
    assert [row.is_fallback for row in pwmopt.solve_all(**point, m=0.8)] == [False]


@pytest.mark.slow
def test_the_bytes_do_not_depend_on_the_jobs():
    keys = WITH_FALLBACK | {"modulation_index": {"start": 0.002, "stop": 1.27, "step": 0.002}}
    for jobs in (1, 2):
        pwmopt.run_sweep(keys, output=f"{jobs}.h5", jobs=jobs, strict=True)
    assert Path("1.h5").read_bytes() == Path("2.h5").read_bytes()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"she": []}, "needs harmonics to eliminate"),
        ({"phases": 3, "she": [3]}, "needs harmonics to eliminate"),
        (
            {"drive": {"max_switching_frequency": 900, "max_frequency": 60}},
            "cannot be used with drive",
        ),
        ({"follow": {"m": 0.8, "angles": [13, 37, 83]}}, "cannot be used with follow"),
        ({"limits": {"current": "ieee519"}}, "cannot be used with a limit on the TDD"),
        ({"she_fallback": "often"}, "is not a choice"),
    ],
)
def test_what_cannot_work_is_refused(keys, message):
    with pytest.raises(pwmopt.InputError, match=f"she_fallback: .*{message}"):
        pwmopt.run_sweep(WITH_FALLBACK | keys)
