"""Comparing two tables, point by point."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pwmopt.arrays import Bools, Floats, Ints
from pwmopt.model.loads.measured import MeasuredLoad
from pwmopt.model.tolerances import Tolerances
from pwmopt.spec.selection import Selection
from pwmopt.spec.settings import Axes
from pwmopt.table.reader import Table, count_rows, read_pieces, table_drive, table_grid
from pwmopt.table.rows import Series, join_series

THD_TOLERANCE = 1e-6
EDGE_TOLERANCE = 1e-6
"""In periods. A minimum is flat, so its position is far less certain than its THD."""
_AXIS_TOLERANCE = 1e-12
_RESIDUAL_NOISE = 1e-9  # a row meets its m only this closely
_MAX_EXAMPLES = 20


@dataclass
class Differences:
    """How many rows differ in each way, and a description of the first few."""

    counts: Counter[str] = field(default_factory=Counter)
    examples: list[str] = field(default_factory=list)
    compared: int = 0

    def record(self, kind: str, rows: Series, where: Bools, other: Series | None = None) -> None:
        """Count the rows `where` this difference holds. With `other`, both THDs are shown."""
        indices = np.flatnonzero(where)
        self.counts += {kind: len(indices)}
        for index in indices[: _MAX_EXAMPLES - len(self.examples)]:
            example = f"{rows.row_name(rows.m[index])}: {kind}"
            if other:
                example += f", {100 * rows.thd[index]:.5g} % to {100 * other.thd[index]:.5g} %"
            self.examples.append(example)


def same_values(first: Floats, second: Floats) -> bool:
    """Whether the arrays are equal apart from rounding."""
    return first.shape == second.shape and bool(
        np.allclose(first, second, rtol=_AXIS_TOLERANCE, atol=0, equal_nan=True)
    )


def _matching_indices(first: Floats, second: Floats) -> tuple[Ints, Ints]:
    """The indices at which two ascending axes have the same value."""
    other = np.minimum(
        np.searchsorted(second, first - np.abs(first) * _AXIS_TOLERANCE), len(second) - 1
    )
    same = np.isclose(first, second[other], rtol=_AXIS_TOLERANCE, atol=0)
    return np.flatnonzero(same), other[same]


def aligned_pieces(
    first: Iterable[Series], second: Iterable[Series]
) -> Iterator[tuple[Series, Series]]:
    """Pair up two streams of the same rows, in pieces that are cut at the same places."""
    others = iter(second)
    parts: list[Series] = []
    for piece in first:
        while sum(len(part) for part in parts) < len(piece):
            parts.append(next(others))
        joined = join_series(parts)
        yield piece, joined.take(slice(len(piece)))
        parts = [joined.take(slice(len(piece), None))] if len(joined) > len(piece) else []


def same_patterns(a: Series, b: Series, tolerance: float) -> Bools:
    """Whether each pair of rows has the same levels, and instants within `tolerance` periods."""
    beta_shifts = [a.beta - b.beta] if a.beta.shape == b.beta.shape else []  # the phases may differ
    max_shift = np.abs(np.hstack([a.edges - b.edges, *beta_shifts])).max(axis=1)
    return np.asarray((max_shift <= tolerance) & (a.leg_level == b.leg_level).all(axis=1))


def is_beaten(stored: Series, fresh: Series, min_improvement: float) -> Bools:
    """Where `fresh` is better by over this fraction: in its residual, or else in its THD."""
    by_residual = stored.she_residual > fresh.she_residual * (1 + min_improvement)
    by_thd = stored.thd > fresh.thd * (1 + min_improvement)
    return np.where(stored.is_fallback | fresh.is_fallback, by_residual, by_thd)


def _compare_rows(differences: Differences, a: Series, b: Series) -> None:
    differences.record(
        "a fallback only in the first table", a, a.is_fallback & b.solved & ~b.is_fallback
    )
    differences.record(
        "a fallback only in the second table", b, b.is_fallback & a.solved & ~a.is_fallback
    )
    both = a.solved & (a.status == b.status)
    same_residual = np.isclose(a.she_residual, b.she_residual, THD_TOLERANCE, _RESIDUAL_NOISE)
    for change, is_less in (("falls", np.less), ("rises", np.greater)):
        where = both & ~same_residual & is_less(b.she_residual, a.she_residual)
        differences.record(f"the SHE residual {change}", a, where)
    both &= same_residual
    differences.record("solved only in the first table", a, a.solved & ~b.solved)
    differences.record("solved only in the second table", b, b.solved & ~a.solved)
    differences.record(
        "unsolved for another reason", a, ~a.solved & ~b.solved & (a.status != b.status)
    )
    same_thd = np.isclose(a.thd, b.thd, rtol=THD_TOLERANCE, atol=0)
    differences.record("THD falls", a, both & ~same_thd & (b.thd < a.thd), b)
    differences.record("THD rises", a, both & ~same_thd & ~(b.thd < a.thd), b)
    same = same_patterns(a, b, EDGE_TOLERANCE)
    differences.record("same THD, but different instants", a, both & same_thd & ~same)
    differences.record("different branch", a, both & same_thd & same & (a.branch != b.branch))


def _pieces_at(table: Table, selection: Selection, m: Floats) -> Iterator[Series]:
    for piece in read_pieces(table, selection):
        indices = np.minimum(np.searchsorted(m, piece.m), len(m) - 1)
        if len(chosen := piece.take(m[indices] == piece.m)):
            yield chosen


def _compare_group(
    differences: Differences, tables: tuple[Table, Table], pulse_number: int
) -> None:
    axes: list[Axes] = [table_grid(table)[pulse_number] for table in tables]
    if (axis := axes[0].template.axis) != axes[1].template.axis:
        return
    load_indices = _matching_indices(axes[0].swept, axes[1].swept)
    m_indices = _matching_indices(axes[0].m, axes[1].m)
    for name in ("min_pulse", "tau", "frequency", "alpha", "current_angle"):
        first, second = (
            getattr(side, name)[at] for side, at in zip(axes, load_indices, strict=True)
        )
        if not same_values(first, second):
            differences.counts[f"pulse numbers with a different {name}"] += 1
    if not (len(load_indices[0]) and len(m_indices[0])):
        return
    for she in (she for she in axes[0].she_sets if she in axes[1].she_sets):
        series = Selection((pulse_number,), she_sets=(she,))
        sides = [
            _pieces_at(table, series.with_first_axis(axis, tuple(side.swept[load])), side.m[m])
            for table, side, load, m in zip(tables, axes, load_indices, m_indices, strict=True)
        ]
        for a, b in aligned_pieces(*sides):
            differences.compared += len(a)
            _compare_rows(differences, a, b)


def _same_tolerances(first: Tolerances, second: Tolerances) -> bool:
    """The last bits of a measurement do not count, and nor does the name of its file."""
    tables = ([MeasuredLoad(x.samples).table for x in each.admittances] for each in (first, second))
    return (
        replace(first, admittances=()) == replace(second, admittances=())
        and len(first.admittances) == len(second.admittances)
        and all(map(same_values, *tables))
    )


def load_and_criteria_changes(first: Axes, second: Axes) -> Iterator[str]:
    """The keys of the load, the criteria and the followed pattern that differ."""
    loads = first.template, second.template
    if all(isinstance(load, MeasuredLoad) for load in loads):
        tables = [load.table for load in loads if isinstance(load, MeasuredLoad)]
        if not same_values(*tables):
            yield "the measured admittance"
    elif loads[0] != loads[1]:
        yield "load"
    old, new = (vars(axes.criteria).copy() for axes in (first, second))
    if not _same_tolerances(old.pop("tolerances"), new.pop("tolerances")):
        yield "tolerances"
    yield from (name for name in old if old[name] != new[name])
    if first.follow != second.follow:
        yield "follow"


def compare_tables(first: Table, second: Table) -> Differences:
    """The tables are the same if `counts` is empty. Generators and configs do not count."""
    differences = Differences()
    if first.family != second.family:
        differences.counts[f"change of family, from {first.family} to {second.family}"] = 1
    if (old := first.axes().converter) != (new := second.axes().converter):
        differences.counts[f"change of converter, from {old} to {new}"] = 1
    for name in load_and_criteria_changes(first.axes(), second.axes()):
        differences.counts[f"change of {name}"] = 1
    if table_drive(first) != table_drive(second):
        differences.counts["change of drive"] = 1
    for pulse_number in sorted(set(first.pulse_numbers) & set(second.pulse_numbers)):
        _compare_group(differences, (first, second), pulse_number)
    for which, table in (("first", first), ("second", second)):
        differences.counts += {
            f"points only in the {which} table": count_rows(table) - differences.compared
        }
    return differences
