"""Whether an interpretation explains all the columns of its table, and takes only angles."""

import math

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.parsing.cells import count_malformed_numbers
from pwmopt.parsing.headings import split_heading
from pwmopt.score.column_names import is_known_heading
from pwmopt.score.harmonics import MIN_CONFIRMING_ROWS, resolution
from pwmopt.score.interpretation import MIN_VALID_FRACTION, Interpretation, has_even_steps

_MIN_UNLIKELY_ZERO_DIGITS = 3  # three last digits are all zero in one angle of a thousand
_UNROUNDED_DECIMALS = 12
_COMPARED_COLUMNS = 5


def _precision(values: Floats) -> tuple[int, int]:
    """The values' decimals and significant digits, since a file may be rounded to either."""
    step, largest = resolution(values), np.abs(np.nan_to_num(values)).max()
    decimals = round(-math.log10(step)) if step else _UNROUNDED_DECIMALS
    return decimals, decimals + math.floor(math.log10(largest or 1))


def _is_unlike_the_others(interpretation: Interpretation, column: int) -> bool:
    """Whether a column that was taken for an angle looks different from the other angles.

    It may be an index, an m, a frequency or a THD that ascends with the angles by chance.
    """
    candidate = interpretation.candidate
    others = [k for k in interpretation.angle_columns if k != column]
    rows = candidate.values[interpretation.sampled_rows]
    column_values = rows[:, column][np.isfinite(rows[:, column])]
    if not (others and len(column_values)):
        return False
    typical_precision = np.median(
        [_precision(rows[:, k]) for k in others[:_COMPARED_COLUMNS]], axis=0
    )
    missing_digits = (typical_precision - _precision(column_values)).min()
    if missing_digits * len(set(column_values.tolist())) >= _MIN_UNLIKELY_ZERO_DIGITS:
        return True
    # The column may number the rows, or give their number of angles.
    is_count = np.isin(column_values, [0, 1, 2, len(others), 2 * len(others) + 1]).all()
    if is_count and np.any(rows[:, others] % 1 > 0):
        return True
    is_constant = len(column_values) >= MIN_CONFIRMING_ROWS and not np.ptp(column_values)
    if is_constant and np.mean(np.ptp(rows[:, others], axis=0) > 0) > 0.5:
        return True
    heading = candidate.headings[column]
    is_only_heading = split_heading(heading).name and not any(candidate.headings[k] for k in others)
    return bool(is_only_heading and not is_known_heading(heading))


def _is_m_column(interpretation: Interpretation, column: int) -> bool:
    values = interpretation.candidate.values[:, column]
    if column != interpretation.m_column or values.tolist() == [1]:
        return False  # a lone 1 may as well number the row
    is_evenly_spaced = has_even_steps(values, MIN_CONFIRMING_ROWS - 1)
    return bool(interpretation.m_agreement) or is_evenly_spaced


def unexplained_column_penalty(interpretation: Interpretation) -> int:
    """A penalty for columns left out for no known reason, and for unlikely columns of angles.

    The harmonics cannot confirm that a small first number is an angle, since it changes little but
    the polarity.
    """
    if interpretation.has_named_columns:
        return 0
    left_out = sum(
        not _is_m_column(interpretation, k)
        and np.nan_to_num(interpretation.candidate.values[:, k]).any()
        for k in interpretation.extra_columns
    )
    end_columns = {interpretation.angle_columns[0], interpretation.angle_columns[-1]}
    unlike_count = sum(_is_unlike_the_others(interpretation, column) for column in end_columns)
    may_be_m = len(end_columns) > 1 and interpretation.looks_like_m(interpretation.angle_columns[0])
    return int(left_out + 2 * unlike_count + (may_be_m and not unlike_count))


def _has_gaps(interpretation: Interpretation) -> bool:
    """Whether an angle may be missing or malformed."""
    candidate = interpretation.candidate
    between = range(interpretation.columns[0], interpretation.columns[-1])
    is_blank = np.isnan(candidate.values[:, between]).all(axis=0)
    return bool(is_blank.any()) or any(map(count_malformed_numbers, candidate.text_cells.values()))


def _may_be_one_longer_pattern(interpretation: Interpretation) -> bool:
    """Whether rows with one angle each may instead be the angles of longer patterns."""
    if interpretation.m_column is not None:
        return not interpretation.m_agreement
    return len(interpretation.filled_rows) > 1 and not (
        interpretation.has_named_columns or interpretation.options.direction
    )


def _needs_confirmation(interpretation: Interpretation) -> bool:
    """Whether the interpretation guesses a unit or a shape, or does not explain every column."""
    if interpretation.unit.source == "guessed_time" or (
        interpretation.candidate.is_shape_guessed and interpretation.valid_fraction < 1
    ):
        return True
    if len(interpretation.angle_columns) == 1 and _may_be_one_longer_pattern(interpretation):
        return True
    if interpretation.has_named_columns:
        return False
    only_half_valid = interpretation.valid_fraction == MIN_VALID_FRACTION
    return (
        only_half_valid
        or _has_gaps(interpretation)
        or unexplained_column_penalty(interpretation) > 0
    )


def is_acceptable(interpretation: Interpretation) -> bool:
    """Whether the interpretation explains every column, or is confirmed by its m or harmonics."""
    if interpretation.valid_fraction < MIN_VALID_FRACTION:
        return False
    if not _needs_confirmation(interpretation):
        return True
    # An m that agrees in two rows may do so by chance, which cannot excuse a column.
    may_be_chance = (
        interpretation.confirmations < 2 and interpretation.distinct_row_count < MIN_CONFIRMING_ROWS
    )
    return interpretation.is_confirmed and not (
        may_be_chance and unexplained_column_penalty(interpretation)
    )
