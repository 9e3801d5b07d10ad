"""Solving one point."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from inspect import signature
from typing import Any

import numpy as np

from pwmopt.api.point import has_free_m, point_settings
from pwmopt.model.conditions import Family
from pwmopt.model.criteria import Objective
from pwmopt.search.all_branches import BranchFinder
from pwmopt.search.candidates import unsolved_free_m_row, verified_rows
from pwmopt.search.free_m import free_m_solutions
from pwmopt.search.plan import Plan
from pwmopt.solver.problem import MISSED_LIMIT_THD
from pwmopt.spec.settings import Settings, SolverName
from pwmopt.sweep.executors import open_executor
from pwmopt.sweep.grid import solve_grid
from pwmopt.table.rows import Row, Series

_log = logging.getLogger(__name__)


def best_row(settings: Settings, jobs: int | None) -> tuple[Series, bool]:
    """Solves the settings' one point. Also tells whether the row is doubtful, and logs it if so."""
    with open_executor(settings, jobs, None) as executor:
        ((series, findings),) = solve_grid(Plan(settings), executor)
    if doubtful := bool(findings.doubtful[0]):
        _log.warning(
            "%s is doubtful: its pattern is valid, but a lower %s may exist, so try a higher"
            " effort or another seed",
            series.row(0),
            "residual" if series.is_fallback[0] else "THD",
        )
    return series, doubtful


def all_solution_rows(settings: Settings, best: Series) -> Series:
    """The solutions at the point of the row `best`, which is among them if it is solved.

    A fallback is listed only if there is no other solution.
    """
    finder = BranchFinder(best.conditions, settings.solver, settings.effort, settings.seed)
    found = finder.solutions(float(best.m[0]), best.solutions.take(best.solved & ~best.is_fallback))
    rows = verified_rows(best.conditions, found)
    if not len(rows):
        return best.take(best.is_fallback)
    rows = rows.take(np.argsort(rows.thd, kind="stable"))
    return replace(rows, frequency=best.frequency, convention=best.convention)


def free_m_rows(settings: Settings) -> Series:
    """The solutions with a free m by rising THD, or else one unsolved row."""
    conditions, axes = settings.first_conditions, settings.axes
    found = free_m_solutions(conditions, settings.effort, settings.seed)
    is_feasible = found.thd < MISSED_LIMIT_THD
    if not len(rows := verified_rows(conditions, found.take(is_feasible))):
        rows = unsolved_free_m_row(conditions, found.take(~is_feasible))
    return replace(rows, frequency=float(axes.frequency[0]), convention=axes.modulation_convention)


def solve_point(
    *,
    P: int | str | None = None,
    pulse_number: int | str | None = None,
    N: int | str | None = None,
    angles: int | str | None = None,
    levels: int | str | None = None,
    phases: int | str | None = None,
    unipolar: bool | None = None,
    level_steps: Sequence[float | str] | None = None,
    m: float | str | None = None,
    modulation_index: float | str | None = None,
    alpha: float | str | None = None,
    load: Mapping[str, float | str | os.PathLike[str]] | None = None,
    R: float | str | None = None,
    L: float | str | None = None,
    frequency: float | str | None = None,
    bus: float | str | None = None,
    current: float | str | None = None,
    rated_current: float | str | None = None,
    current_angle: float | str | None = None,
    devices: Mapping[str, Any] | None = None,
    objective: Objective | None = None,
    max_order: int | str | None = None,
    limits: Mapping[str, Any] | None = None,
    tolerances: Mapping[str, Any] | None = None,
    grid_harmonics: Mapping[int, float | str] | None = None,
    grid_voltage: float | str | None = None,
    she: Sequence[int] = (),
    she_fallback: bool | None = None,
    targets: Mapping[int, float | str] | None = None,
    family: Family | None = None,
    modulation_convention: str | None = None,
    min_pulse: float | str | None = None,
    dead_time: float | str | None = None,
    tau: float | str | None = None,
    solver: SolverName | None = None,
    effort: float | str | None = None,
    smooth: float | str | None = None,
    seed: int | str | None = None,
    jobs: int | None = 1,
) -> Row:
    """Solve one point. The arguments are the config keys, with the same defaults and units.

    `N`, `m`, and `R` with `L` are short for `pulse_number`, `modulation_index` and `load`.
    The load is `alpha`, or `load` with a `frequency` (Hz). The amplitude is `m`, or for an RL load
    the peak phase `current` (A) with the `bus` voltage V0 (V). An unsolved point is returned with
    its status, and a doubtful one is logged as a warning. `jobs` is the number of processes; None
    takes all cores.

    With `m="free"`, the row has the m that gives the least THD, or NaN if it is unsolved.
    """
    point = dict(locals())
    settings = point_settings(point)
    best = free_m_rows(settings) if has_free_m(point) else best_row(settings, jobs)[0]
    return best.row(0)


def solve_all(**point: Any) -> list[Row]:
    """Every distinct solution found at one point, by rising THD. Takes what `solve_point` does.

    These are all roots where SHE leaves no freedom, and otherwise the best local minima.
    """
    signature(solve_point).bind(**point)
    settings = point_settings(point)
    if has_free_m(point):
        rows = free_m_rows(settings)
    else:
        rows = all_solution_rows(settings, best_row(settings, point.get("jobs", 1))[0])
    return [*map(rows.row, np.flatnonzero(rows.solved).tolist())]
