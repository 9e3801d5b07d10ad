"""Running the modulator and SVPWM on one power stage, and the figures of their currents."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pwmopt.arrays import Floats, Ints
from pwmopt.errors import InputError
from pwmopt.firmware.simulate.flux_error import ErrorMeans
from pwmopt.firmware.simulate.host import (
    Harness,
    HeaderRenderer,
    ModulatorOutput,
    Target,
    build_harness,
)
from pwmopt.firmware.simulate.profile import Commands, Stretch, steady_stretches
from pwmopt.firmware.simulate.stage import Stage, max_svpwm_frequency, pack_stage
from pwmopt.table.gear_choice import require_drive
from pwmopt.table.reader import Table

MAX_ORDER = 13
"""The highest harmonic that c/meters.c measures."""

# A mean over a turn is cut off here (s), so that it still follows a drive near standstill.
_LONGEST_TURN = 0.25
_NOISE_SEED = 0

_PEAKS = "peak_flux_error", "peak_current", "peak_common_mode"
_READING = np.dtype(
    [("mean_error", "c8")]
    + [(name, "f4") for name in ("mean_square_error", *_PEAKS, "neutral_point")]
)
_SPECTRUM = np.dtype([("weight", "f8"), ("square", "f8"), ("orders", "c16", 2 * MAX_ORDER + 1)])


class Spectrum(NamedTuple):
    """The current in a steady stretch, as RMS amperes of a phase.

    `harmonics` is indexed by the order, so 1 is the fundamental. `distortion` is all but that.
    """

    harmonics: Floats
    distortion: float


@dataclass(frozen=True, eq=False)
class StageRun:
    """One modulator on the stage. The arrays have an entry for each control period.

    `distortion` (A) is the RMS of a phase's current less its fundamental, over the turn around that
    period. `neutral_point` (V) is the potential above the middle of the bus, and `drift` (V) is its
    mean over that turn. The peaks are in V·s, A and V. There is a spectrum for each steady stretch.
    `error` (A) is from the profile's current. `edge_currents` (A) has each leg's current at each of
    its edges, but only for a table with a current angle.
    """

    output: ModulatorOutput
    distortion: Floats
    neutral_point: Floats
    drift: Floats
    peak_flux_error: Floats
    peak_current: Floats
    peak_common_mode: Floats
    spectra: list[Spectrum]
    error: ErrorMeans
    edge_currents: list[Floats]


class StageComparison(NamedTuple):
    stage: Stage
    stretches: list[Stretch]
    modulator: StageRun
    svpwm: StageRun
    max_svpwm_frequency: float


def _inputs(count: int, noise: float, stretches: list[Stretch]) -> bytes:
    """The sensors' noise and the weight in a spectrum, for each control period."""
    inputs = np.zeros((count, 3), np.float32)
    inputs[:, :2] = noise * np.random.default_rng(_NOISE_SEED).standard_normal((count, 2))
    for stretch in stretches:
        inputs[slice(*stretch), 2] = stretch.weights
    return inputs.tobytes()


def _turn_windows(commands: Commands, period: float) -> tuple[Ints, Ints]:
    """The first and the last + 1 of the control periods in the turn around each period."""
    count = len(commands.m)
    advance = np.maximum(np.abs(commands.advance), period / _LONGEST_TURN)
    widths = np.rint(1 / advance).clip(1, count).astype(np.int64)
    firsts = (np.arange(count) - widths // 2).clip(0, count - widths)
    return firsts, firsts + widths


def _window_means(values: NDArray[Any], windows: tuple[Ints, Ints]) -> NDArray[Any]:
    firsts, lasts = windows
    sums = np.r_[0, np.cumsum(values, dtype=np.result_type(values, np.float64))]
    return np.asarray((sums[lasts] - sums[firsts]) / (lasts - firsts))


def _spectrum(record: np.void, wanted: complex) -> Spectrum:
    """`wanted` is the space vector of the profile's current, in the voltage's frame."""
    phasors = record["orders"] / record["weight"]
    distortion_square = record["square"] / record["weight"] - abs(phasors[MAX_ORDER + 1]) ** 2
    # Either sequence of an order counts, but the fundamental is its positive sequence alone.
    amplitudes = np.hypot(np.abs(phasors[MAX_ORDER:]), np.abs(phasors[MAX_ORDER::-1]))
    amplitudes[:2] = abs(phasors[MAX_ORDER]), abs(wanted + phasors[MAX_ORDER + 1])
    return Spectrum(amplitudes / math.sqrt(2), math.sqrt(max(distortion_square, 0) / 2))


def _run(
    harness: Harness, name: str, windows: tuple[Ints, Ints], wanted: list[complex]
) -> StageRun:
    output, readings = harness.run(name), harness.read("readings", _READING)
    if not np.isfinite(readings.view(np.float32)).all():
        raise InputError(
            "the power stage's currents are too large to compute; check the units of its values"
        )
    fundamental_error = np.abs(_window_means(readings["mean_error"], windows))
    square = _window_means(readings["mean_square_error"], windows) - fundamental_error**2
    records = harness.read("spectra", _SPECTRUM)
    legs, amperes = harness.read("currents", np.float32).reshape(-1, 2).astype(float).T
    return StageRun(
        output=output,
        distortion=np.sqrt(square.clip(min=0) / 2),
        neutral_point=readings["neutral_point"].astype(float),
        drift=_window_means(readings["neutral_point"], windows),
        spectra=[_spectrum(*each) for each in zip(records, wanted, strict=True)],
        error=ErrorMeans(
            readings["mean_error"].astype(complex), readings["mean_square_error"].astype(float)
        ),
        edge_currents=[amperes[legs == leg] for leg in range(3)],
        **{peak: readings[peak].astype(float) for peak in _PEAKS},
    )


def compare_on_stage(
    table: Table, target: Target, commands: Commands, stage: Stage, render_header: HeaderRenderer
) -> StageComparison:
    """Both modulators get the same commands and the same noise."""
    period = target.period / target.clock
    max_frequency = float(np.abs(commands.advance).max()) / period
    record = pack_stage(stage, require_drive(table), table.axes(), target, max_frequency)
    stretches, windows = steady_stretches(commands, period), _turn_windows(commands, period)
    angles = commands.voltage_to_current[[stretch.first for stretch in stretches]]
    wanted = list(math.sqrt(2) * stage.load_current * np.exp(1j * angles))
    with build_harness("stage_harness.c", table, target, commands, render_header) as harness:
        harness.write("stage", record)
        harness.write("inputs", _inputs(len(commands.m), stage.noise, stretches))
        runs = [_run(harness, name, windows, wanted) for name in ("header", "svpwm")]
    return StageComparison(stage, stretches, runs[0], runs[1], max_svpwm_frequency(table.axes()))
