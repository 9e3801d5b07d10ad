"""A table as a MAT-file, for MATLAB, Octave and Simulink's lookup tables."""

import io
from typing import Any

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.errors import InputError
from pwmopt.export.stress_records import stress_columns
from pwmopt.model.conventions import FULL_PERIOD
from pwmopt.parsing.file_signatures import OWN_MAT_SIGNATURE
from pwmopt.spec.export import AngleUnit, ExportSpec
from pwmopt.table.reader import Table, read_series
from pwmopt.table.rows import Series

# This replaces SciPy's header, which holds the date, so that a table always gives the same bytes.
_HEADER = OWN_MAT_SIGNATURE.ljust(116)
_M_TOLERANCE = 1e-12  # an m that was computed may be this far outside the last solved row


def _breakpoints(series: Series) -> tuple[Floats, Ints]:
    """Values of m, and the row at each, with which linear interpolation acts as the C lookup does.

    Where two rows may not be interpolated, each is held constant up to a jump. The two sides of a
    jump are adjacent floats, so no m lies inside it.
    """
    m, solved = series.m, series.solved
    before_jump = np.flatnonzero(~series.linked & (solved[:-1] | solved[1:]))
    middles = (m[before_jump] + m[before_jump + 1]) / 2
    jumps = np.select(
        [~solved[before_jump + 1], ~solved[before_jump]],
        [
            np.minimum(m[before_jump] + _M_TOLERANCE, middles),
            np.maximum(m[before_jump + 1] - _M_TOLERANCE, middles),
        ],
        middles,
    )
    points, first = np.unique(np.r_[m, jumps, np.nextafter(jumps, np.inf)], return_index=True)
    return points, np.r_[np.arange(len(m)), before_jump, before_jump + 1][first]


def _patterns(series: Series, unit: AngleUnit) -> dict[str, Floats]:
    """The angles and levels of each row, with NaN in an unsolved row."""
    angles, first, levels = series.leg.edges_and_levels(series.conditions.free_edges)
    parts: dict[str, Any] = {"angles": angles * FULL_PERIOD[unit]}
    parts |= {"first_level": first[:, None], "leg_level": levels}
    return {name: np.where(series.solved[:, None], x, np.nan) for name, x in parts.items()}


def _variables(series: Series, unit: AngleUnit) -> dict[str, Any]:
    """Numbers are all doubles, since MATLAB's integers saturate and round in any arithmetic."""
    conditions, converter = series.conditions, series.conditions.converter
    patterns = _patterns(series, unit) | {"valid": series.solved}
    if conditions.criteria.she_fallback:
        patterns |= {"is_fallback": series.is_fallback, "she_residual": series.she_residual}
    points, rows = _breakpoints(series)
    numbers: dict[str, Any] = {"m": series.m, **patterns, "branch": series.branch}
    numbers["thd"] = series.thd
    if conditions.has_tdd:
        numbers["tdd"] = series.tdd
    stresses = stress_columns(series)
    texts = {name: x.astype(object) for name, x in stresses.items() if x.dtype.kind == "U"}
    numbers |= {name: x for name, x in stresses.items() if name not in texts}
    if conditions.load.current_angle is not None:
        numbers["current_angle"] = conditions.load.current_angle
    if series.convention != "line":
        numbers["modulation_index"] = series.m / series.scale.m_per_unit
    numbers |= {"lookup_m": points}
    numbers |= {f"lookup_{name}": np.nan_to_num(each[rows]) for name, each in patterns.items()}
    numbers |= {"pulse_number": conditions.pulse_number, "she_orders": [conditions.she]}
    numbers |= {
        "frequency": series.frequency,
        conditions.load.own_axis.name: conditions.load.own_value,
    }
    if conditions.criteria.targets:
        numbers["targets"] = conditions.criteria.targets
    numbers |= {"min_pulse": conditions.min_pulse}
    numbers |= {"levels": converter.levels, "phases": converter.phases}
    strings = {
        "family": conditions.family,
        "unit": unit,
        "modulation_convention": series.convention,
    }
    return {name: np.asarray(each, dtype=float) for name, each in numbers.items()} | strings | texts


def render_mat(table: Table, spec: ExportSpec) -> bytes:
    """Write one series as plain variables, and several as the struct array `series`."""
    from scipy.io import savemat  # slow to import, and seldom needed
    from scipy.io.matlab import MatWriteError

    all_variables = [
        _variables(series, spec.angle_unit) for series in read_series(table, spec.selection)
    ]
    variables, buffer = all_variables[0], io.BytesIO()
    if len(all_variables) > 1:
        fields = [(name, object) for name in variables]
        variables = {
            "series": np.array([tuple(each.values()) for each in all_variables], dtype=fields)
        }
    try:
        savemat(buffer, variables, oned_as="column")
    except (MatWriteError, OverflowError):
        raise InputError("there are too many rows for a MAT-file; select fewer rows") from None
    return _HEADER + buffer.getvalue()[len(_HEADER) :]
