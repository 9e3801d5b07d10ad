"""The exact steady-state current of the RL load, by the paper's per-phase model.

Currents are in units of V0·T/L, so that di/dβ + αi = v/V0 holds down to α = 0; the paper's
resistor voltage over V0 is α times the current. `beta` and `levels` describe v_ab over half a
period. Every exponent is non-positive, so nothing overflows.
"""

import numpy as np

from pwmopt.model.arrays import Floats, Ints
from pwmopt.model.legs import leg_widths, steps_between
from pwmopt.model.spectrum import staircase_harmonics

SERIES_LIMIT = 0.05
"""Below this value of 1 − e^{−αt}, the integral of the squared step response is a series."""
SERIES_TERMS = 12


def _step_response(alpha: float, time: Floats) -> Floats:
    """(1 − e^{−αt})/α: the current after a unit step."""
    exponent = alpha * time
    ratio = np.ones_like(exponent)
    np.divide(-np.expm1(-exponent), exponent, out=ratio, where=exponent != 0)
    return ratio * time


def _currents_at_instants(levels: Ints, alpha: float, response: Floats) -> Floats:
    """i_ab at each instant, given the step response over the interval that follows it."""
    decay = np.ascontiguousarray(np.moveaxis(1 - alpha * response, -1, 0))
    forced = np.ascontiguousarray(np.moveaxis(levels * response, -1, 0))
    for index in range(1, len(forced)):
        forced[index] += decay[index] * forced[index - 1]
    remaining = np.cumprod(decay, axis=0)
    first = -forced[-1] / (1 + remaining[-1])  # half-wave symmetry closes the chain
    later = forced[:-1] + remaining[:-1] * first
    return np.moveaxis(np.concatenate([np.asarray(first)[None], later]), 0, -1)


def line_current(beta: Floats, levels: Ints, alpha: float, at: Floats) -> Floats:
    """The paper's i_ab of one pattern, at times `at`."""
    starts = _currents_at_instants(levels, alpha, _step_response(alpha, leg_widths(beta)))
    halves, offset = np.divmod(at - beta[0], 0.5)
    index = np.searchsorted(beta - beta[0], offset, side="right") - 1
    response = _step_response(alpha, offset - (beta[index] - beta[0]))
    current = starts[index] * (1 - alpha * response) + levels[index] * response
    return np.asarray(np.where(halves % 2 == 0, current, -current))


def phase_current(beta: Floats, levels: Ints, alpha: float, at: Floats) -> Floats:
    """The phase current i_a of one pattern, at times `at`."""
    own, leading = (line_current(beta, levels, alpha, at + shift) for shift in (0, 1 / 3))
    return (own - leading) / 3


def phase_current_phasor(m: complex, alpha: float) -> complex:
    """The fundamental of i_a when that of v_ab/V0 is the phasor `m`."""
    return complex(m * np.exp(-1j * np.pi / 6) / (np.sqrt(3) * (alpha + 2j * np.pi)))


def _line_current_energy(beta: Floats, levels: Ints, alpha: float) -> Floats:
    """The integral of i_ab² over half a period."""
    widths = leg_widths(beta)
    response = _step_response(alpha, widths)
    starts = _currents_at_instants(levels, alpha, response)
    settled = alpha * response
    free = response * (1 - settled / 2)
    series = np.zeros_like(response)
    for power in range(SERIES_TERMS - 1, -1, -1):
        series = series * settled + 1 / (power + 3)
    forced = series * response * response * response
    np.divide(widths - 2 * response + free, alpha**2, out=forced, where=settled > SERIES_LIMIT)
    pieces = starts**2 * free + starts * levels * response**2 + levels**2 * forced
    return np.asarray(pieces.sum(axis=-1))


def current_thd(beta: Floats, levels: Ints, alpha: float) -> Floats:
    """THD of the phase current, untruncated, as a fraction. NaN without a fundamental.

    v_ab has no triplen harmonics, so i_a and i_ab have the same THD.
    """
    fundamental = np.abs(staircase_harmonics(beta, steps_between(levels), [1])[..., 0])
    wanted = fundamental**2 / (4 * (alpha**2 + 4 * np.pi**2))
    ratio = _line_current_energy(beta, levels, alpha) / np.where(wanted > 0, wanted, np.nan)
    return np.asarray(np.sqrt(np.maximum(ratio - 1, 0)))


def error_integral(beta: Floats, levels: Ints, alpha: float, m: float) -> float:
    """The paper's Ẽ₂ over V0² for one pattern that aims at modulation index `m`."""
    actual = complex(staircase_harmonics(beta, steps_between(levels), [1])[0])
    missed = abs(phase_current_phasor(actual - m, alpha)) ** 2 / 4
    fundamental = abs(phase_current_phasor(actual, alpha)) ** 2 / 4
    ripple = float(_line_current_energy(beta, levels, alpha)) / 3 - fundamental
    return alpha**2 * (ripple + missed)
