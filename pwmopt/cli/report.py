from pathlib import Path
from typing import Any

import click

import pwmopt
from pwmopt.cli.headings import CommandWithHeadings
from pwmopt.cli.options import (
    FILE,
    FILE_OR_STDOUT,
    GOAL_FLAGS,
    SELECTION_FLAGS,
    STDOUT,
    goal_options,
    jobs_option,
    pop_goal,
    selection_options,
)
from pwmopt.cli.process import echo
from pwmopt.cli.progress import show_progress
from pwmopt.files import check_writable, write_bytes


@click.command(
    cls=CommandWithHeadings,
    headings={
        "Output": "--output",
        "Rows to draw": SELECTION_FLAGS,
        "Lower bound": f"--bound {GOAL_FLAGS} --jobs",
    },
)
@click.argument("path", metavar="TABLE", type=FILE)
@click.option(
    "-o",
    "--output",
    type=FILE_OR_STDOUT,
    help="The HTML file to write, or - for standard output. Default: NAME.html for the table"
    " NAME.h5, in the same folder.",
)
@selection_options
@click.option(
    "--bound",
    is_flag=True,
    help="Also prove a lower bound on the THD, and draw the band between the THD and that bound.",
)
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
    """Write an HTML report on a table, for a design review.

    The report is one self-contained page. It always covers the whole table, and a selection of rows
    changes only the figures. The exit status is 1 if the table fails verification.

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
