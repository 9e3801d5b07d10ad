import logging
import os
import shlex
import shutil
import signal
import sys
from functools import cache

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import pwmopt
from pwmopt.cli.main import main
from tests.support.configs import COMMON, CONVERTERS, FAMILIES, LOADS, MACHINE

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionfinish(session):
    """In CI every tool is installed, so a skipped test is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("PWMOPT_FORBID_SKIPS") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def tables(tmp_path_factory):
    """A table of each family. Tests must not change them."""
    folder = tmp_path_factory.mktemp("tables")
    return {
        family: pwmopt.run_sweep(
            COMMON | grid | {"family": family}, output=folder / f"{family}.h5", jobs=1
        ).table
        for family, grid in FAMILIES.items()
    }


@pytest.fixture(params=list(FAMILIES))
def table(request, tables):
    return tables[request.param]


@pytest.fixture(scope="session")
def converter_tables(tmp_path_factory):
    """A function that gives the table of each of CONVERTERS. Tests must not change them."""
    folder = tmp_path_factory.mktemp("converters")
    common = COMMON | {"alpha": 8, "she": []}
    return cache(
        lambda name: (
            pwmopt.run_sweep(common | CONVERTERS[name], output=folder / f"{name}.h5", jobs=1).table
        )
    )


@pytest.fixture(params=list(CONVERTERS))
def converter(request, converter_tables):
    """The keys of a converter, and its table."""
    return CONVERTERS[request.param], converter_tables(request.param)


@pytest.fixture(scope="session")
def load_tables(tmp_path_factory):
    """A function that gives the table of each of LOADS. Tests must not change them."""
    folder = tmp_path_factory.mktemp("loads")
    return cache(
        lambda name: pwmopt.run_sweep(LOADS[name], output=folder / f"{name}.h5", jobs=1).table
    )


@pytest.fixture(scope="session")
def traction(tmp_path_factory):
    """A machine's drive. Tests must not change it."""
    keys = {
        "drive": {"max_switching_frequency": 900, "max_frequency": 120},
        "family": "half",
        "pulse_number": [7, 9],
        "load": MACHINE | {"voltage_angle": [50, 90, 130]},
        "modulation_index": {"start": 0.68, "stop": 0.72, "step": 0.01},
        "min_pulse": "10 us",
    }
    return pwmopt.run_sweep(keys, output=tmp_path_factory.mktemp("ipm") / "ipm.h5", jobs=1).table


@pytest.fixture(scope="session")
def inductive(tmp_path_factory):
    """A small table at α = 0. Tests must not change it."""
    keys = {"angles": [3, 5], "alpha": 0, "modulation_index": [0, 0.6, 0.9]}
    return pwmopt.run_sweep(keys, output=tmp_path_factory.mktemp("bound") / "l.h5", jobs=1).table


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pump(tables, tmp_path):
    """A copy of the sector table, as pump.h5 in the working folder."""
    return shutil.copy(tables["sector"].path, tmp_path / "pump.h5")


@pytest.fixture
def cli(monkeypatch):
    """Runs a command line in this process, and checks its exit status."""

    def invoke(line, status=0):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    # Commands set these for the life of their process.
    log = logging.getLogger("pwmopt")
    for owner, name in ((log, "handlers"), (log, "propagate"), (sys, "unraisablehook")):
        monkeypatch.setattr(owner, name, getattr(owner, name))
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield invoke
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture(params=["grid_code", "mitigation"])
def limited(request, load_tables):
    return request.param, load_tables(request.param)
