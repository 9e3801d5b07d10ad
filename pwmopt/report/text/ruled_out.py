"""What a sweep will not try, for `--dry-run`."""

from itertools import product

import numpy as np

from pwmopt.model.conditions import Status
from pwmopt.model.feasibility import is_solvable, loosest_conditions, why_ruled_out
from pwmopt.spec.settings import Settings
from pwmopt.table.unsolved_reasons import unsolved_advice, unsolved_reason, why_unsolvable


def ruled_out_lines(settings: Settings, max_listed: int) -> list[str]:
    """The points that a sweep will not try, each with its reason."""
    axes, lines, count = settings.axes, [], 0
    m_out_of_range = axes.m[(axes.m <= 0) | (axes.m >= axes.converter.six_step)]
    # Only a limit that changes along the first axis can rule out some of its values and not others.
    _, loads, repeats = np.unique(
        [axes.min_pulse, axes.tau], axis=1, return_index=True, return_counts=True
    )
    for number, she in product(settings.pulse_numbers, range(len(axes.she_sets))):
        unsolvable = axes.m[~is_solvable(axes.converter, number, axes.m)]
        for load, repeat in sorted(zip(loads.tolist(), repeats.tolist(), strict=True)):
            conditions = settings.grid[number].conditions(settings.family, number, load, she)
            is_ruled_out = why_ruled_out(loosest_conditions(conditions))
            m = axes.m if is_ruled_out else unsolvable
            count += repeat * len(m)
            if len(listed_m := m if is_ruled_out else np.setdiff1d(m, m_out_of_range)):
                others = f" and every other {conditions.load.axis}" if repeat > 1 else ""
                point = listed_m[0], Status.RULED_OUT
                explanation = (
                    unsolved_reason(conditions, *point),
                    unsolved_advice(conditions, *point, in_drive=bool(settings.drive)),
                )
                lines.append(f"{conditions}{others}: {'; '.join(explanation)}")
    lines[:0] = (
        f"m {axes.scale.describe(m)}: {why_unsolvable(conditions, m)}"
        for m in m_out_of_range[:max_listed]
    )
    if not count:
        return []
    if len(lines) > max_listed:
        lines[max_listed:] = [f"and {len(lines) - max_listed:,} more"]
    title = f"ruled out: {count:,} of {settings.point_count:,} points"
    return [title, *(f"  {line}" for line in lines)]
