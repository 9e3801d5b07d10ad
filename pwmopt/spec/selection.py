"""A user's selection of rows, and its indices on the axes of a table."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.errors import InputError
from pwmopt.model.axis import ALPHA, CURRENT_ANGLE, FREQUENCY, VOLTAGE_ANGLE, SweptAxis
from pwmopt.model.conditions import SheSet, describe_dropped_orders, describe_she
from pwmopt.model.conventions import Convention
from pwmopt.model.loads.rl import RLLoad
from pwmopt.parsing.diagnostics import Diagnostic
from pwmopt.parsing.quantities import describe_quantity
from pwmopt.spec.settings import Axes

# Wide enough that a value typed as the commands print it, to six digits, is found.
_MATCH_TOLERANCE = 1e-5
_LISTED_VALUES = 8  # so that a message about a long axis stays short


@dataclass(frozen=True)
class Selection:
    """The rows to take from a table. An empty tuple or None selects the whole of that axis.

    The values of m are in `modulation_convention`, or else in the line convention. `angles` selects
    further pulse numbers by d, the number of switching angles in a quarter period.
    """

    pulse_numbers: tuple[int, ...] = ()
    alphas: tuple[float, ...] = ()
    she_sets: tuple[SheSet, ...] = ()
    m: float | None = None
    m_min: float | None = None
    m_max: float | None = None
    modulation_convention: Convention | None = None
    angles: tuple[int, ...] = ()
    voltage_angles: tuple[float, ...] = ()
    frequencies: tuple[float, ...] = ()
    resistances: tuple[float, ...] = ()
    inductances: tuple[float, ...] = ()
    current_angles: tuple[float, ...] = ()

    @property
    def load_values(self) -> dict[str, tuple[float, ...]]:
        """The selected values of each quantity that describes the load."""
        return {
            "alpha": self.alphas,
            "voltage_angle": self.voltage_angles,
            "frequency": self.frequencies,
            "R": self.resistances,
            "L": self.inductances,
            "current_angle": self.current_angles,
        }

    def with_first_axis(self, axis: SweptAxis, values: tuple[float, ...]) -> "Selection":
        """A copy that selects the loads only by these values of the first axis."""
        return replace(
            self,
            alphas=values if axis == ALPHA else (),
            voltage_angles=values if axis == VOLTAGE_ANGLE else (),
            frequencies=values if axis == FREQUENCY else (),
            current_angles=values if axis == CURRENT_ANGLE else (),
            resistances=(),
            inductances=(),
        )


def frequency_selects_rows(axes: Axes, sets_timing: bool) -> bool:
    """Whether an export's `frequency` selects rows, as opposed to setting their timing.

    An RL load's patterns suit any frequency. So for that load the frequency selects nothing if the
    export `sets_timing` with it, for timer ticks or for a netlist.
    """
    return axes.sweeps_frequency and not (sets_timing and axes.template.own_axis == ALPHA)


class SelectedPart(NamedTuple):
    """The selected indices on each axis of one pulse number."""

    pulse_number: int
    axes: Axes
    loads: Sequence[int]
    she_sets: Sequence[int]
    m_indices: range


def _not_in_table(name: str, wanted: str, present: Iterable[str]) -> InputError:
    return InputError(f"the table has no {name} = {wanted}; it has {', '.join(present)}")


def _matching_index(axis: Floats, value: float) -> int | None:
    nearest = int(np.abs(axis - value).argmin())
    return nearest if abs(axis[nearest] - value) <= _MATCH_TOLERANCE * abs(axis[nearest]) else None


def _nearest_labels(axis: Floats, value: float, label: Callable[[float], str]) -> list[str]:
    """The values of `axis` that are nearest to `value`, as text for an error message."""
    nearest = np.sort(axis[np.argsort(np.abs(axis - value), kind="stable")[:_LISTED_VALUES]])
    labels = [label(each) for each in nearest.tolist()]
    if len(axis) > len(nearest):
        labels.append("and more")
    return labels


def select_pulse_numbers(grid: Mapping[int, Axes], selection: Selection) -> list[int]:
    present, converter = list(grid), next(iter(grid.values())).converter

    def label(number: int) -> str:
        pulses = converter.pulses_per_sixth(number)
        if selection.angles or not converter.has_sectors:
            return f"{number} (d = {number // 2})"
        return f"{number} (P = {pulses})" if pulses else f"{number}"

    asked = [*selection.pulse_numbers, *map(converter.pulse_number, selection.angles)]
    for number in asked:
        if number not in present:
            raise _not_in_table("N", label(number), map(label, present))
    return sorted(set(asked or present))


def _select_loads(axes: Axes, selection: Selection) -> Sequence[int]:
    chosen, load = None, axes.template
    for name, values in selection.load_values.items():
        axis, found = getattr(axes, name), set()
        unit = RLLoad.units.get(name)
        label = partial(describe_quantity, unit=unit) if unit else "{:g}".format
        if values and np.isnan(axis[0]):
            raise InputError(
                f"the table has no {name}; its {load.title} is swept along {load.axis}"
            )
        for value in values:
            if (index := _matching_index(axis, value)) is None:
                raise _not_in_table(
                    name, label(value), _nearest_labels(np.unique(axis), value, label)
                )
            found |= (
                {index}
                if name == load.axis.name
                else {*np.flatnonzero(axis == axis[index]).tolist()}
            )
        if values and not (chosen := found if chosen is None else chosen & found):
            first = next(other for other, asked in selection.load_values.items() if asked)
            raise InputError(
                f"the table has no row with both the selected {first} and the selected {name}"
            )
    return sorted(chosen) if chosen else range(len(axes.swept))


def _select_she_sets(axes: Axes, selection: Selection) -> Sequence[int]:
    chosen = set()
    for she in selection.she_sets:
        orders = axes.converter.characteristic_orders(
            tuple(sorted(set(she)))
        )  # as the sweep read them
        if orders not in axes.she_sets:
            present = (f"[{describe_she(other)}]" for other in axes.she_sets)
            raise _not_in_table("SHE set", f"[{describe_she(orders)}]", present)
        chosen.add(axes.she_sets.index(orders))
    return sorted(chosen) or range(len(axes.she_sets))


def _convention_hint(axes: Axes, selection: Selection) -> str:
    """Empty unless the selection names no convention and the table's scale differs from line."""
    if selection.modulation_convention or axes.scale.m_per_unit == 1:
        return ""
    convention = axes.modulation_convention
    return (
        f"; the table was swept in the {convention} convention: to select by those values, add"
        f" modulation_convention: {convention} (the flag is --modulation-convention)"
    )


def _snap_to_row(m: Floats, value: float) -> float:
    """A row's m if `value` is that m as the commands print it, and otherwise `value`."""
    nearest = float(m[np.abs(m - value).argmin()])
    return nearest if float(f"{nearest:g}") == value else value


def _select_m(axes: Axes, selection: Selection) -> range:
    to_line = axes.converter.scale(selection.modulation_convention or "line").m_per_unit
    m, hint, label = axes.m / to_line, _convention_hint(axes, selection), axes.scale.describe
    low = -np.inf if selection.m_min is None else selection.m_min
    high = np.inf if selection.m_max is None else selection.m_max
    lowest, highest = low, high
    if axes.modulation_convention != "line":  # the m of such rows is printed rounded
        lowest, highest = min(low, _snap_to_row(m, low)), max(high, _snap_to_row(m, high))
    inside = np.flatnonzero((m >= lowest - 1e-12) & (m <= highest + 1e-12))
    if selection.m is not None:
        if (index := _matching_index(m, selection.m)) is None:
            wanted = selection.m * to_line
            raise InputError(
                f"{_not_in_table('m', label(wanted), _nearest_labels(axes.m, wanted, label))}{hint}"
            )
        inside = inside[inside == index]
    if not len(inside):
        raise InputError(
            f"no m is selected between {low:g} and {high:g};"
            f" the table runs from {label(axes.m[0], axes.m[-1])}{hint}"
        )
    return range(inside[0], inside[-1] + 1)


def selection_warnings(axes: Axes, selection: Selection) -> Iterator[Diagnostic]:
    """Warnings that say how a selection is read, where the user may have meant something else."""
    if warning := describe_dropped_orders(axes.converter, selection.she_sets):
        yield Diagnostic(("she",), warning)
    if hint := _convention_hint(axes, selection):
        scale = axes.scale
        for key in ("m", "m_min", "m_max"):
            value = getattr(selection, key)
            # An m that is on the grid in the line convention alone can only mean that row.
            if value and (
                key != "m" or _matching_index(axes.m / scale.m_per_unit, value) is not None
            ):
                yield Diagnostic(
                    (key,), f"is read in the line convention: {scale.describe(value)}{hint}"
                )


def select(grid: Mapping[int, Axes], selection: Selection) -> list[SelectedPart]:
    """Raises InputError, which lists what is available, if the grid lacks a selected value."""
    numbers = select_pulse_numbers(grid, selection)
    for name in (name for name, values in selection.load_values.items() if values):
        if len(np.unique([getattr(grid[number], name)[0] for number in numbers])) > 1:
            raise InputError(f"each gear of a drive has its own {name}; select by N instead")
    return [
        SelectedPart(
            number,
            axes := grid[number],
            _select_loads(axes, selection),
            _select_she_sets(axes, selection),
            _select_m(axes, selection),
        )
        for number in numbers
    ]


def undecided_axes(parts: Sequence[SelectedPart], with_m: bool = True) -> str:
    """The names of the axes that still have several values. Empty if one row is selected."""
    counts = {
        "P or N" if parts[0].axes.converter.has_sectors else "angles or N": len(parts),
        parts[0].axes.template.axis.name: len(parts[0].loads),
        "she": len(parts[0].she_sets),
        "m": len(parts[0].m_indices) if with_m else 1,
    }
    return ", ".join(name for name, count in counts.items() if count > 1)
