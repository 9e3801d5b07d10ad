"""A seven-level cascade whose SHE has gaps, and the harmonics of any row by a Fourier sum."""

import numpy as np

from tests.support.oracles import level_voltages
from tests.support.shared_files import copy_table, shared_table

CASCADE = {"levels": 7, "phases": 1, "angles": 3, "alpha": 0}
CASCADE_FLAGS = "--levels 7 --phases 1 --angles 3 --alpha 0"
WITH_GAPS = CASCADE | {
    "she": [3, 5],
    "modulation_index": {"start": 0.01, "stop": 1.27, "step": 0.01},
}
WITH_FALLBACK = WITH_GAPS | {"she_fallback": True}


def fallback_table():
    return shared_table("knob", WITH_FALLBACK)


def copy_both_tables(folder):
    """As gaps.h5 and knob.h5."""
    copy_table("gaps", WITH_GAPS, folder)
    copy_table("knob", WITH_FALLBACK, folder)


def output_harmonics(row, orders, edges=None):
    """From the legs' edges, in the output's time: A·sin(2πnβ) gives the real A."""
    edges, orders = row.edges if edges is None else edges, np.asarray(orders)
    voltages = level_voltages(row.levels, row.phases)[row.leg_level]
    steps = np.diff(voltages, prepend=-voltages[-1])

    def leg(delay):
        return (
            2 / (np.pi * orders) * (np.exp(-2j * np.pi * np.outer(orders, edges + delay)) @ steps)
        )

    return leg(0) if row.phases == 1 else leg(1 / 12) - leg(5 / 12)


def residual_of(row, edges=None):
    amplitudes = np.abs(output_harmonics(row, [1, *row.she_orders], edges))
    return np.linalg.norm(amplitudes[1:]) / amplitudes[0]
