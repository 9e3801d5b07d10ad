"""The options that `solve` and `score` share, which are the config's keys."""

import functools
from collections.abc import Callable
from typing import Any

import click

from pwmopt.cli.load_options import load_options
from pwmopt.cli.options import jobs_option, split_list


def converter_and_load_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that describe the converter and its load."""

    @click.option("--levels", metavar="COUNT", help="Of a leg: 2 (the default), or odd.")
    @click.option("--phases", metavar="1|3", help="Default: 3.")
    @click.option("--unipolar", is_flag=True, help="No pulse against the sign of its half wave.")
    @click.option("--level-steps", metavar="LIST", help="Heights from the middle up, like 1,0.9.")
    @click.option("--alpha", metavar="NUMBER", help="The load as RT/L.")
    @click.option("--R", "R", metavar="OHMS", help="Or the resistance of a phase,")
    @click.option("--L", "L", metavar="HENRIES", help="its inductance, like 3mH,")
    @click.option("--frequency", metavar="HZ", help="and the fundamental frequency.")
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
            "--min-pulse", metavar="TIME", help="Like 2us, or a share of the period. Default: 1e-4."
        ),
        click.option("--dead-time", metavar="TIME", help="Added to --min-pulse."),
        click.option("--effort", metavar="NUMBER", help="Scales the global search. Default: 1."),
        click.option("--seed", metavar="NUMBER", help="Default: 0."),
        jobs_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command
