import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pwmopt.cli.load_options import parse_by_order
from pwmopt.cli.options import (
    FILE,
    choice,
    echo_lines,
    goal_options,
    image_format,
    pop_goal,
    quarter_options,
    split_list,
)
from pwmopt.cli.point_options import converter_and_load_options, search_options
from pwmopt.cli.process import echo
from pwmopt.errors import InputError, ResultError
from pwmopt.files import check_writable, write_bytes

if TYPE_CHECKING:
    from pwmopt.spec.export import AngleUnit


@click.command()
@click.option("--P", "P", metavar="ODD", help="Line-voltage pulses in a sixth of the period.")
@click.option(
    "--N", "--pulse-number", "pulse_number", metavar="COUNT", help="Or edges in half a period, 3P."
)
@click.option("--angles", metavar="COUNT", help="Or switching angles in a quarter period.")
@converter_and_load_options
@click.option("--m", metavar="NUMBER|free", help="The modulation index; if free, it is a result.")
@click.option("--current", metavar="AMPS", help="Or the peak phase current,")
@click.option("--bus", metavar="VOLTS", help="with the DC bus voltage.")
@click.option(
    "--modulation-convention",
    type=choice("line", "phase", "six_step"),
    help="Of --m. Default: line.",
)
@click.option("--she", multiple=True, metavar="ORDERS", help="Harmonics to eliminate, like 5,7.")
@click.option(
    "--she-fallback",
    is_flag=True,
    help="If no pattern eliminates them, give the one with the least residual.",
)
@click.option(
    "--targets",
    metavar="VALUES",
    help="Amplitudes of harmonics as a share of V0, like 3:0.15,5:-0.02.",
)
@click.option(
    "--family",
    type=choice("sector", "quarter", "half"),
    help="Default: sector; quarter with --angles, a converter or the like; half with a loss limit.",
)
@search_options
@click.option("--tau", metavar="TIME", help="Least gap between instants of v_ab. Default: 1e-6.")
@click.option("--solver", type=choice("newton", "slsqp"), help="Default: newton.")
@click.option(
    "--all", "list_all", is_flag=True, help="List every solution found, and not the best alone."
)
@click.option("--bound", is_flag=True, help="Prove how far the best can be from the true optimum.")
@goal_options
@quarter_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--plot",
    type=FILE,
    metavar="FILE",
    help="PNG, SVG or PDF of the waveforms, or with --all of the branches.",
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
    """Solve one operating point and print it.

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
