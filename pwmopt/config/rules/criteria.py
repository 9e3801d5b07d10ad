"""The rules for the keys of the criteria: the objective, the rating and the limits."""

from collections.abc import Iterator, Set

from pwmopt.config.axis import format_number
from pwmopt.config.schema import ConfigFile
from pwmopt.config.tolerance_keys import GEAR
from pwmopt.model.conditions import describe_dropped_orders, describe_she
from pwmopt.model.criteria import Criteria
from pwmopt.model.devices import Devices
from pwmopt.model.limits import Limits, OrderLimits, en_50160, ieee_519
from pwmopt.model.tolerances import Tolerances
from pwmopt.parsing.diagnostics import Diagnostic

CRITERIA_KEYS = frozenset(
    ("objective", "max_order", "bus", "rated_current", "limits", "current_angle", "devices")
)

_LAST_TDD_ORDER = 49  # the highest odd order that IEEE 519 counts
# No grid code comes near a limit of 30 %, but several have limits of 0.3 % and 0.5 %.
_SUSPICIOUS_LIMIT = 0.3


def _ratio_range(config: ConfigFile) -> tuple[float, ...]:
    return (config.tolerances and config.tolerances.short_circuit_ratio) or ()


def written_limits(config: ConfigFile) -> Limits:
    if not (keys := config.limits):
        return Limits()
    voltage, current = keys.voltage, keys.current
    on_voltage = en_50160() if isinstance(voltage, str) else Limits(voltage=voltage)
    ratio = min([keys.short_circuit_ratio or 0, *_ratio_range(config)])  # the weakest grid decides
    on_current = ieee_519(ratio) if isinstance(current, str) else Limits(current=current)
    return Limits(
        on_voltage.voltage,
        on_current.current,
        keys.tdd or on_current.tdd,
        keys.switching_loss or 0.0,
        keys.voltage_thd or on_voltage.voltage_thd,
    )


def _drives_current(keys: ConfigFile, order: int) -> bool:
    """The grid's triplen harmonics are the same in all three phases."""
    return keys.phases == 1 or order % 3 != 0


def read_criteria(keys: ConfigFile, devices: Devices | None, tolerances: Tolerances) -> Criteria:
    limits = written_limits(keys).for_converter(keys.converter)
    rating = keys.bus or 0.0, keys.rated_current or 0.0
    harmonics = tuple(each for each in keys.grid_harmonics if _drives_current(keys, each[0]))
    grid = harmonics, keys.grid_voltage or 0.0
    objective, she = (keys.objective, keys.max_order or 0), (keys.she_fallback, keys.targets)
    return Criteria(*objective, *rating, limits, devices, tolerances, *grid, *she)


def _rating_errors(keys: ConfigFile, given: Set[str], limits: Limits) -> Iterator[Diagnostic]:
    missing = [name for name in ("bus", "rated_current") if name not in given]
    examples = {"bus": "bus: 700 V", "rated_current": "rated_current: 100 A (RMS)"}
    add_missing = f"add {' and '.join(examples[name] for name in missing)}, with your values"
    loss_keys = [name for name in ("devices", "current_angle") if name in given]
    if limits.on_current and missing:
        path = ("limits", "current" if limits.current else "tdd")
        yield Diagnostic(
            path,
            f"is a fraction of the rated current, so it needs bus and rated_current; {add_missing}",
        )
    elif loss_keys and missing:
        yield Diagnostic((loss_keys[0],), f"needs bus and rated_current; {add_missing}")
    elif missing == ["bus"]:
        yield Diagnostic(("rated_current",), f"TDD also needs the DC-link voltage; {add_missing}")
    if "rated_current" in given:
        if "load" not in given and (limits.on_current or not loss_keys):
            suggestion = "give load, like {R: 1 ohm, L: 3 mH}"
            if "alpha" in given:
                suggestion += ", in place of alpha"
            yield Diagnostic(
                ("rated_current",),
                f"currents in amperes need the component values of the load; {suggestion}",
            )
        elif keys.load and keys.load.Ld and not given & {"frequency", "drive"}:
            yield Diagnostic(
                ("rated_current",),
                "currents in amperes need a frequency; add it, like frequency: 60 Hz",
            )


def criteria_errors(keys: ConfigFile, given: Set[str]) -> Iterator[Diagnostic]:
    """`given` names all keys of the file, in lower case."""
    limits = written_limits(keys)
    yield from _rating_errors(keys, given, limits)
    lowest = keys.converter.characteristic_orders((3, 5))[0]
    if keys.max_order and keys.max_order < lowest:
        yield Diagnostic(
            ("max_order",), f"excludes all harmonics; the lowest harmonic order is {lowest}"
        )
    if keys.limits and isinstance(keys.limits.current, str):
        if keys.max_order and keys.max_order < _LAST_TDD_ORDER:
            yield Diagnostic(
                ("max_order",),
                "the TDD of IEEE 519 counts harmonics up to the 50th; give 50 or more",
            )
    elif keys.limits and keys.limits.short_circuit_ratio and not _ratio_range(keys):
        yield Diagnostic(
            ("limits", "short_circuit_ratio"), "applies only to current: ieee519; remove it"
        )


def _suspicious_shares(fractions: OrderLimits, *path: str) -> Iterator[Diagnostic]:
    for order, fraction in fractions:
        if fraction >= _SUSPICIOUS_LIMIT:
            message = f"is read as {100 * fraction:g} %; write {fraction:g}% if you meant that"
            yield Diagnostic((*path, str(order)), message)


def _drive_warning(keys: ConfigFile, limits: Limits) -> str:
    """The limits on the voltage hold at any speed of a gear."""
    message = "in a drive, the rows of each gear meet the limits"
    exceptions = "the limits may be exceeded during carrier PWM, or while the modulator moves edges"
    if not limits.on_current:
        return f"{message}; {exceptions}"
    if keys.tolerances and keys.tolerances.frequency == GEAR:
        return f"{message} over the gear's range of speeds; {exceptions}"
    return (
        f"{message} at the gear's top speed, but the currents are larger at lower speeds;"
        f" {exceptions}; to meet the limits over each gear's range of speeds, add tolerances:"
        f" {{frequency: {GEAR}}}"
    )


def criteria_warnings(keys: ConfigFile) -> Iterator[Diagnostic]:
    yield from _suspicious_shares(keys.grid_harmonics, "grid_harmonics")
    if dropped := tuple(n for n, _ in keys.grid_harmonics if not _drives_current(keys, n)):
        yield Diagnostic(
            ("grid_harmonics",),
            f"dropped {describe_she(dropped)}: triplen harmonics drive no current in a three-wire"
            " system",
        )
    if not keys.limits:
        return
    for name in ("voltage", "current"):
        if not isinstance(fractions := getattr(keys.limits, name), str):
            if warning := describe_dropped_orders(keys.converter, [tuple(dict(fractions))]):
                yield Diagnostic(("limits", name), warning)
            yield from _suspicious_shares(fractions, "limits", name)
    if keys.drive and (limits := written_limits(keys)).on_distortion:
        yield Diagnostic(("limits",), _drive_warning(keys, limits))


def format_by_order(fractions: OrderLimits) -> str:
    items = (f"{order}: {format_number(fraction)}" for order, fraction in fractions)
    return f"{{{', '.join(items)}}}"


def canonical_criteria_lines(criteria: Criteria) -> dict[str, str]:
    """Default values have no lines, so that tables of format 1 keep their text."""
    lines = {"objective": "voltage"} if criteria.objective == "voltage" else {}
    for name in ("max_order", "bus", "rated_current", "grid_voltage"):
        if value := getattr(criteria, name):
            lines[name] = format_number(value)
    strength = criteria.tolerances.grid_strength
    if (limits := criteria.limits) or strength:
        numbers = vars(limits) | {"short_circuit_ratio": strength and strength.nominal}
        parts = [
            f"{name}: {format_by_order(x) if isinstance(x, tuple) else format_number(x)}"
            for name, x in numbers.items()
            if x
        ]
        lines["limits"] = f"{{{', '.join(parts)}}}"
    if criteria.grid_harmonics:
        lines["grid_harmonics"] = format_by_order(criteria.grid_harmonics)
    return lines
