"""From the attributes and datasets of a file to checked values. Damage raises ValueError."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pwmopt.config.reader import converter_from_keys
from pwmopt.errors import InputError
from pwmopt.model.axis import CURRENT_ANGLE, FREQUENCY
from pwmopt.model.conditions import Status
from pwmopt.model.converter import Converter
from pwmopt.model.criteria import Criteria
from pwmopt.model.drive import DEFAULT_CARRIER_BELOW, Drive
from pwmopt.model.leg import alternating_levels
from pwmopt.model.loads.base import Load
from pwmopt.spec.followed_pattern import FollowedPattern
from pwmopt.spec.settings import Axes
from pwmopt.table.layout import (
    CARRIER_BELOW_IS_SET,
    DRIVE_ATTRIBUTES,
    dataset_shapes,
    datasets,
    first_axis_datasets,
    group_name,
    row_datasets,
)
from pwmopt.table.rows import blank_optional_columns, has_pattern
from pwmopt.table.stored_settings import dead_time_in_config, stored_circuit, stored_convention
from pwmopt.table.tolerance_attributes import with_gear_tolerance

_MAX_AXIS_LENGTH = 50_000_000
_AXES_FIELDS = ("m", "min_pulse", "tau", "frequency", "dead_time", "current_angle")


def read_converter(attributes: Any, path: Path) -> Converter:
    keys = {name: np.asarray(attributes[name]).tolist() for name in ("levels", "phases")}
    keys["unipolar"] = bool(attributes.get("unipolar"))
    if "level_steps" in attributes:
        keys["level_steps"] = np.asarray(attributes["level_steps"]).tolist()
    try:
        return converter_from_keys(keys)
    except InputError:
        raise InputError(
            f"{path} is for a converter that this pwmopt does not know; upgrade pwmopt"
        ) from None


def _read_follow(attributes: Any) -> FollowedPattern | None:
    if "follow_m" not in attributes:
        return None
    angles, levels = attributes["follow_angles"], attributes.get("follow_leg_level", ())
    return FollowedPattern(
        float(attributes["follow_m"]), (*map(float, angles),), (*map(int, levels),)
    )


def read_axes(
    group: Any, converter: Converter, load: Load, criteria: Criteria, version: int
) -> Axes:
    pulse_number, layout = int(group.attrs["pulse_number"]), datasets(version, load, criteria)
    she_sets, she_slots = group["she_orders"].shape
    grid = len(group[load.axis.name]), she_sets, len(group["m"])
    valid_number = pulse_number > 1 and pulse_number % 2 == converter.edges_at_zero
    if not valid_number or group.name != f"/{group_name(pulse_number)}":
        raise ValueError("bad pulse number")
    if min(grid) < 1 or max(*grid, she_sets * she_slots) > _MAX_AXIS_LENGTH:
        raise ValueError("bad grid")
    shapes = dataset_shapes(layout, converter, pulse_number, grid, she_slots)
    axis_datasets = "m", *first_axis_datasets(layout)
    for name in (*row_datasets(layout), *axis_datasets, "she_orders"):
        kinds = "f" if np.dtype(layout[name].dtype).kind == "f" else "iu"
        if group[name].shape != shapes[name] or group[name].dtype.kind not in kinds:
            raise ValueError(f"bad {name}")
    values = {name: group[name][()] for name in axis_datasets}
    angles = {axis.name for axis in (load.own_axis, CURRENT_ANGLE) if axis.period}
    may_be_nan = {"frequency"}
    if not criteria.devices and np.isnan(values.get(CURRENT_ANGLE.name, 0)).all():
        may_be_nan.add(CURRENT_ANGLE.name)
    for name in values.keys() - (may_be_nan - {load.own_axis.name, load.axis.name}):
        if not np.all(np.isfinite(values[name]) & ((values[name] >= 0) | (name in angles))):
            raise ValueError("bad axis value")
    if np.any(np.diff(values[load.axis.name]) <= 0) or np.any(np.diff(values["m"]) <= 0):
        raise ValueError("unsorted axis")
    needs_frequency = load.own_axis == FREQUENCY or criteria.has_tdd(load) or criteria.devices
    if needs_frequency and not np.all(values["frequency"] > 0):
        raise ValueError("bad frequency")
    root = group.file.attrs
    if version < 3:
        values["dead_time"] = dead_time_in_config(root, values["min_pulse"], values["frequency"])
        values["current_angle"] = np.full(grid[0], np.nan)
    if np.any(values["dead_time"] > values["min_pulse"]):
        raise ValueError("bad dead time")
    return Axes(
        load_values=values[load.own_axis.name],
        she_sets=tuple(tuple(sorted(int(n) for n in row if n)) for row in group["she_orders"][()]),
        modulation_convention=stored_convention(root),
        converter=converter,
        template=load,
        criteria=replace(criteria, tolerances=with_gear_tolerance(group, criteria.tolerances)),
        circuit=stored_circuit(root),
        follow=_read_follow(root),
        **{name: values[name] for name in _AXES_FIELDS},
    )


def _is_carrier_below_set(attributes: Any, carrier_below: float) -> bool | None:
    """None if the table cannot tell: it lacks the attribute, and holds the default value."""
    if CARRIER_BELOW_IS_SET in attributes:
        return bool(attributes[CARRIER_BELOW_IS_SET])
    return None if carrier_below == DEFAULT_CARRIER_BELOW else True


def read_drive(attributes: Any, converter: Converter, gears: Iterable[Axes]) -> Drive | None:
    if not any(name in attributes for name in DRIVE_ATTRIBUTES.values()):
        return None
    numbers = {field: float(attributes[name]) for field, name in DRIVE_ATTRIBUTES.items()}
    is_set = _is_carrier_below_set(attributes, numbers["carrier_below"])
    drive = Drive(**numbers, converter=converter, carrier_below_is_set=is_set)
    valid = 0 < drive.max_frequency <= drive.max_switching_frequency < np.inf
    valid &= 0 < drive.carrier_below <= 1 and 0 <= drive.shift_hysteresis < 1
    valid &= drive.dead_time <= drive.min_pulse and 0 <= drive.dead_time * drive.max_frequency < 1
    for axes in gears:
        # The modulator keeps the drive's min_pulse, so the rows' must be that with a margin.
        pulse_fraction = drive.min_pulse * axes.frequency[0]
        valid &= (
            len(axes.she_sets) == 1 and pulse_fraction <= axes.min_pulse[0] <= 2 * pulse_fraction
        )
        valid &= len(axes.swept) == 1 or bool(axes.template.axis.period)
    if not valid:
        raise ValueError("bad drive")
    return drive


def normalise_columns(columns: dict[str, Any], converter: Converter) -> dict[str, Any]:
    """The datasets as a `Series` holds them, whichever format they were read from."""
    if np.any((columns["status"] < 0) | (columns["status"] > max(Status))):
        raise ValueError("unknown status")
    no_residual = {"she_residual": np.where(has_pattern(columns["status"]), 0.0, np.nan)}
    columns = blank_optional_columns(len(columns["status"])) | no_residual | columns
    if "leg_level" not in columns:
        polarity, count = columns["polarity"], columns["edges"].shape[1]
        known = np.abs(polarity)[:, None] == 1
        return columns | {"leg_level": np.where(known, alternating_levels(count, polarity), -1)}
    if converter.levels == 2:
        if not np.isin(columns["line_level"], (-1, 0, 1)).all():
            raise ValueError("bad levels")
        return columns | {"line_level": columns["line_level"].astype(np.int8)}
    return columns
