"""The test that decides whether two neighbouring rows may be interpolated."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pwmopt.model.arrays import Bools, Floats, Ints
from pwmopt.model.conditions import HALFWAY_HARMONIC_TOLERANCE, HALFWAY_THD_RATIO, Conditions
from pwmopt.model.current import current_thd
from pwmopt.model.legs import line_instants, mirror_edges
from pwmopt.model.spectrum import line_harmonics


class Solutions(NamedTuple):
    """Solved patterns, one for each index of the first axis."""

    m: Floats
    edges: Floats
    polarity: Ints
    thd: Floats

    def take(self, index: Ints | Bools | slice) -> "Solutions":
        return Solutions(self.m[index], self.edges[index], self.polarity[index], self.thd[index])

    @staticmethod
    def none(pulse_number: int) -> "Solutions":
        empty = np.empty(0)
        return Solutions(empty, np.empty((0, pulse_number)), np.empty(0, dtype=np.int8), empty)

    @staticmethod
    def join(parts: Iterable["Solutions"]) -> "Solutions":
        return Solutions(*map(np.concatenate, zip(*parts, strict=True)))


def harmonic_errors(edges: Floats, polarity: Ints, m: Floats, she: tuple[int, ...]) -> Floats:
    """Errors over V0 along the last axis: of the fundamental, then each eliminated order."""
    errors = line_harmonics(edges, polarity, [1, *she])
    errors[..., 0] -= m
    return np.abs(errors)


def can_interpolate(
    conditions: Conditions, low: Solutions, high: Solutions, margin: float = 0.0
) -> Bools:
    """Whether the pattern halfway between each pair is good, with a relative `margin` to spare."""
    edges = (low.edges + high.edges) / 2
    errors = harmonic_errors(edges, low.polarity, (low.m + high.m) / 2, conditions.she)
    good: Bools = errors.max(axis=-1) <= HALFWAY_HARMONIC_TOLERANCE * (1 - margin)
    good &= low.polarity == high.polarity
    thd = current_thd(*line_instants(edges[good], low.polarity[good]), conditions.alpha)
    good[good] = thd <= HALFWAY_THD_RATIO * (1 - margin) * np.maximum(low.thd, high.thd)[good]
    return good


def _switching_order(edges: Floats) -> Ints:
    """For each edge its sixth of the period, and its turn among the edges of all three legs."""
    sixth, within = np.divmod(edges, 1 / 6)
    return np.hstack([sixth.astype(np.int64), np.argsort(within, kind="stable")])


def seem_one_branch(conditions: Conditions, low: Solutions, high: Solutions) -> Bools:
    """Whether a finer step would probably join each pair, judged from the two patterns alone.

    Two minima are apart if the legs switch in another order and a ridge of THD lies between them.
    """
    images = [(high.edges, high.polarity)]
    images += [mirror_edges(*images[0])] * (conditions.family == "half")
    joined = np.zeros(len(low.m), dtype=bool)
    for edges, polarity in images:
        same_order = (_switching_order(low.edges) == _switching_order(edges)).all(axis=1)
        halfway = current_thd(*line_instants((low.edges + edges) / 2, polarity), conditions.alpha)
        no_ridge = halfway <= HALFWAY_THD_RATIO * np.sqrt(low.thd * high.thd)
        joined |= (low.polarity == polarity) & (same_order | no_ridge)
    return joined
