import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

import pwmopt
from pwmopt.cli.options import (
    FILE,
    choice,
    echo_lines,
    goal_options,
    image_format,
    listed,
    quarter_options,
    take_goal,
)
from pwmopt.cli.point_options import plant_options, search_options
from pwmopt.cli.process import echo
from pwmopt.errors import InputError, ResultError
from pwmopt.files import check_writable, write_bytes

if TYPE_CHECKING:
    from pwmopt.spec.bound_goal import Goal
    from pwmopt.spec.export import AngleUnit
    from pwmopt.table.rows import Series


class _Form(NamedTuple):
    """How the result is printed."""

    quarter: bool
    unit: "AngleUnit | None"
    as_json: bool

    def record(self, row: "pwmopt.Row") -> dict[str, Any]:
        from pwmopt.export.records import quarter_record, row_record

        if self.quarter:
            return quarter_record(row, self.unit or "degrees")
        return row_record(row, self.unit or "beta")


def _print_best(row: "pwmopt.Row", form: _Form, remarks: dict[str, Any]) -> None:
    from pwmopt.report.text.point import point_lines, quarter_lines

    if form.as_json:
        echo(json.dumps(form.record(row) | remarks))
    elif row.solved:
        echo_lines(quarter_lines(row, form.unit or "degrees") if form.quarter else point_lines(row))


def _print_all(rows: "Series", form: _Form, remarks: dict[str, Any]) -> None:
    from pwmopt.report.text.solutions import solution_lines

    if form.as_json:
        every = map(rows.row, range(len(rows)))
        records = [form.record(x) | {"shortest_pulse": x.pattern.shortest_pulse} for x in every]
        echo(json.dumps({"solutions": records} | remarks))
    elif len(rows):
        echo_lines(solution_lines(rows, form.unit or "degrees"))


def _bounds(rows: "Series", goal: "Goal | None") -> "list[pwmopt.Bound]":
    """That of the first of `rows`, if it is solved and one is wanted."""
    if not (goal and rows.solved.any()):
        return []
    from pwmopt.api.bound import bound_all

    return bound_all([rows.row(0)], goal)


def _unsolved(row: "pwmopt.Row") -> ResultError:
    from pwmopt.table.rows import conditions_of
    from pwmopt.table.unsolved_reasons import unsolved_advice, unsolved_reason

    misses = {row.missed_order: (row.missed_by,) * 2} if row.missed_order else {}
    cause = conditions_of(row), row.m, row.status, misses
    why = unsolved_reason(*cause), unsolved_advice(*cause)
    return ResultError(f"{row}: {'; '.join(filter(None, why))}")


def _point_image(row: "pwmopt.Row", point: dict[str, Any], kind: str) -> bytes:
    from pwmopt.report.figures.images import point_image

    point = point | {"she": ()}
    if not (point["load"] or point["R"] or point["L"]):
        point["alpha"] = row.alpha  # which only SHE may leave out
    optimal = [pwmopt.solve_point(**point)] if row.she_orders else []
    return point_image(row, [each for each in (*optimal, row) if each.solved], kind)


def _branch_image(rows: "Series", kind: str) -> bytes:
    from pwmopt.report.figures.branches import branch_panels
    from pwmopt.report.figures.images import compose

    return compose(branch_panels(rows, at_one_point=True), kind)


@click.command()
@click.option("--P", "P", metavar="ODD", help="Line-voltage pulses in a sixth of the period.")
@click.option(
    "--N", "--pulse-number", "pulse_number", metavar="COUNT", help="Or edges in half a period, 3P."
)
@click.option("--angles", metavar="COUNT", help="Or switching angles in a quarter period.")
@plant_options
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
@search_options
@click.option("--tau", metavar="TIME", help="Least gap between instants of v_ab. Default: 1e-6.")
@click.option("--solver", type=choice("newton", "slsqp"), help="Default: newton.")
@click.option(
    "--all", "every", is_flag=True, help="List every solution found, and not the best alone."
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
    every: bool,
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
    """
    from pwmopt.api.point import point_settings
    from pwmopt.api.solve import all_rows, best_row
    from pwmopt.parsing.diagnostics import Origin
    from pwmopt.report.text.bounds import bound_lines, describe_failure, proof_record
    from pwmopt.spec.export_checks import quarter_errors

    goal = take_goal(bound, point)
    if quarter and (faults := quarter_errors(point["family"])):
        raise Origin().error(faults)
    if unit and not (quarter or every or as_json):
        raise InputError("--unit applies to --quarter, --all and --json; add one of them")
    if plot:
        image_format(plot)
        check_writable(plot)
    point["she"] = listed(",".join(point["she"]))
    settings, form = point_settings(point), _Form(quarter, unit, as_json)
    if goal:
        from pwmopt.bound.scope import refuse_unbounded

        refuse_unbounded(settings.first_conditions)
    rows, doubtful = best_row(settings, point["jobs"])
    best = rows.row(0)
    rows = all_rows(settings, rows) if every else rows
    bounds = _bounds(rows, goal)
    remarks = proof_record(bounds[0], unit or "degrees") if bounds else {}
    if doubtful:
        remarks["doubtful"] = True
    if every:
        _print_all(rows, form, remarks)
    else:
        _print_best(best, form, remarks)
    if goal and bounds and not as_json:
        echo_lines(["", *bound_lines(bounds, goal.gap, unit or "degrees")])
    if not rows.solved.any():
        raise _unsolved(best)
    if plot:
        kind = image_format(plot)
        write_bytes(plot, _branch_image(rows, kind) if every else _point_image(best, point, kind))
        echo(f"wrote {plot}", err=True)
    if failure := describe_failure(bounds):
        raise ResultError(failure)
