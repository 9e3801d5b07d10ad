"""Tokens, nested by their brackets."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from pwmopt.parsing import size_caps
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.parsing.source.tokens import Token

_CLOSING = {"(": ")", "[": "]", "{": "}"}


class Bracket(NamedTuple):
    """A pair of brackets and the items between them. `text` is the opening bracket."""

    items: list["Item"]
    text: str
    line: int
    space_before: bool = False
    kind: str = "bracket"


Item: TypeAlias = Token | Bracket


def nest(tokens: Sequence[Token]) -> list[Item]:
    """Raises DiagnosticsError for a bracket that is not closed, since rows may have been lost."""
    stack = [Bracket([], "", 0)]
    for token in tokens:
        if token.text in _CLOSING:
            stack[-1].items.append(inner := Bracket([], token.text, token.line, token.space_before))
            stack.append(inner)
            if len(stack) > size_caps.NESTING:
                raise DiagnosticsError(
                    Diagnostic((), "the brackets are nested too deeply", token.line)
                )
        elif token.text in _CLOSING.values():
            if _CLOSING.get(stack.pop().text) != token.text:
                raise DiagnosticsError(
                    Diagnostic(
                        (), f"this {token.text!r} has no matching opening bracket", token.line
                    )
                )
        else:
            stack[-1].items.append(token)
    if len(stack) > 1:
        problem = f"this {stack[-1].text!r} is never closed; the file may be truncated"
        raise DiagnosticsError(Diagnostic((), problem, stack[-1].line))
    return stack[0].items


def flatten_tokens(items: Sequence[Item]) -> Iterator[Token]:
    for item in items:
        yield from flatten_tokens(item.items) if isinstance(item, Bracket) else [item]


def count_numbers(items: Sequence[Item]) -> int:
    return sum(token.kind == "number" for token in flatten_tokens(items))


def source_text(items: Sequence[Item]) -> str:
    """The items roughly as they stand in the file, for a message."""
    parts = (
        f"{x.text}{source_text(x.items)}{_CLOSING[x.text]}" if isinstance(x, Bracket) else x.text
        for x in items[:20]
    )
    with_spaces = (
        f" {text}" if x.space_before else text for x, text in zip(items, parts, strict=False)
    )
    return " ".join("".join(with_spaces).split())


def split_at(items: Sequence[Item], *separators: str) -> list[list[Item]]:
    """The parts between the separators, without empty ones."""
    parts: list[list[Item]] = [[]]
    for item in items:
        if item.text in separators:
            parts.append([])
        else:
            parts[-1].append(item)
    return [part for part in parts if part]
