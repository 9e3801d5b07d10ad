"""C's preprocessor, as far as one file shows what it does."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pwmopt.parsing import size_caps
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.parsing.source.tokens import Token

_MAX_TOKENS = size_caps.SOURCE_OR_WORKBOOK_CELLS


class _Macro(NamedTuple):
    parameters: Sequence[str] | None
    body: Sequence[Token]

    @property
    def texts(self) -> list[str]:
        return [token.text for token in self.body]


def _lines(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    line: list[Token] = []
    for token in tokens:
        line.append(token)
        if token.kind == "newline":
            yield line
            line = []
    yield [*line, Token("newline", "\n", line[-1].line if line else 0)]


def _active_lines(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    """The lines that `#if 0` does not leave out. Any other condition keeps both of its branches."""
    states: list[bool | None] = []  # for each open condition: None if it is not known
    for line in _lines(tokens):
        word, is_decided = line[0].text if line[0].kind == "directive" else "", False
        if word.startswith("#if"):
            condition = "".join(token.text for token in line[1:-1]).strip("()")
            states.append({"0": False, "1": True}.get(condition) if word == "#if" else None)
            is_decided = states[-1] is not None
        elif word in ("#else", "#elif", "#endif") and states:
            state = states.pop()
            is_decided = state is not None and word != "#elif"
            states += [] if word == "#endif" else [not state if is_decided else None]
        if not is_decided and False not in states:
            yield line


def _arguments(tokens: Sequence[Token], start: int) -> tuple[list[list[Token]], int]:
    """The arguments of the call whose `(` is at `start`, and the index after the call.

    A call that is never closed has no arguments.
    """
    arguments: list[list[Token]] = [[]]
    depth = 0
    for index in range(start, len(tokens)):
        text = tokens[index].text
        depth += (text == "(") - (text == ")")
        if depth == 0:
            return arguments, index + 1
        if text == "," and depth == 1:
            arguments.append([])
        elif index > start:
            arguments[-1].append(tokens[index])
    return [], start


class _Expander:
    """Expands macros. `used` names those that have been expanded at least once."""

    def __init__(self) -> None:
        self.macros: dict[str, _Macro | None] = {}
        self.used: set[str] = set()
        self._token_count = 0

    def define(self, tokens: Sequence[Token]) -> _Macro:
        """A macro with two definitions is not expanded, since either may hold."""
        name, *body = tokens
        macro = _Macro(None, body)
        if body and body[0].text == "(" and not body[0].space_before:
            parameters, end = _arguments(body, 0)
            macro = _Macro(["".join(x.text for x in each) for each in parameters], body[end:])
        earlier = self.macros.get(name.text, macro)
        self.macros[name.text] = macro if earlier and earlier.texts == macro.texts else None
        return macro

    def expand(self, tokens: Sequence[Token], expanding: tuple[str, ...] = ()) -> list[Token]:
        result, index = list[Token](), 0
        while index < len(tokens):
            token, index = tokens[index], index + 1
            macro = self.macros.get(token.text) if token.text not in expanding else None
            body = macro.body if macro else None
            if macro and macro.parameters is not None:
                is_call = index < len(tokens) and tokens[index].text == "("
                arguments, end = _arguments(tokens, index) if is_call else ([], index)
                body = None
                if len(arguments) == len(macro.parameters):
                    expanded = (self._expand_nested(each, expanding, "") for each in arguments)
                    values, index = dict(zip(macro.parameters, expanded, strict=True)), end
                    body = [x for each in macro.body for x in values.get(each.text, [each])]
            if body is None:
                result.append(token)
            else:
                self.used.add(token.text)
                result += self._expand_nested(body, expanding, token.text)
        return result

    def _expand_nested(
        self, tokens: Sequence[Token], expanding: tuple[str, ...], name: str
    ) -> list[Token]:
        self._token_count += len(tokens)
        if self._token_count > _MAX_TOKENS or len(expanding) > size_caps.NESTING:
            raise DiagnosticsError(
                Diagnostic(
                    (), "the macros expand to too much text; give the array in plain numbers"
                )
            )
        return self.expand(tokens, (*expanding, name))


def _as_assignment(name: Token, body: Sequence[Token]) -> list[Token]:
    """`#define A 1, 2` reads as `A = {1, 2}`."""
    depth, is_list = 0, False
    for token in body:
        if token.kind == "symbol":
            depth += (token.text in "([{") - (token.text in ")]}")
            is_list |= token.text == "," and not depth
    if depth or not (name.text[-1].isdigit() or any(token.kind == "number" for token in body)):
        return []
    equals, opening, closing, end = (Token("symbol", text, name.line) for text in "={};")
    return [end, name, equals, *([opening, *body, closing] if is_list else body), end]


def preprocess(tokens: Sequence[Token]) -> list[Token]:
    """The tokens with the macros expanded. Each macro with numbers is also added as a variable.

    A list that is used elsewhere is not added, since its numbers are then part of another array.
    """
    expander, result, pending = _Expander(), list[Token](), list[Token]()
    defined: list[tuple[Token, Sequence[Token]]] = []
    for line in _active_lines(tokens):
        if line[0].kind != "directive":
            pending += line
            continue
        result += expander.expand(pending)
        pending = []
        if line[0].text == "#define" and len(line) > 2:
            if (macro := expander.define(line[1:-1])).parameters is None:
                defined.append((line[1], macro.body))
        elif line[0].text == "#undef":
            expander.macros.pop(line[1].text, None)
        else:
            result += [line[0], line[-1]]
    result += expander.expand(pending)
    bodies = [(name, expander.expand(body, (name.text,))) for name, body in defined]
    for name, body in bodies:
        is_list = any(token.text == "," for token in body)
        if not (is_list and name.text in expander.used):
            result += _as_assignment(name, body)
    return result
