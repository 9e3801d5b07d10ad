"""What makes a simulated run bad, in words that say where and what to try."""

import math
from collections.abc import Iterator

import numpy as np

from pwmopt.firmware.control_rate import lowest_control_rate
from pwmopt.firmware.simulate.beside_dpwm import ComparedStretch
from pwmopt.firmware.simulate.host import Flag
from pwmopt.firmware.simulate.losses import RunLosses
from pwmopt.firmware.simulate.measure import Run
from pwmopt.firmware.simulate.profile import SWITCHING_WINDOW
from pwmopt.firmware.simulate.stage_run import StageComparison
from pwmopt.report.text.stresses import four_digits

# A step of the command alone gives up to 2.3 times the steady ripple's peak.
_MAX_TRANSIENT = 3.0
# Near m = 0 the steady ripple vanishes. A peak under this share of the load current's is harmless.
_HARMLESS_PEAK = 0.1
# Both are shares of the bus. The voltage of one half, and of its devices, rises by twice that.
_MAX_DRIFT, _MAX_NEUTRAL_POINT_PEAK = 0.03, 0.1
# From this share of the lowest control rate up, an edge limit adds little ripple at most points.
_MIN_RATE_SHARE = 0.5
# Shares of the limit on the switching loss. The first covers the interpolation between rows, and
# the hysteresis between a table's current angles. A window can also hold the extra edges of a step,
# or a standstill, where the sum of the three currents' magnitudes is up to 4.7 % over its mean.
_STEADY_LOSS_TOLERANCE, _WINDOW_LOSS_TOLERANCE = 0.02, 0.06


def _place(run: Run, index: int) -> str:
    frequency, m = run.commands.advance[index] / run.period, run.commands.m[index]
    return f"at {run.time[index]:.3f} s ({frequency:.4g} Hz, m = {m:.3g})"


def _transient_advice(run: Run, index: int) -> str:
    if run.on_stage:
        stage = run.on_stage.stage
        if abs(run.on_stage.modulator.neutral_point[index]) > _MAX_DRIFT * stage.bus:
            return "; at that time the neutral point is far from the middle of the DC link"
        if stage.dead_time and not stage.compensation:
            return "; the dead time is not compensated"
    if run.output.flags[index] & (Flag.FLUX_CLAMPED | Flag.M_CLAMPED):
        return "; the modulator cannot produce that voltage at that speed"
    if run.target.edge_limit:
        return "; try more --edges, or a higher --rate"
    return ""


def _transient_warnings(run: Run) -> Iterator[str]:
    ratios = run.ripple / run.steady_ripple
    if run.on_stage:
        stage = run.on_stage.stage
        harmless = _HARMLESS_PEAK * math.sqrt(2) * stage.load_current
        ratios[run.ripple * stage.bus / stage.inductance < harmless] = 0
    if ratios[worst := int(np.argmax(ratios))] > _MAX_TRANSIENT:
        yield (
            f"the ripple current peaks at {ratios[worst]:.3g} times its steady-state peak,"
            f" {_place(run, worst)}{_transient_advice(run, worst)}"
        )


def _edge_limit_warnings(run: Run) -> Iterator[str]:
    limit, is_limited = run.target.edge_limit, run.output.flags & Flag.EDGE_LIMITED != 0
    if limit and is_limited.any():
        rate = lowest_control_rate(run.drive, limit)
        if 1 / run.period < _MIN_RATE_SHARE * rate:
            yield (
                f"--edges {limit} adds to the ripple in {np.count_nonzero(is_limited):,} control"
                f" periods, first {_place(run, int(np.argmax(is_limited)))}; raise --rate to"
                f" {rate:,} Hz"
            )


def _neutral_point_warnings(run: Run, comparison: StageComparison) -> Iterator[str]:
    stage, modulator = comparison.stage, comparison.modulator
    drift, offset = np.abs(modulator.drift) / stage.bus, np.abs(modulator.neutral_point) / stage.bus
    if drift.max() > _MAX_DRIFT:
        cause = "balancing cannot stop it" if stage.balancing else "balancing is off"
        yield (
            f"the neutral point drifts by {drift.max() * stage.bus:.4g} V, or"
            f" {100 * drift.max():.1f} % of the DC-link voltage; the drift exceeds"
            f" {100 * _MAX_DRIFT:g} % {_place(run, int(np.argmax(drift > _MAX_DRIFT)))}, and"
            f" {cause}"
        )
    elif offset.max() > _MAX_NEUTRAL_POINT_PEAK:
        yield (
            f"the neutral point swings by {offset.max() * stage.bus:.4g} V, or"
            f" {100 * offset.max():.1f} % of the DC-link voltage,"
            f" {_place(run, int(np.argmax(offset)))}; the capacitance is too small for this"
            " current"
        )


def _loss_warnings(run: Run, losses: RunLosses, steady: list[ComparedStretch]) -> Iterator[str]:
    if not (limit := losses.limit):
        return
    watts, index = max(((x.switching_loss, x.stretch.first) for x in steady), default=(0.0, 0))
    if watts <= limit * (1 + _STEADY_LOSS_TOLERANCE):
        watts, index = losses.highest_switching
        has_whole_window = len(run.time) * run.period >= SWITCHING_WINDOW
        if not has_whole_window or watts <= limit * (1 + _WINDOW_LOSS_TOLERANCE):
            return
    criteria, cause = losses.criteria, ""
    if losses.rms > criteria.rated_current or losses.bus > criteria.bus:
        cause = (
            f"; the table meets the limit at {criteria.rated_current:g} A and {criteria.bus:g} V"
        )
    yield (
        f"the switching loss is {four_digits(watts, 'W')} {_place(run, index)}, which is"
        f" {100 * (watts / limit - 1):.1f} % above the limit of {limit:g} W{cause}"
    )


def run_warnings(run: Run) -> list[str]:
    """They judge the modulator alone, and never SVPWM. A good run has none."""
    neutral_point = _neutral_point_warnings(run, run.on_stage) if run.on_stage else ()
    loss = _loss_warnings(run, run.losses, run.beside_dpwm.steady) if run.losses else ()
    return [*neutral_point, *loss, *_edge_limit_warnings(run), *_transient_warnings(run)]
