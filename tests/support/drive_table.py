"""The committed table of a drive, and the ripple of its rows."""

from functools import cache

import numpy as np

import pwmopt
from tests.support.rig import CLOCK
from tests.support.tools import ROOT

DRIVE = pwmopt.load_table(ROOT / "tables/drive.h5")
ORDERS = np.array([n for n in range(-3000, 3000) if n % 6 == 1 and n != 1])
WAVES = np.exp(2j * np.pi * np.linspace(0, 1 / 6, 30)[:, None] * ORDERS)


@cache
def _peak_in_periods(number, m):
    row = DRIVE.row(N=number, m=m) if number > 1 else None
    edges, polarity = (row.edges, row.polarity) if row else (np.zeros(1), 1)
    signs = polarity * (-1.0) ** np.arange(number)
    turns = np.exp(-2j * np.pi * ORDERS[:, None] * edges)
    flux = turns @ signs / (np.pi * ORDERS) ** 2
    return np.abs(np.r_[WAVES, turns.T.conj()] @ flux).max()


def steady_peak(number, m, frequency):
    """Of the table's nearest row, by a Fourier sum, in V0 times ticks."""
    return _peak_in_periods(number, round(m, 2)) * CLOCK / frequency
