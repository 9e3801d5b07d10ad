"""Quarter-wave patterns by brute force and Fourier sums, in radians and over the highest level."""

from itertools import accumulate, combinations_with_replacement, product

import numpy as np
import pytest

import pwmopt
from tests.support.oracles import level_voltages

CONVERTERS = {
    "two": {"levels": 2, "phases": 3},
    "three": {"levels": 3, "phases": 3},
    "unipolar": {"levels": 3, "phases": 3, "unipolar": True},
    "five": {"levels": 5, "phases": 3},
    "bipolar": {"levels": 2, "phases": 1},
    "bridge": {"levels": 3, "phases": 1},
    "cascade": {"levels": 5, "phases": 1},
    "unequal": {"levels": 5, "phases": 1, "level_steps": (1, 0.75)},
    "unequal_three_phase": {"levels": 5, "phases": 3, "level_steps": (1, 2)},
}
each_converter = pytest.mark.parametrize(
    "keys",
    [
        pytest.param(
            keys, id=name, marks=pytest.mark.slow if keys["levels"] * keys["phases"] > 9 else ()
        )
        for name, keys in CONVERTERS.items()
    ],
)


def voltages_of(keys):
    voltages = level_voltages(keys["levels"], keys["phases"], keys.get("level_steps"))
    return voltages / voltages[-1]


def amplitude_of(keys, m):
    return m * 2 / np.sqrt(3) if keys["phases"] == 3 else m


def level_runs(keys, edges):
    """Each sequence of the levels before and after exactly so many edges."""
    top = keys["levels"] - 1
    floor = top // 2 if keys.get("unipolar") else 0
    for first in {top // 2, (top + 1) // 2}:
        for rises in product((1, -1), repeat=edges):
            run = np.array([*accumulate(rises, initial=first)])
            if floor <= run.min() and run.max() <= top:
                yield run


def characteristic_orders(keys, highest):
    return np.array([n for n in range(1, highest, 2) if n % 3 or keys["phases"] == 1])


def spectrum(keys, run, angles, highest, alpha=0):
    """The fundamental of each row of `angles`, and its squared distortion on the same scale."""
    orders = characteristic_orders(keys, highest)
    voltages = voltages_of(keys)[run]
    waves = np.cos(orders[:, None] * np.asarray(angles)[..., None, :])
    harmonics = 4 / np.pi / orders * (voltages[0] + waves @ np.diff(voltages))
    weights = (1 + (alpha / 2 / np.pi) ** 2) / (orders**2 + (alpha / 2 / np.pi) ** 2)
    return harmonics[..., 0], harmonics[..., 1:] ** 2 @ weights[1:]


def error(keys, run, angles, reference, highest=2000):
    fundamental, square = spectrum(keys, run, angles, highest)
    return square + (fundamental - reference) ** 2


def min_error_on_nodes(keys, edges, steps, reference):
    """The least S of all patterns with up to so many edges, on `steps` to the quarter period."""
    nodes = np.linspace(0, np.pi / 2, steps + 1)
    return min(
        error(
            keys, run, np.array([*combinations_with_replacement(nodes, count)]), reference, 600
        ).min()
        for count in range(edges + 1)
        for run in level_runs(keys, count)
    )


def exhaustive_thd(keys, edges, m, steps):
    """The least THD with up to so many edges: all but one on a grid, and that one to give m."""
    nodes, wanted, min_square = np.linspace(0, np.pi / 2, steps + 1), amplitude_of(keys, m), np.inf
    for count in range(1, edges + 1):
        others = np.array([*combinations_with_replacement(nodes, count - 1)])
        for run, place in product(level_runs(keys, count), range(count)):
            first, rises = voltages_of(keys)[run[0]], np.diff(voltages_of(keys)[run])
            rest = first + np.cos(others) @ np.delete(rises, place)
            cosine = (np.pi / 4 * wanted - rest) / rises[place]
            angles = np.insert(others, place, np.arccos(np.clip(cosine, 0, 1)), axis=1)
            real = (cosine >= 0) & (cosine <= 1) & (np.diff(angles) >= 0).all(axis=1)
            min_square = spectrum(keys, run, angles[real], 300)[1].min(initial=min_square)
    return np.sqrt(min_square) / wanted


def random_pattern(keys, edges, random):
    """Its levels and angles. The fundamental is well above 0."""
    runs = list(level_runs(keys, edges))
    while True:
        run = runs[random.integers(len(runs))]
        angles = np.sort(random.uniform(0, np.pi / 2, edges))
        if spectrum(keys, run, angles, 3)[0] > 0.15:
            return run, angles


def solved(**keys):
    """By pwmopt, and unless the keys say otherwise with nothing that a bound leaves out."""
    return pwmopt.solve_point(**{"alpha": 0, "min_pulse": 0} | keys)
