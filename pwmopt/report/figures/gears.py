"""A drive against its speed: switching frequency and ripple, beside SVPWM at the same limit."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from pwmopt.arrays import Floats, Ints
from pwmopt.model.drive import Drive, has_modulator
from pwmopt.model.loads.rl import INDUCTANCE
from pwmopt.model.ripple import carrier_ripple, modulator_carrier_ripple
from pwmopt.report.figures.style import COLOURS, GREY
from pwmopt.table.gear_choice import (
    CROSSOVER_ONE,
    best_gears,
    carrier_competes,
    carrier_crossovers,
    gears_by_load,
    require_drive,
)
from pwmopt.table.reader import Table, read_series

_SPEED_COUNT = 600
_NO_GEAR = -1
_MIN_LABELLED_SPAN = 0.025  # of the axis; a gear with a narrower range has no room for its number


class RunUp(NamedTuple):
    """A drive at each `speed` (Hz), with m in proportion. `gear` is N, or 0 for the carrier."""

    drive: Drive
    max_m: float
    speed: Floats
    gear: Ints
    thd: Floats
    carrier_thd: Floats


def run_up(table: Table) -> RunUp:
    drive, by_load = require_drive(table), gears_by_load(list(read_series(table)))
    gears, table_m = by_load[len(by_load) // 2], table.axes().m
    fraction = np.arange(1, _SPEED_COUNT + 1) / _SPEED_COUNT
    speed, m, limit = (
        fraction * drive.max_frequency,
        fraction * table_m[-1],
        drive.max_leg_frequency,
    )
    fundamental = m / np.sqrt(3) / (2 * np.pi * speed)
    carrier = np.full(_SPEED_COUNT, np.nan)
    if drive.converter.phases > 1:
        carrier[m <= 1] = (
            carrier_ripple(drive.converter, m[m <= 1]).rms / limit / fundamental[m <= 1]
        )

    pulse_numbers = np.array(table.pulse_numbers)
    allowed_count = (pulse_numbers * speed[:, None] <= limit).sum(axis=1)
    row = np.searchsorted((table_m[1:] + table_m[:-1]) / 2, m)
    highest = np.maximum(allowed_count - 1, 0)
    best = best_gears(gears)[highest, row]
    is_slow = speed < drive.carrier_top_speed(table.pulse_numbers)
    is_in_gear = ~is_slow & (allowed_count > 0) & (best < len(gears)) & (m >= table_m[0])
    if carrier_competes(drive, table.axes()):
        crossover = carrier_crossovers(drive, gears)[highest, row] / CROSSOVER_ONE
        is_in_gear &= (m > 1) | (pulse_numbers[highest] * speed > crossover * limit)
    gear, thd = np.where(is_slow | (m <= 1), 0, _NO_GEAR), carrier.copy()
    if has_modulator(drive.converter):
        ripple = modulator_carrier_ripple(drive, INDUCTANCE, m, speed)
        thd = np.where(m <= 1, ripple / fundamental, np.nan)
    for index, series in enumerate(gears):
        if (is_active := is_in_gear & (best == index)).any():
            row_thd = INDUCTANCE.thd(series.take(series.solved).output)
            gear[is_active] = pulse_numbers[index]
            thd[is_active] = np.interp(m[is_active], table_m[series.solved], row_thd)
    return RunUp(drive, float(table_m[-1]), speed, gear, thd, carrier)


def _draw_beside_carrier(axes: Axes, run: RunUp, drive_values: Floats, carrier: Floats) -> None:
    cuts = np.flatnonzero(np.diff(run.gear)) + 1
    speed, with_gaps = (np.insert(values, cuts, np.nan) for values in (run.speed, drive_values))
    label = f"SVPWM at {run.drive.max_switching_frequency:g} Hz"
    axes.plot(run.speed, carrier, "--", color=GREY, linewidth=1.1, label=label)
    axes.plot(speed, with_gaps, color=COLOURS[0], linewidth=1.6, label="carrier and gears")
    axes.set_xlabel(f"frequency (Hz), with m rising in proportion to {run.max_m:g}")
    axes.set_xlim(0, run.drive.max_frequency)
    axes.set_ylim(0, 1.1 * np.nanmax([*drive_values, *carrier, 1e-3]))
    axes.legend(loc="lower right")


def _draw_switching(axes: Axes, run: RunUp) -> None:
    limit = np.full(_SPEED_COUNT, run.drive.max_switching_frequency)
    in_gear = run.gear * run.speed / run.drive.converter.top_level
    switching = np.select([run.gear > 0, run.gear == 0], [in_gear, limit], np.nan)
    _draw_beside_carrier(axes, run, switching, limit)
    for indices in np.split(np.arange(_SPEED_COUNT), np.flatnonzero(np.diff(run.gear)) + 1):
        if run.gear[first := indices[0]] > 0 and len(indices) >= _MIN_LABELLED_SPAN * _SPEED_COUNT:
            position = run.speed[first], switching[first]
            axes.annotate(str(run.gear[first]), position, (0, -11), textcoords="offset points")
    axes.set(title="Gears, by pulse number", ylabel="switching frequency (Hz)")


def _draw_ripple(axes: Axes, run: RunUp) -> None:
    _draw_beside_carrier(axes, run, 100 * run.thd, 100 * run.carrier_thd)
    axes.set(title="Ripple", ylabel="current THD in an inductance (%)")


def gear_panels(table: Table) -> list[Callable[[Any], None]]:
    """Raises InputError if the table is not a drive's."""
    run = run_up(table)
    return [
        lambda subfigure: _draw_switching(subfigure.subplots(), run),
        lambda subfigure: _draw_ripple(subfigure.subplots(), run),
    ]
