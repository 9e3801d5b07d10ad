"""Storing the load and the criteria at a file's root. Default values are left out."""

from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

import numpy as np

from pwmopt.errors import InputError
from pwmopt.model.axis import CURRENT_ANGLE
from pwmopt.model.criteria import DEFAULT_CRITERIA, Criteria, Objective
from pwmopt.model.limits import Limits, OrderLimits
from pwmopt.model.loads.base import Load
from pwmopt.model.loads.registry import LOADS
from pwmopt.model.loads.rl import RLLoad
from pwmopt.spec import size_caps
from pwmopt.table.checked_values import (
    SAMPLE_COLUMNS,
    attribute_text,
    read_number,
    read_rows,
    read_samples,
    write_rows,
)
from pwmopt.table.device_datasets import read_devices, write_devices
from pwmopt.table.tolerance_attributes import read_tolerances, write_tolerances

_CRITERIA_NUMBERS = ("max_order", "bus", "rated_current", "grid_voltage")


def _stored_fields(kind: type[Load]) -> dict[str, Any]:
    """The type of each field of a load, except those that vary along the first axis."""
    varying = {kind.own_axis.name, *(each.name for each in fields(Load))}
    return {each.name: each.type for each in fields(kind) if each.name not in varying}


def write_load_and_criteria(file: Any, load: Load, criteria: Criteria) -> None:
    arrays = {f"{name}_limits": getattr(criteria.limits, name) for name in ("voltage", "current")}
    arrays["grid_harmonics"] = criteria.grid_harmonics
    arrays["targets"] = criteria.targets
    numbers = {name: getattr(criteria, name) for name in _CRITERIA_NUMBERS}
    numbers["tdd_limit"] = criteria.limits.tdd
    numbers["switching_loss_limit"] = criteria.limits.switching_loss
    numbers["voltage_thd_limit"] = criteria.limits.voltage_thd
    numbers["she_fallback"] = np.int32(criteria.she_fallback)
    for name in _stored_fields(type(load)):
        if isinstance(value := getattr(load, name), bytes):
            arrays[f"load_{name}"] = np.frombuffer(value, "<f8").reshape(-1, SAMPLE_COLUMNS)
        else:
            numbers[f"load_{name}"] = value
    if not isinstance(load, RLLoad) or load.has_amperes:
        file.attrs["load"] = load.kind
    if criteria.objective != DEFAULT_CRITERIA.objective:
        file.attrs["objective"] = criteria.objective
    file.attrs.update({name: value for name, value in numbers.items() if value})
    for name, rows in arrays.items():
        if len(rows):
            write_rows(file, name, rows)
    if criteria.devices:
        write_devices(file, criteria.devices)
    write_tolerances(file, criteria.tolerances)


def read_load(file: Any, path: Path) -> Load:
    if not (kind := LOADS.get(attribute_text(file.attrs.get("load", RLLoad.kind)))):
        raise InputError(f"{path} is for a load that this pwmopt does not know; upgrade pwmopt")
    values: dict[str, Any] = {}
    optional = {each.name for each in fields(kind) if each.default == 0}
    for name, field_type in _stored_fields(kind).items():
        if field_type is not bytes:
            number = read_number(file.attrs, f"load_{name}", name not in optional)
            values[name] = field_type(number)
        else:
            values[name] = read_samples(file, f"load_{name}")
    is_swept = attribute_text(file.attrs.get("first_axis")) == CURRENT_ANGLE.name
    return kind(**values, sweeps_current_angle=is_swept)


def _read_by_order(file: Any, name: str, step: int, signed: bool = False) -> OrderLimits:
    """The orders must be odd if `step` is 2, and otherwise whole."""
    orders, fractions = read_rows(file, name, 2, signed).T
    if np.any(((orders - 1) % step != 0) | (orders > size_caps.HARMONIC_ORDER)):
        raise ValueError(f"bad {name}")
    return tuple(zip(map(int, orders), fractions.tolist(), strict=True))


def read_criteria(file: Any, load: Load) -> Criteria:
    objective: Any = attribute_text(file.attrs.get("objective", DEFAULT_CRITERIA.objective))
    limits = Limits(
        _read_by_order(file, "voltage_limits", 2),
        _read_by_order(file, "current_limits", 2),
        read_number(file.attrs, "tdd_limit"),
        read_number(file.attrs, "switching_loss_limit"),
        read_number(file.attrs, "voltage_thd_limit"),
    )
    devices = read_devices(file)
    if limits.switching_loss and not devices:
        raise ValueError("bad devices")
    max_order, bus, rated, grid_voltage = (
        read_number(file.attrs, name) for name in _CRITERIA_NUMBERS
    )
    lacks_rating = (limits.on_current or rated or devices) and not (bus and rated)
    if objective not in get_args(Objective) or max_order > size_caps.HARMONIC_ORDER or lacks_rating:
        raise ValueError("bad criteria")
    plant = read_tolerances(file, load), _read_by_order(file, "grid_harmonics", 1), grid_voltage
    she = bool(read_number(file.attrs, "she_fallback")), _read_by_order(file, "targets", 2, True)
    return Criteria(objective, int(max_order), bus, rated, limits, devices, *plant, *she)
