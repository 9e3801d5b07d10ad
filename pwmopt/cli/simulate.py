import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import pwmopt
from pwmopt.cli.headings import CommandWithHeadings
from pwmopt.cli.options import FILE, choice, echo_lines, flag_quantity, image_format, json_option
from pwmopt.cli.process import echo
from pwmopt.cli.stage_options import read_point, read_stage_options, stage_options
from pwmopt.errors import ResultError
from pwmopt.files import check_writable, refuse_overwriting, write_bytes

if TYPE_CHECKING:
    from pwmopt.spec.export import NumberType


@click.command(
    cls=CommandWithHeadings,
    headings={
        "Profile or operating point": "--profile --frequency --m --voltage-angle",
        "Controller": "--rate --clock --type --edges",
        "Load": "--L --load-current --current-angle",
        "Power stage": "--bus --bus-ripple --bus-ripple-frequency --dead-time --no-compensation",
        "Neutral point of a three-level converter": "--capacitance --leak --no-balancing",
        "Current loop": "--bandwidth --noise",
        "Output": "--output --strict --json",
    },
)
@click.argument("path", metavar="TABLE", type=FILE)
@click.option(
    "--profile",
    "profile_path",
    type=FILE,
    metavar="CSV",
    help="Run the profile in this CSV file. Its columns are time, frequency and m. It may"
    " also have phase, switching_limit, voltage_angle and current_angle.",
)
@click.option(
    "--frequency",
    metavar="HZ",
    help="Hold one operating point at this fundamental frequency. A negative frequency means"
    " reverse rotation.",
)
@click.option(
    "--m",
    metavar="M",
    help="The modulation index to hold at --frequency. Default: proportional to the frequency.",
)
@click.option(
    "--voltage-angle",
    metavar="DEGREES",
    help="The voltage angle of a salient machine to hold at --frequency. Default: the middle"
    " angle of the table, or the angle that belongs to the current angle.",
)
@click.option(
    "-o",
    "--output",
    type=FILE,
    help="The PNG, SVG or PDF file for the figure. Default: NAME-run.png for the table"
    " NAME.h5, in the same folder.",
)
@click.option(
    "--rate",
    metavar="HZ",
    help="The number of control periods in a second. Default: 10 kHz, or 10 times the drive's"
    " max_frequency if that is higher.",
)
@click.option(
    "--clock", metavar="HZ", help="The clock frequency of the PWM timer. Default: 170 MHz."
)
@click.option(
    "--type",
    "number_type",
    type=choice("u32", "u16", "float"),
    help="The number type of the angles in the C header. Default: u32.",
)
@click.option(
    "--edges",
    type=click.IntRange(1, 65535),
    metavar="COUNT",
    help="The maximum number of edges of a leg in one control period. Default: no limit.",
)
@click.option(
    "--bus",
    metavar="VOLTS",
    help="The DC-link voltage. Default: the voltage in the table, or else 300 V.",
)
@click.option(
    "--L",
    "inductance",
    metavar="HENRIES",
    help="The inductance of one phase, like 2mH. Default: the inductance of the table's load."
    " If the table has none, the default is 1 per unit with a rated current, or else 1"
    " mH.",
)
@stage_options
@click.option(
    "--strict", is_flag=True, help="Exit with status 1 if the simulation gives a warning."
)
@json_option
def simulate(
    path: Path,
    profile_path: Path | None,
    frequency: str | None,
    m: str | None,
    voltage_angle: str | None,
    output: Path | None,
    rate: str | None,
    clock: str | None,
    number_type: "NumberType | None",
    edges: int | None,
    bus: str | None,
    inductance: str | None,
    strict: bool,
    as_json: bool,
    **stage_flags: Any,
) -> None:
    """Compile the C header of a drive, and simulate its modulator.

    By default, the drive runs up to full speed and then reverses. You can give a profile or one
    operating point instead. This command needs a C compiler.

    With a load current, pwmopt also simulates the power stage, and compares the modulator with
    space-vector PWM (SVPWM). If the table has `devices`, pwmopt also prints the losses, and
    compares the modulator with discontinuous PWM (DPWM).

    \b
    Example:
      pwmopt simulate tables/drive.h5 --rate 8kHz
      pwmopt simulate tables/drive.h5 --frequency 50 --load-current 20A --strict
    """
    from pwmopt.api.simulate import make_circuit, make_profile, make_target, simulate_drive
    from pwmopt.api.simulate_stage import make_stage
    from pwmopt.report.figures.simulation import run_image
    from pwmopt.report.text.simulation import run_lines, run_record
    from pwmopt.report.text.simulation_warnings import run_warnings
    from pwmopt.table.gear_choice import require_drive

    table = pwmopt.load_table(path)
    drive, axes = require_drive(table), table.axes()
    output = output or path.with_name(f"{path.stem}-run.png")
    picture_format = image_format(output)
    refuse_overwriting(output, filter(None, [path, profile_path]))
    clock_hz, rate_hz = flag_quantity("--clock", clock, "Hz"), flag_quantity("--rate", rate, "Hz")
    target = make_target(drive, clock_hz, rate_hz, number_type, edges)
    volts, henries = flag_quantity("--bus", bus, "V"), flag_quantity("--L", inductance, "H")
    circuit = make_circuit(axes, volts, henries)
    options = read_stage_options(stage_flags)
    stage = make_stage(table, target, circuit, options)
    point = read_point(frequency, m, voltage_angle)
    profile = make_profile(drive, axes, profile_path, point, options.current_angle)
    check_writable(output)
    run = simulate_drive(table, target, profile, stage, circuit)
    write_bytes(output, run_image(run, circuit, picture_format))
    if as_json:
        echo(json.dumps(run_record(run, circuit)))
    else:
        headline, *lines = run_lines(run, circuit)
        echo_lines([f"{path}: {headline}", *lines, f"wrote {output}"])
    for warning in (warnings := run_warnings(run)):
        echo(f"warning: {warning}", err=True)
    if not run.is_safe:
        raise ResultError(
            "the modulator violated min_pulse or skipped a level; do not run it on hardware"
        )
    if strict and warnings:
        raise ResultError("the simulation gave a warning, and --strict was given")
