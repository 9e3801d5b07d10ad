"""The summary that a sweep prints when it has written its table."""

from collections.abc import Sequence

from pwmopt.report.text.doubtful_rows import doubtful_lines
from pwmopt.report.text.gears import gear_lines
from pwmopt.report.text.losses import loss_lines
from pwmopt.report.text.overview import describe_min_pulse, make_overview, overview_lines
from pwmopt.table.reader import Table, table_drive, table_grid

_SMALLEST_SHOWN_FRACTION = 5e-5  # anything less would be printed as 0.00 %


def swept_table_lines(table: Table, doubtful_rows: Sequence[int], max_listed: int) -> list[str]:
    drive = table_drive(table)
    return [
        *overview_lines(table, make_overview(table, max_listed)),
        *loss_lines(table, max_listed),
        *doubtful_lines(table, doubtful_rows, max_listed),
        *gear_lines(table.family, table_grid(table), drive),
        f"min_pulse: {describe_min_pulse(table.axes(), drive)}",
    ]


def smoothing_lines(max_given_up: float, mean_given_up: float) -> list[str]:
    """The THD that `smooth` gave up, if any. The arguments are fractions of the best found."""
    if max_given_up >= _SMALLEST_SHOWN_FRACTION:
        return [
            f"smooth raised the THD to avoid jumps: by at most {100 * max_given_up:.2f} % of the"
            f" lowest THD found, and by {100 * max(mean_given_up, 0):.2f} % on average"
        ]
    return []
