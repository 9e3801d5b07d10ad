"""The baseline for a switching loss: carrier PWM with the same watts, where its formula holds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwmopt.arrays import Floats
from pwmopt.model.converter import Converter
from pwmopt.model.criteria import Criteria
from pwmopt.model.dpwm import CarrierPwm, CarrierResult
from pwmopt.model.loads.base import Load
from pwmopt.model.loads.spectral import SpectralLoad
from pwmopt.model.ripple import MIN_CARRIER_RATIO

# A pattern's m is exact only to this, and m = 1 is a common end of a table.
_M_DECIMALS = 8


def continuous_name(converter: Converter) -> str:
    return "SVPWM" if converter.phases > 1 else "SPWM"


class EqualLoss(NamedTuple):
    """A THD is NaN where m is over 1, or where the carrier ratio is under `MIN_CARRIER_RATIO`."""

    continuous: CarrierResult
    discontinuous: CarrierResult

    @property
    def best_thd(self) -> Floats:
        return np.asarray(np.fmin(self.continuous.thd, self.discontinuous.thd))


def why_no_carriers(load: Load, criteria: Criteria) -> str:
    """Why the carriers' formula does not give the THD of these criteria. Empty if it does."""
    if isinstance(load, SpectralLoad):
        return "the formula for carrier PWM applies only to an RL load or a machine"
    if not criteria.counts_all_current:
        return "the formula for carrier PWM gives only the current THD with all harmonics"
    return ""


def carriers_at_loss(
    converter: Converter, load: Load, criteria: Criteria, m: ArrayLike, watts: ArrayLike
) -> EqualLoss:
    """`m` and `watts` are broadcast together. The criteria must have devices."""
    assert criteria.devices and load.current_angle is not None
    pwm = CarrierPwm(converter, load, criteria.devices, criteria.rated_current, load.current_angle)

    def where_fast_enough(result: CarrierResult) -> CarrierResult:
        is_fast = result.frequency >= MIN_CARRIER_RATIO * load.frequency
        thd, clamp = np.where(is_fast, result.thd, np.nan), np.where(is_fast, result.clamp, "")
        return CarrierResult(thd, result.frequency, clamp)

    rounded = np.round(np.asarray(m), _M_DECIMALS)
    return EqualLoss(
        where_fast_enough(pwm.continuous(rounded, watts)),
        where_fast_enough(pwm.discontinuous(rounded, watts)),
    )
