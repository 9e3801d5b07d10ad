"""Known tables, written in layouts that are put together at random."""

import io
import json
from typing import NamedTuple

import numpy as np
from openpyxl import Workbook
from scipy.optimize import root

from tests.support.oracles import quarter_amplitudes

ORDERS = [1, 5, 7, 11, 13]
SHE_STARTS = {2: [16, 22], 3: [7, 70, 81], 5: [13, 23, 32, 45, 53]}
TITLES = [
    "Table 3",
    "Quarter-wave symmetry about 90°",
    "Vdc{mark}600",
    "Logged 2024-03-12 at 14:05",
    "SHE orders = [5, 7]",
    "N = 3{mark} f = 50 Hz",
    "Dead time 2 us, rev. 1.2",
    "# 1.5{mark}2.5{mark}3.5",
    "% made with fsolve",
    "Angles versus m",
    "Version{mark}1.2",
]
FOOTERS = ["End", "Total{mark}7", "Page 1 of 1", "# 12.5{mark}20.5", "Checked on 12.03.2024"]


class File(NamedTuple):
    """`known` is what a right reader finds in it."""

    name: str
    content: str | bytes
    known: np.ndarray


def pick(random, *options):
    return options[random.integers(len(options))]


def amplitudes(degrees, orders):
    return quarter_amplitudes(degrees, np.arange(len(degrees) + 1) % 2 - 0.5, 3, orders)


def random_angles(random):
    """A third of them eliminate harmonics. The others give a reader no such evidence."""
    rows, count = pick(random, 1, 1, 2, 3, 4, 6), pick(random, 2, 3, 3, 4, 5, 7)
    if count in SHE_STARTS and random.random() < 0.45:
        low = 0.9 if count == 2 else 0.5

        def errors(x, m):
            return abs(amplitudes(x, [1])[0]) - m, *amplitudes(x, ORDERS[1:count])

        found = [root(errors, SHE_STARTS[count], low + 0.03 * k).x for k in range(rows)]
        if np.all(np.diff(found, prepend=2, append=89) > 0.5):
            return np.array(found)
    while True:
        start, slope = np.sort(random.uniform(4, 86, count)), random.uniform(-0.9, 0.9, count)
        table = start + np.arange(rows)[:, None] * slope + random.normal(0, 0.05, (rows, count))
        if np.all(np.diff(table, prepend=2, append=89) > 0.5):
            return table


def angle_columns(random):
    """The headings, the columns of numbers, the places of the angles, and the angles in degrees."""
    degrees = random_angles(random)
    unit, period, min_digits = pick(
        random, *[("deg", 360, 1)] * 3, ("rad", 2 * np.pi, 3), ("ms", 20, 3)
    )
    values = (degrees * period / 360).round(min_digits + random.integers(4))
    degrees, rows = values * 360 / period, len(values)
    forms = ["{} ({})", "{} [{}]", "{}_{}", "{}/{}", "{}({})-data"]
    if unit != "ms":  # only a time needs its unit in the heading
        forms += ["{}"] * 3
    form = pick(random, *forms)
    stem = pick(random, "a", "alpha", "theta_", "α", "Angle ")
    names = [form.format(f"{stem}{k + 1}", unit) for k in range(values.shape[1])]
    m = np.array([abs(amplitudes(row, [1])[0]) for row in degrees]) * pick(random, 1, 2 / 3**0.5)
    extras = {
        "m": (m.round(pick(random, 3, 4)), 0.5),
        "no": (np.arange(rows) + random.integers(2), 0.15),
        "n": (np.full(rows, values.shape[1]), 0.07),
        "thd": (random.uniform(0.01, 0.3, rows).round(4), 0.15),
    }
    before, after = [], []
    for name, (column, chance) in extras.items():
        if random.random() < chance:
            is_after = name == "thd" or (name == "m" and random.random() < 0.25)
            (after if is_after else before).insert(0, (name, column.tolist()))
    columns = [*before, *zip(names, values.T.tolist(), strict=True), *after]
    return columns, unit, degrees


def as_grid(random, columns, must_be_headed, may_turn=True):
    headed = must_be_headed or random.random() < 0.5
    grid = [[name, *values] if headed else list(values) for name, values in columns]
    is_down = may_turn and random.random() < 0.25
    return grid if is_down else [list(row) for row in zip(*grid, strict=True)]


def as_text(random, grid):
    mark = pick(random, ",", ",", ", ", ";", "\t", "   ", " | ")
    has_commas = mark in ";\t" and random.random() < 0.5
    quote = '"{}"' if mark in ",;" and random.random() < 0.15 else "{}"

    def cell(value):
        text = str(value).replace(".", ",") if has_commas and not isinstance(value, str) else value
        return quote.format(text)

    indent, end = (pick(random, "", "", "", mark) for _ in range(2))
    lines = [indent + mark.join(map(cell, row)) + end for row in grid]
    if all(isinstance(x, str) for x in grid[0]) and not indent and random.random() < 0.2:
        lines[0] = pick(random, "# ", "% ", "#") + lines[0]
    if random.random() < 0.2:
        lines.insert(random.integers(len(lines)), pick(random, "", mark * 2, "# a note"))
    titles = [pick(random, *TITLES) for _ in range(pick(random, 0, 0, 1, 2))]
    footers = [pick(random, *FOOTERS) for _ in range(pick(random, 0, 0, 1))]
    around = [[line.format(mark=mark) for line in part] for part in (titles, footers)]
    text = pick(random, "\n", "\r\n").join([*around[0], *lines, *around[1], ""])
    return pick(random, "a.csv", "a.txt"), text.encode(pick(random, "utf-8", "utf-8-sig", "utf-16"))


def as_workbook(random, grid):
    book, buffer = Workbook(), io.BytesIO()
    margin = [None] * random.integers(3)
    for row in [[pick(random, *TITLES).format(mark=" ")], []][random.integers(3) :] + grid:
        book.active.append(margin + row)
    book.save(buffer)
    return "a.xlsx", buffer.getvalue()


# The suffix; around the array; around a row; between numbers; between rows; a comment.
LANGUAGES = [
    (".c", "const float {name}[{rows}][{width}] = {{{}}};", "{{{}}}", ", ", ",", "/* {} */"),
    (".ino", "float {name}[][{width}] PROGMEM = {{{}}};", "{{ {} }}", "f,", ",", "// {}"),
    (".h", "static double {name}[{rows}][{width}] = {{{}}};", "{}", ", ", ",", "// {}"),
    (".m", "{name} = [{}];", "{}", " ", ";", "% {}"),
    (".m", "{name} = [{}]';", "{}", ", ", "; ...\n", "% {}"),
    (".py", "{name} = np.array([{}])", "[{}]", ", ", ",", "# {}"),
    (".vhd", "constant {name} : rom(1 to {rows}) := ({});", "({})", ", ", ",", "-- {}"),
]


def as_source(random, columns, unit):
    suffix, array, around, between, next_row, comment = pick(random, *LANGUAGES)
    grid = [values for _, values in columns]
    grid = grid if random.random() < 0.2 else list(zip(*grid, strict=True))
    note = comment.format(pick(random, "m = 0.7", "{1.5, 2.5}", "row [3]", "it's 50 Hz"))
    gap = pick(random, " ", "\n  ", f" {note}\n") if "..." not in next_row else ""

    def declared(name, rows):
        cells = (around.format(between.join(map(str, map(float, row)))) for row in rows)
        return array.format(
            (next_row + gap).join(cells), name=name, rows=len(rows), width=len(rows[0])
        )

    parts = [declared(pick(random, "angles", "lut", "a", "T"), grid)]
    if random.random() < 0.3:
        other = pick(random, [[0.5, 12]], [[9, 10, 11]], [[1, 0], [0, 1]], [[100, 2500, 20000]])
        parts.insert(random.integers(2), declared(pick(random, "gains", "pins"), other))
    parts.insert(0, comment.format(f"in {unit}") if unit == "ms" or random.random() < 0.3 else note)
    return pick(random, "a" + suffix, "a" + suffix, "a.txt"), "\n".join(parts) + "\n"


def as_json(random, columns):
    names, rows = [name for name, _ in columns], zip(*(x for _, x in columns), strict=True)
    data = pick(random, dict(columns), [dict(zip(names, row, strict=True)) for row in rows])
    return "a.json", json.dumps(pick(random, data, {"version": 2, "table": data}))


def angle_file(random):
    """Times are at 50 Hz."""
    columns, unit, degrees = angle_columns(random)
    kind = random.random()
    if kind < 0.55:
        name, content = as_text(random, as_grid(random, columns, unit == "ms"))
    elif kind < 0.6:
        name, content = as_workbook(random, as_grid(random, columns, unit == "ms"))
    elif kind < 0.92:
        name, content = as_source(random, columns, unit)
    else:
        name, content = as_json(random, columns)
    return File(name, content, degrees)


def named_file(random, columns, known):
    """Each column has its names, its units with their sizes, and its values."""
    written = []
    for names, units, values in columns:
        unit, size = pick(random, *units.items())
        form = pick(random, "{} ({})", "{}[{}]", "{}_{}", "{}/{}", "{}({})-data", "{} in {}")
        heading = form.format(pick(random, *names), unit) if unit else pick(random, *names)
        written.append((heading, [float(f"{value / size:.9g}") for value in values]))
    if random.random() < 0.3:
        written.append(("temperature", random.uniform(20, 30, len(known)).round(1).tolist()))
    written = [written[k] for k in random.permutation(len(written))]
    if (kind := random.random()) < 0.1:
        return File(*as_json(random, written), known)
    grid = as_grid(random, written, must_be_headed=True)
    return File(*(as_workbook if kind < 0.2 else as_text)(random, grid), known)


def admittance_file(random):
    hertz = np.geomspace(10, 20_000, random.integers(3, 9))
    ohms = np.abs(random.uniform(0.1, 3) + 2j * np.pi * hertz * random.uniform(1e-4, 1e-2))
    frequency = ["f", "Frequency", "freq"], {"": 1, "Hz": 1, "kHz": 1e3, "MHz": 1e6}, hertz
    measured = pick(
        random,
        (["|Z|", "Impedance", "Z"], {"": 1, "Ohm": 1, "mOhm": 1e-3, "kΩ": 1e3}, ohms),
        (["|Y|", "Admittance", "Y"], {"": 1, "S": 1, "mS": 1e-3, "µS": 1e-6}, 1 / ohms),
    )
    return named_file(random, [frequency, measured], np.column_stack([hertz, 1 / ohms]))


def profile_file(random):
    rows = random.integers(2, 7)
    time = np.cumsum(random.uniform(0.1, 2, rows)).round(2)
    hertz, m = random.uniform(-90, 90, rows).round(1), random.uniform(0, 1.1, rows).round(2)
    columns = [
        (["time", "t", "Time"], {"": 1, "s": 1, "ms": 1e-3, "µs": 1e-6}, time),
        (["frequency", "f"], {"": 1, "Hz": 1, "kHz": 1e3}, hertz),
        (["m", "M"], {"": 1, "pu": 1, "%": 0.01}, m),
    ]
    return named_file(random, columns, np.column_stack([time, hertz, m]))
