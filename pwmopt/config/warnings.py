"""Warnings about a valid config that was probably meant otherwise. Each says how it is read."""

from collections.abc import Iterator

from pwmopt.config.rules.criteria import criteria_doubts
from pwmopt.config.rules.drive import drive_doubts
from pwmopt.config.rules.follow import follow_doubts
from pwmopt.config.rules.load import load_doubts
from pwmopt.config.schema import DURATIONS, ConfigFile
from pwmopt.model.conditions import describe_dropped
from pwmopt.parsing.diagnostics import Diagnostic
from pwmopt.parsing.quantities import Duration, describe_quantity, magnitude_warnings


def _axis_doubts(keys: ConfigFile) -> Iterator[Diagnostic]:
    for path, axis, unit in (
        (("alpha",), keys.alpha, ""),
        (("frequency",), keys.frequency, "Hz"),
        (("modulation_index",), keys.modulation_index, ""),
    ):
        if axis and axis.notice:
            yield Diagnostic(path, axis.notice)
        if axis and unit:
            yield from (
                Diagnostic(path, doubt) for doubt in magnitude_warnings(unit, axis.low, axis.high)
            )


def _duration_doubts(keys: ConfigFile) -> Iterator[Diagnostic]:
    exported = (each.frequency or 0 for each in keys.export)
    frequency = keys.frequency.high if keys.frequency else max(exported, default=0)
    for name in DURATIONS:
        duration: Duration = getattr(keys, name)
        value = duration.value
        if duration.is_time:
            yield from (Diagnostic((name,), doubt) for doubt in magnitude_warnings("s", value))
        elif duration.is_bare and value and frequency:
            time = describe_quantity(value / frequency, "s")
            yield Diagnostic(
                (name,),
                f"{value:g} has no unit, so it is read as a share of the period, which is {time} at"
                f" {frequency:g} Hz; write {describe_quantity(value, 's')} if you meant"
                f" seconds, or {value:g} T for the share",
            )


def _she_doubts(keys: ConfigFile) -> Iterator[Diagnostic]:
    if notice := describe_dropped(keys.converter, keys.she):
        yield Diagnostic(("she",), notice)


def _output_doubts(keys: ConfigFile) -> Iterator[Diagnostic]:
    outputs = {("export", index, "output"): each.output for index, each in enumerate(keys.export)}
    for path, output in [(("output",), keys.output), *outputs.items()]:
        if str(output) == "-":
            yield Diagnostic(
                path, "is read as a file named -; only `pwmopt export -o -` prints a file"
            )


def config_warnings(keys: ConfigFile) -> Iterator[Diagnostic]:
    for doubts in (_axis_doubts, _duration_doubts, _she_doubts, _output_doubts, drive_doubts):
        yield from doubts(keys)
    yield from load_doubts(keys)
    yield from criteria_doubts(keys)
    yield from follow_doubts(keys)
