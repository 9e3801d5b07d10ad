"""A test rig for the modulator: it runs a header, and integrates its edges."""

import re
import subprocess

import numpy as np

import pwmopt
from tests.support.shared_files import compile_shared
from tests.support.tools import ROOT, SANITIZERS, STRICT

STEP, INIT, LIMIT, STOP, START, CORRECT, ANGLE = range(7)
DEAD_TIME, CURRENT, MILLIAMPERES, SCALE, NEUTRAL_POINT, HERTZ = range(7, 13)
CLEAR, HIGH_TIME, RESERVE = range(13, 16)
ARGUMENT, TIMER = 1, 4
CLOCK, PERIOD = 170_000_000, 17_000
SIX_STEP = 2 * np.sqrt(3) / np.pi
AXES = 2 / 3 * np.exp(2j * np.pi * np.arange(3) / 3)


def steps(frequency, m, offset=0.0, seconds=None, period=PERIOD, clock=CLOCK):
    """Calls of `step`. The arguments are numbers, or arrays with an entry for each period."""
    count = np.zeros(round(seconds * clock / period) if seconds else 1)
    frequency, m, offset, _ = np.broadcast_arrays(frequency, m, offset, count)
    advance = np.rint(frequency * period / clock * 2**32).astype(np.int64)
    phase = np.cumsum(advance) - advance + np.rint(offset * 2**32).astype(np.int64)
    return np.column_stack([0 * phase, phase, advance, np.rint(m * 1e6).astype(np.int64)])


def call(*words):
    return np.array([[*words, 0, 0, 0][:4]])


class Rig:
    def __init__(self, table, folder, compiler="gcc", checks=("-O1", *SANITIZERS), **options):
        pwmopt.export_table(table, "c-header", folder / "pwm.h", prefix="pwm", **options)
        text, self.program = (folder / "pwm.h").read_text(), folder / "rig"
        self.flags = {k: int(v, 16) for k, v in re.findall(r"define PWM_FLAG_(\w+) (\w+)U", text)}
        self.room = int(re.search(r"define PWM_MAX_LEG_EDGES (\d+)", text)[1])
        self.top = int(re.search(r"define PWM_LEVELS (\d+)", text)[1]) - 1
        command = [compiler, "-std=c99", *STRICT, *checks, ROOT / "tests/support/c/drive.c"]
        compile_shared(command, folder / "pwm.h", self.program)

    def run(self, *calls, period=PERIOD, clock=CLOCK):
        calls = np.vstack([call(INIT, clock, period), *calls]).astype(np.int64)
        done = subprocess.run(
            [self.program], input=calls.astype(np.uint32).tobytes(), capture_output=True, timeout=99
        )
        assert done.returncode == 0, done.stderr.decode()
        leg = [("ticks", "u4", self.room), ("levels", "u2", self.room)]
        leg += [("level", "u2"), ("count", "u2")]
        output = [("legs", leg, 3), ("ripple", "i4", 2), ("gear", "u2"), ("flags", "u2")]
        errors = [*map(int, done.stderr.split())]
        return Trace(
            self, calls[calls[:, 0] == STEP], np.frombuffer(done.stdout, output), period, errors
        )


class Trace:
    """`ticks` has those of each leg's edges, and `levels` its level before them and after each."""

    def __init__(self, rig, calls, out, period, errors):
        self.rig, self.calls, self.out, self.period, self.errors = rig, calls, out, period, errors
        self.gear, self.ticks, self.levels = out["gear"].astype(int), [], []
        for leg in out["legs"].T:
            used = np.arange(rig.room) < leg["count"][:, None]
            self.ticks.append((leg["ticks"] + period * np.arange(len(out))[:, None])[used])
            self.levels.append(np.r_[leg["level"][0], leg["levels"][used]].astype(int))

    def flagged(self, name):
        return self.out["flags"] & self.rig.flags[name] != 0

    def assert_safe(self, min_pulse, max_edges=None):
        """`min_pulse` is in ticks."""
        starts = self.period * np.arange(len(self.out))
        for leg, ticks, levels in zip(self.out["legs"].T, self.ticks, self.levels, strict=True):
            assert leg["count"].max() <= (max_edges or self.rig.room)
            assert np.all(
                leg["ticks"][np.arange(self.rig.room) < leg["count"][:, None]] < self.period
            )
            assert np.all(np.diff(ticks) >= min_pulse)
            assert np.all(np.abs(np.diff(levels)) == 1) and max(levels) <= self.rig.top
            assert np.array_equal(levels[np.searchsorted(ticks, starts)], leg["level"])

    def is_clear(self, before, after):
        """Whether no edge lies in this window around a period's start, with both its ends."""
        ticks = np.concatenate(self.ticks) % self.period
        return bool(np.all((ticks > after) & (ticks < self.period - before)))

    def longest_high(self):
        """The most ticks that any leg stays on its highest level."""
        end = self.period * len(self.out)
        return max(
            np.diff(np.r_[0, ticks, end])[levels == self.rig.top].max(initial=0)
            for ticks, levels in zip(self.ticks, self.levels, strict=True)
        )

    def applied(self, at):
        """The flux at these ticks, as a space vector in V0 times ticks."""
        flux = 0j
        for axis, ticks, levels in zip(AXES, self.ticks, self.levels, strict=True):
            knots = np.r_[0, ticks, self.period * len(self.out)]
            flux += axis * np.interp(at, knots, np.r_[0, np.cumsum(levels * np.diff(knots))])
        return flux / self.rig.top

    def error(self, samples=8):
        """Applied less wanted flux, at `samples` instants in each period from its start."""
        _, phase, advance, m = (
            self.calls.T[..., None] / np.array([1, 2**32, 2**32, 1e6])[:, None, None]
        )
        turned = np.exp(2j * np.pi * (phase + advance * (np.arange(samples) + 0.5) / samples))
        wanted = (m.clip(max=SIX_STEP) / np.sqrt(3) * np.sinc(advance / samples) * turned).ravel()
        flux = self.applied(np.arange(len(wanted)) * self.period / samples)
        return (flux - (np.cumsum(wanted) - wanted) * self.period / samples).reshape(-1, samples)

    def fundamental(self, start=0):
        """The applied voltage's fundamental over the commanded one, from period `start` on."""
        _, phase, advance, m = self.calls[start:].T[..., None]
        fractions = (np.arange(16) + 0.5) / 16
        turned = np.exp(2j * np.pi * (phase + advance * fractions) / 2**32)
        wanted = (np.minimum(m / 1e6, SIX_STEP) / np.sqrt(3) * turned).ravel()
        applied = np.diff(self.applied((start + np.arange(len(wanted) + 1) / 16) * self.period))
        return np.mean(applied / wanted) * 16 / self.period

    def peaks(self):
        return np.abs(self.error()).max(axis=1)

    def busiest(self, window):
        """The most edges of a leg in any `window` of ticks."""
        return max((np.searchsorted(t, t + window) - np.arange(len(t))).max() for t in self.ticks)


def random_calls(random, count):
    """Steps whose commands hold, jump or drift, mixed with all the other calls."""
    held = np.cumsum(random.random(count) < random.choice([0.02, 0.3, 1], count // 500).repeat(500))
    advance = (random.integers(-(2**31), 2**31, count + 1) >> random.integers(0, 14, count + 1))[
        held
    ]
    phase = random.integers(0, 2**32, count + 1)[held] + np.cumsum(advance) - advance
    m = random.integers(0, 1_200_000, count + 1)[held] + random.integers(0, 9000, count)
    calls = np.column_stack([0 * m, phase, advance, m])
    extremes = [0, 1, 2**31 - 1, 2**31, 2**32 - 1]
    is_extreme = random.random((count, 3)) < 0.01
    calls[:, 1:][is_extreme] = random.choice(extremes, is_extreme.sum())
    other = np.flatnonzero(random.random(count) < 0.01)
    calls[other, 0] = random.choice([STOP, START, START, START, CORRECT, CORRECT], len(other))
    return calls
