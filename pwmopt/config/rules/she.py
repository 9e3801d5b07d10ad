"""The rules for the keys that go with `she`: `she_fallback` and `targets`."""

from collections.abc import Iterator, Set

from pwmopt.config.rules.criteria import format_by_order, written_limits
from pwmopt.config.schema import ConfigFile
from pwmopt.model.criteria import Criteria
from pwmopt.model.limits import LAST_VOLTAGE_THD_ORDER
from pwmopt.parsing.diagnostics import Diagnostic


def _fallback_errors(keys: ConfigFile, given: Set[str], failed: Set[str]) -> Iterator[str]:
    if "she" not in failed and not any(map(keys.converter.characteristic_orders, keys.she)):
        yield "needs harmonics to eliminate; add them, like she: [5, 7], or remove she_fallback"
    if "drive" in given:
        yield (
            "cannot be used with drive, because the modulator would play a fallback row where"
            " another gear eliminates the harmonics; remove she_fallback, since other gears or"
            " carrier PWM cover each gap"
        )
    if written_limits(keys).tdd:
        yield (
            "cannot be used with a limit on the TDD, because the lowest residual cannot be found"
            " with such a limit; give limits on single harmonics in place of tdd or ieee519, or"
            " remove she_fallback"
        )
    if "follow" in given:
        yield (
            "cannot be used with follow, because another branch may eliminate the harmonics where"
            " the followed branch has ended; remove she_fallback or follow"
        )


def _limit_conflict(keys: ConfigFile, order: int, amplitude: float) -> str | None:
    """A limit on the voltage that the target breaks at every m."""
    if not keys.modulation_index:
        return None
    m = keys.modulation_index.high * keys.converter.scale(keys.modulation_convention).m_per_unit
    limits = written_limits(keys)
    shares = {f"the voltage limit of harmonic {order}": dict(limits.voltage).get(order)}
    if order <= LAST_VOLTAGE_THD_ORDER:
        shares["the limit on the voltage THD"] = limits.voltage_thd
    for name, share in shares.items():
        if share and abs(amplitude) > share * m:
            return (
                f"exceeds {name} ({100 * share:g} % of the fundamental), which allows at most"
                f" {share * m:.4g} V0 here; lower the target, or raise the limit"
            )
    return None


def _target_error(keys: ConfigFile, order: int, amplitude: float) -> str | None:
    converter = keys.converter
    if order % 2 == 0:
        return "even harmonics are zero by symmetry; remove this target"
    if not converter.characteristic_orders((order,)):
        return (
            "a target applies to the line voltage, where triplen harmonics cancel with three"
            " phases; remove this target, or add phases: 1"
        )
    if any(order in orders for orders in keys.she):
        return "is also listed under she, which sets it to 0; remove it from she or from targets"
    if abs(amplitude) >= converter.six_step:  # a square wave at the order's own frequency
        suggestion = "divide the peak voltage by V0"
        if abs(amplitude) < 100:
            suggestion += f", or for per cent write {amplitude:g}%"
        return f"no harmonic reaches {converter.six_step:.4f} V0; {suggestion}"
    return _limit_conflict(keys, order, amplitude)


def she_errors(keys: ConfigFile, given: Set[str], failed: Set[str]) -> Iterator[Diagnostic]:
    """`given` names all keys of the file in lower case; those that `failed` are not in `keys`."""
    if keys.she_fallback:
        yield from (Diagnostic(("she_fallback",), x) for x in _fallback_errors(keys, given, failed))
    for order, amplitude in keys.targets:
        if message := _target_error(keys, order, amplitude):
            yield Diagnostic(("targets", str(order)), message)


def canonical_she_lines(criteria: Criteria) -> dict[str, str]:
    """Default values have no lines, so that older tables keep their text."""
    lines = {"she_fallback": "true"} if criteria.she_fallback else {}
    return lines | ({"targets": format_by_order(criteria.targets)} if criteria.targets else {})
