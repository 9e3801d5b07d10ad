"""A whole table of angles that was made elsewhere, beside pwmopt's best."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pwmopt.api.best_patterns import compare_with_best, comparison_plans
from pwmopt.api.plausibility import thd_warnings
from pwmopt.api.point import load_keys, one_point_settings
from pwmopt.config.rules.converter import CONVERTER_KEYS
from pwmopt.config.rules.load import NO_LOAD_WARNING
from pwmopt.model.conditions import Conditions
from pwmopt.parsing.diagnostics import Diagnostic, Origin
from pwmopt.score.choose_interpretation import choose_interpretation
from pwmopt.score.measure_rows import measure_rows
from pwmopt.score.options import ReadOptions
from pwmopt.score.results import Score
from pwmopt.spec.settings import Settings
from pwmopt.sweep.executors import Progress, ProgressExecutor, open_executor


def _checked_settings(keys: Mapping[str, Any]) -> Settings:
    """Reads the keys at an arbitrary point, to report their errors before the file is read."""
    grid_message = "a table is scored on one load; give one value for each of its parts"
    return one_point_settings({**keys, "angles": 1, "modulation_index": 0.5}, grid_message)


def score_file(
    path: Path,
    read_options: ReadOptions,
    given: Mapping[str, Any],
    progress: Progress | None = None,
) -> tuple[Score, Conditions]:
    """Gives the score and the conditions of the comparison. `given` is as for `solve_point`."""
    keys = {name: value for name, value in given.items() if name not in ("R", "L", "jobs")}
    keys["load"] = load_keys(given.get("load"), given.get("R"), given.get("L")) or None
    has_no_load = keys["load"] is None and keys.get("alpha") is None
    settings = _checked_settings(keys := keys | ({"alpha": 0} if has_no_load else {}))
    converter_given = any(given.get(name) is not None for name in CONVERTER_KEYS)
    read_options = read_options._replace(
        frequency=float(np.nan_to_num(settings.axes.frequency[0])) or None
    )
    interpretation, warnings_of_file = choose_interpretation(
        path, settings.converter, read_options, converter_given
    )
    score = measure_rows(path, interpretation)
    score.warnings[:0] = warnings_of_file
    if has_no_load and settings.axes.criteria.objective == "current":
        score.assumed.append(NO_LOAD_WARNING)
    Origin().warn(Diagnostic((), text) for text in score.warnings)

    plans = comparison_plans(score.rows, keys)
    with open_executor(settings, given.get("jobs"), None) as executor:
        seconds = sum(plan.seconds for plan, _ in plans)
        reporting = ProgressExecutor(
            executor, seconds, progress, lambda: sum(x.unplanned_seconds() for x, _ in plans)
        )
        for plan, rows in plans:
            compare_with_best(plan, rows, reporting)
        warnings_of_thd = (
            []
            if warnings_of_file
            else list(thd_warnings(path, interpretation, score.rows, executor))
        )
    Origin().warn(Diagnostic((), text) for text in warnings_of_thd)
    score.warnings += warnings_of_thd
    return score, settings.axes.conditions("quarter", score.rows[0].pulse_number, 0, 0)
