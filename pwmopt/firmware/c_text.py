"""Names, literals and comments that are valid C whatever the user's text holds."""

import re
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pwmopt.errors import InputError
from pwmopt.model.conditions import describe_she
from pwmopt.spec.export import ExportSpec

_LINE_LENGTH = 95


def with_prefix(code: str, prefix: str) -> str:
    """The `code` of a file in c/, with `prefix` in place of pwmx."""
    prefixes = {"pwmx": prefix, "PWMX": prefix.upper()}
    return re.sub(r"\b(pwmx|PWMX)(?=_)", lambda old: prefixes[old[0]], code)


def check_includable(header: Path) -> None:
    if re.search(r"""["'\\?*]""", header.name) or not header.name.isprintable():
        raise InputError(f"C cannot include a file named {header.name!r}; give another output")


def float_literal(value: float) -> str:
    """The shortest C literal that gives this value as a 32-bit float."""
    return f"{np.format_float_positional(np.float32(value), trim='0')}f"


def initialiser_lines(items: Sequence[str]) -> Iterator[str]:
    """Lines of an initialiser, with a comma after each item."""
    per_line = max(_LINE_LENGTH // (max(map(len, items)) + 2), 1)
    for start in range(0, len(items), per_line):
        yield ", ".join(items[start : start + per_line]) + ","


def file_argument(name: str) -> str:
    """A quoted file name without * ? or \\, which can end a C comment or start a trigraph."""
    safe = "".join(c if c.isprintable() and c not in "*?\\" else "_" for c in name)
    return shlex.quote(f"./{safe}" if safe.startswith("-") else safe)


def export_command(spec: ExportSpec, table_name: str, header_name: str = "") -> str:
    """The command that gives the same content in the table's folder."""
    selection = spec.selection
    options: list[tuple[str, object]] = [
        *((name, getattr(spec, name)) for name in ("type", "layout", "prefix", "topology")),
        *((name, getattr(spec, name)) for name in ("clock", "timer_bits", "frequency")),
        *(("N", number) for number in sorted(set(selection.pulse_numbers))),
        *(("angles", count) for count in sorted(set(selection.angles))),
        *(
            (name, value)
            for name, values in selection.load_values.items()
            for value in sorted(set(values))
        ),
        *(("she", describe_she(she)) for she in sorted(set(selection.she_sets))),
        *((name, getattr(selection, name)) for name in ("m", "m_min", "m_max")),
        ("modulation_convention", selection.modulation_convention),
    ]
    words = [f"pwmopt export --{spec.format}", file_argument(table_name)]
    for name, value in options:
        if value is not None:
            text = repr(value).removesuffix(".0") if isinstance(value, float) else value
            words.append(f"--{name.replace('_', '-')} {text}")
    if spec.player:
        words.append("--player")
    if spec.split:
        words.append(f"--split -o {file_argument(header_name)}")
    return " ".join(words)


def port_command(spec: ExportSpec, table_name: str, header_name: str) -> str:
    """The command that gives the same port, which includes the header by its name."""
    output = "" if spec.split else f" -o {file_argument(header_name)}"
    return f"{export_command(spec, table_name, header_name)}{output} --port {spec.port}"
