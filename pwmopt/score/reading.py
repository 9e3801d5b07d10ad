"""One way to take a sheet, and how well it fits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.model.given_angles import SPANS, Symmetry, given_leg
from pwmopt.model.leg import Leg
from pwmopt.score.angle_units import ROUNDED_UP, AngleUnit, possible_units
from pwmopt.score.candidate import Sheet
from pwmopt.score.choices import Choices
from pwmopt.score.column_names import names_angles, stray_numbered
from pwmopt.score.evidence import (
    ENOUGH_ROWS,
    Agreement,
    count_lowest_zeros,
    find_agreement,
    fundamental,
    resolution,
)
from pwmopt.spec import size_caps

LEAST_FIT = 0.5
"""With fewer of its rows being patterns, a reading is wrong."""

_SAMPLED_ROWS = 9  # enough to tell readings apart; only the chosen one reads them all
_SPARE_COLUMNS = 3  # on either side of the angles, where no heading tells them apart
_HIGHEST_M = 1.3
_LEAST_M = 1e-9
_UNSORTED = 0.9  # the fit of a staircase whose cells are not in the order of their angles
_NEARLY_ALL = 0.85  # of the sampled rows, which allows one wrong row in seven
_DISTINCT_M = 0.02  # ten times the tolerance of a stated m
_COARSE = 0.09 / 360  # in periods: angles to 0.1° leave so much that one zero may be chance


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
        cells = self.sheet.values[self.filled][:, self.columns] / self.unit.period
        has_levels = self.converter.levels > 2 and self.sheet.level_columns
        starts = bool(np.all(cells[:, 0] == 0)) and not has_levels
        ends = bool(np.all(np.abs(cells[:, -1] - SPANS[self.symmetry]) <= ROUNDED_UP / 2))
        ends &= not (has_levels or self.sheet.period)
        return list(self.columns[starts : len(self.columns) - ends] or self.columns)

    @cached_property
    def step(self) -> float:
        """To which the angles are rounded, in periods. They may have been rounded in degrees."""
        values, period = self.sheet.values[:, self.used], self.unit.period
        return resolution(values) / period or resolution(values * (360 / period)) / 360

    def _cells(self, row: int) -> Floats:
        """In periods and with their signs, but without the padding of a short row."""
        cells: Floats = self.sheet.values[row, self.used] / self.unit.period
        return cells[: np.flatnonzero(np.abs(cells) > 0).max(initial=-1) + 1]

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
        if len(cells) > size_caps.PULSE_NUMBER * 2 * span:
            raise NoPattern(f"it has {len(cells):,} angles, which is too many")
        if cells.max() > span + ROUNDED_UP:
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
            is_alone = self.is_headed or len(self.spare) == 1
            is_m = column == headed or (is_alone and self.looks_like_m(column))
            known = self.choices.convention, is_m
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
        is_small = 0 < np.abs(np.nan_to_num(values)).max() <= _HIGHEST_M
        return bool(is_small and (self.unit.name == "degrees" or has_even_steps(values, 4)))

    @cached_property
    def _zeros(self) -> int:
        return count_lowest_zeros([*self._legs.values()], self.step)

    @property
    def evidence(self) -> int:
        """The lowest orders that most rows eliminate, and one more if they agree with their m."""
        return self._zeros + bool(self.agreement)

    @cached_property
    def distinct_rows(self) -> int:
        """Rows with nearly the same m are nearly the same pattern, so they confirm nothing."""
        m = np.array([*map(fundamental, self._legs.values())] or [0.0])
        apart = max(_DISTINCT_M, 2 * self.agreement.tolerance if self.agreement else 0)
        return min(len(m), 1 + int(np.ptp(m) / apart))

    @cached_property
    def is_certain(self) -> bool:
        """Whether it has more evidence than chance gives to one of very many wrong readings."""
        # There are many ways to leave columns out, and one of them may give an m by chance.
        leaves_out = len(self.spare) > 1 and not self.is_headed
        least_share = _NEARLY_ALL if leaves_out else 0.0
        least_rows = ENOUGH_ROWS if leaves_out or self._is_coarse else 2
        m_agrees = self.agreement is not None and self.agreement.share > least_share
        if m_agrees and self.distinct_rows >= least_rows:
            return True
        return self.evidence >= (3 if self._is_coarse and self.distinct_rows < ENOUGH_ROWS else 2)

    @cached_property
    def is_convincing(self) -> bool:
        """A reading that takes the file as it stands has few alternatives, so it needs less."""
        as_it_stands = self.unit.basis != "unusual" and (self.is_headed or not self.spare)
        least_zeros = 2 if self._is_coarse else 1
        has_zeros = self._zeros >= least_zeros and self.distinct_rows >= ENOUGH_ROWS
        return self.is_certain or (as_it_stands and has_zeros)

    @property
    def _is_coarse(self) -> bool:
        return self.step > _COARSE

    @property
    def is_headed(self) -> bool:
        return bool(self.choices.columns or self.sheet.angle_runs)

    @property
    def is_named(self) -> bool:
        """Whether its variable or its headings call these numbers angles."""
        names = self.sheet.local_name, self.sheet.headings[self.columns[0]].rstrip("0123456789")
        return any(map(names_angles, names))

    @property
    def size(self) -> int:
        return len(self.filled) * len(self.used)


def has_even_steps(values: Floats, least: int) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) >= least and bool(np.ptp(steps) < 1e-6 < abs(steps[0]))


def _extended(sheet: Sheet, run: list[int]) -> list[int]:
    """With the columns among and beside it whose headings may be mistyped, or missing."""
    stray = set(sheet.open_columns).intersection(stray_numbered(sheet.headings))
    blank = {k for k in sheet.open_columns if not sheet.headings[k]}
    places = {*run, *stray.intersection(range(min(run) - 1, max(run)))}
    while (following := max(places) + 1) in stray | blank:
        places.add(following)
    return run if len(places) == len(run) else sorted(places)


def _column_choices(sheet: Sheet, choices: Choices) -> Iterator[tuple[list[int], list[int]]]:
    """Those that may hold the angles, and the spare ones. The fullest come first."""
    free = sheet.open_columns
    if choices.columns:
        if max(choices.columns) < len(sheet.headings):
            yield list(choices.columns), [k for k in free if k not in choices.columns]
    elif runs := sheet.angle_runs:
        spare = [k for k in free if not any(k in run for run in runs)]
        for run in runs:
            if (longer := _extended(sheet, run)) != run:
                yield longer, [k for k in spare if k not in longer]
            yield run, spare
    elif len(free) <= size_caps.PULSE_NUMBER + 2 * _SPARE_COLUMNS or len(sheet.rows) == 1:
        for start in range(_SPARE_COLUMNS):
            for stop in range(len(free), max(len(free) - _SPARE_COLUMNS - 1, start), -1):
                yield free[start:stop], free[:start] + free[stop:]


def readings(sheet: Sheet, converter: Converter, choices: Choices) -> Iterator[Reading]:
    for columns, spare in _column_choices(sheet, choices):
        tops = np.abs(np.nan_to_num(sheet.values[:, columns])).max(axis=1)
        top = float(np.median(tops[tops > 0])) if tops.any() else 0.0
        for unit in possible_units(sheet, columns, top, choices):
            is_half = top / unit.period > SPANS["quarter"] + ROUNDED_UP
            symmetry = choices.symmetry or ("half" if is_half else "quarter")
            reading = Reading(sheet, converter, choices, columns, spare, unit, symmetry)
            if len(reading.filled):
                yield reading
