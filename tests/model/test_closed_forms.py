"""The closed forms against a Fourier sum, quadrature and a time-stepped circuit."""

from functools import partial

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.signal import lfilter

from pwmopt import Pattern
from pwmopt.model.baseline import baseline_pattern
from pwmopt.model.conditions import Conditions
from pwmopt.model.converter import TWO_LEVEL
from pwmopt.model.leg import Leg, alternating_levels
from pwmopt.model.loads.base import first_phase_response
from pwmopt.model.loads.rl import RLLoad
from pwmopt.model.sector import sector_edges, sector_free_instants, sector_instants, sector_levels
from pwmopt.model.staircase import Staircase
from tests.support.oracles import fourier_thd, line_amplitudes


def svpwm_pattern(pulse_number, alpha, m):
    return baseline_pattern(Conditions("sector", pulse_number, RLLoad(alpha), (), 0, 0), m)


def random_pattern(seed, count, alpha):
    return Pattern(np.sort(np.random.default_rng(seed).random(count)) / 2, 1, alpha)


@pytest.mark.parametrize("alpha", [0, 1e-12, 1e-6, 0.01, 1, 90, 450])
@pytest.mark.parametrize("count", [3, 15, 51])
def test_thd_is_that_of_a_fourier_sum(alpha, count):
    pattern = random_pattern(count, count, alpha)
    assert pattern.thd == pytest.approx(fourier_thd(pattern.edges, alpha, 200_000), rel=1e-7)


@pytest.mark.parametrize("alpha", [1e-9, 1e-3, 0.3, 30, 1e4, 1e5])
def test_thd_neither_overflows_nor_cancels(alpha):
    """Against the sum over pairs of edges, in enough digits to survive its cancellation."""
    pattern = svpwm_pattern(15, alpha, 0.8)
    with mpmath.workdps(80):
        a, pi = mpmath.mpf(alpha) / (2 * mpmath.pi), mpmath.pi

        def odd_sum(x, a):
            y = pi / 2 - abs(x - 2 * pi * mpmath.nint(x / (2 * pi)))
            return pi / (4 * a**2) * (y - mpmath.sinh(a * y) / (a * mpmath.cosh(a * pi / 2)))

        edges = list(enumerate(2 * pi * mpmath.mpf(edge) for edge in pattern.edges))
        pairs = [((-1) ** (i + k), x - y) for i, x in edges for k, y in edges]
        total = sum(sign * (odd_sum(x, a) - odd_sum(3 * x, a / 3) / 81) for sign, x in pairs)
        first = sum(sign * mpmath.cos(x) for sign, x in pairs) / (1 + a**2)
        assert pattern.thd == pytest.approx(float(mpmath.sqrt(total / first - 1)), rel=1e-11)


@pytest.mark.parametrize("alpha", [5, 150])
def test_the_papers_error_integral_matches_quadrature(alpha):
    pattern, m = svpwm_pattern(9, alpha, 0.7), 0.72
    beta, line, load = pattern.beta, Staircase(pattern.beta, pattern.line_level), RLLoad(alpha)
    lag = np.arctan2(2 * np.pi, alpha)
    amplitude = m / np.sqrt(3) * np.cos(lag)

    def squared_error(time):
        resistor = (
            alpha
            * first_phase_response(TWO_LEVEL, partial(load.current, line), np.array([time]))[0]
        )
        return (resistor - amplitude * np.sin(2 * np.pi * time - lag - np.pi / 6)) ** 2

    corners = np.unique(np.round([0, 0.5, *beta, *((beta - 1 / 3) % 0.5)], 13))
    total = sum(quad(squared_error, corners[k], corners[k + 1])[0] for k in range(len(corners) - 1))
    assert load.error_integral(line, m) == pytest.approx(total, rel=1e-9)


@pytest.mark.parametrize("alpha", [8, 90, 450])
def test_the_current_is_that_of_a_time_stepped_circuit(alpha):
    pattern, steps = random_pattern(3, 11, alpha), 400_000
    times = (np.arange(steps) + 0.5) / steps
    edges = np.concatenate([pattern.edges, pattern.edges + 0.5])
    legs = np.array([np.searchsorted(edges, (times - k / 3 - 1 / 12) % 1) % 2 for k in range(3)])
    half = alpha / steps / 2  # the trapezoidal rule on di/dβ + αi = v, from rest
    voltage = np.tile(legs[0] - legs.mean(axis=0), 4)
    current = lfilter([1 / steps], [1 + half, half - 1], voltage)[-steps:]
    spectrum = np.abs(np.fft.rfft(current)) * 2 / steps

    wave = pattern.waveform(times + 0.5 / steps)
    assert np.abs(wave.current - current / spectrum[1]).max() < 2e-3 * np.abs(wave.current).max()
    assert pattern.thd == pytest.approx(np.linalg.norm(spectrum[2:]) / spectrum[1], rel=3e-4)
    orders = np.arange(1, 30)
    assert pattern.current_spectrum(orders) == pytest.approx(
        spectrum[orders] / spectrum[1], abs=5e-4
    )
    assert np.std(wave.current - wave.fundamental) * np.sqrt(2) == pytest.approx(
        pattern.thd, rel=1e-5
    )


def test_amplitudes_of_any_harmonic():
    pattern = random_pattern(0, 9, 0)
    orders = [1, 5, 7, 9_997]
    assert pattern.spectrum(orders) == pytest.approx(abs(line_amplitudes(pattern.edges, 1, orders)))
    assert not pattern.spectrum([2, 3, 6, 9]).any()


@st.composite
def free_instants(draw):
    count = draw(st.sampled_from([1, 3, 5, 7, 11])) * 3 // 2 + 1
    gaps = np.array(draw(st.lists(st.floats(0.01, 1), min_size=count, max_size=count)))
    return np.cumsum(gaps)[:-1] / gaps.sum() / 12


@given(free_instants())
def test_kvl_the_symmetries_and_single_leg_switching(free):
    beta, levels = sector_instants(free)
    assert len(beta) == 4 * len(free) + 2 and np.all(np.diff(beta, prepend=0, append=0.5) > 0)

    def v_ab(times):
        halves, within = np.divmod(times, 0.5)
        return np.r_[0, levels][np.searchsorted(beta, within)] * (-1) ** (halves % 2)

    # Merged by distance: rounding would split an instant whose copies straddle a digit.
    instants = np.sort(np.add.outer(beta, np.arange(6) / 6).ravel() % 1)
    instants = instants[np.diff(instants, append=instants[0] + 1) > 1e-12]
    times = instants + np.diff(instants, append=instants[0] + 1) / 2
    lines = np.array([v_ab(times - k / 3) for k in range(3)])
    assert not lines.sum(axis=0).any()
    assert np.array_equal(v_ab(0.5 - times), lines[0])

    leg = Leg(TWO_LEVEL, sector_edges(free), sector_levels(len(beta) // 6))
    legs = leg.levels_at(times)
    assert np.array_equal(legs - np.roll(legs, -1, axis=0), lines)
    assert np.array_equal(leg.levels_at(times + 0.5), 1 - legs)
    assert np.all(np.abs(legs - np.roll(legs, 1, axis=1)).sum(axis=0) == 1)


@given(free_instants())
def test_free_instants_and_leg_edges_describe_one_pattern(free):
    edges = sector_edges(free)
    assert sector_free_instants(edges) == pytest.approx(free, abs=1e-15)
    beta, levels = Leg(TWO_LEVEL, edges, sector_levels(len(edges) // 3)).output()
    assert beta == pytest.approx(sector_instants(free)[0], abs=1e-15)
    assert np.array_equal(levels, sector_instants(free)[1])


def test_a_mirror_image_has_the_conjugate_spectrum():
    edges = random_pattern(5, 9, 0).edges
    mirrored = Leg(TWO_LEVEL, edges, alternating_levels(9, -1)).mirrored()
    image = line_amplitudes(mirrored.edges, mirrored.polarity, [1, 5, 7])
    assert image == pytest.approx(line_amplitudes(edges, -1, [1, 5, 7]).conj())
