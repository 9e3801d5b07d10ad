"""The patterns in pwmopt's own C headers and netlists, which are not laid out as plain tables."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.model.converter import Converter
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.parsing.table import NumberTable, numbered_labels
from pwmopt.score.candidate import CandidateTable, make_candidate

NETLIST_SIGNATURE = b"pwmopt: "
_HEADER_ARRAYS = "angles", "tables", "rows", "m_axis"
# The indices of members in the C structs of a table and a row.
_FIRST_ROW, _FIRST_ANGLE, _ANGLE_COUNT, _VALID = 1, 2, 9, 2
_M_FIXED_POINT_SCALE = 1_000_000
_LEVEL_TOLERANCE = 1e-6  # of the bus
_TIME_TOLERANCE = 1e-9  # in periods: an edge at 0 may be written just before it
_MODIFIED_MESSAGE = "has been changed since pwmopt wrote it; export it again"


def _padded(rows: Sequence[Floats]) -> Floats:
    width = max(map(len, rows))
    return np.array([np.pad(x, (0, width - len(x)), constant_values=np.nan) for x in rows])


def _candidate_from_columns(
    columns: Mapping[str, Floats], row_labels: Sequence[str], period: float, name: str
) -> CandidateTable:
    """A matrix among the `columns` becomes several columns with numbered headings."""
    headings = [
        f"{key}_{k + 1}" if values.ndim > 1 else key
        for key, values in columns.items()
        for k in range(values.shape[1] if values.ndim > 1 else 1)
    ]
    table = NumberTable(
        np.column_stack([*columns.values()]), row_labels, headings, headings, name=name
    )
    return replace(make_candidate(table, "across"), period=period)


def _angle_bits(arrays: Mapping[str, Floats]) -> int:
    """The source file of a split export does not have the macro, but its values show the type."""
    if "ANGLE_BITS_" in arrays:
        return int(arrays["ANGLE_BITS_"].item())
    return 32 if arrays["angles"].max() >= 2**16 else 16


def _c_header_candidate(arrays: Mapping[str, Floats], name: str) -> CandidateTable:
    tables, m = arrays["tables"].astype(int), arrays["m_axis"].ravel()

    def rows_of(flat: Floats) -> Floats:
        spans = tables[:, [_FIRST_ANGLE, _ANGLE_COUNT]]
        blocks = (
            flat.ravel()[start : start + len(m) * angle_count].reshape(len(m), angle_count)
            for start, angle_count in spans
        )
        return _padded([row for block in blocks for row in block])

    is_float = np.any(arrays["angles"] % 1)
    valid = arrays["rows"][(tables[:, [_FIRST_ROW]] + np.arange(len(m))).ravel(), _VALID]
    columns: dict[str, Floats] = {
        "m": np.tile(m if is_float else m / _M_FIXED_POINT_SCALE, len(tables))
    }
    columns["angles"] = np.where(valid[:, None], rows_of(arrays["angles"]), np.nan)
    if "leg_levels" in arrays:
        columns["leg_level"] = rows_of(arrays["leg_levels"])
    for key in ("LEVELS", "PHASES"):
        if key in arrays:
            columns[key.lower()] = np.full(len(valid), arrays[key].item())
    period = 1.0 if is_float else 2.0 ** _angle_bits(arrays)
    return _candidate_from_columns(columns, numbered_labels("row", len(valid)), period, name)


def c_header_candidates(tables: Sequence[NumberTable]) -> list[CandidateTable]:
    """One candidate with the rows of all the header's tables, or none if pwmopt did not write it.

    Raises DiagnosticsError.
    """
    by_name = {table.name: table for table in tables}
    for prefix in (name.removesuffix("m_axis") for name in by_name if name.endswith("_m_axis")):
        if all(prefix + name in by_name for name in _HEADER_ARRAYS):
            arrays = {
                x[len(prefix) :]: each
                for x, each in by_name.items()
                if x.lower().startswith(prefix.lower())
            }
            for error in filter(None, (arrays[name].error for name in _HEADER_ARRAYS)):
                raise DiagnosticsError(error)
            try:
                return [
                    _c_header_candidate({x: arrays[x].values for x in arrays}, f"{prefix}angles")
                ]
            except (ValueError, IndexError):
                raise DiagnosticsError(Diagnostic((), _MODIFIED_MESSAGE)) from None
    if any(name.endswith("_ANGLE_BITS_") for name in by_name):
        raise DiagnosticsError(
            Diagnostic((), "is the header of a split export; score the .c file in the same folder")
        )
    return []


def netlist_candidate(text: str, converter: Converter) -> CandidateTable:
    """The pattern that the netlist's first leg plays. Raises DiagnosticsError."""
    # Netlists from earlier versions call the DC link "Bus".
    rating = re.search(r"^\* (?:DC link|Bus) (\S+) V, (\S+) Hz", text, re.M)
    sources = re.findall(r"^V[abc] .* PWL\(\s*((?:\+ \S+ \S+\s+)+)\+ \)", text, re.M)
    if not rating or len(sources) not in (1, 3):
        raise DiagnosticsError(Diagnostic((), _MODIFIED_MESSAGE))
    try:
        bus, frequency = map(float, rating.groups())
        # After the first point, each edge has two points: its start and its end.
        corners = np.array(re.sub(r"(?m)^\+", "", sources[0]).split(), float)[2:].reshape(-1, 2, 2)
    except ValueError:
        raise DiagnosticsError(Diagnostic((), _MODIFIED_MESSAGE)) from None
    netlist_converter = replace(converter, phases=len(sources))
    times = corners[..., 0].mean(axis=1) * frequency - netlist_converter.wiring.delays[0] - 1
    in_half_period = (times >= -_TIME_TOLERANCE) & (times < 0.5 - _TIME_TOLERANCE)
    volts = corners[in_half_period, 1, 1] / bus + (
        netlist_converter.voltages[0] if netlist_converter.phases > 1 else 0
    )
    errors = np.abs(volts[:, None] - netlist_converter.voltages)
    if not in_half_period.any() or not errors.min(axis=1).max() < _LEVEL_TOLERANCE:
        fix = "add --levels, and also --level-steps if the steps are unequal"
        raise DiagnosticsError(
            Diagnostic((), f"has voltages that do not match a {netlist_converter} converter; {fix}")
        )
    edges = np.where(times[in_half_period] < _TIME_TOLERANCE, 0, times[in_half_period])
    columns = {"edges": edges[None], "phases": np.array([len(sources)], float)}
    if converter.levels > 2:
        columns["leg_level"] = errors.argmin(axis=1)[None].astype(float)
    return _candidate_from_columns(columns, ["source Va"], 1.0, "")
