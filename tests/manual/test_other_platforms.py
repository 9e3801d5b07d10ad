"""The manual's examples for MATLAB, Windows and a cluster, run as far as one Linux PC allows."""

import os
import signal
import socket
import subprocess
import zipfile
from contextlib import ExitStack
from pathlib import Path

import pytest

import pwmopt
from tests.support.manual import block_with
from tests.support.shared_files import sweep_shipped_config
from tests.support.tools import ROOT, linux_only, run, with_our_path

pytestmark = pytest.mark.slow

# Octave has no h5read, but its `load` reverses the axes of a dataset just as MATLAB does.
OCTAVE_STAND_INS = """1;
function data = h5read(file, name)
    parts = strsplit(name, '/');
    data = load(file).(parts{2}).(parts{3});
end
function plot(x, y)
    printf('%d %d %.6f %.6f', size(y), x(end), y(end, 2));
end
"""


def test_the_matlab_example_plots_the_edges_against_m():
    table = sweep_shipped_config("quick")
    Path("example.m").write_text(OCTAVE_STAND_INS + block_with("matlab", "h5read"))
    last = table.row(N=15, alpha=90, she=[], m=0.95)
    expected = f"91 15 0.950000 {360 * last.edges[1]:.6f}"
    assert run("octave-cli", "--norc", "example.m").stdout == expected


def test_the_commands_for_windows_put_a_binary_into_the_fmu():
    """The host's gcc stands in for MinGW's, and the line for MSVC is left out."""
    pwmopt.export_table(ROOT / "tables/drive.h5", "fmu", "drive.fmu", source_only=True)
    lines = block_with("bat", "drive.dll").replace("\\", "/").splitlines()
    script = "\n".join(line for line in lines if not line.startswith(("rem ", "cl ")))
    script = script.replace("mkdir", "mkdir -p").replace("-O2", "-fPIC")
    run("bash", "-ec", script, env=with_our_path())
    names = zipfile.ZipFile("drive.fmu").namelist()
    assert {"modelDescription.xml", "binaries/win64/drive.dll", "sources/fmu.c"} <= set(names)


@linux_only
def test_the_commands_for_a_cluster_solve_a_table(cli):
    """All three machines are this one, on loopback with a free port and a single worker."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    session = block_with("shell-session", "dask scheduler").replace("8786", str(port))
    scheduler, worker, sweep = (
        line.partition("$")[2].strip().replace("head", "127.0.0.1") for line in session.splitlines()
    )
    worker = worker.replace("--nworkers 8", "--nworkers 1") + " --host 127.0.0.1"
    Path("pump.yaml").write_text(block_with("yaml", "output: firmware/pump.h, split: true"))
    with ExitStack() as running:
        for command in (f"{scheduler} --port {port}", worker):
            words = [*command.split(), "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(
                words, env=with_our_path(), stderr=subprocess.PIPE, start_new_session=True
            )
            running.enter_context(process)
            running.callback(os.killpg, process.pid, signal.SIGKILL)
            assert any(b"Scheduler at" in x or b"Registered to" in x for x in process.stderr)
        assert "41 of 41 points solved" in cli(sweep.removeprefix("pwmopt ")).stdout
