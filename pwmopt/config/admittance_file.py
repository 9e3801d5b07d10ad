"""Reading a measured admittance from a file."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.config.admittance_columns import Column, choose_columns, is_known_heading
from pwmopt.model.loads.measured import MeasuredLoad
from pwmopt.parsing.cells import MAX_MAGNITUDE
from pwmopt.parsing.columns import choose_table, column_values
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, Origin
from pwmopt.parsing.reader import as_input_error, parse_tables
from pwmopt.parsing.size_caps import read_limited
from pwmopt.parsing.table import NumberTable

_MAX_ROWS = 100_000  # each task of a sweep carries them all
# Two rows at one frequency, as where two sweeps meet, may differ by this fraction.
_DUPLICATE_TOLERANCE = 0.01
_INDUCTIVE_PHASE = -90.0  # in degrees; assumed for an admittance that has no phase column
# The slope of ln|Y| over ln f is -1 for an inductance, 0 for a resistance, and +1 for an impedance
# that is read as siemens.
_RISING_SLOPE = 0.1


def _values(table: NumberTable, column: Column, rows: Ints) -> Floats:
    name = "magnitude" if column.role == "size" else column.role
    return column_values(table, column.position, name, rows) * (
        column.unit.scale if column.unit else 1
    )


def _polar(values: Mapping[str, Floats], measured: Column) -> Iterator[tuple[float, float]]:
    """The magnitude and the phase in degrees of each row.

    This uses `math`, since NumPy's functions differ in the last bit between processors, and a table
    stores these values.
    """
    if "size" not in values:
        for real, imaginary in zip(values["real"], values["imaginary"], strict=True):
            yield math.hypot(real, imaginary), math.degrees(math.atan2(imaginary, real))
        return
    magnitudes = values["size"].tolist()
    if measured.unit and measured.unit.in_decibels:
        magnitudes = [10 ** min(level / 20, 99) for level in magnitudes]
    default_phase = -_INDUCTIVE_PHASE if measured.kind == "impedance" else _INDUCTIVE_PHASE
    yield from zip(magnitudes, values.get("phase", [default_phase] * len(magnitudes)), strict=True)


def _samples(table: NumberTable, columns: Mapping[str, Column]) -> tuple[Floats, Ints]:
    """The samples in hertz, siemens and degrees, and the row of each. 0 Hz is left out."""
    hertz = _values(table, columns["frequency"], np.arange(len(table.rows)))
    rows = np.flatnonzero(hertz)
    values = {role: _values(table, column, rows) for role, column in columns.items()}
    measured = columns.get("size") or columns["real"]
    magnitude, degrees = np.reshape([*_polar(values, measured)], (-1, 2)).T
    negative = np.flatnonzero(hertz < 0)
    if len(negative):
        raise DiagnosticsError(
            table.row_error(negative[0], "is negative; check the order of the columns", "frequency")
        )
    out_of_range = np.flatnonzero((magnitude <= 1 / MAX_MAGNITUDE) | (magnitude >= MAX_MAGNITUDE))
    if len(out_of_range):
        first = out_of_range[0]
        fix = "give a magnitude above 0, or add dB to the column's heading if the values are in dB"
        problem = f"{magnitude[first]:g} is not a possible value for a load; {fix}"
        raise DiagnosticsError(table.row_error(rows[first], problem, "magnitude"))
    if measured.kind == "impedance":
        magnitude, degrees = 1 / magnitude, -degrees
    rounded = [float(f"{value:.15g}") for value in values["frequency"]]
    return np.column_stack([rounded, magnitude, degrees + 0.0]), rows


def _sorted_without_duplicates(samples: Floats, rows: Ints, table: NumberTable) -> Floats:
    order = np.lexsort(samples.T[::-1])
    samples = samples[order]
    repeats = np.flatnonzero(np.diff(samples[:, 0]) == 0)
    differs = samples[repeats + 1, 1] > samples[repeats, 1] * (1 + _DUPLICATE_TOLERANCE)
    if differs.any():
        first = repeats[differs][0]
        earlier, later = sorted(rows[order[first : first + 2]])
        problem = f"{samples[first, 0]:g} Hz has a different value on {table.rows[earlier]}"
        raise DiagnosticsError(table.row_error(later, f"{problem}; keep one measurement"))
    return np.delete(samples, repeats, axis=0)


def _rises_with_frequency(samples: Floats) -> bool:
    hertz, siemens = (x - x.mean() for x in np.log(samples[:, :2]).T)
    return bool(hertz @ siemens > _RISING_SLOPE * (hertz @ hertz))


def _checked_samples(tables: Sequence[NumberTable], warnings: list[Diagnostic]) -> Floats:
    table = choose_table(tables, is_known_heading, warnings)
    count = len(table.rows) if table and len(table.columns) > 1 else 0
    if table is None or not 2 <= count <= _MAX_ROWS:
        needed = f"2 to {_MAX_ROWS:,} rows, each with a frequency and an admittance"
        raise DiagnosticsError(Diagnostic((), f"has {count:,} rows of numbers, but needs {needed}"))
    columns = choose_columns(table, warnings)
    samples = _sorted_without_duplicates(*_samples(table, columns), table)
    if len(samples) < 2:
        raise DiagnosticsError(
            Diagnostic((), "needs rows for at least two different frequencies above 0")
        )
    if _rises_with_frequency(samples):
        problem = (
            "the admittance rises with frequency, but the admittance of an inductive load falls"
        )
        fix = "name the column impedance (ohm) or admittance (S), whichever it contains"
        if any(x.kind for x in columns.values()) and _kind_comes_from_titles(table):
            raise DiagnosticsError(Diagnostic((), f"if the titles are right, {problem}; {fix}"))
        warnings.append(Diagnostic((), f"{problem}; {fix}"))
    return samples


def _kind_comes_from_titles(table: NumberTable) -> bool:
    """Whether only the titles say if the values are an admittance or an impedance."""
    return not any(each.kind for each in choose_columns(replace(table, titles=()), []).values())


def read_admittance(path: Path) -> tuple[MeasuredLoad, list[str]]:
    """The load, and a warning for each assumption or suspicious value. Raises InputError."""
    tables = parse_tables(path, read_limited(path, "admittance"), is_known_heading, _MAX_ROWS)
    warnings: list[Diagnostic] = []
    with as_input_error(path):
        samples = _checked_samples(tables, warnings)
    return MeasuredLoad(samples.astype("<f8").tobytes()), Origin(str(path)).describe(warnings)
