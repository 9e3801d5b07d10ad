"""One row as an ngspice netlist."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from pwmopt.config.document import parse_document
from pwmopt.config.settings import ExportSpec
from pwmopt.config.units import parse_quantity
from pwmopt.export.templating import render_template
from pwmopt.model.current import phase_current
from pwmopt.model.legs import LEG_DELAYS, leg_states
from pwmopt.model.pattern import Pattern
from pwmopt.table.reader import Table, read_row

_PERIODS = 2
DEFAULT_BUS = 300.0
_DEFAULT_FREQUENCY = 50.0
_DEFAULT_INDUCTANCE = 1e-3


def load_inductance(config: str, alpha: float, frequency: float) -> float:
    """In henries: that of the table's load, if it was given as one. The THD depends on α alone."""
    with suppress(ValueError, KeyError, TypeError, ZeroDivisionError):
        load = parse_document(config.encode()).data["load"]
        with suppress(ValueError):  # L is the axis
            return parse_quantity(load["l"], "H")
        return parse_quantity(load["r"], "ohm") / (alpha * frequency)
    return _DEFAULT_INDUCTANCE


def _number(value: float) -> str:
    return f"{value:.12g}"


def _corners(pattern: Pattern, leg: int, frequency: float, bus: float) -> list[tuple[str, str]]:
    """The piecewise-linear voltage of one leg, in seconds and volts."""
    slope_time = min(1e-7, pattern.shortest_pulse / 4)
    halves = np.arange(-2, 2 * _PERIODS)[:, None] / 2
    edges = (pattern.edges + LEG_DELAYS[leg] + halves).ravel()
    edges = edges[(edges > slope_time) & (edges < _PERIODS)]
    state = int(leg_states(pattern.edges, pattern.polarity, edges[:1] - slope_time)[leg, 0])
    corners = [(0.0, state)]
    for edge in edges.tolist():
        corners += [(edge - slope_time / 2, state), (edge + slope_time / 2, 1 - state)]
        state = 1 - state
    return [(f"{time / frequency:.14g}", _number(bus * level)) for time, level in corners]


def render_netlist(table: Table, spec: ExportSpec) -> Iterator[str]:
    row = read_row(table, spec.selection)
    pattern, bus = row.pattern, spec.bus or DEFAULT_BUS
    frequency = spec.frequency or (
        _DEFAULT_FREQUENCY if math.isnan(row.frequency) else row.frequency
    )
    inductance = load_inductance(table.config, row.alpha, frequency)
    currents = phase_current(row.beta, row.line_level, row.alpha, -np.arange(3) / 3)
    # Whole microamperes are the same on every CPU, and can be made to sum to exactly zero.
    amperes = np.round(currents * bus / (frequency * inductance), 6)
    amperes[2] = -amperes[:2].sum()
    legs: list[dict[str, Any]] = [
        {
            "name": name,
            "corners": _corners(pattern, leg, frequency, bus),
            "current": _number(amperes[leg] + 0.0),
        }
        for leg, name in enumerate("abc")
    ]
    numbers = {
        "bus": bus,
        "frequency": frequency,
        "inductance": inductance,
        "step": 1 / (frequency * max(2000 * row.pulse_number, 4 * row.alpha)),
        "start": (_PERIODS - 1) / frequency,
        "stop": _PERIODS / frequency,
    }
    context = {name: _number(value) for name, value in numbers.items()} | {
        "title": f"{row.family} {row}",
        "thd": f"{100 * row.thd:.5g}",
        "periods": _PERIODS,
        "legs": legs,
        "resistance": row.alpha and _number(row.alpha * inductance * frequency),
    }
    return render_template("netlist.cir.j2", context)
