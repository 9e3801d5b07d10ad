"""The options for one load, the devices, the objective and the limits, as the config's keys."""

import functools
import re
from collections.abc import Callable
from typing import Any

import click

from pwmopt.cli.options import choice
from pwmopt.errors import InputError

_LOAD_PARTS = {
    "L1": ("HENRIES", "The converter-side inductance of an LCL filter, like 0.4mH."),
    "C": (
        "FARADS",
        "The capacitance of one phase of an LCL filter, connected in star, like 850uF.",
    ),
    "L2": ("HENRIES", "The grid-side inductance of an LCL filter, including the grid, like 0.6mH."),
    "R1": ("OHMS", "The resistance in series with L1. Default: 0."),
    "Rc": ("OHMS", "The resistance in series with C, for a star connection. Default: 0."),
    "R2": ("OHMS", "The resistance in series with L2. Default: 0."),
    "Ld": ("HENRIES", "The d-axis inductance of a salient machine, like 0.2mH."),
    "Lq": ("HENRIES", "The q-axis inductance of a salient machine, like 0.5mH."),
    "voltage_angle": ("DEGREES", "The angle by which the stator voltage leads the d axis."),
    "flux": ("WEBERS", "The peak flux linkage of the magnets. It is used for the torque ripple."),
    "pole_pairs": ("COUNT", "The number of pole pairs. It is used for the torque ripple."),
    "admittance": ("CSV", "A file with the measured admittance of one phase against frequency."),
}
_LIMITS = {
    "voltage_limits": (
        "LIMITS",
        "Limits on the voltage harmonics, relative to the fundamental. Give a list like"
        " 5:6%,7:5%, or the preset en50160.",
    ),
    "voltage_thd_limit": (
        "FRACTION",
        "The limit on the voltage THD up to the 40th harmonic, like 8%. Default: the limit of"
        " the preset in --voltage-limits, if any.",
    ),
    "current_limits": (
        "LIMITS",
        "Limits on the current harmonics, relative to the rated current. Give a list like"
        " 5:4%,7:4%, or the preset ieee519.",
    ),
    "tdd_limit": (
        "FRACTION",
        "The limit on the total demand distortion (TDD), like 5%. Default: the limit of the"
        " preset in --current-limits, if any.",
    ),
    "short_circuit_ratio": (
        "NUMBER",
        "The short-circuit ratio Isc/IL of the grid. It selects the class of ieee519, and it"
        " is the nominal value for a range in --tolerances. Default: the strictest class, for"
        " ratios below 20.",
    ),
    "switching_loss_limit": (
        "WATTS",
        "The limit on the switching loss of the whole converter. It needs --devices.",
    ),
}
_CRITERIA = {
    "max_order": (
        "ORDER",
        "The highest harmonic order that counts in the THD and the TDD. Default: all"
        " harmonics count.",
    ),
    "rated_current": (
        "AMPS",
        "The RMS rated current of a phase. The total demand distortion (TDD), the current"
        " limits and the losses need it, together with --bus.",
    ),
    "current_angle": (
        "DEGREES",
        "The angle by which the current lags the voltage. An angle above 90 means braking.",
    ),
    "devices": (
        "KEYS|FILE",
        "The data of the semiconductors. Give datasheet values like"
        " turn_on:14mJ,turn_off:10mJ,recovery:2mJ, PLECS files like"
        " switch:igbt.xml,diode:diode.xml, or a config file that has `devices`. Datasheet"
        " values also need test_voltage and test_current.",
    ),
}
_PLANT = {
    "tolerances": (
        "KEYS|FILE",
        "The ranges of values within which the limits must be met. Give keys like"
        " L1:10%,C:10%,L2:[0.6mH,1.2mH], or a config file that has `tolerances`.",
    ),
    "grid_harmonics": (
        "FRACTIONS",
        "The harmonics of the grid voltage, relative to its fundamental, like 5:2%,7:1%."
        " Their worst phase is assumed.",
    ),
    "grid_voltage": ("VOLTS", "The RMS line-to-line voltage of the grid."),
}


def parse_by_order(
    flag: str, text: str, noun: str, example: str = "5:6%,7:0.5%"
) -> str | dict[str, str]:
    """A preset's name, or the pairs of `5:6%,7:5%`."""
    if not re.match(r"[\s{]*\d", text):
        return text
    pairs = [re.split("[:=]", pair) for pair in re.split("[,;]", text.strip("{} "))]
    if any(len(pair) != 2 for pair in pairs) or len({x[0].strip() for x in pairs}) < len(pairs):
        raise InputError(f"{flag} takes each order once, with its {noun}, like {example}")
    return {order.strip(): limit.strip() for order, limit in pairs}


def load_options(command: Callable[..., None]) -> Callable[..., None]:
    """Passes on `load`, `limits` and the other sections of a config as mappings, or None."""

    @functools.wraps(command)
    def with_load(**given: Any) -> None:
        load, limits = (
            {name: value for name in names if (value := given.pop(name)) is not None}
            for names in (_LOAD_PARTS, _LIMITS)
        )
        for kind in ("voltage", "current"):
            if (text := limits.pop(f"{kind}_limits", None)) is not None:
                limits[kind] = parse_by_order(f"--{kind}-limits", text, "limit")
        limits = {name.removesuffix("_limit"): value for name, value in limits.items()}
        if (text := given["grid_harmonics"]) is not None:
            given["grid_harmonics"] = parse_by_order("--grid-harmonics", text, "amplitude")
        for section in ("devices", "tolerances"):
            if given[section] is not None:
                from pwmopt.config.section_flags import section_from_flag

                given[section] = section_from_flag(section, given[section])
        command(load=load or None, limits=limits or None, **given)

    options = [
        click.option(f"--{name.replace('_', '-')}", name, metavar=metavar, help=help_text)
        for name, (metavar, help_text) in (_LOAD_PARTS | _CRITERIA | _LIMITS | _PLANT).items()
    ]
    help_text = "Minimise the THD of the current or of the voltage. Default: current."
    objective = click.option("--objective", type=choice("current", "voltage"), help=help_text)
    options.insert(len(_LOAD_PARTS), objective)
    decorated: Callable[..., None] = with_load
    for option in reversed(options):
        decorated = option(decorated)
    return decorated
