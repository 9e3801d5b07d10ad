"""The steps of `pwmopt export` that `export_table` lacks: several formats, and printing."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pwmopt.api.tables import prepare_export
from pwmopt.errors import InputError
from pwmopt.export.render import render_export
from pwmopt.files import Content
from pwmopt.spec.export import TICK_FORMATS, ExportFormat
from pwmopt.spec.export_checks import FORMATS_OF_OPTION
from pwmopt.spec.selection import frequency_selects_rows
from pwmopt.table.reader import load_table


def _options_for(
    name: ExportFormat, formats: Sequence[ExportFormat], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Leaves out the options that are meant for another of `formats`.

    An option that suits none of them stays, so that the export refuses it.
    """
    return {
        option: value
        for option, value in options.items()
        if name in FORMATS_OF_OPTION[option] or not set(formats) & set(FORMATS_OF_OPTION[option])
    }


def keys_by_format(
    table: Path,
    formats: Sequence[ExportFormat],
    rows: Mapping[str, Any],
    options: Mapping[str, Any],
) -> dict[ExportFormat, dict[str, Any]]:
    """The keywords of `export_table` for each format, from the flags that all formats share.

    `rows` are the flags that select rows. Their `frequency` selects only in a table that swept it.
    Otherwise it is an option of the formats that hold times.
    """
    selection = dict(rows)
    frequency = selection.pop("frequency")
    stores_ticks = options["clock"] and set(formats) & set(TICK_FORMATS)
    retimes = bool(stores_ticks or ("spice" in formats and selection["alpha"]))
    is_swept = frequency and frequency_selects_rows(load_table(table).axes(), retimes)
    swept = {"frequency": frequency} if is_swept else {}
    options = {**options, "frequency": frequency}
    return {name: selection | _options_for(name, formats, options) | swept for name in formats}


def render_one_file(table: Path, keys: Mapping[str, Any]) -> tuple[Content, list[str]]:
    """The content and the notes of an export that is printed instead of written."""
    for option in ("split", "port"):
        if keys.get(option):
            raise InputError(f"--{option} writes two files, so -o must name a file")
    if keys["format"] == "arduino":
        raise InputError("--arduino writes a folder, so -o must name a folder")
    contents, notes = render_export(*prepare_export(table, keys))
    return next(iter(contents.values())), notes  # this leaves out the Verilog module's test bench
