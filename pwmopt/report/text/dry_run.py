"""What a sweep would do, for `--dry-run`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pwmopt.report.text.gears import gear_lines
from pwmopt.report.text.overview import align_columns, describe_grid
from pwmopt.report.text.ruled_out import ruled_out_lines
from pwmopt.spec.settings import Settings


class SweepEstimate(NamedTuple):
    """The files that a sweep would write, and the `seconds` that it would take with `jobs`."""

    settings: Settings
    outputs: Sequence[Path]
    table_bytes: float
    seconds: float
    jobs: int


def _describe_duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def dry_run_lines(estimate: SweepEstimate, max_listed: int) -> Iterator[str]:
    settings = estimate.settings
    entries = describe_grid(settings.family, settings.grid, settings.drive) | {
        "points": f"{settings.point_count:,}",
        "outputs": ", ".join(map(str, estimate.outputs)),
        "table size": f"about {estimate.table_bytes / 1e6:,.2f} MB",
        "time": f"roughly {_describe_duration(estimate.seconds)} with {estimate.jobs} jobs",
    }
    yield "dry run; nothing is solved or written"
    yield from align_columns(list(entries.items()))
    yield from gear_lines(settings.family, settings.grid, settings.drive)
    yield from ruled_out_lines(settings, max_listed)
