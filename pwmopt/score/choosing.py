"""From a file to the one reading that fits it, or to the flag that would settle it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.score.evidence import ENOUGH_ROWS
from pwmopt.score.opening import read_sheets
from pwmopt.score.reading import LEAST_FIT, Choices, NoPattern, Reading, readings
from pwmopt.score.refusals import ambiguity, no_reading, refuse_junk
from pwmopt.score.sheet import Sheet, angle_runs, names_angles

_STRONG_EVIDENCE = 2  # with less, chance can favour a wrong reading


def _is_headed(reading: Reading) -> bool:
    return bool(reading.choices.columns or angle_runs(reading.sheet.headings))


def _is_sound(reading: Reading) -> bool:
    """Whether it accounts for every column, or has evidence that makes up for that."""
    if reading.fit < LEAST_FIT:
        return False
    if _is_headed(reading):
        return True
    hides_m = len(reading.filled) >= ENOUGH_ROWS and reading.m_column is None
    hides_m &= reading.looks_like_m(reading.columns[0])
    return (set(reading.spare) <= {reading.m_column} and not hides_m) or _is_convincing(reading)


def _is_convincing(reading: Reading) -> bool:
    has_m = len(reading.filled) >= ENOUGH_ROWS and reading.agreement is not None
    return has_m or reading.evidence >= _STRONG_EVIDENCE


def _rank(reading: Reading) -> tuple[float, ...]:
    """A vector is rather one pattern than one angle of many, and comes after a matrix."""
    named = names_angles(reading.sheet.name.rpartition(".")[2])
    rows, angles = len(reading.filled) > 1, len(reading.used) > 1
    unused = len(set(reading.spare) - {reading.m_column}) * (not _is_headed(reading))
    return named and rows and angles, reading.evidence, angles, reading.fit, -unused, rows, named


def _is_same(first: Reading, second: Reading) -> bool:
    """As where a file has its angles in both degrees and radians, or a column of zeros."""
    if not np.array_equal(first.filled, second.filled) or len(first.used) != len(second.used):
        return False
    try:
        pairs = [(first.angles(row), second.angles(row)) for row in first.sample]
    except NoPattern:
        return first.sheet is second.sheet and first.used == second.used
    return all(a.shape == b.shape and np.allclose(a, b, 0, 1e-4) for a, b in pairs)


def _rivals(reading: Reading, leader: Reading) -> bool:
    """A second table in one file is no worse for eliminating fewer orders."""
    if reading.sheet.name != leader.sheet.name and _rank(reading)[0] == _rank(leader)[0]:
        return _rank(reading) == _rank(leader) or (
            len(reading.filled) > 1 and _is_convincing(reading)
        )
    return _rank(reading) == _rank(leader)


def _best(sheets: Sequence[Sheet], converter: Converter, choices: Choices) -> list[Reading]:
    """The readings that differ, and that none beats."""
    sound = [x for sheet in sheets for x in readings(sheet, converter, choices) if _is_sound(x)]
    leaders: list[Reading] = []
    for reading in sorted(sound, key=_rank, reverse=True):
        if not leaders or _rivals(reading, leaders[0]):
            leaders += [reading] * (not any(_is_same(reading, x) for x in leaders))
    return leaders


def _other_converters(given: Converter, sheets: Sequence[Sheet]) -> Iterator[Converter]:
    sizes = {len(sheet.open_columns) - spare for sheet in sheets for spare in (0, 1)}
    staircases = sorted(2 * size + 1 for size in sizes if 1 < size < 13)
    for levels in (2, 3, *staircases):
        yield from (x for phases in (3, 1) if (x := Converter(levels, phases)) != given)


def _better_converter(
    sheets: Sequence[Sheet], converter: Converter, choices: Choices, evidence: int
) -> str:
    """The flags of a converter for which the file has more `evidence` than for this, if any."""
    flags = ""
    for other in _other_converters(converter, sheets):
        for reading in _best(sheets, other, choices._replace(leg_level=()))[:1]:
            if reading.evidence > evidence and _is_convincing(reading):
                flags = f"--levels {other.levels} --phases {other.phases}"
                evidence = reading.evidence
    return flags


def _named_converter(sheets: Sequence[Sheet], converter: Converter) -> str:
    """The flags of another one that the file names, as pwmopt's own exports do."""
    for sheet in sheets:
        places = {name: sheet.named(name) for name in ("levels", "phases")}
        said = {name: sheet.values[0, k] for name, k in places.items() if k is not None}
        if any(value > 0 and value != getattr(converter, name) for name, value in said.items()):
            return " ".join(f"--{name} {value:g}" for name, value in said.items())
    return ""


def choose_reading(
    path: Path, converter: Converter, choices: Choices, converter_given: bool
) -> tuple[Reading, list[str]]:
    """The reading, and any doubts about it. Raises InputError."""
    if choices.leg_level and converter.levels == 2:
        raise InputError("--leg-level is for over two levels; add --levels")
    sheets = read_sheets(path, choices)
    doubts = []
    if named := _named_converter(sheets, converter):
        doubts.append(f"{path} says that it is for another converter; add {named}")
        if not converter_given:
            raise InputError(doubts[0])
    leaders = _best(sheets, converter, choices)
    evidence = leaders[0].evidence if leaders else 0
    sheets = list(dict.fromkeys(reading.sheet for reading in leaders)) or sheets
    if evidence:  # then the angles have been found, and only their converter is in doubt
        choices = choices._replace(columns=tuple(leaders[0].columns))
    if flags := _better_converter(sheets, converter, choices, evidence):
        doubts.append(
            f"{path} is scored as {converter}, but its m or harmonics suit {flags} better"
        )
        if not (evidence or converter_given):
            raise InputError(f"{path} suits {flags}, and not {converter}; add those, or --levels 2")
    if not leaders:
        raise no_reading(path, sheets, converter, choices)
    if len(leaders) > 1:
        raise ambiguity(path, leaders)
    refuse_junk(path, leaders[0])
    return leaders[0], doubts
