from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import pwmopt
from pwmopt.cli.options import (
    FILE,
    FILE_OR_STDOUT,
    STDOUT,
    goal_options,
    jobs_option,
    selection_options,
    take_goal,
)
from pwmopt.cli.process import echo
from pwmopt.cli.progress import show_progress
from pwmopt.errors import ResultError
from pwmopt.files import check_writable, refuse_overwriting, write_bytes

if TYPE_CHECKING:
    from pwmopt.spec.bound_goal import Goal
    from pwmopt.spec.selection import Selection


def _bounds(
    table: "pwmopt.Table", drawn: "Selection", goal: "Goal", jobs: int | None
) -> "list[pwmopt.Bound]":
    from pwmopt.api.bound import bound_all, refuse_table
    from pwmopt.report.page import sample_rows

    refuse_table(table)
    with show_progress("bounding") as progress:
        return bound_all(sample_rows(table, drawn), goal, jobs, None, progress)


@click.command()
@click.argument("path", metavar="TABLE", type=FILE)
@click.option("-o", "--output", type=FILE_OR_STDOUT, help="Default: <table>.html. - prints it.")
@selection_options
@click.option("--bound", is_flag=True, help="Draw the band between the THD and its lower bound.")
@goal_options
@jobs_option
def report(
    path: Path,
    output: Path | None,
    rows: dict[str, Any],
    bound: bool,
    jobs: int | None,
    **limits: str | None,
) -> None:
    """Write one HTML page about a table, for a reviewer.

    The page covers the whole table; the options choose its figures.

    \b
    Example:
      pwmopt report tables/quick.h5 -o review.html
      pwmopt report tables/drive.h5 --bound --N 9 --m-min 0.8
    """
    from pwmopt.config.reader import selection_from_keys
    from pwmopt.export.overwrite_guard import protect
    from pwmopt.report.page import render_page
    from pwmopt.report.text.bounds import describe_failure
    from pwmopt.table.reader import warn_of_selection

    goal = take_goal(bound, limits)
    table, drawn = pwmopt.load_table(path), selection_from_keys(rows)
    output = output or path.with_suffix(".html")
    refuse_overwriting(output, [path])
    protect(output, table.axes().template)
    warn_of_selection(table, drawn)
    check = pwmopt.verify_table(table)
    if goal and output != STDOUT:
        check_writable(output)
    bounds = _bounds(table, drawn, goal, jobs) if goal and check.ok and check.solved else []
    page = render_page(table, check, drawn, bounds, goal.gap if goal else 0).encode(
        errors="replace"
    )
    if output == STDOUT:
        echo(page, nl=False)
    else:
        write_bytes(output, page)
        echo(f"wrote {output}")
    if not check.ok:
        raise ResultError(f"{path} fails verification; the report lists the faults")
    if failure := describe_failure(bounds):
        raise ResultError(f"{path}: {failure}")
