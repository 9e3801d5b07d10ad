"""Plots and the HTML report."""

import html
import os
import re
import shutil
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import pwmopt
from pwmopt.report.figures.curves import draw_angles
from pwmopt.report.figures.default_rows import pick_series
from pwmopt.report.figures.spectra import draw_spectra
from pwmopt.spec.selection import Selection
from tests.support.oracles import line_amplitudes
from tests.support.tools import PWMOPT, run


def texts_of(svg):
    """Matplotlib draws text as paths, and repeats it in comments."""
    ElementTree.parse(svg)
    return [
        html.unescape(text) for text in re.findall(r"<!-- (.*?) -->", Path(svg).read_text("utf-8"))
    ]


def test_the_default_picture_has_all_four_figures_with_units(table, cli):
    cli(f"plot {table.path} -o all.svg")
    text = "\n".join(texts_of("all.svg"))
    for label in (
        "(degrees)",
        "THD of the phase current (%)",
        "v_ab / V0",
        "harmonic order",
        "SHE 5,7",
        "unsolved",
    ):
        assert label in text


def test_each_image_format_and_the_same_bytes_each_time(pump, cli):
    cli("plot pump.h5 --kind thd")
    assert imread("pump.png").std() > 0.05
    for name in ("a.pdf", "b.pdf", "a.SVG", "b.SVG"):
        cli(f"plot pump.h5 --kind angles -o {name}")
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    assert all(
        Path(f"a.{kind}").read_bytes() == Path(f"b.{kind}").read_bytes() for kind in ("pdf", "SVG")
    )
    assert ".png, .svg or .pdf" in cli("plot pump.h5 -o a.bmp", 2).stderr
    assert "unsolved" in cli("plot pump.h5 --m 0", 1).stderr


def test_no_line_crosses_a_jump_or_an_unsolved_range(tables):
    (series,) = pick_series(tables["quarter"], Selection((21,), she_sets=((5, 7),)), 1)
    axes = Figure().subplots()
    draw_angles(axes, series)
    drawn, marks = set(), []
    for line in axes.lines:
        if line.get_linestyle() == ":":
            marks.append(line.get_xdata()[0])
        elif line.get_linestyle() == "-":
            drawn |= {
                (a[0], b[0]) for a, b in pairwise(line.get_xydata()) if np.isfinite([a, b]).all()
            }
    rows = [row for row in tables["quarter"].rows() if row.pulse_number == 21 and row.she_orders]
    pairs = [(a, b) for a, b in pairwise(rows) if a.solved and b.solved]
    assert drawn == {(a.m, b.m) for a, b in pairs if a.branch == b.branch}
    assert marks == [(a.m + b.m) / 2 for a, b in pairs if a.branch != b.branch] != []
    assert len(axes.patches) == 2


def test_tables_are_overlaid_under_their_own_names(tables, cli):
    shutil.copy(tables["sector"].path, "_a$b$.h5")
    cli(f"plot '_a$b$.h5' {tables['quarter'].path} --P 7 -o thd.svg")
    expected = {"_a$b$ (sector): P = 7, α = 90", "quarter (quarter): N = 21, α = 90", "SVPWM"}
    assert expected <= set(texts_of("thd.svg"))


def test_solve_draws_svpwm_optimal_and_she_side_by_side(cli):
    cli("solve --P 7 --alpha 150 --m 0.78 --she 5 --plot point.svg")
    names = [text.partition(",")[0] for text in texts_of("point.svg") if ", THD" in text]
    assert names == ["phase current i_a", "SVPWM", "optimal", "SHE 5"]


def in_chromium(page):
    """What a script finds in the rendered page. The page itself has none."""
    probe = """<script>addEventListener("load", () => { document.body.innerText = [
        "images", [...document.images].filter(image => image.naturalWidth > 0).length,
        "overflow", document.documentElement.scrollWidth > innerWidth,
        "height", document.documentElement.scrollHeight,
        "fetched", performance.getEntriesByType("resource").length,
        "text", document.body.innerText].join(" ") })</script>"""
    Path("probed.html").write_text(Path(page).read_text("utf-8") + probe, "utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += [
        "--disable-background-networking",
        "--disable-component-update",
        "--window-size=900,900",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    flags += [f"--user-data-dir={Path('profile').absolute()}", "--dump-dom"]
    dom = run("chromium", *flags, Path("probed.html").absolute().as_uri()).stdout
    return html.unescape(dom.partition("<body>")[2])


@pytest.mark.slow
def test_the_report_renders_alone_and_keeps_a_name_as_text(pump, cli):
    name = "<img src=x onerror=alert(1)> & co"
    Path(pump).rename(f"{name}.h5")
    cli(f"report '{name}.h5' -o page.html")
    seen = in_chromium("page.html")
    assert seen.startswith("images 6 overflow false") and f"fetched 0 text {name}" in seen
    flash = pwmopt.export_table(f"{name}.h5", "c-header", "a.h").notes[1].split()[1]
    assert "Passed." in seen and f"{flash} bytes" in seen and "30 µs" in seen


@pytest.mark.slow
def test_the_report_of_a_large_grid_stays_short(cli):
    keys = {"P": [3, 5], "alpha": {"start": 0, "stop": 500, "num": 150}, "she": [[], [5, 7]]}
    pwmopt.run_sweep(
        keys | {"modulation_index": {"start": 0, "stop": 1.05, "num": 15}}, output="big.h5"
    )
    cli("report big.h5")
    seen = in_chromium("big.html")
    assert int(re.search(r"height (\d+)", seen)[1]) < 5000 and "6 of the 600 series" in seen
    assert Path("big.html").stat().st_size < 2e6


def test_the_report_of_a_damaged_table_says_so(pump, cli):
    with h5py.File(pump, "r+") as file:
        file["N9/edges"][0, 0, 9] = np.inf
    cli("report pump.h5", 1)
    assert "Do not flash this table" in Path("pump.html").read_text("utf-8")


@pytest.mark.parametrize(
    "keys", [{"modulation_index": 0.5}, {"modulation_index": [0, 1.1], "family": "half"}]
)
def test_a_tiny_table_can_be_drawn(cli, keys):
    pwmopt.run_sweep({"P": 1, "alpha": 0} | keys, output="tiny.h5", jobs=1)
    cli("report tiny.h5")
    assert Path("tiny.html").read_text("utf-8").count("<img") == 1


@pytest.mark.slow
def test_a_notebooks_backend_and_a_users_settings_change_nothing(pump, cli):
    cli("plot pump.h5 --kind thd -o plain.svg")
    Path("matplotlibrc").write_text(
        "text.usetex: True\nfont.family: nowhere\nsavefig.bbox: tight\n"
    )
    notebook = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    assert (
        run(*PWMOPT, "plot", "pump.h5", "--kind", "thd", "-o", "a.svg", env=notebook).stderr == ""
    )
    assert Path("a.svg").read_bytes() == Path("plain.svg").read_bytes()
    run(*PWMOPT, "report", "pump.h5", "--P", "3", "--alpha", "90", env=notebook)


@pytest.mark.parametrize("number", [3, 21, 33])
def test_the_harmonics_shown_include_the_largest(cli, number):
    row = pwmopt.solve_point(family="quarter", pulse_number=number, alpha=90, m=0.8)
    orders = np.array([order for order in range(5, 2000, 2) if order % 3])
    currents = np.abs(line_amplitudes(row.edges, 1, orders)) / np.hypot(90, 2 * np.pi * orders)
    draw_spectra(figure := Figure(), [row])
    (axes,) = figure.axes
    drawn = [bar.get_height() for bar in axes.containers[-1]]
    expected = 100 * currents * np.hypot(90, 2 * np.pi) / 0.8
    assert drawn == pytest.approx(expected[: len(drawn)]) and currents.argmax() < len(drawn) - 1
    printed = cli(f"solve --family quarter --N {number} --alpha 90 --m 0.8").stdout
    assert re.search(rf"^ +{orders[currents.argmax()]} .* {expected.max():.3f}", printed, re.M)
