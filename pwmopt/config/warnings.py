"""Warnings about likely mistakes in a valid config. Each says how the value is read."""

from collections.abc import Iterator

from pwmopt.config.rules.criteria import criteria_warnings
from pwmopt.config.rules.current_angle import current_angle_warnings
from pwmopt.config.rules.drive import drive_warnings
from pwmopt.config.rules.follow import follow_warnings
from pwmopt.config.rules.load import load_warnings
from pwmopt.config.rules.tolerances import tolerance_warnings
from pwmopt.config.schema import DURATION_KEYS, ConfigFile
from pwmopt.model.conditions import describe_dropped_orders
from pwmopt.parsing.diagnostics import Diagnostic
from pwmopt.parsing.quantities import Duration, describe_quantity, magnitude_warnings


def _axis_warnings(keys: ConfigFile) -> Iterator[Diagnostic]:
    for path, axis, unit in (
        (("alpha",), keys.alpha, ""),
        (("frequency",), keys.frequency, "Hz"),
        (("modulation_index",), keys.modulation_index, ""),
    ):
        if axis and axis.warning:
            yield Diagnostic(path, axis.warning)
        if axis and unit:
            yield from (
                Diagnostic(path, warning)
                for warning in magnitude_warnings(unit, axis.low, axis.high)
            )


def _duration_warnings(keys: ConfigFile) -> Iterator[Diagnostic]:
    exported = (each.frequency or 0 for each in keys.export)
    frequency = keys.frequency.high if keys.frequency else max(exported, default=0)
    for name in DURATION_KEYS:
        duration: Duration = getattr(keys, name)
        value = duration.value
        if duration.is_time:
            yield from (Diagnostic((name,), warning) for warning in magnitude_warnings("s", value))
        elif duration.is_bare and value and frequency:
            time = describe_quantity(value / frequency, "s")
            yield Diagnostic(
                (name,),
                f"{value:g} has no unit, so it is read as a fraction of the period, which is"
                f" {time} at {frequency:g} Hz; write {describe_quantity(value, 's')} if you meant"
                f" seconds, or {value:g} T for the fraction",
            )


def _she_warnings(keys: ConfigFile) -> Iterator[Diagnostic]:
    if warning := describe_dropped_orders(keys.converter, keys.she):
        yield Diagnostic(("she",), warning)


def _output_warnings(keys: ConfigFile) -> Iterator[Diagnostic]:
    outputs = {("export", index, "output"): each.output for index, each in enumerate(keys.export)}
    for path, output in [(("output",), keys.output), *outputs.items()]:
        if str(output) == "-":
            yield Diagnostic(
                path,
                "is read as a file named -; only `pwmopt export -o -` prints to standard output",
            )


def config_warnings(keys: ConfigFile) -> Iterator[Diagnostic]:
    yield from _axis_warnings(keys)
    yield from _duration_warnings(keys)
    yield from _she_warnings(keys)
    yield from _output_warnings(keys)
    yield from drive_warnings(keys)
    yield from load_warnings(keys)
    yield from criteria_warnings(keys)
    yield from tolerance_warnings(keys)
    yield from current_angle_warnings(keys)
    yield from follow_warnings(keys)
