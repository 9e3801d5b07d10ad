from pathlib import Path

import click

import pwmopt
from pwmopt.cli.options import FILE, echo_lines


@click.command()
@click.argument("first", metavar="A", type=FILE)
@click.argument("second", metavar="B", type=FILE)
def diff(first: Path, second: Path) -> None:
    """Compare two tables point by point.

    A and B are table files. The exit status is 1 if the tables differ by more than rounding errors.

    \b
    Example:
      pwmopt diff tables/pump.h5 new/pump.h5
    """
    from pwmopt.table.diff import compare_tables

    differences = compare_tables(pwmopt.load_table(first), pwmopt.load_table(second))
    verdict = "differ" if differences.counts else "are the same"
    counts = [f"  {kind}: {count:,}" for kind, count in differences.counts.items()]
    headline = (
        f"{first} and {second} {verdict}; they have {differences.compared:,} points in common"
    )
    echo_lines([headline, *counts, *differences.examples])
    click.get_current_context().exit(int(bool(differences.counts)))
