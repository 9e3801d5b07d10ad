"""The power stage, its load and its controller, as c/stage.c takes them."""

import math
from dataclasses import dataclass

import numpy as np

from pwmopt.errors import InputError
from pwmopt.firmware.simulate.host import Target
from pwmopt.model.drive import Drive
from pwmopt.model.modulator_carrier import worst_continuous_frequency
from pwmopt.parsing.quantities import describe_quantity
from pwmopt.spec.settings import Axes

# The integration's steps. A turn needs this many for the 13th harmonic to be right within 0.5 %.
_STEPS_PER_TURN = 360
_STEPS_PER_TIME_CONSTANT = 20
_MIN_STEPS_PER_PERIOD = 2
# A circuit that needs more is faster than any drive's, so one of its values has a wrong prefix.
_MAX_STEPS_PER_PERIOD = 100


@dataclass(frozen=True)
class Stage:
    """All values are in SI units and degrees. A part that the stage lacks has the value 0.

    `resistance` and the inductances are those of one phase. `inductance` is what the firmware
    takes for it, which for a salient machine lies between the other two. `load_current` is RMS, and
    lags the voltage by `current_angle`, which is None if the profile or the table decides it.
    `capacitance` is that of each half of the bus, and `leak` is drawn from the neutral point.
    `bus_ripple` is an amplitude, as a fraction of the `bus`. `noise` is the RMS on the α and β of
    each sample of the current.
    """

    bus: float
    resistance: float
    is_resistance_assumed: bool
    inductance: float
    d_inductance: float
    q_inductance: float
    load_current: float
    current_angle: float | None
    dead_time: float
    capacitance: float
    leak: float
    bus_ripple: float
    bus_ripple_frequency: float
    bandwidth: float
    noise: float
    compensation: bool
    balancing: bool


def _ticks(seconds: float, clock: int) -> int:
    """A time in whole nanoseconds, rounded up to ticks as the modulator does."""
    return -(-math.floor(seconds * 1e9 + 1e-3) * clock // 10**9)


def _longest_step(stage: Stage, target: Target, max_frequency: float) -> int:
    """Of the integration, in ticks. `max_frequency` (Hz) is the highest of the run."""
    period, inductance = target.period / target.clock, min(stage.d_inductance, stage.q_inductance)
    time_constants = {"L/R": (inductance / stage.resistance, "--L and the load's R")}
    if stage.capacitance:
        time_constants["√(L·C)"] = math.sqrt(inductance * stage.capacitance), "--capacitance"
    steps = max(_MIN_STEPS_PER_PERIOD, _STEPS_PER_TURN * max_frequency * period)
    if stage.bus_ripple:
        steps = max(
            steps, 2 * math.pi * _STEPS_PER_TIME_CONSTANT * stage.bus_ripple_frequency * period
        )
    for name, (seconds, suspect) in time_constants.items():
        if (needed := _STEPS_PER_TIME_CONSTANT * period / seconds) > _MAX_STEPS_PER_PERIOD:
            raise InputError(
                f"the power stage's {name} is {describe_quantity(seconds, 's')}, which is far"
                f" shorter than a control period; check {suspect} (m is milli, and u is micro)"
            )
        steps = max(steps, needed)
    return math.ceil(target.period / steps)


def max_svpwm_frequency(axes: Axes) -> float:
    """In Hz: where SVPWM meets the table's limit on the switching loss. Infinite without one."""
    if not axes.criteria.limits.switching_loss:
        return math.inf
    return worst_continuous_frequency(axes.converter, axes.criteria)


def pack_stage(
    stage: Stage, drive: Drive, axes: Axes, target: Target, max_frequency: float
) -> bytes:
    """The struct of c/stage.c. `max_frequency` (Hz) is the highest of the run."""
    members = [
        *(stage.bus, stage.bus_ripple, stage.bus_ripple_frequency),
        *(stage.resistance, stage.inductance, stage.d_inductance, stage.q_inductance),
        math.sqrt(2) * stage.load_current,
        *(stage.capacitance, stage.leak, stage.bandwidth, stage.compensation, stage.balancing),
        axes.has_current_angle,
        *(drive.max_switching_frequency, max_svpwm_frequency(axes), target.clock, target.period),
        *(_ticks(stage.dead_time, target.clock), _ticks(drive.min_pulse, target.clock)),
        _longest_step(stage, target, max_frequency),
    ]
    return np.array(members, np.float64).tobytes()
