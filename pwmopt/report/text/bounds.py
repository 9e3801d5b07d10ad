"""Bounds, for a person and as JSON."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from pwmopt.bound.result import Bound, Verdict
from pwmopt.export.records import CONVENTION_FIELDS, FALLBACK_FIELDS, quarter_record, row_record
from pwmopt.report.text.overview import align_columns, thd_digits
from pwmopt.report.text.point import quarter_lines
from pwmopt.spec.export import AngleUnit
from pwmopt.table.rows import conditions_of

CLAIM = (
    "At the same m, no quarter-wave pattern with the same number of edges or fewer has a THD"
    " below the bound."
)

_ROW_FIELDS = "family", "pulse_number", "alpha", "she_orders", "m"
_IGNORED_TEXTS = {
    "alpha": "alpha above 0",
    "she": "SHE",
    "targets": "targets",
    "limits": "limits on harmonics",
    "min_pulse": "a min_pulse that restricts the pattern",
}
_VERDICT_TEXTS: dict[Verdict, str] = {
    "within": "within the gap of {gap}",
    "loose": "with a loose bound",
    "time_limit": "stopped by --time-limit",
    "memory_limit": "stopped by --memory-limit",
    "beaten": "beaten by a better pattern",
    "faulty": "failing verification",
}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def bound_fields(bound: Bound, unit: AngleUnit = "degrees") -> dict[str, Any]:
    """The fields that a bound adds to the record of its row."""
    return {
        "bound": bound.bound,
        "gap": _finite(bound.gap),
        "verdict": bound.verdict,
        "ignored": list(bound.ignored),
        "better": bound.better and quarter_record(bound.better, unit),
    }


def bound_record(bound: Bound) -> dict[str, Any]:
    full_record = row_record(bound.row, with_levels=False)
    row_fields = {
        name: full_record[name]
        for name in (*_ROW_FIELDS, *FALLBACK_FIELDS, *CONVENTION_FIELDS)
        if name in full_record
    }
    return row_fields | {"thd": _finite(bound.thd)} | bound_fields(bound)


def _describe_gap(gap: float) -> str:
    """Rounded up to three digits, so that it stays true."""
    if not 0 < gap < math.inf:
        return "-"
    step = 10.0 ** (math.floor(math.log10(gap)) - 2)
    return f"{100 * math.ceil(gap / step) * step:g} %"


def bound_cells(bounds: Sequence[Bound]) -> list[list[str]]:
    conditions = conditions_of(bounds[0].row)
    digits = thd_digits(conditions.converter, conditions.load) + 2
    cells = [["row", "THD", "bound", "gap", "verdict"]]
    for each in bounds:
        rounded_down = math.floor(100 * each.bound * 10**digits) / 10**digits
        percentages = (
            f"{x:.{digits}f} %" if x > 0 else "-" for x in (100 * each.thd, rounded_down)
        )
        verdict = each.verdict.replace("_", " ")
        cells.append([str(each.row), *percentages, _describe_gap(each.gap), verdict])
    return cells


def verdict_lines(bounds: Sequence[Bound], gap: float) -> list[str]:
    """What is proved, what may loosen it, and the count of each verdict."""
    lines, counts = [CLAIM], Counter(each.verdict for each in bounds)
    if ignored_texts := [
        text for name, text in _IGNORED_TEXTS.items() if any(name in x.ignored for x in bounds)
    ]:
        lines.append(f"With {' and '.join(ignored_texts)}, the bound is valid but may be loose.")
    count_texts = (
        f"{counts[name]:,} {text}" for name, text in _VERDICT_TEXTS.items() if counts[name]
    )
    lines.append(", ".join(count_texts).format(gap=f"{100 * gap:g} %") + ".")
    widest = max(bounds, key=lambda each: each.gap)
    if len(bounds) > 1 and math.isfinite(widest.gap):
        lines.append(f"The largest gap is {_describe_gap(widest.gap)}, at {widest.row}.")
    return lines


def better_pattern_lines(bounds: Sequence[Bound], unit: AngleUnit = "degrees") -> list[str]:
    lines = []
    for each in bounds:
        if each.better:
            title, *pattern = quarter_lines(each.better, unit)
            gain = f"{100 * (1 - each.better.thd / each.thd):.3g} %"
            lines += ["", f"better by {gain}: {title}", *pattern]
    return lines


def bound_lines(bounds: Sequence[Bound], gap: float, unit: AngleUnit = "degrees") -> list[str]:
    rows = align_columns(bound_cells(bounds))
    return [*rows, *better_pattern_lines(bounds, unit), "", *verdict_lines(bounds, gap)]


def describe_failure(bounds: Sequence[Bound]) -> str:
    """Why these bounds make a command exit with 1, or an empty text if they do not."""
    beaten = [each.row for each in bounds if each.better]
    if not beaten:
        if any(each.verdict == "faulty" for each in bounds):
            return "a row fails verification; `pwmopt verify` lists the faults"
        return ""
    noun = "rows" if len(beaten) > 1 else "row"
    found = f"a better pattern was found for {len(beaten):,} {noun}"
    if beaten[0].family == "sector":
        return f"{found}; family: quarter includes such patterns"
    return (
        f"{found}; solve again with a higher effort, unless smooth or follow excluded that pattern"
    )
