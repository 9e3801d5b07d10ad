"""From minima to checked rows, and from those to the series that a table stores."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pwmopt.arrays import Floats, Ints
from pwmopt.model.baseline import baseline_thd
from pwmopt.model.conditions import Conditions, Status
from pwmopt.model.feasibility import is_solvable, loosest_conditions, why_ruled_out
from pwmopt.model.she import she_residual
from pwmopt.model.solutions import Solutions
from pwmopt.search.fewest_jumps import choose_path, find_links, with_mirror_images
from pwmopt.search.population import best_minima
from pwmopt.solver.problem import MISSED_LIMIT_THD
from pwmopt.table.rows import ROW_DATASETS, Series, blank_optional_columns, join_series
from pwmopt.table.verify import check_patterns, passes_all_checks

# The path is chosen over at most about this many candidates at a time, to bound memory.
_CANDIDATES_PER_CHUNK = 40_000
# The solver's sum over pairs of edges loses digits by cancellation, so the THD is measured again.
# The two values must agree within these tolerances.
_THD_RTOL, _THD_ATOL = 1e-3, 1e-6


@dataclass(frozen=True, eq=False)
class Candidates:
    """At least one row for each m, the best first, and the `links` between rows.

    A link is a pair of row indices that may be interpolated.
    """

    rows: Series
    links: Ints

    def pack(self) -> list[NDArray[Any]]:
        return [self.links, *(getattr(self.rows, name) for name in ("m", *ROW_DATASETS))]

    @staticmethod
    def unpack(
        conditions: Conditions, frequency: float, arrays: Sequence[NDArray[Any]]
    ) -> "Candidates":
        return Candidates(Series(conditions, frequency, *arrays[1:]), arrays[0])


def _solved_rows(conditions: Conditions, minima: Solutions) -> Series:
    m, leg = minima.m, minima.leg(conditions.converter)
    status, branch = np.zeros(len(m), dtype=np.int8), np.zeros(len(m), dtype=np.int32)
    output, thd = leg.output(), minima.thd
    if not conditions.has_closed_form:
        measured = conditions.thd(output)
        thd = np.where(np.isclose(thd, measured, _THD_RTOL, _THD_ATOL), measured, thd)
    pattern = *output, leg.edges, leg.polarity, leg.levels
    ratings = blank_optional_columns(len(m))
    ratings["tdd"] = conditions.tdd(output)
    ratings["switching_loss"] = conditions.switching_loss(leg)
    ratings["she_residual"] = np.zeros(len(m))
    return Series(conditions, np.nan, m, status, thd, m * np.nan, *pattern, branch, **ratings)


def _fallback_rows(conditions: Conditions, minima: Solutions) -> Series:
    """The `minima` have their residual in place of a THD."""
    leg = minima.leg(conditions.converter)
    rows = _solved_rows(conditions, minima._replace(thd=conditions.thd(leg.output())))
    status = np.full_like(rows.status, Status.FALLBACK)
    return replace(rows, status=status, she_residual=she_residual(conditions, leg))


def _missed_limits(conditions: Conditions, m: Floats, infeasible: Solutions) -> dict[str, Any]:
    """At each m, the limit that the best `infeasible` minimum exceeds most, and by how much."""
    ratings = blank_optional_columns(len(m))
    nearest = best_minima(infeasible.take(np.isin(infeasible.m, m)), 1, 0)
    if len(nearest.m):
        usage = conditions.usage(nearest.leg(conditions.converter), nearest.m)
        exceeds = usage.max(axis=1) > 1
        rows, usage = np.searchsorted(m, nearest.m[exceeds]), usage[exceeds]
        ratings["missed_order"][rows] = conditions.limit_codes[usage.argmax(axis=1)]
        ratings["missed_by"][rows] = usage.max(axis=1) - 1
    return ratings


def _unsolved_rows(conditions: Conditions, m: Floats, infeasible: Solutions) -> Series:
    converter, count = conditions.converter, conditions.pulse_number
    can_be_met = why_ruled_out(loosest_conditions(conditions)) is None
    was_searched = is_solvable(converter, count, m) & can_be_met
    instants = converter.instant_count(count)
    return Series(
        conditions,
        frequency=np.nan,
        m=m,
        status=np.where(was_searched, Status.NOT_FOUND, Status.RULED_OUT).astype(np.int8),
        thd=np.full(len(m), np.nan),
        thd_svpwm=np.full(len(m), np.nan),
        beta=np.full((len(m), instants), np.nan),
        line_level=np.zeros((len(m), instants), dtype=np.int8),
        edges=np.full((len(m), count), np.nan),
        polarity=np.zeros(len(m), dtype=np.int8),
        leg_level=np.full((len(m), count), -1, dtype=np.int8),
        branch=np.full(len(m), -1, dtype=np.int32),
        **_missed_limits(conditions, m, infeasible),
    )


def unsolved_free_m_row(conditions: Conditions, infeasible: Solutions) -> Series:
    """Its m is NaN. `infeasible` are the patterns that miss a limit, the nearest first."""
    nearest = infeasible.take(slice(1))
    row = _unsolved_rows(conditions, nearest.m if len(nearest.m) else np.zeros(1), nearest)
    status = Status.RULED_OUT if why_ruled_out(conditions, free_m=True) else Status.NOT_FOUND
    return replace(row, m=row.m * np.nan, status=np.full_like(row.status, status))


def verified_rows(conditions: Conditions, minima: Solutions) -> Series:
    """A row for each of these minima that passes every check, in their order."""
    rows = _solved_rows(conditions, minima)
    rows = rows.take(passes_all_checks(check_patterns(rows)))
    return replace(rows, thd_svpwm=baseline_thd(conditions, rows.m))


def _near_best_rows(
    conditions: Conditions,
    m: Floats,
    minima: Solutions,
    smooth: float,
    to_rows: Callable[[Conditions, Solutions], Series],
) -> Series:
    """The rows within `smooth` of the best at each `m`, among those that pass every check."""
    minima = minima.take((minima.thd < MISSED_LIMIT_THD) & np.isin(minima.m, m))
    while True:
        chosen = best_minima(minima, len(minima.m), smooth)
        if conditions.family == "half":
            chosen = with_mirror_images(conditions, chosen)
        rows = to_rows(conditions, chosen)
        if (passed := passes_all_checks(check_patterns(rows))).all():
            return rows
        minima = minima.take(~np.isin(minima.thd, chosen.thd[~passed]))


def gaps_in(conditions: Conditions, m: Floats, minima: Solutions) -> Floats:
    """Those of `m` at which none of the `minima` passes every check."""
    return np.setdiff1d(m, _near_best_rows(conditions, m, minima, 0, _solved_rows).m)


def list_candidates(
    conditions: Conditions,
    m: Floats,
    minima: Solutions,
    smooth: float,
    fallbacks: Solutions | None = None,
) -> Candidates:
    """`fallbacks` are minima of the SHE residual, which fill the gaps that `minima` leave."""
    solved = _near_best_rows(conditions, m, minima, smooth, _solved_rows)
    if fallbacks is not None:
        gaps = np.setdiff1d(m, solved.m)
        fillers = _near_best_rows(conditions, gaps, fallbacks, 0, _fallback_rows)
        solved, minima = join_series([solved, fillers]), Solutions.join([minima, fallbacks])
    infeasible = minima.take(~(minima.thd < MISSED_LIMIT_THD))
    unsolved = _unsolved_rows(conditions, np.setdiff1d(m, solved.m), infeasible)
    rows = join_series([solved, unsolved])
    rows = rows.take(np.argsort(rows.m, kind="stable"))
    point = np.searchsorted(m, rows.m)
    baseline = baseline_thd(conditions, m)
    links = find_links(rows, point)
    return Candidates(replace(rows, thd_svpwm=baseline[point]), links)


def _join(parts: Sequence[Candidates]) -> Candidates:
    """Concatenate consecutive parts, and add the links across each boundary."""
    rows = join_series([part.rows for part in parts])
    links, start = [], 0
    for part in parts:
        links.append(part.links + start)
        if start:
            first = int(np.searchsorted(rows.m, rows.m[start - 1]))
            boundary = rows.take(slice(first, np.searchsorted(rows.m, rows.m[start], side="right")))
            point = (boundary.m == rows.m[start]).astype(int)
            links.append(find_links(boundary, point) + first)
        start += len(part.rows)
    return Candidates(rows, np.concatenate(links))


def _chunks(parts: Iterable[Candidates]) -> Iterator[list[Candidates]]:
    chunk: list[Candidates] = []
    for part in parts:
        chunk.append(part)
        if sum(len(each.rows) for each in chunk) >= _CANDIDATES_PER_CHUNK:
            yield chunk
            chunk = []
    if chunk:
        yield chunk


def choose_rows(parts: Iterable[Candidates]) -> Iterator[tuple[Series, Floats]]:
    """The rows to store for the parts of one series, and the best THD found at each."""
    previous_row: list[Candidates] = []
    last_branch = -1
    for chunk in _chunks(parts):
        candidates = _join([*previous_row, *chunk])
        _, best, point = np.unique(candidates.rows.m, return_index=True, return_inverse=True)
        path, linked = choose_path(point, candidates.rows.thd, candidates.links)
        new = slice(len(previous_row), None)
        rows = candidates.rows.take(path[new])
        branch_numbers = last_branch + np.cumsum(rows.solved & ~linked[new])
        yield (
            replace(rows, branch=np.where(rows.solved, branch_numbers, -1)),
            candidates.rows.thd[best[new]],
        )
        last_branch = int(branch_numbers[-1])
        previous_row = [Candidates(rows.take(slice(-1, None)), candidates.links[:0])]
