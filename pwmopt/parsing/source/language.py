"""Whether a text is source code, and how its language writes comments and rows."""

import re
from typing import NamedTuple

_SNIFFED = 300_000

_SLASHES = r"//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)"
_PERCENT = r"^[ \t]*%\{[ \t]*$(?s:.*?)^[ \t]*%\}|%[^\n]*"
_HASH = r"\#[^\n]*"
_DOCSTRING = r"\"\"\"(?s:.*?)\"\"\"|'''(?s:.*?)'''"
_DASHES = r"--[^\n]*"


class Language(NamedTuple):
    """`comment` is a regular expression.

    With `spaced_rows`, spaces may part the numbers in square brackets and a new line the rows.
    """

    comment: str
    has_macros: bool = False
    spaced_rows: bool = False


C = Language(_SLASHES, has_macros=True)
MATLAB = Language(f"{_PERCENT}|{_HASH}", spaced_rows=True)
PYTHON = Language(f"{_HASH}|{_DOCSTRING}")
VHDL = Language(f"{_DASHES}|{_SLASHES}")
UNKNOWN = Language(f"{_SLASHES}|{_PERCENT}|{_HASH}|{_DASHES}|{_DOCSTRING}", spaced_rows=True)

_SUFFIXES = dict.fromkeys(
    [".c", ".h", ".cpp", ".hpp", ".cc", ".cxx", ".hh", ".ino", ".pde", ".inc", ".cla"], C
)
_SUFFIXES |= dict.fromkeys([".rs", ".js", ".java", ".cs", ".v", ".sv", ".json"], C)
_SUFFIXES |= {".m": MATLAB, ".jl": MATLAB, ".py": PYTHON, ".vhd": VHDL, ".vhdl": VHDL}
_MARKS = {
    r"#\s*(?:define\s+[A-Za-z_]\w*[\s(]|include\s*[<\"]|pragma\s|ifn?def\s)": C,
    r"(?:\w+ +)+\w+ *\[[^\n=]*\][\w ]*=\s*\{": C,
    r"(?i:constant\s+\w+\s*:)": VHDL,
    r"import \w|from \S+ import |\w+ *= *(?:np|numpy)\.": PYTHON,
}
_LIST = re.compile(r"[(\[{]\s*(?:[(\[{\"']|[-+]?[\d.]+(?:e[-+]?\d+)?f?\s*[,;:\s]\s*[-+.\d(\[])")


def _is_mostly_bracketed(text: str) -> bool:
    """A table is still one if its title has `orders = [5, 7]`, or a cell has a list in quotes."""
    bare = re.sub(r"[(\[][^\d\n()\[\]{}]*[)\]]|\"[(\[][^\"\n]*\"(?=[,;\t\r\n])", " ", text)
    bare = re.sub(UNKNOWN.comment, " ", bare, flags=re.M)
    depth = inside = outside = 0
    for mark in re.findall(r"[(\[{}\])]|(?<![\w.])\d[\d.]*", bare):
        if not mark[0].isdigit():
            depth = depth + 1 if mark in "([{" else max(depth - 1, 0)
        elif depth:
            inside += 1
        else:
            outside += 1
    return inside > outside and bool(_LIST.search(bare))


def named_language(suffix: str) -> Language | None:
    return _SUFFIXES.get(suffix.lower())


def guess_language(text: str) -> Language | None:
    """From the content alone. None if it is no source code."""
    start = text[:_SNIFFED]
    for mark, language in _MARKS.items():
        if re.search(rf"(?m)^[ \t]*(?:{mark})", start):
            return language
    return UNKNOWN if _is_mostly_bracketed(start) else None
