"""A leg's edges and levels, and the voltages that all the legs make.

Times are fractions of the period. Each leg plays the same waveform in its own time γ, which for
leg a of three phases is β − 1/12.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pwmopt.arrays import Complexes, Floats, Ints
from pwmopt.model.converter import Converter
from pwmopt.model.staircase import Staircase, fold_steps, values_after, widths_after

# Edges of two legs that are this close, in periods, count as simultaneous.
_COINCIDENCE_TOLERANCE = 1e-9
# The fundamental of a table's row is real to well within this, over V0.
_REAL_TOLERANCE = 1e-8


def alternating_levels(count: int, polarity: ArrayLike) -> Ints:
    """The levels of a two-level leg. Its first edge rises if `polarity` is +1, and falls if −1."""
    high = np.not_equal.outer(np.greater(polarity, 0), np.arange(count) % 2 == 1)
    return np.asarray(high, dtype=np.int8)


def quarter_edges(converter: Converter, angles: Floats) -> Floats:
    """All edges of a quarter-wave symmetric leg from those inside (0, ¼)."""
    zero = np.zeros((*angles.shape[:-1], converter.edges_at_zero))
    return np.concatenate([zero, angles, 0.5 - angles[..., ::-1]], axis=-1)


def quarter_span(pulse_number: int) -> slice:
    """The slice of a leg's edges that lie inside (0, ¼)."""
    return slice(pulse_number % 2, (pulse_number + 1) // 2)


@dataclass(frozen=True, eq=False)
class Leg:
    """The N ascending `edges` of half a period, and the `levels` after each, 0 being the lowest."""

    converter: Converter
    edges: Floats
    levels: Ints

    @staticmethod
    def from_rises(converter: Converter, edges: Floats, rises: Floats | Ints) -> "Leg":
        """From the direction of each edge: +1 if it rises, and −1 if it falls."""
        return Leg(
            converter, edges, (values_after(rises) + converter.top_level / 2).astype(np.int8)
        )

    @staticmethod
    def from_quarter(converter: Converter, angles: Floats, rises: Floats | Ints) -> "Leg":
        """From the edges inside (0, ¼). Any edge at 0 goes the opposite way to the next."""
        all_rises = [-rises[..., : converter.edges_at_zero], rises, -rises[..., ::-1]]
        edges = quarter_edges(converter, angles)
        return Leg.from_rises(converter, edges, np.concatenate(all_rises, axis=-1, dtype=float))

    @property
    def rises(self) -> Ints:
        """+1 for each rising edge and −1 for each falling one."""
        before = self.converter.top_level - self.levels[..., -1:], self.levels[..., :-1]
        return np.asarray(self.levels - np.concatenate(before, axis=-1))

    @property
    def polarity(self) -> Ints:
        """+1 if the first edge rises, and −1 if it falls."""
        return np.asarray(self.levels[..., 0] + self.levels[..., -1] - self.converter.top_level)

    @property
    def levels_used(self) -> Ints:
        """How many levels the leg takes in a whole period."""
        from_middle = np.abs(2 * self.levels.astype(np.int64) - self.converter.top_level)
        return np.asarray(from_middle.max(axis=-1) + 1)

    @property
    def widths(self) -> Floats:
        return widths_after(self.edges)

    @property
    def voltage(self) -> Staircase:
        """The leg's voltage over V0, from the middle of the bus, in the leg's own time."""
        return Staircase(self.edges, self.converter.voltages.take(self.levels, mode="clip"))

    def edges_and_levels(self, span: slice) -> tuple[Floats, Ints, Ints]:
        """The edges in `span`, the level before the first of them, and the level after each."""
        levels = self.levels[..., span]
        return self.edges[..., span], levels[..., 0] - self.rises[..., span][..., 0], levels

    def folded(self) -> "Leg":
        """The same waveform, described by its edges in [0, ½)."""
        return Leg.from_rises(self.converter, *fold_steps(self.edges, self.rises))

    def mirrored(self) -> "Leg":
        """The leg played backwards, which has the same fundamental and harmonic amplitudes."""
        backwards = fold_steps(0.0 - self.edges[..., ::-1], self.rises[..., ::-1])
        return Leg.from_rises(self.converter, *backwards)

    def aligned(self) -> "Leg":
        """Shifted in time so that its fundamental is real, as that of a table's row is."""
        phasor = self.voltage.harmonics([1])
        is_real = np.abs(phasor - np.abs(phasor)) < _REAL_TOLERANCE
        shift = np.where(is_real, 0, np.angle(phasor) / (2 * np.pi))
        return Leg(self.converter, self.edges + shift, self.levels)

    def _weighted_sum(self, weights: tuple[float, ...]) -> Staircase:
        """The sum of the first legs' voltages, each times its weight. Its time is β."""
        converter, rises = self.converter, self.rises.astype(np.int32)
        # The levels of the legs are the digits of one number, so that no rounding builds up.
        place_values = [converter.levels**digit for digit in range(len(weights))]
        delays = converter.wiring.delays[: len(weights)]
        beta, steps = fold_steps(
            np.concatenate([self.edges + delay for delay in delays], axis=-1),
            np.concatenate([rises * place_value for place_value in place_values], axis=-1),
        )
        state_voltages = np.zeros(1)
        for weight in weights:
            state_voltages = np.add.outer(weight * converter.voltages, state_voltages).ravel()
        states = (values_after(steps) + (len(state_voltages) - 1) / 2).astype(np.intp)
        return Staircase(beta, state_voltages.take(states, mode="clip"))

    def output(self) -> Staircase:
        """The output, with instants β in [0, ½]. With two levels its values are integers."""
        beta, values = self._weighted_sum(self.converter.wiring.signs)
        return Staircase(beta, values.astype(np.int8) if self.converter.levels == 2 else values)

    def common_mode(self) -> Floats:
        """The peak of the legs' mean voltage. NaN with one phase, where the gates decide it."""
        if (phases := self.converter.phases) == 1:
            return np.full(self.edges.shape[:-1], np.nan)
        beta, total = self._weighted_sum((1,) * phases)
        return np.asarray(
            (np.abs(total) * (widths_after(beta) > _COINCIDENCE_TOLERANCE)).max(axis=-1) / phases
        )

    def harmonics(self, orders: ArrayLike) -> Complexes:
        """Phasors of the output in β. The fundamental of a correct pattern is the real number m."""
        numbers, wiring = np.asarray(orders), self.converter.wiring
        rotations = np.exp(-2j * np.pi * np.outer(numbers, wiring.delays[: len(wiring.signs)]))
        in_output = np.isin(numbers, self.converter.characteristic_orders(tuple(numbers.tolist())))
        return np.asarray(
            self.voltage.harmonics(numbers) * (in_output * (rotations @ wiring.signs))
        )

    def levels_at(self, beta: Floats) -> Ints:
        """The level of each leg of one pattern at the times `beta`. Shape (phases, len(beta))."""
        since_first = (beta - np.array(self.converter.wiring.delays)[:, None] - self.edges[0]) % 1
        period_edges = np.concatenate([self.edges, self.edges + 0.5]) - self.edges[0]
        levels = np.concatenate([self.levels, self.converter.top_level - self.levels])
        return np.asarray(levels[np.searchsorted(period_edges, since_first, side="right") - 1])
