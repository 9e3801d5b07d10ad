from pathlib import Path
from typing import TYPE_CHECKING

import click

import pwmopt
from pwmopt.cli.options import FILE, echo_lines, jobs_option
from pwmopt.cli.process import echo
from pwmopt.cli.progress import show_progress
from pwmopt.errors import InputError, ResultError

if TYPE_CHECKING:
    from pwmopt.spec.config import Config

_MAX_LISTED = 12


def _print_dry_run(config: "Config", jobs: int | None) -> None:
    from pwmopt.api.dry_run import estimate_sweep
    from pwmopt.report.text.dry_run import dry_run_lines

    for line in dry_run_lines(estimate_sweep(config, jobs), _MAX_LISTED):
        echo(line)


def _print_result(result: "pwmopt.SweepResult") -> None:
    from pwmopt.report.text.export_result import export_lines
    from pwmopt.report.text.sweep_result import smoothing_lines, swept_table_lines

    lines = swept_table_lines(result.table, result.doubtful_rows, _MAX_LISTED)
    lines += smoothing_lines(result.most_thd_given_up, result.mean_thd_given_up)
    for export in result.exports:
        lines += export_lines(export)
    echo_lines(lines)


def _check_stored_files(
    config: "Config", jobs: int | None, scheduler: str | None, strict: bool
) -> None:
    from pwmopt.sweep.drift import find_drift

    with show_progress() as progress:
        drift = find_drift(config, jobs, scheduler, strict, progress)
    if drift:
        echo_lines(drift)
        raise ResultError("the stored files are not up to date; run the sweep without --check")
    exports = ", with its exports" if config.exports else ""
    echo(f"{config.output}: up to date{exports}")


@click.command()
@click.argument("config", type=FILE)
@click.option(
    "-o",
    "--output",
    type=FILE,
    metavar="TABLE",
    help="The table file to write. Default: the config's `output`, or else tables/NAME.h5,"
    " where NAME is the config's name.",
)
@jobs_option
@click.option(
    "--strict",
    is_flag=True,
    help="Exit with status 1, and write no exports, if any operating point is unsolved.",
)
@click.option(
    "--check",
    is_flag=True,
    help="Check that the stored table and exports are up to date, and write nothing. Exit"
    " with status 1 if they are not.",
)
@click.option(
    "--dry-run",
    is_flag=True,
    help="Print the operating points, the output files, and estimates of the time and size."
    " Do not run the sweep.",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Use the workers of the Dask scheduler at this address, like tcp://host:8786."
    " Default: this computer.",
)
def sweep(
    config: Path,
    output: Path | None,
    jobs: int | None,
    strict: bool,
    check: bool,
    dry_run: bool,
    scheduler: str | None,
) -> None:
    """Solve every operating point of a config, and write the table.

    CONFIG is a YAML file, which `pwmopt init` can write for you. The sweep also writes the exports
    that the config lists. To resume an interrupted sweep, run the same command again.

    \b
    Example:
      pwmopt sweep configs/quick.yaml
      pwmopt sweep configs/quick.yaml --check
    """
    from pwmopt.api.sweep import load_config
    from pwmopt.sweep.run import RejectedSweep

    if check and dry_run:
        raise InputError("give --check or --dry-run, not both")
    if dry_run:
        _print_dry_run(load_config(config, output), jobs)
    elif check:
        _check_stored_files(load_config(config, output), jobs, scheduler, strict)
    else:
        try:
            with show_progress() as progress:
                result = pwmopt.run_sweep(
                    config,
                    output=output,
                    jobs=jobs,
                    scheduler=scheduler,
                    strict=strict,
                    progress=progress,
                )
        except RejectedSweep as error:
            _print_result(error.result)
            raise
        _print_result(result)
