"""The losses of one file at one temperature and voltage, and warnings about its range."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from pwmopt.errors import InputError
from pwmopt.parsing.cells import MAX_MAGNITUDE
from pwmopt.parsing.plecs.description import (
    CURRENT,
    TEMPERATURE,
    VOLTAGE,
    Description,
    Loss,
)
from pwmopt.parsing.plecs.formulas import TableAxis, Values
from pwmopt.parsing.plecs.sampling import MAX_POINTS, TOLERANCE, Samples, sample

# Makers add points at 900 °C or so, which only keep a thermal runaway in PLECS finite.
_HIGHEST_REAL_TEMPERATURE = 300.0
# This stands for 0 A, at which a drop can have a step and a ratio of two tables is 0/0.
_LEAST_CURRENT = 1e-100
# A fitted curve may dip below zero by this share of its largest value, as it does near 0 A.
_NEGLIGIBLE_SHARE = 0.02
# Data that start below this share of the peak current leave out under 1 % of a sine's loss.
_LOW_CURRENT_SHARE = 0.1
_ROUNDING_ERROR = 1e-9
_QUANTITIES = {
    CURRENT: ("the current", " A"),
    VOLTAGE: ("the voltage", " V"),
    TEMPERATURE: ("the temperature", " °C"),
}


class Quadrant(NamedTuple):
    """The signs of the current and the blocking voltage at which a loss is read."""

    current: int = 1
    voltage: int = 1


def _data_range(axis: TableAxis) -> tuple[float, float]:
    """The ends of an axis, without the points that only shape the extrapolation."""
    if axis.argument.names == {CURRENT}:
        return axis.table.ends_of_slope(axis.dimension)
    points = axis.points
    if axis.argument.names == {TEMPERATURE} and points[0] <= _HIGHEST_REAL_TEMPERATURE:
        points = tuple(each for each in points if each <= _HIGHEST_REAL_TEMPERATURE)
    return points[0], points[-1]


def _axes_with_data(loss: Loss) -> list[TableAxis]:
    """A table of zeros is only a placeholder."""
    return [axis for axis in loss.formula.axes if any(axis.table.values)]


class _Range(NamedTuple):
    """What a quantity should stay in: an axis of a table, or the limits of a variable."""

    low: float
    high: float
    is_axis: bool

    def sentence(self, name: str, value: float, loss: Loss) -> str:
        quantity, unit = _QUANTITIES.get(name, (name, ""))
        end = f"{self.low if value < self.low else self.high:g}{unit}"
        start = f"{quantity}, {value:.4g}{unit}, is"
        if not self.is_axis:
            return f"{start} beyond the file's limit of {end}"
        if self.low == self.high:
            return (
                f"{start} outside the data of {loss.name}, so the loss at {end} is used unchanged"
            )
        return f"{start} outside the data of {loss.name}, so the loss is extrapolated from {end}"


@dataclass
class OperatingPoint:
    """`values` holds the variables and the temperature. `volts` and `peak` are magnitudes."""

    description: Description
    values: Mapping[str, float]
    volts: float
    peak: float
    _remarks: list[str] = field(default_factory=list)
    # How far each quantity is outside the data at worst, and the sentence that says so. The
    # energies and the drops have one entry each, so that a short table of drops hides nothing.
    _outside: dict[tuple[str, bool], tuple[float, str]] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        sentences = [*(sentence for _, sentence in self._outside.values()), *self._remarks]
        return [f"{self.description.path}: {sentence}" for sentence in sentences]

    def warn(self, sentence: str) -> None:
        self._remarks.append(sentence)

    def _inputs(self, quadrant: Quadrant, amperes: float) -> Values:
        return {
            **self.values,
            CURRENT: quadrant.current * max(amperes, _LEAST_CURRENT),
            VOLTAGE: quadrant.voltage * self.volts,
        }

    def value(self, loss: Loss, quadrant: Quadrant, amperes: float) -> float:
        """The loss as the file gives it, for the magnitude of a current."""
        try:
            value = loss.formula.value(self._inputs(quadrant, amperes))
        except (ArithmeticError, ValueError):
            value = MAX_MAGNITUDE
        if not abs(value) < MAX_MAGNITUDE:
            raise InputError(
                f"{self.description.path}: {loss.name}: the formula has no finite value"
                f" at {quadrant.current * amperes:.4g} A; check it and its variables"
            )
        return value

    def _readings(self, loss: Loss, quadrant: Quadrant) -> list[tuple[str, float, TableAxis]]:
        """The axes in use at the peak current, each after its argument's name and value."""
        self.value(loss, quadrant, self.peak)  # then each part of the formula has a value too
        inputs = self._inputs(quadrant, self.peak)
        return [
            (" with ".join(sorted(axis.argument.names)), axis.argument.value(inputs), axis)
            for axis in _axes_with_data(loss)
            if axis.argument.names and axis.is_used(inputs)
        ]

    def has_data(self, loss: Loss, quadrant: Quadrant, quantity: str) -> bool:
        """Whether the tables reach the quadrant's side of zero, for the current or the voltage."""
        reached = [
            any(end * value > 0 for end in _data_range(axis))
            for name, value, axis in self._readings(loss, quadrant)
            if name == quantity
        ]
        return any(reached) or not reached

    def samples(self, loss: Loss, quadrant: Quadrant, sign: int = 1) -> Samples:
        """The loss times `sign`, over the magnitude of the current."""
        seen: dict[float, float] = {}

        def clipped(amperes: float) -> float:
            seen[amperes] = sign * self.value(loss, quadrant, amperes)
            return max(seen[amperes], 0.0)

        knots = {
            max(0.0, point * math.copysign(1, value))
            for name, value, axis in self._readings(loss, quadrant)
            for point in axis.points
            if name == CURRENT
        }
        ends = [(x, self.value(loss, quadrant, x)) for x in sorted({0, *knots, 2 * self.peak})]
        zeros = [a + (b - a) * y / (y - z) for (a, y), (b, z) in pairwise(ends) if y * z < 0]
        samples = sample(clipped, [*knots, *zeros], self.peak, loss.is_table)
        self._check_sign(loss, seen, first_knot=min(filter(None, knots), default=0.0))
        if any(samples.values):
            self._check_ranges(loss, quadrant)
            if (lowest := min(knots, default=0.0)) > _LOW_CURRENT_SHARE * self.peak:
                self.warn(f"the data of {loss.name} start at {lowest:g} A, and are extended to 0 A")
        if samples.tolerance > TOLERANCE:
            self.warn(
                f"{loss.name} is too uneven for {MAX_POINTS} points, so it is approximated only to"
                f" within {100 * samples.tolerance:g} %"
            )
        return samples

    def _check_sign(self, loss: Loss, values: Mapping[float, float], first_knot: float) -> None:
        """A table may fall below zero between 0 A and its first knot. It counts as zero there."""
        largest = max(abs(y) for x, y in values.items() if x <= self.peak)
        start = min(first_knot, self.peak)
        wrong = [x for x, y in values.items() if x >= start and y < -_NEGLIGIBLE_SHARE * largest]
        if wrong and min(wrong) <= self.peak:
            worst = min((x for x in wrong if x <= self.peak), key=values.__getitem__)
            raise InputError(
                f"{self.description.path}: {loss.name}: the loss is negative at {worst:.4g} A;"
                " check the temperature, the variables and the signs in the file"
            )
        if wrong:
            self.warn(f"{loss.name} is negative at {min(wrong):.4g} A, and counts as zero there")

    def _ranges(self, loss: Loss, quadrant: Quadrant) -> Iterator[tuple[str, float, _Range]]:
        """Each range, after the name and the value of its quantity."""
        for name, value, axis in self._readings(loss, quadrant):
            yield name, value, _Range(*_data_range(axis), is_axis=True)
        inputs = self._inputs(quadrant, self.peak)
        for name in sorted(loss.formula.names & self.description.variables.keys()):
            _, low, high = self.description.variables[name]
            yield name, inputs[name], _Range(low, high, is_axis=False)

    def _check_ranges(self, loss: Loss, quadrant: Quadrant) -> None:
        is_drop = loss in self.description.conduction.values()
        for name, value, allowed in self._ranges(loss, quadrant):
            excess = max(allowed.low - value, value - allowed.high)
            if excess > self._outside.get((name, is_drop), (_ROUNDING_ERROR * abs(value), ""))[0]:
                self._outside[name, is_drop] = excess, allowed.sentence(name, value, loss)


def highest_temperature(losses: Iterable[Loss]) -> float | None:
    """The highest temperature that all the tables reach, in °C, if they have that axis."""
    axes = (axis for loss in losses for axis in _axes_with_data(loss))
    ranges = [_data_range(axis) for axis in axes if axis.argument.names == {TEMPERATURE}]
    ends = [high for low, high in ranges if low < high]
    return min(ends) if ends else max((high for _, high in ranges), default=None)
