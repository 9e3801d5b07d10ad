"""The rows of a sweep for which the search could not rule out a better pattern, as text."""

from collections.abc import Sequence

import numpy as np

from pwmopt.table.reader import Table, table_grid


def _stretches(rows: Sequence[int], series_length: int) -> list[tuple[int, int]]:
    """The first and last of each run of consecutive rows within one series."""
    positions = np.array(rows)
    begins = (np.diff(positions, prepend=-2) > 1) | (positions % series_length == 0)
    ends = np.roll(begins, -1)
    return list(zip(positions[begins].tolist(), positions[ends].tolist(), strict=True))


def doubtful_lines(table: Table, rows: Sequence[int], room: int) -> list[str]:
    """For the ascending positions `rows` in the table. At most `room` ranges of m are listed."""
    if not rows:
        return []
    grid, shape = table_grid(table), (len(table.pulse_numbers), *table.axes().shape)
    lines = [
        f"doubtful rows: {len(rows):,}; they are valid, but a lower THD may exist,"
        " so try more effort or another seed:"
    ]
    stretches = _stretches(rows, shape[-1])
    for first, last in stretches[:room]:
        group, load, she, start = map(int, np.unravel_index(first, shape))
        number = table.pulse_numbers[group]
        axes = grid[number]
        span = axes.scale.describe(*axes.m[sorted({start, start + last - first})])
        lines.append(f"  {axes.conditions(table.family, number, load, she)}, m {span}")
    if len(stretches) > room:
        lines.append(f"  and {len(stretches) - room:,} more")
    return lines
