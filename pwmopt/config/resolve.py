"""From checked keys to settings: the rules that span keys, and the canonical text."""

import math
from collections.abc import Iterator, Set
from dataclasses import replace

import numpy as np

from pwmopt.config import limits
from pwmopt.config.axes import Axis, format_axis, format_number, round_digits
from pwmopt.config.converters import (
    CONVERTER_KEYS,
    converter_entries,
    converter_faults,
    sector_faults,
)
from pwmopt.config.faults import Fault, Faults
from pwmopt.config.gears import drive_entries, drive_faults, pulse_numbers, read_drive
from pwmopt.config.schema import COUNTS, DURATIONS, ConfigFile
from pwmopt.config.settings import Axes, Settings
from pwmopt.model.arrays import Floats
from pwmopt.model.conditions import SheSet
from pwmopt.model.conventions import Convention
from pwmopt.model.converter import Converter
from pwmopt.model.drive import PULSE_MARGIN, Drive

# Six-step is often written rounded up, as 1.1027 or 1.2733.
_ROUNDED_UP = 1 + 6e-5


def _presence_faults(keys: ConfigFile, given: Set[str]) -> Iterator[Fault]:
    for names, example in ((COUNTS, "[5, 7]"), (("alpha", "load"), "150")):
        present = [name for name in names if name.lower() in given]
        if len(present) > 1:
            yield Fault((present[1],), f"both {present[0]} and {present[1]} are given; keep one")
        elif not present and not (names == COUNTS and "drive" in given):
            first, second = names[:2]
            if names == COUNTS and given & CONVERTER_KEYS:
                first = "angles"
            yield Fault((first,), f"missing; add {first} or {second}, like {first}: {example}")
    if "modulation_index" not in given:
        yield Fault(("modulation_index",), "missing; add it, like modulation_index: [0.5, 0.8]")
    if not given & {"frequency", "drive"}:
        if "load" in given:
            yield Fault(("load",), "a load needs a frequency; add it, like frequency: 60 Hz")
        for name in DURATIONS:
            if getattr(keys, name).is_time:
                yield Fault((name,), "a time needs a frequency; add it, like frequency: 60 Hz")


def _varying(keys: ConfigFile) -> dict[str, Axis]:
    """The axes that feed α and have several values."""
    axes = {"alpha": keys.alpha, "frequency": keys.frequency}
    axes |= {"R": keys.load.R, "L": keys.load.L} if keys.load else {}
    return {name: axis for name, axis in axes.items() if axis and axis.count > 1}


def _large_alpha(alpha: float) -> Fault:
    return Fault(
        ("load",),
        f"alpha = R/(L*frequency) reaches {alpha:g}, above the limit of {limits.ALPHA:g};"
        " check the units",
    )


def _load_faults(keys: ConfigFile) -> Iterator[Fault]:
    varying = _varying(keys)
    if keys.alpha and not keys.load and "frequency" in varying:
        yield Fault(("frequency",), "can be an axis only with load; give one value, or use load")
    if keys.load and keys.frequency and not keys.alpha:
        highest = keys.load.R.high / (keys.load.L.low * keys.frequency.low)
        if len(varying) > 1:
            yield Fault(("load",), f"{' and '.join(varying)} are axes; only one of them may be")
        elif highest > limits.ALPHA * (1 + 1e-15):
            yield _large_alpha(highest)
        elif highest == 0 and "frequency" in varying:
            yield Fault(("load",), "with R = 0 every frequency gives alpha = 0; give one frequency")


def _modulation_faults(axis: Axis, converter: Converter, convention: Convention) -> Iterator[Fault]:
    if axis.high > (highest := converter.six_step / converter.scale(convention).one) * _ROUNDED_UP:
        per_cent = f"for per cent write {axis.high / 100:g}; otherwise " * (2 < axis.high < 128)
        mend = (
            f"or set modulation_convention (phase, V1 over half the bus, reaches {4 / math.pi:.4f})"
        )
        if converter.phases == 1:
            mend = "since m is the peak of the fundamental over the highest level"
        yield Fault(
            ("modulation_index",),
            f"{axis.high:g} is above six-step, {highest:.4f} in the"
            f" {convention} convention; {per_cent}lower it, {mend}",
        )


def cross_faults(keys: ConfigFile, given: Set[str], failed: Set[str]) -> Iterator[Fault]:
    """`given` names all keys of the file in lower case; those that `failed` are not in `keys`."""
    yield from _presence_faults(keys, given)
    yield from drive_faults(keys, given - failed) if "drive" in given else _load_faults(keys)
    if not failed & CONVERTER_KEYS:
        yield from converter_faults(keys)
        yield from sector_faults(keys, pulse_numbers(keys), failed)
    if keys.modulation_index and not failed & {"modulation_convention", "phases"}:
        yield from _modulation_faults(
            keys.modulation_index, keys.converter, keys.modulation_convention
        )
    points = len(pulse_numbers(keys) or [0]) * len(keys.she)
    points *= max([axis.count for axis in _varying(keys).values()], default=1)
    points *= keys.modulation_index.count if keys.modulation_index else 1
    if points > limits.GRID_POINTS:
        yield Fault(
            ("modulation_index",),
            f"the grid has {points:,} points, more than the limit of {limits.GRID_POINTS:,};"
            " take larger steps, or split it into several configs",
        )


def _alpha_and_frequency(keys: ConfigFile, frequency: Floats) -> tuple[Floats, Floats]:
    if keys.load:
        alpha = round_digits(keys.load.R.values() / (keys.load.L.values() * frequency))
    else:
        assert keys.alpha
        alpha = keys.alpha.values()
    ascending, first = np.unique(alpha, return_index=True)
    return ascending, np.broadcast_to(frequency, alpha.shape)[first]


def _canonical_text(keys: ConfigFile, numbers: tuple[int, ...], she: tuple[SheSet, ...]) -> str:
    """The same for all ways of writing one config. It leaves out where the files go."""
    assert keys.modulation_index
    entries = converter_entries(keys.converter)
    entries |= {"family": str(keys.family), "pulse_number": str(list(numbers))}
    if keys.alpha:
        entries["alpha"] = format_axis(keys.alpha.values())
    if keys.load:
        resistance, inductance = (format_axis(axis.values()) for axis in (keys.load.R, keys.load.L))
        entries["load"] = f"{{R: {resistance}, L: {inductance}}}"
    if keys.frequency:
        entries["frequency"] = format_axis(keys.frequency.values())
    entries["modulation_index"] = format_axis(keys.modulation_index.values())
    entries["modulation_convention"] = keys.modulation_convention
    entries["she"] = str([list(orders) for orders in she])
    for name in DURATIONS:
        value, is_time, _ = getattr(keys, name)
        entries[name] = format_number(value) + " s" * is_time
    entries |= {"solver": keys.solver, "effort": format_number(keys.effort)}
    entries |= {"smooth": format_number(keys.smooth), "seed": str(keys.seed)} | drive_entries(keys)
    return "".join(f"{key}: {value}\n" for key, value in entries.items())


def _axes_at(keys: ConfigFile, frequency: Floats) -> Axes:
    """`frequency` is in Hz, or NaN."""
    assert keys.modulation_index
    alpha, frequency = _alpha_and_frequency(keys, frequency)
    min_pulse, dead_time, tau = (getattr(keys, name).in_periods(frequency) for name in DURATIONS)
    for name, periods in zip(DURATIONS, (min_pulse, dead_time, tau), strict=True):
        if periods.min() >= 0.5:
            raise Faults(Fault((name,), "is half of the period or more; check its unit"))
    m = np.unique(
        keys.modulation_index.values() * keys.converter.scale(keys.modulation_convention).one
    )
    she = tuple(dict.fromkeys(map(keys.converter.live_orders, keys.she)))
    widths = round_digits(min_pulse + dead_time), round_digits(tau)
    return Axes(
        alpha,
        m,
        she,
        *widths,
        frequency,
        round_digits(dead_time),
        keys.modulation_convention,
        keys.converter,
    )


def _gear_axes(keys: ConfigFile, drive: Drive, pulse_number: int) -> Axes:
    axes = _axes_at(keys, np.array([drive.top_speed(pulse_number)]))
    if axes.alpha[0] > limits.ALPHA:
        raise Faults(_large_alpha(axes.alpha[0]))
    return replace(axes, min_pulse=round_digits(PULSE_MARGIN * drive.min_pulse * axes.frequency))


def resolve_settings(keys: ConfigFile) -> Settings:
    """The settings of a config that has no `cross_faults`."""
    numbers, drive = pulse_numbers(keys), read_drive(keys)
    if drive:
        grid = {number: _gear_axes(keys, drive, number) for number in numbers}
    else:
        frequency = keys.frequency.values() if keys.frequency else np.array([np.nan])
        grid = dict.fromkeys(numbers, _axes_at(keys, frequency))
    text = _canonical_text(keys, numbers, grid[numbers[0]].she_sets)
    return Settings(
        keys.family, grid, drive, keys.solver, keys.effort, keys.smooth, keys.seed, text
    )
