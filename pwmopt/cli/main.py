"""The `pwmopt` command: its subcommands, and how errors become exit statuses."""

import io
import signal
import sys
import threading
from importlib import import_module
from typing import Any, cast

import click

from pwmopt.errors import InputError, PwmoptError
from pwmopt.version import __version__

_COMMANDS = ("init", "sweep", "solve", "export", "info", "verify", "diff", "plot", "report")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return cast(click.Command, getattr(import_module(f"pwmopt.cli.{cmd_name}"), cmd_name))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except PwmoptError as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            ctx.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pwmopt")
def main() -> None:
    """Optimal PWM lookup tables for two-level three-phase inverters.

    \b
    Example:
      pwmopt init pump.yaml
      pwmopt sweep pump.yaml
      pwmopt export --c-header
    """
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        # A console with a legacy code page lacks β and µ.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
