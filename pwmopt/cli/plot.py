from pathlib import Path
from typing import Any

import click

import pwmopt
from pwmopt.cli.headings import CommandWithHeadings
from pwmopt.cli.options import FILE, SELECTION_FLAGS, choice, image_format, selection_options
from pwmopt.cli.process import echo
from pwmopt.files import refuse_overwriting, write_bytes


@click.command(
    cls=CommandWithHeadings,
    headings={"Output": "--output --kind", "Rows to draw": SELECTION_FLAGS},
)
@click.argument("paths", metavar="TABLE...", nargs=-1, required=True, type=FILE)
@click.option(
    "-o",
    "--output",
    type=FILE,
    help="The PNG, SVG or PDF file to write. Default: NAME.png for the table NAME.h5, in the"
    " same folder.",
)
@click.option(
    "--kind",
    "kinds",
    type=choice("angles", "thd", "waveform", "harmonics", "gears", "loss", "branches"),
    multiple=True,
    help="What to draw. `angles` and `thd` are drawn against m. `waveform` and `harmonics`"
    " show one operating point. `gears` shows the switching frequency and ripple of a"
    " drive against speed. `loss` shows the THD against the switching loss. `branches`"
    " solves again, and shows every solution against m. Repeat the option to draw several"
    " kinds. Default: every kind that applies except `branches`, or only `thd` for"
    " several tables.",
)
@selection_options
def plot(
    paths: tuple[Path, ...], output: Path | None, kinds: tuple[str, ...], rows: dict[str, Any]
) -> None:
    """Draw the angles, THD, waveforms and harmonics of a table.

    A series is the set of rows for one pulse number, one load and one set of eliminated harmonics.
    By default, pwmopt draws the first series, and the waveforms at the solved modulation index m
    that is nearest to 0.8. With several tables, it compares their THD.

    \b
    Example:
      pwmopt plot tables/quick.h5 --P 7 --she 5,7 --m 0.9
      pwmopt plot tables/quarter.h5 --kind branches --m-min 0.8 -o branches.png
      pwmopt plot tables/quick.h5 tables/quarter.h5 -o thd.svg
    """
    from pwmopt.config.reader import selection_from_keys
    from pwmopt.report.figures.images import BASIC_KINDS, GEARS, LOSS, table_image
    from pwmopt.table.reader import table_drive, warn_of_selection

    tables = [*map(pwmopt.load_table, paths)]
    output = output or paths[0].with_suffix(".png")
    refuse_overwriting(output, paths)
    default_kinds: tuple[str, ...] = (
        (*BASIC_KINDS, GEARS) if table_drive(tables[0]) else BASIC_KINDS
    )
    default_kinds += (LOSS,) if tables[0].axes().criteria.devices else ()
    chosen = list(dict.fromkeys(kinds or (default_kinds if len(tables) == 1 else ["thd"])))
    selection = selection_from_keys(rows)
    for table in tables:
        warn_of_selection(table, selection)
    write_bytes(output, table_image(tables, selection, chosen, image_format(output)))
    echo(f"wrote {output}")
