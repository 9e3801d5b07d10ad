"""Whether a text is source code, and how its language writes comments and rows."""

import re
from typing import NamedTuple

_SAMPLE_CHARACTERS = 300_000

_SLASH_COMMENT = r"//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)"
_PERCENT_COMMENT = r"^[ \t]*%\{[ \t]*$(?s:.*?)^[ \t]*%\}|%[^\n]*"
_HASH_COMMENT = r"\#[^\n]*"
_DOCSTRING = r"\"\"\"(?s:.*?)\"\"\"|'''(?s:.*?)'''"
_DASH_COMMENT = r"--[^\n]*"


class Language(NamedTuple):
    """`comment` is a regular expression.

    With `allows_space_separators`, spaces may separate the numbers in square brackets, and a new
    line may separate the rows.
    """

    comment: str
    has_macros: bool = False
    allows_space_separators: bool = False


C = Language(_SLASH_COMMENT, has_macros=True)
MATLAB = Language(f"{_PERCENT_COMMENT}|{_HASH_COMMENT}", allows_space_separators=True)
PYTHON = Language(f"{_HASH_COMMENT}|{_DOCSTRING}")
VHDL = Language(f"{_DASH_COMMENT}|{_SLASH_COMMENT}")
UNKNOWN = Language(
    f"{_SLASH_COMMENT}|{_PERCENT_COMMENT}|{_HASH_COMMENT}|{_DASH_COMMENT}|{_DOCSTRING}",
    allows_space_separators=True,
)

_SUFFIXES = dict.fromkeys(
    [".c", ".h", ".cpp", ".hpp", ".cc", ".cxx", ".hh", ".ino", ".pde", ".inc", ".cla"], C
)
_SUFFIXES |= dict.fromkeys([".rs", ".js", ".java", ".cs", ".v", ".sv", ".json"], C)
_SUFFIXES |= {".m": MATLAB, ".jl": MATLAB, ".py": PYTHON, ".vhd": VHDL, ".vhdl": VHDL}
_TYPICAL_LINES = {
    r"#\s*(?:define\s+[A-Za-z_]\w*[\s(]|include\s*[<\"]|pragma\s|ifn?def\s)": C,
    r"(?:\w+ +)+\w+ *\[[^\n=]*\][\w ]*=\s*\{": C,
    r"(?i:constant\s+\w+\s*:)": VHDL,
    r"import \w|from \S+ import |\w+ *= *(?:np|numpy)\.": PYTHON,
}
_LIST = re.compile(r"[(\[{]\s*(?:[(\[{\"']|[-+]?[\d.]+(?:e[-+]?\d+)?f?\s*[,;:\s]\s*[-+.\d(\[])")


def _is_mostly_bracketed(text: str) -> bool:
    """Whether most numbers stand in brackets, as they do in source code.

    A text table may also have a few, as `orders = [5, 7]` in its title, or a quoted list in a cell.
    """
    stripped = re.sub(r"[(\[][^\d\n()\[\]{}]*[)\]]|\"[(\[][^\"\n]*\"(?=[,;\t\r\n])", " ", text)
    stripped = re.sub(UNKNOWN.comment, " ", stripped, flags=re.M)
    depth = inside = outside = 0
    for token in re.findall(r"[(\[{}\])]|(?<![\w.])\d[\d.]*", stripped):
        if not token[0].isdigit():
            depth = depth + 1 if token in "([{" else max(depth - 1, 0)
        elif depth:
            inside += 1
        else:
            outside += 1
    return inside > outside and bool(_LIST.search(stripped))


def language_of_suffix(suffix: str) -> Language | None:
    return _SUFFIXES.get(suffix.lower())


def guess_language(text: str) -> Language | None:
    """Judges by the content alone. None if the text is not source code."""
    start = text[:_SAMPLE_CHARACTERS]
    for pattern, language in _TYPICAL_LINES.items():
        if re.search(rf"(?m)^[ \t]*(?:{pattern})", start):
            return language
    return UNKNOWN if _is_mostly_bracketed(start) else None
