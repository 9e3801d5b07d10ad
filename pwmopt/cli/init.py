import os
from importlib.resources import files
from pathlib import Path

import click

from pwmopt.cli.options import FILE, choice
from pwmopt.cli.process import echo
from pwmopt.errors import InputError
from pwmopt.files import write_files

_SCHEMA = "pwmopt.schema.json"


@click.command()
@click.argument("config", type=FILE, default="pwmopt.yaml")
@click.option(
    "--kind",
    type=choice("she", "drive", "grid"),
    help="The kind of job. `she` is an H-bridge with selective harmonic elimination. `drive`"
    " is a variable-speed drive. `grid` is a grid converter with an LCL filter and IEEE"
    " 519 limits. Default: a two-level inverter with an RL load at one frequency.",
)
@click.option(
    "--schema",
    is_flag=True,
    help=f"Also write {_SCHEMA} to the config's folder. Editors use this JSON Schema to complete"
    " and check the keys.",
)
def init(config: Path, schema: bool, kind: str | None) -> None:
    """Write a commented starter config for you to edit.

    CONFIG is the name of the new file, by default pwmopt.yaml. An existing config is never
    overwritten.

    \b
    Example:
      pwmopt init pump.yaml
      pwmopt init --kind she inverter.yaml
      pwmopt init --kind drive motor.yaml
      pwmopt init --kind grid converter.yaml
    """
    if os.path.lexists(config):
        raise InputError(f"{config} exists already; give another name")
    package_files = files("pwmopt.config")
    starter = f"starter_{kind}.yaml" if kind else "starter.yaml"
    contents = {config: [(package_files / starter).read_text("utf-8")]}
    if schema:
        contents[config].insert(0, f"# yaml-language-server: $schema={_SCHEMA}\n")
        contents[config.with_name(_SCHEMA)] = [(package_files / "schema.json").read_text("utf-8")]
    write_files(contents)
    echo(f"wrote {' and '.join(map(str, contents))}; next, run: pwmopt sweep {config}")
