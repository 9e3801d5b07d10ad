"""The tables in a JSON file."""

import json
import math
from typing import Any

from pwmopt.parsing.cells import MAX_MAGNITUDE
from pwmopt.parsing.size_caps import NESTING
from pwmopt.parsing.table import NumberTable
from pwmopt.parsing.values import Array, Value
from pwmopt.parsing.variables import variable_tables


def _to_value(item: Any) -> Value:
    if isinstance(item, list):
        return Array([*map(_to_value, item)])
    if isinstance(item, float):
        return item if abs(item) < MAX_MAGNITUDE else math.nan
    if isinstance(item, Array):
        return item
    return math.nan if item is None else str(item)


def _to_record(pairs: list[tuple[str, Any]]) -> Array:
    """Unlike a dict, the record keeps both values of a key that comes twice."""
    return Array([_to_value(item) for _, item in pairs], [key for key, _ in pairs])


def json_tables(text: str) -> list[NumberTable] | None:
    """None if the text is not strict JSON. The reader of source code may still read it."""
    if not text.lstrip().startswith(("{", "[")):
        return None
    try:
        value = _to_value(json.loads(text, parse_int=float, object_pairs_hook=_to_record))
        is_shallow = isinstance(value, Array) and value.depth <= NESTING
    except (ValueError, RecursionError):
        return None
    return variable_tables([("", value)]) if is_shallow else None
