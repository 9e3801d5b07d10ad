"""From named values to tables. Each array is a table of its own, and none is joined to another."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from pwmopt.parsing.cells import read_number
from pwmopt.parsing.diagnostics import Diagnostic, quoted
from pwmopt.parsing.size_caps import refuse_many_cells
from pwmopt.parsing.table import Cell, NumberTable, numbered_labels
from pwmopt.parsing.values import Array, Key, UnsupportedExpression, Value

_Path: TypeAlias = tuple[str | int, ...]
_Scalar: TypeAlias = float | str | UnsupportedExpression


def _number_or_name(key: Key) -> Key:
    number = read_number(key) if isinstance(key, str) else None
    return number.value if number else key


def _simplified(array: Array) -> Array:
    """The array without redundant brackets and indices. Other numeric keys become a column."""
    entries = [
        (_number_or_name(key), x) for key, x in array.entries if str(key).lower() != "others"
    ]
    numbers = sorted(key for key, _ in entries if isinstance(key, float))
    if len(numbers) == len(entries) > 0:
        if numbers[0] in (0, 1) and all(np.diff(numbers) == 1):
            entries = [(None, x) for _, x in sorted(entries, key=lambda entry: entry[0] or 0)]
        else:
            entries = [
                (None, Array([key, x], line=x.line if isinstance(x, Array) else 0))
                for key, x in entries
                if key is not None
            ]
    items = [_simplified(x) if isinstance(x, Array) else x for _, x in entries]
    keys = [key if isinstance(key, str) else None for key, _ in entries]
    if keys == [None] and isinstance(items[0], Array):
        return replace(items[0], line=items[0].line or array.line)
    return replace(array, items=items, keys=keys if any(keys) else ())


def _is_list_of_rows(value: Value) -> bool:
    """A row with no solution may be a single None."""
    if not isinstance(value, Array) or value.keys or value.depth < 2:
        return False
    return all(
        isinstance(x, Array) or (isinstance(x, float) and math.isnan(x)) for x in value.items
    )


def _contains_list_of_rows(value: Value) -> bool:
    return _is_list_of_rows(value) or (
        isinstance(value, Array)
        and value.depth > 2
        and any(map(_contains_list_of_rows, value.items))
    )


def _flatten(value: Value, path: _Path = ()) -> Iterator[tuple[_Path, _Scalar]]:
    if not isinstance(value, Array):
        yield path, value
        return
    for index, (key, item) in enumerate(value.entries):
        if not (key and isinstance(item, float) and math.isnan(item)):
            yield from _flatten(item, (*path, key if isinstance(key, str) else index))


def _headings(paths: Sequence[_Path]) -> list[str]:
    """The names of a record's fields. A list inside a row shows which columns belong together."""
    if all(len(path) == 1 and isinstance(path[0], int) for path in paths):
        return []
    headings = []
    for path in paths:
        name = next((part for part in path[::-1] if isinstance(part, str)), "")
        if isinstance(last := path[-1], int) and len(path) > 1:
            headings.append(f"{name or 'list'}_{last + 1}")
        else:
            headings.append(name or "field")
    return headings


def _row_labels(rows: Sequence[Value]) -> list[str]:
    lines = [row.line if isinstance(row, Array) else 0 for row in rows]
    if all(lines) and len(set(lines)) == len(lines):
        return [f"line {line}" for line in lines]
    return numbered_labels("row", len(rows))


def _unsupported_error(expression: UnsupportedExpression) -> Diagnostic:
    problem = f"{quoted(expression.text)} is not understood; give the array in plain numbers"
    return Diagnostic((), problem, expression.line)


def _build_table(rows: Sequence[Value]) -> NumberTable:
    headings: list[str] = []
    first = rows[0].items if isinstance(rows[0], Array) and not rows[0].keys else ()
    if rows[1:] and first and all(isinstance(x, str) and not read_number(x) for x in first):
        headings, rows = [*map(str, first)], rows[1:]
    cells = [dict(_flatten(row)) if isinstance(row, Array) else {} for row in rows]
    all_paths = dict.fromkeys(path for row in cells for path in row)
    part_order = {
        part: k for k, part in enumerate(dict.fromkeys(x for path in all_paths for x in path))
    }
    paths = sorted(
        all_paths, key=lambda path: [x if isinstance(x, int) else part_order[x] for x in path]
    )
    refuse_many_cells(len(rows) * len(paths))
    columns = {path: k for k, path in enumerate(paths)}
    values = np.full((len(rows), len(paths)), np.nan)
    texts, units, error = dict[Cell, str](), dict[Cell, str](), None
    for index, (row, scalars) in enumerate(zip(rows, cells, strict=True)):
        for path, value in scalars.items():
            cell = index, columns[path]
            if isinstance(value, float):
                values[cell] = value
            elif isinstance(value, str) and (number := read_number(value)):
                values[cell] = number.value
                units |= {cell: number.unit} if number.unit else {}
            elif isinstance(value, str):
                texts[cell] = value
            else:
                texts[cell] = value.text
                # In a record, a word with no number in it is a field of another kind.
                is_field = len(path) == 1 and isinstance(row, Array) and (row.keys or row.depth > 1)
                error = error or (
                    None if is_field and not value.number_count else _unsupported_error(value)
                )
    fields = _headings(paths)
    is_named = bool(paths) and all(isinstance(path[0], str) for path in paths)
    return NumberTable(
        values,
        _row_labels(rows),
        fields if is_named else numbered_labels("column", len(paths)),
        headings or fields,
        texts=texts,
        cell_units=units,
        error=error,
    )


def _count_numbers(value: Value) -> int:
    if isinstance(value, Array):
        return sum(map(_count_numbers, value.items))
    if isinstance(value, str):
        return bool(read_number(value))
    return value.number_count if isinstance(value, UnsupportedExpression) else not math.isnan(value)


def _value_tables(
    name: str, value: Value, scope: str, attributes: Mapping[str, str]
) -> Iterator[NumberTable]:
    if not isinstance(value, Array):
        table = _build_table([Array([value])])
    elif value.keys and all(value.keys):
        entries = [(str(key), item) for key, item in value.entries]
        yield from _scope_tables(entries, f"{scope}{name}." if name else scope, attributes)
        return
    elif any(map(_contains_list_of_rows, value.items)):
        for index, item in enumerate(value.items):
            yield from _value_tables(f"{name}[{index}]", item, scope, attributes)
        return
    elif _is_list_of_rows(value):
        table = _build_table(value.items)
    else:
        table = replace(
            _build_table([value]), numbers_per_line=value.numbers_per_line, is_range=value.is_range
        )
    if table.error:  # zeros keep its size, from which the caller judges whether it matters
        count = _count_numbers(value)
        zeros = [0.0] * max(count, table.values.size) if count else []
        table = replace(_build_table([Array(zeros)]), error=table.error)
    if table.number_count:
        yield replace(table, name=scope + name, scope=scope, attributes=attributes)


def _scope_tables(
    variables: Sequence[tuple[str, Value]], scope: str, outer_attributes: Mapping[str, str]
) -> Iterator[NumberTable]:
    """A name that is set again goes into a scope of its own, such as `2:angles`."""
    attributes = {
        **outer_attributes,
        **{name: text for name, text in variables if isinstance(text, str)},
    }
    counts = Counter[str]()
    for name, value in variables:
        is_record = isinstance(value, Array) and value.keys and all(value.keys)
        if not (name or is_record or len(variables) == 1):
            name = f"line {value.line}" if isinstance(value, Array | UnsupportedExpression) else ""
        counts[name] += 1
        inner_scope = f"{scope}{counts[name]}:" if counts[name] > 1 else scope
        owner, dot, local_name = name.rpartition(".")
        yield from _value_tables(local_name, value, inner_scope + owner + dot, attributes)


def variable_tables(
    variables: Iterable[tuple[str, Value]], titles: Sequence[str] = ()
) -> list[NumberTable]:
    simplified = [(name, _simplified(x) if isinstance(x, Array) else x) for name, x in variables]
    return [replace(table, titles=titles) for table in _scope_tables(simplified, "", {})]
