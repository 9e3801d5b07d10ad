"""Limits on the harmonics in the summary, the figures and the report."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from pwmopt.report.figures.spectra import draw_spectra
from tests.support.configs import FILTER
from tests.support.harmonic_limits import IEEE_519, ORDERS, limit_usage
from tests.support.oracles import lcl_admittance
from tests.support.tools import slow_except


def test_the_summary_names_the_order_that_is_missed_and_by_how_much(cli):
    # One angle leaves no freedom, so each harmonic has a formula.
    Path("a.yaml").write_text(
        "levels: 3\nangles: 1\nobjective: voltage\nmax_order: 49\n"
        "limits: {voltage: {5: 6%, 7: 30%}}\nmodulation_index: [0.8, 0.85, 1.05]\n"
    )
    angle = np.arccos(np.array([0.8, 0.85]) / (2 * np.sqrt(3) / np.pi))
    over = np.abs(np.cos(5 * angle)) / 5 / np.cos(angle) / 0.06 - 1
    output = cli("sweep a.yaml -j 1").stdout
    assert (
        f"at best, harmonic 5 is {100 * min(over):.3g} to {100 * max(over):.3g} % above" in output
    )
    assert "to meet the limits, add an angle, try family: half" in output
    (gap,) = json.loads(cli("info tables/a.h5 --json").stdout)["series"][0]["unsolved"]
    assert gap["missed"] == [pytest.approx({"order": 5, "by_min": min(over), "by_max": max(over)})]
    line = "solve --levels 3 --angles 1 --objective voltage --max-order 49 --m 0.8"
    assert f"is {100 * over[0]:.3g} % above" in cli(f"{line} --voltage-limits 5:6%,7:0.3", 1).stderr
    assert "each order once" in cli(f"{line} --voltage-limits 5:0,06", 2).stderr


def test_the_figure_shows_each_limit_and_the_resonance(load_tables):
    row, figure = load_tables("grid_code").row(m=0.9), Figure()
    draw_spectra(figure, [row])
    (axes,) = figure.axes
    orders = [int(label.get_text()) for label in axes.get_xticklabels()]
    assert orders == ORDERS.tolist() and "rated" in axes.get_ylabel()
    limits = [ends[0, 1] / 100 for ends in axes.collections[0].get_segments()]
    heights = np.array([bar.get_height() for bar in axes.containers[-1]]) / 100
    assert limits == pytest.approx(IEEE_519)
    assert heights / limits == pytest.approx(limit_usage("grid_code", row))
    hertz = np.arange(300, 700, 0.1)
    peak = hertz[np.abs(lcl_admittance(hertz, **FILTER)).argmax()]
    drawn = np.interp(axes.lines[0].get_xdata()[0], range(len(orders)), orders)
    assert drawn == pytest.approx(peak / 50, abs=0.01)


@pytest.mark.parametrize("in_pieces", slow_except([False, True], False))
def test_the_report_has_a_compliance_table(cli, load_tables, monkeypatch, in_pieces):
    table = load_tables("grid_code")
    if in_pieces:  # of one row each, so that every row lies where two pieces overlap
        monkeypatch.setattr("pwmopt.table.reader._EDGES_PER_PIECE", 1)
    page = cli(f"report {table.path} -o -").stdout
    section = page.partition("<h2>Compliance")[2].partition("<h2>")[0]
    lines = [re.findall("<td>(.*?)</td>", line) for line in section.split("<tr>")[2:]]
    worst = np.max([limit_usage("grid_code", row) for row in table.rows() if row.solved], axis=0)
    assert [cells[0] for cells in lines] == [*map(str, ORDERS), "TDD"]
    margins = [float(cells[4].rstrip(" %")) for cells in lines[:-1]]
    assert margins == pytest.approx(100 * (1 - worst), abs=0.006)
    assert sum(int(cells[-1]) for cells in lines) == sum(not row.solved for row in table.rows()) > 0
    assert "IEEE 519-2014" in page and "not a certificate" in section
