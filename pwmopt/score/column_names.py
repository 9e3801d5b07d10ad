"""What the name of a column or a variable says that it holds."""

import re
from collections import defaultdict
from collections.abc import Sequence

from pwmopt.parsing.headings import name_words, split_heading
from pwmopt.parsing.unit_names import find_unit

_NUMBERED = re.compile(r"\W*?([^\W\d]+|\?|)[\s_({\[]*(\d{1,4})(?![\d.])")
_ANGLE = re.compile(r"α|al(ph|f)as?|a|θ|th(etas?)?|ang(les?)?|edges?|winkel")
_UNSAYING = re.compile(
    r"var|col(umn)?|unnamed|field|spalte|leg_level|line_level|beta|she_orders|level_steps|"
)
_M = re.compile(
    r"m|m_?[aif]|m_?(vec|values?|range|list|index|table|axis)"
    r"|mod(ulation)?_?(ind(ex|ices)?|idx)?(_m.?)?"
)
_RESULT = re.compile(
    r"w?thd.*|tdd|[vhub]_?\d+|(err(or)?|res(id|idual|norm)?)s?(_.*)?|cost|fval|exit.*|status"
    r"|branch|valid"
)


def bare_name(heading: str) -> str:
    """In lower case, without its unit or brackets, and with underscores between its words."""
    return "_".join(name_words(re.sub(r"[(\[].*", "", split_heading(heading).name)))


def names_m(heading: str) -> bool:
    return bool(_M.fullmatch(bare_name(heading)))


def names_result(heading: str) -> bool:
    return bool(_RESULT.fullmatch(bare_name(heading)))


def names_angles(heading: str) -> bool:
    """As `alpha`, `sheAngles` and `ANGLE_TABLE` do. A short word counts only if it stands alone."""
    words = [word for word in bare_name(heading).split("_") if word != "switching"]
    return any(_ANGLE.fullmatch(x) and (len(words) == 1 or len(x) > 2) for x in words)


def _stem_and_number(heading: str) -> tuple[str, int] | None:
    name = re.sub(r"(?<=[a-z])\s+(?=[a-z])", "_", split_heading(heading).name.lower())
    found = _NUMBERED.match(re.sub(r"^\W*\\(?:mathrm|text)\{", "", name))
    return (found[1].strip("_"), int(found[2])) if found else None


def is_known(heading: str) -> bool:
    """Whether it may head a column of a table of angles."""
    numbered_labels = _stem_and_number(heading)
    if numbered_labels and (
        names_angles(numbered_labels[0]) or numbered_labels[0] in ("t", "time")
    ):
        return True
    has_unit = find_unit(split_heading(heading).unit, "angle", "time")
    return bool(has_unit or names_m(heading) or _ANGLE.fullmatch(bare_name(heading)))


def numbered_runs(headings: Sequence[str]) -> list[tuple[str, list[int]]]:
    """The stem and the places of each run of headings like α1, α2, α3."""
    stems = defaultdict[str, list[dict[int, int]]](list)
    for place, heading in enumerate(headings):
        if found := _stem_and_number(heading):
            stem, number = found
            # A number that comes again starts another run: a second solution, or another unit.
            if not (run := next((x for x in stems[stem] if number not in x), {})):
                stems[stem].append(run)
            run[number] = place
    return [
        (stem, [run[number] for number in sorted(run)])
        for stem, runs in stems.items()
        for run in runs
        if names_angles(stem) or (min(run) <= 1 and max(run) - min(run) == len(run) - 1)
    ]


def stray_numbered(headings: Sequence[str]) -> list[int]:
    """The places of those that have a number, and yet are in no run with others."""
    in_runs = {place for _, run in numbered_runs(headings) if len(run) > 1 for place in run}
    return [
        k for k, heading in enumerate(headings) if k not in in_runs and _stem_and_number(heading)
    ]


def angle_runs(headings: Sequence[str]) -> list[list[int]]:
    """The places of each run that its name, or the lack of any other, shows to be angles."""
    runs = numbered_runs(headings)
    known = [places for stem, places in runs if names_angles(stem)]
    return (
        [x for x in known if len(x) > 1]
        or known
        or [x for stem, x in runs if len(x) > 1 and not _UNSAYING.fullmatch(stem)]
    )
