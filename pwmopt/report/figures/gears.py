"""A drive against its speed: its switching and its ripple, beside a carrier at the same limit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from pwmopt.arrays import Floats, Ints
from pwmopt.model.conditions import Conditions
from pwmopt.model.dpwm import CarrierPwm
from pwmopt.model.drive import Drive, has_modulator
from pwmopt.model.loads.base import Load
from pwmopt.model.loads.rl import INDUCTANCE
from pwmopt.model.modulator_carrier import ModulatorCarrier
from pwmopt.model.ripple import carrier_ripple
from pwmopt.report.figures.style import COLOURS, GREY
from pwmopt.spec.settings import carrier_competes
from pwmopt.table.gear_choice import (
    CROSSOVER_ONE,
    best_gears,
    carrier_crossovers,
    gears_by_load,
    require_drive,
)
from pwmopt.table.reader import Table, read_series

_SPEED_COUNT = 600
_NO_GEAR = -1
_MIN_LABELLED_SPAN = 0.025  # of the axis; a gear with a narrower range has no room for its number


class RunUp(NamedTuple):
    """A drive at each `speed` (Hz), with m in proportion. `gear` is N, or 0 for the carrier.

    Under a loss limit, `loss` has the watts, and `carrier_thd` is that of DPWM at `loss_limit`.
    """

    drive: Drive
    max_m: float
    speed: Floats
    gear: Ints
    thd: Floats
    carrier_thd: Floats
    load: Load
    loss: Floats
    loss_limit: float


def _charted_load(conditions: Conditions) -> Load:
    """An inductance, except that a machine under a loss limit is compared with DPWM as it is."""
    load = conditions.load
    if not conditions.criteria.nominal_loss_limit:
        return INDUCTANCE
    inductance = replace(INDUCTANCE, frequency=load.frequency, current_angle=load.current_angle)
    return load if load.coupling else inductance


def _dpwm_thd(conditions: Conditions, load: Load, m: Floats, speed: Floats) -> Floats:
    """At the loss limit. A lower speed has the carrier ratio that more watts give `load`."""
    criteria = conditions.criteria
    assert criteria.devices and load.current_angle is not None
    pwm = CarrierPwm(
        conditions.converter, load, criteria.devices, criteria.rated_current, load.current_angle
    )
    return pwm.discontinuous(m, criteria.nominal_loss_limit * load.frequency / speed).thd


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
    conditions = gears[0].conditions
    load, loss_limit = _charted_load(conditions), conditions.criteria.nominal_loss_limit
    if loss_limit:
        carrier = _dpwm_thd(conditions, load, m, speed)
    elif drive.converter.phases > 1:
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
    loss = np.where(gear == 0, loss_limit, np.nan)
    if has_modulator(drive.converter):
        modulator = ModulatorCarrier(drive, load, conditions.criteria)
        thd = np.where(m <= 1, modulator.rms_ripple(m, speed) / fundamental, np.nan)
        loss[gear == 0] = modulator.switching_loss
    for index, series in enumerate(gears):
        if (is_active := is_in_gear & (best == index)).any():
            row_thd = load.thd(series.take(series.solved).output)
            gear[is_active] = pulse_numbers[index]
            thd[is_active] = np.interp(m[is_active], table_m[series.solved], row_thd)
            row_energy = series.switching_loss[row[is_active]] / series.frequency
            loss[is_active] = row_energy * speed[is_active]
    return RunUp(drive, float(table_m[-1]), speed, gear, thd, carrier, load, loss, loss_limit)


def _draw_beside_carrier(axes: Axes, run: RunUp, drive_values: Floats, carrier: Floats) -> None:
    cuts = np.flatnonzero(np.diff(run.gear)) + 1
    speed, with_gaps = (np.insert(values, cuts, np.nan) for values in (run.speed, drive_values))
    label = f"SVPWM at {run.drive.max_switching_frequency:g} Hz"
    label = f"DPWM at {run.loss_limit:g} W" if run.loss_limit else label
    axes.plot(run.speed, carrier, "--", color=GREY, linewidth=1.1, label=label)
    axes.plot(speed, with_gaps, color=COLOURS[0], linewidth=1.6, label="carrier PWM and gears")
    axes.set_xlabel(f"frequency (Hz), with m rising in proportion, up to {run.max_m:g}")
    axes.set_xlim(0, run.drive.max_frequency)
    axes.set_ylim(0, 1.1 * np.nanmax([*drive_values, *carrier, 1e-3]))
    axes.legend(loc="lower right")


def _draw_switching(axes: Axes, run: RunUp) -> None:
    limit = np.full(_SPEED_COUNT, run.drive.max_switching_frequency)
    in_gear = run.gear * run.speed / run.drive.converter.top_level
    switching = np.select([run.gear > 0, run.gear == 0], [in_gear, limit], np.nan)
    quantity = "switching frequency (Hz)"
    if run.loss_limit:
        switching, quantity = run.loss, "switching loss (W)"
        limit = np.full(_SPEED_COUNT, run.loss_limit)
    _draw_beside_carrier(axes, run, switching, limit)
    for indices in np.split(np.arange(_SPEED_COUNT), np.flatnonzero(np.diff(run.gear)) + 1):
        if run.gear[first := indices[0]] > 0 and len(indices) >= _MIN_LABELLED_SPAN * _SPEED_COUNT:
            position = run.speed[first], switching[first]
            axes.annotate(str(run.gear[first]), position, (0, -11), textcoords="offset points")
    axes.set(title="Gears, by pulse number", ylabel=quantity)


def _draw_ripple(axes: Axes, run: RunUp) -> None:
    _draw_beside_carrier(axes, run, 100 * run.thd, 100 * run.carrier_thd)
    load = "the machine" if run.load.coupling else "an inductance"
    axes.set(title="Ripple", ylabel=f"current THD in {load} (%)")


def gear_panels(table: Table) -> list[Callable[[Any], None]]:
    """Raises InputError if the table is not a drive's."""
    run = run_up(table)
    return [
        lambda subfigure: _draw_switching(subfigure.subplots(), run),
        lambda subfigure: _draw_ripple(subfigure.subplots(), run),
    ]
