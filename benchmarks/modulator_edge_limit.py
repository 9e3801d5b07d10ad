"""What a limit on a leg's edges in a period costs, at and under the lowest control rate."""

import harness  # isort: skip
from itertools import product

import numpy as np
from modulator_ripple import CLOCK, drive_table
from scipy.signal import lfilter

from pwmopt.api.simulate import simulate_drive
from pwmopt.firmware.control_rate import lowest_control_rate
from pwmopt.firmware.simulate.host import Flag, Target
from pwmopt.firmware.simulate.profile import Profile
from pwmopt.model.ripple import LEG_AXES
from pwmopt.table.gear_choice import require_drive

# Each point is a speed over the top speed, and an m.
POINTS = {
    "carrier": [*product([0.05, 0.15], [0.1, 0.3, 0.5, 0.7, 0.9])],
    "gears": [(speed, 0.02 + 1.03 * speed) for speed in np.linspace(0.4, 1, 13)],
}
SECONDS = 2  # at each point, of which the second half is measured
SAMPLES = 40_000  # at each point
TIME_CONSTANT = 0.02  # seconds


def measure(table, points, period, edges):
    """At each point: the RMS ripple, the fundamental over the command, and any flag."""
    drive, count = require_drive(table), len(points)
    time = np.arange(count + 1).repeat(2)[1:-1] * SECONDS
    speed, m = np.repeat(points, 2, axis=0).T
    profile = Profile(time, speed * drive.max_frequency, m, 0 * m, 0 * m)
    run = simulate_drive(table, Target(CLOCK, period, None, edges), profile)
    assert run.is_safe

    ticks, applied = np.linspace(0, len(run.time) * period, count * SAMPLES + 1), 0j
    for axis, leg in zip(LEG_AXES, run.output.legs, strict=True):
        knots = np.r_[0, leg.ticks, ticks[-1]]
        flux = np.interp(ticks, knots, np.r_[0, np.cumsum(leg.levels * np.diff(knots))])
        applied = applied + axis * np.diff(flux) / ticks[1] / drive.converter.top_level
    index, fraction = np.divmod((ticks[1:] - ticks[1] / 2) / period, 1)
    commands, index = run.commands, index.astype(int)
    phase = commands.phase[index] + fraction * commands.advance[index]
    wanted = commands.m[index] / np.sqrt(3) * np.exp(2j * np.pi * phase)
    current = lfilter([1], [1, -np.exp(-SECONDS / SAMPLES / TIME_CONSTANT)], applied - wanted)
    is_flagged = run.output.flags[index] & Flag.EDGE_LIMITED != 0

    def mean(values):  # it leaves out the last periods, in which the next point begins
        return values.reshape(count, -1)[:, SAMPLES // 2 : -SAMPLES // 100].mean(axis=1)

    return np.sqrt(mean(np.abs(current) ** 2)), mean(applied / wanted), mean(is_flagged) > 0


def main():
    columns = "carrier", "gears", "angle", "with no flag"
    harness.heading("drive", "compare values", "rate", "of the lowest rate", *columns)
    points, in_gear = POINTS["carrier"] + POINTS["gears"], slice(len(POINTS["carrier"]), None)
    for name in "industrial", "three levels":
        table = drive_table(name)
        unlimited, *_ = measure(table, points, CLOCK // 10_000, None)
        for edges, share in product((1, 2), (1, 1 / 2, 1 / 3, 1 / 4)):
            rate = share * lowest_control_rate(require_drive(table), edges)
            ripple, fundamental, is_flagged = measure(table, points, int(CLOCK / rate + 0.5), edges)
            ratios = ripple / unlimited
            harness.show(
                *(name, edges, f"{rate:,.0f} Hz", f"{100 * share:.0f} %"),
                *(
                    f"{np.median(part):.2f} ({part.max():.2f})"
                    for part in (ratios[: in_gear.start], ratios[in_gear])
                ),
                f"{np.abs(np.angle(fundamental, deg=True)).max():.1f}°",
                f"{ratios[~is_flagged].max():.2f}" if not is_flagged.all() else "",
            )


if __name__ == "__main__":
    main()
