"""The C files of c/, joined for an export and given its prefix."""

import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence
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

_LOCAL_INCLUDE = re.compile(r'^#include "(.+)"\n', re.M)


def _with_includes(name: str, is_float: bool, levels: int, seen: set[str]) -> Iterator[str]:
    """The text of the files that `name` includes, and then its own. Files in `seen` are skipped."""
    name = name.replace("numbers_integer.h", "numbers_float.h") if is_float else name
    if name not in seen:
        seen.add(name)
        text = (files("pwmopt.firmware") / "c" / name).read_text("ascii")
        for included in _LOCAL_INCLUDE.findall(text):
            path = posixpath.normpath(posixpath.join(posixpath.dirname(name), included))
            yield from _with_includes(path, is_float, levels, seen)
        if levels > 2 or name not in _MULTILEVEL_ONLY:
            yield _LOCAL_INCLUDE.sub("", text).replace("#pragma once\n", "")


def join_runtime(
    names: Sequence[str], prefix: str, is_float: bool, levels: int, overrides: Mapping[str, int]
) -> tuple[str, str]:
    """The declarations, from the .h files among `names`, and the code, from the .c files.

    `overrides` replaces the values of internal macros that those files define.
    """
    seen = set(GENERATED)

    def join(suffix: str) -> str:
        chosen = (name for name in names if name.endswith(suffix))
        text = "\n".join(
            part for name in chosen for part in _with_includes(name, is_float, levels, seen)
        )
        for macro, value in overrides.items():
            text = re.sub(rf"(?<=#define PWMX_{macro}_ ).*", f"{value}U", text)
        return with_prefix(text, prefix)

    return join(".h"), join(".c")
