"""The arrays of a C header: their sizes, and their content after rounding."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.errors import ResultError
from pwmopt.firmware.c_text import float_literal, initialiser_lines
from pwmopt.firmware.edge_counts import Resolution, all_edges, free_part
from pwmopt.firmware.loss_data import (
    LOSS_ANGLES,
    energy_count,
    energy_curves,
    row_losses,
    runtime_options,
)
from pwmopt.firmware.quantise import (
    PulseLimit,
    RoundingErrors,
    line_counts,
    round_rows,
)
from pwmopt.firmware.steering import unsteered_usage
from pwmopt.model.axis import CURRENT_ANGLE, VOLTAGE_ANGLE, SweptAxis
from pwmopt.model.conditions import MAX_EXCESS_BETWEEN_ROWS, Family, SheSet, Status
from pwmopt.model.converter import Converter
from pwmopt.model.drive import Drive
from pwmopt.model.she import label_fallback
from pwmopt.spec.export import ExportSpec, period_ticks, timer_bits
from pwmopt.spec.selection import SelectedPart
from pwmopt.spec.settings import carrier_competes
from pwmopt.table.compliance import Compliance
from pwmopt.table.gear_choice import best_gears, carrier_crossovers, gears_by_load
from pwmopt.table.rows import Series, has_pattern

M_ONE = 1_000_000
TICK_TOLERANCE = 2
"""A pulse up to this many ticks too short is widened, as a rounding error. Others are refused."""

_TABLE_BYTES, _ROW_BYTES, _FALLBACK_ROW_BYTES = 48, 4, 6
_RESIDUAL_ONE, _MAX_RESIDUAL = 10_000, 65_535  # of the member she_residual
# As a fraction of a limit. Rounding may add as much as interpolation does.
MAX_ROUNDING_EXCESS = 2 * MAX_EXCESS_BETWEEN_ROWS
_FINE_PERIOD = 2**24  # counts; half of one then changes a harmonic by about 1e-7 of V0


def angle_bits(spec: ExportSpec) -> int:
    """Floats hold multiples of 2⁻²⁴, whose sums under 1 are exact."""
    return {"u32": 32, "u16": 16, "float": 24}[spec.type or "u32"]


def _angle_bytes(spec: ExportSpec) -> int:
    return 2 if spec.type == "u16" else 4


def data_bytes(
    parts: Sequence[SelectedPart], family: Family, drive: Drive | None, spec: ExportSpec
) -> int:
    """The flash that the arrays take, where a char has 8 bits."""
    width = _angle_bytes(spec) + (timer_bits(spec) // 8 if spec.clock else 0)
    orders = sum(len(parts[0].axes.she_sets[index]) for index in parts[0].she_sets)
    total, converter = 4 * len(parts[0].m_indices) + 2 * max(orders, 1), parts[0].axes.converter
    if drive and parts[0].axes.template.own_axis == VOLTAGE_ANGLE:
        total += 4 * len(parts[0].loads)
    row_bytes = _FALLBACK_ROW_BYTES if parts[0].axes.criteria.she_fallback else _ROW_BYTES
    gear_choice_bytes = 0  # for each row: its best gear, and its crossover if there is one
    if drive:
        gear_choice_bytes = 2 if carrier_competes(drive, parts[0].axes) else 1
        if "FOLLOWS_CURRENT" in runtime_options(parts[0].axes, drive):
            total += 4 * len(parts[0].loads)
        if parts[0].axes.criteria.limits.switching_loss:
            total += 2 * energy_count(converter) + 4 * len(LOSS_ANGLES)
            gear_choice_bytes += len(LOSS_ANGLES)
    for number, _, loads, she_sets, ms in parts:
        row = (width + (converter.levels > 2)) * (number if family == "half" else number // 2)
        row += row_bytes + gear_choice_bytes
        row += converter.instant_count(number) * (width + 1) if spec.layout == "beta" else 0
        total += len(loads) * len(she_sets) * (_TABLE_BYTES + len(ms) * row)
    return total


def axis_literals(name: str, values: Floats, one: int, spec: ExportSpec) -> list[str]:
    is_float = spec.type == "float"
    stored = values.astype(np.float32) if is_float else np.rint(values * one)
    if len(merged := np.flatnonzero(np.diff(stored) <= 0)):
        low, high = values[merged[0] : merged[0] + 2].tolist()
        raise ResultError(
            f"a header cannot tell {name} = {low!r} from {high!r}; use a coarser grid"
        )
    return [float_literal(value) if is_float else f"{value:.0f}U" for value in stored.tolist()]


def load_literals(axis: SweptAxis, values: Floats, spec: ExportSpec) -> list[str]:
    """C literals for a table's first axis. They have no sign, so degrees wrap to [0, 360)."""
    if values.max() * axis.c_scale >= 2**32:
        raise ResultError(f"a header cannot hold {axis} = {values.max():g}; check its unit")
    literals = axis_literals(axis.name, values, axis.c_scale, spec)
    if not axis.period:
        return literals
    wrapped = values[:, None] % axis.period
    return [axis_literals(axis.name, value, axis.c_scale, spec)[0] for value in wrapped]


@dataclass
class Array:
    """One C array. `type` may hold {p}, for the prefix. Sizes are in bytes of 8 bits."""

    name: str
    type: str
    item_size: int = field(repr=False)  # the digest of a header is taken over the repr
    description: str
    length: int = 0
    lines: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return self.length * self.item_size

    def add(self, items: Sequence[str], comment: str = "") -> None:
        if comment:
            self.lines.append(f"/* {comment} */")
        self.lines += initialiser_lines(items)
        self.length += len(items)


def _unsigned(value: int) -> str:
    return f"{value}U"


def _row_members(series: Series, index: int) -> list[str]:
    """Those of the C type of a row."""
    members, status = ["0U", "0", "0U"], series.status[index]
    if has_pattern(status):
        members = [_unsigned(int(series.branch[index]) % 65536), str(series.polarity[index]), "1U"]
    if series.conditions.criteria.she_fallback:
        residual = 0
        if status == Status.FALLBACK:  # rounded up, since 0 would say that it eliminates
            residual = max(math.ceil(series.she_residual[index] * _RESIDUAL_ONE), 1)
        members.append(_unsigned(min(residual, _MAX_RESIDUAL)))
    return members


def row_comment(series: Series, index: int) -> str:
    label = f"m={series.scale.describe(series.m[index])}"
    if series.status[index] == Status.FALLBACK:
        return f"{label}, {label_fallback(series.she_residual[index])}"
    return label if series.status[index] == Status.SOLVED else f"{label}, unsolved"


class RoundedSeries(NamedTuple):
    """The `free` edges of the solved rows, in counts of which `period` make one period."""

    series: Series
    free: Ints
    period: int


class HeaderData:
    """Builds the arrays, one series at a time.

    `errors` and `margins` have an entry for the rounding to angles, and one for that to ticks.
    So has `runtime_excess`, if the runtime's own rounding can break a limit by that fraction.
    `last_rounded` is the last series, in ticks if there is a clock, and `last_pulse_limit` is its
    limit in nanoseconds.
    """

    last_rounded: RoundedSeries
    last_pulse_limit: PulseLimit

    def __init__(
        self, spec: ExportSpec, family: Family, converter: Converter, drive: Drive | None
    ) -> None:
        self._spec, self._drive = spec, drive
        self._she_offsets: dict[SheSet, int] = {}
        self.errors: dict[str, RoundingErrors] = {}
        self.margins: dict[str, Compliance] = {}
        self.runtime_excess: dict[str, float] = {}
        free = "all N edges" if family == "half" else "the edges in the first quarter period"
        output = converter.wiring.output
        angle = "{p}_angle_t", _angle_bytes(spec)
        tick = f"uint{timer_bits(spec)}_t", timer_bits(spec) // 8
        arrays = [
            Array("m_axis", "{p}_m_t", 4, "The m of each row, ascending. All tables share it."),
            Array("she_orders", "uint16_t", 2, "The eliminated harmonics of the tables."),
            Array(
                "tables",
                "{p}_table_t",
                _TABLE_BYTES,
                "There is one table for each pulse number, load and SHE set.",
            ),
            Array("rows", "{p}_row_t", _ROW_BYTES, "Branch, polarity and validity of each row."),
            Array(
                "angles",
                *angle,
                f"Each row has {free}. Do not play a row whose `valid` is 0.",
            ),
            Array("leg_levels", "uint_least8_t", 1, "The leg's level after each stored angle."),
            Array(
                "best_gears",
                "uint_least8_t",
                1,
                "The gear with the lowest ripple, for each highest allowed gear and each m.",
            ),
            Array(
                "crossovers",
                "uint_least8_t",
                1,
                "Carrier PWM has less ripple up to this speed. 128 is the highest gear's limit.",
            ),
            Array(
                "voltage_angles",
                "uint32_t",
                4,
                "The voltage angle of each table of a gear. 2^32 is 360 degrees.",
            ),
            Array(
                "current_angles",
                "uint32_t",
                4,
                "The current's lag for each table of a gear. 2^32 is 360 degrees.",
            ),
            Array(
                "edge_energies",
                "uint16_t",
                2,
                "Energies from 0 A to the rated peak. The loss limit allows 4096 per mean pulse.",
            ),
            Array(
                "loss_angles",
                "uint32_t",
                4,
                "The offsets from a table's lag at which losses are stored. 2^32 is 360 degrees.",
            ),
            Array(
                "row_losses",
                "uint_least8_t",
                1,
                "The loss of each row at each angle of loss_angles, in percent of the limit.",
            ),
            Array("beta", *angle, f"The instants at which {output} steps, for each row."),
            Array("line_levels", "int_least8_t", 1, f"The level of {output} after each instant."),
            Array("ticks", *tick, "The stored angles, in timer ticks."),
            Array("beta_ticks", *tick, f"The instants of {output} in timer ticks."),
        ]
        self._arrays = {array.name: array for array in arrays}

    def arrays(self) -> list[Array]:
        if not self._arrays["she_orders"].length:
            self._arrays["she_orders"].add(["0U"])  # C has no empty array
        return [array for array in self._arrays.values() if array.length]

    def _describe_fallback_arrays(self) -> None:
        orders, rows = self._arrays["she_orders"], self._arrays["rows"]
        orders.description = "The SHE sets of the tables. A fallback row does not eliminate them."
        rows.description = "Branch, polarity, validity and SHE residual of each row."
        rows.item_size = _FALLBACK_ROW_BYTES

    def _angle_literal(self, count: int) -> str:
        return float_literal(count / 2**24) if self._spec.type == "float" else _unsigned(count)

    def _add_rows(
        self, name: str, series: Series, values: Ints, literal: Callable[[int], str]
    ) -> None:
        array, solved_rows = self._arrays[name], iter(values.tolist())
        array.lines.append(f"/* {series.conditions} */")
        for index, solved in enumerate(series.solved):
            first = len(array.lines)
            array.add([*map(literal, next(solved_rows) if solved else [0] * values.shape[1])])
            array.lines[first] += f" /* {row_comment(series, index)} */"

    def _check_limits(self, rows: Series, edges: Floats, resolution: str) -> None:
        margins = self.margins.setdefault(resolution, Compliance())
        margins.add(rows, edges)
        if (worst := margins.worst) and not worst.usage <= 1 + MAX_ROUNDING_EXCESS:
            raise ResultError(
                f"{resolution} cannot hold the limits to within {100 * MAX_ROUNDING_EXCESS:g} %:"
                f" the margin would be {worst}; use a finer resolution, or leave this m out"
            )

    def _add_rounded(
        self,
        series: Series,
        resolution: Resolution,
        names: Sequence[str],
        literal: Callable[[int], str],
    ) -> None:
        """`names` are the arrays for the edges, the output's instants and perhaps its levels."""
        solved = series.take(series.solved)
        free, errors = round_rows(solved, resolution)
        self.errors[resolution.name] = errors.worst(
            self.errors.get(resolution.name, RoundingErrors())
        )
        edges = all_edges(free, series.conditions.pulse_number, resolution.period)
        if series.conditions.criteria.limits:
            self._check_limits(solved, edges / resolution.period, resolution.name)
        has_fixed_patterns = series.conditions.criteria.limits.on_distortion and not self._drive
        if has_fixed_patterns and resolution.period < _FINE_PERIOD:
            excess = unsteered_usage(free, solved, resolution) - 1
            if excess > self.runtime_excess.get(resolution.name, MAX_ROUNDING_EXCESS):
                self.runtime_excess[resolution.name] = excess
        self.last_rounded = RoundedSeries(series, free, resolution.period)
        self._add_rows(names[0], series, free, literal)
        if self._spec.layout == "beta":
            line = line_counts(series.conditions.converter, edges, solved.leg_level, resolution)
            for name, values, write in zip(names[1:], line, (literal, str), strict=False):
                self._add_rows(name, series, values, write)

    def _timer_resolution(
        self, series: Series, clock: float, in_periods: PulseLimit, in_ns: PulseLimit
    ) -> Resolution:
        frequency = self._spec.frequency or series.frequency
        period = period_ticks(clock, frequency)
        limit, scale = (
            (in_ns, Fraction(repr(clock)) / 10**9)
            if in_ns.width
            else (in_periods, Fraction(period))
        )
        wanted, _ = PulseLimit(limit.width, 0).in_counts(scale)
        widths = series.leg.widths.min(axis=1)
        if len(short := np.flatnonzero(widths * period + TICK_TOLERANCE < wanted)):
            raise ResultError(
                f"at {frequency:g} Hz, {series.row_name(series.m[short[0]])} has a pulse of"
                f" {widths[short[0]] / frequency * 1e6:.3g} us, under the table's min_pulse of"
                f" {in_ns.width / 1000:g} us; sweep at this frequency"
            )
        return Resolution(f"a {clock / 1e6:g} MHz timer", period, limit.in_counts(scale)[0])

    def add(self, series: Series, dead_time: float) -> None:
        """Add one table. `dead_time` is in periods, and is included in the series' `min_pulse`."""
        spec, arrays, conditions = self._spec, self._arrays, series.conditions
        if not arrays["m_axis"].length:
            arrays["m_axis"].add(axis_literals("m", series.m, M_ONE, spec))
            if conditions.criteria.she_fallback:
                self._describe_fallback_arrays()
        if conditions.she and conditions.she not in self._she_offsets:
            self._she_offsets[conditions.she] = arrays["she_orders"].length
            arrays["she_orders"].add([*map(_unsigned, conditions.she)])
        first_indices = [arrays[name].length for name in ("rows", "angles", "beta")]

        period, in_periods = 2 ** angle_bits(spec), PulseLimit(conditions.min_pulse, dead_time)
        min_width, dead_counts = in_periods.in_counts(period)
        angles = Resolution(spec.type or "u32", period, min_width)
        self._add_rounded(series, angles, ("angles", "beta", "line_levels"), self._angle_literal)
        if conditions.converter.levels > 2:
            levels = free_part(series.leg_level[series.solved], conditions)
            self._add_rows("leg_levels", series, levels, _unsigned)
        if self._drive:  # the modulator needs the true limit, without the margin of the rows
            nanoseconds = _in_nanoseconds(
                PulseLimit(self._drive.min_pulse, self._drive.dead_time), 1
            )
        else:
            highest = series.frequency * conditions.criteria.tolerances.frequency.high
            nanoseconds = _in_nanoseconds(in_periods, highest)
        self.last_pulse_limit = PulseLimit(*nanoseconds)
        timer = (
            self._timer_resolution(series, spec.clock, in_periods, self.last_pulse_limit)
            if spec.clock
            else None
        )
        if timer:
            self._add_rounded(series, timer, ("ticks", "beta_ticks"), _unsigned)

        number = conditions.pulse_number
        members = [*first_indices, self._she_offsets.get(conditions.she, 0), min_width]
        members += [nanoseconds[0], timer.period if timer else 0, number]
        members += [number if conditions.family == "half" else number // 2, len(conditions.she), 0]
        members += [dead_counts, nanoseconds[1]]
        (load,) = load_literals(conditions.load.axis, np.array([conditions.load.axis_value]), spec)
        arrays["tables"].add([_braced([load, *map(_unsigned, members)])], str(conditions))
        rows = (_row_members(series, index) for index in range(len(series)))
        arrays["rows"].add([*map(_braced, rows)], str(conditions))

    def _add_by_highest_gear(
        self, name: str, by_load: Sequence[Sequence[Series]], values: Sequence[Ints], note: str = ""
    ) -> None:
        """`values` has an entry for each load, highest allowed gear and row."""
        for highest, series in enumerate(by_load[0]):
            description = f"up to N={series.conditions.pulse_number}{note}"
            for gears, each in zip(by_load, values, strict=True):
                load = f"{gears[0].conditions.load}, " if len(by_load) > 1 else ""
                literals = [*map(_unsigned, each[highest].tolist())]
                self._arrays[name].add(literals, load + description)

    def add_crossovers(self, drive: Drive, all_series: Sequence[Series]) -> None:
        by_load = gears_by_load(all_series)
        crossovers = [carrier_crossovers(drive, gears) for gears in by_load]
        self._add_by_highest_gear("crossovers", by_load, crossovers)

    def add_best_gears(self, all_series: Sequence[Series]) -> None:
        by_load = gears_by_load(all_series)
        best = [best_gears(gears) for gears in by_load]
        self._add_by_highest_gear("best_gears", by_load, best, f"; {len(by_load[0])} is none")
        if all_series[0].conditions.load.own_axis == VOLTAGE_ANGLE:
            self._add_load_angles(VOLTAGE_ANGLE, by_load)

    def _add_degrees(self, name: str, degrees: Iterable[float]) -> None:
        self._arrays[name].add([_unsigned(round(each / 360 * 2**32) % 2**32) for each in degrees])

    def _add_load_angles(self, axis: SweptAxis, by_load: Sequence[Sequence[Series]]) -> None:
        self._add_degrees(
            f"{axis}s", (gears[0].conditions.load.value_on(axis) for gears in by_load)
        )

    def add_current_angles(self, drive: Drive, all_series: Sequence[Series]) -> None:
        """Add what the modulator needs to follow the current, and to keep any loss limit."""
        self._add_load_angles(CURRENT_ANGLE, gears_by_load(all_series))
        if (criteria := all_series[0].conditions.criteria).limits.switching_loss:
            for name, energies in energy_curves(drive, criteria).items():
                self._arrays["edge_energies"].add([*map(_unsigned, energies.tolist())], name)
            self._add_degrees("loss_angles", LOSS_ANGLES.tolist())
            for series in all_series:
                self._add_rows("row_losses", series, row_losses(series), _unsigned)


def _braced(members: Iterable[str]) -> str:
    return f"{{{', '.join(members)}}}"


def _in_nanoseconds(in_periods: PulseLimit, frequency: float) -> tuple[int, int]:
    """Like `PulseLimit.in_counts`, ignoring the division's rounding error.

    Gives zeros if the table has no frequency.
    """
    if math.isnan(frequency):
        return 0, 0
    width, dead_time = (value / frequency * 1e9 for value in in_periods)
    pulse_ns, dead_ns = (
        max(math.ceil(part - width * 1e-13), 0) for part in (width - dead_time, dead_time)
    )
    if pulse_ns + dead_ns > 10**9:
        raise ResultError("a header cannot hold a min_pulse of more than a second")
    return max(pulse_ns + dead_ns, 1), dead_ns
