import logging
import os
import shlex
import signal
import sys
import tempfile
from functools import cache

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from pwmopt.cli.main import main
from tests.support.configs import COMMON, CONVERTERS, FAMILIES, LOADS, TRACTION
from tests.support.kernels import compile_unclaimed_kernels
from tests.support.shared_files import FOLDER_VARIABLE, copy_table, shared_table
from tests.support.stage_runs import compile_harnesses_once

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    """This runs before the workers of xdist start, so they inherit the folder."""
    if FOLDER_VARIABLE not in os.environ:
        folder = tempfile.TemporaryDirectory(prefix="shared-test-files-")
        os.environ[FOLDER_VARIABLE] = folder.name
        config.add_cleanup(folder.cleanup)
        config.add_cleanup(lambda: os.environ.pop(FOLDER_VARIABLE))


def pytest_sessionfinish(session):
    """In CI every tool is installed, so a skipped test is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("PWMOPT_FORBID_SKIPS") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session", autouse=True)
def _compiled_kernels():
    """Without this, each worker of xdist would compile each kernel for itself."""
    if "PYTEST_XDIST_WORKER" in os.environ:
        compile_unclaimed_kernels()


def _keys_of(family):
    return COMMON | FAMILIES[family] | {"family": family}


class _FamilyTables(dict):
    def __missing__(self, family):
        self[family] = shared_table(family, _keys_of(family))
        return self[family]


@pytest.fixture
def tables():
    """The table of each of FAMILIES, by name. Each is made when it is first asked for."""
    return _FamilyTables()


@pytest.fixture(params=list(FAMILIES))
def table(request, tables):
    return tables[request.param]


@pytest.fixture
def converter_tables():
    """A function that gives the table of each of CONVERTERS."""
    common = COMMON | {"alpha": 8, "she": []}
    return cache(lambda name: shared_table(name, common | CONVERTERS[name]))


@pytest.fixture(params=list(CONVERTERS))
def converter(request, converter_tables):
    """The keys of a converter, and its table."""
    return CONVERTERS[request.param], converter_tables(request.param)


@pytest.fixture
def load_tables():
    """A function that gives the table of each of LOADS."""
    return cache(lambda name: shared_table(name, LOADS[name]))


@pytest.fixture(params=["grid_code", "mitigation"])
def limited(request, load_tables):
    """The name of a load with limits on the harmonics, and its table."""
    return request.param, load_tables(request.param)


@pytest.fixture
def traction():
    """The table of a machine's drive."""
    return shared_table("ipm", TRACTION)


@pytest.fixture
def compile_each_harness_once(monkeypatch):
    compile_harnesses_once(monkeypatch)


@pytest.fixture
def inductive():
    """A small table at α = 0."""
    return shared_table("l", {"angles": [3, 5], "alpha": 0, "modulation_index": [0, 0.6, 0.9]})


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pump(tmp_path):
    """A copy of the sector table, as pump.h5 in the working folder."""
    return copy_table("sector", _keys_of("sector"), tmp_path).rename(tmp_path / "pump.h5")


@pytest.fixture
def cli(monkeypatch):
    """Runs a command line in this process, and checks its exit status unless that is None."""

    def invoke(line, status=0):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert status in (None, result.exit_code), result.output
        return result

    # Commands set these for the life of their process.
    log = logging.getLogger("pwmopt")
    for owner, name in ((log, "handlers"), (log, "propagate"), (sys, "unraisablehook")):
        monkeypatch.setattr(owner, name, getattr(owner, name))
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield invoke
    for number, handler in handlers.items():
        signal.signal(number, handler)
