"""One solved point, printed for a person."""

import math
from collections.abc import Iterable

from pwmopt.arrays import Floats
from pwmopt.export.stress_records import plain_record
from pwmopt.model.axis import ALPHA
from pwmopt.model.baseline import baseline_name, baseline_pattern
from pwmopt.model.conditions import Conditions
from pwmopt.model.conventions import FULL_PERIOD
from pwmopt.model.leg import Leg
from pwmopt.model.stresses import Stresses
from pwmopt.report.harmonics import Quantity, orders_to_show
from pwmopt.report.text.compliance import describe_load
from pwmopt.report.text.margins import margin_lines
from pwmopt.report.text.overview import align_columns, thd_digits
from pwmopt.report.text.stresses import describe_current, device_cells, point_cells
from pwmopt.spec.export import AngleUnit
from pwmopt.spec.min_pulse_text import describe_pulse_limit
from pwmopt.table.compliance import Compliance
from pwmopt.table.rows import Row, conditions_of, series_of

_DECIMALS = {"degrees": 4, "radians": 6, "beta": 8}


def _compare_thd(row: Row, conditions: Conditions) -> str:
    """The row's THD beside that of the baseline."""
    converter = conditions.converter
    digits = thd_digits(converter, conditions.load)
    thd = f"{100 * row.thd:.{digits}f} %"
    if not math.isnan(row.thd_svpwm):
        change = row.thd / row.thd_svpwm - 1
        side = "above" if change > 0 else "below"
        baseline_thd = f"{baseline_name(converter)}'s {100 * row.thd_svpwm:.{digits}f} %"
        thd += f", {abs(100 * change):.1f} % {side} {baseline_thd}"
    elif not converter.has_sectors:
        thd += (
            f"; {baseline_name(converter)} has no pattern with the same number of edges at this m"
        )
    return thd


def _describe_rate(multiple: float, frequency: float) -> str:
    """A `multiple` of the fundamental, also in Hz unless the `frequency` is NaN."""
    text = f"{multiple:.4g} x the fundamental"
    return text if math.isnan(frequency) else f"{text} = {multiple * frequency:g} Hz"


def _summary_cells(row: Row) -> list[list[str]]:
    conditions = conditions_of(row)
    converter, criteria, load = conditions.converter, conditions.criteria, conditions.load
    cells = []
    if load.own_axis != ALPHA:
        cells.append(["load", describe_load(load)])
    order_limit = f" up to harmonic {criteria.max_order}" if criteria.max_order else ""
    cells.append([f"{criteria.objective} THD{order_limit}", _compare_thd(row, conditions)])
    if row.tdd >= 0:
        tdd = f"{100 * row.tdd:.2f} % of {criteria.rated_current:g} A"
        if criteria.limits.tdd:
            tdd += f"; the limit is {100 * criteria.limits.tdd:g} %"
        cells.append(["TDD" if criteria.is_nominal else "nominal TDD", tdd])

    switching = _describe_rate(row.pulse_number / converter.top_level, row.frequency)
    if row.levels > 2:
        switching += ", on average"
    output = "line voltage" if row.phases > 1 else "output"
    pulse_rate = _describe_rate(converter.instant_count(row.pulse_number), row.frequency)
    pulse, highest_frequency = (
        row.pattern.shortest_pulse,
        row.frequency * criteria.tolerances.frequency.high,
    )
    pulse_text = f"{pulse:.4g} T"
    if not math.isnan(row.frequency):
        pulse_text += f" = {pulse / row.frequency * 1e6:.4g} µs"
    cells += [
        ["switching frequency of each switch", switching],
        [f"pulse rate of the {output}", pulse_rate],
        ["shortest leg pulse", pulse_text],
        ["min_pulse, including dead time", describe_pulse_limit(row.min_pulse, highest_frequency)],
    ]
    if row.phases > 1:
        cells.append(["peak common-mode voltage", f"{row.common_mode:.4g} of the DC-link voltage"])
    return cells


def _stress_lines(row: Row) -> list[str]:
    """The losses and the other stresses, after an empty line. There are none unless asked for."""
    conditions = conditions_of(row)
    leg = Leg(conditions.converter, row.edges, row.leg_level)
    if not (stresses := Stresses(leg, conditions.load, conditions.criteria)).is_asked_for:
        return []
    record = plain_record(stresses.fields())
    cells, devices = (
        point_cells(stresses, record, conditions, row.thd),
        device_cells(record, conditions),
    )
    lines = ["", f"at {describe_current(conditions)}:", *align_columns(cells)]
    return [*lines, "", *align_columns(devices)] if devices else lines


def _instant_cells(row: Row) -> list[list[str]]:
    has_frequency = not math.isnan(row.frequency)
    units = ["β", "degrees", "µs"] if has_frequency else ["β", "degrees"]
    cells = [[*units, f"{conditions_of(row).converter.wiring.output} after"]]
    for beta, level in zip(row.beta.tolist(), row.line_level.tolist(), strict=True):
        instant = [f"{beta:.8f}", f"{360 * beta:8.4f}"]
        if has_frequency:
            instant.append(f"{beta * (1e6 / row.frequency):9.2f}")
        cells.append([*instant, f"{level: .4g}"])
    return cells


def _harmonic_lines(row: Row) -> list[str]:
    conditions = conditions_of(row)
    converter, baseline = conditions.converter, baseline_pattern(conditions, row.m)
    orders = orders_to_show(conditions, [row.pattern, *filter(None, [baseline])], [row.she_orders])
    voltage, current = (Quantity(conditions, kind) for kind in ("voltage", "current"))
    spectra: list[tuple[str, Iterable[float]]] = []
    for name, quantity in ((converter.wiring.output, voltage), ("current", current)):
        spectra.append((name, quantity.relative_spectrum(row.pattern, orders)))
        if quantity.has_band:
            spectra.append(("worst case", quantity.band(row.pattern, orders)[1]))
        if limits := quantity.limits:
            spectra.append(("limit", [limits.get(order, math.nan) for order in orders]))
    if baseline:
        objective = Quantity(conditions, conditions.criteria.objective)
        name = f"{baseline_name(converter)} {objective.kind}"
        spectra.append((name, objective.relative_spectrum(baseline, orders)))
    cells = [["order", *(f"{order:5d}" for order in orders)]]
    for name, values in spectra:
        cells.append([name, *(f"{100 * x:7.3f}".replace("nan", "  -") for x in values)])
    rated = "; currents in % of the rated current" if current.is_rated else ""
    return [
        f"harmonics, in % of the fundamental{rated}:",
        *align_columns([*zip(*cells, strict=True)]),
    ]


def _margin_lines(row: Row) -> list[str]:
    """There are none where the list of harmonics already shows each margin."""
    conditions = conditions_of(row)
    criteria = conditions.criteria
    if not criteria.limits or (criteria.is_nominal and not criteria.limits.voltage_thd):
        return []
    compliance = Compliance()
    compliance.add(series_of(row), row.edges[None])
    return ["", *margin_lines(conditions, compliance.in_rows, with_rows=False)]


def _edge_lines(row: Row) -> list[str]:
    degrees = [f"{360 * edge:.4f}" for edge in row.edges]
    if conditions_of(row).converter.has_sectors:
        direction = "rises" if row.polarity > 0 else "falls"
        title = f"edges of leg a, in degrees of its own fundamental; the first edge {direction}:"
        return [title, f"  {' '.join(degrees)}"]
    leg = " of leg a, in degrees of its own fundamental" if row.phases > 1 else " in degrees"
    title = f"edges{leg}, and the level (0 to {row.levels - 1}) after each edge:"
    return [title, *align_columns([degrees, [*map(str, row.leg_level)]])]


def point_title(row: Row) -> str:
    converter = conditions_of(row).converter
    title = f"{row.family} {row}"
    return title if converter.has_sectors else f"{title}; {converter}"


def angle_cells(angles: Floats, unit: AngleUnit) -> list[str]:
    """`angles` are in periods."""
    return [f"{angle * FULL_PERIOD[unit]:.{_DECIMALS[unit]}f}" for angle in angles]


def describe_levels(levels: int) -> str:
    return "1 is high, 0 is low" if levels == 2 else f"from 0 to {levels - 1}"


def quarter_lines(row: Row, unit: AngleUnit) -> list[str]:
    conditions = conditions_of(row)
    leg = Leg(conditions.converter, row.edges, row.leg_level)
    angles, first_level, levels = leg.edges_and_levels(conditions.free_edges)
    cells = [
        ["", *(f"α{index + 1}" for index in range(len(angles)))],
        [unit, *angle_cells(angles, unit)],
        ["level after", *map(str, levels)],
    ]
    thd = f"{100 * row.thd:.{thd_digits(conditions.converter, conditions.load)}f} %"
    start = f"first level {first_level} ({describe_levels(row.levels)})"
    return [
        point_title(row),
        f"{conditions.criteria.objective} THD {thd}; {start}",
        *align_columns(cells),
    ]


def point_lines(row: Row) -> list[str]:
    converter = conditions_of(row).converter
    return [
        point_title(row),
        *align_columns(_summary_cells(row)),
        *_stress_lines(row),
        "",
        f"switching instants of {converter.wiring.output} in half a fundamental period:",
        *align_columns(_instant_cells(row)),
        "",
        *_edge_lines(row),
        "",
        *_harmonic_lines(row),
        *_margin_lines(row),
    ]
