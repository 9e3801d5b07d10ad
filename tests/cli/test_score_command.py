"""The figures of `pwmopt score`, on each kind of converter and load."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.configs import FILTER
from tests.support.oracles import (
    fourier_thd,
    lcl_admittance,
    level_voltages,
    quarter_amplitudes,
    quarter_degrees,
)
from tests.support.tools import ROOT, slow_except

STAIRS = [6.57, 18.94, 27.18, 45.14, 62.24]


@pytest.fixture
def mine():
    return np.loadtxt(
        shutil.copy(ROOT / "configs/examples/my_angles.csv", "mine.csv"), delimiter=",", skiprows=1
    )[:-1]


def scored(cli, line):
    return json.loads(cli(f"score {line} --json -j 1").stdout)


def write(*rows):
    Path("a.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


def test_each_figure_of_a_textbook_table(cli, mine):
    result = scored(cli, "mine.csv --alpha 30")
    assert result["skipped"] == [{"place": "line 12", "reason": "no solution"}]
    for row, (stated, *degrees) in zip(result["rows"], mine, strict=True):
        edges = np.r_[0, degrees, 180 - np.array(degrees[::-1])] / 360
        assert row["m"] == pytest.approx(
            quarter_amplitudes(degrees, np.arange(6) % 2 - 0.5, 3, [1])[0]
        )
        assert row["stated_m"] == pytest.approx(stated * np.sqrt(3) / 2)
        assert row["thd"] == pytest.approx(fourier_thd(edges, 30), rel=1e-6)
        assert row["shortest_pulse"] == pytest.approx(np.diff(edges).min())
        assert (row["eliminated"], row["angles"]) == ([5, 7, 11, 13], degrees)
        for name, she in (("best_thd", ()), ("best_she_thd", (5, 7, 11, 13))):
            best = pwmopt.solve_point(angles=5, alpha=30, m=row["m"], she=she)
            assert row[name] == pytest.approx(best.thd, rel=1e-6)


def test_the_text_states_its_assumptions_and_one_verdict(cli, mine):
    rows, text = scored(cli, "mine.csv")["rows"], cli("score mine.csv --plot a.svg -j 1").stdout
    for assumed in ("column 2 to column 6", "in degrees", "phase convention", "alpha is 0"):
        assert assumed in text
    gain = np.mean([1 - row["best_thd"] / row["thd"] for row in rows])
    assert text.splitlines()[-1].startswith(
        "verdict: with the same number of angles,"
        f" pwmopt has {100 * gain:.1f} % less THD on average"
    )
    assert all(f"{100 * row['thd']:.2f} %" in text for row in rows)
    assert "same harmonics eliminated" in Path("a.svg").read_text()


def test_a_better_row_is_admitted_with_its_cause(cli):
    best = pwmopt.solve_point(angles=5, alpha=0, m=0.7)
    write(360 * best.edges[1:6])
    assert (
        scored(cli, "a.csv")["verdict"]
        == "with the same number of angles, pwmopt finds no lower THD"
    )
    verdict = scored(cli, "a.csv --min-pulse 0.02")["verdict"]
    assert (
        "1 of 1 patterns with a lower THD than pwmopt's" in verdict
        and "1 of 1 patterns with a pulse shorter than" in verdict
    )


@pytest.mark.parametrize("form", slow_except(["csv", "csv --quarter", "mat"], "csv --quarter"))
def test_our_own_exports_score_as_their_rows(cli, converter, form):
    keys, table = converter
    if table.family == "half" and "quarter" in form:
        form = "csv --unit radians"
    number, she = table.pulse_numbers[-1], table.axes().she_sets[-1]
    rows = [x for x in table.rows() if (x.pulse_number, x.she_orders) == (number, she)]
    rows = [row for row in rows if row.solved and 0.59 < row.m < 0.71]
    chosen = f"--N {number} --she {','.join(map(str, she)) or 'none'} --m-min 0.6 --m-max 0.7"
    cli(f"export {table.path} --{form} {chosen} -o a.{form[:3]}")
    assert "for another converter" in cli(f"score a.{form[:3]}", 2).stderr
    flags = f"--levels {table.levels} --phases {table.phases} --alpha 8 --min-pulse 0.0018"
    if "level_steps" in keys:
        flags += " --level-steps 1,0.9,0.6"
    if "unipolar" in keys:
        flags += " --unipolar"
    result = scored(cli, f"a.{form[:3]} {flags}")
    assert not result["warnings"]
    for found, row in zip(result["rows"], rows, strict=True):
        assert (found["m"], found["thd"]) == pytest.approx((row.m, row.thd))
        assert found["eliminated"] == list(she)
        assert (
            found["best_she_thd" if she else "best_thd"] <= row.thd * 1.001
            or found["family"] != table.family
        )


def test_a_staircase_in_any_order_and_the_converter_that_it_suits(cli):
    write(STAIRS[::-1])
    (row,) = scored(cli, "a.csv --levels 11")["rows"]
    assert row["m"] == pytest.approx(0.8 * 2 * np.sqrt(3) / np.pi, abs=1e-4)
    assert row["eliminated"] == [5, 7, 11, 13] and row["angles"] == STAIRS
    write(STAIRS)
    assert "suits --levels 11 --phases 3" in cli("score a.csv", 2).stderr
    assert "suit --levels 11" in cli("score a.csv --levels 2 -j 1").stderr


def test_a_single_phase_table_is_pointed_out(cli):
    write((360 * pwmopt.solve_point(phases=1, angles=4, she=[3, 5, 7], m=0.8).edges[1:5]).round(3))
    assert "--phases 1" in scored(cli, "a.csv")["warnings"][0]
    assert scored(cli, "a.csv --phases 1")["rows"][0]["eliminated"] == [3, 5, 7]


def test_notches_need_their_levels_or_signs(cli):
    write([10.5, 20.2, 30.7, 50.1])
    assert "--leg-level" in cli("score a.csv --levels 5", 2).stderr
    (listed,) = scored(cli, "a.csv --levels 5 --leg-level 3,2,3,4")["rows"]
    write([10.5, -20.2, 30.7, 50.1])
    assert scored(cli, "a.csv --levels 5")["rows"] == [listed]
    voltages = level_voltages(5, 3)[[2, 3, 2, 3, 4]]
    assert listed["m"] == pytest.approx(quarter_amplitudes(listed["angles"], voltages, 3, [1])[0])


def test_a_filter_with_a_grid_code(cli):
    write(degrees := [15.95, 51.31, 58.47, 74.91, 87.96])
    parts = " ".join(f"--{name} {value}" for name, value in FILTER.items())
    rating = "--frequency 50 --bus 4840 --rated-current 1650 --current-limits 17:0.01%"
    result = scored(cli, f"a.csv --levels 3 {parts} {rating}")
    orders = np.array([n for n in range(1, 4000, 2) if n % 3])
    volts = quarter_amplitudes(degrees, level_voltages(3, 3)[[1, 2] * 3], 3, orders) * 4840
    amperes = np.abs(volts * lcl_admittance(50 * orders, **FILTER)) / np.sqrt(6)
    (row,) = result["rows"]
    assert row["thd"] == pytest.approx(np.linalg.norm(amperes[1:]) / amperes[0])
    assert row["tdd"] == pytest.approx(np.linalg.norm(amperes[1:]) / 1650)
    assert row["limit_usage"] == pytest.approx(amperes[orders == 17][0] / 0.165)
    assert "1 of 1 patterns above a limit" in result["verdict"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--columns 3-2", "--columns takes"),
        ("--columns 2-9", "no angles in those columns"),
        ("--leg-level a", "--leg-level:"),
        ("--leg-level 1,0,1,0,1", "needs more than two levels"),
        ("--variable x", "the file contains only one table"),
        ("--unit radians", "not a pattern in radians"),
        ("--R 27 --L 3mH", "needs a frequency"),
        ("--unit ms", "add --frequency"),
        ("--clock 1MHz --unit us --frequency 50", "remove --unit"),
        ("--clock 5mH", "--clock: '5mH' is an inductance"),
        ("--plot a.gif", "must end in"),
    ],
)
def test_a_bad_flag_is_named(cli, mine, flags, message):
    assert message in cli(f"score mine.csv {flags}", 2).stderr


@pytest.mark.parametrize("flag", ["", "--unipolar"])
def test_unipolar_is_printed_once(cli, flag):
    write([12.5, 23.2, 40])
    output = cli(f"score a.csv --levels 3 --alpha 0 {flag} -j 1").stdout
    assert "  3-level three-phase, unipolar\n" in output


def test_a_thd_of_several_times_the_best_gets_a_warning(cli):
    write([23.18, 31.93, 45.60, 52.54])  # a pattern that has lost its first angle
    result = scored(cli, "a.csv")
    (row,), (warning,) = result["rows"], result["warnings"]
    assert (
        f"several times pwmopt's best, and up to {row['thd'] / row['best_thd']:.3g} times"
        in warning
    )


@pytest.mark.parametrize(("levels", "phases"), [(2, 3), (3, 3), (2, 1), (3, 1)])
def test_an_optimised_pattern_shows_its_converter_by_its_thd(cli, levels, phases):
    keys = {"levels": levels, "phases": phases, "unipolar": levels > 2 or None}
    best = pwmopt.solve_point(angles=4, alpha=0, m=0.7, **keys)
    write(quarter_degrees(best))
    flags = f"--levels {levels} --phases {phases}"
    assert not scored(cli, f"a.csv {flags}")["warnings"]
    (warning,) = scored(cli, f"a.csv --levels {5 - levels} --phases {phases}")["warnings"]
    assert warning.endswith(f"its THD suggests {flags}")
