"""A scored table as text and as JSON."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pwmopt.export.stress_records import plain_record
from pwmopt.model.axis import ALPHA
from pwmopt.model.conditions import Conditions, describe_she
from pwmopt.report.text.compliance import describe_load, describe_thd
from pwmopt.report.text.margins import margin_lines, margin_records
from pwmopt.report.text.overview import align_columns, describe_pulse, thd_digits
from pwmopt.report.text.stresses import (
    cells_of,
    describe_current,
    device_columns_by_title,
    device_table_title,
    four_digits,
    stress_columns_by_title,
)
from pwmopt.score.results import NO_SOLUTION, Score, ScoredRow
from pwmopt.table.compliance import WorstUsage

_TOLERANCE = 1e-3  # relative; about the error in THD from rounding angles to two decimals


def _gains(rows: Sequence[ScoredRow], name: str) -> list[tuple[float, float]]:
    """The fraction by which the field `name` is under the THD, and m, for each row that has it."""
    pairs = ((getattr(row, name), row) for row in rows if row.thd > 1e-12)
    return [(1 - best / row.thd, row.m) for best, row in pairs if not math.isnan(best)]


def _describe_gains(gains: Sequence[tuple[float, float]]) -> str:
    (max_gain, at_m), mean = max(gains), float(np.mean([gain for gain, _ in gains]))
    if max_gain <= _TOLERANCE:
        return "finds no lower THD"
    if len(gains) == 1:
        return f"has {100 * max_gain:.1f} % less THD"
    change = f"{100 * abs(mean):.1f} % {'less' if mean > 0 else 'more'} THD on average"
    return f"has {change}, and up to {100 * max_gain:.1f} % less at m = {at_m:.3g}"


def _describe_loss_change(rows: Sequence[ScoredRow]) -> str:
    """How the switching loss of pwmopt's patterns differs. Empty if it does not, or is unknown."""
    ratios = [
        row.best_switching_loss / watts
        for row in rows
        if (watts := float(row.stresses.get("switching_loss", 0))) and row.best_switching_loss >= 0
    ]
    if not ratios or abs(change := float(np.mean(ratios)) - 1) <= _TOLERANCE:
        return ""
    text = f"{100 * abs(change):.1f} % {'more' if change > 0 else 'less'} switching loss"
    return f"{text} on average" if len(ratios) > 1 else text


def _count_short_pulses(rows: Sequence[ScoredRow], conditions: Conditions) -> int:
    return sum(row.shortest_pulse < conditions.min_pulse * (1 - _TOLERANCE) for row in rows)


def _worst_usages(rows: Sequence[ScoredRow], conditions: Conditions) -> dict[int, WorstUsage]:
    worst = {}
    for index, limit in enumerate(conditions.limits):
        row = rows[int(np.argmax([each.usage[index] for each in rows]))]
        own = replace(conditions, pulse_number=row.pulse_number)
        worst[index] = WorstUsage(
            float(row.usage[index]), limit.code, row.place, own, index, row.leg.aligned()
        )
    return worst


def strict_failure(score: Score, conditions: Conditions, checks_pulses: bool) -> str:
    """What `--strict` rejects, in words. Empty if there is nothing."""
    short_pulses = checks_pulses * _count_short_pulses(score.rows, conditions)
    counts = {
        "above a limit": sum(row.breaks_limit for row in score.rows),
        "with a pulse shorter than min_pulse": short_pulses,
        "that could not be checked": sum(x != NO_SOLUTION for x in score.skipped.values()),
    }
    faults = [f"{n:,} pattern{'s' * (n > 1)} {what}" for what, n in counts.items() if n]
    return f"the table has {' and '.join(faults)}, so the strict check fails" if faults else ""


def verdict(score: Score, conditions: Conditions) -> str:
    rows, parts = score.rows, ["pwmopt finds no pattern to compare with at these values of m"]
    if unconstrained := _gains(rows, "best_thd"):
        parts = [f"with the same number of angles, pwmopt {_describe_gains(unconstrained)}"]
    if loss := _describe_loss_change(rows):
        parts[0] += f", with {loss}"
    if with_same_she := _gains(rows, "best_she_thd"):
        parts.append(f"with the same harmonics eliminated, pwmopt {_describe_gains(with_same_she)}")
    counts = {
        "with a lower THD than pwmopt's": sum(gain < -_TOLERANCE for gain, _ in unconstrained),
        "with a pulse shorter than min_pulse": _count_short_pulses(rows, conditions),
        "with a higher THD than carrier PWM at the same switching loss": sum(
            any(thd < row.thd for name, thd in row.stresses.items() if "equal_loss" in name)
            for row in rows
        ),
        "above a limit": sum(row.breaks_limit for row in rows),
    }
    parts += (
        f"your table has {count:,} of {len(rows):,} patterns {what}"
        for what, count in counts.items()
        if count
    )
    return "; ".join(parts)


def score_record(score: Score, conditions: Conditions) -> dict[str, Any]:
    """Angles are in degrees, and pulses in periods. What does not exist is None."""
    numbers = "m", "stated_m", "thd", "tdd", "limit_usage", "shortest_pulse"
    numbers_of_best: tuple[str, ...] = "best_thd", "best_she_thd", "best_shortest_pulse"
    if conditions.criteria.devices:
        numbers_of_best += ("best_switching_loss",)
    rows = [
        {"place": row.place, "family": row.family, "pulse_number": row.pulse_number}
        | {
            name: None if math.isnan(x := getattr(row, name)) else x
            for name in numbers + numbers_of_best
        }
        | {"eliminated": row.eliminated, "angles": np.round(360 * row.angles, 12).tolist()}
        | plain_record(row.stresses)
        for row in score.rows
    ]
    worst = _worst_usages(score.rows, conditions)
    return {
        "rows": rows,
        "skipped": [{"place": place, "reason": reason} for place, reason in score.skipped.items()],
        "assumed": score.assumed,
        "warnings": score.warnings,
        "verdict": verdict(score, conditions),
    } | ({"margins": margin_records(conditions, worst)} if worst else {})


def _stress_lines(rows: Sequence[ScoredRow], conditions: Conditions) -> list[str]:
    if not rows[0].stresses:
        return []
    records, places = [plain_record(row.stresses) for row in rows], {"": [x.place for x in rows]}
    by_title, title = stress_columns_by_title(records, conditions), describe_current(conditions)
    if conditions.criteria.devices:
        by_title["pwmopt's switching loss"] = [
            four_digits(row.best_switching_loss, "W") for row in rows
        ]
    if any(name.endswith("'s THD") for name in by_title):
        title += "; carrier PWM is compared at the switching loss of each row"
    lines = [f"at {title}:", *align_columns(cells_of(places | by_title))]
    if devices := device_columns_by_title(records, conditions):
        lines += [f"{device_table_title(records[0])}:", *align_columns(cells_of(places | devices))]
    return lines


def score_lines(name: str, score: Score, conditions: Conditions) -> list[str]:
    load, criteria, rows = conditions.load, conditions.criteria, score.rows
    digits, frequency = thd_digits(conditions.converter, load), load.frequency or math.nan

    def per_cent(field: str, decimals: int = digits) -> list[str]:
        return [f"{100 * getattr(row, field):.{decimals}f} %".replace("nan %", "-") for row in rows]

    by_title = {
        "": [row.place for row in rows],
        "m": [f"{row.m:.4f}" for row in rows],
        "THD": per_cent("thd"),
        "TDD": per_cent("tdd", 2),
        "highest % of a limit": per_cent("limit_usage", 0),
        "eliminated": [describe_she(row.eliminated) for row in rows],
        "shortest pulse": [describe_pulse(row.shortest_pulse, frequency) for row in rows],
        "pwmopt's THD": per_cent("best_thd"),
        "pwmopt's THD, same SHE": per_cent("best_she_thd"),
    }
    columns = [[title, *column] for title, column in by_title.items() if set(column) != {"-"}]
    reasons = Counter(score.skipped.values())
    skipped = "".join(f"; {count:,} skipped: {reason}" for reason, count in reasons.items())
    min_pulse_text = describe_pulse(
        conditions.min_pulse, frequency * criteria.tolerances.frequency.high
    )
    load_text = f"{load}" if load.own_axis == ALPHA else f"{describe_load(load)}, {load}"
    noun = "patterns" if len(rows) > 1 else "pattern"
    return [
        f"{name}: {len(rows):,} {noun}{skipped}",
        "assumed:",
        *(f"  {line}" for line in score.assumed),
        f"THD of the {describe_thd(criteria, conditions.converter.phases)}, {load_text};"
        f" m in the line convention; pwmopt's pulses are at least {min_pulse_text}:",
        *align_columns([*zip(*columns, strict=True)]),
        *_stress_lines(rows, conditions),
        *margin_lines(conditions, _worst_usages(rows, conditions)),
        f"verdict: {verdict(score, conditions)}",
    ]
