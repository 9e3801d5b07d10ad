"""Tables for the player, and running it in C, in Icarus Verilog and on an emulated Arduino."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import pwmopt
from tests.support.pins import Circuit, Pins
from tests.support.shared_files import copy_shared, shared_table
from tests.support.tools import ROOT, SANITIZERS, STRICT, need, run

HERTZ, MIN_PULSE, DEAD_TIME = 50, 20e-6, 2e-6
STOPPED, OFF_TABLE, DELAYED, FALLBACK = 1, 2, 4, 8
ARDUINO_CLOCK = 16_000_000
_ARDUINO_CORE = Path("/usr/share/arduino/hardware")
TIMING = {"alpha": 0, "frequency": HERTZ, "min_pulse": "20 us", "dead_time": "2 us"}


class Case(NamedTuple):
    """`steady_m` lies between two rows that eliminate their orders."""

    keys: dict
    circuit: Circuit
    steady_m: float


def _grid(start, stop, step=0.02):
    return {"modulation_index": {"start": start, "stop": stop, "step": step}}


CASES = {
    "cascade": Case(
        {"phases": 1, "levels": 7, "angles": 3, "she": [3, 5], "she_fallback": True}
        | _grid(0.11, 1.1, 0.01),
        Circuit.cascade(1, 1, 1, 1),
        0.785,
    ),
    "unipolar": Case(
        {"phases": 1, "levels": 3, "angles": 4, "she": [3, 5, 7]} | _grid(0.1, 1.2),
        Circuit.cascade(1, 1),
        0.515,
    ),
    "bipolar": Case(
        {"phases": 1, "angles": 3, "she": [3, 5]} | _grid(0.1, 1), Circuit(1, (1, -1)), 0.605
    ),
    "two_level": Case({"angles": 3, "she": [5, 7]} | _grid(0.1, 1), Circuit(3, (1,)), 0.605),
    "npc": Case(
        {"levels": 3, "angles": 3, "she": [5]} | _grid(0.1, 1), Circuit(3, (0.5, 0.5)), 0.865
    ),
    "half": Case(
        {"levels": 5, "family": "half", "angles": 2, "she": [5], "effort": 0.2} | _grid(0.3, 1),
        Circuit.cascade(3, 1, 1),
        0.905,
    ),
    "unequal": Case(
        {"phases": 1, "levels": 7, "level_steps": [1, 0.7, 1], "angles": 3, "she": [3]}
        | _grid(0.5, 1.1),
        Circuit.cascade(1, 1, 0.7, 1),
        1.005,
    ),
}


def table_of(name, **changes):
    return shared_table("p", TIMING | CASES[name].keys | changes)


class Command(NamedTuple):
    """It holds for `turns` periods of the table's frequency."""

    turns: float
    m: float
    hertz: float = HERTZ
    enable: bool = True


def random_commands(count, seed=0):
    """m jumps in and out of the table, the frequency goes far over it, and some commands stop."""
    rng = np.random.default_rng(seed)
    return [
        Command(
            rng.choice([0.002, 0.1, 0.6]) * rng.random(),
            rng.uniform(0, 1.3),
            HERTZ * rng.choice([1, 1, rng.uniform(0.5, 2), rng.uniform(2, 80)]),
            rng.random() < 0.93,
        )
        for _ in range(count)
    ]


def _rotation_turns(name):
    return {"cascade": 3, "half": 2, "unequal": 2}.get(name, 1)


def steady_command(name):
    """It is long enough to leave the slowest of `random_commands`, and then to measure."""
    return Command(_rotation_turns(name) + (3 if name == "half" else 1.6), CASES[name].steady_m)


def assert_is_steady(pins, name, end, clock, m=None):
    """Up to the time `end`, the harmonics are right, and equal cells share the power."""
    case, period, turns = CASES[name], clock / HERTZ, _rotation_turns(name)
    start = end - (turns + 0.01) * period
    pins.assert_plays(m or case.steady_m, case.keys["she"], start, period, turns)
    for lag in (0, 60) if turns > 1 else ():
        powers = pins.cell_powers(start, period, turns, lag)
        equal = powers[np.array(case.circuit.volts[::2]) == case.circuit.volts[0]]
        assert len(equal) == turns and np.ptp(equal) < 0.002 * equal.mean()


def end_of(commands, clock):
    return sum(round(command.turns * clock / HERTZ) for command in commands)


def _script(commands, clock, per_hertz):
    return "".join(
        f"{round(turns * clock / HERTZ)} {round(m * 1e6)} {round(hertz * per_hertz)} {enable:d}\n"
        for turns, m, hertz, enable in commands
    )


def _pins_and_flags(circuit, text):
    times, flags, words = np.array(text.split(), dtype=np.int64).reshape(-1, 3).T
    return Pins(circuit, times, words), flags


def c_player(table, circuit, **options):
    """A function that plays commands with the table's C player, and gives the pins and flags."""
    pwmopt.export_table(table, "c-header", "p.h", player=True, **options)
    source = ROOT / "tests/support/c/play.c"
    run("gcc", "-std=c99", *STRICT, *SANITIZERS, "-I.", source, "-o", "play")

    def play(commands, clock, min_ticks=1):
        script = _script(commands, clock, 1000)
        done = run(Path("play").absolute(), clock, min_ticks, input=script)
        return _pins_and_flags(circuit, done.stdout)

    return play


def verilog_player(table, circuit, clock, **options):
    """The same for the Verilog module. The flags are those of the C player."""
    pwmopt.export_table(table, "verilog", "p.v", clock=clock, **options)
    defines = [f"-DGATES={circuit.gate_count}"]
    defines += ["-DHAS_FALLBACK"] * ("fallback" in Path("p.v").read_text("utf-8"))
    run("iverilog", "-g2005", *defines, "-o", "play.vvp", ROOT / "tests/support/play.v", "p.v")

    def play(commands):
        Path("script.txt").write_text(_script(commands, clock, 2**32 / clock))
        return _pins_and_flags(circuit, run("vvp", "-n", "play.vvp").stdout)

    return play


def build_sketch(library, board, sketch=None):
    """Compile with the Arduino tools. Returns the program, and the bytes of flash that it takes."""
    need("arduino-builder")
    if not _ARDUINO_CORE.exists():
        pytest.skip("arduino-core-avr is not installed")
    sketch, build = sketch or library / "examples/Knob/Knob.ino", Path(f"build-{board}").absolute()
    build.mkdir(exist_ok=True)
    # Debian's core uses DECIMAL_DIG, which Debian's avr-gcc lacks in C++.
    flags = ["-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=9", "-warnings", "all"]
    flags += ["-hardware", _ARDUINO_CORE, "-hardware", "/usr/share/arduino-builder"]
    flags += ["-tools", "/usr/bin", "-libraries", library.parent, "-build-path", build]
    name = {"uno": "arduino:avr:uno", "mega": "arduino:avr:mega:cpu=atmega2560"}[board]
    done = run("arduino-builder", "-compile", *flags, "-fqbn", name, sketch)
    assert library.name not in done.stderr, done.stderr
    return build / f"{sketch.name}.elf", int(re.search(r"Sketch uses (\d+)", done.stdout)[1])


def _gate_pins(library, board):
    """The port and the bit of each gate, from the README's pins and the core's own tables."""
    variant = _ARDUINO_CORE / "arduino/avr/variants" / {"uno": "standard", "mega": "mega"}[board]
    core = (variant / "pins_arduino.h").read_text()
    core = re.sub(r"//.*|/\*.*?\*/", "", core)
    ports = re.findall(r"P([A-L])\b", re.search(r"pin_to_port_PGM.*?}", core, re.S)[0])
    bits = re.findall(r"_BV\( *(\d) *\)", re.search(r"pin_to_bit_mask_PGM.*?}", core, re.S)[0])
    analog = dict(re.findall(r"#define PIN_(A\d+) +\((\d+)\)", core))
    lines = re.findall(r"^\|.*", (library / "README.md").read_text("utf-8"), re.M)
    heading, _, *rows = ([cell.strip() for cell in line.split("|")] for line in lines)
    names = [row[heading.index(board.title())] for row in rows]
    return [(ports[pin], int(bits[pin])) for pin in (int(analog.get(n, n)) for n in names)]


def run_sketch(program, library, board, circuit, knob):
    """`knob` has pairs of turns and a position from 0 to 1. Returns the pins, and the free RAM."""
    source = ROOT / "tests/support/c/avr_board.c"
    if not Path("/usr/include/simavr").exists():
        pytest.skip("libsimavr-dev is not installed")
    copy_shared(source, lambda to: run("gcc", "-O1", source, "-lsimavr", "-o", to / "board"), ".")
    script = "".join(
        f"{round(turns * ARDUINO_CLOCK / HERTZ)} {round(5000 * at)}\n" for turns, at in knob
    )
    chip = {"uno": "atmega328p", "mega": "atmega2560"}[board]
    output = run(Path("board").absolute(), chip, program, input=script).stdout
    gate_pins, ports, times, words = _gate_pins(library, board), {}, [], []
    for cycle, letter, value in re.findall(r"=(\d+) (\w) (\d+)", output):
        ports[letter] = int(value)
        times.append(int(cycle))
        words.append(
            sum((ports.get(port, 0) >> bit & 1) << g for g, (port, bit) in enumerate(gate_pins))
        )
    return Pins(circuit, np.array(times), np.array(words)), int(output.split()[-1])
