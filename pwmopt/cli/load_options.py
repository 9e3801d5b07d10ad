"""The options for one load, the devices, the objective and the limits, as the config's keys."""

import functools
import re
from collections.abc import Callable
from typing import Any

import click

from pwmopt.cli.options import choice
from pwmopt.errors import InputError

_LOAD_PARTS = {
    "L1": ("HENRIES", "Or an LCL filter: the inductance on the converter's side,"),
    "C": ("FARADS", "the capacitance of a phase in star, like 850uF,"),
    "L2": ("HENRIES", "and the inductance on the grid's side."),
    "R1": ("OHMS", "In series with L1. Default: 0."),
    "Rc": ("OHMS", "In series with C, in star. Default: 0."),
    "R2": ("OHMS", "In series with L2. Default: 0."),
    "Ld": ("HENRIES", "Or a salient machine: the inductance of its d axis,"),
    "Lq": ("HENRIES", "that of its q axis,"),
    "voltage_angle": ("DEGREES", "and the angle by which its voltage leads the d axis."),
    "flux": ("WEBERS", "For its torque ripple: the magnets' peak flux linkage,"),
    "pole_pairs": ("COUNT", "and the pole pairs."),
    "admittance": ("CSV", "Or a measured admittance."),
}
_LIMITS = {
    "voltage_limits": ("LIMITS", "Over the fundamental: like 5:6%,7:5%, or en50160."),
    "voltage_thd_limit": ("SHARE", "To order 40, like 8%. Default: the preset's."),
    "current_limits": ("LIMITS", "Over the rated current: like 5:4%,7:4%, or ieee519."),
    "tdd_limit": ("SHARE", "Like 5%. Default: the preset's."),
    "short_circuit_ratio": (
        "NUMBER",
        "For ieee519, and for a range in --tolerances. Default: under 20.",
    ),
    "switching_loss_limit": ("WATTS", "Of the whole converter. It needs --devices."),
}
_CRITERIA = {
    "max_order": ("ORDER", "THD counts the orders up to this. Default: all."),
    "rated_current": ("AMPS", "RMS. With --bus it gives TDD."),
    "current_angle": ("DEGREES", "By which it lags the voltage; over 90 is braking."),
    "devices": (
        "KEYS|FILE",
        "For losses: like turn_on:14mJ,turn_off:10mJ,... or switch:igbt.xml,..., or a config that"
        " has devices.",
    ),
}
_PLANT = {
    "tolerances": (
        "KEYS|FILE",
        "The limits hold within these: like L1:10%,C:10%,L2:[0.6mH,1.2mH], or a config that has"
        " tolerances.",
    ),
    "grid_harmonics": ("SHARES", "Of the grid's voltage, at any phase: like 5:2%,7:1%."),
    "grid_voltage": ("VOLTS", "RMS, between lines."),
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
            given["grid_harmonics"] = parse_by_order("--grid-harmonics", text, "share")
        for section in ("devices", "tolerances"):
            if given[section] is not None:
                from pwmopt.config.section_flags import section_from_flag

                given[section] = section_from_flag(section, given[section])
        command(load=load or None, limits=limits or None, **given)

    options = [
        click.option(f"--{name.replace('_', '-')}", name, metavar=metavar, help=help_text)
        for name, (metavar, help_text) in (_LOAD_PARTS | _CRITERIA | _LIMITS | _PLANT).items()
    ]
    help_text = "Whose THD is made least. Default: current."
    objective = click.option("--objective", type=choice("current", "voltage"), help=help_text)
    options.insert(len(_LOAD_PARTS), objective)
    decorated: Callable[..., None] = with_load
    for option in reversed(options):
        decorated = option(decorated)
    return decorated
