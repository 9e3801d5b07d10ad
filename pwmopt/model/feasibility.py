"""What is known of a point before any search: its minimum widths, and whether it is solvable."""

from dataclasses import replace

import numpy as np

from pwmopt.arrays import Bools, Floats
from pwmopt.model.conditions import Conditions
from pwmopt.model.converter import Converter

MIN_GAP = 1e-10
"""Edges never coincide, so that rounding cannot reverse their order. In periods."""


def sector_gaps(pulse_number: int, min_pulse: float, tau: float) -> Floats:
    """The minimum gap before each free instant, and before β = 1/12, in periods."""
    gaps = np.full(pulse_number // 2 + 1, tau)
    gaps[3::3] = max(tau, min_pulse)  # a zero vector between sub-cycles is one leg's pulse
    return gaps


def min_widths(conditions: Conditions) -> tuple[float, float]:
    """`min_pulse` and `tau` in periods, each raised to at least `MIN_GAP`."""
    return max(conditions.min_pulse, MIN_GAP), max(conditions.tau, MIN_GAP)


def why_ruled_out(conditions: Conditions, free_m: bool = False) -> str | None:
    """Why no m can meet these conditions, if that is known beforehand."""
    count, (min_pulse, tau) = conditions.pulse_number, min_widths(conditions)
    if (constraints := len(conditions.held_orders) - free_m) > count // 2:
        unless = ", unless m is free" if len(conditions.held_harmonics) == count // 2 else ""
        return f"more constraints ({constraints}) than free angles ({count // 2}){unless}"
    if count * min_pulse > 0.5:
        return "pulses of min_pulse cannot fit in the fundamental period"
    if conditions.family == "sector" and sector_gaps(count, min_pulse, tau).sum() > 1 / 12:
        return "pulses of min_pulse and gaps of tau cannot fit in the fundamental period"
    return None


def loosest_conditions(conditions: Conditions) -> Conditions:
    """The conditions that every row with a pattern meets. A fallback row eliminates nothing."""
    return replace(conditions, she=()) if conditions.has_fallback else conditions


def highest_m(converter: Converter, pulse_number: int) -> float:
    """The m of a square wave on the highest level that this many edges can reach and leave."""
    level = min((converter.top_level + pulse_number) // 2, converter.top_level)
    return converter.six_step * float(converter.voltages[level] / converter.voltages[-1])


def is_solvable(converter: Converter, pulse_number: int, m: Floats) -> Bools:
    """Whether each m is in range. THD is undefined at 0, and `highest_m` leaves no pulses."""
    return (m > 0) & (m < highest_m(converter, pulse_number))
