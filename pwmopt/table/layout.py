"""The HDF5 layouts, formats 1 to 3, shared by the reader and the writer."""

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import NamedTuple

from pwmopt.model.axis import ALPHA, CURRENT_ANGLE
from pwmopt.model.converter import TWO_LEVEL, Converter
from pwmopt.model.criteria import DEFAULT_CRITERIA, Criteria
from pwmopt.model.drive import Drive
from pwmopt.model.loads.base import Load
from pwmopt.spec.settings import Settings

FORMAT = "pwmopt-table"
NEWEST_VERSION = 3
DRIVE_ATTRIBUTES = {
    field.name: f"drive_{field.name}" for field in fields(Drive) if field.type is float
}
"""The root attribute for each number of a drive."""
CARRIER_BELOW_IS_SET = "drive_carrier_below_is_set"
"""The root attribute that is 1 if the config gave `carrier_below`. Older tables lack it."""

_DATASET_OVERHEAD = 700
_GRID = ("alpha", "she_set", "m")


class Dataset(NamedTuple):
    dtype: str
    dimensions: tuple[str, ...]
    description: str


# The dimension `alpha` stands for the first axis, whatever that is. A dataset named after its only
# dimension is that dimension's scale.
_FORMAT_1 = {
    "m": Dataset("<f8", ("m",), "amplitude of the fundamental of v_ab over the DC bus voltage"),
    "she_set": Dataset("<i4", ("she_set",), "index of the SHE set"),
    "she_slot": Dataset("<i4", ("she_slot",), "index of the order within an SHE set"),
    "instant": Dataset("<i4", ("instant",), "index of the switching instant of v_ab"),
    "edge": Dataset("<i4", ("edge",), "index of the edge of leg a"),
    "she_orders": Dataset("<i4", ("she_set", "she_slot"), "eliminated orders, padded with 0"),
    "min_pulse": Dataset("<f8", ("alpha",), "least leg pulse with dead time, in periods"),
    "tau": Dataset("<f8", ("alpha",), "least gap between instants of v_ab (sector), in periods"),
    "frequency": Dataset("<f8", ("alpha",), "fundamental frequency in Hz, or NaN"),
    "status": Dataset("<i1", _GRID, "0 solved, 1 no feasible pattern found, 2 ruled out"),
    "thd": Dataset("<f8", _GRID, "THD of the phase current, as a fraction"),
    "thd_svpwm": Dataset("<f8", _GRID, "THD of synchronous SVPWM with the same pulse number"),
    "beta": Dataset("<f8", (*_GRID, "instant"), "instants of v_ab in [0, 1/2], in periods"),
    "line_level": Dataset("<i1", (*_GRID, "instant"), "v_ab over the bus voltage after beta"),
    "edges": Dataset("<f8", (*_GRID, "edge"), "edges of leg a in beta - 1/12, in periods"),
    "polarity": Dataset("<i1", _GRID, "+1 if the first edge rises, -1 if it falls, 0 unsolved"),
    "branch": Dataset("<i4", _GRID, "equal neighbours along m may be interpolated; -1 unsolved"),
}
_FORMATS = {
    1: _FORMAT_1,
    2: _FORMAT_1
    | {
        "m": Dataset("<f8", ("m",), "amplitude of the output's fundamental over V0"),
        "instant": Dataset("<i4", ("instant",), "index of the switching instant of the output"),
        "thd_svpwm": Dataset("<f8", _GRID, "THD of the baseline with the same pulse number"),
        "beta": Dataset("<f8", (*_GRID, "instant"), "instants of the output, in periods"),
        "line_level": Dataset("<f8", (*_GRID, "instant"), "the output over V0 after beta"),
        "edges": Dataset("<f8", (*_GRID, "edge"), "edges of leg a in its own time, in periods"),
        "leg_level": Dataset("<i1", (*_GRID, "edge"), "level after edges, from 0; -1 unsolved"),
    },
}
_FORMATS[3] = _FORMATS[2] | {
    "dead_time": Dataset("<f8", ("alpha",), "the part of min_pulse that is dead time"),
    CURRENT_ANGLE.name: Dataset("<f8", ("alpha",), CURRENT_ANGLE.description),
}
_WITH_DEVICES = {"switching_loss": Dataset("<f8", _GRID, "watts, with a sinusoidal current")}
_WITH_FALLBACK = {
    "status": Dataset(
        "<i1", _GRID, "0 solved, 1 no feasible pattern found, 2 ruled out, 3 fallback pattern"
    ),
    "she_orders": Dataset(
        "<i4", ("she_set", "she_slot"), "orders that status 0 eliminates, padded with 0"
    ),
    "she_residual": Dataset("<f8", _GRID, "RMS of the SHE orders over that of the fundamental"),
}
_WITH_RATING = {"tdd": Dataset("<f8", _GRID, "harmonic current over the rated one")}
_WITH_LIMITS = {
    "missed_order": Dataset(
        "<i4", _GRID, "order that no pattern kept in its limit; -1 TDD, 0 none"
    ),
    "missed_by": Dataset("<f8", _GRID, "share of that limit by which the nearest was over it"),
}


def format_version(settings: Settings) -> int:
    """The oldest format that holds a table, so that older programs can read it."""
    axes, criteria = settings.axes, settings.axes.criteria
    has_real_plant = not criteria.is_nominal or criteria.grid_voltage
    if axes.has_current_angle or has_real_plant or criteria.limits.voltage_thd:
        return 3
    if criteria.she_fallback or criteria.targets:
        return 3
    is_basic = axes.template.own_axis == ALPHA and criteria == DEFAULT_CRITERIA and not axes.follow
    return 1 if is_basic and not settings.drive and axes.converter == TWO_LEVEL else 2


def datasets(version: int, load: Load, criteria: Criteria) -> dict[str, Dataset]:
    """The datasets of a group. The first is the first axis, named after the swept quantity."""
    layout = {
        axis.name: Dataset("<f8", ("alpha",), axis.description)
        for axis in (load.axis, load.own_axis)
    }
    layout |= {name: each for name, each in _FORMATS[version].items() if name not in layout}
    if not criteria.counts_all_current:
        layout["thd"] = Dataset("<f8", _GRID, f"THD of the {criteria.objective}, as a fraction")
    if criteria.has_tdd(load):
        layout |= _WITH_RATING
    if criteria.limits:
        layout |= _WITH_LIMITS
    if criteria.limits.switching_loss or criteria.limits.voltage_thd:
        codes = "-1 TDD, -2 switching loss" + ", -3 voltage THD" * bool(criteria.limits.voltage_thd)
        description = f"order that no pattern kept in its limit; {codes}, 0 none"
        layout["missed_order"] = layout["missed_order"]._replace(description=description)
    if criteria.devices:
        layout |= _WITH_DEVICES
    if criteria.she_fallback:
        layout |= _WITH_FALLBACK
    return {
        name: each._replace(
            dimensions=tuple(x.replace("alpha", load.axis.name) for x in each.dimensions)
        )
        for name, each in layout.items()
    }


def row_datasets(layout: Mapping[str, Dataset]) -> list[str]:
    """The names of the datasets that have an entry for each point of the grid."""
    return [name for name, dataset in layout.items() if dataset.dimensions[1:3] == _GRID[1:]]


def first_axis_datasets(layout: Mapping[str, Dataset]) -> list[str]:
    """The names of the datasets that have one value for each value of the first axis."""
    first = layout["status"].dimensions[:1]
    return [name for name, dataset in layout.items() if dataset.dimensions == first]


def group_name(pulse_number: int) -> str:
    return f"N{pulse_number}"


def dataset_shapes(
    layout: Mapping[str, Dataset],
    converter: Converter,
    pulse_number: int,
    grid: tuple[int, int, int],
    she_slots: int,
) -> dict[str, tuple[int, ...]]:
    """The shape of each dataset of a group whose grid has the shape (load, SHE set, m)."""
    sizes = dict(zip(layout["status"].dimensions, grid, strict=True))
    sizes |= {
        "she_slot": she_slots,
        "instant": converter.instant_count(pulse_number),
        "edge": pulse_number,
    }
    return {
        name: tuple(sizes[dimension] for dimension in dataset.dimensions)
        for name, dataset in layout.items()
    }


def estimate_file_size(settings: Settings) -> int:
    """The approximate size of a table's file, in bytes."""
    axes = settings.axes
    layout = datasets(format_version(settings), axes.template, axes.criteria)
    return sum(
        math.prod(shape) * int(layout[name].dtype[-1]) + _DATASET_OVERHEAD
        for number in settings.pulse_numbers
        for name, shape in dataset_shapes(layout, axes.converter, number, axes.shape, 1).items()
    )
