"""Reading a profile from a file, as spreadsheets and loggers save them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.firmware.simulate.profile import Profile, middle_voltage_angle
from pwmopt.model.conventions import Convention
from pwmopt.model.converter import TWO_LEVEL
from pwmopt.parsing.columns import choose_table, column_values
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, Origin, quoted
from pwmopt.parsing.headings import mentioned_units, name_words, split_heading
from pwmopt.parsing.reader import as_input_error, parse_tables
from pwmopt.parsing.size_caps import read_limited
from pwmopt.parsing.table import NumberTable
from pwmopt.parsing.unit_names import Quantity, find_unit

MAX_M = 2.0
"""This is far over six-step, so a larger m must be in per cent or in volts."""

_UNNAMED_COLUMNS = "time", "frequency", "m", "phase"
_HEADING_HINT = "the first line names the columns time, frequency, m and, optionally, phase"


class _Field(NamedTuple):
    names: tuple[str, ...]
    quantity: Quantity
    units: str


_FIELDS = {
    "time": _Field(("time", "t"), "time", "s, ms, us"),
    "frequency": _Field(("frequency", "freq", "f"), "frequency", "Hz, kHz, rad/s"),
    "m": _Field(("m", "modulation_index"), "ratio", "pu, %"),
    "phase": _Field(("phase", "angle"), "angle", "deg, rad"),
    "voltage_angle": _Field(("voltage_angle",), "angle", "deg, rad"),
    "switching_limit": _Field(
        ("switching_limit", "max_switching_frequency"), "frequency", "Hz, kHz"
    ),
    "current_angle": _Field(("current_angle",), "angle", "deg, rad"),
}


class _Column(NamedTuple):
    """`scale` converts the values to seconds, hertz, the line convention or degrees."""

    position: int
    scale: float


def _normalised_name(heading: str) -> str:
    return "_".join(name_words(split_heading(heading).before_unit))


def _field_name(heading: str) -> str | None:
    return next(
        (name for name, field in _FIELDS.items() if _normalised_name(heading) in field.names), None
    )


def _is_known(heading: str) -> bool:
    return _field_name(heading) is not None


def _scale_from_titles(name: str, titles: Sequence[str], warnings: list[Diagnostic]) -> float:
    """The scale of a column whose heading has no unit, from a unit that the titles mention."""
    quantity = _FIELDS[name].quantity
    units = {unit.scale: x for x in mentioned_units(titles) if (unit := find_unit(x, quantity))}
    if quantity == "ratio" or set(units) <= {1}:  # m in per cent is refused by its range
        return 1.0
    fix = f"put the unit in its heading, like {name} ({units[min(units)]})"
    if len(units) > 1:
        raise DiagnosticsError(
            Diagnostic((), f"the titles name several units for the {name}; {fix}")
        )
    problem = f"the {name} is read in {units[min(units)]}, since a title says so"
    warnings.append(Diagnostic((), f"{problem}; {fix}"))
    return min(units)


def _headings(table: NumberTable) -> list[str]:
    """A column that has no name is known by its place, unless others have names."""
    if any(split_heading(heading).name for heading in table.headings):
        return list(table.headings)
    if len(table.columns) > len(_UNNAMED_COLUMNS):
        raise DiagnosticsError(
            table.row_error(0, f"has {len(table.columns)} columns with no names; {_HEADING_HINT}")
        )
    units = table.headings or [""] * len(table.columns)
    return [f"{name} ({x.strip('()')})" for name, x in zip(_UNNAMED_COLUMNS, units, strict=False)]


def _find_columns(
    table: NumberTable, convention: Convention, has_current_angle: bool, warnings: list[Diagnostic]
) -> dict[str, _Column]:
    columns, line = dict[str, _Column](), table.heading_line
    for position, heading in enumerate(_headings(table)):
        name = _field_name(heading)
        if not name or (name == "current_angle" and not has_current_angle):
            if heading or not np.isnan(table.values[:, position]).all():
                unused = f"the column {quoted(heading)}" if heading else table.columns[position]
                warnings.append(Diagnostic((), f"{unused} is not used", line))
            continue
        if name in columns:
            raise DiagnosticsError(
                Diagnostic((), f"two columns contain the {name}; keep one", line)
            )
        unit_text, field = split_heading(heading).unit, _FIELDS[name]
        if unit_text and not find_unit(unit_text, field.quantity):
            problem = f"{quoted(heading)} has an unknown unit; use {field.units}"
            raise DiagnosticsError(Diagnostic((), problem, line))
        unit = find_unit(unit_text, field.quantity)
        scale = unit.scale if unit else _scale_from_titles(name, table.titles, warnings)
        if _normalised_name(heading) == "modulation_index":
            scale *= TWO_LEVEL.scale(convention).m_per_unit
        columns[name] = _Column(position, scale)
    if missing := [name for name in ("time", "frequency", "m") if name not in columns]:
        raise DiagnosticsError(
            Diagnostic((), f"there is no column for {' or '.join(missing)}; {_HEADING_HINT}", line)
        )
    return columns


def _profile_from_tables(
    tables: Sequence[NumberTable],
    convention: Convention,
    has_current_angle: bool,
    warnings: list[Diagnostic],
) -> Profile:
    if not (table := choose_table(tables, _is_known, warnings)):
        raise DiagnosticsError(Diagnostic((), f"the profile is empty; {_HEADING_HINT}", 1))
    rows = np.arange(len(table.rows))
    values = {"phase": np.zeros(len(rows)), "voltage_angle": np.full(len(rows), np.nan)}
    columns = _find_columns(table, convention, has_current_angle, warnings)
    for name, (position, scale) in columns.items():
        values[name] = column_values(table, position, name, rows) * scale
    for row in np.flatnonzero((values["m"] < 0) | (values["m"] > MAX_M))[:1]:
        fix = "six-step is 1.1027, and a negative frequency reverses the rotation"
        raise DiagnosticsError(
            table.row_error(row, f"{values['m'][row]:g} is out of range; {fix}", "m")
        )
    limits = values.get("switching_limit", np.zeros(0))
    for row in np.flatnonzero(limits < 1)[:1]:
        problem = f"{limits[row]:g} Hz is out of range; give 1 Hz or more"
        raise DiagnosticsError(table.row_error(row, problem, "switching_limit"))
    lags = values.get("current_angle", np.zeros(0))
    for row in np.flatnonzero(np.abs(lags) > 360)[:1]:
        problem = f"{lags[row]:g} degrees is out of range; give -360 to 360"
        raise DiagnosticsError(table.row_error(row, problem, "current_angle"))
    for row in np.flatnonzero(np.diff(values["time"]) < 0)[:1] + 1:
        raise DiagnosticsError(
            table.row_error(row, "runs backwards here; sort the rows by time", "time")
        )
    if len(rows) < 2:
        raise DiagnosticsError(
            Diagnostic((), "a profile needs two rows or more, for its start and its end")
        )
    return Profile(**values | {name: values[name] / 360 for name in ("phase", "voltage_angle")})


def read_profile(
    path: Path, convention: Convention, voltage_angles: Floats, has_current_angle: bool = False
) -> Profile:
    """A column modulation_index is in `convention`, and a column m in the line convention.

    Without a column for it, a machine has the middle of its table's `voltage_angles` (degrees).
    If the table `has_current_angle`, that stays NaN instead, and a column current_angle is used.
    """
    tables = parse_tables(path, read_limited(path, "profile"), _is_known)
    warnings: list[Diagnostic] = []
    with as_input_error(path):
        profile = _profile_from_tables(tables, convention, has_current_angle, warnings)
    Origin(str(path)).warn(warnings)
    if np.isnan(profile.voltage_angle[0]) and not has_current_angle:
        angle = middle_voltage_angle(voltage_angles, profile.frequency)
        return profile._replace(voltage_angle=angle)
    return profile
