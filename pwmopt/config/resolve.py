"""Builds the settings from checked keys, and writes their canonical text.

The canonical text is the config as YAML in one fixed form, which a table stores. It is the same for
all ways of writing one config, and it leaves out where the files go.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from pwmopt.arrays import Floats, round_digits
from pwmopt.config.axis import format_axis, format_number
from pwmopt.config.rules.converter import canonical_converter_lines
from pwmopt.config.rules.criteria import canonical_criteria_lines, read_criteria
from pwmopt.config.rules.current_angle import (
    canonical_current_angle_lines,
    current_angles,
    sweeps_current_angle,
)
from pwmopt.config.rules.devices import canonical_device_lines
from pwmopt.config.rules.drive import canonical_drive_lines, pulse_numbers, read_drive
from pwmopt.config.rules.follow import canonical_follow_lines, read_follow
from pwmopt.config.rules.load import (
    canonical_load_lines,
    check_load_currents,
    fixed_circuit,
    large_alpha_error,
    own_axis_values,
)
from pwmopt.config.rules.resonance import check_plants
from pwmopt.config.rules.she import canonical_she_lines
from pwmopt.config.rules.tolerances import canonical_tolerance_lines
from pwmopt.config.schema import DURATION_KEYS, ConfigFile
from pwmopt.model.criteria import Criteria
from pwmopt.model.devices import Devices
from pwmopt.model.drive import LOSS_LIMITED_CARRIER_BELOW, PULSE_MARGIN, Drive
from pwmopt.model.loads.base import Load
from pwmopt.model.tolerances import Span, Tolerances
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.spec import size_caps
from pwmopt.spec.settings import Axes, Settings, carrier_competes


def _canonical_text(keys: ConfigFile, numbers: tuple[int, ...], axes: Axes) -> str:
    """The settings as YAML, with one key to a line."""
    assert keys.modulation_index
    lines = canonical_converter_lines(keys.converter)
    lines |= {"family": str(keys.family), "pulse_number": str(list(numbers))}
    lines |= canonical_load_lines(keys, axes.template)
    if keys.frequency:
        lines["frequency"] = format_axis(keys.frequency.values())
    lines["modulation_index"] = format_axis(keys.modulation_index.values())
    lines["modulation_convention"] = keys.modulation_convention
    lines["she"] = str([list(orders) for orders in axes.she_sets])
    lines |= canonical_she_lines(axes.criteria)
    lines |= canonical_follow_lines(keys) | canonical_criteria_lines(axes.criteria)
    lines |= canonical_tolerance_lines(keys, axes.criteria.tolerances)
    lines |= canonical_current_angle_lines(keys, axes.current_angle)
    lines |= canonical_device_lines(keys, axes.criteria.devices)
    for name in DURATION_KEYS:
        value, is_time, _ = getattr(keys, name)
        lines[name] = f"{format_number(value)} s" if is_time else format_number(value)
    lines |= {"solver": keys.solver, "effort": format_number(keys.effort)}
    lines |= {"smooth": format_number(keys.smooth), "seed": str(keys.seed)}
    lines |= canonical_drive_lines(keys)
    return "".join(f"{key}: {value}\n" for key, value in lines.items())


def _axes_at(keys: ConfigFile, load: Load, criteria: Criteria, frequency: Floats) -> Axes:
    """`frequency` is in Hz, or NaN."""
    assert keys.modulation_index
    load_values, frequency = own_axis_values(keys, frequency)
    angles = current_angles(keys, load_values)
    load_values, frequency = (np.resize(each, len(angles)) for each in (load_values, frequency))
    # A time must hold at the highest frequency. A drive's modulator sees to that itself.
    highest = frequency * (1 if keys.drive else criteria.tolerances.frequency.high)
    min_pulse, dead_time, tau = (getattr(keys, name).in_periods(highest) for name in DURATION_KEYS)
    for name, periods in zip(DURATION_KEYS, (min_pulse, dead_time, tau), strict=True):
        if periods.min() >= 0.5:
            raise DiagnosticsError(
                Diagnostic((name,), "is half of the period or more; check its unit")
            )
    m = np.unique(
        keys.modulation_index.values() * keys.converter.scale(keys.modulation_convention).m_per_unit
    )
    she = tuple(dict.fromkeys(map(keys.converter.characteristic_orders, keys.she)))
    return Axes(
        load_values=load_values,
        m=m,
        she_sets=she,
        min_pulse=round_digits(min_pulse + dead_time),
        tau=round_digits(tau),
        frequency=frequency,
        dead_time=round_digits(dead_time),
        modulation_convention=keys.modulation_convention,
        converter=keys.converter,
        template=replace(load, sweeps_current_angle=sweeps_current_angle(keys)),
        criteria=criteria,
        circuit=fixed_circuit(keys),
        follow=read_follow(keys),
        current_angle=angles,
    )


def _gear_axes(axes: Axes, drive: Drive, lowest_speed: float) -> Axes:
    if axes.alpha[0] > size_caps.ALPHA:
        raise DiagnosticsError(large_alpha_error(axes.alpha[0]))
    if (tolerances := axes.criteria.tolerances).spans_gear:
        tolerances = replace(tolerances, frequency=Span(lowest_speed / float(axes.frequency[0])))
        axes = replace(axes, criteria=replace(axes.criteria, tolerances=tolerances))
    return replace(axes, min_pulse=round_digits(PULSE_MARGIN * drive.min_pulse * axes.frequency))


def resolve_settings(
    keys: ConfigFile, load: Load, devices: Devices | None, tolerances: Tolerances
) -> Settings:
    """The settings of a config that has no `cross_key_errors`."""
    numbers, drive = pulse_numbers(keys), read_drive(keys)
    criteria = read_criteria(keys, devices, tolerances)
    axes_at = partial(_axes_at, keys, load, criteria)
    if drive:
        grid = {
            n: _gear_axes(
                axes_at(np.array([drive.top_speed(n)])), drive, drive.lowest_speed(n, numbers)
            )
            for n in numbers
        }
        axes = grid[numbers[0]]
        if axes.criteria.limits.switching_loss and carrier_competes(drive, axes):
            drive = replace(drive, carrier_below=LOSS_LIMITED_CARRIER_BELOW)
    else:
        frequency = keys.frequency.values() if keys.frequency else np.array([np.nan])
        grid = dict.fromkeys(numbers, axes_at(frequency))
    check_load_currents(grid)
    check_plants(grid)
    text = _canonical_text(keys, numbers, grid[numbers[0]])
    return Settings(
        keys.family, grid, drive, keys.solver, keys.effort, keys.smooth, keys.seed, text
    )
