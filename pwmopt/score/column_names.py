"""What the name of a column or a variable says that it holds."""

import re
from collections import defaultdict
from collections.abc import Sequence

from pwmopt.parsing.headings import name_words, split_heading
from pwmopt.parsing.unit_names import find_unit

_NUMBERED = re.compile(r"\W*?([^\W\d]+|\?|)[\s_({\[]*(\d{1,4})(?![\d.])")
_ANGLE_NAME = re.compile(r"α|al(ph|f)as?|a|θ|th(etas?)?|ang(les?)?|edges?|winkel")
_NON_ANGLE_STEM = re.compile(
    r"var|col(umn)?|unnamed|field|spalte|leg_level|line_level|beta|she_orders|level_steps|"
)
_M_NAME = re.compile(
    r"m|m_?[aif]|m_?(vec|values?|range|list|index|table|axis)"
    r"|mod(ulation)?_?(ind(ex|ices)?|idx)?(_m.?)?"
)
_RESULT_NAME = re.compile(
    r"w?thd.*|tdd|[vhub]_?\d+|(err(or)?|res(id|idual|norm)?)s?(_.*)?|cost|fval|exit.*|status"
    r"|branch|valid"
)


def normalised_name(heading: str) -> str:
    """The heading in lower case, with no unit or brackets, and underscores between its words."""
    return "_".join(name_words(re.sub(r"[(\[].*", "", split_heading(heading).name)))


def is_m_name(heading: str) -> bool:
    return bool(_M_NAME.fullmatch(normalised_name(heading)))


def is_result_name(heading: str) -> bool:
    return bool(_RESULT_NAME.fullmatch(normalised_name(heading)))


def is_angle_name(heading: str) -> bool:
    """True for `alpha`, `sheAngles` and `ANGLE_TABLE`. A short word counts only on its own."""
    words = [word for word in normalised_name(heading).split("_") if word != "switching"]
    return any(_ANGLE_NAME.fullmatch(x) and (len(words) == 1 or len(x) > 2) for x in words)


def _stem_and_number(heading: str) -> tuple[str, int] | None:
    name = re.sub(r"(?<=[a-z])\s+(?=[a-z])", "_", split_heading(heading).name.lower())
    found = _NUMBERED.match(re.sub(r"^\W*\\(?:mathrm|text)\{", "", name))
    return (found[1].strip("_"), int(found[2])) if found else None


def is_known_heading(heading: str) -> bool:
    """Whether the text may be the heading of a column in a table of angles."""
    numbered = _stem_and_number(heading)
    if numbered and (is_angle_name(numbered[0]) or numbered[0] in ("t", "time")):
        return True
    has_unit = find_unit(split_heading(heading).unit, "angle", "time")
    return bool(has_unit or is_m_name(heading) or _ANGLE_NAME.fullmatch(normalised_name(heading)))


def numbered_runs(headings: Sequence[str]) -> list[tuple[str, list[int]]]:
    """The stem and the columns of each run of headings like α1, α2, α3."""
    stems = defaultdict[str, list[dict[int, int]]](list)
    for column, heading in enumerate(headings):
        if found := _stem_and_number(heading):
            stem, number = found
            # A number that comes again starts another run: a second solution, or another unit.
            if not (run := next((x for x in stems[stem] if number not in x), {})):
                stems[stem].append(run)
            run[number] = column
    return [
        (stem, [run[number] for number in sorted(run)])
        for stem, runs in stems.items()
        for run in runs
        if is_angle_name(stem) or (min(run) <= 1 and max(run) - min(run) == len(run) - 1)
    ]


def isolated_numbered_columns(headings: Sequence[str]) -> list[int]:
    """The columns whose headings have a number, but are not in a run with others."""
    in_runs = {column for _, run in numbered_runs(headings) if len(run) > 1 for column in run}
    return [
        k for k, heading in enumerate(headings) if k not in in_runs and _stem_and_number(heading)
    ]


def angle_runs(headings: Sequence[str]) -> list[list[int]]:
    """The columns of each run that is named as angles, or else of each run that may be angles."""
    runs = numbered_runs(headings)
    named_as_angles = [columns for stem, columns in runs if is_angle_name(stem)]
    return (
        [x for x in named_as_angles if len(x) > 1]
        or named_as_angles
        or [x for stem, x in runs if len(x) > 1 and not _NON_ANGLE_STEM.fullmatch(stem)]
    )
