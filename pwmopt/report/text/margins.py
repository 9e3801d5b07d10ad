"""The worst margin to each limit, with the plant that causes it, for a table or a scored file."""

from collections.abc import Mapping, Sequence
from typing import Any

from pwmopt.model.conditions import Conditions
from pwmopt.model.constraints import Limit
from pwmopt.model.criteria import Criteria
from pwmopt.report.text.overview import align_columns
from pwmopt.table.compliance import WorstUsage, margin_noun, measure_compliance
from pwmopt.table.reader import Table


def _display_order(limits: Sequence[Limit]) -> list[int]:
    """The indices of the voltages and then of the currents, by order and with their sums last."""
    ranks = {"voltage": 0, "current": 1, "converter": 2}
    return sorted(
        range(len(limits)),
        key=lambda i: (ranks[limits[i].quantity], limits[i].code < 0, limits[i].code),
    )


def _margin_cells(
    conditions: Conditions,
    worst: Mapping[int, WorstUsage],
    more_columns: Mapping[str, Mapping[int, str]] | None = None,
) -> list[list[str]]:
    """A heading, and a row of cells for each limit. The keys are indices of the limits."""
    limits, criteria = conditions.limits, conditions.criteria
    cases = {index: each.in_worst_plant() for index, each in worst.items()}
    columns = {
        "harmonic": {i: limit.label for i, limit in enumerate(limits)},
        "quantity": {i: limit.quantity for i, limit in enumerate(limits)},
        "limit": {i: f"{limit.value:g} {limit.unit}" for i, limit in enumerate(limits)},
        "worst value": {
            i: f"{limits[i].value * x.usage:.3f} {limits[i].unit}" for i, x in cases.items()
        },
        margin_noun(criteria): {i: each.margin for i, each in cases.items()},
        **(more_columns or {}),
        "worst row": {i: each.row_name for i, each in cases.items()},
    }
    if criteria.tolerances:
        columns["worst plant"] = {i: each.plant or "any" for i, each in cases.items()}
    rows = ([column.get(i, "-") for column in columns.values()] for i in _display_order(limits))
    return [[*columns], *rows]


def _first_conditions(table: Table) -> Conditions:
    return table.axes().conditions(table.family, table.pulse_numbers[0], 0, 0)


def compliance_cells(table: Table) -> list[list[str]]:
    """The table of the report. Empty if there are no limits."""
    if not (conditions := _first_conditions(table)).criteria.limits:
        return []
    compliance = measure_compliance(table)
    between = {index: each.margin for index, each in compliance.between_rows.items()}
    heading, *rows = _margin_cells(conditions, compliance.in_rows, {"margin between rows": between})
    missed = (
        compliance.missed[conditions.limits[i].code] for i in _display_order(conditions.limits)
    )
    return [
        [*heading, "points missed"],
        *([*x, f"{n:,}"] for x, n in zip(rows, missed, strict=True)),
    ]


def _title(criteria: Criteria) -> str:
    plants = "within the tolerances" if criteria.tolerances else "with no tolerances"
    grid = ", with the grid's harmonics" if criteria.grid_harmonics else ""
    return f"the worst {margin_noun(criteria)} to each limit, {plants}{grid}:"


def margin_lines(
    conditions: Conditions, worst: Mapping[int, WorstUsage], with_rows: bool = True
) -> list[str]:
    if not worst:
        return []
    columns = zip(*_margin_cells(conditions, worst), strict=True)
    shown = (column for column in columns if with_rows or column[0] != "worst row")
    return [_title(conditions.criteria), *align_columns([*zip(*shown, strict=True)])]


def table_margin_lines(table: Table) -> list[str]:
    """There are no lines without limits."""
    if not (conditions := _first_conditions(table)).criteria.limits:
        return []
    return margin_lines(conditions, measure_compliance(table, between_rows=False).in_rows)


def margin_records(conditions: Conditions, worst: Mapping[int, WorstUsage]) -> list[dict[str, Any]]:
    """`order` is a limit's code, as `missed_order` is."""
    cases = (
        (conditions.limits[i], worst[i].in_worst_plant()) for i in _display_order(conditions.limits)
    )
    return [
        {"order": limit.code, "quantity": limit.quantity, "margin": 1 - case.usage}
        | {"place": case.row_name, "plant": case.plant or None}
        for limit, case in cases
    ]
