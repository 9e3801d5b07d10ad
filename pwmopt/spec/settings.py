"""The settings of a sweep and its grid: checked, in base units, with every default filled in."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pwmopt.arrays import Floats, round_digits
from pwmopt.model.axis import ALPHA, FREQUENCY, VOLTAGE_ANGLE, SweptAxis
from pwmopt.model.conditions import Conditions, Family, SheSet
from pwmopt.model.conventions import Convention, ModulationScale
from pwmopt.model.converter import Converter
from pwmopt.model.criteria import Criteria
from pwmopt.model.drive import Drive, has_modulator
from pwmopt.model.loads.base import Load
from pwmopt.spec.followed_pattern import FollowedPattern

SolverName: TypeAlias = Literal["newton", "slsqp"]


@dataclass(frozen=True, eq=False)
class Axes:
    """The grid of one pulse number.

    `swept` holds the values of the first axis. Those are the `load_values`, which are α, the
    frequency or the voltage angle, or else they are the `current_angle`, in degrees or NaN.
    `template` is the load without either, and `load(index)` fills them in. `swept` and `m` (in the
    line convention) ascend.

    Those two, `min_pulse`, `dead_time`, `tau` and `frequency` have one value for each value of
    `swept`. `min_pulse`, which includes `dead_time`, and `tau` are fractions of the period.
    `frequency` is in Hz or NaN.

    `modulation_convention` is the convention in which the config gave m. `circuit` has an RL load's
    ohms and henries, with NaN for a value that is swept or was not given.
    """

    load_values: Floats
    m: Floats
    she_sets: tuple[SheSet, ...]
    min_pulse: Floats
    tau: Floats
    frequency: Floats
    dead_time: Floats
    modulation_convention: Convention
    converter: Converter
    template: Load
    criteria: Criteria
    circuit: tuple[float, float]
    follow: FollowedPattern | None
    current_angle: Floats

    @property
    def swept(self) -> Floats:
        return self.current_angle if self.template.sweeps_current_angle else self.load_values

    @property
    def has_current_angle(self) -> bool:
        return not np.isnan(self.current_angle[0])

    def _load_values_or_nan(self, axis: SweptAxis) -> Floats:
        return self.load_values * (1 if self.template.own_axis == axis else np.nan)

    @property
    def alpha(self) -> Floats:
        """NaN for any load but an RL load."""
        return self._load_values_or_nan(ALPHA)

    @property
    def voltage_angle(self) -> Floats:
        """In degrees. NaN for any load but a machine."""
        return self._load_values_or_nan(VOLTAGE_ANGLE)

    @property
    def R(self) -> Floats:
        """In ohms. NaN unless the config gave R and L."""
        ohms, henries = self.circuit
        swept = round_digits(self.alpha * henries * self.frequency, 12)
        return swept if np.isnan(ohms) else np.full(len(swept), ohms)

    @property
    def L(self) -> Floats:
        """In henries. NaN unless the config gave R and L, and also if L was swept with R = 0."""
        ohms, henries = self.circuit
        with np.errstate(all="ignore"):
            swept = round_digits(ohms / (self.alpha * self.frequency), 12)
        return swept if np.isnan(henries) else np.full(len(swept), henries)

    @property
    def highest_frequency(self) -> Floats:
        """In Hz, within its tolerance. `min_pulse` and `dead_time` are times at this frequency."""
        return self.frequency * self.criteria.tolerances.frequency.high

    @property
    def sweeps_frequency(self) -> bool:
        return self.template.own_axis == FREQUENCY or bool(np.ptp(self.frequency) > 0)

    @property
    def scale(self) -> ModulationScale:
        return self.converter.scale(self.modulation_convention)

    def load(self, index: int) -> Load:
        load = self.template.at(float(self.load_values[index]), float(self.frequency[index]))
        return load.lagging(self.current_angle[index]) if self.has_current_angle else load

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.swept), len(self.she_sets), len(self.m)

    def conditions(self, family: Family, pulse_number: int, load: int, she: int) -> Conditions:
        """The conditions at these indices of `swept` and `she_sets`."""
        return Conditions(
            family,
            pulse_number,
            self.load(load),
            self.she_sets[she],
            float(self.min_pulse[load]),
            float(self.tau[load]),
            self.converter,
            self.criteria,
            self.follow is not None,
        )


def carrier_competes(drive: Drive, axes: Axes) -> bool:
    """Whether the carrier replaces a gear that has more ripple.

    It does not if the gears promise more than a low ripple in an RL load or a machine.
    """
    only_ripple_counts = (
        axes.criteria.counts_all_current
        and not axes.criteria.limits.on_distortion
        and not any(axes.she_sets)
        and not axes.criteria.targets
        and axes.template.own_axis != FREQUENCY
    )
    return only_ripple_counts and has_modulator(drive.converter) and not drive.carrier_below_is_set


@dataclass(frozen=True, eq=False)
class Settings:
    """All that decides the content of a table. `text` is these settings as canonical YAML."""

    family: Family
    grid: dict[int, Axes]
    drive: Drive | None
    solver: SolverName
    effort: float
    smooth: float
    seed: int
    text: str

    @property
    def pulse_numbers(self) -> tuple[int, ...]:
        return tuple(self.grid)

    @property
    def axes(self) -> Axes:
        """The axes of the lowest pulse number. In a drive, each gear has its own first axis."""
        return next(iter(self.grid.values()))

    @property
    def converter(self) -> Converter:
        return self.axes.converter

    @property
    def first_conditions(self) -> Conditions:
        return self.axes.conditions(self.family, self.pulse_numbers[0], 0, 0)

    @property
    def point_count(self) -> int:
        load_count, she_count, m_count = self.axes.shape
        return len(self.pulse_numbers) * load_count * she_count * m_count
