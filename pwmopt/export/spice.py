"""One row as a SPICE netlist, with ideal legs or with switches."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from pwmopt.errors import ResultError
from pwmopt.export.spice_loads import Inverter, format_value, lcl_elements, rl_elements
from pwmopt.export.spice_switches import SwitchedConverter
from pwmopt.model.gating import Gating
from pwmopt.model.leg import Leg
from pwmopt.model.loads.base import phase_current_phasor
from pwmopt.model.loads.lcl import LCLLoad
from pwmopt.model.loads.rl import RLLoad
from pwmopt.spec.circuit_values import DEFAULT_BUS, load_inductance
from pwmopt.spec.export import ExportSpec
from pwmopt.spec.selection import select
from pwmopt.table.reader import Table, read_row, table_grid
from pwmopt.table.rows import conditions_of
from pwmopt.templating import render_template

_PERIODS = 2
_STEPS_PER_RESONANCE = 1000  # with fewer, the integration would detune a sharp resonance
_DEFAULT_FREQUENCY = 50.0  # Hz


def _pwl_points(leg: Leg, phase: int, frequency: float, bus: float) -> list[tuple[str, str]]:
    """The piecewise-linear voltage of one leg, in seconds and volts.

    With three phases, the voltages are measured from the low rail.
    """
    converter, slope_time = leg.converter, min(1e-7, float(leg.widths.min()) / 4)
    halves = np.arange(-2, 2 * _PERIODS)[:, None] / 2
    edges = (leg.edges + converter.wiring.delays[phase] + halves).ravel()
    edges = edges[(edges > slope_time) & (edges < _PERIODS)]
    times = np.add.outer(edges, [-slope_time / 2, slope_time / 2]).ravel()
    ground = converter.voltages[0] if converter.phases > 1 else 0
    volts = bus * (converter.voltages[leg.levels_at(times)[phase]] - ground)
    points = zip([0.0, *times], [volts[0], *volts], strict=True)
    return [(f"{time / frequency:.14g}", format_value(value)) for time, value in points]


def _ideal_legs(leg: Leg, inverter: Inverter, load_elements: list[list[str]]) -> dict[str, Any]:
    points = partial(_pwl_points, leg, frequency=inverter.frequency, bus=inverter.bus)
    legs = [
        {"name": "abc"[phase], "points": points(phase), "elements": lines}
        for phase, lines in enumerate(load_elements)
    ]
    return {"legs": legs}


def _switched_legs(converter: SwitchedConverter, load_elements: list[list[str]]) -> dict[str, Any]:
    if converter.dead_time >= converter.leg.widths.min():
        raise ResultError(
            f"at {converter.frequency:g} Hz, a pulse of this row is shorter than the dead time;"
            " sweep at this frequency"
        )
    legs = [
        {"elements": converter.leg_elements(phase) + lines}
        for phase, lines in enumerate(load_elements)
    ]
    return {
        "legs": legs,
        "gating": converter.gating,
        "dead_time": f"{converter.dead_time / converter.frequency:g}",
        "bus_elements": converter.bus_elements(),
    }


def render_netlist(table: Table, spec: ExportSpec) -> Iterator[str]:
    row = read_row(table, spec.selection)
    conditions = conditions_of(row)
    converter, load, criteria = conditions.converter, conditions.load, conditions.criteria
    leg = Leg(converter, row.edges, row.pattern.leg_level)
    bus = spec.bus or criteria.bus or DEFAULT_BUS
    frequency = spec.frequency or load.frequency or _DEFAULT_FREQUENCY
    inverter, siemens = Inverter(converter, leg.output(), bus, frequency), load.admittance_unit
    if isinstance(load, LCLLoad):
        elements, min_steps = lcl_elements(inverter, load), _STEPS_PER_RESONANCE * load.resonance
    else:
        assert isinstance(load, RLLoad)
        inductance = load_inductance(table.axes(), load, frequency)
        elements, min_steps = rl_elements(inverter, load, inductance), 4 * load.alpha
        siemens = 1 / (frequency * inductance)
    rail = inverter.floating_node if isinstance(load, LCLLoad) else "0"
    if spec.switches:
        gating = Gating(converter, spec.topology)
        (part,) = select(table_grid(table), spec.selection)
        dead_time = float(part.axes.dead_time[part.loads[0]])
        if load.frequency:  # the dead time is a time, whatever the netlist's frequency is
            dead_time *= frequency / part.axes.highest_frequency[part.loads[0]]
        periods = 1 + gating.rotation_periods
        circuit = _switched_legs(
            SwitchedConverter(gating, leg, bus, frequency, dead_time, periods, rail), elements
        )
    else:
        periods, circuit = _PERIODS, _ideal_legs(leg, inverter, elements)
    numbers = {
        "bus": bus,
        "frequency": frequency,
        "step": 1 / (frequency * max(2000 * row.pulse_number, min_steps)),
        "start": 1 / frequency,
        "stop": periods / frequency,
    }
    thd = row.thd if criteria.counts_all_current else float(load.thd(inverter.output))
    peak = abs(phase_current_phasor(converter, load, row.m)) * bus * siemens
    rated = criteria.rated_current if criteria.has_tdd(load) else 0.0
    context = {name: format_value(value) for name, value in numbers.items()} | {
        "title": f"{row.family} {row}",
        "load": load.title,
        "thd": f"{100 * thd:.5g}",
        "tdd": f"{100 * thd * peak / (math.sqrt(2) * rated):.5g}" if rated else "",
        "rated_current": format_value(rated),
        "short_circuit": f"{peak:.9g}" if isinstance(load, LCLLoad) else "",
        "rail": rail,
        "periods": periods,
    }
    template = "switched_netlist.cir.j2" if spec.switches else "netlist.cir.j2"
    return render_template("pwmopt.export", template, context | circuit)
