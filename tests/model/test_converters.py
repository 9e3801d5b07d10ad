"""Multilevel and single-phase patterns, against Fourier sums and textbooks."""

from itertools import pairwise

import numpy as np
import pytest

import pwmopt
from pwmopt import InputError
from tests.support.oracles import (
    assert_levels_are_right,
    level_voltages,
    output_phasors,
    output_thd,
)


def test_every_row_meets_its_constraints(converter):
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
        if len(edges) == row.pulse_number:
            found.append(output_thd(*leg, 20))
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
