"""The configs that the repository ships can be swept."""

import json
import re
from pathlib import Path

import pytest

import pwmopt
from tests.support.configs import COMMITTED_TABLES
from tests.support.shared_files import sweep_shipped_config
from tests.support.tools import ROOT

# `make check-tables` solves the configs of the committed tables.
UNCOMMITTED = sorted({path.stem for path in ROOT.glob("configs/*.yaml")} - set(COMMITTED_TABLES))
# docs/benchmarks.md promises these peaks over the steady ripple, by the number of levels.
WORST_TRANSIENTS = {2: 1.3, 3: 1.5}


def assert_transients_are_as_promised(cli, table):
    run = json.loads(cli(f"simulate {table} --json --strict").stdout)
    assert run["worst_transient"] < WORST_TRANSIENTS[pwmopt.load_table(table).levels]
    if "losses" in run:
        assert max(x["thd_over_dpwm"] or 0 for x in run["losses"]["changing"]) <= 1.03


@pytest.mark.slow
@pytest.mark.parametrize(
    "config", sorted(ROOT.glob("configs/examples/*.yaml")), ids=lambda x: x.stem
)
def test_an_example_gives_a_header_and_a_report(cli, config):
    cli(f"sweep {config} -j 1")
    rows = list(pwmopt.load_table(table := f"build/{config.stem}.h5").rows())
    assert sum(row.solved for row in rows) > 0.9 * len(rows)
    assert "Passed" in cli(f"report {table} -o -").stdout and Path(table).with_suffix(".h").exists()
    assert all(row.solved for row in rows) or "\ntolerances:" not in config.read_text()
    if "\ndrive:" in config.read_text():
        assert_transients_are_as_promised(cli, table)
    for command in re.findall(r"^# +pwmopt (simulate .*)", config.read_text(), re.M):
        cli(command)


@pytest.mark.slow
def test_the_drive_of_the_closed_loop_keeps_the_promise_too(cli):
    cli(f"sweep {ROOT}/examples/motulator/pmsm.yaml -j 1")
    assert_transients_are_as_promised(cli, "build/pmsm.h5")


@pytest.mark.slow
@pytest.mark.parametrize("name", UNCOMMITTED)
def test_a_config_gives_a_table_and_a_header_that_pass_the_check(cli, name):
    sweep_shipped_config(name)
    assert "up to date" in cli(f"sweep {ROOT}/configs/{name}.yaml --check -j 1").stdout
