"""Compiling a header with the host's C compiler, and running its modulator."""

import subprocess
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from enum import IntFlag
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pwmopt.arrays import Ints
from pwmopt.errors import InputError, ResultError
from pwmopt.files import Content
from pwmopt.firmware.compiler import (
    DISK_SPACE_ADVICE,
    compile_in,
    find_compiler,
    run_in,
    temporary_folder,
    write_temporary,
)
from pwmopt.firmware.control_rate import describe_control_rates
from pwmopt.firmware.simulate.profile import Commands
from pwmopt.model.drive import Drive
from pwmopt.spec.export import ExportSpec, NumberType
from pwmopt.table.gear_choice import require_drive
from pwmopt.table.reader import Table

# The exit statuses of c/records.c.
_BAD_TIMING, _TOO_FEW_EDGES, _CANNOT_WRITE, _BAD_SWITCHING_LIMIT = 2, 3, 4, 5
_ANY_NUMBER_OF_EDGES = 65535
_COMMAND = np.dtype([("words", "u4", 5), ("padding", "u4"), ("current_angle", "f8")])

HeaderRenderer: TypeAlias = Callable[[ExportSpec], Mapping[Path, Content]]
"""Checks the export of the simulated table, and gives the content of its files."""


class Flag(IntFlag):
    """The modulator's flags, with the same values as in its C header."""

    CHANGED = 0x01
    WAITING = 0x02
    DELAYED = 0x04
    RATE_LIMITED = 0x08
    M_CLAMPED = 0x10
    FLUX_CLAMPED = 0x20
    OVERSPEED = 0x40
    OFF_TABLE = 0x80
    UNBALANCED = 0x200
    EDGE_LIMITED = 0x400
    LOSS_LIMITED = 0x800


class Target(NamedTuple):
    """The firmware's choices: a timer `clock` in Hz, a control `period` in its ticks, and so on."""

    clock: int
    period: int
    type: NumberType | None
    edge_limit: int | None


class LegEdges(NamedTuple):
    """The `ticks` of a leg's edges, and its `levels`: before any edge, and then after each."""

    ticks: Ints
    levels: Ints


class ModulatorOutput(NamedTuple):
    """What the modulator gave. `pulse_number` and `flags` have an entry per control period."""

    legs: list[LegEdges]
    pulse_number: Ints
    flags: Ints


def _build(
    main_file: str, render_header: HeaderRenderer, number_type: NumberType | None, folder: Path
) -> Path:
    compiler, program = find_compiler("simulate"), folder / "drive.exe"
    spec = ExportSpec("c-header", folder / "drive.h", type=number_type, prefix="drive")
    for path, content in render_header(spec).items():
        write_temporary(path, content)
    for source in (files("pwmopt.firmware.simulate") / "c").iterdir():
        if source.name.endswith(".c"):
            write_temporary(folder / source.name, source.read_bytes())
    compile_in(folder, [*compiler, "-std=c99", "-O2", main_file, "-o", program.name, "-lm"])
    return program


def _harness_error(
    process: subprocess.CompletedProcess[str], drive: Drive, target: Target, folder: Path
) -> InputError | ResultError:
    status, rate = process.returncode, target.clock / target.period
    if status == _BAD_TIMING:
        return InputError(
            f"the modulator cannot run this drive at a control rate of {rate:g} Hz on a clock of"
            f" {target.clock:g} Hz; check --rate and --clock. The rate must be more than twice"
            " max_frequency and less than the clock. The clock must resolve the pulses"
        )
    if status == _TOO_FEW_EDGES:
        return InputError(
            f"with --edges {target.edge_limit}, a control rate of {rate:g} Hz is too low for the"
            " switching frequency; raise --edges or --rate. The lowest rate that works well is"
            f" {describe_control_rates(drive, [target.edge_limit or _ANY_NUMBER_OF_EDGES])}"
        )
    if status == _BAD_SWITCHING_LIMIT:
        return InputError(
            f"the modulator rejects the profile's switching_limit of {process.stderr.strip()} Hz,"
            f" which is too low for a clock of {target.clock:g} Hz; raise the limit, or check its"
            " unit"
        )
    if status == _CANNOT_WRITE:
        name, _, reason = process.stderr.strip().partition(": ")
        return ResultError(f"cannot write {folder / name}: {reason}; {DISK_SPACE_ADVICE}")
    return ResultError(f"the compiled modulator failed with status {status}")


def _command_records(commands: Commands) -> bytes:
    phases = np.rint(np.column_stack([commands.phase % 1, commands.advance]) * 2**32)
    m_millionths = np.rint(commands.m * 1e6).clip(max=2**32 - 1)
    voltage_angles = np.rint(commands.voltage_angle % 1 * 2**32)
    words = np.column_stack([phases, m_millionths, voltage_angles, commands.switching_limit])
    records = np.zeros(len(words), _COMMAND)
    records["words"] = words.astype(np.int64).astype(np.uint32)
    records["current_angle"] = commands.voltage_to_current
    return records.tobytes()


class Harness(NamedTuple):
    """A compiled `program`, in a folder with its input files."""

    program: Path
    target: Target
    drive: Drive

    def write(self, name: str, content: bytes) -> None:
        write_temporary(self.program.with_name(name), content)

    def read(self, name: str, dtype: DTypeLike) -> NDArray[Any]:
        return np.fromfile(self.program.with_name(name), dtype)

    def run(self, *more_arguments: str) -> ModulatorOutput:
        target, folder = self.target, self.program.parent
        timing = target.clock, target.period, target.edge_limit or _ANY_NUMBER_OF_EDGES
        process = run_in(folder, [str(self.program), *map(str, timing), *more_arguments])
        if process.returncode:
            raise _harness_error(process, self.drive, target, folder)
        periods = self.read("periods", np.uint32).reshape(-1, 2).astype(np.int64)
        edges = self.read("edges", np.uint32).reshape(-1, 4).astype(np.int64)
        edges = edges[edges[:, 1] < len(periods)]  # the baseline plans past the run's end
        rest_level = self.drive.converter.top_level // 2
        legs = [
            LegEdges(rows[:, 1] * target.period + rows[:, 2], np.r_[rest_level, rows[:, 3]])
            for rows in (edges[edges[:, 0] == leg] for leg in range(3))
        ]
        return ModulatorOutput(legs, periods[:, 0], periods[:, 1])


@contextmanager
def build_harness(
    main_file: str, table: Table, target: Target, commands: Commands, render_header: HeaderRenderer
) -> Iterator[Harness]:
    """Compiles `main_file` of the folder c/ with the table's header, and writes the commands."""
    with temporary_folder() as folder:
        program = _build(main_file, render_header, target.type, folder)
        harness = Harness(program, target, require_drive(table))
        harness.write("commands", _command_records(commands))
        yield harness


def run_header(
    table: Table,
    target: Target,
    commands: Commands,
    render_header: HeaderRenderer,
    current: float = 0.0,
) -> ModulatorOutput:
    """Runs the modulator on ideal switches.

    `current` is the current's amplitude times L, in V0 times seconds. With 0, it gets no current.
    """
    with build_harness("harness.c", table, target, commands, render_header) as harness:
        return harness.run(str(current * target.clock))
