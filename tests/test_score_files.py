"""A table of angles reads the same however it was saved, or else the error names the cause."""

import io
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import quarter_amplitudes
from scipy.io import savemat
from scipy.optimize import root
from tools import run

import pwmopt
from pwmopt.model.converter import Converter
from pwmopt.score.choosing import choose_reading
from pwmopt.score.measuring import read_rows
from pwmopt.score.reading import Choices

M = np.round(np.arange(0.4, 1.01, 0.1), 1)  # in the phase convention
NAMES = ["alpha1", "alpha2", "alpha3", "alpha4", "alpha5"]


def amplitudes(degrees, orders):
    return quarter_amplitudes(degrees, np.arange(len(degrees) + 1) % 2 - 0.5, 3, orders)


@cache
def textbook():
    def errors(x, m):
        return amplitudes(x, [1, 5, 7, 11, 13]) - [m * np.sqrt(3) / 2, 0, 0, 0, 0]

    return np.array([root(errors, [13, 23, 32, 45, 53], m).x for m in M]).round(3)


@cache
def eliminating_nothing():
    """With no harmonic to tell a right reading by."""
    degrees = textbook() + np.array([1.1, 0.7, -1.3, 0.9, 2.1])
    return degrees, np.array([amplitudes(row, [1])[0] for row in degrees]).round(4)


def lines(rows, mark=",", form="{}"):
    cell = lambda x: x if isinstance(x, str) else form.format(x)  # noqa: E731
    return "".join(mark.join(map(cell, row)) + "\n" for row in rows)


def read(content, name="a.csv", converter=None, **choices):
    path = Path(name)
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    reading, doubts = choose_reading(path, converter or Converter(), Choices(**choices), False)
    score = read_rows(path, reading)
    score.doubts += doubts
    return score


def degrees_of(score):
    return np.array([360 * row.angles for row in score.rows])


def both(a, m):
    return np.column_stack([m, a])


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


@pytest.mark.parametrize("form", TEXTS)
def test_each_form_of_text_gives_the_same_angles(form):
    for degrees, m in ((textbook(), M), eliminating_nothing()):
        score = read(TEXTS[form](degrees, m))
        assert degrees_of(score) == pytest.approx(degrees, abs=1e-5)
        assert not (score.skipped or score.doubts)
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
        assert degrees_of(score) == pytest.approx(textbook()) and not score.doubts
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
    assert "2 not scored" in score.doubts[0] and "line 6, with 0.9 for 0.95" in score.doubts[1]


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
        ("0,0,0\n0,0,0\n", "no angles but zeros"),
        ("m,a1,a2\n0.5,10,2o\n0.6,11,21\n", "line 2, column 3: '2o' is not a number"),
        ("10.5,20.5,30.5\n9.5,x1,31.5\n8.5,22.5,29.5\n", "line 2, column 2: 'x1' is not"),
        ("a1,a2,a3\n30,20,10\n", "line 2 is no pattern in degrees, since its angles do not"),
        ("a1,a2\n30,200\n", "beyond a half period"),
        ("#REF!,20.5,30.5\n9.5,21.5,31.5\n8.5,22.5,29.5\n", "line 1, column 1: '#REF!' is not"),
        ("9.5,21.5,31.5\n8.5,22.5,29.5\nca. 7.5,20,30\n", "line 3, column 1: 'ca. 7.5' is not"),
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


@pytest.mark.parametrize("form", MATS)
def test_each_form_of_mat_file_gives_the_same_angles(form):
    for degrees, m in ((textbook(), M), eliminating_nothing()):
        score = read(MATS[form](degrees, m), "a.mat")
        assert degrees_of(score) == pytest.approx(degrees) and not score.doubts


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
