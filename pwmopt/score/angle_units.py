"""The units that the angles of a sheet may have, and what the file says of them."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from pwmopt.model.conventions import FULL_PERIOD
from pwmopt.parsing.diagnostics import quoted
from pwmopt.parsing.headings import mentioned_units, split_heading
from pwmopt.parsing.unit_names import find_unit
from pwmopt.score.candidate import Sheet
from pwmopt.score.choices import Choices

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
LEAST_REACH = 3 / 360
"""In periods. Hardly any pattern has all its angles below it."""
ROUNDED_UP = 2e-4  # in periods: π/2 is often written 1.571

_MAINS = 50.0
_MILLISECONDS_AT_MAINS = 10.0  # half a period; degrees that stay under it may be these
_ABOUT_THE_TABLE = re.compile(r"times|instants?|switching|edges|\d ?Hz", re.I)
_UNIT_FLAG = "--unit degrees, radians, beta, s, ms or us, or --clock for ticks"


class AngleUnit(NamedTuple):
    """`period` is a full one in this unit.

    A unit is `stated` by a flag or a heading, `hinted` by a title or a variable's name, `usual` if
    only the size of the angles speaks for it, and `unusual` if it needs evidence as well.
    An `objection` is a reason to refuse it. Evidence overrules that, unless the unit is `stated`.
    """

    name: str
    period: float
    basis: Literal["stated", "hinted", "usual", "unusual"]
    objection: str = ""

    @property
    def is_time(self) -> bool:
        return self.name == "ticks" or bool(find_unit(self.name, "time"))


def _period(written: str, frequency: float | None) -> float | None:
    """None if it is no unit of angle, or is a time and the frequency is not known."""
    if angle := find_unit(written, "angle"):
        return 360 / angle.scale
    time = find_unit(written, "time")
    return 1 / (time.scale * frequency) if time and frequency else None


def _named(written: str, frequency: float | None) -> tuple[str, float] | None:
    """Under the name that `--unit` has for it."""
    if not (period := _period(written, frequency)):
        return None
    names = SECONDS if find_unit(written, "time") else FULL_PERIOD
    alike = (x for x in names if math.isclose(_period(x, frequency) or 0, period))
    name = next(alike, written)
    return name, FULL_PERIOD.get(name, period)


def _is_plausible(top: float, period: float) -> bool:
    return LEAST_REACH < top / period <= 0.5 + ROUNDED_UP / 2


def _usual(top: float) -> list[AngleUnit]:
    """If no unit fits, the nearest one still shows what is wrong."""
    names = [name for name, period in FULL_PERIOD.items() if _is_plausible(top, period)]
    names = ["degrees"] if top > math.pi * (1 + ROUNDED_UP) else sorted(names, reverse=True)
    return [AngleUnit(name, FULL_PERIOD[name], "usual") for name in names or ["beta"]]


def stated_units(sheet: Sheet, columns: Sequence[int]) -> list[str]:
    """As they are written in the headings of these columns, or else beside the table."""
    headings = [*(sheet.headings[k] for k in columns), *sheet.row_headings]
    units = [split_heading(heading).unit for heading in filter(None, headings)]
    in_name = split_heading(sheet.local_name).unit if sheet.local_name.isidentifier() else ""
    is_other = in_name and not find_unit(in_name, "angle", "time")
    beside = sheet.stated_unit or (in_name if is_other else "")
    return list(dict.fromkeys(filter(None, units))) or list(filter(None, [beside]))


def _from_statement(written: Sequence[str], top: float, frequency: float | None) -> list[AngleUnit]:
    known = {_named(each, frequency) for each in written}
    if len(known) == 1 and (unit := known.pop()):
        return [AngleUnit(*unit, "stated")]
    unknown = [each for each in written if not find_unit(each, "angle", "time")]
    if unknown:
        objection = f"the unit {quoted(unknown[0])} is not understood; add {_UNIT_FLAG}"
    elif all(find_unit(each, "time") for each in written) and not frequency:
        objection = f"its switching instants are times, in {written[0]}; add --frequency"
    else:
        objection = f"its angles are in several units, {' and '.join(written)}; use one for all"
    return [unit._replace(basis="stated", objection=objection) for unit in _usual(top)]


def titled_frequencies(sheet: Sheet) -> list[float]:
    """Those that its titles give in Hz."""
    found = re.findall(r"(?<![\d.,])(\d{1,4}(?:\.\d+)?) ?Hz", " ".join(sheet.titles), re.I)
    return [float(each) for each in dict.fromkeys(found) if float(each)]


def _doubt(sheet: Sheet, columns: Sequence[int], top: float, times: Sequence[str]) -> str:
    """Why values that fit as angles may be something else. `times` are units that titles name."""
    for written in times:
        periods = (_period(written, hertz) or 0 for hertz in (_MAINS, *titled_frequencies(sheet)))
        if any(_is_plausible(top, period) for period in periods):
            return f"it seems to hold times in {written}; add --frequency, or else --unit"
    is_whole = not np.any(sheet.values[:, columns] % 1 > 0)
    if is_whole and any(find_unit(each, "count") for each in mentioned_units(sheet.titles)):
        return "it seems to hold timer ticks; add --clock and --frequency, or else --unit"
    if math.pi * (1 + ROUNDED_UP) < top <= _MILLISECONDS_AT_MAINS and len(columns) > 1:
        return (
            "it may hold degrees or milliseconds; add --unit degrees, or --unit ms and --frequency"
        )
    return ""


def _says_times(sheet: Sheet) -> bool:
    """Whether its name or a title gives a unit of time for the table itself."""
    titles = [title for title in sheet.titles if _ABOUT_THE_TABLE.search(title)]
    written = split_heading(sheet.local_name).unit, *mentioned_units(titles)
    return any(find_unit(each, "time") for each in written)


def _from_size(
    sheet: Sheet, columns: Sequence[int], top: float, frequency: float | None
) -> Iterator[AngleUnit]:
    mentioned = [split_heading(sheet.local_name).unit, *mentioned_units(sheet.titles)]
    hints = dict(filter(None, (_named(each, frequency) for each in mentioned)))
    times = [] if frequency else [each for each in mentioned if find_unit(each, "time")]
    objection = _doubt(sheet, columns, top, times)
    # A comment may speak of milliseconds for other reasons, so it cannot outweigh a good fit.
    fits_as_angles = top <= math.pi or _MILLISECONDS_AT_MAINS < top <= 180
    is_remark = (
        fits_as_angles and any(x not in FULL_PERIOD for x in hints) and not _says_times(sheet)
    )
    for name, period in hints.items():
        if _is_plausible(top, period) and is_remark and name not in FULL_PERIOD:
            yield AngleUnit(name, period, "usual")
        elif _is_plausible(top, period):
            yield AngleUnit(name, period, "hinted", objection if times else "")
        elif name in FULL_PERIOD and top < period / 2:
            yield AngleUnit(name, period, "usual")  # too small for the title's unit, yet possible
    yield from (x._replace(objection=objection) for x in _usual(top) if x.name not in hints)
    for name in SECONDS if frequency else ():
        if name not in hints and _is_plausible(top, period := _period(name, frequency) or 0):
            yield AngleUnit(name, period, "unusual")


def possible_units(
    sheet: Sheet, columns: Sequence[int], top: float, choices: Choices
) -> list[AngleUnit]:
    """For rows whose last angle is about `top`."""
    if choices.clock and choices.frequency:
        return [AngleUnit("ticks", choices.clock / choices.frequency, "stated")]
    if choices.unit:
        return _from_statement([choices.unit], top, choices.frequency)
    if sheet.period:
        name = "beta" if sheet.period == 1 else f"steps of 1/{sheet.period:.0f} of the period"
        return [AngleUnit(name, sheet.period, "stated")]
    if written := stated_units(sheet, columns):
        units = _from_statement(written, top, choices.frequency)
        if units[0].is_time and top / units[0].period < LEAST_REACH:
            problem = f"its times in {units[0].name} cover almost none of the period"
            return [units[0]._replace(objection=f"{problem}; check --frequency, or add --unit")]
        return units
    return list(_from_size(sheet, columns, top, choices.frequency)) or _usual(top)
