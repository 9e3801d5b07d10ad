"""Multilevel and single-phase patterns, against Fourier sums, textbooks and exhaustive searches."""

from itertools import pairwise, product

import numpy as np
import pytest
from scipy.optimize import minimize

import pwmopt
from pwmopt import InputError
from tests.support.oracles import (
    assert_levels_are_right,
    level_voltages,
    output_phasors,
    output_thd,
)


def test_every_row_meets_its_promises(converter):
    keys, table = converter
    solved = [row for row in table.rows() if row.solved]
    assert len(solved) > 45 and pwmopt.verify_table(table).ok
    for row in solved[::4]:
        assert_levels_are_right(row, keys.get("level_steps"))
        if keys.get("unipolar"):
            assert row.leg_level.min() == row.leg_level[-1] == 1
    shared = [(a, b) for a, b in pairwise(solved) if a.m < b.m and a.branch == b.branch]
    assert len(shared) > 15 and all(np.array_equal(a.leg_level, b.leg_level) for a, b in shared)


def test_waveforms_and_common_mode_are_those_of_sampled_legs(converter):
    keys, table = converter
    row = [row for row in table.rows() if row.solved][-12]
    times = (np.arange(60_000) + 0.5) / 60_000
    delays = [1 / 12, 5 / 12, 9 / 12] if row.phases == 3 else [0]
    volts = level_voltages(row.levels, row.phases, keys.get("level_steps"))[row.leg_level]
    edges, volts = np.r_[row.edges, row.edges + 0.5], np.r_[volts, -volts]
    legs = np.array([volts[np.searchsorted(edges, (times - d) % 1) - 1] for d in delays])
    line, phase = (legs[0] - legs[1], legs[0] - legs.mean(axis=0)) if len(legs) > 1 else [*legs] * 2
    wave = row.pattern.waveform(times)
    assert wave.line == pytest.approx(line) and wave.phase == pytest.approx(phase)
    stored = np.r_[-row.line_level[-1], row.line_level][np.searchsorted(row.beta, times[:30_000])]
    assert stored == pytest.approx(line[:30_000])
    current = np.fft.rfft(phase) / (row.alpha + 2j * np.pi * np.arange(30_001))
    expected = np.fft.irfft(current) / abs(current[1]) * 30_000
    assert np.abs(wave.current - expected).max() < 2e-3
    peak = np.abs(legs.mean(axis=0)).max() if row.phases == 3 else np.nan
    assert row.common_mode == pytest.approx(peak, nan_ok=True)


@pytest.mark.parametrize("phases", [1, 3])
def test_the_textbook_staircase_of_eleven_levels(phases):
    point = {"levels": 11, "phases": phases, "angles": 5, "she": [5, 7, 11, 13], "alpha": 0}
    row = pwmopt.solve_point(m=0.8, modulation_convention="six_step", **point)
    assert 360 * row.edges[:5] == pytest.approx([6.57, 18.94, 27.18, 45.14, 62.24], abs=0.006)
    assert row.leg_level.tolist() == [6, 7, 8, 9, 10, 9, 8, 7, 6, 5]


def test_one_angle_of_an_h_bridge_is_the_arc_cosine():
    row = pwmopt.solve_point(
        levels=3, phases=1, angles=1, R=3, L=0.01, frequency=50, bus=99, current=25
    )
    assert row.m == pytest.approx(25 * np.hypot(3, np.pi) / 99)
    assert np.cos(2 * np.pi * row.edges[0]) == pytest.approx(row.m * np.pi / 4)


def best_of_every_sequence(levels, phases, count, m):
    """By SciPy, on a Fourier sum."""
    heights, best, random = level_voltages(levels, phases), np.inf, np.random.default_rng(0)
    for rises in product((1, -1), repeat=count):
        path = levels // 2 + np.cumsum(rises)
        if path.min() < 0 or levels // 2 >= path.max() or path.max() >= levels:
            continue
        volts = heights[np.r_[path, path[-2::-1], levels // 2]]

        def leg(x, volts=volts):
            return np.r_[x, 0.5 - x[::-1]], volts, phases

        constraints = [
            {"type": "eq", "fun": lambda x: output_phasors(*leg(x), [1]).real - m},
            {"type": "ineq", "fun": lambda x: np.diff(x, prepend=0, append=0.25) - 1e-4},
        ]
        for start in np.sort(random.random((5, count))) / 4:
            found = minimize(lambda x: output_thd(*leg(x), 0, 400), start, constraints=constraints)
            best = min(best, output_thd(*leg(found.x), 0)) if found.success else best
    return best


@pytest.mark.parametrize(
    ("levels", "phases", "m"),
    [(3, 3, 0.52), (5, 3, 0.4), pytest.param(5, 1, 0.7, marks=pytest.mark.slow)],
)
def test_the_search_finds_the_best_sequence_of_levels(levels, phases, m):
    row = pwmopt.solve_point(levels=levels, phases=phases, angles=3, alpha=0, m=m)
    assert row.thd == pytest.approx(best_of_every_sequence(levels, phases, 3, m), rel=1e-3)


def test_more_freedom_gives_less_thd_and_more_common_mode():
    point = {"levels": 3, "angles": 3, "alpha": 0, "m": 0.6, "modulation_convention": "phase"}
    unipolar, free, half = (
        pwmopt.solve_point(**point, **keys) for keys in ({"unipolar": True}, {}, {"family": "half"})
    )
    assert half.thd < 0.97 * free.thd and free.thd < 0.8 * unipolar.thd
    assert unipolar.common_mode < free.common_mode


@pytest.mark.slow
@pytest.mark.parametrize(("levels", "angles"), [(3, 11), (5, 9), (7, 9)])
def test_a_harder_search_finds_nothing_better(levels, angles):
    keys = {"levels": levels, "angles": angles, "alpha": 0, "modulation_index": [0.2, 0.45, 0.7]}
    default, harder = (
        np.array([row.thd for row in pwmopt.run_sweep(keys | more, jobs=1).table.rows()])
        for more in ({}, {"effort": 4, "seed": 1})
    )
    assert np.all(default <= 1.001 * harder)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"levels": 5, "level_steps": [1, 0.7]}, {"phases": 1}], ids=str)
def test_newton_and_slsqp_agree(keys):
    point = keys | {"angles": 3, "alpha": 25, "m": 0.8, "she": [5], "effort": 0.5}
    newton, slsqp = (pwmopt.solve_point(solver=name, **point) for name in ("newton", "slsqp"))
    assert slsqp.thd == pytest.approx(newton.thd, rel=1e-6)


def test_many_levels_the_least_effort_and_the_ends_of_m():
    keys = {"levels": 21, "angles": [4, 10], "alpha": 0, "effort": 0.001}
    table = pwmopt.run_sweep(keys | {"modulation_index": [0.01, 0.5, 1.1]}, jobs=1).table
    assert [row.status for row in table.rows()] == [0, 2, 2, 0, 0, 0]
    assert_levels_are_right(table.row(angles=10, m=1.1))
    assert pwmopt.solve_point(phases=1, angles=2, alpha=0, m=1.27).solved


def test_smooth_gives_fewer_jumps():
    keys = {"levels": 3, "angles": 6, "alpha": 0}
    keys["modulation_index"] = {"start": 0.3, "stop": 0.7, "step": 0.01}
    best, smooth = (
        list(pwmopt.run_sweep(keys | {"smooth": share}, jobs=1).table.rows()) for share in (0, 0.1)
    )
    assert smooth[-1].branch < best[-1].branch
    assert all(a.thd <= 1.1 * b.thd for a, b in zip(smooth, best, strict=True))


@pytest.mark.parametrize(
    ("levels", "phases", "angles", "ratio", "name"),
    [
        (2, 1, 7, 15, "bipolar SPWM"),
        (3, 1, 7, 14, "unipolar SPWM"),
        (5, 1, 8, 16, "level-shifted SPWM"),
        (3, 3, 8, 15, "PD-PWM"),
    ],
)
def test_the_baseline_is_a_sampled_comparison_with_carriers(levels, phases, angles, ratio, name):
    row = pwmopt.solve_point(
        levels=levels, phases=phases, angles=angles, alpha=20, m=0.8, effort=0.1
    )
    times, found = (np.arange(100_000) + 0.5) / 200_000, []
    waves = np.sin(2 * np.pi * (times - np.arange(phases)[:, None] / 3))
    wave = (
        (waves[0] - (waves.max(0) + waves.min(0)) / 2) * 2 / np.sqrt(3) if phases > 1 else waves[0]
    )
    heights = level_voltages(levels, phases)
    for lag in (0, 0.5):
        carrier, index = np.arccos(np.cos(2 * np.pi * (ratio * (times - 0.25) + lag))) / np.pi, 0.8
        for _ in range(3):
            wanted = (1 + index * wave) * (levels - 1) / 2
            volts = heights[(wanted > carrier + np.arange(levels - 1)[:, None]).sum(axis=0)]
            edges = np.flatnonzero(np.diff(volts, prepend=-volts[-1]))
            leg = times[edges], volts[edges], phases
            index *= 0.8 / abs(output_phasors(*leg, [1])[0])
        found += [output_thd(*leg, 20)] * (len(edges) == row.pulse_number)
    assert row.baseline == name and row.thd < row.thd_svpwm == pytest.approx(min(found), rel=5e-3)


@pytest.mark.parametrize(
    "keys", [{"angles": 3}, {"m": 1.02}, {"m": 0.05, "min_pulse": 0.01}], ids=str
)
def test_there_is_no_baseline_where_none_is_fair(keys):
    point = {"levels": 3, "angles": 4, "alpha": 0, "m": 0.8}
    assert np.isfinite(pwmopt.solve_point(**point).thd_svpwm)
    assert np.isnan(pwmopt.solve_point(**point | keys).thd_svpwm)


def test_a_pattern_from_elsewhere_is_scored():
    common = {"unit": "degrees", "alpha": 0}
    stairs = pwmopt.score_pattern([6.57, 18.94, 27.18, 45.14, 62.24], levels=11, phases=1, **common)
    assert (
        stairs.m == pytest.approx(3.2 / np.pi, rel=1e-4) and stairs.spectrum([5, 13]).max() < 1e-4
    )
    assert pwmopt.score_pattern([30], levels=3, phases=1, **common).spectrum([3]) < 1e-12
    for family, count in (("quarter", 3), ("half", 6)):
        keys = {"levels": 5, "level_steps": [1, 0.8], "alpha": 0}
        row = pwmopt.solve_point(family=family, angles=3, m=0.4, **keys)
        given = {"leg_level": row.leg_level[:count], "symmetry": family, "unit": "beta"}
        assert pwmopt.score_pattern(row.edges[:count], **given, **keys).thd == pytest.approx(
            row.thd
        )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"levels": 5}, "give the leg_level"),
        ({"levels": 5, "leg_level": [3, 4]}, "each with a leg_level"),
        ({"levels": 3, "leg_level": [2, 3, 2]}, "from 0 to 2"),
        ({"levels": 3, "leg_level": [2, 0, 1]}, "by one level"),
        ({"leg_level": [1, 0, 1]}, "give levels too"),
        ({"levels": 4}, "must be 2 or odd"),
    ],
)
def test_a_pattern_with_impossible_levels_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        pwmopt.score_pattern([10, 20, 30], unit="degrees", alpha=0, **keys)
