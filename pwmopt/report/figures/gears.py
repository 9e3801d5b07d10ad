"""A drive against its speed: switching frequency and ripple, beside SVPWM at the same limit."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from pwmopt.arrays import Floats, Ints
from pwmopt.model.drive import Drive
from pwmopt.model.loads.rl import INDUCTANCE
from pwmopt.model.ripple import carrier_ripple
from pwmopt.report.figures.style import COLOURS, GREY
from pwmopt.table.gear_choice import best_gears, gears_by_load, require_drive
from pwmopt.table.reader import Table, read_series

_SPEEDS = 600
_NO_GEAR = -1
_LABELLED_SPAN = 0.025  # of the axis: a shorter stretch in one gear has no room for its number


class RunUp(NamedTuple):
    """With m in proportion to `speed` (Hz). `gear` is N, or 0 for the carrier."""

    drive: Drive
    top_m: float
    speed: Floats
    gear: Ints
    thd: Floats
    carrier_thd: Floats


def run_up(table: Table) -> RunUp:
    drive, by_load = require_drive(table), gears_by_load(list(read_series(table)))
    gears, axis = by_load[len(by_load) // 2], table.axes().m
    share = np.arange(1, _SPEEDS + 1) / _SPEEDS
    speed, m, limit = share * drive.max_frequency, share * axis[-1], drive.leg_limit
    fundamental = m / np.sqrt(3) / (2 * np.pi * speed)
    carrier = np.full(_SPEEDS, np.nan)
    if drive.converter.phases > 1:
        carrier[m <= 1] = (
            carrier_ripple(drive.converter, m[m <= 1]).rms / limit / fundamental[m <= 1]
        )

    numbers = np.array(table.pulse_numbers)
    allowed = (numbers * speed[:, None] <= limit).sum(axis=1)
    row = np.searchsorted((axis[1:] + axis[:-1]) / 2, m)
    best = best_gears(gears)[np.maximum(allowed - 1, 0), row]
    slow = speed < drive.carrier_top(table.pulse_numbers)
    geared = ~slow & (allowed > 0) & (best < len(gears)) & (m >= axis[0])
    gear, thd = np.where(slow | (m <= 1), 0, _NO_GEAR), carrier.copy()
    for index, series in enumerate(gears):
        if (runs := geared & (best == index)).any():
            own = INDUCTANCE.thd(series.take(series.solved).output)
            gear[runs], thd[runs] = numbers[index], np.interp(m[runs], axis[series.solved], own)
    return RunUp(drive, float(axis[-1]), speed, gear, thd, carrier)


def _draw(axes: Axes, run: RunUp, ours: Floats, carrier: Floats) -> None:
    cuts = np.flatnonzero(np.diff(run.gear)) + 1
    speed, broken = (np.insert(values, cuts, np.nan) for values in (run.speed, ours))
    limit = f"SVPWM at {run.drive.max_switching_frequency:g} Hz"
    axes.plot(run.speed, carrier, "--", color=GREY, linewidth=1.1, label=limit)
    axes.plot(speed, broken, color=COLOURS[0], linewidth=1.6, label="carrier, then gears")
    axes.set_xlabel(f"frequency (Hz), with m rising in proportion to {run.top_m:g}")
    axes.set_xlim(0, run.drive.max_frequency)
    axes.set_ylim(0, 1.1 * np.nanmax([*ours, *carrier, 1e-3]))
    axes.legend(loc="lower right")


def _draw_switching(axes: Axes, run: RunUp) -> None:
    limit = np.full(_SPEEDS, run.drive.max_switching_frequency)
    geared = run.gear * run.speed / run.drive.converter.top
    switching = np.select([run.gear > 0, run.gear == 0], [geared, limit], np.nan)
    _draw(axes, run, switching, limit)
    for part in np.split(np.arange(_SPEEDS), np.flatnonzero(np.diff(run.gear)) + 1):
        if run.gear[first := part[0]] > 0 and len(part) >= _LABELLED_SPAN * _SPEEDS:
            place = run.speed[first], switching[first]
            axes.annotate(str(run.gear[first]), place, (0, -11), textcoords="offset points")
    axes.set(title="Gears, by pulse number", ylabel="switching frequency (Hz)")


def _draw_ripple(axes: Axes, run: RunUp) -> None:
    _draw(axes, run, 100 * run.thd, 100 * run.carrier_thd)
    axes.set(title="Ripple", ylabel="current THD in an inductance (%)")


def gear_panels(table: Table) -> list[Callable[[Any], None]]:
    """Raises InputError if the table is not a drive's."""
    run = run_up(table)
    return [
        lambda place: _draw_switching(place.subplots(), run),
        lambda place: _draw_ripple(place.subplots(), run),
    ]
