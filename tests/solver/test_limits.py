"""Limits on the harmonics: in the rows, between them, after rounding, and where they are missed."""

import json
import re
from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

import pwmopt
from pwmopt import ResultError
from pwmopt.report.figures.spectra import draw_spectra
from tests.support.configs import FILTER, GRID, LOADS, MACHINE
from tests.support.harmonic_limits import IEEE_519, ORDERS, limit_usage
from tests.support.oracles import lcl_admittance, row_in_machine, row_phasors
from tests.support.tools import run_c


def test_rows_keep_their_limits_and_some_lean_on_them(limited):
    name, table = limited
    solved = [row for row in table.rows() if row.solved]
    worst = np.array([limit_usage(name, row).max() for row in solved])
    assert worst.max() <= 1 + 1e-9 and (worst > 1 - 1e-6).sum() >= 3
    for row in solved:
        assert abs(row_phasors(row, [1])[0] - row.m) < 1e-9 and not row.tdd > 0.05
        assert np.all(np.abs(row_phasors(row, row.she_orders)) < 1e-9)
        assert row.pattern.shortest_pulse >= row.min_pulse - 1e-12


def test_branches_are_cut_where_a_limit_would_not_hold_between_rows(load_tables):
    keys = LOADS["mitigation"]
    worst = {True: [], False: []}
    for low, high in pairwise(load_tables("mitigation").rows()):
        if low.solved and high.solved and np.array_equal(low.leg_level, high.leg_level):
            way = np.linspace(low.edges, high.edges, 101)
            if np.abs(row_phasors(low, keys["she"], way[50])).max() < 1e-3:
                worst[low.branch == high.branch].append(
                    max(limit_usage("mitigation", low, x).max() for x in way)
                )
    assert 1.001 < max(worst[True]) <= 1.01 < max(worst[False])


def test_the_header_keeps_the_limits_as_the_export_says(limited, tmp_path):
    name, table = limited
    notes = pwmopt.export_table(table, "c-header", "p.h", prefix="p", type="float").notes
    printed = run_c(
        r"""
        #include <stdio.h>
        #include "p.h"
        int main(void) {
            for (float m = P_M_MIN; m < P_M_MAX; m += 0.0003f) {
                p_pattern_t pattern; p_angle_t edges[P_MAX_EDGES];
                if (p_lookup(p_tables, m, &pattern) || p_edges(&pattern, edges)) continue;
                printf("%u", pattern.branch);
                for (unsigned i = 0; i < P_MAX_EDGES; i++) printf(" %.9g", (double)edges[i]);
                printf("\n");
            }
            return 0;
        }""",
        tmp_path,
    )
    rows = {row.branch: row for row in table.rows()}
    lines = np.loadtxt(printed.splitlines())
    worst = max(limit_usage(name, rows[branch], np.array(edges)).max() for branch, *edges in lines)
    margins = re.findall(r"rows? (\S+) % \(harmonic", notes[-1])
    assert len(lines) > 300 and worst <= 1.01 and len(margins) == 2
    assert min(map(float, margins)) == pytest.approx(100 * (1 - worst), abs=0.03)


def test_a_resolution_that_breaks_a_limit_is_refused(load_tables):
    with pytest.raises(ResultError, match="timer cannot hold the limits to within 2 %: the margin"):
        pwmopt.export_table(load_tables("mitigation"), "c-header", "p.h", clock=4e5, frequency=50)
    assert not Path("p.h").exists()


def test_a_miss_is_the_least_by_which_all_limits_must_be_raised():
    def solve(scale):
        shares = {5: 0.03 * scale, 7: 0.02 * scale, 11: 0.02 * scale, 13: 0.04 * scale}
        judged = {"objective": "voltage", "max_order": 25, "limits": {"voltage": shares}}
        return pwmopt.solve_point(levels=3, unipolar=True, angles=3, m=0.8, **judged)

    missed = solve(1)
    assert missed.status == 1 and missed.missed_order in (5, 7, 11, 13)
    assert solve(1.001 * (1 + missed.missed_by)).solved
    assert not solve(0.997 * (1 + missed.missed_by)).solved


def test_the_summary_names_the_order_that_is_missed_and_by_how_much(cli):
    # One angle leaves no freedom, so each harmonic has a formula.
    Path("a.yaml").write_text(
        "levels: 3\nangles: 1\nobjective: voltage\nmax_order: 49\n"
        "limits: {voltage: {5: 6%, 7: 30%}}\nmodulation_index: [0.8, 0.85, 1.05]\n"
    )
    angle = np.arccos(np.array([0.8, 0.85]) / (2 * np.sqrt(3) / np.pi))
    over = np.abs(np.cos(5 * angle)) / 5 / np.cos(angle) / 0.06 - 1
    said = cli("sweep a.yaml -j 1").stdout
    assert f"at best, harmonic 5 is {100 * min(over):.3g} to {100 * max(over):.3g} % over" in said
    assert "to keep the limits, add an angle" in said
    (gap,) = json.loads(cli("info tables/a.h5 --json").stdout)["series"][0]["unsolved"]
    assert gap["missed"] == [pytest.approx({"order": 5, "by_min": min(over), "by_max": max(over)})]
    line = "solve --levels 3 --angles 1 --objective voltage --max-order 49 --m 0.8"
    assert f"is {100 * over[0]:.3g} % over" in cli(f"{line} --voltage-limits 5:6%,7:0.3", 1).stderr
    assert "each order once" in cli(f"{line} --voltage-limits 5:0,06", 2).stderr


def test_a_limit_on_tdd_turns_rows_away(load_tables):
    free = load_tables("lcl").row(frequency=50, m=0.8)
    kept, missed = (
        pwmopt.solve_point(**GRID, angles=4, m=0.8, limits={"tdd": share * free.tdd})
        for share in (1.01, 0.8)
    )
    assert kept.tdd == pytest.approx(free.tdd, rel=1e-6)
    assert (missed.status, missed.missed_order) == (1, -1)
    assert missed.missed_by == pytest.approx(0.25, rel=1e-5)


@pytest.mark.parametrize("family", ["quarter", "half"])
def test_a_machine_keeps_limits_on_its_own_currents(family):
    point = {"family": family, "angles": 4, "m": 0.8, "load": MACHINE | {"voltage_angle": 120}}
    point |= {"frequency": 200, "bus": 400, "rated_current": 250}

    def fifth_and_seventh(**limits):
        ripple = row_in_machine(
            pwmopt.solve_point(**point, **limits), 400, **MACHINE, frequency=200
        )
        return np.abs(np.fft.rfft(ripple.real))[[5, 7]] / len(ripple) * np.sqrt(2) / 250

    shares = 0.6 * fifth_and_seventh()
    held = fifth_and_seventh(limits={"current": dict(zip((5, 7), shares.tolist(), strict=True))})
    assert (held / shares).max() == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "point",
    [
        {"P": 5, "family": "sector", "alpha": 90, "limits": {"voltage": {5: 0.002, 7: 0.004}}},
        {"N": 7, "family": "half", "alpha": 90, "limits": {"voltage": {5: 0.02, 7: 0.05}}},
        {"angles": 4, "levels": 3, "phases": 1, "alpha": 5, "limits": {"voltage": {3: 0.002}}},
        {"angles": 4, "objective": "voltage", "max_order": 31, "limits": {"voltage": {11: 0.02}}},
    ],
    ids=str,
)
def test_slsqp_agrees_under_limits(point):
    newton, slsqp = (pwmopt.solve_point(solver=x, m=0.8, **point) for x in ("newton", "slsqp"))
    assert newton.thd == pytest.approx(slsqp.thd, rel=1e-6)
    shares = point["limits"]["voltage"]
    used = np.abs(row_phasors(newton, [*shares])) / 0.8 / [*shares.values()]
    assert used.max() == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "index", "change", "fault"),
    [
        ("current_limits", (slice(None), 1), lambda old: old * 0.9999, "over its current limit"),
        ("N8/missed_order", (0, 0, -1), lambda old: 5, "do not match status"),
        ("N8/tdd", (0, 0, -1), lambda old: old * 0.999, "tdd is not that of the instants"),
    ],
)
def test_verify_finds_a_broken_limit(cli, load_tables, name, index, change, fault):
    Path("copy.h5").write_bytes(load_tables("grid_code").path.read_bytes())
    with h5py.File("copy.h5", "r+") as file:
        file[name][index] = change(file[name][index])
    assert fault in cli("verify copy.h5", 1).stdout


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


@pytest.mark.parametrize("in_pieces", [False, True])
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


def read_limits(limits, **keys):
    from pwmopt.config.reader import config_from_keys

    keys = GRID | {"angles": 3, "modulation_index": 0.8, "limits": limits} | keys
    return config_from_keys(keys).settings.axes.criteria.limits


@pytest.mark.parametrize(
    ("ratio", "per_cent"),
    [
        (None, (4, 2, 1.5, 0.6, 0.3, 5)),
        (20, (7, 3.5, 2.5, 1, 0.5, 8)),
        (99.9, (10, 4.5, 4, 1.5, 0.7, 12)),
        (100, (12, 5.5, 5, 2, 1, 15)),
        (5000, (15, 7, 6, 2.5, 1.4, 20)),
    ],
)
def test_ieee_519_follows_the_short_circuit_ratio(ratio, per_cent):
    limits = read_limits({"current": "IEEE 519", "short_circuit_ratio": ratio}, phases=1)
    shares = dict(limits.current)
    assert [*shares] == [*range(3, 50, 2)]
    for orders in ((3, 11, 17, 23, 35), (9, 15, 21, 33, 49)):
        assert [*map(shares.get, orders), limits.tdd] == pytest.approx(np.divide(per_cent, 100))


def test_en_50160_keeps_its_triplens_for_one_phase_alone():
    three, one = (dict(read_limits({"voltage": "EN-50160"}, phases=x).voltage) for x in (3, 1))
    assert three == {
        5: 0.06,
        7: 0.05,
        11: 0.035,
        13: 0.03,
        17: 0.02,
        19: 0.015,
        23: 0.015,
        25: 0.015,
    }
    assert one == three | {3: 0.05, 9: 0.015, 15: 0.005, 21: 0.005}


RATED = "load: {R: 1, L: 3 mH}\nfrequency: 50\nbus: 700\nrated_current: 20\n"


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("alpha: 0\nlimits: {current: {5: 4%}}", 2, "needs bus and rated_current; add bus"),
        ("alpha: 0\nlimits: {voltage: {5: 6}}", 2, "for per cent, write 6%"),
        ("alpha: 0\nlimits: {voltage: {5: 0}}", 2, "list the order under she"),
        ("alpha: 0\nlimits: {voltage: {5: 0,06}}", 2, "decimal comma"),
        ("alpha: 0\nlimits: {voltage: {11-16: 2%}}", 2, "is not the order of a harmonic"),
        ("alpha: 0\nlimits: {voltage: ieee519}", 2, "is not a preset here; give en50160"),
        ("alpha: 0\nlimits: en50160", 2, "expected keys with values, like {voltage: en50160"),
        (RATED + "limits: {current: ieee519}\nmax_order: 25", 2, "counts orders to 50"),
        (RATED + "limits: {current: {5: 4%}, short_circuit_ratio: 30}", 2, "ieee519 alone"),
        (RATED + "limits: {current: {35: 0.3}}", 0, "is read as 30 %; write 0.3%"),
        (RATED + "limits: {current: {2: 1%, 5: 4%}}", 0, "dropped 2"),
    ],
)
def test_a_bad_limit_is_named(cli, text, status, message):
    Path("a.yaml").write_text(f"angles: 3\nmodulation_index: 0.8\n{text}\n")
    assert message in cli("sweep a.yaml --dry-run", status).stderr
