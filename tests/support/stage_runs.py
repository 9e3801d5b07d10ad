"""Runs of the modulator on the power stage of `pwmopt simulate`."""

from dataclasses import replace

import numpy as np

from pwmopt.api.simulate import make_circuit, make_target, simulate_drive
from pwmopt.api.simulate_stage import StageOptions, make_stage
from pwmopt.firmware.simulate import host
from pwmopt.firmware.simulate.profile import Profile
from pwmopt.report.text.simulation import run_record
from pwmopt.table.gear_choice import require_drive
from tests.support.tools import need

CLOCK, RATE = 170e6, 10_000
_PROGRAMS = {}


def compile_harnesses_once(monkeypatch):
    """Compiling takes far longer than these runs do."""
    need("cc")
    build = host._build

    def build_once(main_file, render_header, number_type, folder):
        contents = {}

        def render(spec):
            contents.update(
                {path: b"".join(host.encoded(x)) for path, x in render_header(spec).items()}
            )
            return contents

        render(host.ExportSpec("c-header", folder / "drive.h", type=number_type, prefix="drive"))
        key = main_file, *contents.values(), *host.find_compiler()
        if key not in _PROGRAMS:
            _PROGRAMS[key] = build(main_file, lambda _: contents, number_type, folder).read_bytes()
        (program := folder / "drive.exe").write_bytes(_PROGRAMS[key])
        program.chmod(0o700)
        return program

    monkeypatch.setattr(host, "_build", build_once)


def hold(frequency, m, seconds, voltage_angle=0):
    values = frequency, m, 0, voltage_angle / 360
    return Profile(np.array([0, seconds]), *(np.full(2, float(value)) for value in values))


def play(table, profile, inductance_factor=1, **options):
    """The run, and its record as in --json. The firmware takes L times `inductance_factor`."""
    target = make_target(require_drive(table), CLOCK, RATE, None, None)
    circuit = make_circuit(table.axes(), None, None)
    stage = make_stage(table, target, circuit, StageOptions(**options))
    stage = replace(stage, inductance=inductance_factor * stage.inductance)
    run = simulate_drive(table, target, profile, stage)
    return run, run_record(run, circuit)


def steady(table, profile, **options):
    (stretch,) = play(table, profile, **options)[1]["stage"]["steady"]
    return stretch
