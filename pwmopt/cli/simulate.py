import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

import pwmopt
from pwmopt.cli.options import FILE, choice, echo_lines, flag_quantity, image_format
from pwmopt.cli.process import echo
from pwmopt.errors import InputError, ResultError
from pwmopt.files import check_writable, refuse_overwriting, write_bytes

if TYPE_CHECKING:
    from pwmopt.spec.export import NumberType

_USUAL_RATE = 10_000
_PERIODS_IN_A_TURN = 10  # the fewest that the default rate gives, at full speed


@click.command()
@click.argument("path", metavar="TABLE", type=FILE)
@click.option("--profile", type=FILE, metavar="CSV", help="Columns time, frequency, m and phase.")
@click.option("-o", "--output", type=FILE, help="PNG, SVG or PDF. Default: <table>-run.png.")
@click.option("--rate", metavar="HZ", help="Control periods a second. Default: 10 kHz.")
@click.option("--clock", metavar="HZ", help="Of the timer. Default: 170 MHz.")
@click.option("--type", "kind", type=choice("u32", "u16", "float"), help="Of the header.")
@click.option(
    "--edges", type=click.IntRange(1, 65535), metavar="N", help="Most edges of a leg in a period."
)
@click.option("--bus", metavar="VOLTS", help="Scales the current. Default: the table's, or 300 V.")
@click.option("--L", "inductance", metavar="HENRY", help="Likewise. Default: the load's, or 1 mH.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def simulate(
    path: Path,
    profile: Path | None,
    output: Path | None,
    rate: str | None,
    clock: str | None,
    kind: "NumberType | None",
    edges: int | None,
    bus: str | None,
    inductance: str | None,
    as_json: bool,
) -> None:
    """Compile a drive's header, and run its modulator.

    The run is a run-up and a reversal, or a profile. It needs a C compiler.

    \b
    Example:
      pwmopt simulate tables/drive.h5 --rate 8kHz
    """
    from pwmopt.firmware.simulate import measure
    from pwmopt.firmware.simulate.host import Target
    from pwmopt.firmware.simulate.profile import run_up_and_reversal
    from pwmopt.firmware.simulate.profile_file import read_profile
    from pwmopt.report.figures.simulation import run_image
    from pwmopt.report.text.simulation import CircuitValues, run_lines, run_record
    from pwmopt.spec.circuit_values import DEFAULT_BUS, load_inductance
    from pwmopt.table.gear_choice import require_drive

    table = pwmopt.load_table(path)
    drive, axes = require_drive(table), table.axes()
    output = output or path.with_name(f"{path.stem}-run.png")
    picture = image_format(output)
    refuse_overwriting(output, filter(None, [path, profile]))
    hertz = round(flag_quantity("--clock", clock, "Hz", 170e6))
    usual = max(_USUAL_RATE, _PERIODS_IN_A_TURN * drive.max_frequency)
    period = round(hertz / flag_quantity("--rate", rate, "Hz", usual))
    if not 0 < period < hertz < 2**32:
        raise InputError(
            "--rate must be above 1 Hz, and --clock between it and 4.29 GHz; a bare number is in"
            " Hz, so add the units, like --rate 10kHz --clock 170MHz"
        )
    henries = load_inductance(axes, axes.load(0), axes.frequency[0])
    load = CircuitValues(
        flag_quantity("--bus", bus, "V", axes.criteria.bus or DEFAULT_BUS),
        flag_quantity("--L", inductance, "H", henries),
    )
    course = (
        read_profile(profile, axes.modulation_convention, axes.voltage_angle)
        if profile
        else run_up_and_reversal(drive, float(axes.m[-1]), axes.voltage_angle)
    )
    check_writable(output)
    run = measure.simulate(table, Target(hertz, period, kind, edges), course)
    write_bytes(output, run_image(run, load, picture))
    if as_json:
        echo(json.dumps(run_record(run, load)))
    else:
        headline, *lines = run_lines(run, load)
        echo_lines([f"{path}: {headline}", *lines, f"wrote {output}"])
    if not run.is_safe:
        raise ResultError("the modulator broke min_pulse or skipped a level; do not flash it")
