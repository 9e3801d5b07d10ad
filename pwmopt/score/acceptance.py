"""Whether a reading accounts for all the numbers of its sheet, and takes only angles for angles."""

import math

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.parsing.cells import count_malformed_numbers
from pwmopt.parsing.headings import split_heading
from pwmopt.score.column_names import is_known
from pwmopt.score.evidence import ENOUGH_ROWS, resolution
from pwmopt.score.reading import LEAST_FIT, Reading, has_even_steps

_UNLIKELY_ZEROS = 3  # so many last digits of an angle are all zero in one case of a thousand
_ALL_DECIMALS = 12
_COMPARED_COLUMNS = 5


def _precision(values: Floats) -> tuple[int, int]:
    """Its decimals and its significant digits, since a file may be rounded to either."""
    step, top = resolution(values), np.abs(np.nan_to_num(values)).max()
    decimals = round(-math.log10(step)) if step else _ALL_DECIMALS
    return decimals, decimals + math.floor(math.log10(top or 1))


def _is_unlike_the_others(reading: Reading, column: int) -> bool:
    """As an index, an m, a frequency or a THD is, which ascends with the angles by chance."""
    sheet, others = reading.sheet, [k for k in reading.used if k != column]
    rows = sheet.values[reading.sample]
    own = rows[:, column][np.isfinite(rows[:, column])]
    if not (others and len(own)):
        return False
    usual = np.median([_precision(rows[:, k]) for k in others[:_COMPARED_COLUMNS]], axis=0)
    lacking = (usual - _precision(own)).min()
    if lacking * len(set(own.tolist())) >= _UNLIKELY_ZEROS:
        return True
    # The number of each row, or of its angles.
    counts = np.isin(own, [0, 1, 2, len(others), 2 * len(others) + 1]).all()
    if counts and np.any(rows[:, others] % 1 > 0):
        return True
    is_constant = len(own) >= ENOUGH_ROWS and not np.ptp(own)
    if is_constant and np.mean(np.ptp(rows[:, others], axis=0) > 0) > 0.5:
        return True
    heading = sheet.headings[column]
    is_alone = split_heading(heading).name and not any(sheet.headings[k] for k in others)
    return bool(is_alone and not is_known(heading))


def _is_m(reading: Reading, column: int) -> bool:
    if column != reading.m_column or reading.sheet.values[:, column].tolist() == [1]:
        return False  # a lone 1 may as well number the row
    steps = has_even_steps(reading.sheet.values[:, column], ENOUGH_ROWS - 1)
    return bool(reading.agreement) or steps


def unexplained_columns(reading: Reading) -> int:
    """Those that it leaves out for no known reason, and those that it takes against the odds.

    Evidence cannot show that a small first number is an angle: it changes little but the polarity.
    """
    if reading.is_headed:
        return 0
    left_out = sum(
        not _is_m(reading, k) and np.nan_to_num(reading.sheet.values[:, k]).any()
        for k in reading.spare
    )
    ends = {reading.used[0], reading.used[-1]}
    unlike = sum(_is_unlike_the_others(reading, column) for column in ends)
    may_be_m = len(ends) > 1 and reading.looks_like_m(reading.used[0])
    return int(left_out + 2 * unlike + (may_be_m and not unlike))


def _has_gaps(reading: Reading) -> bool:
    """Whether an angle may be missing or damaged."""
    sheet, between = reading.sheet, range(reading.columns[0], reading.columns[-1])
    is_blank = np.isnan(sheet.values[:, between]).all(axis=0)
    return bool(is_blank.any()) or any(map(count_malformed_numbers, sheet.words.values()))


def _may_be_a_list(reading: Reading) -> bool:
    """Whether rows with one angle each may rather be the angles of longer patterns."""
    if reading.m_column is not None:
        return not reading.agreement
    return len(reading.filled) > 1 and not (reading.is_headed or reading.choices.direction)


def _needs_evidence(reading: Reading) -> bool:
    """Whether it guesses a unit or a shape, or does not account for every column."""
    if reading.unit.basis == "unusual" or (reading.sheet.is_assembled and reading.fit < 1):
        return True
    if len(reading.used) == 1 and _may_be_a_list(reading):
        return True
    if reading.is_headed:
        return False
    only_half_fits = reading.fit == LEAST_FIT
    return only_half_fits or _has_gaps(reading) or unexplained_columns(reading) > 0


def is_sound(reading: Reading) -> bool:
    """Whether it accounts for every column, or has evidence that makes up for that."""
    if reading.fit < LEAST_FIT:
        return False
    if not _needs_evidence(reading):
        return True
    # An m that agrees in two rows may do so by chance, which cannot excuse a column.
    is_chance = reading.evidence < 2 and reading.distinct_rows < ENOUGH_ROWS
    return reading.is_convincing and not (is_chance and unexplained_columns(reading))
