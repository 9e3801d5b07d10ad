"""Rows of a table in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pwmopt.arrays import Bools, Complexes, Floats, Ints, LineLevels
from pwmopt.errors import ResultError
from pwmopt.model.axis import ALPHA, CURRENT_ANGLE, VOLTAGE_ANGLE
from pwmopt.model.baseline import baseline_name
from pwmopt.model.conditions import Conditions, Family, SheSet, Status
from pwmopt.model.conventions import FREE_M, Convention, ModulationScale
from pwmopt.model.converter import TWO_LEVEL, Converter
from pwmopt.model.criteria import DEFAULT_CRITERIA, Criteria
from pwmopt.model.interpolation import probably_same_branch
from pwmopt.model.leg import Leg
from pwmopt.model.loads.base import Load
from pwmopt.model.loads.rl import RLLoad
from pwmopt.model.pattern import Pattern
from pwmopt.model.she import held_values, label_fallback
from pwmopt.model.solutions import Solutions
from pwmopt.model.staircase import Staircase

ROW_DATASETS = (
    "status",
    "thd",
    "thd_svpwm",
    "beta",
    "line_level",
    "edges",
    "polarity",
    "leg_level",
    "branch",
    "tdd",
    "missed_order",
    "missed_by",
    "switching_loss",
    "she_residual",
)


def blank_optional_columns(count: int) -> dict[str, Any]:
    """Blank values for the datasets that need a rated current, limits, devices or a fallback."""
    names = "tdd", "missed_by", "switching_loss", "she_residual"
    blanks = {name: np.full(count, np.nan) for name in names}
    return blanks | {"missed_order": np.zeros(count, np.int32)}


def has_pattern(status: Ints | Status) -> Bools:
    return np.asarray((status == Status.SOLVED) | (status == Status.FALLBACK))


@dataclass(frozen=True, eq=False)
class Row:
    """One grid point. The fields are named, and measured, as the table's datasets are.

    A number that the table does not have is NaN, as `alpha` is for an LCL filter. `she_residual` is
    √ΣV_n²/V_1 over the SHE set, and 0 where that set is eliminated.
    """

    family: Family
    pulse_number: int
    alpha: float
    m: float
    she_orders: SheSet
    min_pulse: float
    tau: float
    frequency: float
    status: Status
    thd: float
    thd_svpwm: float
    beta: Floats
    line_level: LineLevels
    edges: Floats
    polarity: int
    branch: int
    modulation_convention: Convention = "line"
    voltage_angle: float = field(default=np.nan, kw_only=True)
    tdd: float = field(default=np.nan, kw_only=True)
    missed_order: int = field(default=0, kw_only=True)
    missed_by: float = field(default=np.nan, kw_only=True)
    current_angle: float = field(default=np.nan, kw_only=True)
    switching_loss: float = field(default=np.nan, kw_only=True)
    she_residual: float = field(default=np.nan, kw_only=True)
    _load: Load = field(default=RLLoad(), kw_only=True, repr=False)
    _criteria: Criteria = field(default=DEFAULT_CRITERIA, kw_only=True, repr=False)
    _converter: Converter = field(default=TWO_LEVEL, kw_only=True, repr=False)
    _levels: Ints | None = field(default=None, kw_only=True, repr=False)

    @property
    def levels(self) -> int:
        return self._converter.levels

    @property
    def phases(self) -> int:
        return self._converter.phases

    @property
    def baseline(self) -> str:
        """The name of the carrier PWM whose THD is `thd_svpwm`."""
        return baseline_name(self._converter)

    @property
    def leg_level(self) -> Ints:
        """The level after each of `edges`, 0 being the lowest; −1 if unsolved."""
        return self.pattern.leg_level if self.solved else np.full(self.pulse_number, -1, np.int8)

    @property
    def common_mode(self) -> float:
        """The pattern's `common_mode`, or NaN if the row is unsolved."""
        return self.pattern.common_mode if self.solved else np.nan

    @property
    def modulation_index(self) -> float:
        """`m` as the config gave it, in `modulation_convention`."""
        if self.modulation_convention == "line":
            return self.m
        return float(f"{self.m / scale_of(self).m_per_unit:.14g}")

    @property
    def solved(self) -> bool:
        """Whether the row has a pattern, which may be a fallback."""
        return bool(has_pattern(self.status))

    @property
    def is_fallback(self) -> bool:
        """Whether the pattern does not eliminate `she_orders`, but has the least residual."""
        return self.status == Status.FALLBACK

    @property
    def pattern(self) -> Pattern:
        """The pattern, with its waveform and spectrum. Raises ResultError if unsolved."""
        if not self.solved:
            raise ResultError(f"{self}: this point is unsolved, so it has no pattern")
        return Pattern(
            self.edges,
            self.polarity,
            self.alpha,
            _converter=self._converter,
            _levels=self._levels,
            _given_load=self._load,
            _criteria=self._criteria,
        )

    def __str__(self) -> str:
        m = FREE_M if np.isnan(self.m) else scale_of(self).describe(self.m)
        name = f"{conditions_of(self)} m={m}"
        return f"{name} ({label_fallback(self.she_residual)})" if self.is_fallback else name


def conditions_of(row: Row) -> Conditions:
    constraints = row.she_orders, row.min_pulse, row.tau
    load = row._load.at(getattr(row, row._load.own_axis.name), row.frequency)
    return Conditions(
        row.family, row.pulse_number, load, *constraints, row._converter, row._criteria
    )


def scale_of(row: Row) -> ModulationScale:
    return row._converter.scale(row.modulation_convention)


@dataclass(frozen=True, eq=False)
class Series:
    """Consecutive rows along m under one set of conditions. `frequency` is in Hz, or NaN.

    `convention` is the one in which the config gave m.
    """

    conditions: Conditions
    frequency: float
    m: Floats
    status: Ints
    thd: Floats
    thd_svpwm: Floats
    beta: Floats
    line_level: LineLevels
    edges: Floats
    polarity: Ints
    leg_level: Ints
    branch: Ints
    tdd: Floats
    missed_order: Ints
    missed_by: Floats
    switching_loss: Floats
    she_residual: Floats
    convention: Convention = field(default="line", kw_only=True)

    def __len__(self) -> int:
        return len(self.m)

    @property
    def solved(self) -> Bools:
        """The rows that have a pattern, which may be a fallback."""
        return has_pattern(self.status)

    @property
    def is_fallback(self) -> Bools:
        return np.asarray(self.status == Status.FALLBACK)

    @property
    def wanted_harmonics(self) -> Complexes:
        """The phasors of the held orders. In its SHE set, a fallback row keeps what it has."""
        conditions, wanted = self.conditions, held_values(self.conditions, self.m)
        if (is_fallback := self.is_fallback).any():
            own = self.take(is_fallback).leg.harmonics(conditions.she)
            wanted[is_fallback, conditions.she_columns] = own
        return wanted

    @property
    def leg(self) -> Leg:
        return Leg(self.conditions.converter, self.edges, self.leg_level)

    @property
    def output(self) -> Staircase:
        return Staircase(self.beta, self.line_level)

    @property
    def scale(self) -> ModulationScale:
        return self.conditions.converter.scale(self.convention)

    @property
    def solutions(self) -> Solutions:
        return Solutions(self.m, self.edges, self.leg_level, self.thd)

    @property
    def linked(self) -> Bools:
        """For each row but the last, whether it may be interpolated with the next."""
        both_solved = self.solved[:-1] & self.solved[1:]
        return np.asarray(both_solved & (self.branch[:-1] == self.branch[1:]))

    @property
    def jumps(self) -> Bools:
        """For each row but the last, whether it and the next are solved on different branches."""
        return self.solved[:-1] & self.solved[1:] & ~self.linked

    @property
    def coarse_cuts(self) -> Bools:
        """Those of `jumps` that only the length of the step in m seems to cause."""
        cuts: Bools = self.jumps & (self.status[:-1] == self.status[1:])
        low, rows = np.flatnonzero(cuts), self.solutions
        if len(low) and not self.conditions.followed:
            with np.errstate(all="ignore"):  # a damaged row may hold anything
                cuts[low] = probably_same_branch(
                    self.conditions, rows.take(low), rows.take(low + 1)
                )
        return cuts

    def row_name(self, m: float) -> str:
        """The name of the row at `m`, for a message."""
        residuals = self.she_residual[self.is_fallback & (self.m == m)]
        mark = f" ({label_fallback(residuals[0])})" if len(residuals) else ""
        return f"{self.conditions} m={self.scale.describe(m)}{mark}"

    def take(self, index: Ints | Bools | slice) -> "Series":
        return replace(self, **{name: getattr(self, name)[index] for name in ("m", *ROW_DATASETS)})

    def row(self, index: int) -> Row:
        conditions = self.conditions
        return Row(
            family=conditions.family,
            pulse_number=conditions.pulse_number,
            alpha=conditions.load.value_on(ALPHA),
            m=float(self.m[index]),
            she_orders=conditions.she,
            min_pulse=conditions.min_pulse,
            tau=conditions.tau,
            frequency=self.frequency,
            status=Status(self.status[index]),
            thd=float(self.thd[index]),
            thd_svpwm=float(self.thd_svpwm[index]),
            beta=self.beta[index],
            line_level=self.line_level[index],
            edges=self.edges[index],
            polarity=int(self.polarity[index]),
            branch=int(self.branch[index]),
            modulation_convention=self.convention,
            voltage_angle=conditions.load.value_on(VOLTAGE_ANGLE),
            tdd=float(self.tdd[index]),
            missed_order=int(self.missed_order[index]),
            missed_by=float(self.missed_by[index]),
            current_angle=conditions.load.value_on(CURRENT_ANGLE),
            switching_loss=float(self.switching_loss[index]),
            she_residual=float(self.she_residual[index]),
            _load=conditions.load,
            _criteria=conditions.criteria,
            _converter=conditions.converter,
            _levels=self.leg_level[index],
        )


def series_of(row: Row) -> Series:
    """A series that holds only this row."""
    columns: dict[str, Any] = {name: np.array([getattr(row, name)]) for name in ROW_DATASETS}
    leading_fields = conditions_of(row), row.frequency, np.array([row.m])
    return Series(*leading_fields, **columns, convention=row.modulation_convention)


def join_series(pieces: Sequence[Series]) -> Series:
    """One series from consecutive pieces of it."""
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(piece, name) for piece in pieces])
        for name in ("m", *ROW_DATASETS)
    }
    return replace(pieces[0], **columns)
