"""The load, the objective and the limits, in words and as records."""

import math
from typing import Any

from pwmopt.model.axis import ALPHA, VOLTAGE_ANGLE
from pwmopt.model.criteria import Criteria
from pwmopt.model.limits import LAST_VOLTAGE_THD_ORDER, OrderLimits, preset_names
from pwmopt.model.loads.base import Load
from pwmopt.model.loads.machine import MachineLoad
from pwmopt.model.loads.measured import MeasuredLoad
from pwmopt.parsing.quantities import describe_quantity
from pwmopt.report.text.devices import device_entries, devices_record
from pwmopt.report.text.tolerances import tolerance_entries, tolerance_record
from pwmopt.spec.settings import Axes

_MAX_LISTED_LIMITS = 8


def describe_thd(criteria: Criteria, phases: int) -> str:
    """The quantity whose THD is measured, like `phase current, up to harmonic 49`."""
    voltage = "line voltage" if phases > 1 else "output voltage"
    orders = f", up to harmonic {criteria.max_order}" if criteria.max_order else ""
    return (voltage if criteria.objective == "voltage" else "phase current") + orders


def _nonzero_parts(load: Load) -> dict[str, float]:
    return {name: value for name in load.units if (value := getattr(load, name))}


def describe_load(load: Load) -> str:
    parts = [
        f"{name} = {describe_quantity(x, load.units[name])}"
        for name, x in _nonzero_parts(load).items()
    ]
    if isinstance(load, MachineLoad) and load.pole_pairs:
        parts.append(f"{load.pole_pairs} pole pair{'s' * (load.pole_pairs > 1)}")
    if isinstance(load, MeasuredLoad):
        hertz = load.table[:, 0]
        parts.append(f"{len(hertz):,} samples from {hertz[0]:g} to {hertz[-1]:g} Hz")
    if not math.isnan(order := load.resonance):
        parts.append(f"resonance at {order * load.frequency:.4g} Hz (harmonic order {order:.2f})")
    return ", ".join([load.title, *parts])


def _describe_limits(limits: OrderLimits) -> str:
    listed = ", ".join(
        f"{order}: {100 * limit:g} %" for order, limit in limits[:_MAX_LISTED_LIMITS]
    )
    hidden = len(limits) - _MAX_LISTED_LIMITS
    return f"{listed} and {hidden} more" if hidden > 0 else listed


def criteria_entries(axes: Axes) -> dict[str, str]:
    """Each setting that differs from those of a plain RL load, in words, under its name."""
    criteria, entries = axes.criteria, {}
    if axes.template.own_axis != ALPHA:
        entries["load"] = describe_load(axes.load(0))
    if not criteria.counts_all_current:
        entries["THD"] = f"measured on the {describe_thd(criteria, axes.converter.phases)}"
    if criteria.bus:
        entries["bus"] = f"{criteria.bus:g} V"
        if criteria.rated_current:
            entries["bus"] += f", rated current {criteria.rated_current:g} A RMS"
    if criteria.targets:
        entries["targets"] = ", ".join(f"{order}: {x:g} V0" for order, x in criteria.targets)
    if criteria.she_fallback:
        entries["SHE fallback"] = (
            "the pattern with the lowest residual, where no pattern eliminates the harmonics"
        )
    if follow := axes.follow:
        angles = ", ".join(f"{angle:g}" for angle in follow.angles)
        entries["follows"] = f"the branch through {angles}° at m {axes.scale.describe(follow.m)}"
    presets = preset_names(criteria.limits, axes.converter)
    for name in ("voltage", "current"):
        if by_order := getattr(criteria.limits, name):
            entries[f"{name} limits"] = presets.get(name) or _describe_limits(by_order)
    if limit := criteria.limits.voltage_thd:
        entries["voltage THD limit"] = f"{100 * limit:g} %, up to harmonic {LAST_VOLTAGE_THD_ORDER}"
    if criteria.limits.tdd:
        entries["TDD limit"] = f"{100 * criteria.limits.tdd:g} %"
    return entries | tolerance_entries(axes) | device_entries(axes)


def criteria_record(axes: Axes) -> dict[str, Any]:
    """The settings of `criteria_entries` under the keys of a config, in base units."""
    load, criteria = axes.template, axes.criteria
    record: dict[str, Any] = {"objective": criteria.objective}
    if load.own_axis != ALPHA:
        record["load"] = {"kind": load.kind, **_nonzero_parts(load)}
    if isinstance(load, MachineLoad) and load.pole_pairs:
        record["load"] |= {"flux": load.flux, "pole_pairs": load.pole_pairs}
    if load.own_axis == VOLTAGE_ANGLE:
        record["voltage_angle"] = axes.voltage_angle.tolist()
    numbers = {name: getattr(criteria, name) for name in ("max_order", "bus", "rated_current")}
    record |= {name: value for name, value in numbers.items() if value}
    record |= {"targets": dict(criteria.targets)} if criteria.targets else {}
    record |= {"she_fallback": True} if criteria.she_fallback else {}
    record |= {"follow": axes.follow._asdict()} if axes.follow else {}
    if limits := criteria.limits:
        by_kind = {"voltage": dict(limits.voltage), "current": dict(limits.current)}
        record["limits"] = by_kind | {"tdd": limits.tdd or None}
        for name in ("switching_loss", "voltage_thd"):
            if value := getattr(limits, name):
                record["limits"][name] = value
    return record | tolerance_record(axes) | devices_record(axes)
