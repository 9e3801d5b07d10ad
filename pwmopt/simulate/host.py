"""Compiling a header with the host's C compiler, and running its modulator."""

import os
import shlex
import shutil
import subprocess
import tempfile
from enum import IntFlag
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pwmopt.config.settings import ExportSpec, NumberType
from pwmopt.errors import InputError, ResultError
from pwmopt.export.render import render_export
from pwmopt.files import encoded
from pwmopt.model.arrays import Ints
from pwmopt.simulate.profile import Commands
from pwmopt.table.reader import Table

_COMPILERS = ("cc", "gcc", "clang")
_BAD_TIMING, _TOO_FEW_EDGES = 2, 3  # exit statuses of harness.c
_ANY_NUMBER_OF_EDGES = 65535


class Flag(IntFlag):
    """As in c/modulator.h."""

    CHANGED = 0x01
    WAITING = 0x02
    DELAYED = 0x04
    RATE_LIMITED = 0x08
    M_CLAMPED = 0x10
    FLUX_CLAMPED = 0x20
    OVERSPEED = 0x40
    OFF_TABLE = 0x80


class Target(NamedTuple):
    """The firmware's choices: a timer `clock` in Hz, a control `period` in its ticks, and so on."""

    clock: int
    period: int
    type: NumberType | None
    edge_limit: int | None


class Leg(NamedTuple):
    """The `ticks` of its edges, and its `levels`: the first before any edge, then after each."""

    ticks: Ints
    levels: Ints


class Output(NamedTuple):
    """`pulse_number` and `flags` have an entry for each control period."""

    legs: list[Leg]
    pulse_number: Ints
    flags: Ints


def find_compiler() -> list[str]:
    """The one that the variable CC names, or else a usual one."""
    if named := os.environ.get("CC", "").strip():
        try:
            words = [named] if shutil.which(named) else shlex.split(named)
        except ValueError:
            words = [named]
        if not (found := shutil.which(words[0])):
            raise InputError(
                f"simulate needs a C compiler, and CC is {named!r}, which is not found"
            )
        return [os.path.abspath(found), *words[1:]]  # noqa: PTH100, since a link's name can matter
    if not (usual := next(filter(None, map(shutil.which, _COMPILERS)), None)):
        raise InputError(
            f"simulate needs a C compiler, and none of {', '.join(_COMPILERS)} is on the PATH;"
            " install GCC or Clang, or name one in the variable CC"
        )
    return [os.path.abspath(usual)]  # noqa: PTH100


def _run(command: list[str], folder: Path) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise ResultError(
            f"cannot run {command[0]}: {error.strerror}; CC must name a compiler for this machine,"
            " and TMPDIR a folder in which programs may run"
        ) from error


def _build(table: Table, kind: NumberType | None, folder: Path) -> Path:
    compiler, program = find_compiler(), folder / "drive.exe"
    spec = ExportSpec("c-header", folder / "drive.h", type=kind, prefix="drive")
    for path, content in render_export(table, spec)[0].items():
        path.write_bytes(b"".join(encoded(content)))
    (folder / "harness.c").write_bytes((files("pwmopt.simulate") / "harness.c").read_bytes())
    done = _run([*compiler, "-std=c99", "-O2", "harness.c", "-o", program.name], folder)
    if done.returncode:
        said = (done.stderr + done.stdout).strip().splitlines()[:5]
        raise ResultError("\n  ".join([f"{compiler[0]} cannot compile the header", *said]))
    return program


def _refusal(status: int, target: Target) -> InputError | ResultError:
    rate = target.clock / target.period
    if status == _BAD_TIMING:
        return InputError(
            f"the modulator cannot run this drive at {rate:g} control periods a second on a clock"
            f" of {target.clock:g} Hz; check --rate and --clock. The rate must be over twice"
            " max_frequency and under the clock, which must resolve the pulses"
        )
    if status == _TOO_FEW_EDGES:
        return InputError(
            f"with --edges {target.edge_limit}, {rate:g} control periods a second cannot hold the"
            " switching frequency; raise one of them"
        )
    return ResultError(f"the compiled modulator failed with status {status}; is the disk full?")


def run_header(table: Table, target: Target, commands: Commands) -> Output:
    turns = np.rint(np.column_stack([commands.phase % 1, commands.advance]) * 2**32)
    millionths = np.rint(commands.m * 1e6).clip(max=2**32 - 1)
    angles = np.rint(commands.voltage_angle % 1 * 2**32)
    words = np.column_stack([turns, millionths, angles]).astype(np.int64).astype(np.uint32)
    arguments = target.clock, target.period, target.edge_limit or _ANY_NUMBER_OF_EDGES
    with tempfile.TemporaryDirectory(prefix="pwmopt-") as name:
        folder = Path(name)
        program = _build(table, target.type, folder)
        words.tofile(folder / "commands")
        if status := _run([str(program), *map(str, arguments)], folder).returncode:
            raise _refusal(status, target)
        periods, edges = (
            np.fromfile(folder / file, np.uint32).reshape(-1, width).astype(np.int64)
            for file, width in (("periods", 2), ("edges", 4))
        )
    rest = table.axes().converter.top // 2
    owned = (edges[edges[:, 0] == leg] for leg in range(3))
    legs = [Leg(own[:, 1] * target.period + own[:, 2], np.r_[rest, own[:, 3]]) for own in owned]
    return Output(legs, periods[:, 0], periods[:, 1])
