"""Arguments and options that several commands share."""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from pwmopt.errors import InputError

FILE = click.Path(path_type=Path, readable=False)


class Quantity(click.ParamType):  # type: ignore[type-arg]
    """A number with an optional unit, such as 170MHz, converted to `unit`."""

    def __init__(self, unit: str) -> None:
        self.name = self.unit = unit

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from pwmopt.config.units import parse_quantity

        try:
            return parse_quantity(value, self.unit)
        except InputError as error:
            self.fail(str(error), param, ctx)


class SheOrders(click.ParamType):  # type: ignore[type-arg]
    """One SHE set: `5,7`, or `none`."""

    name = "orders"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        words = re.findall(r"[^\s,\[\]]+", str(value).lower())
        if words == ["none"]:
            return ()
        if not all(re.fullmatch(r"[0-9]{1,9}", word) for word in words):
            self.fail(f"{value!r} is not a list of orders such as 5,7, or none", param, ctx)
        return tuple(map(int, words))


def selection_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that choose rows, and pass them to `command` as `selection`."""

    @click.option("--P", "pulses", type=int, multiple=True, help="Only this P (repeatable).")
    @click.option(
        "--N",
        "--pulse-number",
        "numbers",
        type=int,
        multiple=True,
        help="Only this N (repeatable).",
    )
    @click.option("--alpha", "alphas", type=float, multiple=True, help="Only this α (repeatable).")
    @click.option(
        "--she",
        type=SheOrders(),
        multiple=True,
        help="Only this SHE set: 5,7 or none (repeatable).",
    )
    @click.option("--m", type=float, help="Only this modulation index.")
    @click.option("--m-min", type=float, help="Only modulation indices from this one.")
    @click.option("--m-max", type=float, help="Only modulation indices up to this one.")
    @functools.wraps(command)
    def with_selection(**given: Any) -> None:
        from pwmopt.config.settings import Selection

        selection = Selection(
            pulse_numbers=(*given.pop("numbers"), *(3 * pulses for pulses in given.pop("pulses"))),
            alphas=given.pop("alphas"),
            she_sets=given.pop("she"),
            m=given.pop("m"),
            m_min=given.pop("m_min"),
            m_max=given.pop("m_max"),
        )
        command(selection=selection, **given)

    return with_selection
