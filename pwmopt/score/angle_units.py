"""The units that the angles of a table may have, and what the file says about them."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from pwmopt.model.conventions import FULL_PERIOD
from pwmopt.parsing.diagnostics import quoted
from pwmopt.parsing.headings import mentioned_units, split_heading
from pwmopt.parsing.unit_names import find_unit
from pwmopt.score.candidate import CandidateTable
from pwmopt.score.options import ReadOptions

SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
MIN_LAST_ANGLE = 3 / 360
"""In periods. Hardly any pattern has all its angles below this."""
ROUNDING_MARGIN = 2e-4  # in periods: π/2 is often written 1.571

_MAINS_HERTZ = 50.0
_MAINS_HALF_PERIOD_MS = 10.0  # values that stay under this may be milliseconds, not degrees
_TITLE_ABOUT_TIMES = re.compile(r"times|instants?|switching|edges|\d ?Hz", re.I)
_UNIT_FIX = "--unit degrees, radians, beta, s, ms or us, or --clock for ticks"


class AngleUnit(NamedTuple):
    """A possible unit of the angles. `period` is the value of a full period in this unit.

    `source` says where the unit comes from. It is `stated` by a flag or a heading, `hinted` by a
    title or a variable's name, or inferred from the `size` of the angles alone. A `guessed_time` is
    a unit of time that nothing mentions, so the m or the harmonics must confirm it.

    `error` is a reason to refuse the unit. It is ignored if the interpretation is confirmed, unless
    the unit is `stated`.
    """

    name: str
    period: float
    source: Literal["stated", "hinted", "size", "guessed_time"]
    error: str = ""

    @property
    def is_time(self) -> bool:
        return self.name == "ticks" or bool(find_unit(self.name, "time"))


def _period(written: str, frequency: float | None) -> float | None:
    """A full period in this unit. None unless it is an angle, or a time at a known frequency."""
    if angle := find_unit(written, "angle"):
        return 360 / angle.scale
    time = find_unit(written, "time")
    return 1 / (time.scale * frequency) if time and frequency else None


def _name_and_period(written: str, frequency: float | None) -> tuple[str, float] | None:
    """The name that `--unit` has for this unit, and a full period in it."""
    if not (period := _period(written, frequency)):
        return None
    names = SECONDS_PER_UNIT if find_unit(written, "time") else FULL_PERIOD
    matching = (x for x in names if math.isclose(_period(x, frequency) or 0, period))
    name = next(matching, written)
    return name, FULL_PERIOD.get(name, period)


def _is_plausible(last_angle: float, period: float) -> bool:
    return MIN_LAST_ANGLE < last_angle / period <= 0.5 + ROUNDING_MARGIN / 2


def _units_by_size(last_angle: float) -> list[AngleUnit]:
    """The units in which the last angle is plausible.

    If there are none, it gives the nearest unit, which still lets a message show what is wrong.
    """
    names = [name for name, period in FULL_PERIOD.items() if _is_plausible(last_angle, period)]
    names = (
        ["degrees"] if last_angle > math.pi * (1 + ROUNDING_MARGIN) else sorted(names, reverse=True)
    )
    return [AngleUnit(name, FULL_PERIOD[name], "size") for name in names or ["beta"]]


def stated_units(candidate: CandidateTable, columns: Sequence[int]) -> list[str]:
    """The units that the headings of these columns state, or else that of the whole table."""
    headings = [*(candidate.headings[k] for k in columns), *candidate.row_headings]
    units = [split_heading(heading).unit for heading in filter(None, headings)]
    in_name = (
        split_heading(candidate.local_name).unit if candidate.local_name.isidentifier() else ""
    )
    is_other_quantity = in_name and not find_unit(in_name, "angle", "time")
    table_unit = candidate.stated_unit or (in_name if is_other_quantity else "")
    return list(dict.fromkeys(filter(None, units))) or list(filter(None, [table_unit]))


def _units_as_stated(
    written: Sequence[str], last_angle: float, frequency: float | None
) -> list[AngleUnit]:
    known = {_name_and_period(each, frequency) for each in written}
    if len(known) == 1 and (unit := known.pop()):
        return [AngleUnit(*unit, "stated")]
    unknown = [each for each in written if not find_unit(each, "angle", "time")]
    if unknown:
        error = f"the unit {quoted(unknown[0])} is not understood; add {_UNIT_FIX}"
    elif all(find_unit(each, "time") for each in written) and not frequency:
        error = f"the switching instants are times, in {written[0]}; add --frequency"
    else:
        error = (
            f"the angles are in several units, {' and '.join(written)}; use the same unit for all"
            " angles"
        )
    return [unit._replace(source="stated", error=error) for unit in _units_by_size(last_angle)]


def frequencies_in_titles(candidate: CandidateTable) -> list[float]:
    """The frequencies that the table's titles give in Hz."""
    found = re.findall(r"(?<![\d.,])(\d{1,4}(?:\.\d+)?) ?Hz", " ".join(candidate.titles), re.I)
    return [float(each) for each in dict.fromkeys(found) if float(each)]


def _reason_not_angles(
    candidate: CandidateTable, columns: Sequence[int], last_angle: float, time_units: Sequence[str]
) -> str:
    """Why values that are plausible as angles may be something else, or an empty string.

    `time_units` are the units of time that the titles name.
    """
    for written in time_units:
        periods = (
            _period(written, hertz) or 0
            for hertz in (_MAINS_HERTZ, *frequencies_in_titles(candidate))
        )
        if any(_is_plausible(last_angle, period) for period in periods):
            return f"the file seems to contain times in {written}; add --frequency, or else --unit"
    is_whole = not np.any(candidate.values[:, columns] % 1 > 0)
    if is_whole and any(find_unit(each, "count") for each in mentioned_units(candidate.titles)):
        return "the file seems to contain timer ticks; add --clock and --frequency, or else --unit"
    if math.pi * (1 + ROUNDING_MARGIN) < last_angle <= _MAINS_HALF_PERIOD_MS and len(columns) > 1:
        return (
            "the values may be degrees or milliseconds; add --unit degrees, or --unit ms and"
            " --frequency"
        )
    return ""


def _is_described_as_times(candidate: CandidateTable) -> bool:
    """Whether the table's name or a title gives a unit of time for the table itself."""
    titles = [title for title in candidate.titles if _TITLE_ABOUT_TIMES.search(title)]
    written = split_heading(candidate.local_name).unit, *mentioned_units(titles)
    return any(find_unit(each, "time") for each in written)


def _guess_units(
    candidate: CandidateTable, columns: Sequence[int], last_angle: float, frequency: float | None
) -> Iterator[AngleUnit]:
    mentioned = [split_heading(candidate.local_name).unit, *mentioned_units(candidate.titles)]
    hints = dict(filter(None, (_name_and_period(each, frequency) for each in mentioned)))
    time_units = [] if frequency else [each for each in mentioned if find_unit(each, "time")]
    error = _reason_not_angles(candidate, columns, last_angle, time_units)
    # A comment may speak of milliseconds for other reasons, so it cannot outweigh a good fit.
    fits_as_angles = last_angle <= math.pi or _MAINS_HALF_PERIOD_MS < last_angle <= 180
    is_time_hint_weak = (
        fits_as_angles
        and any(x not in FULL_PERIOD for x in hints)
        and not _is_described_as_times(candidate)
    )
    for name, period in hints.items():
        if _is_plausible(last_angle, period) and is_time_hint_weak and name not in FULL_PERIOD:
            yield AngleUnit(name, period, "size")
        elif _is_plausible(last_angle, period):
            yield AngleUnit(name, period, "hinted", error if time_units else "")
        elif name in FULL_PERIOD and last_angle < period / 2:
            yield AngleUnit(name, period, "size")  # too small for the title's unit, yet possible
    yield from (x._replace(error=error) for x in _units_by_size(last_angle) if x.name not in hints)
    for name in SECONDS_PER_UNIT if frequency else ():
        if name not in hints and _is_plausible(last_angle, period := _period(name, frequency) or 0):
            yield AngleUnit(name, period, "guessed_time")


def possible_units(
    candidate: CandidateTable, columns: Sequence[int], last_angle: float, options: ReadOptions
) -> list[AngleUnit]:
    """The units to try, for rows that end at about `last_angle`, as the file writes it."""
    if options.clock and options.frequency:
        return [AngleUnit("ticks", options.clock / options.frequency, "stated")]
    if options.unit:
        return _units_as_stated([options.unit], last_angle, options.frequency)
    if candidate.period:
        name = (
            "beta" if candidate.period == 1 else f"steps of 1/{candidate.period:.0f} of the period"
        )
        return [AngleUnit(name, candidate.period, "stated")]
    if written := stated_units(candidate, columns):
        units = _units_as_stated(written, last_angle, options.frequency)
        if units[0].is_time and last_angle / units[0].period < MIN_LAST_ANGLE:
            problem = f"the times in {units[0].name} cover almost none of the period"
            return [units[0]._replace(error=f"{problem}; check --frequency, or add --unit")]
        return units
    guessed = list(_guess_units(candidate, columns, last_angle, options.frequency))
    return guessed or _units_by_size(last_angle)
