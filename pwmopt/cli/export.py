import sys
from pathlib import Path
from typing import Any

import click

import pwmopt
from pwmopt.cli.options import (
    FILE,
    FILE_OR_STDOUT,
    STDOUT,
    choice,
    echo_lines,
    quarter_options,
    selection_options,
)
from pwmopt.cli.process import echo, exit_status, show_error
from pwmopt.errors import InputError, PwmoptError
from pwmopt.files import encoded

_FORMATS = (
    "c-header",
    "csv",
    "json",
    "mat",
    "spice",
    "fmu",
    "arduino",
    "verilog",
    "mem",
    "coe",
    "mif",
)


def _print_export(table: Path, keys: dict[str, Any]) -> None:
    from pwmopt.api.export import render_one_file

    content, notes = render_one_file(table, keys)
    if isinstance(content, bytes) and sys.stdout.isatty():
        kind = "an FMU" if keys["format"] == "fmu" else "a MAT-file"
        raise InputError(f"{kind} is not text; name a file with -o, or redirect the output")
    for part in encoded(content):
        echo(part, nl=False)
    echo("\n".join(notes), err=True)


def _export_formats(
    table: Path,
    formats: list[Any],
    output: Path | None,
    rows: dict[str, Any],
    options: dict[str, Any],
) -> None:
    from pwmopt.api.export import keys_by_format
    from pwmopt.report.text.export_result import export_lines

    for name, keys in keys_by_format(table, formats, rows, options).items():
        if output == STDOUT:
            _print_export(table, keys | {"format": name})
        else:
            echo_lines(export_lines(pwmopt.export_table(table, name, output, **keys)))


@click.command()
@click.argument("tables", metavar="[TABLE]...", nargs=-1, type=FILE)
@click.option("--c-header", is_flag=True, help="A C99 header with the data and a runtime.")
@click.option("--csv", is_flag=True, help="One line for each row.")
@click.option("--json", is_flag=True, help="One object for each row.")
@click.option("--mat", is_flag=True, help="The angles for MATLAB, Octave and Simulink.")
@click.option("--spice", is_flag=True, help="A SPICE netlist of one row.")
@click.option("--fmu", is_flag=True, help="A drive's modulator, for a simulator that imports FMUs.")
@click.option(
    "--arduino", is_flag=True, help="A library that drives the gates from an Uno or a Mega."
)
@click.option("--verilog", is_flag=True, help="A module that drives the gates, and its test bench.")
@click.option("--mem", is_flag=True, help="The angles as a memory file for $readmemh.")
@click.option("--coe", is_flag=True, help="The angles as a memory file for AMD's tools.")
@click.option("--mif", is_flag=True, help="The angles as a memory file for Altera's tools.")
@click.option("-o", "--output", type=FILE_OR_STDOUT, help="Default: beside the table. - prints it.")
@selection_options
@click.option(
    "--layout", type=choice("edges", "beta"), help="beta also stores the instants of v_ab."
)
@click.option(
    "--type", type=choice("u32", "u16", "float"), help="Type of the angles. Default: u32."
)
@click.option(
    "--clock",
    metavar="HZ",
    help="The clock for stored ticks, or that of the Verilog module, like 170MHz.",
)
@click.option(
    "--timer-bits",
    metavar="16|32",
    help="Limits the period in ticks. Default: 32, or 16 with u16 and --clock.",
)
@click.option(
    "--prefix", metavar="NAME", help="Starts every name in the code. Default: the table's name."
)
@click.option("--split", is_flag=True, help="Write a .h and a .c, so that the data is linked once.")
@click.option(
    "--port", type=choice("stm32", "c2000"), help="Also write a header that runs this timer."
)
@click.option(
    "--player", is_flag=True, help="Add the player, which gives gate signals, to a header."
)
@click.option("--switches", is_flag=True, help="Put the switches and their gates in a netlist.")
@click.option(
    "--topology",
    type=choice("npc", "cascade"),
    help="How the gates make three levels. Default: npc with three phases, else cascade.",
)
@click.option("--source-only", is_flag=True, help="Leave the binary out of an FMU.")
@quarter_options
@click.option(
    "--bus", metavar="VOLTS", help="DC bus voltage for SPICE. Default: the table's, or 300."
)
def export(
    tables: tuple[Path, ...], output: Path | None, rows: dict[str, Any], **options: Any
) -> None:
    """Write a table for firmware, an FPGA, a simulator or a spreadsheet.

    With no TABLE, every table in tables/ is exported. Rows are verified first.

    \b
    Example:
      pwmopt export --c-header tables/quick.h5 --P 7 --clock 170MHz -o firmware/pwm.h
      pwmopt export --mem tables/quarter.h5 --N 15
      pwmopt export --csv tables/quarter.h5 --quarter
      pwmopt export --spice tables/quick.h5 --P 7 --alpha 150 --she none --m 0.8
    """
    formats: list[Any] = [name for name in _FORMATS if options.pop(name.replace("-", "_"))]
    if not formats:
        raise InputError(f"choose a format: --{', --'.join(_FORMATS[:-1])} or --{_FORMATS[-1]}")
    paths = tables or sorted(Path("tables").glob("[!.]*.h5"))
    if not paths:
        raise InputError("there is no table in tables/; name one, or run `pwmopt sweep` first")
    if output and len(paths) * len(formats) > 1:
        raise InputError("-o names one file, so give one table and one format")
    status = 0
    for table in paths:
        try:
            _export_formats(table, formats, output, rows, options)
        except PwmoptError as error:  # the other tables are still exported
            show_error(error)
            status = max(status, exit_status(error))
    click.get_current_context().exit(status)
