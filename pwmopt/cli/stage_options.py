"""The flags of `simulate` that describe the power stage and the operating point."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import click

from pwmopt.cli.options import flag_value

if TYPE_CHECKING:
    from pwmopt.api.simulate import HeldPoint
    from pwmopt.api.simulate_stage import StageOptions

_MAX_BUS_RIPPLE = 0.5  # a bare number above it is meant in per cent

_OPTIONS = (
    (
        "--load-current",
        "AMPS",
        "The RMS current of a phase. With a load current, the power stage is simulated."
        " Default: the table's rated_current, if any.",
    ),
    (
        "--current-angle",
        "DEGREES",
        "The angle by which the current lags the voltage. An angle above 90 means braking."
        " Default: the angles in the table, or else 30.",
    ),
    (
        "--dead-time",
        "SECONDS",
        "The dead time that the gate drivers insert, like 2us. Default: the table's"
        " dead_time, which is also the maximum.",
    ),
    (
        "--capacitance",
        "FARADS",
        "The capacitance of each half of the DC link, like 4mF. The neutral point then"
        " floats. Default: a fixed neutral point.",
    ),
    (
        "--leak",
        "AMPS",
        "A constant current out of the neutral point. It needs --capacitance. Default: 0.",
    ),
    (
        "--bus-ripple",
        "FRACTION",
        "The amplitude of a sinusoidal ripple, relative to the DC-link voltage, like 2%."
        " Default: 0.",
    ),
    ("--bus-ripple-frequency", "HZ", "The frequency of the DC-link ripple. Default: 300 Hz."),
    ("--bandwidth", "HZ", "The bandwidth of a PI current loop. Default: no current loop."),
    ("--noise", "AMPS", "The RMS noise on each sample of the current. Default: 0."),
    ("--no-compensation", None, "Turn the dead-time compensation off."),
    (
        "--no-balancing",
        None,
        "Do not measure the neutral point for the balancing. This needs --capacitance.",
    ),
)


def stage_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add an option for each member of `StageOptions`."""
    for name, metavar, text in reversed(_OPTIONS):
        option = click.option(name, metavar=metavar, is_flag=not metavar, default=None, help=text)
        command = option(command)
    return command


def read_stage_options(given: Mapping[str, Any]) -> "StageOptions":
    from pwmopt.api.simulate_stage import StageOptions, flag_name
    from pwmopt.config.values import bounded, quantity
    from pwmopt.parsing.quantities import parse_angle, parse_fraction, parse_quantity

    parsers: dict[str, Callable[[object], Any]] = {
        "load_current": quantity("A"),
        "current_angle": bounded(parse_angle, -360, 360, " degrees"),
        "dead_time": quantity("s", zero=True),
        "capacitance": quantity("F"),
        "leak": lambda text: parse_quantity(text, "A"),
        "bus_ripple": bounded(parse_fraction, 0, _MAX_BUS_RIPPLE, ", or per cent, like 2%"),
        "bus_ripple_frequency": quantity("Hz"),
        "bandwidth": quantity("Hz", zero=True),
        "noise": quantity("A", zero=True),
        "no_compensation": bool,
        "no_balancing": bool,
    }
    return StageOptions(
        **{name: flag_value(flag_name(name), text, parsers[name]) for name, text in given.items()}
    )


def read_point(frequency: str | None, m: str | None, voltage_angle: str | None) -> "HeldPoint":
    from pwmopt.api.simulate import HeldPoint
    from pwmopt.config.values import bounded
    from pwmopt.firmware.simulate.profile_file import MAX_M
    from pwmopt.parsing.quantities import parse_angle, parse_number, parse_quantity

    return HeldPoint(
        flag_value("--frequency", frequency, lambda text: parse_quantity(text, "Hz")),
        flag_value("--m", m, bounded(parse_number, 0, MAX_M, "; six-step is 1.1027")),
        flag_value("--voltage-angle", voltage_angle, bounded(parse_angle, -360, 360, " degrees")),
    )
