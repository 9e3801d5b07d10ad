import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pwmopt.cli.headings import CommandWithHeadings
from pwmopt.cli.load_options import parse_by_order
from pwmopt.cli.options import (
    CONVENTIONS_HELP,
    FILE,
    GOAL_FLAGS,
    choice,
    echo_lines,
    goal_options,
    image_format,
    json_option,
    pop_goal,
    quarter_options,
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
from pwmopt.errors import InputError, ResultError
from pwmopt.files import check_writable, write_bytes

if TYPE_CHECKING:
    from pwmopt.spec.export import AngleUnit


@click.command(
    cls=CommandWithHeadings,
    headings={
        **CONVERTER_HEADING,
        "Pulse pattern": "--P --N --angles --family --min-pulse --dead-time --tau",
        "Operating point": "--m --modulation-convention --current --frequency --rated-current",
        "Selective harmonic elimination": "--she --she-fallback --targets",
        **LOAD_HEADINGS,
        "Search": f"{SEARCH_FLAGS} --solver",
        "Lower bound": f"--bound {GOAL_FLAGS}",
        "Output": "--all --quarter --unit --json --plot",
    },
)
@click.option(
    "--P",
    "P",
    metavar="ODD",
    help="The number of line-voltage pulses in one sixth of the fundamental period. It is"
    " only for two levels and three phases.",
)
@click.option(
    "--N",
    "--pulse-number",
    "pulse_number",
    metavar="COUNT",
    help="The pulse number, which is the number of edges of a leg in half a fundamental"
    " period. N is 3 times --P. With more than two levels, N is twice --angles.",
)
@click.option(
    "--angles",
    metavar="COUNT",
    help="The number of switching angles d in a quarter of the fundamental period.",
)
@converter_and_load_options
@click.option(
    "--m",
    metavar="NUMBER|free",
    help="The modulation index. With `free`, m is a result, so that one more harmonic can be"
    " eliminated.",
)
@click.option(
    "--current",
    metavar="AMPS",
    help="The peak phase current in an RL load. Together with --bus, it replaces --m.",
)
@click.option(
    "--bus",
    metavar="VOLTS",
    help="The DC-link voltage V0. It is used with --current, and for the TDD and the losses.",
)
@click.option(
    "--modulation-convention",
    type=choice("line", "phase", "six_step"),
    help=f"The definition of m for --m. {CONVENTIONS_HELP} Default: line.",
)
@click.option(
    "--she",
    multiple=True,
    metavar="ORDERS",
    help="The harmonics to remove by selective harmonic elimination (SHE), like 5,7. Default:"
    " none.",
)
@click.option(
    "--she-fallback",
    is_flag=True,
    help="If no pattern eliminates the harmonics in --she, print the pattern that comes closest.",
)
@click.option(
    "--targets",
    metavar="VALUES",
    help="The amplitudes that chosen harmonics must have, as fractions of V0, like 3:0.15,5:-0.02.",
)
@click.option(
    "--family",
    type=choice("sector", "quarter", "half"),
    help="The family of patterns. `sector` keeps the switching sequence of space-vector PWM."
    " `quarter` allows any pattern with quarter-wave symmetry. `half` needs only half-wave"
    " symmetry. Default: `sector`. The default is `quarter` with --angles, or with an option for"
    " another converter or load, the objective, the TDD, limits or losses. It is `half` with"
    " --switching-loss-limit.",
)
@search_options
@click.option(
    "--tau",
    metavar="TIME",
    help="The shortest time between two switching instants of the line voltage, in the sector"
    " family. A bare number is a fraction of the fundamental period. Default: 1e-6.",
)
@click.option(
    "--solver",
    type=choice("newton", "slsqp"),
    help="The local solver. `slsqp` is SciPy's solver, which is a slow cross-check. Default:"
    " newton.",
)
@click.option(
    "--all",
    "list_all",
    is_flag=True,
    help="List every solution that is found, from the lowest THD to the highest.",
)
@click.option(
    "--bound",
    is_flag=True,
    help="Also prove a lower bound on the THD, which shows how far the pattern can be from"
    " the global optimum.",
)
@goal_options
@quarter_options
@json_option
@click.option(
    "--plot",
    type=FILE,
    metavar="FILE",
    help="Draw the waveforms and harmonics in this PNG, SVG or PDF file. With --all, draw the"
    " angles of all solutions against m.",
)
def solve(
    list_all: bool,
    bound: bool,
    quarter: bool,
    unit: "AngleUnit | None",
    as_json: bool,
    plot: Path | None,
    **point: Any,
) -> None:
    """Find the optimized pulse pattern for one operating point.

    Give the number of pulses (--P, --N or --angles), the modulation index (--m) and one load. The
    load is optional with --she, --targets or --objective voltage. A value may have a unit, like
    3mH. The exit status is 1 if no pattern is found.

    \b
    Example:
      pwmopt solve --P 7 --R 27 --L 3mH --frequency 60 --bus 300 --current 5 --she 5,7
      pwmopt solve --family quarter --N 11 --alpha 0 --m 0.9 --json
      pwmopt solve --angles 5 --she 5,7,11,13 --m 0.7 --all
      pwmopt solve --angles 5 --alpha 0 --m 0.9 --quarter --bound --gap 0.2%
      pwmopt solve --levels 3 --phases 1 --unipolar --angles 3 --she 3,5 --m 0.8 --quarter
      pwmopt solve --levels 3 --phases 1 --unipolar --angles 3 --she 3,5,7 --m free
    """
    from pwmopt.api.point_result import require_solved, result_image, solve_and_bound
    from pwmopt.parsing.diagnostics import Origin
    from pwmopt.report.text.bounds import describe_failure
    from pwmopt.report.text.point_result import result_lines, result_record
    from pwmopt.spec.export_checks import quarter_errors

    goal = pop_goal(bound, point)
    if quarter and (errors := quarter_errors(point["family"])):
        raise Origin().error(errors)
    if unit and not (quarter or list_all or as_json):
        raise InputError("--unit applies to --quarter, --all and --json; add one of them")
    if plot:
        image_format(plot)
        check_writable(plot)
    point["she"] = split_list(",".join(point["she"]))
    if (targets := point["targets"]) is not None:
        point["targets"] = parse_by_order("--targets", targets, "amplitude", "3:0.15,5:-0.02")
    result = solve_and_bound(point, list_all, goal)
    if as_json:
        echo(json.dumps(result_record(result, quarter, unit)))
    elif lines := result_lines(result, quarter, unit):
        echo_lines(lines)
    require_solved(result)
    if plot:
        write_bytes(plot, result_image(result, point, image_format(plot)))
        echo(f"wrote {plot}", err=True)
    if failure := describe_failure(result.bounds):
        raise ResultError(failure)
