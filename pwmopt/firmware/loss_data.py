"""What a header's modulator needs to follow the current's angle, and to keep a loss limit."""

import math

import numpy as np

from pwmopt.arrays import Floats, Ints
from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.model.criteria import Criteria
from pwmopt.model.drive import Drive
from pwmopt.model.modulator_carrier import (
    CARRIER_LOSS_SHARE,
    max_continuous_frequency,
    worst_continuous_frequency,
)
from pwmopt.model.switching_loss import edge_energies
from pwmopt.spec.settings import Axes
from pwmopt.table.rows import Series

LOSS_ANGLES = np.add.outer([0, 180], [0, 4, 8, 14, 24, 48, 90, 132, 156, 166, 172, 176]).ravel()
"""The degrees, from a table's current angle, at which a header has the loss of each row. They are
dense where the table runs, since the loss is often flat for a few degrees and then steep."""

_SAMPLES_PER_SPAN = 4  # between two of those angles
_IGNORED_PERCENT = 0.25  # in rounding up, so that a row at the limit gets 100
_MAX_LOSS_PERCENT = 255  # as in c/modulator/gear_loss.h
_ENERGY_POINTS = 9  # as in c/modulator/loss_meter.h
_Q12_ONE = 2**12


def runtime_options(axes: Axes, drive: Drive | None) -> set[str]:
    """Those of `runtime.OPTIONS` that a header needs."""
    options = {"CURRENT_AXIS"} if axes.template.sweeps_current_angle else set()
    if drive and axes.criteria.limits.switching_loss:
        options.add("LOSS_LIMIT")
    if drive and options:
        options.add("FOLLOWS_CURRENT")
    return options | ({"SHE_FALLBACK"} if axes.criteria.she_fallback else set())


def _in_mean_pulses(drive: Drive, criteria: Criteria, joules: Floats) -> Floats:
    """In Q12, over the energy that the carrier may use in a mean pulse at the switching limit."""
    watts = CARRIER_LOSS_SHARE * criteria.nominal_loss_limit
    return _Q12_ONE * joules / watts * 2 * drive.max_leg_frequency


def energy_count(converter: Converter) -> int:
    return 2 * converter.top_level * _ENERGY_POINTS


def energy_curves(drive: Drive, criteria: Criteria) -> dict[str, Ints]:
    """The curves of the array `edge_energies`, in its order and under their descriptions."""
    assert criteria.devices
    converter, curves = drive.converter, {}
    # The first point is just above zero, since the current's sign tells turn-on from turn-off.
    amperes = math.sqrt(2) * criteria.rated_current * np.linspace(1e-9, 1, _ENERGY_POINTS)
    # With a current out of the leg, the upper of two bands is that of the outer devices.
    for band, name in [(0, "")] if converter.levels == 2 else [(1, "outer "), (0, "inner ")]:
        for rise, event in ((-1, "turn-off"), (1, "turn-on and recovery")):
            level = np.array(band + (rise > 0))
            joules = edge_energies(converter, criteria.devices, np.array(rise), level, amperes)
            curves[name + event] = np.ceil(_in_mean_pulses(drive, criteria, joules)).astype(int)
    return curves


def loss_macros(drive: Drive, axes: Axes) -> dict[str, str]:
    """The internal macros for a loss limit. Raises InputError if the energies do not fit."""
    criteria = axes.criteria
    if not criteria.limits.switching_loss:
        return {}
    curves = np.array([*energy_curves(drive, criteria).values()])
    frequency = worst_continuous_frequency(drive.converter, criteria)
    if curves.max() >= 2**16:
        raise InputError(
            f"limits.switching_loss allows continuous PWM at {frequency:.3g} Hz, which is too far"
            " below max_switching_frequency for the modulator; lower max_switching_frequency to"
            f" {2 * frequency:.3g} Hz"
        )
    mean = _Q12_ONE * drive.max_switching_frequency / (3 * CARRIER_LOSS_SHARE * frequency)
    turn_off, turn_on = curves[0::2], curves[1::2]
    # Rises and falls come at different currents, by an amount that adds up to the fundamental.
    # With three levels, each leg also changes its band twice, perhaps at the peak current.
    turn = math.sqrt(3) * math.pi / 2 * drive.converter.top_level * np.abs(turn_on - turn_off).max()
    turn += 6 * (drive.converter.levels - 2) * max(curves.max() - mean, 0)
    numbers = {
        "MEAN_EDGE_ENERGY": max(math.ceil(mean), 1),
        "MAX_EDGE_ENERGY": max(curves.max(), 1),
        "TURN_ENERGY": math.ceil(turn),
        "LOSS_ANGLE_COUNT": len(LOSS_ANGLES),
    }
    saliency = round(_Q12_ONE * axes.template.at(0, np.nan).coupling.real)
    return {name: f"{number}U" for name, number in numbers.items()} | {"SALIENCY": f"({saliency})"}


def row_losses(series: Series) -> Ints:
    """For each solved row and each of `LOSS_ANGLES`, the loss in percent of the limit.

    The values are raised where a straight line between two of them would be too low.
    """
    load, criteria = series.conditions.load, series.conditions.criteria
    assert load.current_angle is not None
    leg, shares = series.take(series.solved).leg, np.arange(_SAMPLES_PER_SPAN) / _SAMPLES_PER_SPAN
    offsets = LOSS_ANGLES[:, None] + np.diff(LOSS_ANGLES, append=360)[:, None] * shares
    watts = [
        criteria.switching_loss(load.lagging(load.current_angle + x), leg) for x in offsets.flat
    ]
    samples = np.transpose(watts).reshape(-1, *offsets.shape)
    starts = samples[..., :1]
    deficit = (samples - starts - (np.roll(starts, -1, axis=1) - starts) * shares).max(axis=2)
    bounds = starts[..., 0] + np.maximum(deficit, np.roll(deficit, 1, axis=1))
    percent = np.ceil(100 * bounds / criteria.nominal_loss_limit - _IGNORED_PERCENT)
    return np.asarray(np.minimum(percent, _MAX_LOSS_PERCENT), np.int64)


def describe_loss_limit(drive: Drive, criteria: Criteria) -> list[str]:
    """A note on the frequency of the carrier. There is none without a loss limit."""
    if not criteria.limits.switching_loss:
        return []
    frequency = max_continuous_frequency(drive, criteria)
    return [
        f"switching loss: {criteria.nominal_loss_limit:g} W allows continuous carrier PWM at up to"
        f" {math.floor(frequency):,} Hz"
    ]
