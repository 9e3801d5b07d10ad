"""How much of its limits on the harmonics a row uses, by a Fourier sum."""

import numpy as np

from tests.support.configs import FILTER
from tests.support.oracles import lcl_admittance, rms_amperes, row_phasors

ORDERS = np.array([n for n in range(5, 50, 2) if n % 3])
IEEE_519 = np.array([4, 4, 2, 2, 1.5, 1.5, *[0.6] * 4, *[0.3] * 6]) / 100
SIEMENS = lcl_admittance(50 * ORDERS, **FILTER)


def limit_usage(name, row, edges=None):
    """The fraction of each limit that a row of a table in LOADS uses, or its levels at `edges`."""
    if name == "grid_code":
        return rms_amperes(row, 4840, SIEMENS, ORDERS, edges) / 1650 / IEEE_519
    fundamental, *limited = np.abs(row_phasors(row, [1, 7, 11, 13], edges))
    return np.array(limited) / fundamental / [0.05, 0.035, 0.03]
