"""Rechecking rows from their instants.

The solver works on the leg's edges, in compiled code. This check shares none of that code: it
integrates the current that the stored instants drive, and sums Fourier terms.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pwmopt.arrays import Bools, Floats
from pwmopt.model.baseline import baseline_name, baseline_thd
from pwmopt.model.conditions import WIDTH_TOLERANCE, Status
from pwmopt.model.constraints import HARMONIC_TOLERANCE
from pwmopt.model.interpolation import can_interpolate
from pwmopt.model.she import describe_fallbacks, harmonic_errors, she_residual
from pwmopt.model.staircase import fold_steps, steps_between, values_after, widths_after
from pwmopt.spec.selection import Selection
from pwmopt.table.reader import Table, read_overlapping
from pwmopt.table.rows import Series

THD_TOLERANCE = 1e-6
# The THD that rounding leaves where every order up to max_order is eliminated.
_THD_NOISE_FLOOR = 1e-13
_MAX_LISTED_FAULTS = 20

_Checks = Iterator[tuple[str, Bools]]


@dataclass(frozen=True)
class Verification:
    """The outcome of `verify_table`. `faults` describes the first few of `fault_count`.

    `fallbacks` counts those of the `solved` rows that do not eliminate their SHE set, and
    `she_residual` is the largest of their residuals.
    """

    rows: int
    solved: int
    fault_count: int
    faults: tuple[str, ...]
    fallbacks: int = 0
    she_residual: float = 0.0

    @property
    def ok(self) -> bool:
        return self.fault_count == 0


def _agrees(stored: Floats, actual: Floats) -> Bools:
    return np.asarray(
        np.abs(stored - actual) <= np.maximum(THD_TOLERANCE * actual, _THD_NOISE_FLOOR)
    )


def _check_limits(rows: Series) -> _Checks:
    conditions, criteria = rows.conditions, rows.conditions.criteria
    if conditions.has_tdd:
        tdd = conditions.tdd(rows.output)
        yield "tdd does not match the instants", _agrees(rows.tdd, tdd)
    if criteria.devices:
        watts = conditions.switching_loss(rows.leg)
        yield "switching_loss does not match the edges", _agrees(rows.switching_loss, watts)
    for constraint in conditions.constraints:
        holds = constraint.holds(rows.leg, rows.output, rows.m)
        yield from zip((limit.fault for limit in constraint.limits), holds.T, strict=True)


def _output_matches_edges(rows: Series) -> Bools:
    """Whether the area between the stored output and that of the legs vanishes."""
    wiring, steps = rows.conditions.converter.wiring, steps_between(rows.leg.voltage.values)
    instants, steps = fold_steps(
        np.hstack(
            [*(rows.edges + delay for delay in wiring.delays[: len(wiring.signs)]), rows.beta]
        ),
        np.hstack([*(sign * steps for sign in wiring.signs), -steps_between(rows.line_level)]),
    )
    area = (np.abs(values_after(steps)) * widths_after(instants)).sum(axis=1)
    return np.asarray((area <= 1e-10) & (np.abs(rows.line_level) <= 1).all(axis=1))


def passes_all_checks(checks: _Checks) -> Bools:
    """Which rows have none of the faults."""
    return np.asarray(np.all([passed for _, passed in checks], axis=0))


def check_leg(rows: Series) -> _Checks:
    conditions, converter, leg = rows.conditions, rows.conditions.converter, rows.leg
    rises, levels = leg.rises, leg.levels
    yield "polarity is not +1 or -1", np.abs(rows.polarity) == 1
    yield "a level does not exist", np.asarray(np.isin(levels, range(converter.levels)).all(axis=1))
    yield "an edge does not move by one level", (np.abs(rises) == 1).all(axis=1)
    yield "polarity does not match leg_level", rows.polarity == rises[:, 0]
    if converter.unipolar:
        is_unipolar = (levels.min(axis=1) >= converter.first_half_min_level) & (
            levels[:, -1] == converter.first_half_min_level
        )
        yield "the leg is not unipolar", is_unipolar
    yield "edges leave the half period", (rows.edges[:, 0] >= 0) & (rows.edges[:, -1] <= 0.5)
    long_enough = leg.widths.min(axis=1) >= conditions.min_pulse - WIDTH_TOLERANCE
    yield "a leg pulse is shorter than min_pulse", long_enough
    if conditions.family != "half":
        zero, edges = np.hsplit(rows.edges, [converter.edges_at_zero])
        rises = rises[:, converter.edges_at_zero :]
        mirrored = (np.abs(edges + edges[:, ::-1] - 0.5) <= WIDTH_TOLERANCE) & (
            rises != rises[:, ::-1]
        )
        yield "edges are not quarter-wave symmetric", mirrored.all(axis=1) & ~zero.any(axis=1)


def _check_held_orders(rows: Series) -> _Checks:
    conditions, is_fallback = rows.conditions, rows.is_fallback
    holds = harmonic_errors(conditions, rows.leg, rows.m).T <= HARMONIC_TOLERANCE
    yield "the fundamental is not m", holds[0]
    for order, is_eliminated in zip(conditions.she, holds[conditions.she_columns], strict=True):
        yield f"harmonic {order} is not eliminated", is_eliminated | is_fallback
    targets = conditions.criteria.targets
    for (order, _), is_met in zip(targets, holds[conditions.target_columns], strict=True):
        yield f"harmonic {order} is not at its target", is_met
    if conditions.criteria.she_fallback:
        residual = np.where(is_fallback, she_residual(conditions, rows.leg), 0)
        yield "she_residual does not match the edges", _agrees(rows.she_residual, residual)
    if not conditions.has_fallback:
        yield "the row is a fallback, which these settings do not allow", ~is_fallback


def check_patterns(rows: Series) -> _Checks:
    """For each rule, the text of its fault and which of these solved rows pass. NaN fails."""
    conditions = rows.conditions
    yield from check_leg(rows)
    yield from _check_held_orders(rows)

    yield "beta and line_level are not the line voltage of the edges", _output_matches_edges(rows)
    gaps = np.diff(rows.beta, prepend=0, append=0.5).min(axis=1)
    yield "beta does not ascend within [0, 1/2]", gaps >= -WIDTH_TOLERANCE
    if conditions.family == "sector":
        yield "a gap of v_ab is shorter than tau", gaps >= conditions.tau - WIDTH_TOLERANCE
        index = np.arange(rows.beta.shape[1])
        in_its_sixth = np.abs(6 * rows.beta - 0.5 - 3 * index // len(index)) <= 0.5
        unipolar = rows.line_level == 1 - index % 2
        yield (
            "v_ab does not have P positive pulses in each sixth of the period",
            (in_its_sixth & unipolar).all(axis=1),
        )

    yield "thd does not match the instants", _agrees(rows.thd, conditions.thd(rows.output))
    yield from _check_limits(rows)


def _check_series(series: Series) -> _Checks:
    solved, conditions = series.solved, series.conditions
    for fault, passed in check_patterns(series.take(solved)):
        all_passed = np.ones(len(series), dtype=bool)
        all_passed[solved] = passed
        yield fault, all_passed

    ratings = series.thd, series.tdd, series.switching_loss, series.she_residual
    blank = np.isnan(np.column_stack([*ratings, series.beta, series.edges])).all(axis=1)
    yield "an unsolved row contains numbers", solved | blank
    yield "branch does not match status", np.where(solved, series.branch >= 0, series.branch == -1)
    if conditions.criteria.limits:
        miss_recorded = np.isin(series.missed_order, conditions.limit_codes) & (
            series.missed_by > 0
        )
        miss_recorded &= series.status == Status.NOT_FOUND
        no_miss = (series.missed_order == 0) & np.isnan(series.missed_by)
        yield "missed_order and missed_by do not match status", miss_recorded | no_miss
    baseline = baseline_thd(conditions, series.m)
    same = np.isclose(series.thd_svpwm, baseline, rtol=THD_TOLERANCE, atol=0, equal_nan=True)
    yield f"thd_svpwm does not match {baseline_name(conditions.converter)}", same

    upper = np.flatnonzero(series.linked) + 1
    joined = np.ones(len(series), dtype=bool)
    rows, is_fallback = series.solutions, series.is_fallback[upper]
    joined[upper] = can_interpolate(conditions, rows.take(upper - 1), rows.take(upper), is_fallback)
    joined[upper] &= series.is_fallback[upper - 1] == is_fallback
    yield "the row shares a branch with the previous row, but they cannot be interpolated", joined


def fallback_notes(check: Verification) -> list[str]:
    """A line for a person, if there are fallback rows."""
    if not check.fallbacks:
        return []
    fallbacks = describe_fallbacks(check.fallbacks, check.she_residual)
    return [f"not all solved rows eliminate their harmonics: {fallbacks}"]


def verify_rows(table: Table, selection: Selection | None = None) -> Verification:
    """Recheck the selected rows, and the branches among them."""
    rows = solved = fallbacks = fault_count = 0
    faults: list[str] = []
    residual = 0.0
    for series, first_repeats in read_overlapping(table, selection):
        first = int(first_repeats)
        rows += len(series) - first
        solved += int(series.solved[first:].sum())
        fallbacks += int(series.is_fallback[first:].sum())
        residual = float(series.she_residual[series.is_fallback].max(initial=residual))
        with np.errstate(all="ignore"):  # a damaged row may hold anything
            for fault, passed in _check_series(series):
                failed = series.m[first:][~passed[first:]]
                fault_count += len(failed)
                free_slots = _MAX_LISTED_FAULTS - len(faults)
                faults += [f"{series.row_name(m)}: {fault}" for m in failed[:free_slots]]
    return Verification(rows, solved, fault_count, tuple(faults), fallbacks, residual)
