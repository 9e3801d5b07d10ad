"""The solutions at one point, printed for a person."""

import math
from dataclasses import replace

from pwmopt.report.text.overview import align_columns, describe_pulse, thd_digits
from pwmopt.report.text.point import angle_cells, describe_levels, point_title
from pwmopt.report.text.stresses import four_digits
from pwmopt.search.all_solutions import MAX_ROOTS
from pwmopt.search.free_m import has_isolated_roots
from pwmopt.solver.problem import make_problem
from pwmopt.spec.export import AngleUnit
from pwmopt.table.rows import Series


def _describe_count(rows: Series, free_m: bool) -> str:
    conditions, count = rows.conditions, len(rows)
    if rows.is_fallback.any():
        return "no solution eliminates the harmonics; this fallback has the lowest residual found"
    is_isolated = make_problem(conditions).has_isolated_solutions
    if not (has_isolated_roots(conditions) if free_m else is_isolated):
        return "1 local minimum found" if count == 1 else f"the best {count} local minima found"
    stopped = " (the search stops at this number)" if count >= MAX_ROOTS else ""
    noun = "solutions" if count > 1 else "solution"
    return f"{count:,} {noun} found{stopped}"


def solution_lines(rows: Series, unit: AngleUnit, free_m: bool) -> list[str]:
    """`rows` share one m, unless that is free."""
    conditions, converter = rows.conditions, rows.conditions.converter
    angles, first_levels, levels = rows.leg.edges_and_levels(conditions.free_edges)
    names = (f"α{index + 1}" for index in range(angles.shape[1]))
    is_multilevel = converter.levels > 2
    cells = [["", "THD", "shortest pulse", "levels" if is_multilevel else "first level", *names]]
    for index, pulse in enumerate(rows.leg.widths.min(axis=1)):
        later_levels = levels[index].tolist() if is_multilevel else []
        cells.append(
            [
                str(index + 1),
                f"{100 * rows.thd[index]:.{thd_digits(converter, conditions.load) + 1}f} %",
                describe_pulse(pulse, rows.frequency),
                " ".join(map(str, [first_levels[index], *later_levels])),
                *angle_cells(angles[index], unit),
            ]
        )
    if conditions.criteria.devices:
        losses = (four_digits(watts, "W") for watts in rows.switching_loss.tolist())
        for row, cell in zip(cells, ["switching loss", *losses], strict=True):
            row.insert(2, cell)
    point = rows.row(0)
    if free_m:
        point = replace(point, m=math.nan)
        for row, cell in zip(cells, ["m", *map(rows.scale.describe, rows.m)], strict=True):
            row.insert(1, cell)
    part = "half a period" if conditions.family == "half" else "a quarter period"
    return [
        point_title(point),
        f"{_describe_count(rows, free_m)}, with no pulse shorter than"
        f" {describe_pulse(conditions.min_pulse, rows.frequency)}:",
        *align_columns(cells),
        f"angles in {unit}, within {part}; levels: {describe_levels(converter.levels)}",
    ]
