import json
import re
from pathlib import Path
from typing import Any

import click

from pwmopt.cli.headings import CommandWithHeadings
from pwmopt.cli.options import (
    ANGLE_UNITS,
    CONVENTIONS_HELP,
    FILE,
    choice,
    echo_lines,
    flag_quantity,
    image_format,
    json_option,
    split_list,
)
from pwmopt.cli.point_options import (
    CONVERTER_HEADING,
    LOAD_HEADINGS,
    SEARCH_FLAGS,
    converter_and_load_options,
    search_options,
)
from pwmopt.cli.process import echo
from pwmopt.cli.progress import show_progress
from pwmopt.errors import InputError, ResultError
from pwmopt.files import check_writable, refuse_overwriting, write_bytes


def _parse_columns(text: str) -> tuple[int, ...]:
    """The indices, from 0, of the columns that `2-6` or `2,4,6` numbers from 1."""
    matches = [re.fullmatch(r"([1-9]\d{0,3})(?:[-:]([1-9]\d{0,3}))?", x) for x in split_list(text)]
    ranges = [range(int(x[1]) - 1, int(x[2] or x[1])) if x else () for x in matches]
    if not (ranges and all(ranges)):
        raise InputError(
            "--columns takes column numbers or ascending ranges, like 2,4,6 or 2-6;"
            " the first column is 1"
        )
    return tuple(dict.fromkeys(column for each in ranges for column in each))


def _parse_leg_levels(text: str) -> tuple[int, ...]:
    from pwmopt.config.values import leg_levels

    try:
        return leg_levels(split_list(text))
    except ValueError as error:
        raise InputError(f"--leg-level: {error}") from None


@click.command(
    cls=CommandWithHeadings,
    headings={
        "File layout": "--unit --clock --symmetry --direction --columns --variable --leg-level"
        " --modulation-convention",
        **CONVERTER_HEADING,
        "Pulse pattern": "--min-pulse --dead-time",
        "Operating point": "--frequency --rated-current",
        **LOAD_HEADINGS,
        "Search": SEARCH_FLAGS,
        "Output": "--strict --json --plot",
    },
)
@click.argument("path", metavar="FILE", type=FILE)
@click.option(
    "--unit",
    type=choice(*ANGLE_UNITS, "s", "ms", "us"),
    help="The unit of the angles in the file. `beta` is a fraction of the fundamental period."
    " A unit of time needs --frequency. Default: detected from the file.",
)
@click.option(
    "--clock",
    metavar="HZ",
    help="The clock frequency of the timer, like 16MHz, if the file contains timer ticks.",
)
@click.option(
    "--symmetry",
    type=choice("quarter", "half"),
    help="The part of the fundamental period that the angles cover. Default: detected from"
    " the file.",
)
@click.option(
    "--direction",
    type=choice("across", "down"),
    help="Whether the angles of one pattern run across a row or down a column. Default:"
    " detected from the file.",
)
@click.option(
    "--columns",
    metavar="LIST",
    help="The columns that contain the angles, counted from 1, like 2-6. If the angles run"
    " down, give their rows instead. Default: detected from the file.",
)
@click.option(
    "--variable",
    metavar="NAME",
    help="The name of the array or worksheet that contains the angles. Default: detected from"
    " the file.",
)
@click.option(
    "--leg-level",
    metavar="LIST",
    help="The level of the leg after each angle, like 3,2,3,4. Level 0 is the lowest."
    " Default: detected from the file.",
)
@click.option(
    "--modulation-convention",
    type=choice("line", "phase", "six_step"),
    help=f"The definition of m in the file. {CONVENTIONS_HELP} Default: detected from the file.",
)
@converter_and_load_options
@click.option(
    "--bus", metavar="VOLTS", help="The DC-link voltage V0. It is used for the TDD and the losses."
)
@search_options
@click.option(
    "--strict",
    is_flag=True,
    help="Exit with status 1 if a pattern violates a limit or the minimum pulse width that"
    " you gave.",
)
@json_option
@click.option(
    "--plot",
    type=FILE,
    metavar="FILE",
    help="Draw the angles and the THD in this PNG, SVG or PDF file.",
)
def score(
    path: Path,
    columns: str | None,
    leg_level: str | None,
    clock: str | None,
    strict: bool,
    as_json: bool,
    plot: Path | None,
    **given: Any,
) -> None:
    """Compare your own table of angles with pwmopt's best patterns.

    FILE is a CSV file, an Excel workbook, a MAT-file, source code or an export of pwmopt. pwmopt
    detects the layout of the file and prints what it assumed. If an assumption is wrong, correct it
    with the options under "File layout". Without a load, pwmopt assumes a pure inductance.

    \b
    Example:
      pwmopt score configs/examples/my_angles.csv --plot score.png
      pwmopt score configs/examples/my_angles.csv --R 27 --L 5mH --frequency 60 --json
    """
    from pwmopt.api.score_table import score_file
    from pwmopt.report.text.score import score_lines, score_record, strict_failure
    from pwmopt.score.options import ReadOptions

    checks_pulses = bool(given["min_pulse"] or given["dead_time"])
    if strict and not (given["limits"] or checks_pulses):
        raise InputError(
            "--strict has nothing to check; add --min-pulse, or limits like --tdd-limit 5%"
        )
    if plot:
        image_format(plot)
        refuse_overwriting(plot, [path])
        check_writable(plot)
    read_options = ReadOptions(
        **{name: given.pop(name) for name in ("unit", "symmetry", "direction", "variable")},
        columns=() if columns is None else _parse_columns(columns),
        leg_level=() if leg_level is None else _parse_leg_levels(leg_level),
        convention=given.pop("modulation_convention"),
        clock=flag_quantity("--clock", clock, "Hz"),
    )
    with show_progress() as progress:
        result = score_file(path, read_options, given, progress)
    if as_json:
        echo(json.dumps(score_record(*result)))
    else:
        echo_lines(score_lines(str(path), *result))
    if plot:
        from pwmopt.report.figures.score import score_image

        write_bytes(plot, score_image(path.name, *result, image_format(plot)))
        echo(f"wrote {plot}", err=True)
    if strict and (failure := strict_failure(*result, checks_pulses)):
        raise ResultError(failure)
