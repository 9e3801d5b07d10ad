from pathlib import Path

import click

import pwmopt
from pwmopt.cli.options import FILE, echo_lines


@click.command()
@click.argument("table", type=FILE)
def verify(table: Path) -> None:
    """Recheck every row of a table from its instants.

    Exits with 1 if there is a fault.

    \b
    Example:
      pwmopt verify tables/quick.h5
    """
    check = pwmopt.verify_table(table)
    verdict = "no faults" if check.ok else f"FAILED with {check.fault_count:,} faults"
    echo_lines([*check.faults, f"{table}: {check.rows:,} rows, {check.solved:,} solved, {verdict}"])
    click.get_current_context().exit(int(not check.ok))
