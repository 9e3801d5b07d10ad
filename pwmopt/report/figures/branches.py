"""Every branch against m: its angles, and its THD."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from pwmopt.arrays import Floats
from pwmopt.report.figures.curves import label_angles, mark_fallbacks, panel_against_m, scale_thd
from pwmopt.report.figures.style import COLOURS, label_conditions
from pwmopt.report.text.compliance import describe_thd
from pwmopt.search.all_branches import MAX_BRANCHES, BranchFinder
from pwmopt.search.continuation import Branch
from pwmopt.solver.problem import MISSED_LIMIT_THD, make_problem
from pwmopt.table.rows import Series

_Lines: TypeAlias = Sequence[tuple[Branch, dict[str, Any]]]

_DASHES = "-", "--"
_GREY_STYLE = {"color": "#b8b8b8", "linewidth": 0.7, "zorder": 1.5}
_ROW_STYLE: dict[str, Any] = {"color": "black", "marker": ".", "markersize": 3, "linestyle": ""}


def _styles(paths: Sequence[Branch], m: Floats) -> Iterator[dict[str, Any]]:
    """The first branches have a colour and a number each, and the rest are all grey."""
    style_count = len(COLOURS) * len(_DASHES)
    for index, path in enumerate(paths):
        dash, colour = divmod(index, len(COLOURS))
        if index < style_count:
            low, high = path.parameters[[0, -1]].clip(m[0], m[-1])
            label = f"{index + 1}: m {low:.2f} to {high:.2f}"
            yield {"color": COLOURS[colour], "linestyle": _DASHES[dash], "lw": 1.2, "label": label}
        elif index == style_count:
            yield _GREY_STYLE | {"label": f"{len(paths) - style_count} more"}
        else:
            yield _GREY_STYLE | {"label": ""}


def _hide_infeasible(path: Branch, values: Floats) -> Floats:
    return np.where((path.patterns.thd < MISSED_LIMIT_THD)[:, None], values, np.nan)


def _draw_angles(rows: Series, lines: _Lines, axes: Axes) -> None:
    conditions = rows.conditions
    for path, style in lines:
        angles = _hide_infeasible(path, 360 * path.patterns.edges[:, conditions.free_edges] % 180)
        angles[1:][np.abs(np.diff(angles, axis=0)) > 90] = np.nan  # it has left the half period
        axes.plot(path.parameters, angles, **style)
    label_angles(axes, conditions.family)
    quantifier = "The first" if len(lines) == MAX_BRANCHES else "All"
    title = f"{quantifier} {len(lines)} branches found"
    if not make_problem(conditions).has_isolated_solutions:
        title = f"{len(lines)} branches of the best local minima"
    axes.set_title(f"{title}: {label_conditions(conditions)}")


def _draw_thd(rows: Series, lines: _Lines, rows_label: str, axes: Axes) -> None:
    for path, style in lines:
        thd = _hide_infeasible(path, 100 * path.patterns.thd[:, None])
        axes.plot(path.parameters, thd, **style)
    axes.plot(rows.m, 100 * rows.thd, label=rows_label, **_ROW_STYLE)
    mark_fallbacks(axes, rows, 100 * rows.thd, "black")
    quantity = describe_thd(rows.conditions.criteria, rows.conditions.converter.phases)
    axes.set(ylabel=f"THD of the {quantity} (%)", title="THD of each branch")
    scale_thd(axes)
    axes.legend(loc="best", ncols=2 if len(lines) > len(COLOURS) else 1)


def branch_panels(rows: Series, at_one_point: bool = False) -> list[Callable[[Any], None]]:
    """Solves for the branches under the conditions of a table's `rows`, over their range of m.

    With `at_one_point`, `rows` are the solutions at one m. The branches then have the numbers of
    those solutions, and are drawn over the whole range of m.
    """
    rows_label, m = "the table's rows", rows.m
    if at_one_point:
        rows_label, m = "the listed solutions", np.array([0, rows.conditions.converter.six_step])
    is_exact = rows.solved & ~rows.is_fallback
    paths = BranchFinder(rows.conditions).branches(m, rows.solutions.take(is_exact))
    lines = list(zip(paths, _styles(paths, m), strict=True))
    drawings = partial(_draw_angles, rows, lines), partial(_draw_thd, rows, lines, rows_label)
    return [panel_against_m(draw, rows.conditions.converter, rows.scale) for draw in drawings]
