"""Solving the whole grid of a config."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pwmopt.config.reader import config_from_keys, read_config
from pwmopt.export.overwrite_guard import check_safe_to_overwrite
from pwmopt.export.render import errors_before_solving
from pwmopt.parsing.diagnostics import DiagnosticsError
from pwmopt.search.follow import find_nearest_solution
from pwmopt.spec.config import Config
from pwmopt.sweep.run import SweepResult, sweep_config


def load_config(
    source: str | os.PathLike[str] | Mapping[str, Any], output: str | os.PathLike[str] | None = None
) -> Config:
    """Read a config file or mapping, check its outputs as far as possible, and log any warnings."""
    table = None if output is None else Path(output)
    if isinstance(source, Mapping):
        config = config_from_keys(source, table)
    else:
        config = read_config(Path(source), table)
    check_safe_to_overwrite(config.output, is_table=True)
    if errors := [
        diagnostic.under("export", index)
        for index, spec in enumerate(config.exports)
        for diagnostic in errors_before_solving(spec, config.settings, config.output)
    ]:
        raise config.origin.error(errors)
    config.origin.warn(config.warnings)
    if config.settings.axes.follow:
        try:
            find_nearest_solution(config.settings)
        except DiagnosticsError as error:
            raise config.origin.error(error.errors) from None
    return config


def run_sweep(
    config: str | os.PathLike[str] | Mapping[str, Any],
    *,
    output: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    strict: bool = False,
    progress: Callable[[float], None] | None = None,
) -> SweepResult:
    """Do what `pwmopt sweep` does, for a config file or a mapping with the same keys.

    `progress` is called with the fraction of the work that is done. Raises InputError for a bad
    config, and ResultError where the command would exit with 1.
    """
    return sweep_config(load_config(config, output), jobs, scheduler, strict, progress)
