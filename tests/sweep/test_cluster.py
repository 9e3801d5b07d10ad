"""A real Dask scheduler and worker processes, on loopback."""

import json
import logging
import os
import pickle
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client

import pwmopt
from pwmopt.sweep import cluster
from pwmopt.sweep.code_version import code_digest, code_version
from tests.support.tools import PWMOPT, ROOT, linux_only, run, wait_for

pytestmark = linux_only

CONFIG = """\
family: quarter
pulse_number: [19, 21]
alpha: [0, 90, 400]
modulation_index: {start: 0.05, stop: 1.0, step: 0.005}
effort: 0.4
"""
CHECKPOINT = Path("tables/.pump.h5.checkpoint")
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self):
        self.processes = []
        self.scheduler = self._start(
            "scheduler", "--port", "0", "--scheduler-file", "scheduler.json"
        )
        path = Path("scheduler.json")
        wait_for(lambda: path.exists() and path.read_text().endswith("}"))
        self.address = json.loads(path.read_text())["address"]

    def _start(self, *arguments, **variables):
        with Path(f"dask{len(self.processes)}.log").open("w") as log:
            command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
            self.processes.append(subprocess.Popen(command, stderr=log, env=os.environ | variables))
        return self.processes[-1]

    def add_worker(self, **variables):
        log = Path(f"dask{len(self.processes)}.log")
        worker = self._start("worker", self.address, "--nthreads", "1", "--no-nanny", **variables)
        wait_for(lambda: "Registered to" in log.read_text())
        return worker

    def start_sweep(self):
        """Returns once some results are in."""
        command = [*PWMOPT, "sweep", "pump.yaml", "--scheduler", self.address]
        self.processes.append(sweep := subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        wait_for(
            lambda: (
                sweep.poll() is not None
                or (CHECKPOINT.exists() and CHECKPOINT.stat().st_size > 50_000)
            )
        )
        assert sweep.poll() is None
        return sweep


@pytest.fixture
def dask():
    Path("pump.yaml").write_text(CONFIG)
    running = Cluster()
    yield running
    for process in running.processes:
        process.kill()
        process.communicate()


@pytest.mark.slow
def test_the_table_equals_the_local_one_though_a_worker_is_killed(dask):
    run(*PWMOPT, "sweep", "pump.yaml", "-o", "local.h5")
    workers = [dask.add_worker(), dask.add_worker()]
    sweep = dask.start_sweep()
    workers[0].kill()
    assert sweep.communicate(timeout=200)[1] == "" and sweep.returncode == 0
    assert Path("tables/pump.h5").read_bytes() == Path("local.h5").read_bytes()


@pytest.mark.slow
def test_losing_the_scheduler_is_a_clear_error(dask):
    dask.add_worker()
    sweep = dask.start_sweep()
    dask.scheduler.kill()
    errors = sweep.communicate(timeout=200)[1]
    assert len(errors.splitlines()) == 1 and "run the same command again to resume" in errors, (
        errors
    )
    assert sweep.returncode == 1 and CHECKPOINT.exists()


# A killed scheduler meets each of these moments only rarely, so the connection is broken in them.
BREAK_THE_CONNECTION = """
import runpy, sys
from distributed.batched import BatchedSend
from distributed.comm.tcp import TCP

moment, operation = sys.argv.pop(1), sys.argv.pop(1)
send, write = BatchedSend.send, TCP.write

def has_operation(messages):
    return any(isinstance(message, dict) and message["op"] == operation for message in messages)

def breaking_send(self, *messages):
    if moment == "queued" and has_operation(messages):
        self.comm.abort()
    return send(self, *messages)

async def breaking_write(self, messages, **options):
    if moment == "written" and has_operation(messages):
        self.stream.close()
    return await write(self, messages, **options)

BatchedSend.send, TCP.write = breaking_send, breaking_write
runpy.run_module("pwmopt", run_name="__main__")
"""


def sweep_with_a_broken_connection(dask, moment, operation, status):
    Path("small.yaml").write_text("{P: 3, alpha: 0, modulation_index: 0.5}")
    command = [sys.executable, "-c", BREAK_THE_CONNECTION, moment, operation]
    return run(*command, "sweep", "small.yaml", "--scheduler", dask.address, status=status).stderr


@pytest.mark.slow
def test_a_connection_that_breaks_under_a_message_shows_no_traceback(dask):
    dask.add_worker()
    for moment in ("queued", "written"):
        errors = sweep_with_a_broken_connection(dask, moment, "update-graph", status=1)
        assert len(errors.splitlines()) == 1 and "run the same command again to resume" in errors, (
            errors
        )


@pytest.mark.slow
def test_a_connection_that_breaks_after_the_last_result_loses_nothing(dask):
    dask.add_worker()
    assert sweep_with_a_broken_connection(dask, "written", "close-client", status=0) == ""
    run(*PWMOPT, "sweep", "small.yaml", "-o", "local.h5")
    assert Path("tables/small.h5").read_bytes() == Path("local.h5").read_bytes()


@pytest.mark.slow
def test_a_worker_with_other_code_of_the_same_version_is_refused(dask, tmp_path):
    shutil.copytree(ROOT / "pwmopt", "site/pwmopt", ignore=shutil.ignore_patterns("__pycache__"))
    with Path("site/pwmopt/model/leg.py").open("a") as module:
        module.write("_COINCIDENT = 1e-6\n")
    dask.add_worker(PYTHONPATH=str(tmp_path / "site"))
    (line,) = run(
        *PWMOPT, "sweep", "pump.yaml", "--scheduler", dask.address, status=1
    ).stderr.splitlines()
    theirs = f"{pwmopt.__version__} (code {code_digest(Path('site/pwmopt'))})"
    assert f"has pwmopt version {theirs}, not {code_version()}; install" in line


def test_a_worker_that_joins_later_checks_its_code_before_any_task():
    assert cluster._run_batch([], code_version()) == []
    for other in ("0.1.0", f"{pwmopt.__version__} (code 000000000000)"):
        with pytest.raises(pwmopt.ResultError, match="a worker has pwmopt version"):
            cluster._run_batch([], other)


@pytest.mark.slow
def test_a_worker_that_cannot_tell_its_versions_is_refused(dask, tmp_path):
    Path("site/pwmopt").mkdir(parents=True)
    Path("site/pwmopt/__init__.py").write_text("raise OSError('a library is missing')\n")
    dask.add_worker()
    dask.add_worker(PYTHONPATH=str(tmp_path / "site"))
    (line,) = run(
        *PWMOPT, "sweep", "pump.yaml", "--scheduler", dask.address, status=1
    ).stderr.splitlines()
    assert "cannot report its versions" in line and "a library is missing" in line


def test_no_bytecode_is_sent_to_a_worker(dask, monkeypatch):
    """It would crash a worker on another version of Python. Plain pickle sends only names."""
    sent = []
    for name in ("run", "submit"):
        send = getattr(Client, name)

        def recording(client, *arguments, send=send, name=name, **options):
            sent.append((name, pickle.dumps(arguments)))
            return send(client, *arguments, **options)

        monkeypatch.setattr(Client, name, recording)
    dask.add_worker()
    pwmopt.run_sweep({"P": 3, "alpha": 0, "modulation_index": 0.5}, scheduler=dask.address)
    assert {name for name, _ in sent} == {"run", "submit"}


def test_a_scheduler_without_workers_does_not_hang_the_sweep(dask, monkeypatch):
    monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS", 0.5)
    with pytest.raises(pwmopt.ResultError, match="has had no worker"):
        pwmopt.run_sweep("pump.yaml", scheduler=dask.address)
    # The caller's own use of Dask must log again afterwards.
    for name in ("distributed.batched", "distributed.client", "tornado.application"):
        assert logging.getLogger(name).isEnabledFor(logging.ERROR)


@pytest.mark.slow
def test_an_address_with_no_scheduler():
    Path("pump.yaml").write_text(CONFIG)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        (line,) = run(
            *PWMOPT, "sweep", "pump.yaml", "--scheduler", address, status=1
        ).stderr.splitlines()
    assert "cannot reach" in line
    assert (
        "is not an address"
        in run(*PWMOPT, "sweep", "pump.yaml", "--scheduler", "x://", status=2).stderr
    )


@pytest.mark.slow
def test_bounds_from_a_cluster_equal_the_local_ones(dask):
    dask.add_worker()
    line = [*PWMOPT, "bound", ROOT / "tables/drive.h5", "--N", "7", "--m-min", "1", "--json"]
    assert run(*line, "--scheduler", dask.address).stdout == run(*line).stdout
