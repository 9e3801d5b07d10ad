"""The value of an expression: a number, or nested arrays of them.

The grammar is closed. It has the four operations, π, the file's own variables, casts and the
conversions of angles. Anything else is an `UnsupportedExpression`, whose numbers are never used.
"""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from pwmopt.parsing import size_caps
from pwmopt.parsing.cells import MAX_MAGNITUDE
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.parsing.source.brackets import Bracket, Item, count_numbers, source_text, split_at
from pwmopt.parsing.source.elements import (
    can_end_a_value,
    elements_per_line,
    split_elements,
    split_rows,
)
from pwmopt.parsing.source.language import MATLAB, Language
from pwmopt.parsing.source.tokens import number_value
from pwmopt.parsing.values import (
    Array,
    Key,
    UnsupportedExpression,
    Value,
    map_numbers,
    reshape_to_rows,
)

TYPE_NAME = re.compile(
    r"(u?int|float)\d*|double|single|real|(un)?signed|long|short|const|new|\w+_t"
)
_CONSTANTS = {"pi": math.pi, "π": math.pi, "two_pi": math.tau, "half_pi": math.pi / 2}
_CONSTANTS |= {"deg_to_rad": math.radians(1), "rad_to_deg": math.degrees(1)}
_CONSTANTS |= dict.fromkeys(("nan", "inf", "infinity", "none", "null", "na"), math.nan)
_CONVERSIONS = dict.fromkeys(("deg2rad", "radians", "deg_to_rad", "degtorad"), math.radians(1))
_CONVERSIONS |= dict.fromkeys(("rad2deg", "degrees", "rad_to_deg", "radtodeg"), math.degrees(1))
# These give their first argument back, in another type.
_CONTAINERS = re.compile(
    r"(as)?array|matrix|list|tuple|tensor|dataframe|series|transpose|cell2mat|vstack|column_stack"
    r"|to_(un)?signed|to_[su]fixed|_iq\d*"
)
_OPERATIONS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda left, right: left / right if right else math.nan,
}
_MIN_CONSTRUCTOR_FIELDS = 3  # a call with two arguments may be a function like pow


class _OutsideGrammar(Exception):
    pass


def _unsupported(items: Sequence[Item]) -> UnsupportedExpression:
    return UnsupportedExpression(source_text(items), count_numbers(items), items[0].line)


def _apply_operator(symbol: str, left: Value, right: Value) -> Value:
    operation = _OPERATIONS[symbol[-1]]
    if isinstance(left, float | Array) and isinstance(factor := right, float):
        return map_numbers(left, lambda x: operation(x, factor))
    if isinstance(start := left, float) and isinstance(right, Array):
        return map_numbers(right, lambda x: operation(start, x))
    raise _OutsideGrammar


def _is_cast(item: Item) -> bool:
    """Whether the item is a cast like `(float)`, or `(const float[])` in a compound literal."""
    if not (isinstance(item, Bracket) and item.text == "(" and item.items):
        return False
    return bool(TYPE_NAME.fullmatch(item.items[0].text)) and all(
        each.text == "[" or TYPE_NAME.fullmatch(each.text) for each in item.items
    )


class Evaluator:
    """Evaluates expressions. `variables` are those that the file has set so far."""

    def __init__(self, language: Language, variables: Mapping[str, Value]) -> None:
        self._language, self._variables = language, variables

    def value(self, items: Sequence[Item], is_element: bool = False) -> Value:
        if len(items) == 1 and items[0].kind == "number":
            number = number_value(items[0].text)
            return number if number < MAX_MAGNITUDE else math.nan
        try:
            if self._language is MATLAB and any(item.text == ":" for item in items):
                return self._range(items)
            return self._arithmetic(items, is_element)
        except _OutsideGrammar:
            return _unsupported(items)

    def array(self, bracket: Bracket) -> Array:
        concatenates = self._language is MATLAB and bracket.text == "["
        rows = [self.row(row, concatenates) for row in split_rows(bracket, self._language)]
        array = replace(rows[0] if len(rows) == 1 else Array(rows), line=bracket.line)
        size_caps.refuse_many_cells(array.size, size_caps.SOURCE_OR_WORKBOOK_CELLS)
        if array.depth > size_caps.NESTING:
            raise DiagnosticsError(Diagnostic((), "the arrays are nested too deeply", bracket.line))
        return array

    def row(self, items: Sequence[Item], concatenates: bool = False) -> Array:
        """With `concatenates`, adjacent arrays form one, as in MATLAB. That is unsupported."""
        elements = split_elements(items, self._language)
        entries = [self._element(each) for each in elements]
        values = [value for _, value in entries]
        if concatenates and len(values) > 1 and any(isinstance(value, Array) for value in values):
            return Array([_unsupported(items)], line=items[0].line)
        keys = [key for key, _ in entries]
        return Array(values, keys, items[0].line, elements_per_line(elements))

    def _element(self, items: Sequence[Item]) -> tuple[Key, Value]:
        """The key and the value of an element such as `.m = 1`, `[0] = 1`, `0 => 1` or `"m": 1`."""
        symbols = ("=",) if self._language is MATLAB else ("=", "=>", ":")
        separator_index = next((k for k, item in enumerate(items) if item.text in symbols), 0)
        if not 0 < separator_index < len(items) - 1:
            return None, self.value(items, is_element=True)
        last, key = items[separator_index - 1], None
        if separator_index == 1 and isinstance(last, Bracket) and last.items:
            key = self.value(last.items)
        elif separator_index == 1 or (separator_index == 2 and items[0].text == "."):
            key = last.text if last.kind == "name" else self.value([last])
        if not isinstance(key, str | float):
            return None, _unsupported(items)
        return key, self.value(items[separator_index + 1 :], is_element=True)

    def _range(self, items: Sequence[Item]) -> Array:
        part_values = [self.value(part) for part in split_at(items, ":")]
        numbers = [each for each in part_values if isinstance(each, float)]
        if len(numbers) != len(part_values) or len(numbers) not in (2, 3):
            raise _OutsideGrammar
        start, step, stop = numbers if len(numbers) == 3 else (numbers[0], 1.0, numbers[1])
        if not step or not 0 <= (steps := (stop - start) / step + 1e-9) < size_caps.RANGE_LENGTH:
            raise _OutsideGrammar
        values: list[Value] = [start + k * step for k in range(int(steps) + 1)]
        return Array(values, line=items[0].line, is_range=True)

    def _arithmetic(self, items: Sequence[Item], is_element: bool = False) -> Value:
        for symbols in (("+", "-"), ("*", "/", ".*", "./")):
            operator_indices = [
                index
                for index, (before, item) in enumerate(pairwise(items), 1)
                if item.text in symbols and can_end_a_value(before) and not _is_cast(before)
            ]
            if operator_indices:
                result = self._arithmetic(items[: operator_indices[0]])
                for start, end in pairwise([*operator_indices, len(items)]):
                    operand = self._arithmetic(items[start + 1 : end])
                    result = _apply_operator(items[start].text, result, operand)
                return result
        if not 0 < len(items) <= size_caps.NESTING // 4:
            raise _OutsideGrammar
        return self._operand(items, is_element) if len(items) > 1 else self._atom(items[0])

    def _operand(self, items: Sequence[Item], is_element: bool) -> Value:
        first, last = items[0], items[-1]
        if first.text in ("-", "+"):
            return _apply_operator(first.text, 0.0, self._arithmetic(items[1:]))
        if _is_cast(first) or first.text in ("'", "&"):  # '{1, 2} is SystemVerilog's array
            return self._arithmetic(items[1:], is_element)
        # Which way a table runs is found from its numbers, so a transpose changes nothing.
        if last.text in ("'", ".'"):
            return self._arithmetic(items[:-1])
        if (items[-2].text, last.text) == (".", "T"):
            return self._arithmetic(items[:-2])
        if isinstance(last, Bracket):
            if [item.text for item in items[-3:-1]] == [".", "reshape"]:
                return self._reshaped(self._arithmetic(items[:-3]), self.array(last))
            if first.text == "new" and last.text == "{":
                return self.array(last)
            if len(items) == 2 and first.kind == "name" and first.text not in self._variables:
                return self._call(re.split(r"\.|::", first.text)[-1].lower(), last, is_element)
        raise _OutsideGrammar

    @staticmethod
    def _reshaped(flat: Value, arguments: Array) -> Array:
        single_argument = arguments.items[0] if len(arguments.items) == 1 else None
        match flat, (single_argument if isinstance(single_argument, Array) else arguments).items:
            case Array(), [float(rows), float(width)] if rows:
                if matrix := reshape_to_rows(flat, width if width > 0 else flat.size / rows):
                    return matrix
        raise _OutsideGrammar

    def _atom(self, item: Item) -> Value:
        if isinstance(item, Bracket):
            inner = [each for each in item.items if each.kind != "newline"]
            is_tuple = any(each.text in (",", "=>") for each in inner)
            if item.text != "(" or is_tuple or len(split_elements(inner, self._language)) > 1:
                return self.array(item)
            value = self.value(inner) if inner else None
        elif item.kind == "number":
            value = self.value([item])
        elif item.kind == "string" or item.text.lower() in ("true", "false"):
            value = item.text.strip("\"'")
        else:
            constant_name = re.sub(r"^(\w+\.|m_)", "", item.text.lower())
            value = self._variables.get(item.text, _CONSTANTS.get(constant_name))
        if value is None or isinstance(value, UnsupportedExpression):
            raise _OutsideGrammar
        return value

    def _call(self, function: str, bracket: Bracket, is_element: bool) -> Value:
        if function == "vec!" or bracket.text == "{":
            return self.array(bracket)
        arguments = split_at([item for item in bracket.items if item.kind != "newline"], ",")
        if bracket.text != "(" or not arguments:
            raise _OutsideGrammar
        if function in _CONVERSIONS and len(arguments) == 1:
            return _apply_operator("*", self.value(arguments[0]), _CONVERSIONS[function])
        if _CONTAINERS.fullmatch(function) or TYPE_NAME.fullmatch(function):
            return self.value(arguments[0])
        if not (is_element or function in ("dict", "struct")):
            raise _OutsideGrammar
        fields = self.array(bracket)
        if function == "struct" and len(fields.items) % 2 == 0:
            return Array(fields.items[1::2], [*map(str, fields.items[::2])], bracket.line)
        has_array = any(isinstance(item, Array) for item in fields.items[1:])
        if any(fields.keys) or has_array or len(arguments) >= _MIN_CONSTRUCTOR_FIELDS:
            return fields  # a constructor
        raise _OutsideGrammar
