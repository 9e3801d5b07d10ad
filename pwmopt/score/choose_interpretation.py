"""Chooses the one interpretation that fits a file, or names the flag that would decide."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.score.acceptance import unexplained_column_penalty
from pwmopt.score.angle_units import SECONDS_PER_UNIT
from pwmopt.score.best_interpretations import best_interpretations, likelier_unreadable_table
from pwmopt.score.candidate import CandidateTable
from pwmopt.score.error_messages import (
    ambiguity_error,
    check_cells_and_unit,
    no_interpretation_error,
    unreadable_table_error,
)
from pwmopt.score.input_file import read_candidates
from pwmopt.score.interpretation import Interpretation
from pwmopt.score.options import ReadOptions

_MAX_STAIRCASE_CELLS = 12  # larger staircases are not tried


def other_converters(given: Converter, angle_counts: set[int]) -> Iterator[Converter]:
    """The other converters that a table with these numbers of angles may be meant for."""
    staircases = sorted(
        2 * count + 1 for count in angle_counts if 1 < count <= _MAX_STAIRCASE_CELLS
    )
    for levels in (2, 3, *staircases):
        yield from (x for phases in (3, 1) if (x := Converter(levels, phases)) != given)


def converter_flags(converter: Converter) -> str:
    return f"--levels {converter.levels} --phases {converter.phases}"


def _better_converter_flags(
    candidates: Sequence[CandidateTable],
    converter: Converter,
    options: ReadOptions,
    tied_best: Sequence[Interpretation],
) -> str:
    """The flags of a converter that has more confirmations than `tied_best`, or an empty string."""
    confirmations = tied_best[0].confirmations if tied_best else 0
    if tied_best and (first := tied_best[0]).is_confirmed:  # then vary only the converter
        if confirmations >= len(first.angle_columns) - (first.m_column is None):
            return ""  # this many angles cannot give more confirmations
        candidates = list(dict.fromkeys(interpretation.candidate for interpretation in tied_best))
        options = options._replace(columns=tuple(first.columns))
    flags = ""
    counts = {
        len(candidate.unassigned_columns) - extra_count
        for candidate in candidates
        for extra_count in (0, 1)
    }
    for other in other_converters(converter, counts):
        ranked = best_interpretations(candidates, other, options._replace(leg_level=()))
        for best in ranked[:1]:
            # So many are tried that an interpretation which omits columns may fit by chance.
            if best.is_strongly_confirmed and (
                best.confirmations > confirmations + 2 * unexplained_column_penalty(best)
            ):
                flags, confirmations = converter_flags(other), best.confirmations
    return flags


def _stated_converter_flags(candidates: Sequence[CandidateTable], converter: Converter) -> str:
    """The flags of another converter that the file names, as pwmopt's own exports do."""
    for candidate in candidates:
        columns = {name: candidate.find_column(name) for name in ("levels", "phases")}
        stated = {name: candidate.values[0, k] for name, k in columns.items() if k is not None}
        if any(value > 0 and value != getattr(converter, name) for name, value in stated.items()):
            return " ".join(f"--{name} {value:g}" for name, value in stated.items())
    return ""


def _check_options(converter: Converter, options: ReadOptions) -> None:
    if options.leg_level and converter.levels == 2:
        raise InputError("--leg-level needs more than two levels; add --levels")
    if options.clock and options.unit:
        raise InputError("--clock says that the file contains timer ticks; remove --unit")
    if (options.clock or options.unit in SECONDS_PER_UNIT) and not options.frequency:
        raise InputError(
            "times can be converted to angles only if the fundamental frequency is known; add"
            " --frequency"
        )


def choose_interpretation(
    path: Path, converter: Converter, options: ReadOptions, converter_given: bool
) -> tuple[Interpretation, list[str]]:
    """The interpretation, and any warnings about it. Raises InputError."""
    _check_options(converter, options)
    candidates = read_candidates(path, converter, options)
    warnings = []
    if stated_flags := _stated_converter_flags(candidates, converter):
        warnings.append(f"{path} says that it is for another converter; add {stated_flags}")
        if not converter_given:
            raise InputError(warnings[0])
    tied_best = best_interpretations(candidates, converter, options)
    if flags := _better_converter_flags(candidates, converter, options, tied_best):
        warnings.append(
            f"{path} is scored as {converter}, but its m or harmonics suit {flags} better"
        )
        if not ((tied_best and tied_best[0].confirmations) or converter_given):
            raise InputError(
                f"{path} suits {flags}, and not {converter}; add those flags, or confirm two"
                " levels with --levels 2"
            )
    if not tied_best:
        raise no_interpretation_error(path, candidates, converter, options)
    if len(tied_best) > 1:
        raise ambiguity_error(path, tied_best)
    if other := likelier_unreadable_table(tied_best[0], candidates):
        raise unreadable_table_error(path, tied_best[0], other)
    check_cells_and_unit(path, tied_best[0])
    return tied_best[0], warnings
