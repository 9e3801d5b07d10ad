"""Running a header's fixed patterns in a C program that walks along m and prints the events."""

import re
from itertools import groupby
from pathlib import Path

import numpy as np

import pwmopt
from tests.support.shared_files import compile_shared
from tests.support.tools import ROOT, SANITIZERS, STRICT, run

OK, ARGUMENT, RANGE, UNSOLVED, TIMER, PULSE = range(6)
PERIODS = {"u32": 2**32, "u16": 2**16, "float": 1}


def build_walker(table, kind, compiler="gcc"):
    """Returns the worst rounding error that the export admits to."""
    notes = pwmopt.export_table(table, "c-header", "pwm.h", prefix="pwm", type=kind).notes
    flags = ["-std=c99", "-O1", f"-DFULL_PERIOD={PERIODS[kind]}.0", *STRICT, *SANITIZERS]
    compile_shared([compiler, *flags, ROOT / "tests/support/c/walk.c"], Path("pwm.h"), Path("walk"))
    return 1.05 * max(map(float, re.findall(r"(?:fundamental|harmonics) ([\d.e-]+)", notes[-1])))


def walk(queries):
    """For each (table, m, clock, frequency), the numbers that the runtime gives, by name."""
    lines = (f"{t} {round(m * 1e6)} {clock} {round(f * 1000)}\n" for t, m, clock, f in queries)
    output = run(Path("walk").absolute(), input="".join(lines)).stdout.splitlines()
    assert len(output) == len(queries)
    return [
        {name: np.array(values, dtype=float) for name, *values in map(str.split, line.split(";"))}
        for line in output
    ]


def series_of(table):
    rows = groupby(table.rows(), lambda row: (row.pulse_number, row.alpha, row.she_orders))
    return [list(group) for _, group in rows]


def events_in(numbers):
    return numbers[::2], numbers[1::2].astype(int)
