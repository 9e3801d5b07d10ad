"""The formulas of a thermal description. They are parsed by a closed grammar, and never run.

The operators and functions are those of the Function block of PLECS, with `lookup`. Operators bind
as in C, and `^` binds most tightly. Values come from `math`, since NumPy's functions differ in the
last bit between processors, and a table stores the results.
"""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from pwmopt.errors import InputError
from pwmopt.parsing import size_caps
from pwmopt.parsing.diagnostics import quoted
from pwmopt.parsing.plecs.tables import Table

Values: TypeAlias = Mapping[str, float]

UNSIGNED_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"""{UNSIGNED_NUMBER}|\w+|'[^']*'|"[^"]*"|[<>=!]=|&&|\|\||\S""")

# From the loosest to the tightest.
_BINARY: Sequence[Mapping[str, Callable[[float, float], float]]] = (
    {"||": lambda left, right: bool(left or right)},
    {"&&": lambda left, right: bool(left and right)},
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv},
)
_UNARY: Mapping[str, Callable[[float], float]] = {
    "-": operator.neg,
    "+": operator.pos,
    "!": operator.not_,
}
_FUNCTIONS: Mapping[str, tuple[int, Callable[..., float]]] = {
    "abs": (1, abs),
    "acos": (1, math.acos),
    "asin": (1, math.asin),
    "atan": (1, math.atan),
    "atan2": (2, math.atan2),
    "cos": (1, math.cos),
    "cosh": (1, math.cosh),
    "exp": (1, math.exp),
    "log": (1, math.log),
    "log10": (1, math.log10),
    "max": (2, max),
    "min": (2, min),
    "mod": (2, operator.mod),
    "pow": (2, math.pow),
    "sgn": (1, lambda x: (x > 0) - (x < 0)),
    "sin": (1, math.sin),
    "sinh": (1, math.sinh),
    "sqrt": (1, math.sqrt),
    "tan": (1, math.tan),
    "tanh": (1, math.tanh),
}


class TableAxis(NamedTuple):
    """One dimension of a table that a formula reads, and the `argument` at which it reads it.

    A formula chooses between tables with factors like `(i > 0)`. Those are the `factors`.
    """

    table: Table
    dimension: int
    argument: "Formula"
    factors: tuple["Formula", ...] = ()

    def is_used(self, values: Values) -> bool:
        return all(factor.value(values) for factor in self.factors)

    @property
    def points(self) -> tuple[float, ...]:
        return self.table.axes[self.dimension]


class Formula(NamedTuple):
    """`value` needs a number for each of `names`.

    It raises ArithmeticError or ValueError where the formula has no finite value.
    """

    value: Callable[[Values], float]
    names: frozenset[str] = frozenset()
    axes: tuple[TableAxis, ...] = ()


def constant(number: float) -> Formula:
    return Formula(lambda _: number)


def variable(name: str) -> Formula:
    return Formula(operator.itemgetter(name), frozenset([name]))


def _finite(number: float) -> float:
    """Checked at each step, since `max` or a comparison would hide an overflow."""
    if not math.isfinite(number):
        raise OverflowError
    return float(number)


def _call(function: Callable[..., float], *arguments: Formula) -> Formula:
    return Formula(
        lambda values: _finite(function(*[each.value(values) for each in arguments])),
        frozenset(name for each in arguments for name in each.names),
        tuple(axis for each in arguments for axis in each.axes),
    )


def lookup(table: Table, *arguments: Formula) -> Formula:
    formula = _call(table.at, *arguments)
    axes = (TableAxis(table, *each) for each in enumerate(arguments))
    return formula._replace(axes=(*formula.axes, *axes))


class _Parser:
    def __init__(self, text: str, names: Mapping[str, Formula], tables: Mapping[str, Table]):
        self._text, self._names, self._tables = text, names, tables
        self._tokens = list(_TOKEN.finditer(text))[::-1]
        self._depth = 0

    def parse(self) -> Formula:
        formula = self._binary()
        if self._tokens:
            raise self._unexpected()
        return formula

    def _peek(self) -> str:
        return self._tokens[-1][0] if self._tokens else ""

    def _take(self, expected: str = "") -> str:
        if not self._tokens or (expected and self._peek() != expected):
            raise self._unexpected()
        return self._tokens.pop()[0]

    def _unexpected(self) -> InputError:
        if not self._tokens:
            return InputError("the formula ends too early")
        rest = self._text[self._tokens[-1].start() :].strip()
        return InputError(f"the formula is not understood, starting at {quoted(rest)}")

    def _binary(self, level: int = 0) -> Formula:
        if level == len(_BINARY):
            return self._unary(self._power)
        operands, operations = [self._binary(level + 1)], []
        while self._peek() in _BINARY[level]:
            operations.append(_BINARY[level][self._take()])
            operands.append(self._binary(level + 1))

        def from_left_to_right(result: float, *others: float) -> float:
            for operation, other in zip(operations, others, strict=True):
                result = operation(result, other)
            return result

        if not operations:
            return operands[0]
        formula = _call(from_left_to_right, *operands)
        if operator.mul not in operations:
            return formula
        factors = tuple(each for each in operands if not each.axes)
        axes = (axis._replace(factors=axis.factors + factors) for axis in formula.axes)
        return formula._replace(axes=tuple(axes))

    def _unary(self, operand: Callable[[], Formula]) -> Formula:
        self._depth += 1
        if self._depth > size_caps.NESTING:
            raise InputError("the formula is nested too deeply")
        has_sign = self._peek() in _UNARY
        formula = _call(_UNARY[self._take()], self._unary(operand)) if has_sign else operand()
        self._depth -= 1
        return formula

    def _power(self) -> Formula:
        formula = self._atom()
        if self._peek() == "^":
            self._take()
            formula = _call(math.pow, formula, self._unary(self._atom))
        if self._peek() == "^":
            raise InputError("the formula has a power of the form a^b^c, which needs brackets")
        return formula

    def _atom(self) -> Formula:
        if self._peek() == "(":
            self._take()
            formula = self._binary()
            self._take(")")
            return formula
        if re.fullmatch(UNSIGNED_NUMBER, self._peek()) and float(self._peek()) < math.inf:
            return constant(float(self._take()))
        if not self._peek().isidentifier():
            raise self._unexpected()
        name = self._take()
        if self._peek() == "(":
            self._take()
            return self._lookup() if name == "lookup" else self._function(name)
        if name not in self._names:
            raise InputError(f"the formula uses {quoted(name)}, which the file does not define")
        return self._names[name]

    def _arguments(self, count: int, of: str) -> list[Formula]:
        arguments = [self._binary()]
        while self._peek() == ",":
            self._take()
            arguments.append(self._binary())
        self._take(")")
        if len(arguments) != count:
            raise InputError(f"{of} takes {count} values, but the formula gives {len(arguments)}")
        return arguments

    def _function(self, name: str) -> Formula:
        if name not in _FUNCTIONS:
            raise InputError(f"the formula uses the unknown function {quoted(name)}")
        count, function = _FUNCTIONS[name]
        return _call(function, *self._arguments(count, name))

    def _lookup(self) -> Formula:
        if not self._peek().startswith(("'", '"')):
            raise self._unexpected()
        name = self._take()[1:-1].strip()
        if name not in self._tables:
            raise InputError(
                f"the formula looks up {quoted(name)}, which is not a table in the file"
            )
        self._take(",")
        table = self._tables[name]
        return lookup(table, *self._arguments(len(table.axes), f"the table {quoted(name)}"))


def parse_formula(text: str, names: Mapping[str, Formula], tables: Mapping[str, Table]) -> Formula:
    """`names` says what each name stands for, and `tables` are those that `lookup` can read."""
    if len(text) > size_caps.FORMULA_CHARACTERS:
        raise InputError(f"the formula has more than {size_caps.FORMULA_CHARACTERS:,} characters")
    return _Parser(text, {"pi": constant(math.pi), **names}, tables).parse()
