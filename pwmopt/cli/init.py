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
@click.option("--schema", is_flag=True, help=f"Also write {_SCHEMA} beside it, for editors.")
@click.option(
    "--kind", type=choice("she"), help="she starts from an H-bridge that eliminates harmonics."
)
def init(config: Path, schema: bool, kind: str | None) -> None:
    """Write a commented starter config (default: pwmopt.yaml).

    \b
    Example:
      pwmopt init pump.yaml
      pwmopt init --kind she inverter.yaml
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
