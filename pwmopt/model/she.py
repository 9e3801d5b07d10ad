"""The harmonics that a row holds at set values, and the residual of those it cannot eliminate."""

import numpy as np

from pwmopt.arrays import Complexes, Floats
from pwmopt.model.conditions import Conditions
from pwmopt.model.leg import Leg


def held_values(conditions: Conditions, m: Floats) -> Complexes:
    """The phasors that the `held_orders` should have, over V0, with a row for each m."""
    values = np.zeros((len(m), len(conditions.held_orders)), dtype=complex)
    values[:, 0] = m
    values[:, conditions.target_columns] = [value for _, value in conditions.criteria.targets]
    return values


def harmonic_errors(conditions: Conditions, leg: Leg, m: Floats) -> Floats:
    """How far each of the `held_orders` is from its value, over V0."""
    return np.abs(leg.harmonics(conditions.held_orders) - held_values(conditions, m))


def she_amplitude(conditions: Conditions, leg: Leg) -> Floats:
    """√ΣV_n² over the SHE set, over V0."""
    return np.asarray(np.linalg.norm(leg.harmonics(conditions.she), axis=-1))


def she_residual(conditions: Conditions, leg: Leg) -> Floats:
    """√ΣV_n²/V_1 over the SHE set."""
    return np.asarray(she_amplitude(conditions, leg) / np.abs(leg.harmonics([1])[..., 0]))


def _per_cent(fraction: float) -> str:
    return f"{float(f'{100 * fraction:.3g}'):g}"


def describe_residual(*residuals: float) -> str:
    """One residual, or the lowest and the highest, in per cent."""
    return f"SHE residual {' to '.join(dict.fromkeys(map(_per_cent, residuals)))} %"


def label_fallback(*residuals: float) -> str:
    """The mark of a fallback row, or of a range of them."""
    return f"fallback, {describe_residual(*residuals)}"


def describe_fallbacks(count: int, max_residual: float) -> str:
    if count == 1:
        return f"1 is a fallback, with an SHE residual of {_per_cent(max_residual)} %"
    return f"{count:,} are fallbacks, with an SHE residual of up to {_per_cent(max_residual)} %"
