"""The options that `solve` and `score` share, which are the config's keys."""

import functools
from collections.abc import Callable
from typing import Any

import click

from pwmopt.cli.load_options import load_options
from pwmopt.cli.options import jobs_option, split_list

# The parts of --help that both commands share.
CONVERTER_HEADING = {"Converter": "--levels --phases --unipolar --level-steps --bus"}
LOAD_HEADINGS = {
    "Load (RL or measured)": "--R --L --alpha --admittance",
    "Load (LCL filter)": "--L1 --C --L2 --R1 --Rc --R2",
    "Load (salient machine)": "--Ld --Lq --voltage-angle --flux --pole-pairs",
    "Limits": "--voltage-limits --voltage-thd-limit --current-limits --tdd-limit --tolerances",
    "Grid": "--short-circuit-ratio --grid-voltage --grid-harmonics",
    "Losses": "--devices --current-angle --switching-loss-limit",
}
SEARCH_FLAGS = "--objective --max-order --effort --seed --jobs"


def converter_and_load_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that describe the converter and its load."""

    @click.option(
        "--levels",
        metavar="COUNT",
        help="The number of voltage levels of a leg: 2, or an odd number. Default: 2.",
    )
    @click.option("--phases", metavar="1|3", help="The number of phases. Default: 3.")
    @click.option(
        "--unipolar",
        is_flag=True,
        help="Allow no negative pulse in the positive half wave. This needs three or more levels.",
    )
    @click.option(
        "--level-steps",
        metavar="LIST",
        help="The heights of the voltage steps, from the middle level upwards, like 1,0.9."
        " Default: equal steps.",
    )
    @click.option(
        "--alpha",
        metavar="NUMBER",
        help="An RL load as one number, R / (L * frequency), in place of --R and --L. 0 is a"
        " pure inductance, for which the THD is the weighted THD (WTHD).",
    )
    @click.option("--R", "R", metavar="OHMS", help="The resistance of one phase of an RL load.")
    @click.option(
        "--L", "L", metavar="HENRIES", help="The inductance of one phase of an RL load, like 3mH."
    )
    @click.option("--frequency", metavar="HZ", help="The fundamental frequency.")
    @load_options
    @functools.wraps(command)
    def with_converter(unipolar: bool, level_steps: str | None, **given: Any) -> None:
        # A flag that is not set is absent, so that it does not choose the family.
        command(
            unipolar=unipolar or None, level_steps=level_steps and split_list(level_steps), **given
        )

    return with_converter


def search_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options for the minimum pulse and for the search."""
    options = [
        click.option(
            "--min-pulse",
            metavar="TIME",
            help="The shortest time that a leg may stay in one state, like 2us. A bare number is"
            " a fraction of the fundamental period. Default: 1e-4.",
        ),
        click.option(
            "--dead-time",
            metavar="TIME",
            help="The dead time, like 500ns. It is added to --min-pulse. A bare number is a"
            " fraction of the fundamental period. Default: 0.",
        ),
        click.option(
            "--effort",
            metavar="NUMBER",
            help="A factor on the number of starting points in the global search. Default: 1.",
        ),
        click.option(
            "--seed",
            metavar="NUMBER",
            help="The seed of the random numbers in the search. Default: 0.",
        ),
        jobs_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command
