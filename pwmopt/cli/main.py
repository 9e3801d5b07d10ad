"""The `pwmopt` command: its subcommands, and how errors become exit statuses."""

from typing import Any

import click

from pwmopt.cli import (
    bound,
    diff,
    export,
    info,
    init,
    plot,
    report,
    score,
    simulate,
    solve,
    sweep,
    verify,
)
from pwmopt.cli.headings import GroupWithHeadings
from pwmopt.cli.process import echo, exit_status, prepare_process, show_error, was_interrupted
from pwmopt.errors import PwmoptError
from pwmopt.version import __version__


class _CommandGroup(GroupWithHeadings):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (Exception, KeyboardInterrupt) as error:
            # A library may turn the interrupt into an error of its own.
            if was_interrupted() or isinstance(error, KeyboardInterrupt):
                echo("interrupted", err=True)
                ctx.exit(130)
            if isinstance(error, BrokenPipeError) or not isinstance(
                error, PwmoptError | OSError | MemoryError
            ):
                raise
            show_error(error)
            ctx.exit(exit_status(error))


@click.group(
    cls=_CommandGroup,
    headings={
        "Make patterns": [init.init, sweep.sweep, solve.solve],
        "Use a table": [export.export, simulate.simulate],
        "Look at a table": [info.info, plot.plot, report.report],
        "Check and compare": [verify.verify, bound.bound, diff.diff, score.score],
    },
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="pwmopt")
def main() -> None:
    """Compute optimized pulse patterns (OPPs) and export them as lookup tables.

    pwmopt finds the switching angles with the lowest THD for two-level, multilevel and single-phase
    inverters. It also does selective harmonic elimination (SHE). Run `pwmopt COMMAND --help` for
    the options of a command.

    \b
    Example:
      pwmopt init pump.yaml
      pwmopt sweep pump.yaml
      pwmopt export --c-header
    """
    prepare_process()
