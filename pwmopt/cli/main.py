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
from pwmopt.cli.process import echo, exit_status, prepare_process, show_error, was_interrupted
from pwmopt.errors import PwmoptError
from pwmopt.version import __version__


class _CommandGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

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
    commands=[
        init.init,
        sweep.sweep,
        solve.solve,
        score.score,
        export.export,
        info.info,
        verify.verify,
        bound.bound,
        diff.diff,
        simulate.simulate,
        plot.plot,
        report.report,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="pwmopt")
def main() -> None:
    """Optimal PWM lookup tables for two-level, multilevel and single-phase inverters.

    \b
    Example:
      pwmopt init pump.yaml
      pwmopt sweep pump.yaml
      pwmopt export --c-header
    """
    prepare_process()
