import sys
from pathlib import Path
from typing import Any

import click

import pwmopt
from pwmopt.cli.headings import CommandWithHeadings
from pwmopt.cli.options import (
    FILE,
    FILE_OR_STDOUT,
    SELECTION_FLAGS,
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


@click.command(
    cls=CommandWithHeadings,
    headings={
        "Formats": " ".join(f"--{name}" for name in _FORMATS),
        "Output": "--output",
        "Rows to export": SELECTION_FLAGS,
        "Generated code and memory files": "--type --clock --timer-bits --prefix --topology",
        "C header": "--layout --split --port --player",
        "CSV, JSON and MAT-files": "--quarter --unit",
        "SPICE and FMU": "--bus --switches --source-only",
    },
)
@click.argument("tables", metavar="[TABLE]...", nargs=-1, type=FILE)
@click.option(
    "--c-header",
    is_flag=True,
    help="Write a C99 header with the patterns and the code that looks them up. For a drive,"
    " the header also contains the modulator.",
)
@click.option(
    "--csv", is_flag=True, help="Write a CSV file with one line for each row of the table."
)
@click.option(
    "--json", is_flag=True, help="Write a JSON file with one object for each row of the table."
)
@click.option(
    "--mat", is_flag=True, help="Write the angles as a MAT-file for MATLAB, Octave and Simulink."
)
@click.option("--spice", is_flag=True, help="Write a SPICE netlist for one row of the table.")
@click.option(
    "--fmu",
    is_flag=True,
    help="Write the modulator of a drive as a Functional Mock-up Unit (FMU) for a simulator.",
)
@click.option(
    "--arduino",
    is_flag=True,
    help="Write a library and a sketch that generate the gate signals on an Arduino Uno or Mega.",
)
@click.option(
    "--verilog",
    is_flag=True,
    help="Write a Verilog module that generates the gate signals, and its test bench. This"
    " format needs --clock.",
)
@click.option(
    "--mem", is_flag=True, help="Write the angles as a memory file for Verilog's $readmemh."
)
@click.option(
    "--coe", is_flag=True, help="Write the angles as a memory file for AMD (Xilinx) tools."
)
@click.option(
    "--mif", is_flag=True, help="Write the angles as a memory file for Altera (Intel) tools."
)
@click.option(
    "-o",
    "--output",
    type=FILE_OR_STDOUT,
    help="The file to write, or - for standard output. Default: a file in the same folder as"
    " the table.",
)
@selection_options
@click.option(
    "--layout",
    type=choice("edges", "beta"),
    help="What a C header stores. `edges` stores the switching angles of a leg. `beta` also"
    " stores the switching instants of the line voltage. Default: edges.",
)
@click.option(
    "--type",
    type=choice("u32", "u16", "float"),
    help="The number type of the stored angles. `float` is only for a C header or an FMU."
    " Default: u32.",
)
@click.option(
    "--clock",
    metavar="HZ",
    help="The clock frequency, like 170MHz. A C header or a memory file then stores timer"
    " ticks. For Verilog, this is the clock of the module.",
)
@click.option(
    "--timer-bits",
    metavar="16|32",
    help="The width of the timer, which limits the number of ticks in a fundamental period."
    " Default: 32, or 16 with both --type u16 and --clock.",
)
@click.option(
    "--prefix",
    metavar="NAME",
    help="The prefix of every name in the generated code. Default: the name of the table.",
)
@click.option(
    "--split",
    is_flag=True,
    help="Write a .h file and a .c file, so that the data is linked only once.",
)
@click.option(
    "--port",
    type=choice("stm32", "c2000"),
    help="Also write a header that connects the modulator of a drive to the PWM timer of this"
    " microcontroller family.",
)
@click.option(
    "--player",
    is_flag=True,
    help="Add the player to the header. The player is code that turns a pattern into gate"
    " signals with dead time.",
)
@click.option(
    "--switches",
    is_flag=True,
    help="Model the switches and their gate signals in a SPICE netlist. Default: ideal legs.",
)
@click.option(
    "--topology",
    type=choice("npc", "cascade"),
    help="The circuit of a three-level converter, which determines its gate signals. Default:"
    " npc with three phases, and cascade (an H-bridge) with one phase.",
)
@click.option(
    "--source-only",
    is_flag=True,
    help="Write an FMU with source code only, and no compiled binary.",
)
@quarter_options
@click.option(
    "--bus",
    metavar="VOLTS",
    help="The DC-link voltage of a SPICE netlist. Default: the voltage in the table, or else"
    " 300 V.",
)
def export(
    tables: tuple[Path, ...], output: Path | None, rows: dict[str, Any], **options: Any
) -> None:
    """Export a table for firmware, an FPGA, a simulator or analysis.

    Choose one or more formats. Without TABLE, pwmopt exports every table in the folder tables/. All
    rows are exported unless you select some. The rows are verified before they are written.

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
        raise InputError(
            "there is no table in tables/; give the path of a table, or run `pwmopt sweep` first"
        )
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
