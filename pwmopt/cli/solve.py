import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import pwmopt
from pwmopt.cli.load_options import load_options
from pwmopt.cli.options import (
    FILE,
    choice,
    echo_lines,
    image_format,
    jobs_option,
    listed,
    quarter_options,
)
from pwmopt.cli.process import echo
from pwmopt.errors import InputError, ResultError
from pwmopt.files import check_writable, write_bytes

if TYPE_CHECKING:
    from pwmopt.config.settings import AngleUnit


def _write_plot(path: Path, row: "pwmopt.Row", point: dict[str, Any]) -> None:
    from pwmopt.report.figures import point_image

    if not (point["load"] or point["R"] or point["L"]):
        point = point | {"alpha": row.alpha}  # which only SHE may leave out
    optimal = [pwmopt.solve_point(**point)] if row.she_orders else []
    compared = [each for each in (*optimal, row) if each.solved]
    write_bytes(path, point_image(row, compared, image_format(path)))
    echo(f"wrote {path}", err=True)


@click.command()
@click.option("--P", "P", metavar="ODD", help="Line-voltage pulses in a sixth of the period.")
@click.option(
    "--N", "--pulse-number", "pulse_number", metavar="COUNT", help="Or edges in half a period, 3P."
)
@click.option("--angles", metavar="COUNT", help="Or switching angles in a quarter period.")
@click.option("--levels", metavar="COUNT", help="Of a leg: 2 (the default), or odd.")
@click.option("--phases", metavar="1|3", help="Default: 3.")
@click.option("--unipolar", is_flag=True, help="No pulse against the sign of its half wave.")
@click.option("--level-steps", metavar="LIST", help="Heights from the middle up, like 1,0.9.")
@click.option("--alpha", metavar="NUMBER", help="The load as RT/L.")
@click.option("--R", "R", metavar="OHMS", help="Or the resistance of a phase,")
@click.option("--L", "L", metavar="HENRIES", help="its inductance, like 3mH,")
@click.option("--frequency", metavar="HZ", help="and the fundamental frequency.")
@load_options
@click.option("--m", metavar="NUMBER", help="The modulation index.")
@click.option("--current", metavar="AMPS", help="Or the peak phase current,")
@click.option("--bus", metavar="VOLTS", help="with the DC bus voltage.")
@click.option(
    "--modulation-convention",
    type=choice("line", "phase", "six_step"),
    help="Of --m. Default: line.",
)
@click.option("--she", multiple=True, metavar="ORDERS", help="Harmonics to eliminate, like 5,7.")
@click.option(
    "--family",
    type=choice("sector", "quarter", "half"),
    help="Default: sector, or quarter with --angles, a converter, limits or the like.",
)
@click.option(
    "--min-pulse", metavar="TIME", help="Like 2us, or a share of the period. Default: 1e-4."
)
@click.option("--dead-time", metavar="TIME", help="Added to --min-pulse.")
@click.option("--tau", metavar="TIME", help="Least gap between instants of v_ab. Default: 1e-6.")
@click.option("--solver", type=choice("newton", "slsqp"), help="Default: newton.")
@click.option("--effort", metavar="NUMBER", help="Scales the global search. Default: 1.")
@click.option("--seed", metavar="NUMBER", help="Default: 0.")
@jobs_option
@quarter_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--plot", type=FILE, metavar="FILE", help="Draw the waveforms and harmonics: PNG, SVG or PDF."
)
def solve(
    she: tuple[str, ...],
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
      pwmopt solve --levels 3 --phases 1 --unipolar --angles 3 --she 3,5 --alpha 0 --m 0.8
    """
    from pwmopt.config.exports import quarter_faults
    from pwmopt.config.faults import Origin
    from pwmopt.export.records import quarter_record, row_record
    from pwmopt.report.point_text import point_lines, quarter_lines
    from pwmopt.table.reasons import unsolved_advice, unsolved_reason
    from pwmopt.table.rows import conditions_of

    if quarter and (faults := quarter_faults(point["family"])):
        raise Origin().error(faults)
    if unit and not (quarter or as_json):
        raise InputError("--unit applies to --quarter and --json; add one of them")
    unit = unit or ("degrees" if quarter else "beta")
    if plot:
        image_format(plot)
        check_writable(plot)
    point["unipolar"] = point["unipolar"] or None  # absent, so that it does not choose the family
    point["level_steps"] = point["level_steps"] and listed(point["level_steps"])
    orders: Any = listed(",".join(she))
    row = pwmopt.solve_point(she=orders, **point)
    if as_json:
        echo(json.dumps((quarter_record if quarter else row_record)(row, unit)))
    if not row.solved:
        misses = {row.missed_order: (row.missed_by,) * 2} if row.missed_order else {}
        cause = conditions_of(row), row.m, row.status, misses
        why = unsolved_reason(*cause), unsolved_advice(*cause)
        raise ResultError(f"{row}: {'; '.join(filter(None, why))}")
    if not as_json:
        echo_lines(quarter_lines(row, unit) if quarter else point_lines(row))
    if plot:
        _write_plot(plot, row, point)
