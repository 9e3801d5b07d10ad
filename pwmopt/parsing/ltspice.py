"""The text that LTspice exports from an AC analysis, where a cell holds two numbers."""

import re
from collections.abc import Iterator

from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.parsing.lines import numbered_lines

_NUMBER = r"[-+]?\d\.\d+e[-+]\d+"
# The degree sign is often damaged by the time a file arrives, so any mark may stand for it.
_PAIR = re.compile(
    rf'"?(?P<polar>\()?(?P<first>{_NUMBER})(?P<db>dB)?, ?(?P<second>{_NUMBER})'
    r'(?(polar)[^\d()\t]{0,3}\))"?',
    re.I,
)
_SAMPLE_CHARACTERS = 20_000


def _first_pairs(text: str) -> list[re.Match[str] | None]:
    """The pair in each cell of the first row that has any. Empty if there is no such row."""
    for _, line in numbered_lines(text[:_SAMPLE_CHARACTERS]):
        if "\t" in line and any(pairs := [_PAIR.fullmatch(x.strip()) for x in line.split("\t")]):
            return pairs
    return []


def is_ltspice(text: str) -> bool:
    return bool(_first_pairs(text))


def _headings(trace: str, pair: re.Match[str] | None) -> str:
    if not pair:
        return trace
    if not pair["polar"]:
        return f"Re {trace}\tIm {trace}"
    return f"magnitude {trace}{' (dB)' if pair['db'] else ''}\tphase {trace} (deg)"


def ltspice_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines, with a tab-separated column and a heading for each number of a pair.

    Raises DiagnosticsError.
    """
    pairs, step_count = _first_pairs(text), 0
    for number, line in numbered_lines(text):
        if line.startswith("Step Information"):
            if (step_count := step_count + 1) > 1:
                raise DiagnosticsError(
                    Diagnostic(
                        (), "a second simulation step starts here; export only one step", number
                    )
                )
        elif "freq" in line.lower() and len(names := line.split("\t")) == len(pairs):
            yield number, "\t".join(map(_headings, (name.strip('" ') for name in names), pairs))
        else:
            yield number, _PAIR.sub(r"\g<first>\t\g<second>", line)
