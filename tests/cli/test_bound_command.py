"""`pwmopt bound`, and `--bound` in `solve` and `report`."""

import json
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

import pwmopt
from pwmopt import InputError, ResultError
from tests.support.oracles import fourier_thd
from tests.support.quarter_waves import solved


@pytest.fixture
def motor(inductive):
    """A copy, as motor.h5 in the working folder."""
    return shutil.copy(inductive.path, "motor.h5")


def printed(result):
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("held", "name", "text"),
    [
        ("--she 5,7,11", "she", "SHE"),
        pytest.param(
            "--voltage-limits 5:0.1%,7:0.1%",
            "limits",
            "limits on harmonics",
            marks=pytest.mark.slow,
        ),
        ("--min-pulse 0.02", "min_pulse", "a min_pulse that restricts the pattern"),
    ],
)
def test_a_bound_that_leaves_out_a_constraint_says_so(cli, held, name, text):
    line, free = f"solve --angles 4 --alpha 0 --m 0.9 {held} --bound", solved(angles=4, m=0.9)
    result = printed(cli(f"{line} --json"))
    assert (result["verdict"], result["ignored"], result["better"]) == ("loose", [name], None)
    assert free.thd / 1.01 <= result["bound"] < free.thd < result["thd"]
    assert f"With {text}, the bound is valid but may be loose" in cli(line).stdout


def test_a_sector_table_is_beaten_by_the_best_quarter_pattern(cli):
    keys = {"P": 3, "alpha": 0, "modulation_index": [0.3, 0.936]}
    pwmopt.run_sweep(keys, output="sector.h5", jobs=1)
    for row in printed(cli("bound sector.h5 --json -j 1", status=1))["rows"]:
        better, best = row["better"], solved(angles=4, m=row["m"])
        pattern = pwmopt.score_pattern(better["angles"], unit="degrees", alpha=0)
        assert row["verdict"] == "beaten" and row["bound"] < better["thd"] < 0.9 * row["thd"]
        assert (pattern.m, fourier_thd(pattern.edges, 0)) == pytest.approx((row["m"], best.thd))
    result = cli("bound sector.h5 --m 0.936", status=1)
    assert (
        f"{360 * best.edges[1]:.4f}" in result.stdout
        and "family: quarter includes" in result.stderr
    )


def plant(path, row, *names):
    with h5py.File(path, "r+") as file:
        group = file[f"N{row.pulse_number}"]
        for name in set(names) & set(group):
            group[name][0, 0, list(group["m"]).index(row.m)] = getattr(row, name)


@pytest.mark.parametrize("rank", [1, 2, -1])
def test_a_planted_local_minimum_is_beaten(cli, motor, rank):
    minima = pwmopt.solve_all(angles=5, alpha=0, m=0.6)
    plant(motor, minima[rank], "thd", "beta", "line_level", "edges", "polarity", "leg_level")
    result = cli("bound motor.h5 --N 11 --json", status=1)
    planted, other = printed(result)["rows"]
    assert (planted["verdict"], other["verdict"]) == ("beaten", "within")
    assert planted["better"]["thd"] == pytest.approx(minima[0].thd) and "1 row;" in result.stderr


@pytest.mark.parametrize("stored", [1e-4, 0.9, np.nan])
def test_the_bound_does_not_rest_on_the_stored_thd(cli, inductive, motor, stored):
    row = inductive.row(N=7, m=0.9)
    plant(motor, replace(row, thd=stored), "thd")
    result = cli("bound motor.h5 --N 7 --m 0.9 --json", status=1)
    (shown,) = printed(result)["rows"]
    assert shown["bound"] == pytest.approx(pwmopt.bound_row(row).bound, rel=1e-12)
    assert shown["thd"] == pytest.approx(row.thd) and shown["verdict"] == "faulty"
    assert "pwmopt verify" in result.stderr


@pytest.mark.parametrize(
    "damage", [{"edges": np.full(7, np.nan)}, {"edges": np.zeros(7)}, {"polarity": 9}]
)
def test_a_row_that_is_no_pattern_gets_no_bound(cli, inductive, motor, damage):
    plant(motor, replace(inductive.row(N=7, m=0.9), **damage), "edges", "polarity")
    shown = printed(cli("bound motor.h5 --N 7 --json", status=1))["rows"][1]
    assert [shown[name] for name in ("thd", "bound", "gap", "verdict")] == [None, 0, None, "faulty"]
    assert "1 failing verification" in cli("bound motor.h5 --N 7", status=1).stdout


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--family half --alpha 0", "the half family"),
        ("--L1 1mH --C 10uF --L2 1mH --R2 0.1 --frequency 50", "LCL filter"),
        ("--Ld 1mH --Lq 2mH --voltage-angle 90 --family quarter", "salient machine"),
        ("--objective voltage", "objective: voltage"),
        ("--alpha 0 --max-order 49", "max_order"),
        ("--alpha 0 --levels 5 --level-steps 1,0.87654", "level_steps"),
    ],
)
def test_what_the_proof_does_not_cover_is_refused_by_name(cli, flags, named):
    result = cli(f"solve --angles 3 --m 0.5 {flags} --bound", status=2)
    assert named in result.stderr and not result.stdout


def test_a_half_wave_table_is_refused(cli, tables):
    for command in ("bound", "report --bound -o -"):
        assert "the half family" in cli(f"{command} {tables['half'].path}", status=2).stderr
    with pytest.raises(InputError, match="half"):
        pwmopt.bound_row(tables["half"].row(N=9, m=0.8, she=[]))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bound motor.h5 --gap 1", "0.01 is 1 %"),
        ("bound motor.h5 --gap 0", "out of range"),
        ("bound motor.h5 --gap nan", "gap"),
        ("bound motor.h5 --time-limit 0", "above 0"),
        ("bound motor.h5 --memory-limit lots", "memory_limit"),
        ("bound motor.h5 --N 9", "9"),
        ("bound motor.h5 -j 0", "jobs"),
        ("report motor.h5 --gap 2%", "--gap applies to --bound"),
        ("solve --angles 3 --alpha 0 --m 0.5 --time-limit 5", "--time-limit applies to --bound"),
    ],
)
def test_bad_input_is_named(cli, motor, line, message):
    assert message in cli(line, status=2).stderr


def test_unsolved_rows_have_no_bound(cli, inductive, motor):
    assert "no selected row" in cli("bound motor.h5 --m 0", status=1).stderr
    assert "constraints" in cli("solve --angles 1 --she 5 --m 0.5 --bound", status=1).stderr
    with pytest.raises(ResultError, match="unsolved"):
        pwmopt.bound_row(inductive.row(N=7, m=0))
    with pytest.raises(InputError, match="m_maks"):
        pwmopt.bound_table(inductive, m_maks=0.5)


def test_the_command_and_the_function_agree_on_any_number_of_cores(cli, inductive, motor):
    fractions = []
    bounds = pwmopt.bound_table(inductive, jobs=1, progress=fractions.append)
    result = printed(cli("bound motor.h5 -j 2 --json"))
    assert result["unsolved"] == 2 and len(fractions) == 4 and fractions[-1] == pytest.approx(1)
    for shown, own in zip(result["rows"], bounds, strict=True):
        place = {"pulse_number": own.row.pulse_number, "m": own.row.m}
        assert shown | place | {"thd": own.thd, "bound": own.bound, "gap": own.gap} == shown
        assert own.thd == pytest.approx(own.row.thd) and 0 < own.gap <= 0.01
    assert [x.row.m for x in pwmopt.bound_table(motor, angles=5, m_min=0.7)] == [0.9]


def test_printed_figures_are_rounded_so_as_to_stay_true(cli, inductive, motor):
    *_, line = (text := cli("bound motor.h5 --N 7").stdout).split("\n\n")[0].splitlines()
    bound, gap = (float(word) / 100 for word in line.split()[-5:-1:2])
    own = pwmopt.bound_row(inductive.row(N=7, m=0.9))
    assert 0 <= own.bound - bound < 1e-6 and 0 <= gap - own.gap < 1e-5
    assert "2 within the gap of 1 %" in text and "left out: 1" in text and "loose" not in text


def test_solve_bounds_the_best_of_all_its_solutions(cli):
    result = printed(cli("solve --angles 3 --alpha 0 --m 0.9 --all --bound --json"))
    assert result["gap"] == pytest.approx(result["solutions"][0]["thd"] / result["bound"] - 1)
    assert "better by" in cli("solve --P 3 --alpha 0 --m 0.9 --bound", status=1).stdout


@pytest.mark.slow
def test_the_report_shows_the_band_on_request(cli, motor, pump):
    plain, page = (cli(f"report motor.h5 --N 7 -o - {x}").stdout for x in ("", "--bound --gap 2%"))
    assert page.count("<img") == plain.count("<img") + 1 and "lower bound" not in plain
    assert "2 within the gap of 2 %" in page
    chosen = "--P 3 --L 3mH --she none --m-min 0.88 --m-max 0.9"
    assert "better by" in cli(f"report pump.h5 --bound {chosen} -o -", status=1).stdout
