"""Where a table may be interpolated, and trading THD for fewer jumps."""

import json
import re
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pwmopt
from pwmopt.search.fewest_jumps import choose_path
from tests.support.oracles import halfway_is_good
from tests.support.tools import slow_except


def sweep(**keys):
    return pwmopt.run_sweep(keys, jobs=1)


def jumps(rows):
    return sum(low.branch != high.branch for low, high in pairwise(rows))


def test_neighbours_share_a_branch_exactly_where_they_may(table):
    pairs = [(a, b) for a, b in pairwise(table.rows()) if a.solved and b.solved and a.m < b.m]
    for low, high in pairs:
        assert (low.branch == high.branch) == halfway_is_good(low, high), str(low)
    assert len(pairs) > 150


@pytest.mark.parametrize("step", slow_except([0.01, 0.00002], 0.01))
def test_a_smooth_series_is_one_branch_however_many_tasks_it_takes(step):
    result = sweep(P=5, alpha=90, modulation_index={"start": 0.05, "stop": 0.95, "step": step})
    assert {row.branch for row in result.table.rows()} == {0}


def test_mirror_images_do_not_cut_a_branch():
    axis = {"start": 0.02, "stop": 1.08, "step": 0.004}
    rows = list(sweep(family="half", pulse_number=9, alpha=0, modulation_index=axis).table.rows())
    assert sum(row.edges[0] > 1e-4 for row in rows) > 10 and jumps(rows) <= 8


@pytest.mark.parametrize("smooth", slow_except([0.02, 0.1], 0.02))
def test_smooth_trades_a_bounded_thd_for_fewer_jumps(smooth, cli):
    keys = {"family": "quarter", "pulse_number": 21, "alpha": 0}
    keys["modulation_index"] = {"start": 0.05, "stop": 1.05, "step": 0.01}
    best = list(sweep(**keys).table.rows())
    result = sweep(smooth=smooth, **keys)
    rows = list(result.table.rows())
    excess = np.array([row.thd / other.thd - 1 for row, other in zip(rows, best, strict=True)])
    assert jumps(rows) < jumps(best) and 0 < excess.max() <= smooth
    assert result.most_thd_given_up == pytest.approx(excess.max(), abs=1e-6)
    assert pwmopt.verify_table(result.table).ok


def test_a_cut_from_a_coarse_step_is_told_from_a_jump(cli):
    """A grid that is a hundred times finer says which is which."""
    seen = set()
    for keys in ({"P": 5, "she": [5, 7]}, {"family": "quarter", "pulse_number": 7}):
        axis = {"start": 0.1, "stop": 0.9}
        fine = sweep(alpha=0, modulation_index=axis | {"step": 0.002}, **keys).table
        branch = {row.m: row.branch for row in fine.rows()}
        coarse = sweep(alpha=0, modulation_index=axis | {"step": 0.2}, **keys).table
        (series,) = json.loads(cli(f"info {coarse.path} --json").stdout)["series"]
        joined = [[low, high] for low, high in series["jumps"] if branch[low] == branch[high]]
        assert series["coarse_cuts"] == joined and series["jumps"]
        titles = re.findall(r"^(jumps|coarse cuts)", cli(f"info {coarse.path}").stdout, re.M)
        assert ("jumps" in titles) == (joined != series["jumps"])
        seen |= set(titles)
    assert len(seen) == 2


@given(st.lists(st.integers(1, 3), min_size=1, max_size=6), st.randoms())
def test_the_path_has_the_fewest_breaks_and_then_the_least_thd(counts, random):
    point = np.repeat(np.arange(len(counts)), counts)
    thd = np.array([float(random.randint(1, 5)) for _ in point])
    pairs = [(a, b) for a, b in product(range(len(point)), repeat=2) if point[b] == point[a] + 1]
    links = [pair for pair in pairs if random.random() < 0.4]

    def cost(path):
        return sum(pair not in links for pair in pairwise(path)), thd[list(path)].sum()

    path, linked = choose_path(point, thd, np.array(links).reshape(-1, 2))
    every_path = product(*(np.flatnonzero(point == each) for each in range(len(counts))))
    assert cost(path) == min(map(cost, every_path))
    assert linked.tolist() == [False, *(pair in links for pair in pairwise(path))]
