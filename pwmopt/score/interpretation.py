"""One way to read a candidate table as patterns, and how well it fits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.model.given_angles import SYMMETRY_SPANS, Symmetry, leg_from_angles
from pwmopt.model.leg import Leg
from pwmopt.score.angle_units import ROUNDING_MARGIN, AngleUnit, possible_units
from pwmopt.score.candidate import CandidateTable
from pwmopt.score.column_names import is_angle_name, isolated_numbered_columns
from pwmopt.score.harmonics import (
    MIN_CONFIRMING_ROWS,
    MAgreement,
    count_lowest_eliminated,
    find_m_agreement,
    fundamental,
    resolution,
)
from pwmopt.score.options import ReadOptions
from pwmopt.spec import size_caps

MIN_VALID_FRACTION = 0.5
"""An interpretation is wrong if a smaller fraction of its rows are valid patterns."""

_SAMPLED_ROWS = 9  # enough to rank interpretations; only the chosen one reads all rows
_MAX_EXTRA_COLUMNS = 3  # on either side of the angles, where no heading tells them apart
_MAX_M = 1.3
_MIN_M = 1e-9
_UNSORTED_ROW_WEIGHT = 0.9  # for a staircase whose cells are not in the order of their angles
_MIN_AGREEING_FRACTION = 0.85  # of the sampled rows, which allows one wrong row in seven
_MIN_M_DIFFERENCE = 0.02  # ten times the tolerance of a stated m
# In periods. Rounding to 0.1° leaves so much error that one eliminated order may be chance.
_COARSE_ROUNDING = 0.09 / 360


class NotAPatternError(ValueError):
    """A row is not a valid pattern. The message says why."""


@dataclass(frozen=True, eq=False)
class Interpretation:
    """A choice of the columns that hold a candidate's angles, with their unit and symmetry.

    The angles are in `columns`. `extra_columns` are the other columns with numbers whose meaning is
    not known. One of them may turn out to be m.
    """

    candidate: CandidateTable
    converter: Converter
    options: ReadOptions
    columns: Sequence[int]
    extra_columns: Sequence[int]
    unit: AngleUnit
    symmetry: Symmetry

    @cached_property
    def filled_rows(self) -> Ints:
        """All rows except those that mean "no solution": blanks, zeros, or one negative number."""
        cells = np.nan_to_num(self.candidate.values[:, self.columns])
        return np.flatnonzero((np.ptp(cells, axis=1) > 0) | (cells[:, 0] > 0))

    @cached_property
    def angle_columns(self) -> list[int]:
        """The `columns` without a first one of zeros, or a last one that only marks the end."""
        cells = self.candidate.values[self.filled_rows][:, self.columns] / self.unit.period
        has_levels = self.converter.levels > 2 and self.candidate.level_columns
        starts_with_zero = bool(np.all(cells[:, 0] == 0)) and not has_levels
        ends_with_span = bool(
            np.all(np.abs(cells[:, -1] - SYMMETRY_SPANS[self.symmetry]) <= ROUNDING_MARGIN / 2)
        )
        ends_with_span &= not (has_levels or self.candidate.period)
        start = 1 if starts_with_zero else 0
        stop = -1 if ends_with_span else None
        return list(self.columns[start:stop] or self.columns)

    @cached_property
    def rounding_step(self) -> float:
        """The step to which the angles are rounded, in periods. The rounding may be in degrees."""
        values, period = self.candidate.values[:, self.angle_columns], self.unit.period
        return resolution(values) / period or resolution(values * (360 / period)) / 360

    def _cells(self, row: int) -> Floats:
        """A row's angles in periods and with their signs, without the padding of a short row."""
        cells: Floats = self.candidate.values[row, self.angle_columns] / self.unit.period
        return cells[: np.flatnonzero(np.abs(cells) > 0).max(initial=-1) + 1]

    def levels(self, row: int) -> tuple[str, Floats | None]:
        """Where the level after each angle comes from, and those levels (None for the default)."""
        cells, level_columns = self._cells(row), self.candidate.level_columns
        if self.options.leg_level:
            return "that you gave", np.array(self.options.leg_level, dtype=float)
        if self.converter.levels > 2 and level_columns:
            return "from leg_level", self.candidate.values[row, level_columns[: len(cells)]]
        if self.converter.levels > 2 and self.symmetry == "quarter" and np.any(cells < 0):
            rises = np.where(cells < 0, -1.0, 1.0)
            return "falling at a negative angle", self.converter.top_level // 2 + np.cumsum(rises)
        return "", None

    def angles(self, row: int) -> Floats:
        """A row's angles, ascending and in periods. Raises NotAPatternError."""
        cells, span = np.abs(self._cells(row)), SYMMETRY_SPANS[self.symmetry]
        if not len(cells) or np.isnan(cells).any():
            raise NotAPatternError("an angle is missing")
        if len(cells) > size_caps.PULSE_NUMBER * 2 * span:
            raise NotAPatternError(f"it has {len(cells):,} angles, which is too many")
        if cells.max() > span + ROUNDING_MARGIN:
            raise NotAPatternError(f"an angle lies beyond a {self.symmetry} period")
        is_staircase = self.converter.levels > 3 and len(cells) <= self.converter.top_level // 2
        if is_staircase and not (self.converter.level_steps or self.levels(row)[0]):
            cells = np.sort(cells)  # equal cells may take their turns in any order
        if np.any(np.diff(cells) < 0):
            raise NotAPatternError("its angles do not ascend")
        return np.asarray(np.minimum(cells, span))

    def leg(self, row: int) -> Leg:
        """Raises NotAPatternError, or InputError if the levels do not suit the angles."""
        leg = leg_from_angles(self.converter, self.angles(row), self.symmetry, self.levels(row)[1])
        if fundamental(leg) < _MIN_M:
            raise NotAPatternError("it has no fundamental")
        return leg

    @cached_property
    def sampled_rows(self) -> list[int]:
        return list(self.filled_rows[:: -(-len(self.filled_rows) // _SAMPLED_ROWS)])

    @cached_property
    def valid_fraction(self) -> float:
        """The fraction of the sampled rows that are valid patterns, whatever their levels."""
        total = 0.0
        for row in self.sampled_rows:
            try:
                in_order = np.all(np.diff(np.abs(self._cells(row))) >= 0)
                total += 1 if len(self.angles(row)) and in_order else _UNSORTED_ROW_WEIGHT
            except NotAPatternError:
                continue
        return total / len(self.sampled_rows)

    @cached_property
    def _sampled_legs(self) -> dict[int, Leg]:
        legs = {}
        for row in self.sampled_rows:
            try:
                legs[row] = self.leg(row)
            except (NotAPatternError, InputError):
                continue
        return legs

    @cached_property
    def _m_column_and_agreement(self) -> tuple[int | None, MAgreement | None]:
        named_column, legs = self.candidate.m_column, self._sampled_legs
        columns = self.extra_columns if named_column is None else [named_column]
        for column in columns if legs else ():
            stated = self.candidate.values[list(legs), column]
            is_only_option = self.has_named_columns or len(self.extra_columns) == 1
            is_m = column == named_column or (is_only_option and self.looks_like_m(column))
            arguments = self.options.convention, is_m
            if found := find_m_agreement(stated, [*legs.values()], self.rounding_step, *arguments):
                return column, found
        likely = (column for column in self.extra_columns[:1] if self.looks_like_m(column))
        return next(likely, None) if named_column is None else named_column, None

    @property
    def m_column(self) -> int | None:
        return self._m_column_and_agreement[0]

    @property
    def m_agreement(self) -> MAgreement | None:
        """None unless the column of m agrees with the m that the angles give."""
        return self._m_column_and_agreement[1]

    def looks_like_m(self, column: int) -> bool:
        """Whether the column is small, and evenly spaced or beside degrees. Angles seldom are."""
        values = self.candidate.values[:, column]
        is_small = 0 < np.abs(np.nan_to_num(values)).max() <= _MAX_M
        return bool(is_small and (self.unit.name == "degrees" or has_even_steps(values, 4)))

    @cached_property
    def _eliminated_count(self) -> int:
        return count_lowest_eliminated([*self._sampled_legs.values()], self.rounding_step)

    @property
    def confirmations(self) -> int:
        """How many facts confirm this interpretation, since a wrong one would not show them.

        Each of the lowest orders that most rows eliminate counts as one, and so does an m that
        agrees with the angles.
        """
        return self._eliminated_count + bool(self.m_agreement)

    @cached_property
    def distinct_row_count(self) -> int:
        """Rows with nearly the same m are nearly the same pattern, so they count as one."""
        m = np.array([*map(fundamental, self._sampled_legs.values())] or [0.0])
        min_difference = max(
            _MIN_M_DIFFERENCE, 2 * self.m_agreement.tolerance if self.m_agreement else 0
        )
        return min(len(m), 1 + int(np.ptp(m) / min_difference))

    @cached_property
    def is_strongly_confirmed(self) -> bool:
        """Whether its confirmations are too many to be chance, even among very many guesses."""
        # There are many ways to leave columns out, and one of them may give an m by chance.
        omits_columns = len(self.extra_columns) > 1 and not self.has_named_columns
        min_fraction = _MIN_AGREEING_FRACTION if omits_columns else 0.0
        min_rows = MIN_CONFIRMING_ROWS if omits_columns or self._is_coarse else 2
        m_agrees = self.m_agreement is not None and self.m_agreement.fraction > min_fraction
        if m_agrees and self.distinct_row_count >= min_rows:
            return True
        needs_more = self._is_coarse and self.distinct_row_count < MIN_CONFIRMING_ROWS
        return self.confirmations >= (3 if needs_more else 2)

    @cached_property
    def is_confirmed(self) -> bool:
        """Whether the m or the harmonics show that this interpretation is right.

        If it takes the file as it stands, there are few alternatives, so it needs fewer
        confirmations.
        """
        is_straightforward = self.unit.source != "guessed_time" and (
            self.has_named_columns or not self.extra_columns
        )
        min_eliminated = 2 if self._is_coarse else 1
        eliminates_orders = (
            self._eliminated_count >= min_eliminated
            and self.distinct_row_count >= MIN_CONFIRMING_ROWS
        )
        return self.is_strongly_confirmed or (is_straightforward and eliminates_orders)

    @property
    def _is_coarse(self) -> bool:
        return self.rounding_step > _COARSE_ROUNDING

    @property
    def has_named_columns(self) -> bool:
        return bool(self.options.columns or self.candidate.angle_runs)

    @property
    def is_called_angles(self) -> bool:
        """Whether its variable or its headings call these numbers angles."""
        names = (
            self.candidate.local_name,
            self.candidate.headings[self.columns[0]].rstrip("0123456789"),
        )
        return any(map(is_angle_name, names))

    @property
    def angle_count(self) -> int:
        return len(self.filled_rows) * len(self.angle_columns)


def has_even_steps(values: Floats, min_steps: int) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) >= min_steps and bool(np.ptp(steps) < 1e-6 < abs(steps[0]))


def _extend_run(candidate: CandidateTable, run: list[int]) -> list[int]:
    """The run, with the columns in and beside it whose headings may be mistyped or missing."""
    isolated = set(candidate.unassigned_columns).intersection(
        isolated_numbered_columns(candidate.headings)
    )
    blank = {k for k in candidate.unassigned_columns if not candidate.headings[k]}
    columns = {*run, *isolated.intersection(range(min(run) - 1, max(run)))}
    while (following := max(columns) + 1) in isolated | blank:
        columns.add(following)
    return run if len(columns) == len(run) else sorted(columns)


def _possible_columns(
    candidate: CandidateTable, options: ReadOptions
) -> Iterator[tuple[list[int], list[int]]]:
    """Each set of columns that may hold the angles, with its extra columns. Fuller sets first."""
    unassigned = candidate.unassigned_columns
    if options.columns:
        if max(options.columns) < len(candidate.headings):
            yield list(options.columns), [k for k in unassigned if k not in options.columns]
    elif runs := candidate.angle_runs:
        extra_columns = [k for k in unassigned if not any(k in run for run in runs)]
        for run in runs:
            if (longer := _extend_run(candidate, run)) != run:
                yield longer, [k for k in extra_columns if k not in longer]
            yield run, extra_columns
    elif (
        len(unassigned) <= size_caps.PULSE_NUMBER + 2 * _MAX_EXTRA_COLUMNS
        or len(candidate.rows) == 1
    ):
        for start in range(_MAX_EXTRA_COLUMNS):
            for stop in range(
                len(unassigned), max(len(unassigned) - _MAX_EXTRA_COLUMNS - 1, start), -1
            ):
                yield unassigned[start:stop], unassigned[:start] + unassigned[stop:]


def possible_interpretations(
    candidate: CandidateTable, converter: Converter, options: ReadOptions
) -> Iterator[Interpretation]:
    for columns, extra_columns in _possible_columns(candidate, options):
        last_angles = np.abs(np.nan_to_num(candidate.values[:, columns])).max(axis=1)
        last_angle = float(np.median(last_angles[last_angles > 0])) if last_angles.any() else 0.0
        for unit in possible_units(candidate, columns, last_angle, options):
            is_half = last_angle / unit.period > SYMMETRY_SPANS["quarter"] + ROUNDING_MARGIN
            symmetry = options.symmetry or ("half" if is_half else "quarter")
            interpretation = Interpretation(
                candidate, converter, options, columns, extra_columns, unit, symmetry
            )
            if len(interpretation.filled_rows):
                yield interpretation
