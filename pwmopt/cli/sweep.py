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

_LISTED = 12


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def _print_plan(config: "Config", jobs: int | None) -> None:
    from pwmopt.report.text.gears import gear_lines
    from pwmopt.report.text.overview import columns, describe_grid
    from pwmopt.report.text.ruled_out import ruled_out_lines
    from pwmopt.search.plan import Plan
    from pwmopt.sweep.executors import count_jobs
    from pwmopt.sweep.run import config_outputs
    from pwmopt.table.layout import file_bytes

    settings, cores = config.settings, count_jobs(jobs)
    size = file_bytes(settings)
    entries = describe_grid(settings.family, settings.grid, settings.drive) | {
        "points": f"{settings.point_count:,}",
        "outputs": ", ".join(map(str, config_outputs(config))),
        "table size": f"about {size / 1e6:,.2f} MB",
        "time": f"roughly {_duration(Plan(settings).seconds / cores)} with {cores} jobs",
    }
    echo_lines(["dry run; nothing is solved or written", *columns(list(entries.items()))])
    if gears := gear_lines(settings.family, settings.grid, settings.drive):
        echo_lines(gears)
    if ruled_out := ruled_out_lines(settings, _LISTED):
        echo_lines(ruled_out)


def _print_result(result: "pwmopt.SweepResult") -> None:
    from pwmopt.report.text.doubtful_rows import doubtful_lines
    from pwmopt.report.text.export_result import export_lines
    from pwmopt.report.text.gears import gear_lines
    from pwmopt.report.text.overview import describe_min_pulse, make_overview, overview_lines
    from pwmopt.table.reader import table_drive, table_grid

    table, drive = result.table, table_drive(result.table)
    lines = overview_lines(table, make_overview(table, _LISTED))
    lines += doubtful_lines(table, result.doubtful_rows, _LISTED)
    lines += gear_lines(table.family, table_grid(table), drive)
    lines.append(f"min_pulse: {describe_min_pulse(table.axes(), drive)}")
    if result.most_thd_given_up > 0:
        lines.append(
            f"THD given up for fewer jumps: at most {100 * result.most_thd_given_up:.2f} % of the"
            f" best found, {100 * result.mean_thd_given_up:.2f} % on average"
        )
    echo_lines([*lines, *(line for export in result.exports for line in export_lines(export))])


def _check(config: "Config", jobs: int | None, scheduler: str | None, strict: bool) -> None:
    from pwmopt.sweep.drift import find_drift

    with show_progress() as progress:
        drift = find_drift(config, jobs, scheduler, strict, progress)
    if drift:
        echo_lines(drift)
        raise ResultError("the stored files are not up to date; run the sweep without --check")
    echo(f"{config.output}: up to date" + ", with its exports" * bool(config.exports))


@click.command()
@click.argument("config", type=FILE)
@click.option("-o", "--output", type=FILE, metavar="TABLE", help="Default: the config's output.")
@jobs_option
@click.option("--strict", is_flag=True, help="Exit with 1 if any point is unsolved.")
@click.option(
    "--check", is_flag=True, help="Write nothing; exit with 1 if the stored files have drifted."
)
@click.option("--dry-run", is_flag=True, help="Print the grid, the outputs and an estimate.")
@click.option("--scheduler", metavar="ADDRESS", help="Solve on the workers of this Dask scheduler.")
def sweep(
    config: Path,
    output: Path | None,
    jobs: int | None,
    strict: bool,
    check: bool,
    dry_run: bool,
    scheduler: str | None,
) -> None:
    """Solve a config's grid, and write its table and exports.

    An interrupted sweep resumes when the same command is run again.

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
        _print_plan(load_config(config, output), jobs)
    elif check:
        _check(load_config(config, output), jobs, scheduler, strict)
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
