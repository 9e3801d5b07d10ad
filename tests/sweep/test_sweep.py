"""`pwmopt sweep`: its output, its exit status and `--check`."""

import os
import re
from contextlib import chdir
from pathlib import Path

import h5py
import numpy as np
import pytest

import pwmopt
from tests.support.shared_files import copy_shared
from tests.support.tools import PWMOPT, file_names, linux_only, run, slow_except, snapshot

CONFIG = """\
family: quarter
pulse_number: [7, 15]
alpha: [0, 90]
frequency: 50
modulation_index: {start: 0.2, stop: 1.0, step: 0.1}
export:
  - {format: c-header, output: firmware/pump.h, type: u16, split: true, clock: 2 MHz}
  - {format: csv, unit: degrees, N: 7}
  - {format: spice, P: 5, alpha: 90, m: 0.5}
"""


@pytest.fixture
def swept(cli):
    """pump.yaml and the files of its sweep, in the working folder."""

    def sweep(folder):
        with chdir(folder):
            Path("pump.yaml").write_text(CONFIG)
            cli("sweep pump.yaml -j 1")

    copy_shared(CONFIG, sweep, Path())


def test_one_sweep_writes_everything_and_leaves_nothing_else(cli):
    Path("pump.yaml").write_text(CONFIG)
    swept = cli("sweep pump.yaml -j 1")
    written = [
        "firmware/pump.c",
        "firmware/pump.h",
        "tables/pump.cir",
        "tables/pump.csv",
        "tables/pump.h5",
    ]
    assert {path.as_posix() for path in snapshot(Path())} == {"pump.yaml", *written}
    assert "36 of 36 points solved" in swept.stdout and "flash: " in swept.stdout
    assert "THD reduction vs SVPWM" in swept.stdout and swept.stderr == ""


@pytest.mark.parametrize(
    "keys",
    [
        "P: [3, 7]\nshe: [[], [5, 7]]\nmodulation_index: {start: 0, stop: 1.1, num: 1100}",
        "family: half\npulse_number: 9\nsmooth: 2%\n"
        "modulation_index: {start: 0.1, stop: 1.1, num: 40}",
    ],
)
@pytest.mark.slow
def test_the_bytes_do_not_depend_on_the_jobs(cli, keys):
    Path("a.yaml").write_text(f"alpha: [0, 1, 2, 300]\n{keys}")
    for jobs in (1, 2, 5):
        cli(f"sweep a.yaml -j {jobs} -o {jobs}.h5")
    assert Path("1.h5").read_bytes() == Path("2.h5").read_bytes() == Path("5.h5").read_bytes()


@pytest.mark.slow
def test_a_fresh_and_a_cached_solver_give_the_same_bytes(monkeypatch, tmp_path):
    """Compiling is slow, so this also covers a damaged cache, and Numba being switched off."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    Path("a.yaml").write_text(
        "family: half\npulse_number: [9, 15]\nalpha: [0, 90]\nshe: [[], [5, 7]]\n"
        "modulation_index: {start: 0.05, stop: 1.1, step: 0.15}\n"
    )
    assert "compiling" in run(*PWMOPT, "sweep", "a.yaml", "-o", "fresh.h5").stderr
    for index in tmp_path.glob("cache/**/*.nbi"):
        index.write_bytes(b"")
    monkeypatch.delenv("NUMBA_DISABLE_JIT")
    assert "compiling" in run(*PWMOPT, "sweep", "a.yaml", "-o", "recompiled.h5").stderr
    assert "compiling" not in run(*PWMOPT, "sweep", "a.yaml", "-o", "cached.h5").stderr
    assert Path("fresh.h5").read_bytes() == Path("cached.h5").read_bytes()


@pytest.mark.parametrize("name", ["ポンプ\u3000一", "پمپ\u200cها"])
def test_a_name_in_any_script_names_the_files(cli, name):
    keys = f"name: {name}\nP: 1\nalpha: 9\nmodulation_index: 0.5\nexport: [{{format: c-header}}]"
    Path("a.yaml").write_text(keys, encoding="utf-8")
    cli("sweep a.yaml")
    assert Path(f"tables/{name}.h5").exists() and Path(f"tables/{name}.h").exists()


@linux_only
@pytest.mark.parametrize("key", slow_except(["name", "output"], "name"))
def test_a_name_that_the_locale_cannot_write_is_refused(key):
    keys = f"{key}: pömpe\nP: 1\nalpha: 9\nmodulation_index: 0.5\n"
    Path("a.yaml").write_text(keys, encoding="utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    error = run(*PWMOPT, "sweep", "a.yaml", env=ascii_only, status=2).stderr
    assert f"a.yaml:1: {key}:" in error and "PYTHONUTF8=1" in error
    run(*PWMOPT, "sweep", "a.yaml", env=ascii_only | {"PYTHONUTF8": "1"})


def test_unsolved_points_are_explained_and_fail_a_strict_sweep(cli):
    keys = "P: [1, 5]\nalpha: 9\nshe: [5]\nexport: [{format: c-header}]\nmodulation_index: "
    Path("a.yaml").write_text(keys + "[0, 0.5, 1.09, 1.1]")
    result = cli("sweep a.yaml --strict", 1)
    assert "m 0 to 1.1: more constraints (2) than free angles (1)" in result.stdout
    assert "m 1.09 to 1.1: no feasible pattern found" in result.stdout
    assert "7 of 8 points are unsolved" in result.stderr and not Path("tables/a.h").exists()
    cli("sweep a.yaml")
    Path("a.yaml").write_text(keys + "1.1")
    assert "no point was solved" in cli("sweep a.yaml", 1).stderr


def test_a_row_that_fails_its_check_is_never_stored(monkeypatch):
    from pwmopt.search import tasks

    original = tasks.trace_minima

    def slightly_off(*arguments):
        minima, unfinished = original(*arguments)
        minima.edges[minima.m == 0.5, 2] += 1e-8
        return minima, unfinished

    monkeypatch.setattr(tasks, "trace_minima", slightly_off)
    table = pwmopt.run_sweep({"P": 5, "alpha": 9, "modulation_index": [0.4, 0.5]}, jobs=1).table
    assert [row.status for row in table.rows()] == [0, 1]


def test_a_dry_run_prints_the_plan_and_writes_nothing(cli):
    Path("pump.yaml").write_text(CONFIG.replace("step: 0.1", "step: 0.001"))
    plan = cli("sweep pump.yaml --dry-run").stdout
    assert file_names(".") == ["pump.yaml"]
    assert "3,204" in plan and "pump.c" in plan and "roughly" in plan
    cli("sweep pump.yaml")
    megabytes = float(re.search(r"about (\S+) MB", plan)[1])
    assert Path("tables/pump.h5").stat().st_size == pytest.approx(megabytes * 1e6, rel=0.05)


@linux_only
def test_a_terminal_gets_a_progress_bar():
    import pty
    import termios

    Path("pump.yaml").write_text(CONFIG)
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    run("sh", "-c", f'"$@" 2>{os.ttyname(terminal)}', "sh", *PWMOPT, "sweep", "pump.yaml")
    assert re.search(r"solving +\d+% \|", os.read(screen, 4096).decode(errors="replace"))


def test_check_passes_on_fresh_files_and_writes_nothing(swept, cli):
    Path("pump.yaml").write_text("# reworded\n" + CONFIG.replace("[0, 90]", "[90.0, 0]"))
    before = snapshot(Path()), Path("tables").stat().st_mtime_ns
    assert "up to date" in cli("sweep pump.yaml --check").stdout
    assert (snapshot(Path()), Path("tables").stat().st_mtime_ns) == before


def test_last_bits_another_version_and_line_ends_are_no_drift(swept, cli):
    Path("pump.yaml").write_text(CONFIG.partition("  - {format: csv")[0])
    with h5py.File("tables/pump.h5", "r+") as file:
        file.attrs["generator"] = "pwmopt 0.0.1"
        for name in ("thd", "edges", "beta"):
            file["N15"][name][...] = file["N15"][name][()] * (1 + 4e-16)
    header = Path("firmware/pump.h")
    header.write_bytes(header.read_bytes().replace(b"\n", b"\r\n"))
    cli("sweep pump.yaml --check")


def _replace_in(name, old, new):
    return lambda: Path(name).write_text(Path(name).read_text().replace(old, new, 1))


def _nudge_an_edge():
    with h5py.File("tables/pump.h5", "r+") as file:
        file["N7/edges"][0, 0, 3, 1] += 1e-6


def _store_a_worse_row():
    worse = pwmopt.solve_point(P=5, alpha=0, m=1.0)
    with h5py.File("tables/pump.h5", "r+") as file:
        for name in ("thd", "edges", "beta", "line_level", "polarity"):
            file["N15"][name][0, 0, -1] = getattr(worse, name)
        file["N15/branch"][0, 0, -1] = 99


def _give_up_a_row():
    with h5py.File("tables/pump.h5", "r+") as file:
        for name, value in {
            "thd": np.nan,
            "edges": np.nan,
            "beta": np.nan,
            "status": 1,
            "branch": -1,
        }.items():
            file["N15"][name][0, 0, -1] = value


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (Path("tables/pump.h5").unlink, "pump.h5: missing"),
        (lambda: os.truncate("tables/pump.h5", 5000), "truncated"),
        (_replace_in("pump.yaml", "[0, 90]", "[0, 90, 91]"), "other settings: alpha differs"),
        (
            _replace_in("pump.yaml", "family", "seed: 1\nfamily"),
            "seed is 0 in the table, but 1 in the config",
        ),
        (_replace_in("pump.yaml", "family", "dead_time: 1 ns\nfamily"), "min_pulse differs"),
        (_replace_in("pump.yaml", "degrees", "radians"), "pump.csv: differs"),
        (_replace_in("firmware/pump.c", "0U,", "1U,"), "pump.c: differs"),
        (Path("firmware/pump.h").unlink, "pump.h: missing"),
        (_nudge_an_edge, "N=7 alpha=0 she=none m=0.5: the fundamental is not m"),
        (_store_a_worse_row, "N=15 alpha=0 she=none m=1: beaten by a fresh solve"),
        (_give_up_a_row, "m=1: unsolved, but a fresh solve solves it"),
    ],
)
def test_check_names_what_has_drifted(swept, cli, change, expected):
    change()
    before = snapshot(Path())
    assert expected in cli("sweep pump.yaml --check", 1).stdout
    assert snapshot(Path()) == before
