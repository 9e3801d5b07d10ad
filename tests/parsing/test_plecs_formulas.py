"""The formulas and tables of PLECS files, against a C compiler and SciPy."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from pwmopt import InputError
from pwmopt.parsing.plecs.formulas import parse_formula, variable
from pwmopt.parsing.plecs.sampling import sample
from pwmopt.parsing.plecs.tables import Table
from tests.support.tools import run_c

NAMES = {name: variable(name) for name in ("i", "Rg")}
TABLES = {"Eon(x:Rg, y:Id)": Table(((1, 3), (0, 10)), (0, 0, 2, 6))}


def value(text):
    return parse_formula(text, NAMES, TABLES).value({"i": 5.0, "Rg": 2.0})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-Rg^2", -4),
        ("2*Rg^3/4", 4),
        ("Rg^-1*3", 1.5),
        ("(Rg^3)^2", 64),
        ("1.E1 + .5\n+ 2e-1", 10.7),
        ("mod(-i, 3) + sgn(-i) + cos(pi)", -1),
        ("max(log(exp(Rg)), log10(1e3)) * min(abs(-i), pow(sqrt(Rg), 4))", 12),
        ("atan2(1, 0)", math.pi / 2),
        ("lookup('Eon(x:Rg, y:Id)', Rg, i)", 2),
        ('lookup ("Eon(x:Rg, y:Id)", Rg + 3, 4 * i)', 20),
    ],
)
def test_powers_functions_and_lookups(text, expected):
    assert value(text) == pytest.approx(expected)


def random_formula(generator, depth):
    if not depth:
        return generator.choice(["i", "Rg", "0.0", "1.0", "3.5", "5.0"])
    left, right = (random_formula(generator, generator.randrange(depth)) for _ in range(2))
    symbol = generator.choice(["+", "-", "*", "<", ">", "<=", ">=", "==", "!=", "&&", "||"])
    form = generator.choice(["{}", "{}", "{}", "({})", "- {}", "! {}", "{} / 4.0"])
    return form.format(f"{left} {symbol} {right}")


def test_operators_bind_as_in_c(tmp_path):
    generator = random.Random(1)
    formulas = [random_formula(generator, 5) for _ in range(300)]
    prints = "".join(f'printf("%.17g\\n", (double)({each}));\n' for each in formulas)
    source = f"#include <stdio.h>\ndouble i = 5, Rg = 2;\nint main(void) {{{prints}}}"
    assert [*map(value, formulas)] == [*map(float, run_c(source, tmp_path, "-w").split())]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("erf(i)", "unknown function 'erf'"),
        ("__import__('os')", "unknown function '__import__'"),
        ("i.real", "not understood, starting at '.real'"),
        ("Rg * rg", "uses 'rg', which the file does not define"),
        ("i ** 2", "not understood, starting at '* 2'"),
        ("i > 0 ? 1 : 2", "not understood, starting at '? 1 : 2'"),
        ("2 i", "not understood, starting at 'i'"),
        ("0,5 * i", "not understood, starting at ',5 * i'"),
        ("(i + 1", "ends too early"),
        ("i^2^3", "needs brackets"),
        ("max(i)", "max takes 2 values, but the formula gives 1"),
        ("lookup('Eoff', i)", "looks up 'Eoff'"),
        ("lookup('Eon(x:Rg, y:Id)', i)", "takes 2 values, but the formula gives 1"),
        ("lookup(i)", "not understood, starting at 'i)'"),
        pytest.param("abs(" * 300 + "i" + ")" * 300, "nested too deeply", id="calls"),
        pytest.param("-" * 1500 + "i", "nested too deeply", id="signs"),
        pytest.param("i+" * 1000 + "i", "more than 2,000 characters", id="long"),
    ],
)
def test_what_is_outside_the_grammar_is_named(text, message):
    with pytest.raises(InputError) as caught:
        value(text)
    assert message in str(caught.value)


def test_the_longest_and_the_deepest_formula_have_a_value():
    assert value("i+" * 999 + "i") == 5000
    assert value("abs(" * 39 + "i" + ")" * 39) == 5


@pytest.mark.parametrize("text", ["1/(i-5)", "sqrt(-i)", "(-i)^.5", "9^9e9", "min(1e308*i, 1)"])
def test_no_step_hides_a_missing_value(text):
    with pytest.raises((ArithmeticError, ValueError)):
        value(text)


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*"i2.e()+-*/^,'!<=&² ", "max", "lookup(", "1e999"]), max_size=9))
def test_any_text_is_refused_or_gives_a_float(parts):
    try:
        formula = parse_formula("".join(parts), NAMES, TABLES)
    except InputError:
        return
    try:
        result = formula.value({"i": 5.0, "Rg": 2.0})
    except (ArithmeticError, ValueError):
        return
    assert type(result) is float and math.isfinite(result)


@pytest.mark.parametrize("shape", [(5,), (2, 4), (4, 3, 2), (3, 2, 4, 3)])
def test_a_table_agrees_with_scipy_inside_and_outside(shape):
    generator = np.random.default_rng(1)
    axes = [np.sort(generator.uniform(-1, 1, size)) for size in shape]
    values, points = generator.normal(size=shape), generator.uniform(-2, 2, (50, len(shape)))
    table = Table(tuple(map(tuple, axes)), tuple(values.ravel(order="F")))
    expected = RegularGridInterpolator(axes, values, bounds_error=False, fill_value=None)(points)
    assert [table.at(*point) for point in points] == pytest.approx(expected)


def test_a_repeated_point_is_a_step():
    table = Table(((-2, -2, -1, -1, 1, 1, 2, 2),), (1, 2, 3, 4, 6, 7, 8, 9))
    expected = {-3: 1, -2: 2, -1.5: 2.5, -1: 4, 0: 5, 1: 6, 1.5: 7.5, 2: 8, 3: 9}
    assert {x: table.at(x) for x in expected} == expected


@pytest.mark.parametrize(
    "function",
    [
        math.sqrt,
        lambda i: i**2,
        lambda i: i**3 + 5e4 * i,
        lambda i: max(i - 77.7, 0),
        lambda i: 3 + math.tanh((i - 103.125) / 9),
        lambda i: 0.8 + 0.05 * math.log(1 + 100 * i) + 0.002 * i,
    ],
)
def test_samples_follow_a_function_within_a_thousandth(function):
    currents, values, tolerance = sample(function, [30], 100, is_table=False)
    assert (currents[0], currents[-1], tolerance) == (0, 200, 1e-3) and len(currents) <= 100
    amperes = np.linspace(0, 200, 5001)
    exact = np.array([*map(function, amperes)])
    error = np.interp(amperes, currents, values) - exact
    assert np.all(np.abs(error) <= 1e-3 * np.maximum(exact, 0.05 * function(100)))


def test_the_last_bits_of_a_function_do_not_change_its_samples():
    def samples(factor):
        return sample(lambda i: factor * 3e-5 * i**1.3, [], 396, is_table=False)

    assert samples(1) == samples(1 + 2**-52)
