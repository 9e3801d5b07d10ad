"""An exported port that runs on the model of its timer, one call of the firmware at a time."""

import ctypes
import re
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pwmopt
from tests.support.configs import NPC_DRIVE
from tests.support.shared_files import copy_shared, copy_table, shared_root
from tests.support.tools import ROOT, STRICT, run

MODELS = ROOT / "tests/firmware/timer_models"
TARGETS = {"stm32": ("stm32", 2), "c2000": ("c2000", 2), "npc": ("c2000", 3)}
# [ns] The configs' min_pulse and dead_time, by the number of levels.
MIN_PULSE, DEAD_TIME = {2: 15_000, 3: 50_000}, {2: 3_000, 3: 10_000}
PINS, PERIOD_START, ADC_TRIGGER = range(3)
PAUSE, SOFTWARE_TRIP, TRIP_PULSE = range(3)
TIM5, TIM8 = 0x40000C00, 0x40013400


class Leg(NamedTuple):
    """What a plan holds for one leg. `edges` has the tick and the new level of each."""

    level: int
    edges: list


def _members(kind, names):
    return [(name, kind) for name in names.split()]


def _view(members, library, name, count=1):
    """A structure of the library, or an array of them, that starts with these members."""
    structure = type("Structure", (ctypes.Structure,), {"_fields_": members})
    return (structure * count if count > 1 else structure).in_dll(library, name)


# These mirror the structures of model.h and board.c, and the public members of a port.
_SIGNALS = [
    *_members(ctypes.c_bool, "is_trip_low has_system_trip is_clock_held"),
    *_members(ctypes.c_uint32, "relay_delay high_pins floating_pins"),
    *_members(ctypes.c_bool, "has_period_started has_adc_trigger"),
    *_members(ctypes.c_bool, "is_control_pending is_trip_pending"),
    ("failure", ctypes.c_char_p),
]
_BUS = _members(
    ctypes.c_int64,
    "now period_start event_count accesses access_ticks disturbed_access disturbance pause",
)
_PORT = [("is_tripped", ctypes.c_bool), ("overruns", ctypes.c_uint32)]


def export_port(target, folder, **options):
    """Writes pwm.h and its port. Returns the port's path."""
    port, levels = TARGETS[target]
    table = ROOT / "tables/drive.h5" if levels == 2 else copy_table("npc_drive", NPC_DRIVE, folder)
    pwmopt.export_table(table, "c-header", folder / "pwm.h", prefix="pwm", port=port, **options)
    return folder / f"pwm_{port}.h"


def _build(target, folder):
    """The modulator has its own tests, so it is compiled in the way that takes the least time."""
    port, _ = TARGETS[target]
    export_port(target, folder, split=True)
    gcc = ["gcc", "-std=c99", "-fPIC", "-fno-semantic-interposition", *STRICT]
    run(*gcc, "-c", "pwm.c", cwd=folder)
    sources = [MODELS / "board.c", MODELS / f"{port}.c", "pwm.o"]
    options = ["-O2", "-I.", f"-D{port.upper()}", "-shared", "-Wl,-Bsymbolic"]
    run(*gcc, *options, *sources, "-o", "board.so", cwd=folder)


@cache
def _library(target):
    folder = Path(tempfile.mkdtemp(dir=shared_root()))
    copy_shared(("timer board", target), lambda to: _build(target, to), folder)
    library = ctypes.CDLL(str(folder / "board.so"))
    library.board_begin.restype = library.board_await_interrupt.restype = ctypes.c_bool
    library.board_wait.argtypes = library.board_await_interrupt.argtypes = [ctypes.c_int64]
    room = int(re.search(r"define PWM_MAX_LEG_EDGES (\d+)", (folder / "pwm.h").read_text())[1])
    return library, room


def ticks_of(nanoseconds, clock):
    return -(-nanoseconds * clock // 10**9)


class Board:
    """A processor after its reset. A register access takes `access_ticks`, and code takes none."""

    def __init__(self, target, access_ticks=2):
        self.port_name, self.levels = TARGETS[target]
        self.max_edges = 1 if target == "stm32" else 2
        self._c, room = _library(target)
        self._c.board_reset()
        self.signals = _view(_SIGNALS, self._c, "signals")
        self.bus = _view(_BUS, self._c, "board")
        self.port = _view(_PORT, self._c, "port")
        self.bus.access_ticks, self.signals.relay_delay = access_ticks, 12
        leg = [("ticks", ctypes.c_uint32 * room), ("levels", ctypes.c_uint16 * room)]
        leg += [("level", ctypes.c_uint16), ("count", ctypes.c_uint16)]
        self._legs = _view(leg, self._c, "plan", 3)

    def _call(self, name, *arguments):
        result = getattr(self._c, f"board_{name}")(*arguments)
        assert not self.signals.failure, self.signals.failure
        return result

    def init(self, clock=20_000_000, period=2000, before=0, after=0, **others):
        """Returns the status. `dead_time` is then the config's, in ticks."""
        values = {"has_trip_input": True, "relay": TIM5, "timer_itr": 4, "relay_itr": 5}
        self.signals.is_clock_held = others.pop("holds_clock", True)
        has_modulator = others.pop("has_modulator", True)
        words = (ctypes.c_uint32 * 8)(clock, period, before, after, *(values | others).values())
        status = self._call("init", words, has_modulator)
        self.signals.is_clock_held = False
        self.period, self.dead_time = period, ticks_of(DEAD_TIME[self.levels], clock)
        return status

    def wait(self, ticks):
        self._call("wait", ticks)

    def wait_until(self, tick):
        """`tick` counts from the start of the present period, and may be beyond its end."""
        ticks = self.bus.period_start + tick - self.bus.now
        assert ticks >= 0
        self.wait(ticks)

    def begin(self):
        return self._call("begin")

    def await_turn(self, periods=4):
        """Serves each control interrupt until begin returns true, for at most this many periods."""
        end = self.bus.now + periods * self.period
        while self._call("await_interrupt", end - self.bus.now):
            if self.begin():
                return True
        return False

    def step(self, phase, advance, m):
        """Returns the modulator's plan."""
        self._call("step", ctypes.c_uint32(phase), advance, m)
        return [
            Leg(leg.level, [(leg.ticks[i], leg.levels[i]) for i in range(leg.count)])
            for leg in self._legs
        ]

    def set_current(self, alpha, beta):
        self._call("set_current", alpha, beta)

    def load(self, plan):
        for leg, (level, edges) in zip(self._legs, plan, strict=True):
            leg.level, leg.count = level, len(edges)
            for i, (tick, after) in enumerate(edges[: len(leg.ticks)]):
                leg.ticks[i], leg.levels[i] = tick, after
        self._call("load")

    def trip(self):
        self._call("trip")

    def disturb(self, access, kind, pause=0):
        """Plans a disturbance before a coming register access. The next one has the number 0."""
        self.bus.disturbed_access = self.bus.accesses + 1 + access
        self.bus.disturbance, self.bus.pause = kind, pause

    def end_disturbance(self):
        """Returns whether the disturbance has taken place."""
        has_come = self.bus.accesses >= self.bus.disturbed_access
        self.bus.disturbed_access = 0
        return has_come

    def _events(self, kind):
        events = (ctypes.c_int64 * 3 * self.bus.event_count).in_dll(self._c, "events")
        events = np.ctypeslib.as_array(events)
        return events[events[:, 1] == kind]

    def times_of(self, kind):
        return self._events(kind)[:, 0]

    def gates(self):
        """For each pair and each of its two gates, the times at which it turns on and off."""
        times, _, pins = self._events(PINS).T
        changes = pins ^ np.r_[0, pins[:-1]]
        return [
            [times[changes >> (2 * pair + gate) & 1 == 1] for gate in range(2)]
            for pair in range(3 * (self.levels - 1))
        ]
