"""Which readings of a file no other one beats. If there are several, the user must choose."""

from collections.abc import Sequence

import numpy as np

from pwmopt.model.converter import Converter
from pwmopt.score.acceptance import is_sound, unexplained_columns
from pwmopt.score.candidate import Sheet
from pwmopt.score.choices import Choices
from pwmopt.score.column_names import names_angles
from pwmopt.score.evidence import ENOUGH_ROWS
from pwmopt.score.reading import Reading, readings

_SAME_ANGLE = 1e-4  # in periods


def _merit(reading: Reading) -> tuple[float, ...]:
    """Among the readings of one table. A vector is rather one pattern than one angle of many."""
    as_written, unexplained = not reading.sheet.is_assembled, unexplained_columns(reading)
    return reading.is_convincing, len(reading.used) > 1, reading.fit, as_written, -unexplained


def _unit_merit(reading: Reading) -> tuple[int, bool]:
    return reading.evidence, reading.unit.basis == "hinted"


def _is_same(first: Reading, second: Reading) -> bool:
    """As where a file has its angles in both degrees and radians, or a column of zeros."""
    if not np.array_equal(first.filled, second.filled) or len(first.used) != len(second.used):
        return False
    one, other = (x.sheet.values[x.filled][:, x.used] / x.unit.period for x in (first, second))
    return np.allclose(one, other, 0, _SAME_ANGLE, equal_nan=True)


def _beats_another_reading(leader: Reading, other: Reading) -> bool:
    only_unit_differs = leader.sheet is other.sheet and leader.columns == other.columns
    is_hint_confirmed = only_unit_differs and other.unit.basis == "hinted" and other.evidence
    if _merit(leader) != _merit(other) and not is_hint_confirmed:
        return True
    if not only_unit_differs:
        return False
    lead = np.subtract(_unit_merit(leader), _unit_merit(other))
    return bool(lead.min() >= 0 and lead.max() > 0)


def _beats_another_table(leader: Reading, other: Reading) -> bool:
    """A second table in one file is no worse for eliminating fewer orders."""
    by_evidence = leader.is_convincing - other.is_convincing
    by_name = leader.is_named - other.is_named
    if min(by_evidence, by_name) < 0 or (leader.sheet.is_assembled and not leader.is_convincing):
        return False
    is_one_pattern = len(other.filled) == 1
    if not (by_evidence or by_name):
        return is_one_pattern and len(leader.filled) >= ENOUGH_ROWS and leader.size > other.size
    return leader.size >= other.size or bool(by_evidence and (by_name or is_one_pattern))


def _table_leaders(every: Sequence[Reading]) -> list[Reading]:
    """Of the readings of one table."""
    sound = sorted(filter(is_sound, every), key=lambda x: (_merit(x), _unit_merit(x)), reverse=True)
    if not sound:
        return []
    leader = sound[0]
    tied = [other for other in sound[1:] if not _beats_another_reading(leader, other)]
    if not leader.is_convincing:
        # The other direction may be the right one, and fail only for a column that is not known.
        tied += [
            other
            for other in every
            if other.sheet.direction != leader.sheet.direction and not other.sheet.is_assembled
            if len(other.used) > 1 and other.fit >= leader.fit and other not in sound
            if len(other.used) > len(other.spare) or leader.fit < 1
        ]
    return [leader, *tied]


def best_readings(sheets: Sequence[Sheet], converter: Converter, choices: Choices) -> list[Reading]:
    """They differ from each other. The likeliest comes first."""
    tables: dict[str, list[Reading]] = {}
    for sheet in sheets:
        tables.setdefault(sheet.name, []).extend(readings(sheet, converter, choices))
    ranked = sorted(
        filter(None, map(_table_leaders, tables.values())),
        key=lambda x: (x[0].is_convincing, x[0].is_named, len(x[0].used) > 1, x[0].size),
        reverse=True,
    )
    tied = [x[0] for x in ranked[1:] if not _beats_another_table(ranked[0][0], x[0])]
    distinct: list[Reading] = []
    for reading in [*ranked[0], *tied] if ranked else []:
        if not any(_is_same(reading, each) for each in distinct):
            distinct.append(reading)
    return distinct


def likelier_table(leader: Reading, sheets: Sequence[Sheet]) -> Sheet | None:
    """One that cannot be read as patterns, and yet may be the one that the user means."""
    for sheet in sheets:
        if sheet.name not in leader.sheet.other_tables or sheet.number_count < leader.size:
            continue
        is_named = names_angles(sheet.local_name)
        is_likelier = not leader.is_convincing if is_named == leader.is_named else is_named
        alike = [each for each in sheets if each.name == sheet.name]
        if is_likelier and not best_readings(alike, leader.converter, leader.choices):
            return sheet
    return None
