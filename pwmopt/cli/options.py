"""Arguments and options that several commands share. Values are checked as config keys are."""

import functools
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pwmopt.cli.process import echo
from pwmopt.errors import InputError

if TYPE_CHECKING:
    from pwmopt.spec.bound_goal import Goal


class _FilePath(click.Path):
    """A path. A lone `-` becomes STDOUT if `allows_stdout` is set, and is otherwise refused."""

    def __init__(self, allows_stdout: bool = False) -> None:
        super().__init__(path_type=Path, readable=False)
        self._allows_stdout = allows_stdout

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if value != "-":
            return super().convert(value, param, ctx)
        if not self._allows_stdout:
            message = "this cannot be a pipe; give a file name (write ./- for a file named -)"
            self.fail(message, param, ctx)
        return STDOUT


STDOUT = Path("<stdout>")
ANGLE_UNITS = "beta", "degrees", "radians"
FILE, FILE_OR_STDOUT = _FilePath(), _FilePath(allows_stdout=True)

# The flags of `selection_options` and `goal_options`, to list under a heading of --help.
SELECTION_FLAGS = (
    "--P --N --angles --alpha --R --L --frequency --voltage-angle --current-angle --she"
    " --m --m-min --m-max --modulation-convention"
)
GOAL_FLAGS = "--gap --time-limit --memory-limit"
CONVENTIONS_HELP = (
    "`line` is the peak fundamental line voltage divided by the DC-link voltage. `phase` is the"
    " peak fundamental phase voltage divided by half the DC-link voltage. `six_step` is the"
    " fraction of the six-step voltage."
)

jobs_option = click.option(
    "-j",
    "--jobs",
    type=int,
    help="The number of worker processes. Default: one for each available core.",
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print the result as one JSON object."
)


def choice(*names: str) -> click.Choice[str]:
    return click.Choice(names, case_sensitive=False)


def split_list(text: str) -> list[str]:
    """The items of `5,7`, `[5, 7]` or `none`."""
    return [] if text.strip().lower() == "none" else re.findall(r"[^\s,\[\]]+", text)


def _split_quantities(text: str) -> list[str]:
    """The items of `3 mH, 5 mH`. Between two digits a comma may be a decimal one, and stays."""
    return re.split(r"(?<!\d),|,(?!\d)", text.strip("[] "))


def echo_lines(lines: Iterable[str]) -> None:
    echo("\n".join(lines))


def image_format(path: Path) -> str:
    if (suffix := path.suffix.lower()[1:]) not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: the name of an image file must end in .png, .svg or .pdf")
    return suffix


def quarter_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add `quarter` and `unit`, which choose the form of the angles."""
    command = click.option(
        "--unit",
        type=choice(*ANGLE_UNITS),
        help="The unit of the angles. `beta` is a fraction of the fundamental period."
        " Default: degrees, but beta for CSV or JSON without --quarter.",
    )(command)
    return click.option(
        "--quarter",
        is_flag=True,
        help="Output only the switching angles of a quarter period, and the level before the"
        " first angle.",
    )(command)


def goal_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add `gap`, `time_limit` and `memory_limit`, which end the work on a bound."""
    for name, metavar, text in (
        (
            "--memory-limit",
            "MB",
            "The memory limit for the bound of each row, in megabytes. Default: 600.",
        ),
        ("--time-limit", "SECONDS", "The time limit for the bound of each row. Default: 60."),
        (
            "--gap",
            "FRACTION",
            "Stop when the THD is at most this much above its lower bound, like 0.2% or"
            " 0.002. Default: 1%.",
        ),
    ):
        command = click.option(name, metavar=metavar, help=text)(command)
    return command


def pop_goal(has_bound_flag: bool, given: dict[str, Any]) -> "Goal | None":
    """Remove the `goal_options` from `given`, for a command in which they need `--bound`."""
    from pwmopt.config.bound_options import GOAL_KEYS, goal_from_keys

    keys = {name: given.pop(name) for name in GOAL_KEYS}
    given_names = [name for name, value in keys.items() if value is not None]
    if given_names and not has_bound_flag:
        raise InputError(f"--{given_names[0].replace('_', '-')} applies to --bound; add --bound")
    return goal_from_keys(keys) if has_bound_flag else None


def selection_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that choose rows, and pass them to `command` as the mapping `rows`."""

    @click.option(
        "--P",
        "P",
        multiple=True,
        metavar="LIST",
        help="Select these values of P, like 5,7. P is the number of line-voltage pulses in"
        " one sixth of the fundamental period.",
    )
    @click.option(
        "--N",
        "--pulse-number",
        "pulse_number",
        multiple=True,
        metavar="LIST",
        help="Select these pulse numbers, like 11,15.",
    )
    @click.option(
        "--angles",
        multiple=True,
        metavar="LIST",
        help="Select these numbers of switching angles in a quarter period, like 3,5.",
    )
    @click.option(
        "--alpha",
        multiple=True,
        metavar="LIST",
        help="Select the RL loads with these values of alpha = R / (L * frequency).",
    )
    @click.option(
        "--R", "R", multiple=True, metavar="LIST", help="Select these load resistances, in ohms."
    )
    @click.option(
        "--L",
        "L",
        multiple=True,
        metavar="LIST",
        help="Select these load inductances, like 3mH,5mH.",
    )
    @click.option(
        "--voltage-angle",
        multiple=True,
        metavar="LIST",
        help="Select these voltage angles of a salient machine, in degrees.",
    )
    @click.option(
        "--current-angle",
        multiple=True,
        metavar="LIST",
        help="Select these angles by which the current lags the voltage, in degrees.",
    )
    @click.option(
        "--frequency",
        metavar="HZ",
        help="Select this fundamental frequency, if the table has several. In an export, this"
        " option can also set the frequency for timer ticks or for a SPICE netlist.",
    )
    @click.option(
        "--she",
        multiple=True,
        metavar="SET",
        help="Select the rows that eliminate this set of harmonics, like 5,7 or none. Repeat"
        " the option to select several sets.",
    )
    @click.option("--m", metavar="M", help="Select this modulation index.")
    @click.option(
        "--m-min", metavar="M", help="Select this modulation index and all higher values."
    )
    @click.option("--m-max", metavar="M", help="Select this modulation index and all lower values.")
    @click.option(
        "--modulation-convention",
        type=choice("line", "phase", "six_step"),
        help=f"The definition of m for --m, --m-min and --m-max. {CONVENTIONS_HELP} Default: line.",
    )
    @functools.wraps(command)
    def with_selection(**given: Any) -> None:
        single_valued = "m", "m_min", "m_max", "modulation_convention", "frequency"
        rows = {name: given.pop(name) for name in single_valued}
        for name in ("P", "pulse_number", "angles", "alpha", "voltage_angle", "current_angle"):
            texts = given.pop(name)
            rows[name] = [item for text in texts for item in split_list(text)] if texts else None
        for name in ("R", "L"):
            rows[name] = [
                item for text in given.pop(name) for item in _split_quantities(text)
            ] or None
        rows["she"] = [*map(split_list, given.pop("she"))] or None
        command(rows=rows, **given)

    return with_selection


def flag_value(flag: str, text: object, parser: Callable[[object], Any]) -> Any:
    """The parsed value of a flag, or None if the flag was not given. An error names the flag."""
    try:
        return None if text is None else parser(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def flag_quantity(flag: str, text: str | None, unit: str) -> float | None:
    """The positive value of a flag in `unit`, or None if the flag was not given."""
    from pwmopt.config.values import quantity

    value = flag_value(flag, text, quantity(unit))
    return None if value is None else float(value)
