"""A table that keeps to the branch through a given pattern."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.optimize import root

import pwmopt
from tests.support.configs import LOADS
from tests.support.oracles import (
    assert_levels_are_right,
    level_voltages,
    quarter_amplitudes,
    quarter_degrees,
)
from tests.support.tools import ROOT

ORDERS = [5, 7, 11, 13]
GIVEN = {"m": 0.69, "angles": [12.5, 23.2, 31.9, 45.6, 52.5]}
TEXTBOOK = {"she": ORDERS, "follow": GIVEN, "modulation_index": [0.05, 0.6, 1.0, 1.012, 1.02]}


def sweep(name="a.h5", jobs=1, **keys):
    return list(pwmopt.run_sweep(TEXTBOOK | keys, output=name, jobs=jobs).table.rows())


def config(**keys):
    Path("a.yaml").write_text(json.dumps(TEXTBOOK | keys))


def walked(follow, voltages, m):
    """By MINPACK, in steps of 2e-4. None where the branch has ended."""
    degrees = np.array(follow["angles"])
    for index, at in enumerate(np.linspace(follow["m"], m, 2 + int(abs(m - follow["m"]) / 2e-4))):
        found = root(
            lambda x, at=at: quarter_amplitudes(x, voltages, 3, [1, *ORDERS]) - [at, 0, 0, 0, 0],
            degrees,
        )
        jumped = index and np.abs(found.x - degrees).max() > 3
        if jumped or np.abs(found.fun).max() > 1e-7 or np.diff([0, *found.x, 90]).min() < 0:
            return None
        degrees = found.x
    return degrees


@pytest.mark.slow
@pytest.mark.parametrize(
    ("levels", "follow", "run", "solved"),
    [
        (2, GIVEN, [0, 1, 0, 1, 0, 1], [1, 1, 1, 1, 0]),
        (3, {"m": 0.7, "angles": [16, 51, 58, 75, 88]}, [1, 2, 1, 2, 1, 2], [0, 1, 0, 0, 0]),
    ],
)
def test_coarse_steps_stay_on_the_branch_until_it_ends(levels, follow, run, solved):
    rows = sweep(levels=levels, follow=follow)
    assert [row.solved for row in rows] == solved
    for row in rows:
        expected = walked(follow, level_voltages(levels, 3)[run], row.m)
        assert row.solved == (expected is not None)
        if row.solved:
            assert quarter_degrees(row) == pytest.approx(expected, abs=1e-4)
    assert pwmopt.verify_table("a.h5").ok


def test_each_listed_solution_can_be_followed():
    for keys in ({"she": ORDERS, "levels": 7}, {"she": [], "alpha": 20}):
        for listed in pwmopt.solve_all(angles=5, m=0.7, **keys)[:5]:
            follow = {"m": 0.7, "angles": quarter_degrees(listed).round(1)}
            (row,) = sweep(**keys, follow=follow, modulation_index=0.7)
            assert row.edges == pytest.approx(listed.edges, abs=1e-6)
            assert_levels_are_right(row)


def test_a_minimum_is_followed_alike_on_any_grid_and_load():
    keys = {"she": [], "follow": {"m": 0.7, "angles": [13, 25, 34, 48.5, 54.5]}}
    fine = sweep(
        **keys,
        alpha=[0, 10, 40, 90],
        modulation_index={"start": 0.1, "stop": 1.1, "step": 0.001},
        jobs=2,
    )
    coarse = sweep("b.h5", **keys, alpha=[0, 90], modulation_index=[0.1, 0.5, 0.9])
    table = pwmopt.load_table("a.h5")
    for row in coarse:
        assert row.edges == pytest.approx(table.row(alpha=row.alpha, m=row.m).edges, abs=1e-5)
        assert row.thd > 1.05 * pwmopt.solve_point(angles=5, alpha=row.alpha, m=row.m).thd
    edges = np.array([row.edges for row in fine]).reshape(4, -1, 11)[:, :850]
    assert np.abs(np.diff(edges, axis=1)).max() < 0.2 / 360


def test_the_rest_is_unsolved_with_that_reason(cli):
    config(levels=3, follow={"m": 0.7, "angles": [16, 51, 58, 75, 88]})
    output = cli("sweep a.yaml -j 1").stdout
    assert "m 1 to 1.02: the followed branch has ended" in output and "remove follow" in output
    info = json.loads(cli("info tables/a.h5 --json").stdout)
    assert (info["format_version"], info["follow"]["m"]) == (2, 0.7)
    assert "the branch through 16, 51, 58, 75, 88°" in cli("info tables/a.h5").stdout
    cli("sweep a.yaml -j 1 --strict", 1)


def test_a_cut_is_only_ever_a_coarse_one(cli):
    sweep()
    info = json.loads(cli("info a.h5 --json").stdout)
    assert info["jump_count"] == info["coarse_cut_count"] > 0


def test_a_branch_goes_on_behind_a_pulse_that_is_too_short():
    follow = {"m": 0.7, "angles": [30.9, 35.3, 47.9, 56.2, 61.4]}
    grid = {"start": 0.3, "stop": 0.98, "step": 0.01}
    free = sweep(levels=3, follow=follow, modulation_index=grid)
    tight = sweep("b.h5", levels=3, follow=follow, modulation_index=grid, min_pulse=0.0115)
    wide = [row.pattern.shortest_pulse >= 0.0115 for row in free]
    assert [row.solved for row in tight] == wide and np.diff(wide).sum() > 2


def test_check_respects_the_branch(cli):
    config()
    cli("sweep a.yaml -j 1")
    cli("sweep a.yaml -j 1 --check")
    config(follow=GIVEN | {"angles": [6.4, 16.1, 46.7, 53, 86.2]})
    assert "follow differs" in cli("sweep a.yaml -j 1 --check", 1).stdout
    cli("sweep a.yaml -j 1 -o better.h5")
    assert "change of follow" in cli("diff tables/a.h5 better.h5", 1).stdout
    with h5py.File("better.h5", "r+") as file:
        file.attrs["follow_angles"] = GIVEN["angles"]
    config()
    assert "not on the followed branch" in cli("sweep a.yaml -j 1 --check -o better.h5", 1).stdout


def test_the_stored_config_gives_the_table_again():
    sweep(modulation_convention="phase", follow=GIVEN | {"m": 0.8}, modulation_index=[0.5, 0.8])
    assert quarter_degrees(pwmopt.load_table("a.h5").row(m=0.69282))[0] == pytest.approx(
        12.54, abs=0.01
    )
    Path("again.yaml").write_text(pwmopt.load_table("a.h5").config)
    pwmopt.run_sweep("again.yaml", output="b.h5", jobs=1)
    assert Path("a.h5").read_bytes() == Path("b.h5").read_bytes()


def test_under_limits_a_miss_is_not_the_end(cli):
    keys = LOADS["grid_code"] | {"she": []}
    best = pwmopt.solve_point(**keys | {"modulation_index": 0.92})
    rows = sweep(**keys, follow={"m": 0.92, "angles": quarter_degrees(best)})
    assert 0 < sum(row.solved for row in rows) < len(rows) and pwmopt.verify_table("a.h5").ok
    assert "above its limit" in cli("info a.h5").stdout


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"follow": GIVEN | {"angles": [10, 20, 30, 60, 80]}},
            "a.yaml:1: follow: no solution is near these angles",
        ),
        ({"follow": GIVEN | {"m": 1.05}}, "themselves give m = 0.69"),
        ({"follow": GIVEN | {"angles": [0.22, 0.4, 0.56, 0.8, 0.92]}}, "add rad to each"),
        ({"follow": GIVEN | {"angles": [20, 10]}}, "must ascend"),
        ({"follow": GIVEN | {"angles": [10, 100]}}, "within a quarter period"),
        ({"follow": GIVEN | {"angles": [10, 20]}}, "more constraints"),
        ({"follow": GIVEN | {"m": 1.2}}, "below six-step"),
        ({"follow": {"angles": [10]}}, "follow.m: missing"),
        ({"follow": [10, 20]}, "like {m: ..., angles: ...}"),
        ({"follow": GIVEN | {"leg_level": [1, 0, 1, 0, 1]}}, "applies to more than two levels"),
        ({"follow": GIVEN | {"leg_level": [2, 2, 1, 2, 1]}, "levels": 3}, "by one level"),
        ({"angles": [5, 7]}, "follow has 5 angles"),
        ({"she": [[5], ORDERS]}, "one set"),
        ({"family": "half"}, "use quarter"),
        ({"family": "sector"}, "follow: the sector family needs"),
    ],
)
def test_a_bad_follow_is_refused_before_anything_is_written(cli, keys, message):
    config(**keys)
    assert message in cli("sweep a.yaml -j 1", 2).stderr and not Path("tables").exists()


def test_a_stored_table_that_follows_a_branch_opens(cli):
    table = pwmopt.load_table(shutil.copy(ROOT / "tests/data/format_2_follow.h5", "old.h5"))
    assert pwmopt.verify_table(table).ok
    assert quarter_degrees(table.row(m=0.7))[0] == pytest.approx(12.4518, abs=1e-4)
    assert "the followed branch has ended" in cli("info old.h5").stdout
