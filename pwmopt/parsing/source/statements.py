"""The variables that source code sets, and the rows that stand in it with no name."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TypeAlias

from pwmopt.parsing import size_caps
from pwmopt.parsing.source.brackets import Bracket, Item, count_numbers, nest, split_at, written
from pwmopt.parsing.source.expressions import TYPES, Evaluator
from pwmopt.parsing.source.language import MATLAB, UNKNOWN, VHDL, Language
from pwmopt.parsing.source.macros import preprocess
from pwmopt.parsing.source.tokens import tokenize
from pwmopt.parsing.values import Array, Key, NotUnderstood, Value, in_rows

_ATTRIBUTE = re.compile(r"[A-Z_][A-Z\d_]*|__\w+")  # as PROGMEM, between the size and the =
_CHANGE = re.compile(r"(\w+)(?: ?[-+]=|\.(?:append|extend|insert|push|push_back)\()")
_GOES_ON = "=", ":=", "<=", "*", "/"

_Elements: TypeAlias = dict[tuple[float, ...], Value]


def _statements(items: Sequence[Item], language: Language) -> Iterator[list[Item]]:
    statement: list[Item] = []
    for item in items:
        if item.kind == "newline" and statement:
            # In C, the values of `a = 1,` on the next line would be other variables.
            is_open = statement[-1].text == "," and statement[0].kind == "name"
            if statement[-1].text in _GOES_ON or (is_open and not language.has_macros):
                continue
        if item.text == ";" or item.kind in ("newline", "directive"):
            yield from filter(None, [statement])
            statement = []
        else:
            statement.append(item)
    yield from filter(None, [statement])


def _is_code(item: Item, language: Language) -> bool:
    if not (isinstance(item, Bracket) and item.text == "{") or language is MATLAB:
        return False
    return any(x.text == ";" or _is_code(x, language) for x in item.items)


def _has_literal(items: Sequence[Item]) -> bool:
    """Whether an array of numbers is written in them. An index, as in `a[1, 2]`, is none."""
    for before, item in zip([None, *items], items, strict=False):
        if isinstance(item, Bracket):
            follows = before is not None and before.kind != "mark" and not item.spaced
            numbers = sum(each.kind == "number" for each in item.items)
            if (numbers > 1 and not follows) or _has_literal(item.items):
                return True
    return False


def _target(items: Sequence[Item]) -> tuple[str, list[Bracket], bool]:
    """From all before an `=`: the name, the brackets after it, and whether they are its size."""
    colon = next((k for k, item in enumerate(items) if item.text == ":"), len(items))
    items = items[:colon] if 0 < colon < len(items) and items[0].text != "case" else items
    names = [k for k, item in enumerate(items) if item.kind in ("name", "string")]
    if not names:
        return "", [], False
    sized = [k for k in names if k + 1 < len(items) and items[k + 1].text == "["]
    at = names[-1]
    if sized and not TYPES.fullmatch(items[sized[-1]].text):
        later = (items[k].text for k in names if k > sized[-1])
        at = sized[-1] if all(map(_ATTRIBUTE.fullmatch, later)) else at
    brackets = [item for item in items[at + 1 :] if isinstance(item, Bracket)]
    is_declared = at > 0 and items[at - 1].kind == "name" and brackets[:1] != []
    return items[at].text.strip("\"'"), brackets, is_declared and brackets[0].text == "["


class _Reader:
    """`found` has each variable as often as it is set, and `by_element` those set in parts."""

    def __init__(self, language: Language) -> None:
        self._language = language
        self._variables: dict[str, Value] = {}
        self._evaluator = Evaluator(language, self._variables)
        self._elements: dict[str, _Elements] = {}
        self._size = 0
        self.found: list[tuple[str, Value]] = []
        self.by_element: list[tuple[str, _Elements]] = []

    def _add(self, name: str, value: Value) -> None:
        self._size += value.size if isinstance(value, Array) else 1
        size_caps.refuse_many_cells(self._size // 2, size_caps.SOURCE_OR_WORKBOOK_CELLS)
        self.found.append((name, value))

    def read(self, items: Sequence[Item], is_argument: bool = False) -> None:
        """Rows with no name that follow one another make one table."""
        rows: list[Array] = []
        for statement in _statements(items, self._language):
            if not is_argument and (row := self._bare_row(statement)):
                rows.append(row)
                continue
            self._add_rows(rows)
            rows = []
            for part in split_at(statement, ",") if is_argument else [statement]:
                self._read_statement(part)
        self._add_rows(rows)

    def _bare_row(self, items: Sequence[Item]) -> Array | None:
        if items[0].text == "-" and len(items) > 1 and items[1].spaced:
            items = items[1:]  # an item of a list in YAML
        start = items[1] if items[0].text in ("-", "+") and len(items) > 1 else items[0]
        starts_as_data = start.kind in ("number", "bracket") or start.text[0].isdigit()
        is_data = starts_as_data and not any(
            (item.text == "=" and start.kind != "number") or _is_code(item, self._language)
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
        if (change := _CHANGE.match(written(items[:2]))) and count_numbers(items):
            whole = self._variables.get(change[1])
            if isinstance(whole, Array) and _has_nonzero(whole):
                self._mark_changed(whole, written(items), items[0].line)
        marks = ("=", ":=", "<=") if self._language is VHDL else ("=", ":=")
        places = [k for k, item in enumerate(items) if item.text in marks]
        if not places and self._language is UNKNOWN:
            places = [k for k, item in enumerate(items) if item.text == ":"]
        if not places:
            self._read_inside(items)
        start = 0
        for place, following in zip(places, [*places[1:], len(items)], strict=False):
            end = following
            if following < len(items):
                commas = (k for k in range(following, place, -1) if items[k].text == ",")
                end = next(commas, following - 1)
            self._read_inside([x for x in items[start:place] if _is_code(x, self._language)])
            if items[place + 1 : end]:
                self._assign(items[start:place], items[place + 1 : end])
            start = end

    def _read_inside(self, items: Sequence[Item]) -> None:
        """Blocks of code, and arrays that are passed or returned."""
        given = items[1:] if items and items[0].text == "return" else items
        if _has_literal(given) and isinstance(value := self._evaluator.value(given), Array):
            self._add("", value)
            return
        for before, item in zip([None, *items], items, strict=False):
            if not isinstance(item, Bracket):
                continue
            if item.text == "(" or _is_code(item, self._language):
                self.read(item.items, is_argument=item.text == "(")
            elif item.text == "{" and before and _has_literal([item]):  # as in C++: a{1, 2}
                self._add(_target(items[:-1])[0], self._evaluator.array(item))
            elif _has_literal([item]) and (item.spaced or not before):
                self._add("", self._evaluator.array(item))
            elif item.text == "{":
                self.read(item.items)

    def _assign(self, left: Sequence[Item], right: Sequence[Item]) -> None:
        name, brackets, is_size = _target(left)
        right = right[:-1] if right[-1].text == "," and len(right) > 1 else right
        is_list = any(item.text == "," for item in right) or (
            len(right) > 1 and all(item.kind == "number" for item in right)
        )
        value = self._evaluator.row(right) if is_list else self._evaluator.value(right)
        self._read_inside([item for item in right if _is_code(item, self._language)])
        if brackets and not is_size:
            self._assign_element(name, brackets, value, left)
        elif isinstance(value, NotUnderstood) and not _has_literal(right):
            self._variables.pop(name, None)
            if name[-1:].isdigit():  # it may be one of a1, a2, a3, which must not go missing
                self._add(name, value._replace(numbers=1))
        else:
            if len(brackets) > 1 and isinstance(value, Array) and brackets[1].items:
                width = self._evaluator.value(brackets[1].items)
                value = (isinstance(width, float) and in_rows(value, width)) or value
            self._variables[name] = value
            self._elements.pop(name, None)
            self._add(name, value)

    def _mark_changed(self, array: Array, change: str, line: int) -> None:
        """An array that the code alters later does not hold the numbers that it was given."""
        changed = NotUnderstood(change, array.size, line)
        self.found = [(name, changed if old is array else old) for name, old in self.found]

    def _assign_element(
        self, name: str, brackets: Sequence[Bracket], value: Value, left: Sequence[Item]
    ) -> None:
        """As in `alpha(2, :) = [1 2 3]`. An index that comes again starts a new variable."""
        parts = [part for each in brackets for part in split_at(each.items, ",")]
        values = [self._evaluator.value(part) for part in parts if part[0].text != ":"]
        index = tuple(each for each in values if isinstance(each, float))
        if isinstance(whole := self._variables.get(name), Array) and _has_nonzero(whole):
            if isinstance(value, float | Array) or (index and len(index) == len(values)):
                self._mark_changed(whole, f"{written(left)} = ...", left[0].line)
        elif not index or len(index) < len(values):
            if isinstance(value, Array) and value.size > 1:
                self._add(name, value)
        else:
            if name not in self._elements or index in self._elements[name]:
                self._elements[name] = {}
                self.by_element.append((name, self._elements[name]))
            self._elements[name][index] = value


def _has_nonzero(array: Array) -> bool:
    """Zeros only make room for the elements that are set later."""
    return any(_has_nonzero(x) if isinstance(x, Array) else x != 0 for x in array.items)


def _assembled(elements: _Elements) -> Value:
    if () in elements:
        return elements[()]
    keys, values = [], []
    for key, indices in groupby(sorted(elements), key=lambda index: index[0]):
        keys.append(key)
        values.append(_assembled({index[1:]: elements[index] for index in indices}))
    return values[0] if len(values) == 1 else Array(values, keys)


def read_variables(text: str, language: Language) -> tuple[list[tuple[str, Value]], list[str]]:
    """The variables, of which some have no name, and the comments. Raises Faults."""
    tokens, comments = tokenize(text, language)
    reader = _Reader(language)
    reader.read(nest(preprocess(tokens) if language.has_macros else tokens))
    return reader.found + [(name, _assembled(x)) for name, x in reader.by_element], comments
