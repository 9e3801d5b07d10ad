"""The values of variables in source code and JSON: numbers, texts and nested arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

Key: TypeAlias = str | float | None


class UnsupportedExpression(NamedTuple):
    """An expression that cannot be evaluated, and how many numbers are written in it."""

    text: str
    number_count: int
    line: int


@dataclass(frozen=True, eq=False)
class Array:
    """A list, or a record if its items have `keys`. `line` is 0 where it is not known."""

    items: Sequence["Value"]
    keys: Sequence[Key] = ()
    line: int = 0
    numbers_per_line: int = 0
    is_range: bool = False

    @cached_property
    def size(self) -> int:
        return sum(item.size if isinstance(item, Array) else 1 for item in self.items)

    @cached_property
    def depth(self) -> int:
        return 1 + max((item.depth for item in self.items if isinstance(item, Array)), default=0)

    @property
    def entries(self) -> list[tuple[Key, "Value"]]:
        return list(zip(self.keys or [None] * len(self.items), self.items, strict=True))


Value: TypeAlias = float | str | UnsupportedExpression | Array


def map_numbers(value: Value, function: Callable[[float], float]) -> Value:
    if isinstance(value, Array):
        return replace(value, items=[map_numbers(item, function) for item in value.items])
    return function(value) if isinstance(value, float) else value


def reshape_to_rows(flat: Array, width: float) -> Array | None:
    """None unless the array is a flat list that fills rows of this width."""
    if flat.depth > 1 or any(flat.keys) or not width >= 1 or width % 1 or flat.size % width:
        return None
    starts = range(0, flat.size, int(width))
    return Array([Array(flat.items[k : k + int(width)]) for k in starts], line=flat.line)
