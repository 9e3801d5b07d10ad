"""A one-port Touchstone file, of version 1 or 2, as a table of its admittance."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, quoted
from pwmopt.parsing.lines import numbered_lines
from pwmopt.parsing.table import NumberTable, numbered_labels

_HERTZ_PER_UNIT = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_OPTION = r"(?:[kmg]?hz|[syzgh]|ma|db|ri|r[ \t]+[\d.e+]+)"
# Without a format or a reference, `# Hz S` could be the headings of hertz and siemens.
_OPTION_LINE = re.compile(
    rf"^[ \t]*#(?=.*\b(?:ma|ri|r[ \t]+\d|[syz][ \t]+db))"
    rf"(?:[ \t]*{_OPTION}\b){{3,4}}[ \t]*(?:!|\r|$)",
    re.I | re.M,
)
_SAMPLE_CHARACTERS = 100_000
_ONE_PORT_FIX = "only one-port files are supported; save only the converter's port"


class _Options(NamedTuple):
    """The fields of the option line, with the standard's defaults."""

    hertz: float = 1e9
    parameter: str = "s"
    number_format: str = "ma"
    reference: float = 50.0


def is_touchstone(suffix: str, text: str) -> bool:
    has_suffix = re.fullmatch(r"\.[syz]\d+p", suffix.lower())
    return bool(has_suffix or _OPTION_LINE.search(text[:_SAMPLE_CHARACTERS]))


def _parse_numbers(words: Sequence[str], line: int) -> list[float]:
    numbers = []
    for word in words:
        if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?", word):
            raise DiagnosticsError(Diagnostic((), f"{quoted(word)} is not a plain number", line))
        numbers.append(float(word.replace(",", ".")))
    return numbers


def _with_reference(options: _Options, word: str, line: int) -> _Options:
    if not (ohms := _parse_numbers([word], line)[0]) > 0:
        raise DiagnosticsError(Diagnostic((), "the reference resistance must be above 0", line))
    return options._replace(reference=ohms)


def _parse_options(text: str, line: int) -> _Options:
    options, words = _Options(), iter(text.split())
    for word in words:
        if word in _HERTZ_PER_UNIT:
            options = options._replace(hertz=_HERTZ_PER_UNIT[word])
        elif word in ("s", "y", "z"):
            options = options._replace(parameter=word)
        elif word in ("ma", "db", "ri"):
            options = options._replace(number_format=word)
        elif word == "r":
            options = _with_reference(options, next(words, ""), line)
        else:
            fix = "write the option line like # Hz S MA R 50"
            raise DiagnosticsError(
                Diagnostic((), f"the option {quoted(word)} is not understood; {fix}", line)
            )
    return options


def _admittance_table(
    rows: dict[int, list[float]], options: _Options, is_version_1: bool
) -> NumberTable:
    frequency, first, second = np.array([*rows.values()]).T
    # Version 1 gives Y and Z in units of the reference, and version 2 in siemens and ohms.
    ohms = options.reference if is_version_1 or options.parameter == "s" else 1.0
    with np.errstate(all="ignore"):
        magnitude = 10 ** (first / 20) if options.number_format == "db" else first
        polar = magnitude * np.exp(1j * np.radians(second))
        given = first + 1j * second if options.number_format == "ri" else polar
        siemens = {"s": (1 - given) / (1 + given), "y": given, "z": 1 / given}[options.parameter]
        values = np.column_stack(
            [frequency * options.hertz, (siemens / ohms).real, (siemens / ohms).imag]
        )
    return NumberTable(
        np.where(np.isfinite(values), values, np.nan),
        [f"line {line}" for line in rows],
        numbered_labels("column", 3),
        ["frequency (Hz)", "Re(Y) (S)", "Im(Y) (S)"],
    )


def touchstone_tables(text: str) -> list[NumberTable]:
    """Raises DiagnosticsError."""
    options, rows, keywords, keyword = None, {}, dict[str, list[str]](), ""
    for line, written in numbered_lines(text):
        content = written.partition("!")[0].strip().lower()
        if found := re.match(r"\[(.*?)\](.*)", content):
            keyword, content = found[1], found[2]
            keywords[keyword] = []
        if content.startswith("#"):
            options = options or _parse_options(
                content[1:], line
            )  # the standard ignores later ones
        elif keyword not in ("", "network data"):
            keywords[keyword] += content.split()
        elif content:
            if len(numbers := _parse_numbers(content.split(), line)) != 3:
                raise DiagnosticsError(
                    Diagnostic((), f"has {len(numbers)} numbers, not 3; {_ONE_PORT_FIX}", line)
                )
            rows[line] = numbers
    if options is None:
        raise DiagnosticsError(Diagnostic((), "has no option line; add one, like # Hz S MA R 50"))
    if keywords.get("number of ports", ["1"]) != ["1"]:
        raise DiagnosticsError(Diagnostic((), f"has several ports; {_ONE_PORT_FIX}"))
    for word in keywords.get("reference", [])[:1]:
        options = _with_reference(options, word, 0)
    return [_admittance_table(rows, options, "version" not in keywords)] if rows else []
