"""What the edges of a run do: pulses, switching frequency and the ripple in an inductance."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter

from pwmopt.arrays import Complexes, Floats
from pwmopt.firmware.simulate.host import Flag, HeaderRenderer, LegEdges, Output, Target, run_header
from pwmopt.firmware.simulate.profile import Commands, Profile, sample
from pwmopt.model.converter import SIX_STEP
from pwmopt.model.drive import Drive
from pwmopt.model.ripple import LEG_AXES, carrier_ripple, notched_leg, pattern_peak
from pwmopt.table.gear_choice import require_drive
from pwmopt.table.reader import Table, read_series

SWITCHING_WINDOW = 0.25
"""Seconds over which switching is counted: many turns, and short for a heat sink."""

_LEAST_M = 0.02  # below it the steady ripple vanishes, and a ratio to it would measure rounding
_MODEL_POINTS = 56


@dataclass(frozen=True, eq=False)
class Run:
    """The arrays have an entry for each control period, which starts at `time` (s).

    `ripple` is the peak of the flux error in it and `steady` that of the gear at a fixed operating
    point, both in V0 times seconds.
    """

    drive: Drive
    target: Target
    commands: Commands
    output: Output
    time: Floats
    ripple: Floats
    steady: Floats

    @property
    def period(self) -> float:
        return self.target.period / self.target.clock

    @property
    def shortest_pulse(self) -> float | None:
        """In seconds, if any leg has a whole pulse."""
        widths = np.concatenate([np.diff(leg.ticks) for leg in self.output.legs])
        return int(widths.min()) / self.target.clock if len(widths) else None

    @property
    def is_safe(self) -> bool:
        steps = np.concatenate([np.diff(leg.levels) for leg in self.output.legs])
        long_enough = (self.shortest_pulse or np.inf) >= self.drive.min_pulse * (1 - 1e-12)
        return bool(long_enough and np.all(np.abs(steps) == 1))

    def switching(self, seconds: float) -> Floats:
        """Of each leg's devices in Hz, on average over `seconds` up to each period's end."""
        count = min(max(round(seconds / self.period), 1), len(self.time))
        ends = np.arange(len(self.time) + 1) * self.target.period
        edges = np.array([np.searchsorted(leg.ticks, ends) for leg in self.output.legs])
        cycles = (edges[:, count:] - edges[:, :-count]) / (2 * self.drive.converter.top)
        return np.asarray(cycles / (count * self.period))


def _applied(legs: list[LegEdges], ticks: Floats) -> Complexes:
    flux = np.zeros(len(ticks), complex)
    for axis, leg in zip(LEG_AXES, legs, strict=True):
        knots = np.r_[0, leg.ticks, ticks[-1]]
        flux += axis * np.interp(ticks, knots, np.r_[0, np.cumsum(leg.levels * np.diff(knots))])
    return flux


def _peak_errors(
    output: Output, top: int, commands: Commands, period: int, memory: float
) -> Floats:
    """In V0 times ticks. The load's resistance lets an offset fade over `memory` periods."""
    starts = np.arange(len(commands.m) + 1) * period
    ticks = np.sort(np.concatenate([starts, *(leg.ticks for leg in output.legs)]), kind="stable")
    own, spans = np.minimum(ticks[:-1] // period, len(commands.m) - 1), np.diff(ticks)
    advance = commands.advance[own] / period
    middle = commands.phase[own] + advance * (ticks[:-1] - starts[own] + spans / 2)
    size = commands.m[own].clip(max=SIX_STEP) / np.sqrt(3) * spans * np.sinc(advance * spans)
    error = _applied(output.legs, ticks.astype(float)) / top
    error[1:] -= np.cumsum(size * np.exp(2j * np.pi * middle))

    firsts = np.searchsorted(ticks, starts[:-1])
    means = np.add.reduceat((error[:-1] + error[1:]) / 2 * spans, firsts) / period
    kept = np.exp(-1 / memory)
    faded = lfilter([0, 1 - kept], [1, -kept], means)
    return np.asarray(np.maximum.reduceat(np.abs(error[1:] - faded[own]), firsts))


def _nearest_loads(table: Table, commands: Commands) -> Floats:
    """The place on a machine's axis that the modulator takes in each period. Otherwise NaN."""
    angles, nearest, least = table.axes().voltage_angle, commands.m * np.nan, np.inf
    wanted = 2 * np.pi * np.where(commands.advance < 0, -1, 1) * commands.voltage_angle
    for angle in angles[~np.isnan(angles)]:
        gap = np.abs(np.sin(wanted - np.radians(angle)))
        if table.family != "half":
            gap = np.minimum(gap, np.abs(np.sin(wanted + np.radians(angle))))
        nearest, least = np.where(gap < least, angle, nearest), np.minimum(gap, least)
    return nearest


def _steady_peaks(
    table: Table, drive: Drive, output: Output, commands: Commands, speed: Floats
) -> Floats:
    """In V0 times seconds, for the gear that runs in each period."""
    m, loads = commands.m, _nearest_loads(table, commands)
    axis = np.linspace(_LEAST_M, 1, _MODEL_POINTS)
    peaks = np.interp(m, axis, carrier_ripple(drive.converter, axis).peak) / drive.leg_limit
    axis = np.linspace(_LEAST_M, SIX_STEP, _MODEL_POINTS)
    notched = pattern_peak(notched_leg(drive.converter, axis), axis)
    turn = 1 / np.maximum(speed, 1e-9)
    peaks = np.where(output.pulse_number > 0, np.interp(m, axis, notched) * turn, peaks)
    for series in read_series(table):
        runs = output.pulse_number == series.conditions.pulse_number
        runs &= np.isnan(loads) | (loads == series.conditions.load.value)
        runs &= (output.pulse_number > drive.converter.pulse_number(1)) | (
            output.flags & Flag.OFF_TABLE == 0
        )
        if runs.any() and len(rows := series.take(series.solved)):
            # Hysteresis may keep the branch of a row next to m.
            own = maximum_filter1d(pattern_peak(rows.leg, rows.m), 3)
            peaks[runs] = np.interp(m[runs], rows.m, own) * turn[runs]
    return peaks


def simulate(table: Table, target: Target, profile: Profile, render_header: HeaderRenderer) -> Run:
    drive, period = require_drive(table), target.period / target.clock
    commands = sample(profile, period)
    output = run_header(table, target, commands, render_header)
    # A turn at the slowest speed in a gear: too long to damp the ripple itself.
    slow_turn = 1 / drive.carrier_top(table.pulse_numbers) / period
    ripple = (
        _peak_errors(output, drive.converter.top, commands, target.period, slow_turn) / target.clock
    )
    steady = _steady_peaks(table, drive, output, commands, np.abs(commands.advance) / period)
    # Around a change, the larger of the two ripples is the fair measure.
    steady = maximum_filter1d(steady, min(max(round(slow_turn / 2), 3), 2 * len(steady)))
    time = profile.time[0] + np.arange(len(ripple)) * period
    return Run(drive, target, commands, output, time, ripple, steady)
