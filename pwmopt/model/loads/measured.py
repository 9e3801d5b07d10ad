"""A load given by samples of its admittance."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pwmopt.arrays import Complexes, Floats, Ints
from pwmopt.model.loads.spectral import SpectralLoad

_ROUNDING_ALLOWANCE = 1 + 1e-4  # instruments print frequencies to five digits or so
# A resonance is at least this many times the lowest admittance at lower frequencies. Anything less
# is ripple in the measurement.
_MIN_PEAK_RATIO = 2


@lru_cache(maxsize=4)
def _interpolator(samples: bytes) -> Callable[[Floats], Floats]:
    """A smooth function from ln f to ln|Y| and the phase. It adds no peak to the samples."""
    from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

    hertz, siemens, degrees = np.frombuffer(samples, "<f8").reshape(-1, 3).T
    values = np.stack([np.log(siemens), np.unwrap(np.radians(degrees))], axis=-1)
    curve: Callable[[Floats], Floats] = PchipInterpolator(np.log(hertz), values)
    return curve


@dataclass(frozen=True)
class MeasuredLoad(SpectralLoad):
    """`samples` holds the rows of `table` as bytes.

    Above the last sample, the admittance falls as that of an inductance does.
    """

    kind = "measured"
    title = "measured admittance"

    samples: bytes = field(repr=False)

    @property
    def table(self) -> Floats:
        """A row for each sample: the ascending frequency in Hz, siemens and degrees."""
        return np.frombuffer(self.samples, "<f8").reshape(-1, 3)

    @property
    def resonance(self) -> float:
        hertz, siemens, _ = self.table[self.table[:, 0] * _ROUNDING_ALLOWANCE >= self.frequency].T
        peak_ratios = siemens / np.minimum.accumulate(siemens)
        peak = int(peak_ratios.argmax())
        is_peak = peak_ratios[peak] >= _MIN_PEAK_RATIO and peak < len(hertz) - 1
        return float(hertz[peak] / self.frequency) if is_peak else np.nan

    def peak_frequencies(self, orders: Ints, low: float, high: float) -> Floats:
        """For each order, the fundamental from `low` to `high` Hz at which it is highest.

        An order that meets no sample in that range is left out.
        """
        hertz, siemens, _ = self.table.T
        windows = np.searchsorted(hertz, np.outer(orders, [low, high]))
        return np.array(
            [
                hertz[first + siemens[first:end].argmax()] / order
                for order, (first, end) in zip(orders, windows, strict=True)
                if first < end
            ]
        )

    def why_unusable(self, orders: Ints, needed: int) -> str:
        low, high = self.table[[0, -1], 0]
        covers_fundamental = low <= self.frequency * _ROUNDING_ALLOWANCE
        highest_order = int(high * _ROUNDING_ALLOWANCE / self.frequency)
        if covers_fundamental and needed <= highest_order:
            return ""
        advice = ""
        if covers_fundamental and highest_order > 4:
            advice = f", or count fewer harmonics with max_order: {highest_order}"
        return (
            f"the admittance covers {low:g} to {high:g} Hz, but is needed from the fundamental,"
            f" {self.frequency:g} Hz, to harmonic {needed} at {needed * self.frequency:g} Hz; check"
            f" its unit of frequency, and measure that range{advice}"
        )

    def admittance(self, orders: ArrayLike) -> Complexes:
        hertz = self.frequency * np.asarray(orders, dtype=float)
        clipped = hertz.clip(*self.table[[0, -1], 0])
        values = _interpolator(self.samples)(np.log(clipped))
        roll_off = np.minimum(clipped / hertz, 1)
        return np.asarray(roll_off * np.exp(values[..., 0] + 1j * values[..., 1]))
