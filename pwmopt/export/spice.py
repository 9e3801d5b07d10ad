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
from pwmopt.model.leg import Leg
from pwmopt.model.load import phase_current
from pwmopt.table.reader import Table, read_row
from pwmopt.table.rows import conditions_of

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


def _corners(leg: Leg, phase: int, frequency: float, bus: float) -> list[tuple[str, str]]:
    """The piecewise-linear voltage of one leg, in seconds and volts. Three share the low rail."""
    converter, slope_time = leg.converter, min(1e-7, float(leg.widths.min()) / 4)
    halves = np.arange(-2, 2 * _PERIODS)[:, None] / 2
    edges = (leg.edges + converter.wiring.delays[phase] + halves).ravel()
    edges = edges[(edges > slope_time) & (edges < _PERIODS)]
    times = np.add.outer(edges, [-slope_time / 2, slope_time / 2]).ravel()
    ground = converter.voltages[0] if converter.phases > 1 else 0
    volts = bus * (converter.voltages[leg.levels_at(times)[phase]] - ground)
    corners = zip([0.0, *times], [volts[0], *volts], strict=True)
    return [(f"{time / frequency:.14g}", _number(value)) for time, value in corners]


def render_netlist(table: Table, spec: ExportSpec) -> Iterator[str]:
    row = read_row(table, spec.selection)
    conditions, bus = conditions_of(row), spec.bus or DEFAULT_BUS
    converter = conditions.converter
    leg = Leg(converter, row.edges, row.pattern.leg_level)
    frequency = spec.frequency or (
        _DEFAULT_FREQUENCY if math.isnan(row.frequency) else row.frequency
    )
    inductance = load_inductance(table.config, row.alpha, frequency)
    lags = np.arange(converter.phases) / 3
    currents = phase_current(converter, conditions.load, leg.output(), -lags)
    # Whole microamperes are the same on every CPU, and can be made to sum to exactly zero.
    amperes = np.round(currents * bus / (frequency * inductance), 6)
    amperes[2:] = -amperes[:2].sum()
    legs: list[dict[str, Any]] = [
        {
            "name": "abc"[phase],
            "corners": _corners(leg, phase, frequency, bus),
            "current": _number(amperes[phase] + 0.0),
        }
        for phase in range(converter.phases)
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
