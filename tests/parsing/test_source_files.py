"""An array in source code is read by its brackets, or else the error names the cause."""

import json
import math

import numpy as np
import pytest

import pwmopt
from tests.support.angle_tables import M, both, degrees_of, eliminating_nothing, read, textbook
from tests.support.tools import run_c, slow_except


def row(values, form="{}", mark=", "):
    return mark.join(form.format(x) for x in np.asarray(values).tolist())


def rows(matrix, around="{{{}}}", between=",\n", form="{}", mark=", "):
    return between.join(around.format(row(x, form, mark)) for x in matrix)


def each(template, *columns):
    return "".join(template.format(*x) for x in zip(*columns, strict=True))


def listed(a):
    return [row(x) for x in a]


INDEX = range(7)
SOURCES = {
    "flat, with sizes.c": lambda a, m: (
        f"#define N 5\nfloat t[7][N] = {{{row(a.ravel())}}};\nint count = 7;"
    ),
    "flat, by lines.h": lambda a, m: f"float t[7 * 5] = {{\n{rows(a, '{}')}\n}};",
    "flat, wrapped anywhere.h": lambda a, m: (
        f"float t[] = {{\n{row(a.ravel()[:8])},\n{row(a.ravel()[8:])}}};"
    ),
    "suffixes and casts.c": lambda a, m: f"real_t t[][5] = {{{rows(a, form='(float) {}F')}}};",
    "designators.c": lambda a, m: (
        "float t[7][5] = {\n" + each("[{}] = {{{}}},\n", INDEX[::-1], listed(a)[::-1]) + "};"
    ),
    "structs.c": lambda a, m: (
        "row_t t[] = {\n" + each("{{ MODE_A, 5, {}f, {{{}}} }},\n", m, listed(a)) + "};"
    ),
    "named fields.c": lambda a, m: (
        "row_t t[] = {" + each("{{.m = {}, .n = 5, .edge = {{{}}}}},\n", m, listed(a)) + "};"
    ),
    "comments.c": lambda a, m: (
        "/* old: {1.5, 2.5},\n {3.5, 4.5} */\nfloat t[7][5] = { // 50 Hz, {9, 9}\n"
        + each("/* {} */ {{{}}}, // it's m = {}\n", INDEX, listed(a), m)
        + "// {1, 2, 3, 4, 5},\n};"
    ),
    "dead branch.c": lambda a, m: (
        f"#if 0\nfloat t[][5] = {{{rows(a + 1)}}};\n#else\nfloat t[][5] = {{{rows(a)}}};\n#endif\n"
    ),
    "own macro.c": lambda a, m: (
        "#define RAD(x) ((x) * 3.14159265358979f / 180.0f)\n"
        f"const float t[7][5] __attribute__((aligned(4))) = {{{rows(a, form='RAD({})')}}};"
    ),
    "a macro that changes them.c": lambda a, m: (
        f"#define A(x) (90 - (x))\nfloat t[7][5] = {{{rows(90 - a, form='A({})')}}};"
    ),
    "rows as macros.h": lambda a, m: (
        each("#define ROW{} {}\n", INDEX, listed(a))
        + f"float t[7][5] = {{{each('{{ROW{}}},', INDEX)}}};"
    ),
    "a used macro.h": lambda a, m: (
        "#define T { \\\n" + rows(a, between=", \\\n") + "}\nstatic float t[7][5] = T;"
    ),
    "a sketch.ino": lambda a, m: (
        "#include <avr/pgmspace.h>\nconst int pins[] = {9, 10};\n"
        f"const float mi[] PROGMEM = {{{row(m)}}};\n"
        f"const float lut[][5] PROGMEM =\n{{\n{rows(a, form='{} * DEG_TO_RAD')}\n}};\n"
        'void loop()\n{\n  for (int i = 0; i < 5; i++) { if (i % 2) { Serial.print("{1, 2"); } }\n'
        "  delay(100);\n}\n"
    ),
    "inside a function.cpp": lambda a, m: (
        f"void f() {{\n std::array<std::array<double, 5>, 7> t{{{{{rows(a)}}}}};\n use(t);\n}}"
    ),
    "element by element.c": lambda a, m: (
        "void init(void) {\n"
        + "".join(f"t[{i}][{k}] = {x};\n" for (i, k), x in np.ndenumerate(a))
        + "}"
    ),
    "scalars in branches.c": lambda a, m: (
        "void init(void) {"
        + "".join(f"alpha{k + 1}[{i}] = {x};" for (i, k), x in np.ndenumerate(a))
        + "}"
    ),
    "a fragment.inc": lambda a, m: rows(a, "{}") + "\n",
    "a script.m": lambda a, m: (
        "% 5 angles\nclear; f = 50;\n%{\nalpha = [1 2 3];\n%}\n"
        f"alpha = [ ... % degrees\n{rows(a, '{} % a row', chr(10), mark=' ')}\n]';\n"
        "plot(alpha(:, 1), 'o'); axis([0 1 0 90]); title('it''s [1 2');"
    ),
    "a range of m.m": lambda a, m: (
        f"M = {m[0]}:{(m[-1] - m[0]) / 6}:{m[-1]};\nx = [{rows(a.T, '{}', ';')}] * pi/180;"
        if m is M
        else f"x = deg2rad([{rows(a, '{}', ';')}]);"
    ),
    "continued rows.m": lambda a, m: (
        "x = [" + each("{} ...\n {};\n", [row(x[:2]) for x in a], [row(x[2:]) for x in a]) + "];"
    ),
    "row by row.m": lambda a, m: (
        "x = zeros(7, 5);\n" + each("x({}, :) = [{}];\n", range(1, 8), listed(a))
    ),
    "a struct.m": lambda a, m: f"lut.m = [{row(m)}];\nlut.x = [{rows(a, '{}', '; ')}];",
    "cells.m": lambda a, m: f"x = {{{rows(a, '[{}]', ', ')}}};",
    "vectors.m": lambda a, m: each("theta{} = [{}];\n", range(1, 6), listed(a.T)) + f"m=[{row(m)}]",
    "a module.py": lambda a, m: (
        '"""Angles, like [1, 2, 3]."""\nimport numpy as np\nN = 10 // 2  # [4, 5]\n'
        f"T: np.ndarray = np.radians(np.array([\n{rows(a, '[{}]')},\n], dtype=np.float32))\n"
    ),
    "a dict.py": lambda a, m: "T = {\n" + each("{}: ({}),\n", m, listed(a)) + "}",
    "pairs.py": lambda a, m: "T = [\n" + each("Row({}, [{}]),\n", m, listed(a)) + "]",
    "reshaped.py": lambda a, m: f"T = np.array([{row(a.T.ravel())}]).reshape(5, -1).T",
    "a package.vhd": lambda a, m: (
        "-- (1.5, 2.5)\npackage p is\n type rom is array (0 to 7, 0 to 4) of real;\n"
        " constant T : rom := (\n"
        + each("{} => ({}), -- a row\n", INDEX, listed(a))
        + "others => (others => 0.0));\nend package;"
    ),
    "a constant.rs": lambda a, m: (
        f"pub const T: [[f32; 5]; 7] = [{rows(a, '[{}]', form='{}_f32')}];"
    ),
    "a matrix.json": lambda a, m: json.dumps(both(a, m).tolist()),
    "two arrays.json": lambda a, m: json.dumps(
        {"unit": "rad", "orders": [5, 7], "m": m.tolist(), "x": np.radians(a).tolist()}, indent=2
    ),
    "records.json": lambda a, m: json.dumps(
        [{"m": x, "thd": 89.5, "angles_deg": y} for x, y in zip(m, a.tolist(), strict=True)]
    ),
    "keyed by m.json": lambda a, m: json.dumps(dict(zip(map(str, m), a.tolist(), strict=True))),
    "pandas.json": lambda a, m: json.dumps(
        {f"a{k + 1}": dict(enumerate(x)) for k, x in enumerate(a.T.tolist())}
    ),
    "lines.json": lambda a, m: each('{{"m": {}, "x": [{}]}}\n', m, listed(a)),
    "printed by numpy.txt": lambda a, m: np.array2string(a, max_line_width=24),
    "a list.yaml": lambda a, m: "angles:\n" + each("  - [{}]\n", listed(a)),
    "tuples.txt": lambda a, m: rows(a, "({})", "\n"),
}
ONE_OF_EACH_LANGUAGE = "own macro.c", "a script.m", "a module.py", "a package.vhd", "records.json"


@pytest.mark.parametrize("name", slow_except(SOURCES, *ONE_OF_EACH_LANGUAGE))
def test_each_form_of_source_gives_the_same_angles(name):
    for degrees, m in ((textbook(), M), eliminating_nothing()):
        score = read(SOURCES[name](degrees, m), name)
        assert degrees_of(score) == pytest.approx(degrees, abs=1e-5)
        assert not (score.skipped or score.warnings)


def test_a_compiler_finds_the_same_numbers(tmp_path):
    source = """
        #define PI 3.14159265358979
        #define TURN(x) ((x) / 360.0 * 2 * PI)
        #define STEP 1.5
        #define LAST TURN(80 + 2 * STEP)
        static const double t[2][3] = {
            [1] = {TURN(0x10) - -0.01, TURN((double)45 / 2 + STEP), LAST},
        #if 0
            {1, 2, 3},
        #endif
            [0] = {TURN(7.25f), TURN(2e1 * (1 + .5)), 1.25L - TURN(STEP)},
        };
    """
    show = 'int main(void) { for (int k = 0; k < 6; k++) printf("%.12f ", t[k / 3][k % 3]); }'
    printed = run_c(f"#include <stdio.h>\n{source}{show}", tmp_path, "-w")
    radians = np.array(printed.split(), float).reshape(2, 3)
    assert degrees_of(read(source, "t.c", direction="across")) == pytest.approx(np.degrees(radians))


A, B = "12.5, 23.2, 40.7", "13.4, 25.1, 44.8"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.c", f"float x[] = {{{A}}};\nfloat y[] = {{{B}}};", "--variable 'x' or --variable 'y'"),
        ("a.c", f"float x1[] = {{{A}}}, x2[] = {{{B}}};", "--variable 'x1..x2' or --variable 'x1'"),
        ("a.c", f"#ifdef X\nfloat x[] = {{{A}}};\n#else\nfloat x[] = {{{B}}};\n#endif", "'2:x'"),
        (
            "a.c",
            f"float x[][3] = {{\n#ifdef X\n{{{A}}}\n#else\n{{{B}}}\n#endif\n}};",
            "not underst",
        ),
        ("a.c", "float x[] = {12.5, A2, 40.7};", "a.c:1: 'A2' is not understood"),
        ("a.c", "float x[] = {12.5, 23 .2, 40.7};", "'23 .2' is not understood"),
        ("a.c", "float x[] = {12.5, 23.2.1, 40.7};", "'23.2.1' is not understood"),
        ("a.c", "float x[] = {F(12.5), F(23.2)};", r"'F\(12.5\)' is not understood"),
        (
            "a.c",
            "#if X\n#define A 9\n#else\n#define A 8\n#endif\nfloat x[] = {A, 23};",
            "'A' is not",
        ),
        ("a.c", f"float x[2][3] = {{\n{{{A}}},\n{{13.4, 25", "a.c:3: this '{' is never closed"),
        ("a.c", f"{A}}};", "a.c:1: this '}' has no matching opening bracket"),
        (
            "a.c",
            "int k[] = {3, 12};\nint lut[] = {251, 3699, 4691};",
            "may have its angles in 'lut'",
        ),
        ("a.c", "// in timer ticks\nchar x[] = {15, 40, 71};", "add --clock and --frequency"),
        ("a.c", "char x_ticks[] = {15, 40, 71};", "the unit 'ticks' is not understood"),
        ("a.c", "float t_ms[] = {0.25, 0.7, 1.3};", "times in ms; add --frequency"),
        ("a.c", "int main(void) { return 0; }", "no rows of numbers"),
        ("a.c", "x = " + "{" * 100 + "}" * 100, "nested too deeply"),
        (
            "a.c",
            "".join(f"#define A{k + 1} A{k} A{k}\n" for k in range(60)),
            "expand to too much text",
        ),
        ("a.h", "#define A1 12.5\n#define A2 23.2\n#define A3 LAST", "'LAST' is not understood"),
        ("a.m", "x(1) = 12.5; x(2) = 23.2; x(3) = f(y);", r"'f\(y\)' is not understood"),
        ("a.m", f"x = [{A}];\nx(end + 1) = 60;", "a.m:2: .* is not understood"),
        ("a.py", f"x = [{A}]\nx.append(60)", "a.py:2: .* is not understood"),
        ("a.m", "for k = 10:10:80\n  disp(k)\nend", "no rows of numbers"),
        ("a.m", f"x = cumsum([{A}]);", "'cumsum.*' is not understood"),
        ("a.m", f"x = [{A}] * scale;", "is not understood"),
        ("a.m", f"x = [{A}];\nx(2) = 30;", r"a.m:2: 'x\(2\) = ...' is not understood"),
        ("a.m", f"x = [[{A}] [50 60 70]];", "is not understood"),
        ("a.py", "x = [12.5, 23.2, ..., 80.1]", "'...' is not understood"),
        (
            "a.py",
            "x0 = [1]\n" + "".join(f"x{k + 1} = [x{k}, x{k}]\n" for k in range(30)),
            "remove some rows or columns",
        ),
        ("a.json", f'{{"unit": "gon", "x": [{A}]}}', "the unit 'gon' is not understood"),
        ("a.json", f'{{"x": [{A}], "x": [{B}]}}', "--variable 'x' or --variable '2:x'"),
        ("a.json", f"[[[{A}], [{B}]], [[{B}], [{A}]]]", r"--variable '\[0\]' or"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_not_certain_is_refused(name, content, message):
    with pytest.raises(pwmopt.InputError, match=message):
        read(content, name)


def test_a_variable_is_read_alone_and_the_others_are_named():
    content = f"float x1[] = {{{A}}}, x2[] = {{{B}}};"
    assert degrees_of(read(content, "a.c", variable="x2")) == pytest.approx(
        np.array([[13.4, 25.1, 44.8]])
    )
    assert len(read(content, "a.c", variable="x1..x2").rows) == 3
    score = read(f"int pins[] = {{9, 10}};\nfloat angles[] = {{{A}}};", "a.c")
    assert len(score.rows) == 1 and "not used: pins" in score.assumed


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "a.h",
            "#define ALPHA_1 12.5f\n#define ALPHA_2 (23.2f)\n#define ALPHA_3 40.7\n#define F 50",
        ),
        ("a.h", f"#define ANGLES {A}"),
        ("a.py", f"alpha = {A}"),
        ("a.py", f"def angles():\n    return [{A}]"),
        ("a.py", f"run(frequency=50, angles=[{A}])"),
        ("a.m", "a1 = 12.5; a2 = 23.2;\na3 = 40.7;"),
        ("a.m", f"alpha = [{A}];\nalpha = alpha * pi / 180;"),
        ("a.m", "alpha = [12.5 +23.2 42 - 1.3];"),
        ("a.m", "alpha = [12.5\n23.2\n40.7];"),
        ("a.txt", f"const float a[3] = {{{A}}};"),
        ("a.txt", f"alpha=[{A}]"),
        ("a.py", "a1=12.5;a2=23.2;a3=40.7"),
        ("a.txt", f"array([{A}])"),
        ("a.json", '{"a1": 12.5, "a2": 23.2, "a3": "40.7"}'),
        ("a.cpp", f"Pwm pwm({{{A}}}, 50);"),
        ("a.c", f"float x[] = {{{row(np.array([12.5, 23.2, 40.7]) * math.pi / 180)}}}; /* 90° */"),
    ],
)
def test_one_pattern_in_source(name, content):
    assert degrees_of(read(content, name)) == pytest.approx(np.array([[12.5, 23.2, 40.7]]))
