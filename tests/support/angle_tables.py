"""Tables of angles whose content is known, and reading them back."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import root

from pwmopt.model.converter import Converter
from pwmopt.score.choose_interpretation import choose_interpretation
from pwmopt.score.measure_rows import measure_rows
from pwmopt.score.options import ReadOptions
from tests.support.oracles import quarter_amplitudes

M = np.round(np.arange(0.4, 1.01, 0.1), 1)  # in the phase convention
NAMES = ["alpha1", "alpha2", "alpha3", "alpha4", "alpha5"]


def amplitudes(degrees, orders):
    return quarter_amplitudes(degrees, np.arange(len(degrees) + 1) % 2 - 0.5, 3, orders)


@cache
def textbook():
    def errors(x, m):
        return amplitudes(x, [1, 5, 7, 11, 13]) - [m * np.sqrt(3) / 2, 0, 0, 0, 0]

    return np.array([root(errors, [13, 23, 32, 45, 53], m).x for m in M]).round(3)


@cache
def eliminating_nothing():
    """With no harmonic to tell a right reading by."""
    degrees = textbook() + np.array([1.1, 0.7, -1.3, 0.9, 2.1])
    return degrees, np.array([amplitudes(row, [1])[0] for row in degrees]).round(4)


def lines(rows, mark=",", form="{}"):
    cell = lambda x: x if isinstance(x, str) else form.format(x)  # noqa: E731
    return "".join(mark.join(map(cell, row)) + "\n" for row in rows)


def read(content, name="a.csv", converter=None, **read_options):
    path = Path(name)
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    interpretation, warnings = choose_interpretation(
        path, converter or Converter(), ReadOptions(**read_options), False
    )
    score = measure_rows(path, interpretation)
    score.warnings += warnings
    return score


def degrees_of(score):
    return np.array([360 * row.angles for row in score.rows])


def both(a, m):
    return np.column_stack([m, a])
