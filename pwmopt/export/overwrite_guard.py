"""Keeps an output from replacing a file of another kind, such as a config or a table."""

import re
from contextlib import suppress
from pathlib import Path

from pwmopt.config.document import parse_document
from pwmopt.errors import InputError
from pwmopt.export.fmu.archive import is_own_fmu
from pwmopt.model.loads.base import Load
from pwmopt.model.loads.measured import MeasuredLoad
from pwmopt.parsing.diagnostics import DiagnosticsError
from pwmopt.parsing.file_signatures import (
    HDF5_SIGNATURE,
    MAT_SIGNATURES,
    OWN_MAT_SIGNATURE,
    ZIP_SIGNATURE,
)

# No config written by hand is this long, and parsing a long export as YAML would take seconds.
_INSPECTED_BYTES = 50_000
# The first bytes of each export and of the report. Such a file may be replaced whatever its name.
_OWN_OUTPUT = re.compile(
    rb'{"family": "\w+", "unit"|family,P,|pulse_number,|/\* |pwmopt: |<!DOCTYPE'
)


def _is_config(path: Path, start: bytes) -> bool:
    if path.suffix.lower() in (".yaml", ".yml"):
        return bool(start) and not _OWN_OUTPUT.match(start)
    with suppress(DiagnosticsError):
        if len(start) < _INSPECTED_BYTES and b"modulation" in start.replace(b"\0", b"").lower():
            data = parse_document(start).data
            return isinstance(data, dict) and "modulation_index" in data
    return False


def _is_measurement(path: Path, start: bytes) -> bool:
    from pwmopt.config.admittance_file import read_admittance  # slow to import

    with suppress(InputError):
        return bool(start and not _OWN_OUTPUT.match(start) and read_admittance(path))
    return False


def check_safe_to_overwrite(
    output: Path, load: Load | None = None, *, is_table: bool = False
) -> None:
    """Raises InputError if `output` holds a config, a table, or a foreign MAT-file or FMU.

    A table may be replaced if the new output `is_table`. With a measured `load`, an admittance file
    is refused too, since the CSV export may well have the name of that measurement.
    """
    start = b""
    with suppress(OSError):  # writing it will name the cause
        if output.is_file():
            with output.open("rb") as file:
                start = file.read(_INSPECTED_BYTES)
    if start.startswith(HDF5_SIGNATURE):
        kind = "" if is_table else "an HDF5 table"
    elif start.startswith(MAT_SIGNATURES):
        kind = "" if start.startswith(OWN_MAT_SIGNATURE) else "a MAT-file that was made elsewhere"
    elif start.startswith(ZIP_SIGNATURE) and (is_own := is_own_fmu(output)) is not None:
        kind = "" if is_own else "an FMU that was made elsewhere"
    elif _is_config(output, start):
        kind = "a config"
    elif isinstance(load, MeasuredLoad) and _is_measurement(output, start):
        kind = "a measured admittance"
    else:
        kind = ""
    if kind:
        raise InputError(f"the output {output} would overwrite {kind}; give another name")
