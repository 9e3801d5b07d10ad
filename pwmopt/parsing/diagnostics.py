"""What is wrong with a config or another input file, and where."""

import logging
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from pwmopt.errors import InputError

KeyPath: TypeAlias = tuple[str | int, ...]

_MAX_LISTED_ERRORS = 50
_log = logging.getLogger(__name__)


class Diagnostic(NamedTuple):
    """An error or a warning about an input.

    `path` is the key that it concerns, and `message` says what is wrong and how to fix it. Without
    a `line`, the line of that key is reported.
    """

    path: KeyPath
    message: str
    line: int | None = None

    def under(self, *path: str | int) -> "Diagnostic":
        """The same diagnostic, with `path` put in front of its own path."""
        return self._replace(path=(*path, *self.path))


class DiagnosticsError(ValueError):
    """Raised while reading one value. The paths are relative to that value."""

    def __init__(self, *errors: Diagnostic) -> None:
        super().__init__("; ".join(error.message for error in errors))
        self.errors = errors


def quoted(value: object) -> str:
    """A user's value, short and on one line, for a message."""
    if isinstance(value, Mapping | list):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    text = str(value)
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def _format_path(path: KeyPath) -> str:
    names = [part.upper() if part in ("p", "r", "l") else part for part in map(str, path)]
    shown = [name if name.isprintable() and len(name) < 40 else quoted(name) for name in names]
    parts = (
        f"[{name}]" if isinstance(part, int) else f".{name}"
        for part, name in zip(path, shown, strict=True)
    )
    return "".join(parts).removeprefix(".")


class Origin(NamedTuple):
    """The file that some keys came from, if any, and the line of each."""

    source: str = ""
    lines: Mapping[KeyPath, int] = {}

    def describe(self, diagnostics: Iterable[Diagnostic]) -> list[str]:
        """Each diagnostic as `file:line: key: message`, sorted by line."""
        entries = []
        for path, message, line in diagnostics:
            lowered = tuple(part.lower() if isinstance(part, str) else part for part in path)
            prefixes = (lowered[:end] for end in range(len(path), -1, -1))
            line = line or next((self.lines[each] for each in prefixes if each in self.lines), 0)
            place = f"{self.source}:{line}" if line else self.source
            entries.append((line, ": ".join(filter(None, (place, _format_path(path), message)))))
        return [text for _, text in sorted(dict.fromkeys(entries), key=lambda entry: entry[0])]

    def warn(self, warnings: Iterable[Diagnostic]) -> None:
        for line in self.describe(warnings):
            _log.warning("%s", line)

    def error(self, errors: Iterable[Diagnostic]) -> InputError:
        """One InputError that lists all the errors."""
        listed = self.describe(errors)
        if len(listed) == 1:
            return InputError(listed[0])
        omitted = len(listed) - _MAX_LISTED_ERRORS
        more = [f"and {omitted} more"] if omitted > 0 else []
        return InputError(
            "\n  ".join([f"{len(listed)} mistakes:", *listed[:_MAX_LISTED_ERRORS], *more])
        )
