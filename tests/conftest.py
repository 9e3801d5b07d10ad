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

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Wide pulses and a range of m up to six-step bring in jumps, tight limits and unsolved rows.
_COMMON = {
    "frequency": "60 Hz",
    "modulation_index": {"start": 0, "stop": 1.1, "step": 0.02},
    "she": [[], [5, 7]],
    "min_pulse": "30 us",
}
_GRIDS = {
    "sector": {"P": [3, 7], "load": {"R": 27, "L": ["3 mH", "5 mH"]}},
    "quarter": {"pulse_number": [7, 21], "alpha": 90},
    "half": {"pulse_number": [9, 11], "alpha": 0},
}

CONVERTERS = {
    "npc": {"levels": 3, "angles": [2, 5], "she": [[], [5]]},
    "npc_half": {"levels": 3, "angles": 3, "family": "half"},
    "unipolar_half": {"levels": 3, "angles": 3, "family": "half", "unipolar": True},
    "unequal": {"levels": 7, "angles": [2, 4], "level_steps": [1, 0.9, 0.6]},
    "bipolar": {"phases": 1, "angles": 4, "she": [3, 5]},
    "cascade": {"levels": 5, "phases": 1, "angles": 4, "she": [3], "family": "half"},
}

FILTER = {"L1": 3.5e-4, "R1": 3e-4, "C": 4.2e-4, "Rc": 4e-3, "L2": 8.75e-4, "R2": 0.028}
MACHINE = {"Ld": 2e-4, "Lq": 5e-4}
GRID = {"levels": 3, "load": FILTER, "frequency": 50, "bus": 4840, "rated_current": 1650}
LOADS = {
    "lcl": GRID | {"angles": 4, "frequency": [50, 60], "modulation_index": [0.7, 0.8, 0.81]},
    "machine": {
        "family": "half",
        "angles": 3,
        "load": MACHINE | {"voltage_angle": [-130, 90, 130]},
        "frequency": 200,
        "bus": 400,
        "rated_current": 250,
        "modulation_index": [0.7, 0.71, 0.95],
    },
    "grid_code": GRID
    | {
        "angles": 4,
        "limits": {"current": "ieee519"},
        "modulation_index": {"start": 0.68, "stop": 1.0, "step": 0.01},
    },
    "mitigation": {
        "levels": 3,
        "unipolar": True,
        "angles": 5,
        "she": [5],
        "objective": "voltage",
        "max_order": 49,
        "limits": {"voltage": {7: "5%", 11: "3.5%", 13: 0.03}},
        "min_pulse": 0.004,
        "modulation_index": {"start": 0.7, "stop": 1.0, "step": 0.01},
    },
}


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
            _COMMON | grid | {"family": family}, output=folder / f"{family}.h5", jobs=1
        ).table
        for family, grid in _GRIDS.items()
    }


@pytest.fixture(params=list(_GRIDS))
def table(request, tables):
    return tables[request.param]


@pytest.fixture(scope="session")
def converter_tables(tmp_path_factory):
    """A function that gives the table of each of CONVERTERS. Tests must not change them."""
    folder = tmp_path_factory.mktemp("converters")
    common = _COMMON | {"alpha": 8, "she": []}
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
