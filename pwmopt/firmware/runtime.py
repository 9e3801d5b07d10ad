"""The C files of c/, joined for an export and given its prefix."""

import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence, Set
from importlib.resources import files

from pwmopt.firmware.c_text import with_prefix

GENERATED = ("common/settings.h", "common/data.h")
"""The files of c/ that are never exported, because the templates generate their content."""

_MULTILEVEL_ONLY = (
    "common/levels.h",
    "modulator/balancing.h",
    "modulator/bands.h",
    "modulator/extrapolate.h",
    "modulator/neutral_charge.h",
    "modulator/neutral_control.h",
)
"""With two levels the preprocessor would drop all their code, so an export leaves them out."""

OPTIONS = ("CURRENT_AXIS", "FOLLOWS_CURRENT", "LOSS_LIMIT", "SHE_FALLBACK")
"""An export resolves each `#if` on these itself, so a header without them holds none of their text.

In order: the first axis is the current angle, the modulator follows that angle, it keeps a limit on
the switching loss, and rows may be fallbacks.
"""

_IF_OPTION = re.compile(rf"#if (!?)PWMX_({'|'.join(OPTIONS)})_\n")
_LOCAL_INCLUDE = re.compile(r'^#include "(.+)"\n', re.M)


def _resolve_options(text: str, options: Set[str]) -> Iterator[str]:
    """The lines that are left if these of `OPTIONS` are 1, and the others are 0."""
    branches: list[bool | None] = []  # whether each open #if is taken; None if it is on no option
    for line in text.splitlines(keepends=True):
        is_resolved = False
        if line.startswith("#if"):
            match = _IF_OPTION.fullmatch(line)
            branches.append((match[2] in options) != bool(match[1]) if match else None)
            is_resolved = bool(match)
        elif line.startswith("#else") and branches[-1] is not None:
            branches[-1], is_resolved = not branches[-1], True
        elif line.startswith("#endif"):
            is_resolved = branches.pop() is not None
        if not is_resolved and False not in branches:
            yield line


def _with_includes(
    name: str, is_float: bool, levels: int, options: Set[str], seen: set[str]
) -> Iterator[str]:
    """The text of the files that `name` includes, and then its own. Files in `seen` are skipped."""
    name = name.replace("numbers_integer.h", "numbers_float.h") if is_float else name
    if name not in seen:
        seen.add(name)
        text = (files("pwmopt.firmware") / "c" / name).read_text("ascii")
        text = "".join(_resolve_options(text, options))
        for included in _LOCAL_INCLUDE.findall(text):
            path = posixpath.normpath(posixpath.join(posixpath.dirname(name), included))
            yield from _with_includes(path, is_float, levels, options, seen)
        if levels > 2 or name not in _MULTILEVEL_ONLY:
            yield _LOCAL_INCLUDE.sub("", text).replace("#pragma once\n", "")


def join_runtime(
    names: Sequence[str],
    prefix: str,
    is_float: bool,
    levels: int,
    overrides: Mapping[str, int],
    options: Set[str],
) -> tuple[str, str]:
    """The declarations, from the .h files among `names`, and the code, from the .c files.

    `overrides` replaces the values of internal macros that those files define. `options` are those
    of `OPTIONS` that are 1.
    """
    seen = set(GENERATED)

    def join(suffix: str) -> str:
        chosen = (name for name in names if name.endswith(suffix))
        text = "\n".join(
            part
            for name in chosen
            for part in _with_includes(name, is_float, levels, options, seen)
        )
        for macro, value in overrides.items():
            text = re.sub(rf"(?<=#define PWMX_{macro}_ ).*", f"{value}U", text)
        return with_prefix(text, prefix)

    return join(".h"), join(".c")
