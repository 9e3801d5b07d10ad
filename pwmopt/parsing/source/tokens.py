"""From source code to its numbers, names and symbols."""

import re
from functools import cache
from typing import Literal, NamedTuple, TypeAlias, cast

from pwmopt.parsing.source.language import PYTHON, Language

Kind: TypeAlias = Literal["number", "name", "string", "symbol", "newline", "directive"]

_DIRECTIVE = r"^[ \t]*\#[ \t]*[a-z]+"
# After a value it is a transpose, and before a brace it starts an array of SystemVerilog.
_OPENING_QUOTE = r"(?<![\w\])}.'])'(?!\{\s*(?:'\{|[-+.\d]))"
_NUMBER = (
    r"0[xX][\da-fA-F]+[uUlL]*|16\#[\da-fA-F_]+\#|\d+'s?d\d+"
    r"|(?:\d[\d_]*(?:\.(?![.*/^])[\d_]*)?|\.\d+)(?:[eE][-+]?\d+)?(?:[fFuUlLd]{1,3}|_?f32|_?f64)?"
)


class Token(NamedTuple):
    """`space_before` matters because a space can start a new element in MATLAB."""

    kind: Kind
    text: str
    line: int
    space_before: bool = False


@cache
def _pattern(language: Language) -> re.Pattern[str]:
    continued = r"\\[ \t]*\n"
    if language is not PYTHON:  # there, three dots stand for numbers that were left out
        continued += rf"|\.\.\.[ \t]*(?:(?:{language.comment})[ \t]*)?(?:\n|\Z)"
    quote = "'" if language is PYTHON else _OPENING_QUOTE
    parts = {
        "space": rf"{continued}|[^\S\n]+",
        "comment": language.comment,
        "newline": r"\n",
        "number": rf"(?:{_NUMBER})(?![\w]|\.\d)",
        "name": r"[^\W\d]\w*(?:(?:\.|::)[^\W\d]\w*)*(?:!(?!=))?",
        "string": rf"\"(?:[^\"\n\\]|\\.)*\"|{quote}(?:[^'\n\\]|\\.|'')*'",
        "symbol": r"\d[\w.]*|:=|=>|[-+*/<>=!~&|]=|\.\.\.|\.[*/']|\#\#|.",
    }
    if language.has_macros:
        parts = {"directive": _DIRECTIVE} | parts
    return re.compile("|".join(f"(?P<{kind}>{part})" for kind, part in parts.items()), re.M)


def tokenize(text: str, language: Language) -> tuple[list[Token], list[str]]:
    """The tokens, and the comments."""
    tokens, comments, line, space_before = [], [], 1, False
    for found in _pattern(language).finditer(re.sub(r"\r\n?", "\n", text).replace("−", "-")):
        kind, written = found.lastgroup, found[0]
        if kind == "comment":
            comments.append(written)
        elif kind != "space":
            word = re.sub(r"\s", "", written) if kind == "directive" else written
            tokens.append(Token(cast(Kind, kind), word, line, space_before))
        space_before = kind in ("space", "comment", "newline")
        if space_before:
            line += written.count("\n")
    return tokens, comments


def number_value(text: str) -> float:
    text = text.lower()
    if text.startswith(("0x", "16#")):
        return float(int(re.sub("^16|[#_ul]", "", text)[:200], 16))
    digits = re.sub(r"^\d+'s?d|_?f(?:32|64)$|[fuld]+$|_", "", text)
    is_octal = re.fullmatch("0[0-7]{1,20}[ul]+", text)  # a suffix shows that the language is C
    return float(int(digits, 8) if is_octal else digits)
