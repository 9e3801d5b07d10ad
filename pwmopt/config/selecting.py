"""Finding a user's selection on the axes of a table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pwmopt.config.settings import Axes, Selection
from pwmopt.errors import InputError
from pwmopt.model.arrays import Floats
from pwmopt.model.conditions import describe_she

# Wide enough that a value typed as the commands print it, to six digits, is found.
_MATCH_TOLERANCE = 1e-5


class Part(NamedTuple):
    """The chosen indices on the axes of one pulse number."""

    pulse_number: int
    axes: Axes
    alphas: Sequence[int]
    she_sets: Sequence[int]
    ms: range


def _absent(name: str, wanted: str, present: Iterable[str]) -> InputError:
    return InputError(f"the table has no {name} = {wanted}; it has {', '.join(present)}")


def _index_of(name: str, axis: Floats, value: float) -> int:
    nearest = np.argsort(np.abs(axis - value), kind="stable")[:8]
    if not abs(axis[nearest[0]] - value) <= _MATCH_TOLERANCE * axis[nearest[0]]:
        shown = [f"{item:g}" for item in np.sort(axis[nearest])]
        raise _absent(name, f"{value:g}", shown + ["and more"] * (len(axis) > len(shown)))
    return int(nearest[0])


def select_pulse_numbers(present: Sequence[int], selection: Selection) -> list[int]:
    def label(number: int) -> str:
        return f"{number}" if number % 3 else f"{number} (P = {number // 3})"

    for number in selection.pulse_numbers:
        if number not in present:
            raise _absent("N", label(number), map(label, present))
    return sorted(set(selection.pulse_numbers or present))


def _select_alphas(axes: Axes, selection: Selection) -> Sequence[int]:
    chosen = {_index_of("alpha", axes.alpha, value) for value in selection.alphas}
    return sorted(chosen) or range(len(axes.alpha))


def _select_she_sets(axes: Axes, selection: Selection) -> Sequence[int]:
    chosen = set()
    for she in selection.she_sets:
        orders = tuple(sorted(set(she)))
        if orders not in axes.she_sets:
            present = (f"[{describe_she(other)}]" for other in axes.she_sets)
            raise _absent("SHE set", f"[{describe_she(orders)}]", present)
        chosen.add(axes.she_sets.index(orders))
    return sorted(chosen) or range(len(axes.she_sets))


def _select_m(axes: Axes, selection: Selection) -> range:
    low = -np.inf if selection.m_min is None else selection.m_min
    high = np.inf if selection.m_max is None else selection.m_max
    inside = np.flatnonzero((axes.m >= low - 1e-12) & (axes.m <= high + 1e-12))
    if selection.m is not None:
        inside = inside[inside == _index_of("m", axes.m, selection.m)]
    if not len(inside):
        raise InputError(
            f"no m is selected between {low:g} and {high:g};"
            f" the table runs from {axes.m[0]:g} to {axes.m[-1]:g}"
        )
    return range(inside[0], inside[-1] + 1)


def select(grid: Mapping[int, Axes], selection: Selection) -> list[Part]:
    """Raises InputError, naming what there is, if the grid lacks something that is asked for."""
    return [
        Part(
            number,
            axes := grid[number],
            _select_alphas(axes, selection),
            _select_she_sets(axes, selection),
            _select_m(axes, selection),
        )
        for number in select_pulse_numbers(list(grid), selection)
    ]


def open_axes(parts: Sequence[Part]) -> str:
    """The axes that still have several values, in words. Empty if one row is chosen."""
    counts = {
        "P or N": len(parts),
        "alpha": len(parts[0].alphas),
        "she": len(parts[0].she_sets),
        "m": len(parts[0].ms),
    }
    return ", ".join(name for name, count in counts.items() if count > 1)
