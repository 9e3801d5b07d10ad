"""The two ROMs of the Verilog module: which row plays at each m, and the angles of the rows."""

from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Ints
from pwmopt.firmware.hardware.played_rows import PlayedRows

PHASE_BITS = 32
M_BITS = 21
# The product of these two is a small multiplier. A slope is then exact to 1/8192 of the largest,
# and m to 1/1024 of a step.
SLOPE_BITS, WEIGHT_BITS = 13, 10


class Span(NamedTuple):
    """What plays from the m of `start`, in millionths, up to that of the next span.

    `row` is None if the gates stay off.
    """

    start: int
    row: int | None
    interpolates: bool = False
    is_off_table: bool = False


def spans_of_m(rows: PlayedRows) -> list[Span]:
    """The choices that the C player makes, for all m."""
    m, solved = rows.millionths.tolist(), np.flatnonzero(rows.series.solved).tolist()
    is_linked = rows.is_linked.tolist()
    spans = [
        Span(0, None, is_off_table=True),
        Span(m[solved[0]] // 2 + 1, solved[0], is_off_table=True),
    ]
    for row, above in zip(solved, [*solved[1:], None], strict=True):
        spans.append(Span(m[row], row, interpolates=is_linked[row]))
        if is_gap := above != row + 1:
            spans.append(Span(m[row] + 1, row, is_off_table=True))
        if above is not None and not is_linked[row]:
            spans.append(Span((m[row] + m[above]) // 2 + 1, above, is_off_table=is_gap))
    ends = [*(span.start for span in spans[1:]), 2**M_BITS]
    return [span for span, end in zip(spans, ends, strict=True) if span.start < end]


def angle_slopes(rows: PlayedRows) -> tuple[Ints, int]:
    """How far each angle moves up to the next row, and the bits of the phase that this leaves out.

    They are rounded towards zero, so an angle never leaves the range between its two rows.
    """
    steps = np.diff(rows.angles, axis=0, append=0) * rows.is_linked[:, None]
    steps *= 2**PHASE_BITS // rows.period
    shift = max(int(np.abs(steps).max()).bit_length() - SLOPE_BITS, WEIGHT_BITS)
    return np.sign(steps) * (np.abs(steps) >> shift), shift
