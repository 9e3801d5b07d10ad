"""The steps of `pwmopt solve`. The bound and Matplotlib are loaded only if they are needed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pwmopt.api.point import has_free_m, point_settings
from pwmopt.api.solve import all_solution_rows, best_row, free_m_rows, solve_point
from pwmopt.errors import InputError, ResultError
from pwmopt.report.text.point_result import PointResult
from pwmopt.search.free_m import has_isolated_roots
from pwmopt.spec.bound_goal import Goal
from pwmopt.table.rows import Row, Series, conditions_of
from pwmopt.table.unsolved_reasons import unsolved_advice, unsolved_reason


def solve_and_bound(arguments: Mapping[str, Any], list_all: bool, goal: Goal | None) -> PointResult:
    """Solves the point that the `arguments` of `solve_point` describe.

    With `list_all` it finds every solution, and with a `goal` it bounds the best one.
    """
    settings = point_settings(arguments)
    if has_free_m(arguments):
        if goal:
            raise InputError(
                "a bound needs a fixed m; solve without --bound, and then give the m that is found"
            )
        rows = free_m_rows(settings)
        solutions = rows.take(rows.solved) if list_all else None
        return PointResult(rows.row(0), False, solutions, None, [], free_m=True)
    if goal:
        from pwmopt.bound.scope import check_can_bound

        check_can_bound(settings.first_conditions)
    rows, doubtful = best_row(settings, arguments["jobs"])
    best, bounds = rows.row(0), []
    if list_all:
        rows = all_solution_rows(settings, rows)
    if goal and rows.solved.any():
        from pwmopt.api.bound import bound_all

        bounds = bound_all([rows.row(0)], goal)
    return PointResult(best, doubtful, rows if list_all else None, goal, bounds)


def require_solved(result: PointResult) -> None:
    """Raises ResultError, with the reason and with advice, if no solution was found."""
    row = result.best
    is_solved = row.solved if result.solutions is None else result.solutions.solved.any()
    if not is_solved:
        misses = {row.missed_order: (row.missed_by,) * 2} if row.missed_order else {}
        cause = conditions_of(row), row.m, row.status, misses
        explanation = unsolved_reason(*cause), unsolved_advice(*cause)
        raise ResultError(f"{row}: {'; '.join(filter(None, explanation))}")


def _solve_without_she(row: Row, arguments: Mapping[str, Any]) -> Row:
    """The optimal pattern at the point of a `row` with SHE or targets, to compare it with."""
    point: dict[str, Any] = {**arguments, "she": (), "she_fallback": None, "targets": None}
    if has_free_m(arguments):
        point["m"] = row.modulation_index
    if not (point["load"] or point["R"] or point["L"]):
        point["alpha"] = row.alpha  # only a point with SHE may leave out its load
    return solve_point(**point)


def _on_branches(solutions: Series) -> Series:
    """Roots with a free m are single points on the branches of a problem with one order less."""
    conditions, criteria = solutions.conditions, solutions.conditions.criteria
    if not has_isolated_roots(conditions):
        return solutions
    if conditions.she:
        return replace(solutions, conditions=replace(conditions, she=conditions.she[:-1]))
    criteria = replace(criteria, targets=criteria.targets[:-1])
    return replace(solutions, conditions=replace(conditions, criteria=criteria))


def result_image(result: PointResult, arguments: Mapping[str, Any], image_format: str) -> bytes:
    """The branches through all solutions, or else the waveforms and harmonics of the best."""
    from pwmopt.report.figures.images import compose_image, point_image

    if result.solutions is not None:
        from pwmopt.report.figures.branches import branch_panels

        rows = _on_branches(result.solutions) if result.free_m else result.solutions
        return compose_image(branch_panels(rows, at_one_point=True), image_format)
    best = result.best
    is_held = conditions_of(best).held_harmonics
    compared = [_solve_without_she(best, arguments), best] if is_held else [best]
    return point_image(best, [row for row in compared if row.solved], image_format)
