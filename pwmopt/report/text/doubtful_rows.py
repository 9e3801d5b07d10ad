"""The rows of a sweep for which the search could not rule out a better pattern, as text."""

from collections.abc import Sequence

import numpy as np

from pwmopt.table.reader import Table, table_grid


def _consecutive_ranges(rows: Sequence[int], series_length: int) -> list[tuple[int, int]]:
    """The first and last of each run of consecutive rows within one series."""
    positions = np.array(rows)
    begins = (np.diff(positions, prepend=-2) > 1) | (positions % series_length == 0)
    ends = np.roll(begins, -1)
    return list(zip(positions[begins].tolist(), positions[ends].tolist(), strict=True))


def doubtful_lines(table: Table, rows: Sequence[int], max_listed: int) -> list[str]:
    """`rows` are ascending positions in the table. At most `max_listed` ranges of m are shown."""
    if not rows:
        return []
    grid, shape = table_grid(table), (len(table.pulse_numbers), *table.axes().shape)
    objective = "THD or residual" if table.axes().criteria.she_fallback else "THD"
    lines = [
        f"doubtful rows: {len(rows):,}; they are valid, but a lower {objective} may exist, so try"
        " a higher effort or another seed:"
    ]
    ranges = _consecutive_ranges(rows, shape[-1])
    for first, last in ranges[:max_listed]:
        group, load, she, start = map(int, np.unravel_index(first, shape))
        number = table.pulse_numbers[group]
        axes = grid[number]
        span = axes.scale.describe(*axes.m[sorted({start, start + last - first})])
        lines.append(f"  {axes.conditions(table.family, number, load, she)}, m {span}")
    if len(ranges) > max_listed:
        lines.append(f"  and {len(ranges) - max_listed:,} more")
    return lines
