"""The prefix of an export's names, and the files that it writes."""

import re
import unicodedata
import zlib
from pathlib import Path

from pwmopt.spec.export import ExportFormat, ExportSpec

_SUFFIXES: dict[ExportFormat, str] = {
    "c-header": ".h",
    "csv": ".csv",
    "json": ".json",
    "mat": ".mat",
    "spice": ".cir",
    "fmu": ".fmu",
    "verilog": ".v",
    "mem": ".mem",
    "coe": ".coe",
    "mif": ".mif",
}


def identifier(name: str) -> str:
    """A C prefix for a table called `name`: `3-phase pump` gives pwm_3_phase_pump."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = "".join(letters).lower()
    words = re.findall(r"[a-z0-9]+", plain)
    if not plain.isascii():  # a checksum keeps names in other alphabets distinct
        words.append(f"{zlib.crc32(plain.encode(errors='replace')):08x}")
    return "_".join(words if words and words[0][0].isalpha() else ["pwm", *words])


def export_prefix(spec: ExportSpec, table: Path) -> str:
    return (spec.prefix or identifier(table.stem)).rstrip("_")


def _library_files(spec: ExportSpec, table: Path) -> list[Path]:
    """The .cpp has a fixed name, so that a folder never holds two after a change of the prefix."""
    name = f"{export_prefix(spec, table)}_pwm"
    files = ["library.properties", "README.md", "examples/Knob/Knob.ino"]
    files += [f"src/{name}.h", "src/gate_timer.cpp", f"src/{name}_table.h"]
    return [(spec.output or table.with_name(name)) / file for file in files]


def output_files(spec: ExportSpec, table: Path) -> list[Path]:
    """The files that an export writes. Its output comes first, unless that is a folder."""
    if spec.format == "arduino":
        return _library_files(spec, table)
    output = spec.output or table.with_suffix(_SUFFIXES[spec.format])
    source = [output.with_suffix(".c")] if spec.split else []
    port = [output.parent / f"{output.stem}_{spec.port}.h"] if spec.port else []
    bench = [output.parent / f"{output.stem}_tb.v"] if spec.format == "verilog" else []
    return [output, *source, *port, *bench]
