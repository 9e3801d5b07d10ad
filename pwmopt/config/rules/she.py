"""The rules for the keys that go with `she`."""

from collections.abc import Iterator, Set

from pwmopt.config.schema import ConfigFile
from pwmopt.model.criteria import Criteria
from pwmopt.parsing.diagnostics import Diagnostic


def _fallback_errors(keys: ConfigFile, given: Set[str], failed: Set[str]) -> Iterator[str]:
    if "she" not in failed and not any(map(keys.converter.characteristic_orders, keys.she)):
        yield "needs orders to eliminate; add them, like she: [5, 7], or remove it"
    if "drive" in given:
        yield (
            "is not for a drive, whose modulator would play a fallback row where another gear"
            " eliminates the orders; remove it, since other gears or the carrier cover each gap"
        )
    if "follow" in given:
        yield (
            "does not go with follow, since another branch may eliminate the orders where the"
            " followed one has ended; remove one of them"
        )


def she_errors(keys: ConfigFile, given: Set[str], failed: Set[str]) -> Iterator[Diagnostic]:
    """`given` names all keys of the file in lower case; those that `failed` are not in `keys`."""
    if keys.she_fallback:
        yield from (Diagnostic(("she_fallback",), x) for x in _fallback_errors(keys, given, failed))


def canonical_she_lines(criteria: Criteria) -> dict[str, str]:
    """Default values have no lines, so that older tables keep their text."""
    return {"she_fallback": "true"} if criteria.she_fallback else {}
