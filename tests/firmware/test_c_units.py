"""The C runtime's internal functions and constants, tested without an export."""

import math
import re
from itertools import product

import numpy as np
import pytest

from tests.support.tools import ROOT, SANITIZERS, STRICT, run

RUNTIME = ROOT / "pwmopt/firmware/c"
# settings.h only holds example values for what an export generates.
SOURCES = [path for path in sorted(RUNTIME.glob("*/*")) if path.name != "settings.h"]
CONSTANT = re.compile(r"^#define (PWMX_\w+_) +[\w.]+ +/\* = (.+) \*/$", re.M)
LONG_LITERAL = re.compile(r"\b(?:0[xX][0-9A-Fa-f]{5,}|\d{6,})")


def compile_and_run(source, folder, *flags):
    """-O1 drops the unused functions, so a program defines only the arrays that it reads."""
    program = folder / "program"
    run("gcc", "-std=c99", "-O1", *STRICT, "-I", RUNTIME, *flags, source, "-lm", "-o", program)
    return run(program).stdout


@pytest.mark.parametrize(
    ("name", "levels"),
    [("arithmetic", 2), *product(["legs", "gear_choice", "busy_period"], [2, 3])],
)
def test_a_c_unit_passes_under_the_sanitizers(name, levels, tmp_path):
    source = ROOT / f"tests/firmware/c_units/{name}.c"
    compile_and_run(source, tmp_path, *SANITIZERS, f"-DPWMX_LEVELS={levels}U")


def sine_coefficients():
    """The fit that fixed_point.h describes."""
    x, powers = np.cos(np.arange(2001) * np.pi / 4000), np.array([1, 3, 5, 7])
    fit = np.linalg.lstsq(x[:, None] ** powers, np.sin(np.pi / 2 * x), rcond=None)[0]
    return {f"a{power}": value for power, value in zip(powers, fit.tolist(), strict=True)}


def test_each_constant_equals_the_formula_beside_it(tmp_path):
    texts = [path.read_text() for path in SOURCES]
    formulas = dict(pair for text in texts for pair in CONSTANT.findall(text))
    assert len(formulas) == sum(text.count("/* = ") for text in texts) > 30

    # Only the macros are compiled, since the integer and the float files exclude each other.
    lines = ["#include <stdio.h>"]
    lines += [match[0] for text in texts for match in CONSTANT.finditer(text)]
    lines += ["int main(void) {", *(f'printf("%f\\n", (double){name});' for name in formulas), "}"]
    (tmp_path / "constants.c").write_text("\n".join(lines) + "\n")
    compiled = map(float, compile_and_run(tmp_path / "constants.c", tmp_path).split())

    symbols = {"floor": math.floor, "sqrt": math.sqrt, "pi": math.pi} | sine_coefficients()
    exact = {name: eval(formula.replace("^", "**"), symbols) for name, formula in formulas.items()}
    assert dict(zip(formulas, compiled, strict=True)) == exact


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.name)
def test_a_long_literal_appears_only_as_a_named_constant_with_a_formula(path):
    code = re.sub(r"/\*.*?\*/", "", CONSTANT.sub("", path.read_text()), flags=re.S)
    assert LONG_LITERAL.findall(code) == []
