"""A grid of numbers, and what its headings say that the columns hold."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Literal, TypeAlias

import numpy as np

from pwmopt.config.settings import AngleUnit
from pwmopt.model.arrays import Floats

Direction: TypeAlias = Literal["across", "down"]
"""The way in which the angles of one pattern run through a file."""

_UNITS: dict[AngleUnit, str] = {
    "degrees": r"°|º|(?<![a-z])(deg|degs|degrees?|degr[eé]s?|grad|grados?)(?![a-z])",
    "radians": r"(?<![a-z])(rad|rads|radians?)(?![a-z/])",
}
_NUMBERED = re.compile(r"\W*?([^\W\d]+|\?)[\s_({\[]*(\d+)(?![\d.])")
_ANGLE = re.compile(r"(switching_?)?(α|al(ph|f)as?|a|θ|th(etas?)?|ang(les?)?|edges?|winkel)")
_UNSAYING = re.compile(r"var|col(umn)?|unnamed|field|spalte|leg_level|line_level|beta")
_M = re.compile(
    r"m|m_?[aif]|m_?(vec|values?|range|list|index)|mod(ulation)?_?(ind(ex)?|idx)?(_m.?)?"
)
_RESULT = re.compile(r"w?thd.*|tdd|[vhub]_?\d+|err.*|res.*|cost|fval|exit.*|status|branch|valid")


def _plain(heading: str) -> str:
    """In lower case, with α₁ as α1."""
    return unicodedata.normalize("NFKC", heading.replace("º", "°")).lower().strip()


def bare_name(heading: str) -> str:
    """Without its unit or brackets, and with underscores for spaces."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", _plain(heading))))


def named_unit(texts: Sequence[str]) -> AngleUnit | None:
    """The unit of angle that these texts name, if they name just one."""
    text = " ".join(map(_plain, texts))
    named = [unit for unit, pattern in _UNITS.items() if re.search(pattern, text)]
    return named[0] if len(named) == 1 else None


def names_m(heading: str) -> bool:
    return bool(_M.fullmatch(bare_name(heading)))


def names_angles(heading: str) -> bool:
    return bool(_ANGLE.fullmatch(re.sub(r"_(deg|rad).*", "", bare_name(heading))))


def numbered_runs(headings: Sequence[str]) -> list[tuple[str, list[int]]]:
    """The stem and the places of each run of headings like α1, α2, α3."""
    found = (_NUMBERED.match(re.sub(r"(?<=[a-z])\s+(?=[a-z])", "_", _plain(x))) for x in headings)
    entries = [
        ((each[1].strip("_"), named_unit([headings[place]]) or ""), place, int(each[2]))
        for place, each in enumerate(found)
        if each
    ]
    runs = []
    for (stem, _), alike in groupby(sorted(entries), key=lambda entry: entry[0]):
        places: list[dict[int, int]] = [{}]
        for _, place, number in alike:
            places += [{}] * (number in places[-1])  # another solution, beside the first
            places[-1][number] = place
        for run in places:
            if min(run) <= 1 and max(run) - min(run) == len(run) - 1:
                runs.append((stem, [run[number] for number in sorted(run)]))
    return runs


def angle_runs(headings: Sequence[str]) -> list[list[int]]:
    """The places of each run that its name, or the lack of any other, shows to be angles."""
    runs = numbered_runs(headings)
    known = [places for stem, places in runs if _ANGLE.fullmatch(stem)]
    return known or [x for stem, x in runs if len(x) > 1 and not _UNSAYING.fullmatch(stem)]


@dataclass(frozen=True, eq=False)
class Sheet:
    """`values` are NaN where a cell is blank or is `junk`, which has the text of those cells.

    `places` name the rows and `columns` the columns, for a person. `name` is that of a variable.
    `unit` is what the file says of it outside the headings. `unread` names the lines that have
    many numbers, and yet were taken for titles or footers.
    """

    values: Floats
    headings: Sequence[str]
    places: Sequence[str]
    columns: Sequence[str]
    direction: Direction = "across"
    name: str = ""
    unit: AngleUnit | None = None
    unread: Sequence[str] = ()
    junk: dict[tuple[int, int], str] = field(default_factory=dict)

    def named(self, name: str) -> int | None:
        return next((k for k, x in enumerate(self.headings) if bare_name(x) == name), None)

    @cached_property
    def m_column(self) -> int | None:
        return next((k for k, heading in enumerate(self.headings) if names_m(heading)), None)

    @cached_property
    def level_columns(self) -> list[int]:
        return next((x for stem, x in numbered_runs(self.headings) if stem == "leg_level"), [])

    @cached_property
    def open_columns(self) -> list[int]:
        """Those that hold numbers, and are not known to be anything but angles."""
        taken = {*self.level_columns, self.named("levels"), self.named("phases")}
        return [
            place
            for place, heading in enumerate(self.headings)
            if not (place in taken or names_m(heading) or _RESULT.fullmatch(bare_name(heading)))
            and not np.isnan(column := self.values[:, place]).all()
            and not is_counter(column)
        ]


def is_counter(values: Floats) -> bool:
    """Whether they only number the rows or columns."""
    return len(values) > 2 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))
