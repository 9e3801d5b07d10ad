"""From checked keys to settings: the rules that span keys, and the canonical text."""

import math
from collections.abc import Iterator, Set
from dataclasses import replace

import numpy as np

from pwmopt.arrays import Floats, round_digits
from pwmopt.config.axis import Axis, format_axis, format_number
from pwmopt.config.rules.converter import (
    CONVERTER_KEYS,
    canonical_converter_lines,
    converter_errors,
    sector_errors,
)
from pwmopt.config.rules.criteria import canonical_criteria_lines, criteria_errors, read_criteria
from pwmopt.config.rules.drive import canonical_drive_lines, drive_errors, pulse_numbers, read_drive
from pwmopt.config.rules.follow import canonical_follow_lines, follow_errors, read_follow
from pwmopt.config.rules.load import (
    canonical_load_lines,
    check_load_currents,
    first_axis,
    fixed_circuit,
    large_alpha_error,
    load_errors,
    swept_axis_errors,
    varying_axes,
)
from pwmopt.config.schema import COUNT_KEYS, DURATION_KEYS, ConfigFile
from pwmopt.model.conventions import Convention
from pwmopt.model.converter import Converter
from pwmopt.model.drive import PULSE_MARGIN, Drive
from pwmopt.model.loads.base import Load
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.spec import size_caps
from pwmopt.spec.settings import Axes, Settings

# Six-step is often written rounded up, as 1.1027 or 1.2733.
_SIX_STEP_ALLOWANCE = 1 + 6e-5


def _presence_errors(keys: ConfigFile, given: Set[str], failed: Set[str]) -> Iterator[Diagnostic]:
    is_optional: dict[tuple[str, ...], bool] = {COUNT_KEYS: bool(given & {"drive", "follow"})}
    is_optional["alpha", "load"] = keys.objective == "voltage" or "objective" in failed
    for names, example in ((COUNT_KEYS, "[5, 7]"), (("alpha", "load"), "150")):
        present = [name for name in names if name.lower() in given]
        if len(present) > 1:
            yield Diagnostic(
                (present[1],), f"both {present[0]} and {present[1]} are given; keep one"
            )
        elif not present and not is_optional[names]:
            first, second = names[:2]
            if names == COUNT_KEYS and given & CONVERTER_KEYS:
                first = "angles"
            yield Diagnostic((first,), f"missing; add {first} or {second}, like {first}: {example}")
    if "modulation_index" not in given:
        yield Diagnostic(
            ("modulation_index",), "missing; add it, like modulation_index: [0.5, 0.8]"
        )
    if not given & {"frequency", "drive"}:
        for name in DURATION_KEYS:
            if getattr(keys, name).is_time:
                yield Diagnostic((name,), "a time needs a frequency; add it, like frequency: 60 Hz")


def _modulation_errors(
    axis: Axis, converter: Converter, convention: Convention
) -> Iterator[Diagnostic]:
    highest = converter.six_step / converter.scale(convention).one
    if axis.high > highest * _SIX_STEP_ALLOWANCE:
        per_cent = ""
        if 2 < axis.high < 128:
            per_cent = f"for per cent write {axis.high / 100:g}; otherwise "
        suggestion = (
            f"or set modulation_convention (phase, V1 over half the bus, reaches {4 / math.pi:.4f})"
        )
        if converter.phases == 1:
            suggestion = "since m is the peak of the fundamental over the highest level"
        yield Diagnostic(
            ("modulation_index",),
            f"{axis.high:g} is above six-step, {highest:.4f} in the"
            f" {convention} convention; {per_cent}lower it, {suggestion}",
        )


def cross_key_errors(keys: ConfigFile, given: Set[str], failed: Set[str]) -> Iterator[Diagnostic]:
    """`given` names all keys of the file in lower case; those that `failed` are not in `keys`."""
    yield from _presence_errors(keys, given, failed)
    yield from load_errors(keys, given)
    yield from criteria_errors(keys, given)
    if "drive" in given:
        yield from drive_errors(keys, given - failed)
    else:
        yield from swept_axis_errors(keys)
    if not failed & CONVERTER_KEYS:
        yield from converter_errors(keys)
        yield from sector_errors(keys, pulse_numbers(keys), failed)
        yield from follow_errors(keys, pulse_numbers(keys))
    if keys.modulation_index and not failed & {"modulation_convention", "phases"}:
        yield from _modulation_errors(
            keys.modulation_index, keys.converter, keys.modulation_convention
        )
    points = len(pulse_numbers(keys) or [0]) * len(keys.she)
    points *= max([axis.count for axis in varying_axes(keys).values()], default=1)
    points *= keys.modulation_index.count if keys.modulation_index else 1
    if points > size_caps.GRID_POINTS:
        yield Diagnostic(
            ("modulation_index",),
            f"the grid has {points:,} points, more than the limit of {size_caps.GRID_POINTS:,};"
            " take larger steps, or split it into several configs",
        )


def _canonical_text(keys: ConfigFile, numbers: tuple[int, ...], axes: Axes) -> str:
    """The same for all ways of writing one config. It leaves out where the files go."""
    assert keys.modulation_index
    lines = canonical_converter_lines(keys.converter)
    lines |= {"family": str(keys.family), "pulse_number": str(list(numbers))}
    lines |= canonical_load_lines(keys, axes.template)
    if keys.frequency:
        lines["frequency"] = format_axis(keys.frequency.values())
    lines["modulation_index"] = format_axis(keys.modulation_index.values())
    lines["modulation_convention"] = keys.modulation_convention
    lines["she"] = str([list(orders) for orders in axes.she_sets])
    lines |= canonical_follow_lines(keys) | canonical_criteria_lines(axes.criteria)
    for name in DURATION_KEYS:
        value, is_time, _ = getattr(keys, name)
        lines[name] = f"{format_number(value)} s" if is_time else format_number(value)
    lines |= {"solver": keys.solver, "effort": format_number(keys.effort)}
    lines |= {"smooth": format_number(keys.smooth), "seed": str(keys.seed)}
    lines |= canonical_drive_lines(keys)
    return "".join(f"{key}: {value}\n" for key, value in lines.items())


def _axes_at(keys: ConfigFile, load: Load, frequency: Floats) -> Axes:
    """`frequency` is in Hz, or NaN."""
    assert keys.modulation_index
    swept, frequency = first_axis(keys, frequency)
    min_pulse, dead_time, tau = (
        getattr(keys, name).in_periods(frequency) for name in DURATION_KEYS
    )
    for name, periods in zip(DURATION_KEYS, (min_pulse, dead_time, tau), strict=True):
        if periods.min() >= 0.5:
            raise DiagnosticsError(
                Diagnostic((name,), "is half of the period or more; check its unit")
            )
    m = np.unique(
        keys.modulation_index.values() * keys.converter.scale(keys.modulation_convention).one
    )
    she = tuple(dict.fromkeys(map(keys.converter.live_orders, keys.she)))
    return Axes(
        swept=swept,
        m=m,
        she_sets=she,
        min_pulse=round_digits(min_pulse + dead_time),
        tau=round_digits(tau),
        frequency=frequency,
        dead_time=round_digits(dead_time),
        modulation_convention=keys.modulation_convention,
        converter=keys.converter,
        template=load,
        criteria=read_criteria(keys),
        circuit=fixed_circuit(keys),
        follow=read_follow(keys),
    )


def _gear_axes(keys: ConfigFile, load: Load, drive: Drive, pulse_number: int) -> Axes:
    axes = _axes_at(keys, load, np.array([drive.top_speed(pulse_number)]))
    if axes.alpha[0] > size_caps.ALPHA:
        raise DiagnosticsError(large_alpha_error(axes.alpha[0]))
    return replace(axes, min_pulse=round_digits(PULSE_MARGIN * drive.min_pulse * axes.frequency))


def resolve_settings(keys: ConfigFile, load: Load) -> Settings:
    """The settings of a config that has no `cross_key_errors`."""
    numbers, drive = pulse_numbers(keys), read_drive(keys)
    if drive:
        grid = {number: _gear_axes(keys, load, drive, number) for number in numbers}
    else:
        frequency = keys.frequency.values() if keys.frequency else np.array([np.nan])
        grid = dict.fromkeys(numbers, _axes_at(keys, load, frequency))
    check_load_currents(grid)
    text = _canonical_text(keys, numbers, grid[numbers[0]])
    return Settings(
        keys.family, grid, drive, keys.solver, keys.effort, keys.smooth, keys.seed, text
    )
