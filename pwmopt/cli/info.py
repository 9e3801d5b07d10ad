import json
from pathlib import Path

import click

import pwmopt
from pwmopt.cli.options import FILE, echo_lines
from pwmopt.cli.process import echo

_MAX_LISTED = 40


@click.command()
@click.argument("path", metavar="TABLE", type=FILE)
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print the summary as one JSON object. Unlike the text, it does not shorten long lists.",
)
def info(path: Path, as_json: bool) -> None:
    """Print a summary of a table.

    The summary shows the settings, the solved and unsolved points, the jumps of the angles, the
    range of the THD and the shortest pulse.

    \b
    Example:
      pwmopt info tables/quick.h5
    """
    from pwmopt.report.text import gears, info_json, losses, overview
    from pwmopt.table.reader import table_drive, table_grid

    table = pwmopt.load_table(path)
    if as_json:
        echo(json.dumps(info_json.info_record(table)))
        return
    grid = overview.describe_grid(table.family, table_grid(table), table_drive(table))
    headline, *results = overview.overview_lines(table, overview.make_overview(table, _MAX_LISTED))
    gear_lines = gears.gear_lines(table.family, table_grid(table), table_drive(table))
    settings = overview.align_columns([*grid.items(), ("made by", table.generator)])
    echo_lines(
        [
            headline,
            *settings,
            *gear_lines,
            "results:",
            *results,
            *losses.loss_lines(table, _MAX_LISTED),
        ]
    )
