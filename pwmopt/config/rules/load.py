"""The rules for the keys that describe the load, and the loads that they give."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np

from pwmopt.arrays import Floats, Ints, round_digits
from pwmopt.config.axis import Axis, format_axis, format_number
from pwmopt.config.schema import LOAD_KEYS, ConfigFile
from pwmopt.config.values import RESISTIVE_LOAD_HINT
from pwmopt.errors import InputError
from pwmopt.model.axis import FREQUENCY
from pwmopt.model.loads.base import Load
from pwmopt.model.loads.machine import MachineLoad
from pwmopt.model.loads.measured import MeasuredLoad
from pwmopt.model.loads.rl import RLLoad
from pwmopt.model.loads.spectral import MAX_SUMMED_ORDER
from pwmopt.model.staircase import odd_orders
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, KeyPath
from pwmopt.parsing.quantities import magnitude_warnings
from pwmopt.spec import size_caps
from pwmopt.spec.settings import Axes

# A measured admittance must reach both this order and this multiple of N. Less than 0.2 % of a THD
# lies above that.
_MIN_MEASURED_ORDER, _MEASURED_ORDERS_PER_EDGE = 49, 5

NO_LOAD_WARNING = "no load is given, so alpha is 0 and THD is the current THD in a pure inductance"


def load_kind(keys: ConfigFile) -> type[Load]:
    return keys.load.kind if keys.load else RLLoad


def given_load_values(keys: ConfigFile) -> dict[str, Axis | float | Path]:
    """The values given under `load`, in the order of `LOAD_KEYS`."""
    names = LOAD_KEYS[load_kind(keys)] if keys.load else ()
    return {name: value for name in names if (value := getattr(keys.load, name)) is not None}


def varying_axes(keys: ConfigFile) -> dict[str, Axis]:
    """The keys that determine the load's own axis and have several values."""
    axes = {"alpha": keys.alpha, "frequency": keys.frequency} | given_load_values(keys)
    return {name: axis for name, axis in axes.items() if isinstance(axis, Axis) and axis.count > 1}


def large_alpha_error(alpha: float) -> Diagnostic:
    return Diagnostic(
        ("load",),
        f"alpha = R/(L*frequency) reaches {alpha:g}, above the limit of {size_caps.ALPHA:g};"
        f" check the units; {RESISTIVE_LOAD_HINT}",
    )


def swept_axis_errors(keys: ConfigFile) -> Iterator[Diagnostic]:
    """Report keys that may not have several values, in a config without a drive."""
    varying, kind = varying_axes(keys), load_kind(keys)
    if not keys.load and "frequency" in varying and (keys.alpha or keys.objective == "voltage"):
        yield Diagnostic(
            ("frequency",),
            "can have several values only together with load; give one value, or use load",
        )
    if kind is MachineLoad and "frequency" in varying:
        yield Diagnostic(
            ("frequency",),
            "a machine's axis is voltage_angle, not frequency; give one value, or use drive",
        )
    if keys.load and keys.load.R and keys.load.L and keys.frequency and not keys.alpha:
        highest = keys.load.R.high / (keys.load.L.low * keys.frequency.low)
        if len(varying) > 1:
            yield Diagnostic(
                ("load",),
                f"{' and '.join(varying)} each have several values; only one of them may be an"
                " axis",
            )
        elif highest > size_caps.ALPHA * (1 + 1e-15):
            yield large_alpha_error(highest)
        elif highest == 0 and "frequency" in varying:
            yield Diagnostic(
                ("load",), "with R = 0 every frequency gives alpha = 0; give one frequency"
            )


def load_errors(keys: ConfigFile, given: Set[str]) -> Iterator[Diagnostic]:
    """`given` names all keys of the file, in lower case."""
    is_machine = load_kind(keys) is MachineLoad
    if keys.load and not is_machine and not given & {"frequency", "drive"}:
        yield Diagnostic(("load",), "a load needs a frequency; add it, like frequency: 60 Hz")
    if is_machine and keys.phases != 3:
        yield Diagnostic(
            ("load",), "a salient machine has three phases; remove phases, or give R and L"
        )


def load_warnings(keys: ConfigFile) -> Iterator[Diagnostic]:
    units = load_kind(keys).units
    for name, value in given_load_values(keys).items():
        if isinstance(value, Axis) and value.warning:
            yield Diagnostic(("load", name), value.warning)
        if name in units and not isinstance(value, Path):
            magnitudes = (value.low, value.high) if isinstance(value, Axis) else (value,)
            yield from (
                Diagnostic(("load", name), each)
                for each in magnitude_warnings(units[name], *magnitudes)
            )


def find_input_file(written: Path, folder: Path) -> Path:
    """A file that a config names: in the config's `folder`, or else in the working directory."""
    try:
        return folder / written if (folder / written).exists() or not written.exists() else written
    except OSError:  # reading it will name the cause
        return folder / written


def admittance_path(keys: ConfigFile, folder: Path) -> Path | None:
    written = keys.load.admittance if keys.load else None
    return find_input_file(written, folder) if written else None


def read_measured_load(path: Path, key_path: KeyPath) -> tuple[MeasuredLoad, list[Diagnostic]]:
    from pwmopt.config.admittance_file import read_admittance  # slow to import

    try:
        load, warnings = read_admittance(path)
    except InputError as error:
        raise DiagnosticsError(Diagnostic(key_path, str(error))) from None
    return load, [Diagnostic(key_path, warning) for warning in warnings]


def read_load(keys: ConfigFile, folder: Path) -> tuple[Load, list[Diagnostic]]:
    """The load without a value on the first axis, and the warnings about its admittance file."""
    kind, parts = load_kind(keys), given_load_values(keys)
    if path := admittance_path(keys, folder):
        return read_measured_load(path, ("load", "admittance"))
    if keys.load and keys.load.R and keys.load.L and keys.rated_current:
        by_inductance = keys.load.L.count == 1 or not keys.load.R.low
        return (RLLoad(L=keys.load.L.low) if by_inductance else RLLoad(R=keys.load.R.low)), []
    numbers: dict[str, Any] = {name: x for name, x in parts.items() if isinstance(x, float | int)}
    return kind(**numbers), []


def fixed_circuit(keys: ConfigFile) -> tuple[float, float]:
    """The ohms and henries for `Axes.circuit`."""
    parts = (keys.load.R, keys.load.L) if keys.load else (None, None)
    ohms, henries = (part.low if part and part.low == part.high else np.nan for part in parts)
    return ohms, henries


def own_axis_values(keys: ConfigFile, frequency: Floats) -> tuple[Floats, Floats]:
    """The ascending values of the load's own axis, and the frequency at each."""
    load = keys.load
    if load and load.R and load.L:
        values = round_digits(load.R.values() / (load.L.values() * frequency))
    elif load:
        values = load.voltage_angle.values() if load.voltage_angle else frequency
    else:
        values = keys.alpha.values() if keys.alpha else np.zeros(1)
    ascending, first = np.unique(values, return_index=True)
    return ascending, np.broadcast_to(frequency, values.shape)[first]


def canonical_load_lines(keys: ConfigFile, load: Load) -> dict[str, str]:
    """An admittance file is named without its folder."""
    lines = {"alpha": format_axis(keys.alpha.values())} if keys.alpha else {}
    parts = []
    for name, value in given_load_values(keys).items():
        if isinstance(value, Path):
            parts.append(f"{name}: {json.dumps(value.name, ensure_ascii=False)}")
        elif value or name == "flux":
            text = format_axis(value.values()) if isinstance(value, Axis) else format_number(value)
            parts.append(f"{name}: {text}")
    if parts:
        lines["load"] = f"{{{', '.join(parts)}}}"
    if isinstance(load, MeasuredLoad):  # so that no checkpoint outlives a change of the file
        lines["load"] += f"  # samples {hashlib.sha256(load.samples).hexdigest()[:16]}"
    return lines


def needed_orders(axes: Axes, pulse_number: int) -> tuple[Ints, int]:
    """The arguments of `Load.why_unusable`."""
    criteria = axes.criteria
    last_limited_order = max((order for order, _ in criteria.limits.current), default=1)
    measured_order = min(
        max(_MIN_MEASURED_ORDER, _MEASURED_ORDERS_PER_EDGE * pulse_number), MAX_SUMMED_ORDER
    )
    counted = odd_orders(max(criteria.max_order or MAX_SUMMED_ORDER, last_limited_order)).tolist()
    orders = np.array(axes.converter.characteristic_orders(tuple(counted)))
    last_needed = max(criteria.max_order or measured_order, last_limited_order)
    return orders, int(orders[orders <= last_needed][-1])


def check_load_currents(grid: Mapping[int, Axes]) -> None:
    """Raises DiagnosticsError for the first load whose currents cannot be computed."""
    for number, axes in sorted(grid.items(), reverse=True):
        if axes.template.own_axis == FREQUENCY:
            orders, needed = needed_orders(axes, number)
            for index in range(len(axes.swept)):
                if problem := axes.load(index).why_unusable(orders, needed):
                    raise DiagnosticsError(Diagnostic(("load",), problem))
