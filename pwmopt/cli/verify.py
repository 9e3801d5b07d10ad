from pathlib import Path

import click

import pwmopt
from pwmopt.cli.options import FILE, echo_lines


@click.command()
@click.argument("table", type=FILE)
def verify(table: Path) -> None:
    """Check every row of a table independently of the solver.

    pwmopt recalculates each row from its stored switching instants. If the table has limits, pwmopt
    also prints the worst margin to each limit. The exit status is 1 if a row has a fault.

    \b
    Example:
      pwmopt verify tables/quick.h5
    """
    from pwmopt.report.text.margins import table_margin_lines
    from pwmopt.table.verify import fallback_notes

    verification = pwmopt.verify_table(opened := pwmopt.load_table(table))
    margins = table_margin_lines(opened) if verification.ok else []
    verdict = "no faults" if verification.ok else f"FAILED with {verification.fault_count:,} faults"
    summary = f"{table}: {verification.rows:,} rows, {verification.solved:,} solved, {verdict}"
    echo_lines([*verification.faults, *margins, *fallback_notes(verification), summary])
    click.get_current_context().exit(int(not verification.ok))
