"""Array types, runs of equal values, and rounding to decimal digits."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Arrays: TypeAlias = Sequence[NDArray[Any]]
LineLevels: TypeAlias = NDArray[Any]
"""Integers for two levels, and otherwise floats."""


def runs(labels: Ints | Bools) -> list[slice]:
    """Each run of equal `labels` other than 0 or False."""
    changes = np.flatnonzero(np.diff(labels, prepend=0, append=0)).tolist()
    return [slice(start, stop) for start, stop in pairwise(changes) if labels[start]]


def round_digits(values: Floats, digits: int = 15) -> Floats:
    """Drop the noise that arithmetic leaves on decimals: 150.00000000000003 becomes 150."""
    places = digits - 1 - np.floor(np.log10(np.where(values > 0, values, 1)))
    scale = 10.0 ** np.clip(places, 0, 22)
    return np.where(places <= 22, np.rint(values * scale) / scale, values)
