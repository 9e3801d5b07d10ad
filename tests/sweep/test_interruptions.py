"""Real signals, dead workers, full disks and read-only installs."""

import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import pwmopt
from tests.support.config_text import TWO_ROWS
from tests.support.tools import PWMOPT, ROOT, file_names, linux_only, need, run, snapshot, wait_for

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
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "pump.yaml").write_text(SLOW)
    run(*PWMOPT, "sweep", "pump.yaml", cwd=folder)
    return outputs(folder)


@pytest.fixture
def previous():
    """An earlier table and header, and the slow config that would replace them."""
    Path("pump.yaml").write_text(TWO_ROWS)
    pwmopt.run_sweep("pump.yaml", jobs=1)
    Path("pump.yaml").write_text(SLOW)
    return outputs()


def outputs(folder=Path()):
    return [(folder / "tables" / name).read_bytes() for name in ("pump.h5", "pump.h")]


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
    assert outputs() == previous

    assert "resuming" in sweep_again()
    assert outputs() == unbroken and file_names("tables") == ["pump.h", "pump.h5"]


def _flip_a_bit(content):
    return content[:9000] + bytes([content[9000] ^ 1]) + content[9001:]


@pytest.mark.parametrize(
    "spoil", [lambda content: content[:-7], _flip_a_bit, lambda content: bytes(len(content))]
)
@pytest.mark.slow
def test_the_torn_part_of_a_checkpoint_is_not_used(previous, unbroken, start, spoil):
    sweep, _ = start(100_000)
    sweep.kill()
    sweep.communicate()
    CHECKPOINT.write_bytes(spoil(CHECKPOINT.read_bytes()))
    sweep_again()
    assert outputs() == unbroken


@pytest.mark.slow
def test_a_checkpoint_from_other_settings_is_not_used(previous, unbroken, start):
    Path("pump.yaml").write_text(SLOW + "seed: 1\n")
    sweep, _ = start()
    sweep.kill()
    sweep.communicate()
    Path("pump.yaml").write_text(SLOW)
    errors = sweep_again()
    assert "other settings" in errors and "resuming" not in errors and outputs() == unbroken


def test_the_work_of_a_dead_worker_is_redone(previous, unbroken, start):
    sweep, workers = start()
    workers[0].kill()
    assert "a worker died" in sweep.communicate(timeout=200)[1]
    assert sweep.returncode == 0 and outputs() == unbroken


def test_losing_every_worker_is_a_clear_error(previous, start):
    sweep, workers = start()
    for worker in workers:
        worker.kill()
    errors = sweep.communicate(timeout=60)[1]
    assert (
        sweep.returncode == 1
        and "every worker process died" in errors
        and "the same command resumes" in errors
        and "Traceback" not in errors
    )
    assert outputs() == previous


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
def test_a_second_sweep_to_the_same_output_is_turned_away(previous, unbroken, start):
    sweep, _ = start()
    sweep.suspend()
    Path("other.yaml").write_text(TWO_ROWS)
    second = run(*PWMOPT, "sweep", "other.yaml", "-o", "tables/pump.h5", status=1)
    assert "another sweep is writing" in second.stderr
    sweep.resume()
    sweep.communicate(timeout=200)
    assert outputs() == unbroken


@pytest.mark.parametrize(
    "entry", ["output: pump.yaml/a.h5", "output: tables", "export: [{format: csv, output: tables}]"]
)
def test_an_unwritable_output_is_found_before_the_solving(entry):
    Path("tables").mkdir()
    days_of_work = "family: half\nP: 33\nalpha: 0\neffort: 9999\nmodulation_index: 0.5\n"
    Path("pump.yaml").write_text(days_of_work + entry)
    (line,) = run(*PWMOPT, "sweep", "pump.yaml", status=1, timeout=60).stderr.splitlines()
    assert "cannot write" in line


def limited_to(size):
    import resource

    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("room", [0, 3_000, 12_000, 150_000])
def test_a_full_disk_keeps_the_old_files(previous, room):
    """The kernel's limit on file size makes writes fail as a full disk does, without root."""
    Path("pump.yaml").write_text(
        TWO_ROWS.replace("[0.4, 0.5]", "{start: 0.1, stop: 0.9, num: 500}")
    )
    (line,) = run(
        *PWMOPT, "sweep", "pump.yaml", status=1, preexec_fn=limited_to(room)
    ).stderr.splitlines()
    assert "cannot write tables/pump.h5" in line
    assert outputs() == previous and not list(Path("tables").glob(".*.partial"))


def test_a_full_disk_keeps_both_files_of_a_split_header(pump):
    pwmopt.export_table(pump, "c-header", split=True)
    before = snapshot(Path())
    command = [*PWMOPT, "export", "--c-header", "pump.h5", "--split", "--type", "u16"]
    assert "cannot write pump.c" in run(*command, status=1, preexec_fn=limited_to(15_000)).stderr
    assert snapshot(Path()) == before


@pytest.mark.slow
def test_a_read_only_install_with_no_home_works(tmp_path):
    shutil.copytree(ROOT / "pwmopt", "site/pwmopt", ignore=shutil.ignore_patterns("__pycache__"))
    # Files in the place of the cache folders stop even root, whom permissions do not.
    for package in Path("site").rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    Path("pump.yaml").write_text(TWO_ROWS)
    before = snapshot(Path("site"))
    bare = {"PYTHONPATH": str(tmp_path / "site"), "HOME": "/dev/null/home"}
    assert "compiling" in run(*PWMOPT, "sweep", "pump.yaml", env=bare).stderr
    run(*PWMOPT, "plot", "tables/pump.h5", env=bare)
    assert snapshot(Path("site")) == before and Path("tables/pump.png").exists()


@pytest.mark.parametrize(
    ("room", "named"),
    [
        (0, "cannot create a temporary folder: .*{}"),
        (300_000, "cannot write {}/pwmopt-.*/commands: File too large"),
        (400_000, "cannot write {}/pwmopt-.*/edges: File too large"),
    ],
    ids=["folder", "commands", "edges"],
)
@pytest.mark.slow
def test_a_full_disk_under_simulate_names_the_temporary_file(tmp_path, room, named):
    need("cc")
    (scratch := tmp_path / "scratch").mkdir()
    Path("p.csv").write_text("time,frequency,m\n0,50,0.6\n10,50,0.6\n")
    command = [*PWMOPT, "simulate", ROOT / "tables/drive.h5", "--profile", "p.csv", "-o", "a.png"]
    options = {"env": os.environ | {"TMPDIR": str(scratch)}, "preexec_fn": limited_to(room)}
    line = run(*command, "--rate", "2kHz", status=1, **options).stderr.splitlines()[-1]
    assert re.search(named.format(re.escape(str(scratch))), line) and "TMPDIR" in line
    assert file_names(scratch) == [] and file_names(".") == ["p.csv", "scratch"]


def test_a_compiler_that_meets_a_full_disk_is_not_blamed(cli, monkeypatch):
    monkeypatch.setenv("CC", "sh -c 'LC_ALL=C cat harness.c >/dev/full'")
    error = cli(f"simulate {ROOT}/tables/drive.h5 -o a.png", 1).stderr
    assert re.search(r"in \S+pwmopt-\S+, since the disk is full; .* TMPDIR", error)


def test_a_full_disk_behind_the_standard_output_is_named():
    command = [*PWMOPT, "export", "--csv", ROOT / "tables/paper_table1.h5", "-o", "-"]
    errors = run("sh", "-c", '"$@" >/dev/full', "sh", *command, status=1).stderr
    assert errors == "error: cannot write to standard output: No space left on device\n"
