"""A table of angles reads the same however it was saved, or else the error names the cause."""

import io
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import pwmopt
from pwmopt.model.converter import Converter
from tests.support.angle_tables import (
    NAMES,
    M,
    both,
    degrees_of,
    eliminating_nothing,
    lines,
    read,
    textbook,
)
from tests.support.tools import run, slow_except


def labelled(a, m):
    return [[name, *row] for name, row in zip(["m", *NAMES], both(a, m).T, strict=True)]


TEXTS = {
    "bare": lambda a, m: lines(a),
    "m first": lambda a, m: lines(both(a, m)),
    "m last": lambda a, m: lines(np.column_stack([a, m])),
    "headings": lambda a, m: lines([["M", *NAMES], *both(a, m)]),
    "headings in any order": lambda a, m: lines([[*NAMES[::-1], "ma"], *both(a, m)[:, ::-1]]),
    "greek, with units": lambda a, m: lines([["m", *(f"α{k} [°]" for k in "₁₂₃₄₅")], *both(a, m)]),
    "latex": lambda a, m: lines([["$m$", *(rf"$\alpha_{{{k}}}$" for k in "12345")], *both(a, m)]),
    "a row of units": lambda a, m: lines(
        [["m", *NAMES], ["-", *["rad"] * 5], *both(np.radians(a), m)]
    ),
    "nameless headings": lambda a, m: lines([[f"Var{k}" for k in "123456"], *both(a, m)]),
    "titles and gaps": lambda a, m: (
        "Table 3\nVdc,600\n,,,\n" + lines(both(a, m)).replace("\n", "\n\n") + "End\n"
    ),
    "a number in the title": lambda a, m: (
        "2026\n" + lines([["m", *NAMES], *both(a, m)]) + "Total,7\n"
    ),
    "semicolons": lambda a, m: lines([["m", *NAMES], *both(a, m)], ";").replace(".", ","),
    "tabs, decimal commas": lambda a, m: lines(a, "\t", "{:.3f}").replace(".", ","),
    "quoted decimal commas": lambda a, m: lines(both(a, m), ",", '"{}"').replace(".", ","),
    "save -ascii": lambda a, m: lines(both(np.radians(a), m), "", "{:16.7e}"),
    "spaces, with headings": lambda a, m: "% m " + " ".join(NAMES) + "\n" + lines(both(a, m), "  "),
    "full-width digits": lambda a, m: lines(a).translate({x: x + 0xFEE0 for x in b".0123456789"}),
    "radians": lambda a, m: lines(np.radians(a)),
    "radians and m": lambda a, m: lines(both(np.radians(a), m)),
    "down": lambda a, m: lines(a.T),
    "down, with m": lambda a, m: lines(both(a, m).T),
    "down, labelled": lambda a, m: "My table\n" + lines(labelled(a, m), ";").replace(".", ","),
    "down, spaces": lambda a, m: lines([m, *labelled(a, m)[1:]], " "),
    "down, empty corner": lambda a, m: lines([["", *m], *labelled(a, m)[1:]]),
    "pandas": lambda a, m: lines([["", *"01234"], *([str(k), *x] for k, x in enumerate(a))]),
    "indented": lambda a, m: lines([["", "", *x, ""] for x in [["m", *NAMES], *both(a, m)]]),
    "a THD beside": lambda a, m: lines(np.column_stack([m, a, 70 - 10 * m])),
    "a named THD": lambda a, m: lines([[*"abcde", "THD"], *np.column_stack([a, 70 - m])]),
    "0 and 90": lambda a, m: lines([[0, *x, 90] for x in a]),
    "degree signs": lambda a, m: lines(a, ",", "{} °"),
    "m in per cent": lambda a, m: lines(
        [[f"{100 * x:.2f}%", *y] for x, y in zip(m, a, strict=True)]
    ),
    "a C array": lambda a, m: (
        "float t[7][5] = {\n"
        + "".join(f"  {{{lines([x], ', ', '{}f')[:-1]}}},\n" for x in a)
        + "};\n"
    ),
    "a MATLAB array": lambda a, m: "t = ...\n[" + lines(a, " ").replace("\n", ";\n")[:-2] + "];\n",
    "Markdown": lambda a, m: (
        lines([["", "m", *NAMES, ""], ["", *["---"] * 6, ""]], "|")
        + lines([["", *x, ""] for x in both(a, m)], " | ")
    ),
    "LaTeX": lambda a, m: "\\hline\n" + lines(both(a, m), " & ").replace("\n", " \\\\\n"),
    "a log": lambda a, m: lines(
        [
            [f"{name} = {x}" for name, x in zip(["m", *NAMES], row, strict=True)]
            for row in both(a, m)
        ]
    ),
    "labelled rows": lambda a, m: "".join(f"Set {k}: {lines([x])}" for k, x in enumerate(a, 1)),
    "a list in a cell": lambda a, m: (
        "m,angles\n" + "".join(f'{x},"{row}"\n' for x, row in zip(m, a.tolist(), strict=True))
    ),
    "lines in quotes": lambda a, m: "".join(f'"{lines([x])[:-1]}"\n' for x in both(a, m)),
    "its size first": lambda a, m: "7 5\n" + lines(a, " "),
    "comments": lambda a, m: (
        "/* old\n1.5,2.5,3.5,4.5,5.5\n*/\n" + lines(a).replace("\n", " # 0.7\n")
    ),
    "continued lines": lambda a, m: lines(a).replace("\n", "; ...\n"),
    "merged headings": lambda a, m: "M,Angles (deg),,,,\n,1,2,3,4,5\n" + lines(both(a, m)),
    "a heading too few": lambda a, m: lines([NAMES[:4], *a]),
    "a mistyped heading": lambda a, m: lines(
        [["m", *NAMES[:2], "alpah3", *NAMES[3:]], *both(a, m)]
    ),
    "one unit for all": lambda a, m: lines([[*NAMES[:4], "alpha5 [rad]"], *np.radians(a)]),
    "headings on each page": lambda a, m: lines([NAMES, *a[:3], ["Page 2"], NAMES, *a[3:]]),
    "both units": lambda a, m: lines(
        [
            [f"{x} ({u})" for u in ("deg", "rad") for x in NAMES],
            *np.column_stack([a, np.radians(a)]),
        ]
    ),
    "UTF-16": lambda a, m: (
        lines([["m", *NAMES], *both(a, m)], "\t").replace("\n", "\r\n").encode("utf-16")
    ),
    "Windows-1252": lambda a, m: lines(
        [["m", *(f"α{k} (°)" for k in "12345")], *both(a, m)]
    ).encode("cp1252", "replace"),
}


@pytest.mark.parametrize(
    "form",
    slow_except(
        TEXTS,
        "bare",
        "headings",
        "semicolons",
        "radians and m",
        "down, labelled",
        "Markdown",
        "UTF-16",
    ),
)
def test_each_form_of_text_gives_the_same_angles(form):
    for degrees, m in ((textbook(), M), eliminating_nothing()):
        score = read(TEXTS[form](degrees, m))
        assert degrees_of(score) == pytest.approx(degrees, abs=1e-5)
        assert not (score.skipped or score.warnings)
        assert {row.eliminated for row in score.rows} == {(5, 7, 11, 13) if m is M else ()}


@pytest.mark.parametrize("mark", [",", "\n", " "])
@pytest.mark.parametrize("decimal", [".", ","])
def test_one_pattern_alone(mark, decimal):
    for degrees in (textbook()[2], eliminating_nothing()[0][2]):
        cells = [f"{x:.3f}".replace(".", decimal) for x in degrees]
        text = (";" if mark == decimal else mark).join(cells)
        assert degrees_of(read(text)) == pytest.approx(degrees[None])


@pytest.mark.parametrize("blank", ["0", "0.0", "", "NaN", "-", "#N/A", "-1", "no solution"])
def test_rows_for_no_solution_are_passed_over(blank):
    rows = [[0.3, *[blank] * 5], *both(textbook(), M), [1.1, *[blank] * 5]]
    for text in (lines(rows), lines(zip(*rows, strict=True))):
        score = read(text)
        assert degrees_of(score) == pytest.approx(textbook()) and not score.warnings
        assert list(score.skipped.values()) == ["no solution"] * 2


def test_a_footer_that_could_be_a_row_is_named():
    score = read(lines([*both(textbook(), M), ["mean", *textbook().mean(axis=0)]]))
    assert len(score.rows) == 7 and "not used: line 8" in score.assumed


def test_a_line_longer_than_any_cell():
    fine = np.array([np.interp(np.linspace(0, 6, 700), range(7), x) for x in textbook().T])
    assert degrees_of(read(lines(fine, ",", "{:.200f}"))) == pytest.approx(fine.T)


def test_short_rows_have_fewer_angles():
    score = read("10.1,20.2,30.4\n16.25,22.07,0\n33.3,,\n", direction="across")
    assert [row.pulse_number for row in score.rows] == [7, 5, 3]
    assert score.rows[1].eliminated == (5, 7)


def test_a_row_that_is_no_pattern_is_named_and_a_wrong_m_too():
    table = both(textbook(), M)
    table[1, 2], table[3, 5], table[5, 0] = 50, 95, 0.95
    score = read(lines(table))
    assert score.skipped == {
        "line 2": "its angles do not ascend",
        "line 4": "an angle lies beyond a quarter period",
    }
    assert (
        "2 of the rows could not be scored" in score.warnings[0]
        and "line 6, where the angles give 0.9 and the file states 0.95" in score.warnings[1]
    )


@pytest.mark.parametrize(
    ("content", "choices", "expected"),
    [
        (
            "22.5,33.2,40.7\n21.5,34.2,41.7\n20.5,35.2\n",
            {},
            "line 3 has 2 angles, but all other patterns have 3",
        ),
        ("22.5,33.2,40.7\n0.39,0.58,0.71\n", {}, "below 3 degrees, so they may be in another"),
        ("a1 (deg),a2 (deg)\n0.39,0.58\n", {"unit": "radians"}, "but the file says deg"),
        ("At 60 Hz\nt1 (ms),t2 (ms)\n1.5,2.5\n", {"frequency": 50}, "but the file mentions 60 Hz"),
    ],
)
def test_a_suspicious_table_gets_a_warning(content, choices, expected):
    (warning,) = read(content, direction="across", **choices).warnings
    assert expected in warning


@pytest.mark.parametrize(
    ("title", "scale", "choices"),
    [
        pytest.param("", 1e6 / 60, {}, marks=pytest.mark.slow),
        ("Switching times in ms", 1e3 / 60, {}),
        ("Dead time 2 us", 360, {}),
        ("", 1 / 60, {"unit": "s"}),
        ("", 16e6 / 60, {"clock": 16e6}),
    ],
)
def test_times_and_ticks_are_read_at_the_frequency(title, scale, choices):
    degrees = eliminating_nothing()[0] if title or choices else textbook()
    score = read(f"{title}\n{lines(degrees / 360 * scale)}", frequency=60, **choices)
    assert degrees_of(score) == pytest.approx(degrees) and not score.warnings


def test_a_comment_on_other_times_does_not_turn_radians_into_them():
    with pytest.raises(pwmopt.InputError, match="--unit ms or --unit radians"):
        read("// The delay is in ms.\nfloat x[] = {0.2182, 0.7104, 1.3037};", "a.c", frequency=50)


def test_times_that_do_not_suit_the_frequency_are_refused():
    with pytest.raises(pwmopt.InputError, match="in us cover almost none of the period"):
        read("t1 (us),t2 (us)\n56.4,65.9\n", frequency=50)


def test_times_with_no_unit_and_no_evidence_are_refused():
    with pytest.raises(pwmopt.InputError, match="may contain times; if so, add --unit us"):
        read("695,1290,2261\n", frequency=50)


def test_half_a_period_is_told_by_its_angles():
    whole = np.column_stack([textbook(), 180 - textbook()[:, ::-1]])
    score = read(lines(np.radians(whole)))
    assert [row.m for row in score.rows] == pytest.approx(M * np.sqrt(3) / 2, abs=1e-4)
    assert {row.family for row in score.rows} == {"quarter"}
    whole[:, 0] += 1
    assert {row.family for row in read(lines(whole)).rows} == {"half"}


RISING = "10.3,20.7,40.1\n11.2,22.9,43.4\n13.6,25.1,47.7\n"


@pytest.mark.parametrize(
    ("content", "message", "choices", "first"),
    [
        (
            RISING,
            "--direction across or --direction down",
            {"direction": "down"},
            [10.3, 11.2, 13.6],
        ),
        ("0.031,0.072,0.2", "--unit radians or --unit beta", {"unit": "beta"}, [11.16, 25.92, 72]),
        (
            "10.3,20.7,40.1,7\n9.2,22.9,33.4,5\n13.6,15.1,47.7,6\n",
            "--direction across --columns 1-3",
            {"direction": "across", "columns": (0, 1, 2)},
            [10.3, 20.7, 40.1],
        ),
        (
            "a1,a2,a1,a2\n10.3,20.7,40.1,52.2\n",
            "--columns 1-2 or --columns 3-4",
            {"columns": (2, 3)},
            [40.1, 52.2],
        ),
    ],
)
def test_an_ambiguous_file_asks_for_the_flag_that_settles_it(content, message, choices, first):
    with pytest.raises(pwmopt.InputError, match=message):
        read(content)
    assert degrees_of(read(content, **choices))[0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        ("m,a1,a2\n", "no rows of numbers"),
        ("0,0,0\n0,0,0\n", r"no angles \(only zeros"),
        ("m,a1,a2\n0.5,10,2o\n0.6,11,21\n", "line 2, column 3: '2o' is not a number"),
        ("10.5,20.5,30.5\n9.5,x1,31.5\n8.5,22.5,29.5\n", "line 2, column 2: 'x1' is not"),
        ("a1,a2,a3\n30,20,10\n", "line 2 is not a pattern in degrees, since its angles do not"),
        ("a1,a2\n30,200\n", "beyond a half period"),
        ("#REF!,20.5,30.5\n9.5,21.5,31.5\n8.5,22.5,29.5\n", "line 1, column 1: '#REF!' is not"),
        ("9.5,21.5,31.5\n8.5,22.5,29.5\nca. 7.5,20,30\n", "line 3, column 1: 'ca. 7.5' is not"),
        ("m,a1,a2\n#DIV/0!,10,20\n0.6,11,21\n", "line 2, column 1: '#DIV/0!' is not"),
        ("12.5,,40.7\n", "may have columns that are not angles"),
        ("12.5,abc,40.7\n", "column 2: 'abc' is not a number"),
        ("12.5,23.2,40.7 *\n", "column 3: '40.7 \\*' is not a number"),
        ("12.5,23.2,40.7\n13.4;25.1;44.8\n14.5,22.1,41.8\n", "line 2, column 1: '13.4;25"),
        ("0.5,12.5,23.2,40.7\n", "name the columns of the angles"),
        ("3,12.531,23.274,40.712\n", "like --direction across --columns 2-4"),
        ("m,angle\n0.5,12.5\n0.5,23.2\n0.6,13.4\n0.6,25.1\n", "columns that are not angles"),
        ("a1 (gon),a2 (gon)\n12.5,23.2\n", "the unit 'gon' is not understood; add --unit"),
        ("a1,a2\nfoo,foo\n12.5,23.2\n", "the unit 'foo' is not understood"),
        ("angle [x10 deg]\n12.5\n23.2\n", "the unit 'x10 deg\\]' is not understood"),
        ("a1 (deg),a2 (rad)\n1.25,1.32\n", "in several units, deg and rad"),
        ("t1 (ms),t2 (ms)\n0.25,3.7\n", "times, in ms; add --frequency"),
        (
            "0,23.999,57.262,0.324\n1,23.125,57.515,0.299\n",
            "name the columns of the angles|does not show",
        ),
        ("0.25,3.7,4.6\n", "degrees or milliseconds"),
        ("In degrees\n1.315,1.427,1.533\n", "--unit degrees or --unit radians"),
        ("a1,a2\n12.5,23.2\na1,a2,a3\n12.5,23.2,40.7\n", "--variable 'line 3' or"),
        ("  Columns 1 through 2\n 12.5 23.2\n  Column 3\n 40.7\n", "MATLAB's screen output"),
        ("60\n", "no pattern with a fundamental"),
        (b"PK\x03\x04abc", "save the sheet as CSV"),
        (b"\x89HDF\r\n", "pwmopt info"),
        (b"MATLAB 5.0 MAT-file" + bytes(200), "truncated or damaged"),
        (b"\x01\x02\x03\x00\xff\x00\x00", "not a text file"),
        (None, "cannot read the table"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(content, message):
    with pytest.raises(pwmopt.InputError, match=message):
        read(content)


@pytest.mark.slow
@settings(max_examples=1000)
@given(
    st.lists(
        st.sampled_from(
            [*',;\t \n\n"-#', "0", "1", "2", "0.5", "12.5", "90", "1e308", "m", "a1", "a2", "nan"]
        ),
        max_size=30,
    ),
    st.sampled_from([2, 3, 7]),
)
def test_any_text_is_read_or_refused(parts, levels):
    try:
        score = read("".join(parts), converter=Converter(levels))
    except pwmopt.InputError as error:
        assert "a.csv" in str(error)
    else:
        assert all(row.shortest_pulse >= 0 and 0 < row.m < 1.11 for row in score.rows)


def mat(variables, **options):
    savemat(buffer := io.BytesIO(), variables, **options)
    return buffer.getvalue()


def cells(rows):
    holder = np.empty(len(rows), dtype=object)
    holder[:] = list(rows)
    return holder


MATS = {
    "one matrix": lambda a, m: mat({"x": a}),
    "version 4": lambda a, m: mat({"x": both(a, m)}, format="4"),
    "compressed, down, radians": lambda a, m: mat(
        {"x": np.radians(a.T), "M": m}, do_compression=True
    ),
    "a workspace": lambda a, m: mat(
        {
            "alpha": a,
            "ma": m,
            "N": 5,
            "guess": a[0],
            "orders": [5, 7, 11],
            "note": "hi",
            "J": np.eye(5),
        }
    ),
    "a struct": lambda a, m: mat({"lut": {"angles": a, "mod_index": m}}),
    "vectors": lambda a, m: mat({"m": m} | dict(zip(NAMES, a.T, strict=True))),
    "cells": lambda a, m: mat({"solutions": cells(a)}),
    "a spare axis": lambda a, m: mat({"x": a[:, None, :]}),
}


@pytest.mark.parametrize("form", slow_except(MATS, "one matrix", "a workspace"))
def test_each_form_of_mat_file_gives_the_same_angles(form):
    for degrees, m in ((textbook(), M), eliminating_nothing()):
        score = read(MATS[form](degrees, m), "a.mat")
        assert degrees_of(score) == pytest.approx(degrees) and not score.warnings


@pytest.mark.parametrize("option", ["-text", "-v7", "-v6", "-ascii"])
def test_what_octave_saves(option):
    Path("in.csv").write_text(lines(textbook()))
    names = "angles" if option == "-ascii" else "angles m"
    script = f"angles = dlmread('in.csv'); m = 0.4:0.1:1; save {option} a.mat {names}"
    run("octave-cli", "--norc", "--eval", script)
    score = read(None, "a.mat")
    assert degrees_of(score) == pytest.approx(textbook())
    assert ("m is m, in the phase convention" in "".join(score.assumed)) == (option != "-ascii")


def test_version_7_3_is_hdf5_with_its_axes_reversed():
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file["lut/alpha"], file["lut/m"] = textbook().T, M[:, None]
    with Path("a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    score = read(None, "a.mat")
    assert degrees_of(score) == pytest.approx(textbook()) and score.rows[0].place == "row 1"


def test_several_matrices_ask_for_a_variable():
    content = mat({"sets": np.stack([textbook(), textbook()[::-1]], axis=2)})
    with pytest.raises(pwmopt.InputError, match=r"--variable 'sets\(:,:,1\)' or"):
        read(content, "a.mat")
    assert degrees_of(read(content, "a.mat", variable="sets(:,:,2)")) == pytest.approx(
        textbook()[::-1]
    )
    degrees, m = eliminating_nothing()
    with pytest.raises(pwmopt.InputError, match="--variable 'she' or --variable 'opp'"):
        read(mat({"she": textbook(), "opp": both(degrees, m)}), "a.mat")
    with pytest.raises(pwmopt.InputError, match="no matrix 'x'; it has sets"):
        read(content, "a.mat", variable="x")
