"""The checks of a resonance against the limited orders, which need the resolved settings."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pwmopt.config.rules.load import needed_orders
from pwmopt.model.axis import FREQUENCY
from pwmopt.model.loads.lcl import LCLLoad
from pwmopt.model.plant_box import plant_boxes
from pwmopt.model.plant_names import describe_plant, ordinal
from pwmopt.model.plants import worst_admittances
from pwmopt.model.resonance import limited_orders_between, reached_orders
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.spec.settings import Axes

_USUAL_TOLERANCE = 0.1  # of each inductance and capacitance, and so of the resonance's period


def _plant_errors(axes: Axes, index: int, pulse_number: int) -> Iterator[Diagnostic]:
    load, criteria = axes.load(index), axes.criteria
    tolerances = criteria.tolerances
    for box in plant_boxes(load, tolerances):
        for corner in map(box.at, box.corners) if not isinstance(box.load, LCLLoad) else ():
            if problem := corner.why_unusable(*needed_orders(axes, pulse_number)):
                key = "admittance" if box.file else "frequency"
                yield Diagnostic(("tolerances", key), f"{box.file}: {problem}".removeprefix(": "))
    if not isinstance(load, LCLLoad):
        return
    resistances = (name for name, unit in load.units.items() if unit == "ohm")
    if not any(tolerances.ends(name, load.parts[name])[0] for name in resistances):
        own_box = replace(criteria, tolerances=replace(tolerances, admittances=()))
        for order in reached_orders(axes.converter, load, own_box):
            with np.errstate(all="ignore"):
                (plant,) = worst_admittances(load, own_box.tolerances, (order,)).plants
            yield Diagnostic(
                ("tolerances",),
                f"the resonance reaches the {ordinal(order)} harmonic at"
                f" {describe_plant(plant, load, tolerances)}, and with no resistance that"
                " harmonic's current is infinite; give R1, Rc or R2 a value that stays above 0",
            )


def check_plants(grid: Mapping[int, Axes]) -> None:
    """Raises DiagnosticsError if a limited current cannot be computed for some plant."""
    for number, axes in sorted(grid.items(), reverse=True):
        criteria = axes.criteria
        if (
            criteria.tolerances
            and criteria.limits.on_current
            and axes.template.own_axis == FREQUENCY
        ):
            for index in range(len(axes.swept)):
                if error := next(_plant_errors(axes, index, number), None):
                    raise DiagnosticsError(error)


def resonance_warnings(grid: Mapping[int, Axes]) -> Iterator[Diagnostic]:
    """At most one warning, for a load that is taken as exact."""
    for axes in grid.values():
        criteria = axes.criteria
        if (
            criteria.tolerances.vary_load
            or axes.template.own_axis != FREQUENCY
            or not criteria.limits.on_current
        ):
            return
        for load in map(axes.load, range(len(axes.swept))):
            low, high = (load.resonance / (1 + sign * _USUAL_TOLERANCE) for sign in (1, -1))
            if orders := limited_orders_between(axes.converter, criteria, low, high):
                nearest = min(orders, key=lambda order: abs(order - load.resonance))
                example = (
                    "{L1: 10%, C: 10%, L2: 10%}" if load.parts else "{admittance: [other.csv]}"
                )
                yield Diagnostic(
                    ("load",),
                    f"the resonance is at harmonic order {load.resonance:.2f} of"
                    f" {load.frequency:g} Hz; a component error of {100 * _USUAL_TOLERANCE:g} %"
                    f" can move it to the {ordinal(nearest)} harmonic, which has a current limit;"
                    " the limits are met only at the nominal values, so add tolerances, like"
                    f" {example}",
                )
                return
