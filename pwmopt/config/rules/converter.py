"""The rules for the keys that describe the converter."""

from collections.abc import Iterator, Set

from pwmopt.config.axis import format_number
from pwmopt.config.schema import ConfigFile, ConverterKeys
from pwmopt.model.converter import TWO_LEVEL, Converter
from pwmopt.parsing.diagnostics import Diagnostic

CONVERTER_KEYS = frozenset(ConverterKeys.model_fields)


def converter_errors(keys: ConverterKeys) -> Iterator[Diagnostic]:
    if keys.unipolar and keys.levels == 2:
        yield Diagnostic(
            ("unipolar",), "needs a middle level; a unipolar H-bridge is levels: 3 with phases: 1"
        )
    if keys.level_steps and keys.levels == 2:
        yield Diagnostic(("level_steps",), "needs more than two levels; add levels, like levels: 5")
    elif (count := len(keys.level_steps)) not in (0, keys.levels // 2):
        yield Diagnostic(
            ("level_steps",),
            f"has {count} heights, but {keys.levels} levels have {keys.levels // 2} steps above"
            f" the middle level; give one height for each step, or set levels: {2 * count + 1}",
        )


def sector_errors(
    keys: ConfigFile, pulse_numbers: tuple[int, ...], failed: Set[str]
) -> Iterator[Diagnostic]:
    """P and the sector family exist only for some converters and pulse numbers."""
    in_sector, converter = keys.family == "sector" and "family" not in failed, keys.converter
    restriction = (
        "is only for two levels and three phases, but the converter is"
        f" {Converter(keys.levels, keys.phases)}"
    )
    if not converter.has_sectors:
        if keys.P:
            yield Diagnostic(("P",), f"{restriction}; give angles instead")
        if in_sector:
            yield Diagnostic(("family",), f"sector {restriction}; use quarter or half")
    elif in_sector and (non_multiples := [number for number in pulse_numbers if number % 3]):
        if keys.angles or not keys.pulse_number:
            key = "angles" if keys.angles else "follow"
            given = [number // 2 for number in non_multiples]
            rule, usable = "a number of angles that is one more than a multiple of 3", "4, 7, 10"
        else:
            key, given = "pulse_number", non_multiples
            rule, usable = "an odd multiple of 3", "9, 15, 21"
        yield Diagnostic(
            (key,),
            f"the sector family needs {rule}, not {', '.join(map(str, given))};"
            f" use {usable} and so on, or family: quarter",
        )


def canonical_converter_lines(converter: Converter) -> dict[str, str]:
    """The default converter has no lines, so that tables of format 1 keep their text."""
    if converter == TWO_LEVEL:
        return {}
    lines = {"levels": str(converter.levels), "phases": str(converter.phases)}
    if converter.level_steps:
        lines["level_steps"] = f"[{', '.join(map(format_number, converter.level_steps))}]"
    if converter.unipolar:
        lines["unipolar"] = "true"
    return lines
