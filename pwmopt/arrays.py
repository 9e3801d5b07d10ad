"""Array types. Functions of `model` treat leading axes as a batch of patterns."""

from collections.abc import Sequence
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
