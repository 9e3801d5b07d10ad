from pathlib import Path
from typing import Any

import click

import pwmopt
from pwmopt.cli.options import (
    FILE,
    FILE_OR_STDOUT,
    STDOUT,
    goal_options,
    jobs_option,
    pop_goal,
    selection_options,
)
from pwmopt.cli.process import echo
from pwmopt.cli.progress import show_progress
from pwmopt.files import check_writable, write_bytes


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
    from pwmopt.api.report import bound_drawn_rows, page_bytes, require_passed, verify_for_report
    from pwmopt.config.reader import selection_from_keys

    goal = pop_goal(bound, limits)
    table, selection = pwmopt.load_table(path), selection_from_keys(rows)
    output = output or path.with_suffix(".html")
    verification, bounds = verify_for_report(table, selection, output), []
    if goal and output != STDOUT:
        check_writable(output)  # bounding takes long, so fail before it
    if goal and verification.ok and verification.solved:
        with show_progress("bounding") as progress:
            bounds = bound_drawn_rows(table, selection, goal, jobs, progress)
    page = page_bytes(table, verification, selection, bounds, goal)
    if output == STDOUT:
        echo(page, nl=False)
    else:
        write_bytes(output, page)
        echo(f"wrote {output}")
    require_passed(table, verification, bounds)
