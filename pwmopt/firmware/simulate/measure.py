"""What the edges of a run do: pulses, switching frequency and the ripple in an inductance."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter

from pwmopt.arrays import Complexes, Floats
from pwmopt.firmware.simulate.host import (
    Flag,
    HeaderRenderer,
    LegEdges,
    ModulatorOutput,
    Target,
    run_header,
)
from pwmopt.firmware.simulate.profile import Commands, Profile, sample_commands
from pwmopt.firmware.simulate.stage import Stage
from pwmopt.firmware.simulate.stage_run import StageComparison, compare_on_stage
from pwmopt.model.converter import SIX_STEP
from pwmopt.model.drive import Drive
from pwmopt.model.ripple import LEG_AXES, carrier_ripple, notched_leg, pattern_peak_ripple
from pwmopt.table.gear_choice import require_drive
from pwmopt.table.reader import Table, read_series

SWITCHING_WINDOW = 0.25
"""Seconds over which switching is counted: many turns, and short for a heat sink."""

_MIN_M = 0.02  # below it the steady ripple vanishes, and a ratio to it would measure rounding
_MODEL_POINTS = 56
_SIX_STEP_FROM = SIX_STEP - 0.0004  # the m at which the modulator changes to six-step


@dataclass(frozen=True, eq=False)
class Run:
    """The arrays have an entry for each control period, which starts at `time` (s).

    `ripple` is the peak of the flux error in that period. `steady_ripple` is the peak that the same
    gear has at a fixed operating point. Both are in V0 times seconds. `common_mode` is the peak of
    the legs' mean voltage from the middle of the bus, over V0. Ideal switches have no `on_stage`.
    """

    drive: Drive
    target: Target
    commands: Commands
    output: ModulatorOutput
    time: Floats
    ripple: Floats
    steady_ripple: Floats
    common_mode: Floats
    on_stage: StageComparison | None

    @property
    def switching_limit(self) -> Floats:
        """In Hz, for each control period."""
        return _switching_limit(self.drive, self.commands)

    @property
    def period(self) -> float:
        """The control period in seconds."""
        return self.target.period / self.target.clock

    @property
    def shortest_pulse(self) -> float | None:
        """In seconds, if any leg has a whole pulse."""
        widths = np.concatenate([np.diff(leg.ticks) for leg in self.output.legs])
        return int(widths.min()) / self.target.clock if len(widths) else None

    @property
    def is_safe(self) -> bool:
        """Whether every pulse keeps min_pulse and every edge steps by one level."""
        steps = np.concatenate([np.diff(leg.levels) for leg in self.output.legs])
        long_enough = (self.shortest_pulse or np.inf) >= self.drive.min_pulse * (1 - 1e-12)
        return bool(long_enough and np.all(np.abs(steps) == 1))

    def switching_frequency(self, seconds: float) -> Floats:
        """In Hz for each leg's devices, averaged over the `seconds` before each period's end."""
        count = min(max(round(seconds / self.period), 1), len(self.time))
        ends = np.arange(len(self.time) + 1) * self.target.period
        edges = np.array([np.searchsorted(leg.ticks, ends) for leg in self.output.legs])
        cycles = (edges[:, count:] - edges[:, :-count]) / (2 * self.drive.converter.top_level)
        return np.asarray(cycles / (count * self.period))


def _switching_limit(drive: Drive, commands: Commands) -> Floats:
    limit = commands.switching_limit
    return np.where(limit > 0, limit, drive.max_switching_frequency)


def _common_mode_peaks(output: ModulatorOutput, top: int, period: int) -> Floats:
    """The peak in each control period of `period` ticks, over V0."""
    starts = np.arange(len(output.flags)) * period
    ticks = np.sort(np.concatenate([starts, *(leg.ticks for leg in output.legs)]), kind="stable")
    level_sum = sum(leg.levels[np.searchsorted(leg.ticks, ticks, "right")] for leg in output.legs)
    common_mode = np.abs(level_sum / (3 * top) - 0.5)
    return np.asarray(np.maximum.reduceat(common_mode, np.searchsorted(ticks, starts)))


def _applied_flux(legs: list[LegEdges], ticks: Floats) -> Complexes:
    flux = np.zeros(len(ticks), complex)
    for axis, leg in zip(LEG_AXES, legs, strict=True):
        knots = np.r_[0, leg.ticks, ticks[-1]]
        flux += axis * np.interp(ticks, knots, np.r_[0, np.cumsum(leg.levels * np.diff(knots))])
    return flux


def _peak_flux_errors(
    output: ModulatorOutput, top: int, commands: Commands, period: int, decay_periods: float
) -> Floats:
    """The peak of the applied flux less the commanded flux in each period, in V0 times ticks.

    `period` is in ticks. The load's resistance lets an offset decay, with a time constant of
    `decay_periods` control periods.
    """
    starts = np.arange(len(commands.m) + 1) * period
    ticks = np.sort(np.concatenate([starts, *(leg.ticks for leg in output.legs)]), kind="stable")
    index, durations = np.minimum(ticks[:-1] // period, len(commands.m) - 1), np.diff(ticks)
    advance = commands.advance[index] / period
    middle_phase = commands.phase[index] + advance * (ticks[:-1] - starts[index] + durations / 2)
    flux_step = (
        commands.m[index].clip(max=SIX_STEP) / np.sqrt(3) * durations * np.sinc(advance * durations)
    )
    error = _applied_flux(output.legs, ticks.astype(float)) / top
    error[1:] -= np.cumsum(flux_step * np.exp(2j * np.pi * middle_phase))

    first_indices = np.searchsorted(ticks, starts[:-1])
    means = np.add.reduceat((error[:-1] + error[1:]) / 2 * durations, first_indices) / period
    decay = np.exp(-1 / decay_periods)
    offset = lfilter([0, 1 - decay], [1, -decay], means)
    return np.asarray(np.maximum.reduceat(np.abs(error[1:] - offset[index]), first_indices))


def _nearest_voltage_angles(table: Table, commands: Commands) -> Floats:
    """The table's voltage angle that the modulator picks in each period. NaN without a machine."""
    angles, nearest, min_distance = table.axes().voltage_angle, commands.m * np.nan, np.inf
    commanded = 2 * np.pi * np.where(commands.advance < 0, -1, 1) * commands.voltage_angle
    for angle in angles[~np.isnan(angles)]:
        distance = np.abs(np.sin(commanded - np.radians(angle)))
        if table.family != "half":
            distance = np.minimum(distance, np.abs(np.sin(commanded + np.radians(angle))))
        nearest = np.where(distance < min_distance, angle, nearest)
        min_distance = np.minimum(distance, min_distance)
    return nearest


def _steady_ripple_peaks(
    table: Table, drive: Drive, output: ModulatorOutput, commands: Commands, speed: Floats
) -> Floats:
    """The steady peak ripple of the gear that runs in each period, in V0 times seconds."""
    is_six_step = (commands.m > _SIX_STEP_FROM) | (output.flags & Flag.M_CLAMPED != 0)
    m = np.where(is_six_step, SIX_STEP, commands.m)
    voltage_angles = _nearest_voltage_angles(table, commands)
    m_samples = np.linspace(_MIN_M, 1, _MODEL_POINTS)
    carrier_frequency = drive.converter.top_level * _switching_limit(drive, commands)
    peaks = np.interp(m, m_samples, carrier_ripple(drive.converter, m_samples).peak)
    peaks /= carrier_frequency
    m_samples = np.linspace(_MIN_M, SIX_STEP, _MODEL_POINTS)
    notched = pattern_peak_ripple(notched_leg(drive.converter, m_samples), m_samples)
    turn_seconds = 1 / np.maximum(speed, 1e-9)
    peaks = np.where(
        output.pulse_number > 0, np.interp(m, m_samples, notched) * turn_seconds, peaks
    )
    for series in read_series(table):
        is_active = output.pulse_number == series.conditions.pulse_number
        is_active &= np.isnan(voltage_angles) | (
            voltage_angles == series.conditions.load.axis_value
        )
        # The notch, and six-step with three levels, have the pulse number of the lowest gear.
        is_active &= (output.pulse_number > drive.converter.pulse_number(1)) | (
            (output.flags & Flag.OFF_TABLE == 0) & ~is_six_step
        )
        if is_active.any() and len(rows := series.take(series.solved)):
            # Hysteresis may keep the branch of a row next to m.
            row_peaks = maximum_filter1d(pattern_peak_ripple(rows.leg, rows.m), 3)
            peaks[is_active] = np.interp(m[is_active], rows.m, row_peaks) * turn_seconds[is_active]
    return peaks


def simulate(
    table: Table,
    target: Target,
    profile: Profile,
    stage: Stage | None,
    render_header: HeaderRenderer,
) -> Run:
    """Runs the modulator on the `stage`, or without one on ideal switches."""
    drive, period = require_drive(table), target.period / target.clock
    commands = sample_commands(profile, period)
    # An offset decays over one turn at the slowest speed in a gear, too slowly to damp the ripple.
    decay_periods = 1 / drive.carrier_top_speed(table.pulse_numbers) / period
    if stage:
        on_stage = compare_on_stage(table, target, commands, stage, render_header)
        output = on_stage.modulator.output
        ripple = on_stage.modulator.peak_flux_error / stage.bus
        common_mode = on_stage.modulator.peak_common_mode / stage.bus
    else:
        on_stage, top = None, drive.converter.top_level
        output = run_header(table, target, commands, render_header)
        ripple = _peak_flux_errors(output, top, commands, target.period, decay_periods)
        ripple /= target.clock
        common_mode = _common_mode_peaks(output, top, target.period)
    steady_ripple = _steady_ripple_peaks(
        table, drive, output, commands, np.abs(commands.advance) / period
    )
    # Around a change, the larger of the two ripples is the fair measure.
    steady_ripple = maximum_filter1d(
        steady_ripple, min(max(round(decay_periods / 2), 3), 2 * len(steady_ripple))
    )
    time = profile.time[0] + np.arange(len(ripple)) * period
    return Run(drive, target, commands, output, time, ripple, steady_ripple, common_mode, on_stage)
