"""When the search goes on, when it stops early, and how it names the rows that stay doubtful."""

import json
import logging
import re
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from pwmopt.config.reader import config_from_keys
from pwmopt.model.solutions import Solutions
from pwmopt.report.text.doubtful_rows import doubtful_lines
from pwmopt.search import trace
from pwmopt.search.evidence import CountedMinima, Evidence, weigh_evidence
from pwmopt.search.plan import Plan
from pwmopt.search.tasks import SearchTask
from pwmopt.solver.problem import MISSED_LIMIT_THD
from pwmopt.sweep.grid import solve_grid
from tests.support.configs import FILTER
from tests.support.tools import slow_except

VOLTAGE_LIMITS = {5: 0.06, 7: 0.05, 11: 0.035, 13: 0.03, 17: 0.02, 19: 0.015, 23: 0.015, 25: 0.015}
VOLTAGE_LIMITS |= {29: 0.0132069, 31: 0.01248387, 35: 0.01128571, 37: 0.01078378}
VOLTAGE_LIMITS |= {41: 0.00992683, 43: 0.00955814, 47: 0.00891489, 49: 0.00863265}
FIFTEEN_ANGLES = {
    "levels": 3,
    "unipolar": True,
    "angles": 15,
    "objective": "voltage",
    "max_order": 49,
    "modulation_index": 0.736121593,
    "min_pulse": 0.00069,
}
# With a few dozen starts, three angles are solved for sure and twenty are not.
STARVED = {"angles": [3, 20], "alpha": 0, "modulation_index": [0, 0.4, 0.8], "effort": 0.005}


class Recording:
    """An executor that keeps the tasks of the search."""

    def __init__(self):
        self.tasks = []

    def map(self, tasks):
        for task in tasks:
            if isinstance(task, SearchTask):
                self.tasks.append(task)
            yield task.run()


def fraction_of_planned_starts(keys):
    """Those that the widest family's search makes, and whether a row is doubtful."""
    plan, executor = Plan(config_from_keys(keys).settings), Recording()
    (chain,) = Plan(plan.settings).searches.values()
    doubtful = any(findings.doubtful.any() for _, findings in list(solve_grid(plan, executor)))
    made = [task for task in executor.tasks if task.conditions.family == chain[-1].family]
    first_round = sum(task.starts * task.block.weight for _, task in chain[-1].tasks(0))
    planned = first_round / chain[-1].budget.round_fractions[0]
    return sum(task.starts * task.block.weight for task in made) / planned, doubtful


def evidence_of(*pools, reach=0.15):
    """Each pool is at a node 0.1 from the last, and lists each minimum's edge, THD and hits."""
    nodes = 0.1 * np.arange(len(pools))
    rows = [(m, *minimum) for m, pool in zip(nodes, pools, strict=True) for minimum in pool]
    m, edge, thd, hits = np.array(rows).reshape(-1, 4).T
    edges = np.column_stack([0 * edge, edge, 0.5 - edge])
    found = CountedMinima(Solutions(m, edges, np.zeros(edges.shape, int), thd), hits.astype(int))
    return [Evidence(x).name for x in weigh_evidence(found, [], nodes, nodes, reach, 4)]


@pytest.mark.parametrize(
    ("pool", "evidence"),
    [
        pytest.param([(0.1, 0.02, 1), (0.2, 0.03, 30)], "WEAK", id="the best was hit once"),
        pytest.param([(0.1, 0.02, 20), (0.2, 0.0203, 1)], "WEAK", id="a close runner-up is new"),
        pytest.param(
            [(0.1, 0.02, 20), (0.2, 0.024, 1)], "MARGINAL", id="a farther runner-up is new"
        ),
        pytest.param([(0.1, 0.02, 20), (0.2, 0.035, 1)], "GOOD", id="only a poor one is new"),
        pytest.param([(0.1, 0.02, 300), (0.2, 0.0203, 1)], "GOOD", id="the best dominates"),
        pytest.param([(0.1, 0.02, 20), (0.2, 0.0203, 9)], "STRONG", id="all were hit often"),
        pytest.param([(0.1, 0.02, 1), (0.1, 0.020001, 9)], "STRONG", id="two are all but equal"),
        pytest.param([(0.1, 1e-8, 1)], "GOOD", id="no THD is left"),
        pytest.param([(0.1, 1.02 * MISSED_LIMIT_THD, 1)], "WEAK", id="a limit is narrowly missed"),
        pytest.param([(0.1, 3 * MISSED_LIMIT_THD, 1)], "GOOD", id="a limit is far out of reach"),
        pytest.param([], "GOOD", id="no pattern"),
    ],
)
def test_the_evidence_of_one_pool(pool, evidence):
    assert evidence_of(pool) == [evidence]


def test_hits_count_along_a_branch_but_not_beyond_the_reach_or_for_another_branch():
    branch = [[(0.100, 0.03, 9)], [(0.105, 0.03, 0)], [(0.110, 0.03, 0)]]
    assert evidence_of(*branch) == ["STRONG", "STRONG", "WEAK"]
    assert evidence_of(*branch, reach=0.25) == ["STRONG"] * 3
    branch[1].insert(0, (0.22, 0.02, 1))
    assert evidence_of(*branch, reach=0.25) == ["STRONG", "WEAK", "STRONG"]


def test_an_easy_search_stops_early_and_a_starved_one_goes_on_to_its_limit():
    easy = {"P": 7, "she": [5, 7], "modulation_index": {"start": 0.1, "stop": 0.9, "num": 41}}
    fraction, doubtful = fraction_of_planned_starts(easy | {"alpha": 30})
    assert fraction < 0.5 and not doubtful
    fraction, doubtful = fraction_of_planned_starts(
        STARVED | {"angles": 20, "modulation_index": 0.4}
    )
    assert 5 < fraction < 7 and doubtful


@pytest.mark.parametrize("seed", slow_except([0, 6], 0))
def test_fifteen_angles_under_limits_get_the_pattern_that_is_best_without_them(seed, caplog):
    row = pwmopt.solve_point(**FIFTEEN_ANGLES, limits={"voltage": VOLTAGE_LIMITS}, seed=seed)
    orders, rises = np.array([1, *VOLTAGE_LIMITS]), (-1) ** np.arange(15)
    sums = np.cos(2 * np.pi * np.outer(orders, row.edges[:15])) @ rises / orders
    fractions = np.abs(sums[1:] / sums[0])
    assert np.all(fractions <= [*VOLTAGE_LIMITS.values()])
    assert np.linalg.norm(fractions) == pytest.approx(0.01860, abs=5e-6) and not caplog.records


def test_a_starved_sweep_names_each_row_that_a_full_search_beats(cli):
    starved = pwmopt.run_sweep(STARVED, output="starved.h5", jobs=1)
    full = pwmopt.run_sweep(STARVED | {"effort": 1}, output="full.h5", jobs=1)
    thd = [np.array([row.thd for row in each.table.rows()]) for each in (starved, full)]
    beaten = np.flatnonzero(thd[0] > 1.001 * thd[1]).tolist()
    assert beaten and set(beaten) <= set(starved.doubtful_rows) and not full.doubtful_rows
    assert not {0, 3} & set(starved.doubtful_rows)  # m = 0 is unsolved

    Path("starved.yaml").write_text(json.dumps(STARVED))
    summary = cli("sweep starved.yaml -j 2").stdout
    assert f"doubtful rows: {len(starved.doubtful_rows)};" in summary
    assert re.search(r"^  N=41 \S+ she=none, m 0.4 to 0.8$", summary, re.M)


def test_a_resumed_sweep_names_the_same_rows(caplog):
    def interrupt(fraction):
        if fraction > 0.9:
            raise KeyboardInterrupt

    unbroken = pwmopt.run_sweep(STARVED, output="unbroken.h5", jobs=1)
    with pytest.raises(KeyboardInterrupt):
        pwmopt.run_sweep(STARVED, output="resumed.h5", jobs=1, progress=interrupt)
    fractions = []
    with caplog.at_level(logging.INFO, "pwmopt"):
        resumed = pwmopt.run_sweep(STARVED, output="resumed.h5", jobs=1, progress=fractions.append)
    assert "resuming" in caplog.text and resumed.doubtful_rows == unbroken.doubtful_rows != ()
    assert Path("resumed.h5").read_bytes() == Path("unbroken.h5").read_bytes()
    assert fractions == sorted(fractions) and fractions[-1] == pytest.approx(1)


def test_solve_says_when_its_point_is_doubtful(cli):
    result = cli("solve --angles 20 --alpha 0 --m 0.4 --effort 0.005 --json")
    assert "m=0.4 is doubtful" in result.stderr and json.loads(result.stdout)["doubtful"]
    result = cli("solve --angles 5 --alpha 0 --m 0.4 --json")
    assert "doubtful" not in result.output


def test_easy_tables_have_no_doubtful_row(cli):
    keys = {"angles": [3, 5], "alpha": 0, "modulation_index": {"start": 0, "stop": 1.1, "num": 56}}
    Path("easy.yaml").write_text(json.dumps(keys))
    assert "doubtful" not in cli("sweep easy.yaml -j 1").output


def test_doubtful_rows_are_listed_as_ranges_of_m_within_each_series(tables):
    table = tables["quarter"]
    rows = list(table.rows())
    last = len(table.axes().m) - 1
    lines = doubtful_lines(table, [3, 4, 5, last, last + 1, len(rows) - 2, len(rows) - 1], 3)
    places = [str(rows[index]).replace(" m=", ", m ") for index in (3, last, last + 1)]
    assert lines[0].startswith("doubtful rows: 7;")
    assert lines[1:] == [
        f"  {places[0]} to {rows[5].m:g}",
        f"  {places[1]}",
        f"  {places[2]}",
        "  and 1 more",
    ]


def test_a_break_that_could_not_be_searched_leaves_its_rows_doubtful(monkeypatch):
    keys = {"angles": 3, "she": [5, 7], "modulation_index": {"start": 1, "stop": 1.06, "num": 31}}
    assert not pwmopt.run_sweep(keys | {"alpha": 0}, jobs=1).doubtful_rows
    monkeypatch.setattr(trace, "_MAX_DISCONTINUITY_SEARCHES", 0)
    result = pwmopt.run_sweep(keys | {"alpha": 0}, jobs=1)
    solved = np.flatnonzero([row.solved for row in result.table.rows()])
    assert solved[-1] < 30 and solved[-1] in result.doubtful_rows
    assert set(result.doubtful_rows) < set(solved)


@pytest.mark.parametrize("m", np.linspace(0.01, 1.1, 255)[[160, 164, 166, 170]].tolist())
def test_a_point_with_a_filter_does_not_stop_before_its_narrow_minimum(m):
    keys = {"levels": 3, "unipolar": True, "angles": 5, "load": FILTER, "frequency": 50}
    grid = keys | {"modulation_index": [m + 0.02 * k for k in range(-5, 6)]}
    in_a_table = pwmopt.run_sweep(grid, output="a.h5", jobs=1).table.row(m=m)
    assert pwmopt.solve_point(m=m, **keys).thd == pytest.approx(in_a_table.thd, rel=1e-6)
