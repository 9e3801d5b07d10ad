"""What is wrong with a config, and where."""

import difflib
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple, TypeAlias

from pwmopt.errors import InputError

KeyPath: TypeAlias = tuple[str | int, ...]

_LISTED = 50
_OTHER_NAMES = {
    "m": "modulation_index",
    "mi": "modulation_index",
    "n": "pulse_number",
    "pulses": "P",
    "r": "load: {R: ..., L: ...}",
    "l": "load: {R: ..., L: ...}",
    "f": "frequency",
    "harmonics": "she",
    "resistance": "R",
    "inductance": "L",
    "end": "stop",
}


class Fault(NamedTuple):
    """`message` says what is wrong and how to mend it. Without a `line`, that of `path` is used."""

    path: KeyPath
    message: str
    line: int | None = None


class Faults(ValueError):
    """Raised while reading one value. The paths are relative to that value."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__("; ".join(fault.message for fault in faults))
        self.faults = faults


def quoted(value: object) -> str:
    """A user's value, short and on one line, for a message."""
    if isinstance(value, Mapping | list):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    text = str(value)
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def unknown_key(key: str, known: Collection[str]) -> str:
    by_lower = {name.lower(): name for name in known}
    other = _OTHER_NAMES.get(key, "")
    if other.partition(":")[0] in known:
        return f"unknown key; did you mean {other}?"
    if close := difflib.get_close_matches(key[:40], by_lower, n=1):
        return f"unknown key; did you mean {by_lower[close[0]]}?"
    return f"unknown key; the keys here are {', '.join(known)}"


def _label(path: KeyPath) -> str:
    names = [part.upper() if part in ("p", "r", "l") else part for part in map(str, path)]
    shown = [name if name.isprintable() and len(name) < 40 else quoted(name) for name in names]
    parts = (
        f"[{name}]" if isinstance(part, int) else f".{name}"
        for part, name in zip(path, shown, strict=True)
    )
    return "".join(parts).removeprefix(".")


def config_error(source: str, lines: Mapping[KeyPath, int], faults: Iterable[Fault]) -> InputError:
    """One error that lists every fault as `file:line: key: message`."""
    entries = []
    for path, message, line in faults:
        lowered = tuple(part.lower() if isinstance(part, str) else part for part in path)
        prefixes = (lowered[:end] for end in range(len(path), -1, -1))
        line = line or next((lines[prefix] for prefix in prefixes if prefix in lines), 0)
        place = f"{source}:{line}" if line else source
        entries.append((line, ": ".join(part for part in (place, _label(path), message) if part)))
    listed = [text for _, text in sorted(dict.fromkeys(entries), key=lambda entry: entry[0])]
    if len(listed) == 1:
        return InputError(listed[0])
    more = [f"and {len(listed) - _LISTED} more"] * (len(listed) > _LISTED)
    return InputError("\n  ".join([f"{len(listed)} mistakes:", *listed[:_LISTED], *more]))
