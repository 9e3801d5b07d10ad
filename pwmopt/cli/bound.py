import json
from pathlib import Path
from typing import Any

import click

import pwmopt
from pwmopt.cli.headings import CommandWithHeadings
from pwmopt.cli.options import (
    FILE,
    GOAL_FLAGS,
    SELECTION_FLAGS,
    echo_lines,
    goal_options,
    jobs_option,
    json_option,
    selection_options,
)
from pwmopt.cli.process import echo
from pwmopt.cli.progress import show_progress
from pwmopt.errors import ResultError


@click.command(
    cls=CommandWithHeadings,
    headings={
        "Rows to bound": SELECTION_FLAGS,
        "When to stop": GOAL_FLAGS,
        "Workers": "--jobs --scheduler",
        "Output": "--json",
    },
)
@click.argument("path", metavar="TABLE", type=FILE)
@goal_options
@selection_options
@jobs_option
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Use the workers of the Dask scheduler at this address, like tcp://host:8786."
    " Default: this computer.",
)
@json_option
def bound(
    path: Path,
    rows: dict[str, Any],
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
    **limits: str | None,
) -> None:
    """Prove how far each row can be from the global optimum.

    For each selected row, pwmopt proves a lower bound on the THD. No quarter-wave pattern with the
    same number of edges, or fewer, has a THD below that bound. If pwmopt finds a better pattern
    than a row, it prints that pattern and exits with status 1.

    \b
    Example:
      pwmopt bound tables/drive.h5 --N 11 --m-min 0.8 --m-max 0.9
      pwmopt bound tables/drive.h5 --N 7 --m 0.9 --gap 0.2% --json
    """
    from pwmopt.api.bound import bound_all, rows_to_bound
    from pwmopt.config.bound_options import goal_from_keys
    from pwmopt.config.reader import selection_from_keys
    from pwmopt.report.text.bounds import bound_lines, bound_record, describe_failure
    from pwmopt.table.reader import count_rows

    goal, selection = goal_from_keys(limits), selection_from_keys(rows)
    solved = rows_to_bound(table := pwmopt.load_table(path), selection)
    with show_progress("bounding") as progress:
        bounds = bound_all(solved, goal, jobs, scheduler, progress)
    unsolved = count_rows(table, selection) - len(bounds)
    if as_json:
        echo(json.dumps({"rows": [*map(bound_record, bounds)], "unsolved": unsolved}))
    else:
        lines = bound_lines(bounds, goal.gap)
        if unsolved:
            lines.append(f"Unsolved rows that were left out: {unsolved:,}.")
        echo_lines(lines)
    if failure := describe_failure(bounds):
        raise ResultError(f"{path}: {failure}")
