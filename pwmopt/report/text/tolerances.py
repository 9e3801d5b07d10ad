"""The tolerances and the grid, in words and as records."""

from typing import Any

from pwmopt.model.loads.base import Load
from pwmopt.model.tolerances import EXACT, Span
from pwmopt.parsing.quantities import describe_quantity
from pwmopt.spec.settings import Axes


def _spans(axes: Axes) -> dict[str, Span]:
    tolerances = axes.criteria.tolerances
    spans = dict(tolerances.parts) | {"frequency": tolerances.frequency, "bus": tolerances.bus}
    return {name: span for name, span in spans.items() if span != EXACT}


def _describe_span(name: str, span: Span, load: Load) -> str:
    if not span.is_relative:
        return " to ".join(describe_quantity(end, load.units[name]) for end in span[:2])
    low, high = (float(f"{100 * (end - 1):.4g}") for end in span[:2])
    return f"±{high:g} %" if low == -high else f"{low:+g} to {high:+g} %"


def tolerance_entries(axes: Axes) -> dict[str, str]:
    criteria, entries = axes.criteria, {}
    tolerances = criteria.tolerances
    texts = {name: _describe_span(name, x, axes.template) for name, x in _spans(axes).items()}
    if tolerances.spans_gear:
        texts["frequency"] = "over each gear's range of speeds"
    if strength := tolerances.grid_strength:
        henries = describe_quantity(float(f"{strength.inductances[1]:.4g}"), "H")
        texts["short-circuit ratio"] = (
            f"{strength.weakest:g} to {strength.strongest:g} (the load includes the grid's"
            f" {henries}, for a ratio of {strength.nominal:g})"
        )
    if tolerances.admittances:
        texts["admittances"] = " and ".join(each.name for each in tolerances.admittances)
    if texts:
        entries["tolerances"] = ", ".join(f"{name} {text}" for name, text in texts.items())
    if criteria.grid_voltage:
        entries["grid voltage"] = f"{criteria.grid_voltage:g} V RMS"
    if criteria.grid_harmonics:
        listed = ", ".join(f"{n}: {100 * share:g} %" for n, share in criteria.grid_harmonics)
        whole = "the grid voltage" if criteria.grid_voltage else "the converter's fundamental"
        entries["grid harmonics"] = f"{listed} of {whole}, at the worst phase angle"
    return entries


def tolerance_record(axes: Axes) -> dict[str, Any]:
    """The settings of `tolerance_entries` under the keys of a config, in base units."""
    criteria, tolerances = axes.criteria, axes.criteria.tolerances
    members: dict[str, Any] = {
        name: {"factors" if span.is_relative else "ends": span[:2]}
        for name, span in _spans(axes).items()
    }
    if tolerances.spans_gear:
        members["frequency"] = "gear"
    if strength := tolerances.grid_strength:
        members["short_circuit_ratio"] = {"ends": strength[:2], "nominal": strength.nominal}
    if tolerances.admittances:
        members["admittance"] = [each.name for each in tolerances.admittances]
    record = {"tolerances": members, "grid_harmonics": dict(criteria.grid_harmonics)}
    return {name: x for name, x in (record | {"grid_voltage": criteria.grid_voltage}).items() if x}
