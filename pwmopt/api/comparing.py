"""A whole table of angles that was made elsewhere, beside pwmopt's best."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pwmopt.api.point import load_keys, one_point
from pwmopt.config.converters import CONVERTER_KEYS
from pwmopt.config.loads import NO_LOAD
from pwmopt.config.reader import config_from_keys
from pwmopt.config.settings import Settings
from pwmopt.model.conditions import Conditions, Family, SheSet
from pwmopt.parsing.diagnostics import Fault, Origin
from pwmopt.score.choosing import choose_reading
from pwmopt.score.measuring import Score, ScoredRow, read_rows
from pwmopt.score.reading import Choices
from pwmopt.search.plan import Plan
from pwmopt.sweep.executors import Progress, Reporting, open_executor
from pwmopt.sweep.grid import solve_grid
from pwmopt.sweep.tasks import Executor
from pwmopt.table.rows import join_series


def _plans(score: Score, keys: Mapping[str, Any]) -> list[tuple[Plan, list[ScoredRow]]]:
    """One for each kind of row with nothing eliminated, and one with what it eliminates."""
    groups: dict[tuple[Family, int, SheSet], list[ScoredRow]] = defaultdict(list)
    for row in score.rows:
        for she in {(), row.eliminated}:
            groups[row.family, row.pulse_number, she].append(row)
    plans = []
    for (family, number, she), rows in sorted(groups.items()):
        grid: dict[str, Any] = {"family": family, "angles": max(number // 2, 1), "she": she}
        grid["modulation_index"] = [row.m for row in rows]
        plans.append((Plan(config_from_keys({**keys, **grid}).settings), rows))
    return plans


def _compare(plan: Plan, rows: list[ScoredRow], executor: Executor) -> None:
    best = join_series([series for series, _ in solve_grid(plan, executor)])
    pulses = best.leg.widths.min(axis=1)
    for row, at in zip(rows, np.searchsorted(best.m, [row.m for row in rows]), strict=True):
        if best.conditions.she:
            row.best_she_thd = float(best.thd[at])
        else:
            row.measure(best.conditions)
            row.best_thd, row.best_shortest_pulse = float(best.thd[at]), float(pulses[at])


def _checked(keys: Mapping[str, Any]) -> Settings:
    """For any one point, so that a mistake in the keys is named before the file is read."""
    refusal = "a table is scored on one load; give one value for each of its parts"
    return one_point({**keys, "angles": 1, "modulation_index": 0.5}, refusal)


def score_file(
    path: Path, choices: Choices, given: Mapping[str, Any], progress: Progress | None = None
) -> tuple[Score, Conditions]:
    """`given` are arguments of `solve_point`. Also gives the conditions of the comparison."""
    keys = {name: value for name, value in given.items() if name not in ("R", "L", "jobs")}
    keys["load"] = load_keys(given.get("load"), given.get("R"), given.get("L")) or None
    unloaded = keys["load"] is None and keys.get("alpha") is None
    settings = _checked(keys := keys | ({"alpha": 0} if unloaded else {}))
    converter_given = any(given.get(name) is not None for name in CONVERTER_KEYS)
    reading, doubts = choose_reading(path, settings.converter, choices, converter_given)
    score = read_rows(path, reading)
    score.doubts[:0] = doubts
    score.assumed += [NO_LOAD] * (unloaded and settings.axes.criteria.objective == "current")
    Origin().warn(Fault((), doubt) for doubt in score.doubts)

    plans = _plans(score, keys)
    with open_executor(settings, given.get("jobs"), None) as executor:
        reporting = Reporting(executor, sum(plan.seconds for plan, _ in plans), progress)
        for plan, rows in plans:
            _compare(plan, rows, reporting)
    return score, settings.axes.conditions("quarter", score.rows[0].pulse_number, 0, 0)
