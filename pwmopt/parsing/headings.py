"""The name and the unit in a column's heading, and the units that a title mentions."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from pwmopt.parsing.unit_names import PREFIX, find_unit, normalised, unit_meanings

_MAX_HEADING_LENGTH = 300
_MAX_TITLES_LENGTH = 20_000
_BRACKETS = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]")
# These stand in brackets but are not units: x(1), Re(Y), Z(jω), and a dash for "no unit".
_ARGUMENT = re.compile(r"[-–\d:, ]*|.*=.*|[YZyzfmij]|j?[ωw]|[SYZsyz]\d\d|\|[YZ]\|")
_SPICE_PROBE = re.compile(r"(?<![^\W\d])(?:I[a-z]?|V|[iv])$")
# These change what a unit means: x1000, 1e-3, Z^2, log(f), ohm per km.
_UNIT_MODIFIER = re.compile(
    r"(?:(?<=[\s(\[_])x|[×*·/])\s*\d{2,}|\b1[eE][-+]?\d|[×*]\s*[\d.]|\d+\s*[×*·]|[(\[]10{3,}[)\]]"
    r"|\^|(?<![^\W\d])(?i:log|lg|ln|sqrt)(?:10)?\s*[(|]|\bper (?!cent|phase)"
)
_WORD = re.compile(
    rf"(?:(?<=[\s_])(?:{PREFIX})[ -](?=ohm|ω|hz|hertz|siemens|sec))?"
    r"(?:k?rad/s(?:ec)?\b|p\.u\.?|q15|q31|°c\b|[^\W\d_]+|[°%])",
    re.I,
)
# These are units only in brackets or after a slash, since they also serve as names.
_ALSO_A_NAME = re.compile(rf"(?:{PREFIX})?(?:[vawhf]|va)|min|beta|turns?|count|amp|hour|gs", re.I)
_UNIT_SUFFIX = re.compile(r"(.+?)(Hz|Ohms?|Ω|Deg(?:rees)?|Rad(?:ians)?|Ms|Us|Sec|Ticks|dB)")
_AFTER_A_NUMBER = re.compile(r"(?<![^\W_])\d[\d.,]*\s?$")
_INTRODUCES_A_UNIT = re.compile(r"(?:/|\sin\s)\s*$")
_QUALIFIER = re.compile(r"in|el|elec|electrical|measured|meas|data|rms|peak|linear|lin|abs", re.I)


class Heading(NamedTuple):
    """A heading, split into its name and its unit.

    `unit` is as it was written, and may be unknown. `name` is all the rest of the heading, and
    `before_unit` is the part of the name that comes before the unit.
    """

    name: str
    unit: str
    before_unit: str


class _UnitMatch(NamedTuple):
    start: int
    end: int
    unit: str


def _bracketed_unit(content: str) -> str:
    """The unit without words that do not change it, as in `(in ohms)` or `(elec. deg)`."""
    words = re.split(r"[\s,;]+", content)
    return " ".join(word for word in words if not _QUALIFIER.fullmatch(word.rstrip(".")))


def _units_in_brackets(text: str) -> Iterator[_UnitMatch]:
    for found in _BRACKETS.finditer(text):
        is_probe = _SPICE_PROBE.search(text[: found.start()]) and not unit_meanings(found[1])
        if not (is_probe or _ARGUMENT.fullmatch(found[1])) and (unit := _bracketed_unit(found[1])):
            yield _UnitMatch(*found.span(), unit)


def _unit_suffix(word: str) -> str:
    """The unit that ends a word such as `FreqHz` or `ZmOhm`, or an empty string.

    For `ZinOhm` it is the whole word, since the `n` may or may not be a prefix.
    """
    if not (parts := _UNIT_SUFFIX.fullmatch(word)):
        return ""
    stem, unit = parts.groups()
    if (
        len(stem) == 1
        or unit not in ("Hz", "Ohm", "Ohms", "Ω")
        or not unit_meanings(stem[-1] + unit)
    ):
        return unit
    return stem[-1] + unit if len(stem) == 2 or stem[-1] in "kM" else word


def _units_outside_brackets(text: str) -> Iterator[_UnitMatch]:
    """`text` has spaces in place of its brackets."""
    for found in _WORD.finditer(text):
        word, before = found[0], text[: found.start()]
        if _AFTER_A_NUMBER.search(before) and not find_unit(word, "angle", "time"):
            continue  # a value, as in `Z at 50 Hz`
        if _INTRODUCES_A_UNIT.search(before):
            if not re.fullmatch("[IVU]x?", word):  # a ratio, as in I/V
                yield _UnitMatch(*found.span(), word)
        elif unit_meanings(word):
            is_symbol = len(word) == 1 and word.isascii() and word.isalpha() and not before.strip()
            if not (_ALSO_A_NAME.fullmatch(word) or word == "ω" or (is_symbol and word != text)):
                yield _UnitMatch(*found.span(), word)
        elif unit := _unit_suffix(word):
            yield _UnitMatch(found.end() - len(unit), found.end(), unit)


def _blank_out_brackets(text: str) -> str:
    return _BRACKETS.sub(lambda found: " " * len(found[0]), text)


def _find_units(text: str) -> list[_UnitMatch]:
    """Prefers a known unit in brackets, then one outside them, and then anything in brackets."""
    if factor := _UNIT_MODIFIER.search(text):
        return [_UnitMatch(factor.start(), len(text), text[factor.start() :])]
    bracketed = list(_units_in_brackets(text))
    unbracketed = list(_units_outside_brackets(_blank_out_brackets(text)))
    if known := [each for each in bracketed if unit_meanings(each.unit)]:
        if text[known[0].end :].lstrip().startswith("/"):  # as in (ohm)/km
            return [_UnitMatch(known[0].start, len(text), text[known[0].start :])]
        # A second unit of the same quantity counts too, so that a contradiction is refused.
        quantities = [unit.quantity for unit in unit_meanings(known[0].unit)]
        return [each for each in unbracketed if find_unit(each.unit, "gain", *quantities)] + known
    return (
        unbracketed
        if any(unit_meanings(each.unit) for each in unbracketed)
        else unbracketed + bracketed
    )


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> Heading:
    """A unit counts wherever it stands: `Z (ohm)`, `|Z|(mOhm)-data`, `dB(Z)`, `f/kHz`, `t_ms`."""
    text = re.sub(r"\^\{?\\circ\}?", "°", normalised(heading[:_MAX_HEADING_LENGTH]))
    matches, name = _find_units(text), text
    for start, end, _ in sorted(matches, reverse=True):
        name = f"{name[:start]} {name[end:]}"
    name = re.sub(r"(?:\s+in|/)(?=\s\s|\s*$)", "", name).strip(" _")
    before_unit = re.sub(r"(?:\s+in|/)\s*$", "", text[: min(matches).start]) if matches else text
    unit = " ".join({unit_meanings(x.unit) or x.unit: x.unit for x in matches}.values())
    return Heading(name, unit, before_unit.strip(" _([") or name)


def name_words(name: str) -> list[str]:
    """The words of a name, in lower case: `loadCurrent_2` has load, current and 2."""
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def is_unit_only(text: str) -> bool:
    """Whether the text can be a cell in a row of units: `ms`, `(ms)`, `[anything]` or a dash."""
    text = normalised(text)
    return bool(unit_meanings(text) or _BRACKETS.fullmatch(text) or text in ("-", "–", "--"))


def mentioned_units(titles: Iterable[str]) -> Sequence[str]:
    """The known units that the titles name, except those of values, as in `about 90°`."""
    return _units_in(" ; ".join(titles)[:_MAX_TITLES_LENGTH])


@lru_cache(maxsize=16)  # the same comments are looked up many times for each array in a file
def _units_in(titles: str) -> tuple[str, ...]:
    text, units = normalised(titles), []
    for found in _WORD.finditer(text):
        word, before = found[0], text[max(found.start() - 20, 0) : found.start()]
        unit = word if unit_meanings(word) else _unit_suffix(word)
        is_unambiguous = not (_ALSO_A_NAME.fullmatch(word) or word.lower() in ("s", "second"))
        is_introduced = re.search(r"(?:[(\[]|\bin\s)\s*$", before)
        if (
            unit_meanings(unit)
            and (is_unambiguous or is_introduced)
            and not _AFTER_A_NUMBER.search(before)
        ):
            units.append(unit)
    return tuple(dict.fromkeys(units))
