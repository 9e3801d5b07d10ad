"""From a file to the one reading that fits it, or to the flag that would settle it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.score.acceptance import unexplained_columns
from pwmopt.score.angle_units import SECONDS
from pwmopt.score.best_interpretations import best_readings, likelier_table
from pwmopt.score.candidate import Sheet
from pwmopt.score.choices import Choices
from pwmopt.score.error_messages import ambiguity, no_reading, refuse_faults, unreadable_table
from pwmopt.score.input_file import read_sheets
from pwmopt.score.reading import Reading

_MOST_CELLS = 12  # of a staircase that is tried


def other_converters(given: Converter, angle_counts: set[int]) -> Iterator[Converter]:
    """Those that a table with so many angles may be meant for."""
    staircases = sorted(2 * count + 1 for count in angle_counts if 1 < count <= _MOST_CELLS)
    for levels in (2, 3, *staircases):
        yield from (x for phases in (3, 1) if (x := Converter(levels, phases)) != given)


def converter_flags(converter: Converter) -> str:
    return f"--levels {converter.levels} --phases {converter.phases}"


def _better_converter(
    sheets: Sequence[Sheet], converter: Converter, choices: Choices, leaders: Sequence[Reading]
) -> str:
    """The flags of a converter for which the file has more evidence than the `leaders`, if any."""
    evidence = leaders[0].evidence if leaders else 0
    if leaders and (first := leaders[0]).is_convincing:  # then only the converter is in doubt
        if evidence >= len(first.used) - (first.m_column is None):
            return ""  # so many angles cannot give more
        sheets = list(dict.fromkeys(reading.sheet for reading in leaders))
        choices = choices._replace(columns=tuple(first.columns))
    flags, counts = "", {len(sheet.open_columns) - spare for sheet in sheets for spare in (0, 1)}
    for other in other_converters(converter, counts):
        for reading in best_readings(sheets, other, choices._replace(leg_level=()))[:1]:
            # So many readings are tried that one which leaves columns out may fit by chance.
            if reading.is_certain and reading.evidence > evidence + 2 * unexplained_columns(
                reading
            ):
                flags, evidence = converter_flags(other), reading.evidence
    return flags


def _named_converter(sheets: Sequence[Sheet], converter: Converter) -> str:
    """The flags of another one that the file names, as pwmopt's own exports do."""
    for sheet in sheets:
        places = {name: sheet.named(name) for name in ("levels", "phases")}
        said = {name: sheet.values[0, k] for name, k in places.items() if k is not None}
        if any(value > 0 and value != getattr(converter, name) for name, value in said.items()):
            return " ".join(f"--{name} {value:g}" for name, value in said.items())
    return ""


def _check_choices(converter: Converter, choices: Choices) -> None:
    if choices.leg_level and converter.levels == 2:
        raise InputError("--leg-level is for over two levels; add --levels")
    if choices.clock and choices.unit:
        raise InputError("--clock says that the file holds timer ticks; leave --unit out")
    if (choices.clock or choices.unit in SECONDS) and not choices.frequency:
        raise InputError("times give angles only at a known fundamental; add --frequency")


def choose_reading(
    path: Path, converter: Converter, choices: Choices, converter_given: bool
) -> tuple[Reading, list[str]]:
    """The reading, and any doubts about it. Raises InputError."""
    _check_choices(converter, choices)
    sheets = read_sheets(path, converter, choices)
    doubts = []
    if named := _named_converter(sheets, converter):
        doubts.append(f"{path} says that it is for another converter; add {named}")
        if not converter_given:
            raise InputError(doubts[0])
    leaders = best_readings(sheets, converter, choices)
    if flags := _better_converter(sheets, converter, choices, leaders):
        doubts.append(
            f"{path} is scored as {converter}, but its m or harmonics suit {flags} better"
        )
        if not ((leaders and leaders[0].evidence) or converter_given):
            raise InputError(f"{path} suits {flags}, and not {converter}; add those, or --levels 2")
    if not leaders:
        raise no_reading(path, sheets, converter, choices)
    if len(leaders) > 1:
        raise ambiguity(path, leaders)
    if other := likelier_table(leaders[0], sheets):
        raise unreadable_table(path, leaders[0], other)
    refuse_faults(path, leaders[0])
    return leaders[0], doubts
