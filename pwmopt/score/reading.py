"""One way to take a sheet, and how well it fits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pwmopt.config import limits
from pwmopt.config.settings import AngleUnit
from pwmopt.errors import InputError
from pwmopt.model.arrays import Floats, Ints
from pwmopt.model.conventions import FULL_PERIOD, Convention
from pwmopt.model.converter import Converter
from pwmopt.model.given_angles import SPANS, Symmetry, given_leg
from pwmopt.model.leg import Leg
from pwmopt.score.evidence import (
    Agreement,
    count_lowest_zeros,
    find_agreement,
    fundamental,
    resolution,
)
from pwmopt.score.sheet import Direction, Sheet, angle_runs, named_unit

LEAST_FIT = 0.5
"""With fewer of its rows being patterns, a reading is wrong."""

_SAMPLED_ROWS = 9  # enough to tell readings apart; only the chosen one reads them all
_ROUNDED_UP = 2e-4  # in periods: π/2 is often written 1.571
_SPARE_COLUMNS = 3  # on either side of the angles, where no heading tells them apart
_HIGHEST_M = 1.3
_LEAST_M = 1e-9
_UNSORTED = 0.9  # the fit of a staircase whose cells are not in the order of their angles


class Choices(NamedTuple):
    """What the user says of a file. `columns` count from 0."""

    unit: AngleUnit | None = None
    symmetry: Symmetry | None = None
    direction: Direction | None = None
    columns: tuple[int, ...] = ()
    variable: str | None = None
    leg_level: tuple[int, ...] = ()
    convention: Convention | None = None


class NoPattern(ValueError):
    """Why a row is none."""


@dataclass(frozen=True, eq=False)
class Reading:
    """The angles are in `columns`. `spare` are further ones of which nothing is known."""

    sheet: Sheet
    converter: Converter
    choices: Choices
    columns: Sequence[int]
    spare: Sequence[int]
    unit: AngleUnit
    symmetry: Symmetry

    @cached_property
    def filled(self) -> Ints:
        """The rows but those for "no solution": blanks, zeros, or one negative number."""
        cells = np.nan_to_num(self.sheet.values[:, self.columns])
        return np.flatnonzero((np.ptp(cells, axis=1) > 0) | (cells[:, 0] > 0))

    @cached_property
    def used(self) -> list[int]:
        """Without a first column of zeros, or a last that only marks the end."""
        cells = self.sheet.values[self.filled][:, self.columns] / FULL_PERIOD[self.unit]
        starts = bool(np.all(cells[:, 0] == 0))
        ends = bool(np.all(np.abs(cells[:, -1] - SPANS[self.symmetry]) <= _ROUNDED_UP / 2))
        return list(self.columns[starts : len(self.columns) - ends] or self.columns)

    @cached_property
    def step(self) -> float:
        """To which the angles are rounded, in periods."""
        return resolution(self.sheet.values[:, self.used]) / FULL_PERIOD[self.unit]

    def _cells(self, row: int) -> Floats:
        """In periods and with their signs, but without the padding of a short row."""
        cells = self.sheet.values[row, self.used] / FULL_PERIOD[self.unit]
        return np.asarray(cells[: len(np.trim_zeros(np.nan_to_num(cells), "b"))])

    def levels(self, row: int) -> tuple[str, Floats | None]:
        """Where the level after each angle comes from, and those levels unless they are usual."""
        cells, stored = self._cells(row), self.sheet.level_columns
        if self.choices.leg_level:
            return "as given", np.array(self.choices.leg_level, dtype=float)
        if self.converter.levels > 2 and stored:
            return "from leg_level", self.sheet.values[row, stored[: len(cells)]]
        if self.converter.levels > 2 and self.symmetry == "quarter" and np.any(cells < 0):
            rises = np.where(cells < 0, -1.0, 1.0)
            return "falling at a negative angle", self.converter.top // 2 + np.cumsum(rises)
        return "", None

    def angles(self, row: int) -> Floats:
        """Ascending, in periods. Raises NoPattern."""
        cells, span = np.abs(self._cells(row)), SPANS[self.symmetry]
        if not len(cells) or np.isnan(cells).any():
            raise NoPattern("an angle is missing")
        if len(cells) > limits.PULSE_NUMBER * 2 * span:
            raise NoPattern(f"it has {len(cells):,} angles, which is too many")
        if cells.max() > span + _ROUNDED_UP:
            raise NoPattern(f"an angle lies beyond a {self.symmetry} period")
        is_staircase = self.converter.levels > 3 and len(cells) <= self.converter.top // 2
        if is_staircase and not (self.converter.level_steps or self.levels(row)[0]):
            cells = np.sort(cells)  # equal cells may take their turns in any order
        if np.any(np.diff(cells) < 0):
            raise NoPattern("its angles do not ascend")
        return np.asarray(np.minimum(cells, span))

    def leg(self, row: int) -> Leg:
        """Raises NoPattern, or InputError if the levels do not suit the angles."""
        leg = given_leg(self.converter, self.angles(row), self.symmetry, self.levels(row)[1])
        if fundamental(leg) < _LEAST_M:
            raise NoPattern("it has no fundamental")
        return leg

    @cached_property
    def sample(self) -> list[int]:
        return list(self.filled[:: -(-len(self.filled) // _SAMPLED_ROWS)])

    @cached_property
    def fit(self) -> float:
        """The share of the rows that are patterns, whatever their levels."""
        total = 0.0
        for row in self.sample:
            try:
                in_order = np.all(np.diff(np.abs(self._cells(row))) >= 0)
                total += 1 if len(self.angles(row)) and in_order else _UNSORTED
            except NoPattern:
                continue
        return total / len(self.sample)

    @cached_property
    def _legs(self) -> dict[int, Leg]:
        legs = {}
        for row in self.sample:
            try:
                legs[row] = self.leg(row)
            except (NoPattern, InputError):
                continue
        return legs

    @cached_property
    def _stated(self) -> tuple[int | None, Agreement | None]:
        headed, legs = self.sheet.m_column, self._legs
        for column in (self.spare if headed is None else [headed]) if legs else ():
            stated = self.sheet.values[list(legs), column]
            known = self.choices.convention, column == headed or self.looks_like_m(column)
            if found := find_agreement(stated, [*legs.values()], self.step, *known):
                return column, found
        likely = (column for column in self.spare[:1] if self.looks_like_m(column))
        return next(likely, None) if headed is None else headed, None

    @property
    def m_column(self) -> int | None:
        return self._stated[0]

    @property
    def agreement(self) -> Agreement | None:
        """None unless the column of m is what the angles give."""
        return self._stated[1]

    def looks_like_m(self, column: int) -> bool:
        """Whether it is small, beside degrees or in even steps, as an angle seldom is."""
        values = self.sheet.values[:, column]
        steps = np.diff(values := values[np.isfinite(values)])
        is_even = len(steps) > 3 and np.ptp(steps) < 1e-6 < abs(steps[0])
        return bool(
            0 < np.abs(values).max(initial=0) <= _HIGHEST_M and (is_even or self.unit == "degrees")
        )

    @cached_property
    def evidence(self) -> int:
        """The lowest orders that most rows eliminate, and one more if they agree with their m."""
        return count_lowest_zeros([*self._legs.values()], self.step) + bool(self.agreement)


def _column_choices(sheet: Sheet, choices: Choices) -> Iterator[tuple[list[int], list[int]]]:
    """Those that may hold the angles, and the spare ones. The fullest come first."""
    free = sheet.open_columns
    if choices.columns:
        if max(choices.columns) < len(sheet.headings):
            yield list(choices.columns), [k for k in free if k not in choices.columns]
    elif runs := angle_runs(sheet.headings):
        for run in runs:
            yield run, [k for k in free if not any(k in each for each in runs)]
    else:
        for start in range(_SPARE_COLUMNS):
            for stop in range(len(free), max(len(free) - _SPARE_COLUMNS - 1, start), -1):
                yield free[start:stop], free[:start] + free[stop:]


def _likely_units(top: float) -> list[AngleUnit]:
    """For rows whose last angle is about `top`. No pattern has all its angles within 3 degrees."""
    if top > np.pi * (1 + _ROUNDED_UP):
        return ["degrees"]
    return ["radians"] if top > SPANS["half"] else ["radians", "beta"]


def readings(sheet: Sheet, converter: Converter, choices: Choices) -> Iterator[Reading]:
    for columns, spare in _column_choices(sheet, choices):
        tops = np.abs(np.nan_to_num(sheet.values[:, columns])).max(axis=1)
        top = float(np.median(tops[tops > 0])) if tops.any() else 0.0
        said = choices.unit or named_unit([sheet.headings[k] for k in columns]) or sheet.unit
        for unit in [said] if said else _likely_units(top):
            is_half = top / FULL_PERIOD[unit] > SPANS["quarter"] + _ROUNDED_UP
            symmetry = choices.symmetry or ("half" if is_half else "quarter")
            reading = Reading(sheet, converter, choices, columns, spare, unit, symmetry)
            yield from [reading] * bool(len(reading.filled))
