"""A sweep that gets a signal, loses a worker or meets another sweep."""

import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import pwmopt
from tests.support.config_text import TWO_ROWS
from tests.support.shared_files import copy_shared
from tests.support.tools import PWMOPT, ROOT, file_names, linux_only, pump_files, run, wait_for

pytestmark = linux_only

SLOW = """\
family: quarter
pulse_number: [19, 21]
alpha: [0, 1, 2, 90]
modulation_index: {start: 0.05, stop: 1.0, step: 0.001}
effort: 0.2
export: [{format: c-header, alpha: 0, m_max: 0.1}]
"""
CHECKPOINT = Path("tables/.pump.h5.checkpoint")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """The table and header that SLOW gives."""

    def sweep(folder):
        (folder / "pump.yaml").write_text(SLOW)
        run(*PWMOPT, "sweep", "pump.yaml", cwd=folder)

    copy_shared(SLOW, sweep, folder := tmp_path_factory.mktemp("unbroken"))
    return pump_files(folder)


@pytest.fixture
def previous():
    """An earlier table and header, and the slow config that would replace them."""
    Path("pump.yaml").write_text(TWO_ROWS)
    pwmopt.run_sweep("pump.yaml", jobs=1)
    Path("pump.yaml").write_text(SLOW)
    return pump_files()


@pytest.fixture
def start():
    """Starts the sweep, and returns it and its workers once the checkpoint has `size` bytes."""
    started = []

    def start_sweep(size=20_000):
        command = [*PWMOPT, "sweep", "pump.yaml", "-j", "2"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(sweep := psutil.Popen(command, text=True, start_new_session=True, **pipes))
        wait_for(
            lambda: (
                sweep.poll() is not None
                or (CHECKPOINT.exists() and CHECKPOINT.stat().st_size > size)
            )
        )
        return sweep, sweep.children(recursive=True)

    yield start_sweep
    for sweep in started:
        if sweep.poll() is None:
            os.killpg(sweep.pid, signal.SIGKILL)
        sweep.communicate()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def sweep_again():
    return run(*PWMOPT, "sweep", "pump.yaml").stderr


@pytest.mark.parametrize("size", [20_000, 2_500_000], ids=["searching", "writing"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=repr)
@pytest.mark.slow
def test_a_stopped_sweep_loses_nothing_and_resumes(previous, unbroken, start, number, size):
    sweep, workers = start(size)
    # Ctrl-C goes to the whole group; the others reach only the parent.
    (os.killpg if number == signal.SIGINT else os.kill)(sweep.pid, number)
    errors = sweep.communicate(timeout=60)[1]
    assert (sweep.returncode, errors) == (
        (-9, "") if number == signal.SIGKILL else (130, "interrupted\n")
    )
    assert len(workers) == 2
    wait_for(lambda: all(map(is_gone, workers)), 10)
    assert pump_files() == previous

    assert "resuming" in sweep_again()
    assert pump_files() == unbroken and file_names("tables") == ["pump.h", "pump.h5"]


def _flip_a_bit(content):
    return content[:9000] + bytes([content[9000] ^ 1]) + content[9001:]


@pytest.mark.parametrize(
    "corrupt", [lambda content: content[:-7], _flip_a_bit, lambda content: bytes(len(content))]
)
@pytest.mark.slow
def test_the_torn_part_of_a_checkpoint_is_not_used(previous, unbroken, start, corrupt):
    sweep, _ = start(100_000)
    sweep.kill()
    sweep.communicate()
    CHECKPOINT.write_bytes(corrupt(CHECKPOINT.read_bytes()))
    sweep_again()
    assert pump_files() == unbroken


@pytest.mark.slow
def test_a_checkpoint_from_other_settings_is_not_used(previous, unbroken, start):
    Path("pump.yaml").write_text(SLOW + "seed: 1\n")
    sweep, _ = start()
    sweep.kill()
    sweep.communicate()
    Path("pump.yaml").write_text(SLOW)
    errors = sweep_again()
    assert "other settings" in errors and "resuming" not in errors and pump_files() == unbroken


@pytest.mark.slow
def test_the_work_of_a_dead_worker_is_redone(previous, unbroken, start):
    sweep, workers = start()
    workers[0].kill()
    assert "a worker died" in sweep.communicate(timeout=200)[1]
    assert sweep.returncode == 0 and pump_files() == unbroken


def test_losing_every_worker_is_a_clear_error(previous, start):
    sweep, workers = start()
    for worker in workers:
        worker.kill()
    errors = sweep.communicate(timeout=60)[1]
    assert (
        sweep.returncode == 1
        and "every worker process died" in errors
        and "run the same command again to resume" in errors
        and "Traceback" not in errors
    )
    assert pump_files() == previous


@pytest.mark.slow
def test_a_command_with_no_checkpoint_does_not_promise_to_resume():
    command = [*PWMOPT, "bound", ROOT / "tables/drive.h5", "-j", "2"]
    with psutil.Popen(command, text=True, stderr=subprocess.PIPE) as bound:
        wait_for(lambda: len(bound.children()) == 2)
        for worker in bound.children():
            worker.kill()
        errors = bound.communicate(timeout=60)[1]
    assert bound.returncode == 1 and errors.endswith("perhaps for lack of memory\n")


@pytest.mark.slow
def test_a_second_sweep_to_the_same_output_is_refused(previous, unbroken, start):
    sweep, _ = start()
    sweep.suspend()
    Path("other.yaml").write_text(TWO_ROWS)
    second = run(*PWMOPT, "sweep", "other.yaml", "-o", "tables/pump.h5", status=1)
    assert "another sweep is writing" in second.stderr
    sweep.resume()
    sweep.communicate(timeout=200)
    assert pump_files() == unbroken
