"""The variables that source code sets, and the rows that stand in it with no name."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TypeAlias

from pwmopt.parsing import size_caps
from pwmopt.parsing.source.brackets import Bracket, Item, count_numbers, nest, source_text, split_at
from pwmopt.parsing.source.expressions import TYPE_NAME, Evaluator
from pwmopt.parsing.source.language import MATLAB, UNKNOWN, VHDL, Language
from pwmopt.parsing.source.macros import preprocess
from pwmopt.parsing.source.tokens import tokenize
from pwmopt.parsing.values import Array, Key, UnsupportedExpression, Value, reshape_to_rows

_ATTRIBUTE = re.compile(r"[A-Z_][A-Z\d_]*|__\w+")  # as PROGMEM, between the size and the =
_MUTATION = re.compile(r"(\w+)(?: ?[-+]=|\.(?:append|extend|insert|push|push_back)\()")
_CONTINUATION_OPERATORS = "=", ":=", "<=", "*", "/"

_Elements: TypeAlias = dict[tuple[float, ...], Value]


def _statements(items: Sequence[Item], language: Language) -> Iterator[list[Item]]:
    statement: list[Item] = []
    for item in items:
        if item.kind == "newline" and statement:
            # In C, the values of `a = 1,` on the next line would be other variables.
            ends_in_comma = statement[-1].text == "," and statement[0].kind == "name"
            if statement[-1].text in _CONTINUATION_OPERATORS or (
                ends_in_comma and not language.has_macros
            ):
                continue
        if item.text == ";" or item.kind in ("newline", "directive"):
            yield from filter(None, [statement])
            statement = []
        else:
            statement.append(item)
    yield from filter(None, [statement])


def _is_code_block(item: Item, language: Language) -> bool:
    if not (isinstance(item, Bracket) and item.text == "{") or language is MATLAB:
        return False
    return any(x.text == ";" or _is_code_block(x, language) for x in item.items)


def _has_array_literal(items: Sequence[Item]) -> bool:
    """Whether the items hold an array of numbers. An index, as in `a[1, 2]`, does not count."""
    for before, item in zip([None, *items], items, strict=False):
        if isinstance(item, Bracket):
            is_index = before is not None and before.kind != "symbol" and not item.space_before
            number_count = sum(each.kind == "number" for each in item.items)
            if (number_count > 1 and not is_index) or _has_array_literal(item.items):
                return True
    return False


def _assignment_target(items: Sequence[Item]) -> tuple[str, list[Bracket], bool]:
    """The name on the left of an `=`, the brackets after it, and whether they give its size."""
    colon = next((k for k, item in enumerate(items) if item.text == ":"), len(items))
    items = items[:colon] if 0 < colon < len(items) and items[0].text != "case" else items
    names = [k for k, item in enumerate(items) if item.kind in ("name", "string")]
    if not names:
        return "", [], False
    with_brackets = [k for k in names if k + 1 < len(items) and items[k + 1].text == "["]
    name_index = names[-1]
    if with_brackets and not TYPE_NAME.fullmatch(items[with_brackets[-1]].text):
        later = (items[k].text for k in names if k > with_brackets[-1])
        name_index = with_brackets[-1] if all(map(_ATTRIBUTE.fullmatch, later)) else name_index
    brackets = [item for item in items[name_index + 1 :] if isinstance(item, Bracket)]
    is_declared = name_index > 0 and items[name_index - 1].kind == "name" and brackets[:1] != []
    return items[name_index].text.strip("\"'"), brackets, is_declared and brackets[0].text == "["


class _Reader:
    """Collects the variables of a file.

    `assignments` has a variable once for each time that it is set. `by_element` has the variables
    that are set element by element.
    """

    def __init__(self, language: Language) -> None:
        self._language = language
        self._variables: dict[str, Value] = {}
        self._evaluator = Evaluator(language, self._variables)
        self._elements: dict[str, _Elements] = {}
        self._size = 0
        self.assignments: list[tuple[str, Value]] = []
        self.by_element: list[tuple[str, _Elements]] = []

    def _add(self, name: str, value: Value) -> None:
        self._size += value.size if isinstance(value, Array) else 1
        size_caps.refuse_many_cells(self._size // 2, size_caps.SOURCE_OR_WORKBOOK_CELLS)
        self.assignments.append((name, value))

    def read(self, items: Sequence[Item], is_argument: bool = False) -> None:
        """Rows with no name that follow one another make one table."""
        rows: list[Array] = []
        for statement in _statements(items, self._language):
            if not is_argument and (row := self._unnamed_row(statement)):
                rows.append(row)
                continue
            self._add_rows(rows)
            rows = []
            for part in split_at(statement, ",") if is_argument else [statement]:
                self._read_statement(part)
        self._add_rows(rows)

    def _unnamed_row(self, items: Sequence[Item]) -> Array | None:
        if items[0].text == "-" and len(items) > 1 and items[1].space_before:
            items = items[1:]  # an item of a list in YAML
        start = items[1] if items[0].text in ("-", "+") and len(items) > 1 else items[0]
        starts_as_data = start.kind in ("number", "bracket") or start.text[0].isdigit()
        is_data = starts_as_data and not any(
            (item.text == "=" and start.kind != "number") or _is_code_block(item, self._language)
            for item in items
        )
        return self._evaluator.row(items) if is_data and count_numbers(items) else None

    def _add_rows(self, rows: Sequence[Array]) -> None:
        entries: list[tuple[Key, Value]] = []
        for row in rows:
            are_rows = all(isinstance(item, Array) for item in row.items)
            entries += row.entries if are_rows else [(None, row)]
        if entries:
            keys, values = zip(*entries, strict=True)
            self._add("", Array(values, keys, rows[0].line))

    def _read_statement(self, items: Sequence[Item]) -> None:
        if (change := _MUTATION.match(source_text(items[:2]))) and count_numbers(items):
            existing = self._variables.get(change[1])
            if isinstance(existing, Array) and _has_nonzero(existing):
                self._mark_changed(existing, source_text(items), items[0].line)
        operators = ("=", ":=", "<=") if self._language is VHDL else ("=", ":=")
        operator_indices = [k for k, item in enumerate(items) if item.text in operators]
        if not operator_indices and self._language is UNKNOWN:
            operator_indices = [k for k, item in enumerate(items) if item.text == ":"]
        if not operator_indices:
            self._read_nested(items)
        start = 0
        for index, following in zip(
            operator_indices, [*operator_indices[1:], len(items)], strict=False
        ):
            end = following
            if following < len(items):
                commas = (k for k in range(following, index, -1) if items[k].text == ",")
                end = next(commas, following - 1)
            self._read_nested([x for x in items[start:index] if _is_code_block(x, self._language)])
            if items[index + 1 : end]:
                self._assign(items[start:index], items[index + 1 : end])
            start = end

    def _read_nested(self, items: Sequence[Item]) -> None:
        """Reads blocks of code, and arrays that are passed or returned."""
        expression = items[1:] if items and items[0].text == "return" else items
        if _has_array_literal(expression) and isinstance(
            value := self._evaluator.value(expression), Array
        ):
            self._add("", value)
            return
        for before, item in zip([None, *items], items, strict=False):
            if not isinstance(item, Bracket):
                continue
            if item.text == "(" or _is_code_block(item, self._language):
                self.read(item.items, is_argument=item.text == "(")
            elif item.text == "{" and before and _has_array_literal([item]):  # as in C++: a{1, 2}
                self._add(_assignment_target(items[:-1])[0], self._evaluator.array(item))
            elif _has_array_literal([item]) and (item.space_before or not before):
                self._add("", self._evaluator.array(item))
            elif item.text == "{":
                self.read(item.items)

    def _assign(self, left: Sequence[Item], right: Sequence[Item]) -> None:
        name, brackets, is_size = _assignment_target(left)
        right = right[:-1] if right[-1].text == "," and len(right) > 1 else right
        is_list = any(item.text == "," for item in right) or (
            len(right) > 1 and all(item.kind == "number" for item in right)
        )
        value = self._evaluator.row(right) if is_list else self._evaluator.value(right)
        self._read_nested([item for item in right if _is_code_block(item, self._language)])
        if brackets and not is_size:
            self._assign_element(name, brackets, value, left)
        elif isinstance(value, UnsupportedExpression) and not _has_array_literal(right):
            self._variables.pop(name, None)
            if name[-1:].isdigit():  # it may be one of a1, a2, a3, which must not go missing
                self._add(name, value._replace(number_count=1))
        else:
            if len(brackets) > 1 and isinstance(value, Array) and brackets[1].items:
                width = self._evaluator.value(brackets[1].items)
                value = (isinstance(width, float) and reshape_to_rows(value, width)) or value
            self._variables[name] = value
            self._elements.pop(name, None)
            self._add(name, value)

    def _mark_changed(self, array: Array, change: str, line: int) -> None:
        """An array that the code alters later does not hold the numbers that it was given."""
        changed = UnsupportedExpression(change, array.size, line)
        self.assignments = [
            (name, changed if old is array else old) for name, old in self.assignments
        ]

    def _assign_element(
        self, name: str, brackets: Sequence[Bracket], value: Value, left: Sequence[Item]
    ) -> None:
        """Reads a statement like `a(2, :) = [1 2 3]`. A repeated index starts a new variable."""
        parts = [part for each in brackets for part in split_at(each.items, ",")]
        values = [self._evaluator.value(part) for part in parts if part[0].text != ":"]
        index = tuple(each for each in values if isinstance(each, float))
        if isinstance(existing := self._variables.get(name), Array) and _has_nonzero(existing):
            if isinstance(value, float | Array) or (index and len(index) == len(values)):
                self._mark_changed(existing, f"{source_text(left)} = ...", left[0].line)
        elif not index or len(index) < len(values):
            if isinstance(value, Array) and value.size > 1:
                self._add(name, value)
        else:
            if name not in self._elements or index in self._elements[name]:
                self._elements[name] = {}
                self.by_element.append((name, self._elements[name]))
            self._elements[name][index] = value


def _has_nonzero(array: Array) -> bool:
    """An array of zeros only makes room for elements that are set later."""
    return any(_has_nonzero(x) if isinstance(x, Array) else x != 0 for x in array.items)


def _array_from_elements(elements: _Elements) -> Value:
    if () in elements:
        return elements[()]
    keys, values = [], []
    for key, indices in groupby(sorted(elements), key=lambda index: index[0]):
        keys.append(key)
        values.append(_array_from_elements({index[1:]: elements[index] for index in indices}))
    return values[0] if len(values) == 1 else Array(values, keys)


def read_variables(text: str, language: Language) -> tuple[list[tuple[str, Value]], list[str]]:
    """The variables, of which some have no name, and the comments. Raises DiagnosticsError."""
    tokens, comments = tokenize(text, language)
    reader = _Reader(language)
    reader.read(nest(preprocess(tokens) if language.has_macros else tokens))
    return reader.assignments + [
        (name, _array_from_elements(x)) for name, x in reader.by_element
    ], comments
