"""Reading the options of a bound."""

from collections.abc import Mapping

from pwmopt.config import values
from pwmopt.config.axis import parse_each
from pwmopt.parsing.diagnostics import Origin
from pwmopt.parsing.quantities import parse_fraction, parse_number
from pwmopt.spec.bound_goal import MEGABYTE, Goal

_PARSERS = {
    "gap": values.bounded(parse_fraction, 1e-9, 0.5, " (0.01 is 1 %)"),
    "time_limit": values.quantity("s"),
    "memory_limit": values.bounded(
        lambda value: parse_number(str(value).upper().removesuffix("MB")), 1, 1e6, " (in MB)"
    ),
}
GOAL_KEYS = tuple(_PARSERS)


def goal_from_keys(keys: Mapping[str, object]) -> Goal:
    """Read `gap`, `time_limit` and `memory_limit` (MB). A key that is None keeps its default."""
    parsers = {name: parser for name, parser in _PARSERS.items() if keys.get(name) is not None}
    parsed, errors = parse_each(keys, parsers)
    if errors:
        raise Origin().error(errors)
    gap, max_seconds, max_bytes = Goal()
    max_bytes = parsed["memory_limit"] * MEGABYTE if "memory_limit" in parsed else max_bytes
    return Goal(parsed.get("gap", gap), parsed.get("time_limit", max_seconds), max_bytes)
