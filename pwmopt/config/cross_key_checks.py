"""The errors that show only when the keys of a config are compared with each other."""

import math
from collections.abc import Iterator, Set

from pwmopt.config.axis import Axis
from pwmopt.config.rules.converter import CONVERTER_KEYS, converter_errors, sector_errors
from pwmopt.config.rules.criteria import criteria_errors
from pwmopt.config.rules.current_angle import current_angle_errors
from pwmopt.config.rules.devices import device_errors
from pwmopt.config.rules.drive import drive_errors, pulse_numbers
from pwmopt.config.rules.follow import follow_errors
from pwmopt.config.rules.load import load_errors, swept_axis_errors, varying_axes
from pwmopt.config.rules.she import she_errors
from pwmopt.config.rules.tolerances import tolerance_errors
from pwmopt.config.schema import COUNT_KEYS, DURATION_KEYS, ConfigFile
from pwmopt.model.conventions import Convention
from pwmopt.model.converter import Converter
from pwmopt.parsing.diagnostics import Diagnostic
from pwmopt.spec import size_caps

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
                yield Diagnostic(
                    (name,),
                    "a value in seconds needs a frequency; add the key, like frequency: 60 Hz",
                )


def _modulation_errors(
    axis: Axis, converter: Converter, convention: Convention
) -> Iterator[Diagnostic]:
    highest = converter.six_step / converter.scale(convention).m_per_unit
    if axis.high > highest * _SIX_STEP_ALLOWANCE:
        per_cent = ""
        if 2 < axis.high < 128:
            per_cent = f"for per cent write {axis.high / 100:g}; otherwise "
        suggestion = (
            "or set modulation_convention (the phase convention divides V1 by half the DC-link"
            f" voltage, and reaches {4 / math.pi:.4f})"
        )
        if converter.phases == 1:
            suggestion = "since m is the peak of the fundamental divided by the highest level"
        yield Diagnostic(
            ("modulation_index",),
            f"{axis.high:g} is above six-step, which is {highest:.4f} in the {convention}"
            f" convention; {per_cent}lower it, {suggestion}",
        )


def cross_key_errors(keys: ConfigFile, given: Set[str], failed: Set[str]) -> Iterator[Diagnostic]:
    """`given` names all keys of the file in lower case; those that `failed` are not in `keys`."""
    yield from _presence_errors(keys, given, failed)
    yield from load_errors(keys, given)
    yield from criteria_errors(keys, given)
    if not failed & {"load", "alpha"}:
        yield from current_angle_errors(keys, given)
        yield from tolerance_errors(keys, given)
    if "drive" in given:
        yield from drive_errors(keys, given - failed)
    else:
        yield from swept_axis_errors(keys)
    if not failed & CONVERTER_KEYS:
        yield from converter_errors(keys)
        yield from device_errors(keys, given)
        yield from sector_errors(keys, pulse_numbers(keys), failed)
        yield from follow_errors(keys, pulse_numbers(keys))
        yield from she_errors(keys, given, failed)
    if keys.modulation_index and not failed & {"modulation_convention", "phases"}:
        yield from _modulation_errors(
            keys.modulation_index, keys.converter, keys.modulation_convention
        )
    points = len(pulse_numbers(keys) or [0]) * len(keys.she)
    first_axes = filter(None, [*varying_axes(keys).values(), keys.current_angle])
    points *= max([axis.count for axis in first_axes], default=1)
    points *= keys.modulation_index.count if keys.modulation_index else 1
    if points > size_caps.GRID_POINTS:
        yield Diagnostic(
            ("modulation_index",),
            f"the grid has {points:,} points, more than the limit of {size_caps.GRID_POINTS:,};"
            " take larger steps, or split it into several configs",
        )
