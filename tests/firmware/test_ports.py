"""The timer ports, on register-level models of their timers."""

import random
import re
from itertools import count

import numpy as np
import pytest

from tests.support.compilers import COMPILERS
from tests.support.gate_checks import assert_plays, assert_safe, find_schedule, shortest_pulse
from tests.support.rig import ARGUMENT, TIMER, steps
from tests.support.timer_board import (
    ADC_TRIGGER,
    MIN_PULSE,
    PAUSE,
    PERIOD_START,
    SOFTWARE_TRIP,
    TARGETS,
    TIM8,
    TRIP_PULSE,
    Board,
    Leg,
    export_port,
    ticks_of,
)
from tests.support.tools import ROOT, STRICT, need, run, slow_except, with_our_path

each_target = pytest.mark.parametrize("target", TARGETS)
# [tick] How far an edge must stay from the start and the end of a period, as docs/timers.md says.
MARGINS = {"stm32": (32, 0), "c2000": (4, 4)}
OUTER_GATES = int("1001" * 3, 2)  # S1 and S4, among the pins of three NPC legs


class Firmware:
    """Loads random plans, which have more edges and more extreme ticks than the modulator's."""

    def __init__(self, target, access_ticks=2, **settings):
        self.board, self.random = Board(target, access_ticks), random.Random(1)
        self.start(**settings)

    def start(self, **settings):
        board = self.board
        assert board.init(**settings) == 0
        self.min_width = 2 * board.dead_time + 10
        self.levels, self.earliest = [(board.levels - 1) // 2] * 3, [self.min_width] * 3
        self.plans, self.due, self.next_turns = [], [], {}

    def _plan_leg(self, k):
        board, draw = self.board, self.random
        after, before = MARGINS[board.port_name]
        leg, last = Leg(self.levels[k], []), board.period - before - 1
        for _ in range(draw.randint(k == 0, board.max_edges)):
            first = max(self.earliest[k], after + 1)
            if first <= last:
                # Leg a has no extreme ticks, so that no two plans look the same.
                tick = draw.choice([draw.randint(first, last), first, last][: 3 if k else 1])
                options = [self.levels[k] + rise for rise in (-1, 1)]
                self.levels[k] = draw.choice([x for x in options if 0 <= x < board.levels])
                leg.edges.append((tick, self.levels[k]))
                self.earliest[k] = tick + self.min_width
        self.earliest[k] -= board.period
        return leg

    def await_turn(self):
        """Waits until begin returns true, and notes the period in which it did."""
        assert self.board.await_turn()
        self.next_turns.setdefault(len(self.plans) - 1, self.board.bus.period_start)

    def take_turn(self):
        """The same, for a load that follows. Notes the start of the period that it is for."""
        self.await_turn()
        self.due.append(self.board.bus.period_start + self.board.period)

    def load(self):
        self.plans.append([self._plan_leg(k) for k in range(3)])
        self.board.load(self.plans[-1])

    def run(self, periods):
        for _ in range(periods):
            self.take_turn()
            self.load()

    def finish(self):
        """Checks the gates. Returns by how many periods each plan was late, and the repeats."""
        board = self.board
        self.await_turn()
        board.wait_until(board.period + board.dead_time)
        played, repeats = find_schedule(board, self.plans)
        assert all(self.next_turns[i] >= start for i, start in enumerate(played))
        assert shortest_pulse(board.gates()) >= self.min_width - board.dead_time
        return ((np.array(played) - self.due) / board.period).tolist(), repeats

    def assert_stays_off(self):
        board = self.board
        assert board.port.is_tripped and board.signals.high_pins == 0
        assert board.signals.floating_pins == 0
        before = sum(len(gate) for pair in board.gates() for gate in pair)
        assert not board.await_turn()
        self.load()
        board.wait(2 * board.period)
        assert board.port.is_tripped
        assert sum(len(gate) for pair in board.gates() for gate in pair) == before
        assert_safe(board.gates(), board.dead_time)


def run_modulator(board, frequency, m, clock):
    """Returns each plan with the start of its period."""
    schedule = []
    for _, phase, advance, size in steps(frequency, m, period=board.period, clock=clock).tolist():
        assert board.await_turn()
        plan = board.step(phase % 2**32, advance, size)
        board.load(plan)
        schedule.append((board.bus.period_start + board.period, plan))
    board.wait_until(2 * board.period + board.period // 2)
    return schedule


@pytest.mark.parametrize(
    ("target", "clock", "period", "dead_time", "periods"),
    [
        ("stm32", 43_000_000, 8_600, 130, 800),  # 129 ticks are rounded up
        ("c2000", 5_000_000, 2_000, 15, 1000),
        ("npc", 2_000_000, 2_000, 20, 1000),
        pytest.param("stm32", 170_000_000, 17_000, 512, 6000, marks=pytest.mark.slow),
        pytest.param("c2000", 100_000_000, 10_000, 300, 3000, marks=pytest.mark.slow),
        pytest.param("npc", 100_000_000, 25_000, 1000, 1200, marks=pytest.mark.slow),
    ],
)
def test_the_gates_follow_a_run_up_and_a_reversal(target, clock, period, dead_time, periods):
    board = Board(target)
    before, after = ticks_of(2000, clock), ticks_of(1000, clock)
    assert board.init(clock, period, before, after) == 0
    speed = np.interp(np.arange(periods) / periods, [0, 0.3, 0.4, 0.9, 1], [0, 1, 1, -1, -1])
    schedule = run_modulator(board, 95 * speed, 0.02 + 1.09 * np.abs(speed), clock)

    assert_plays(board, schedule, dead_time)
    assert max(len(leg.edges) for _, plan in schedule for leg in plan) == board.max_edges
    assert shortest_pulse(board.gates()) == ticks_of(MIN_PULSE[board.levels], clock)
    assert (board.port.overruns, board.port.is_tripped) == (0, False)

    starts = [start for start, _ in schedule]
    samples = board.times_of(ADC_TRIGGER)
    assert np.array_equal(samples, board.times_of(PERIOD_START)) and set(starts) < set(samples)
    switched = np.hstack([gate for pair in board.gates() for gate in pair])
    ticks = (switched[switched >= starts[0]] - starts[0]) % period
    assert after < ticks.min() and ticks.max() < period - before


@pytest.mark.parametrize("target", MARGINS)
def test_the_modulator_keeps_to_the_timers_margins_with_no_window_for_the_adc(target):
    board, clock = Board(target), 1_000_000  # so the dead time is under the C2000's margin
    assert board.init(clock, 600) == 0
    # At this m a gear runs, whose edges fall on any tick. The carrier would follow the period.
    schedule = run_modulator(board, np.linspace(23, 47, 1200), 1.05, clock)
    assert_plays(board, schedule, board.dead_time)
    ticks = [tick for _, plan in schedule for leg in plan for tick, _ in leg.edges]
    after, before = MARGINS[board.port_name]
    assert (min(ticks), max(ticks)) == (after + 1, 599 - max(before, board.dead_time))


@pytest.mark.parametrize(("target", "dead_time"), [("stm32", 130), ("c2000", 129)])
def test_the_modulator_compensates_the_real_dead_time(target, dead_time):
    high_times = []
    for current in (0, 10**7):
        board = Board(target)
        assert board.init(43_000_000, 8_600) == 0
        board.set_current(current, 0)
        plans = [board.step(0, 0, 300_000) for _ in range(400)]
        times = [8_600 * i + tick for i, plan in enumerate(plans) for tick, _ in plan[0].edges]
        high_times.append(np.median(np.diff(times)[::2]))
    assert high_times[1] - high_times[0] == dead_time


def stm32_dead_time(wanted):
    """The least that the manual's formulas give, with the lowest CKD that is enough."""
    counts = [*range(128), *range(128, 255, 2), *range(256, 505, 8), *range(512, 1009, 16)]
    return next(n * ckd for ckd in (1, 2, 4) for n in counts if n * ckd >= wanted)


ENDS_OF_RANGES = [1, 127, 128, 129, 254, 255, 257, 504, 505, 513, 1008, 1009, 2016, 2017, 4032]


@pytest.mark.parametrize(
    "dead_times", [ENDS_OF_RANGES, pytest.param(range(1, 4033, 3), marks=pytest.mark.slow)]
)
def test_the_stm32_rounds_its_dead_time_up_to_the_next_step(dead_times):
    for wanted in dead_times:
        firmware = Firmware("stm32", clock=wanted * 10**6 // 3, period=max(200, 3 * wanted))
        assert firmware.board.dead_time == wanted
        firmware.board.dead_time = stm32_dead_time(wanted)
        firmware.run(2)
        assert firmware.finish() == ([0, 0], [])


@each_target
def test_plans_with_extreme_ticks_are_played_in_the_next_period(target):
    firmware = Firmware(target, access_ticks=1)
    assert firmware.board.signals.high_pins == firmware.board.signals.floating_pins == 0
    firmware.run(200)
    assert firmware.finish() == ([0] * 200, []) and firmware.board.port.overruns == 0


@each_target
@pytest.mark.parametrize("missed", [1, 2, 3, 8])
def test_missed_interrupts_hold_the_levels_or_repeat_whole_pulses(target, missed):
    firmware = Firmware(target)
    board = firmware.board
    for i in range(20):
        firmware.run(1 + i % 2)
        board.wait_until((missed + 1) * board.period + 7 * i)
    firmware.run(1)
    delays, repeats = firmware.finish()
    assert set(delays) == {0}
    assert bool(repeats) == (target != "stm32" and missed > 1)


@each_target
@pytest.mark.parametrize("access_ticks", slow_except([1, 3, 9], 3))
def test_a_load_at_any_tick_near_the_end_of_a_period_is_played_whole(target, access_ticks):
    firmware = Firmware(target, access_ticks, clock=10_000_000, period=1000)
    board, counted = firmware.board, []
    first = -20 * access_ticks - (0 if target == "stm32" else 260)
    offsets = np.arange(first, 40)
    for offset in offsets.tolist():
        firmware.run(1)
        firmware.take_turn()
        board.wait_until(board.period + offset)
        overruns = board.port.overruns
        firmware.load()
        counted += [0, board.port.overruns - overruns]
    assert firmware.finish() == (counted, [])
    assert counted[1] == 0 and np.all(np.array(counted[1::2])[offsets >= 0] == 1)


@each_target
@pytest.mark.parametrize(
    "offsets", [(-8, -5, -3, 1), pytest.param(range(-30, 15), marks=pytest.mark.slow)], ids=len
)
def test_a_pause_before_any_register_access_loses_no_plan(target, offsets):
    """The pause ends this many ticks from the start of the next period, or of the one after it."""
    firmware = Firmware(target, access_ticks=1, clock=6_000_000, period=600)
    board, late = firmware.board, []
    for periods in (1, 2):
        for offset in offsets:
            for access in count():
                firmware.run(1)
                firmware.take_turn()
                board.wait_until(100)
                end = board.bus.period_start + periods * board.period + offset
                board.disturb(access, PAUSE, end - board.bus.now - access)
                overruns = board.port.overruns
                firmware.load()
                # A pause of over a period may go uncounted.
                late += [False, board.port.overruns > overruns or periods > 1]
                if not board.end_disturbance():
                    break
                firmware.await_turn()  # this period may be almost over, so it gets no load
            assert access > 8
    delays, _ = firmware.finish()
    assert all(is_late or delay == 0 for is_late, delay in zip(late, delays, strict=True))
    assert min(delays) == 0 and max(delays) <= (2 if target == "stm32" else 3)


@each_target
@pytest.mark.parametrize("turns", slow_except([300, 5000], 300))
def test_any_mix_of_stalls_and_pauses_keeps_the_plans_whole(target, turns):
    firmware, draw = Firmware(target, clock=6_000_000, period=600), random.Random(2)
    board = firmware.board
    for _ in range(turns):
        firmware.run(1)
        board.wait(draw.choice([0, draw.randrange(4 * board.period)]))
        board.disturb(draw.randrange(30), PAUSE, draw.randrange(3 * board.period))
        firmware.take_turn()
        board.wait(draw.choice([0, draw.randrange(2 * board.period)]))
        firmware.load()
        board.end_disturbance()
        firmware.await_turn()  # a load could be the second late one, and trip
    delays, _ = firmware.finish()
    assert board.port.overruns > turns / 10 and set(delays[::2]) == {0}


@each_target
def test_the_second_late_load_in_a_row_trips(target):
    firmware = Firmware(target)
    board = firmware.board
    for is_late in (False, True, False, True, True):
        assert not board.port.is_tripped
        firmware.take_turn()
        board.wait(is_late * board.period)
        firmware.load()
    assert board.port.overruns == 3
    firmware.assert_stays_off()


@each_target
@pytest.mark.parametrize("cause", ["trip", "input", "init", "refused init"])
def test_a_trip_keeps_the_order_of_the_gates_and_lasts_until_init(target, cause):
    firmware = Firmware(target)
    board, signals = firmware.board, firmware.board.signals
    were_on = 0
    for tick in range(100, 2000, 230):
        firmware.run(5)
        board.wait_until(tick + 50)
        were_on |= signals.high_pins
        if cause == "trip":
            board.trip()
        elif cause == "input":
            inner_gates = signals.high_pins & ~OUTER_GATES if target == "npc" else 0
            signals.is_trip_low = True
            board.wait(0)
            assert signals.high_pins == inner_gates
            assert signals.is_trip_pending == (target != "stm32")
            signals.is_trip_low = signals.is_trip_pending = False
            assert not board.await_turn(periods=2)
        elif cause == "refused init":
            assert board.init(period=70_000) == TIMER
            board.period = 2000
        if cause != "init":
            firmware.assert_stays_off()
        firmware.start()
        assert signals.high_pins == 0 and not signals.is_trip_pending
    firmware.run(2)
    assert were_on == 4 ** len(board.gates()) - 1 and signals.high_pins
    assert_safe(board.gates(), board.dead_time)


@each_target
def test_init_discards_a_plan_that_has_not_started(target):
    firmware = Firmware(target)
    board = firmware.board
    for periods in range(1, 9):
        firmware.run(periods)
        firmware.start()
        assert board.await_turn()
        board.load([Leg(level, []) for level in firmware.levels])
        board.wait(3 * board.period)
        assert board.signals.high_pins == int("0110" * 3 if target == "npc" else "10" * 3, 2)
        firmware.start()
    assert_safe(board.gates(), board.dead_time)


@each_target
@pytest.mark.parametrize("kind", [SOFTWARE_TRIP, TRIP_PULSE])
@pytest.mark.parametrize("earlier_loads", [0, 3])
def test_a_trip_before_any_register_access_is_not_undone(target, kind, earlier_loads):
    for access in count():
        firmware = Firmware(target, clock=6_000_000, period=600)
        board = firmware.board
        firmware.run(earlier_loads)
        board.disturb(access, kind)
        if board.await_turn():
            firmware.load()
        if not board.end_disturbance():
            break
        waits_for_begin = target == "npc" and kind == TRIP_PULSE
        assert board.signals.high_pins & (OUTER_GATES if waits_for_begin else -1) == 0
        assert not board.await_turn(periods=2)
        firmware.assert_stays_off()
    assert access > 12


@each_target
def test_the_gates_never_come_on_while_the_trip_input_is_low(target):
    firmware = Firmware(target)
    firmware.board.signals.is_trip_low = True
    firmware.start()
    assert not firmware.board.await_turn()
    firmware.board.signals.is_trip_low = False
    firmware.assert_stays_off()
    assert not any(len(gate) for pair in firmware.board.gates() for gate in pair)


@each_target
def test_a_trip_input_that_is_not_wired_is_ignored(target):
    firmware = Firmware(target, has_trip_input=False)
    firmware.board.signals.is_trip_low = True
    firmware.run(3)
    assert firmware.finish() == ([0, 0, 0], [])


def test_a_system_break_trips_the_stm32():
    firmware = Firmware("stm32")
    firmware.run(2)
    firmware.board.signals.has_system_trip = True
    firmware.board.wait(1)
    firmware.board.signals.has_system_trip = False
    assert not firmware.board.await_turn()
    firmware.assert_stays_off()


def unplayable_legs(board):
    rest, (after, before) = (board.levels - 1) // 2, MARGINS[board.port_name]
    pulses = [(500 * (i + 1), rest + 1 - i % 2) for i in range(board.max_edges + 1)]
    yield from [Leg(rest + 1, []), Leg(rest, pulses), Leg(rest, [(500, rest)])]
    yield Leg(rest, [(500, rest + 2)])
    yield from (
        Leg(rest, [(tick, rest + 1)]) for tick in (after, board.period - before, 2**16 + 99)
    )
    if board.max_edges == 2:
        yield Leg(rest, [(500, rest + 1), (500, rest)])
        yield Leg(rest, [(500, rest + 1), (900, rest + 2)])
    if board.levels == 3:
        yield Leg(rest, [(500, 0), (900, 2)])


@each_target
def test_a_plan_that_the_timer_cannot_play_trips(target):
    for i, leg in enumerate(list(unplayable_legs(Firmware(target).board))):
        firmware = Firmware(target)
        plan = [Leg(level, []) for level in firmware.levels]
        for legs in (plan, [*plan[: i % 3], leg, *plan[i % 3 + 1 :]]):
            assert firmware.board.await_turn()
            firmware.board.load(legs)
        firmware.assert_stays_off()


@each_target
def test_a_second_load_in_one_turn_trips(target):
    firmware = Firmware(target)
    firmware.run(3)
    firmware.load()
    firmware.assert_stays_off()


@pytest.mark.parametrize(
    ("target", "settings", "status"),
    [
        ("stm32", {"clock": 170_000_000, "period": 65_536}, 0),
        ("stm32", {"clock": 170_000_000, "period": 65_537}, TIMER),
        ("c2000", {"clock": 100_000_000, "period": 65_535}, 0),
        ("c2000", {"clock": 100_000_000, "period": 65_536}, TIMER),
        ("stm32", {"clock": 1_344_000_001, "period": 60_000}, TIMER),  # 4033 ticks of dead time
        ("npc", {"clock": 1_638_300_000, "period": 60_000}, 0),
        ("npc", {"clock": 1_638_300_001, "period": 60_000}, TIMER),  # 16,384 ticks
        ("stm32", {"period": 14_000}, TIMER),  # too few edges for the switching limit
        ("c2000", {"period": 27_000}, TIMER),
        *((target, {"period": 0}, TIMER) for target in ("stm32", "c2000")),
        *((target, {"clock": 0}, TIMER) for target in ("stm32", "c2000")),
        *((target, {"before": 500, "after": 441}, ARGUMENT) for target in ("stm32", "c2000")),
        *((target, {"before": 2**32 - 1}, ARGUMENT) for target in ("stm32", "c2000")),
        *((target, {"after": 2**32 - 1}, ARGUMENT) for target in ("stm32", "c2000")),
        *((target, {"has_modulator": False}, ARGUMENT) for target in ("stm32", "c2000")),
        ("stm32", {"timer_itr": 16}, ARGUMENT),
        ("stm32", {"relay_itr": 16}, ARGUMENT),
        ("stm32", {"relay": TIM8}, ARGUMENT),
        ("stm32", {"timer_itr": 2}, TIMER),
        ("stm32", {"relay_itr": 0}, TIMER),
        ("c2000", {"holds_clock": False}, TIMER),
        ("npc", {"holds_clock": False}, TIMER),
    ],
    ids=str,
)
def test_init_refuses_what_the_timer_cannot_do_and_leaves_the_gates_off(target, settings, status):
    if status == 0:
        firmware = Firmware(target, **settings)
        if target == "stm32":
            firmware.board.dead_time = stm32_dead_time(firmware.board.dead_time)
        firmware.run(2)
        assert firmware.finish() == ([0, 0], [])
    else:
        firmware = Firmware(target)
        board, dead_time = firmware.board, firmware.board.dead_time
        firmware.run(3)
        assert board.init(**settings) == status
        board.period, board.dead_time = 2000, dead_time
        firmware.assert_stays_off()


@pytest.mark.parametrize("access_ticks", [1, 4, 8])
def test_the_stm32_accepts_no_relay_that_is_too_slow_for_its_first_edge(access_ticks):
    statuses = []
    for delay in range(1, 60):
        board = Board("stm32", access_ticks)
        board.signals.relay_delay = delay
        statuses.append(board.init())
    assert set(statuses[:16]) == {0} and set(statuses[32:]) == {TIMER}


def write_user(port):
    """A source file that uses each function of an exported port."""
    name = port.stem
    (port.parent / "user.c").write_text(
        f'#include "{port.name}"\n'
        f"int run_port({name}_t *port, pwm_modulator_t *modulator,\n"
        f"    const {name}_settings_t *settings, const pwm_output_t *out);\n"
        f"int run_port({name}_t *port, pwm_modulator_t *modulator,\n"
        f"    const {name}_settings_t *settings, const pwm_output_t *out)\n"
        f"{{\n    const pwm_status_t status = {name}_init(port, modulator, settings);\n"
        f"    if ({name}_begin(port)) {{\n        {name}_load(port, out);\n    }}\n"
        f"    {name}_trip(port);\n    return (int)status;\n}}\n"
    )


@pytest.mark.parametrize(
    ("target", "compiler"),
    [
        ("stm32", COMPILERS["cortex-m4"]),
        pytest.param("stm32", ["clang"], marks=pytest.mark.slow),
        pytest.param("c2000", ["avr-gcc", "-mmcu=atmega2560"], marks=pytest.mark.slow),
        pytest.param("npc", ["clang", "--target=msp430", "-ffreestanding"], marks=pytest.mark.slow),
    ],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_a_port_compiles_clean_as_c99_and_cpp(target, compiler, tmp_path):
    write_user(export_port(target, tmp_path, split=True, m=0.8))
    extra = ["-Os", "-Wshadow", "-Wundef", "-Wcast-qual"]
    for language in (["-xc", "-std=c99"], ["-xc++", "-std=c++11"]):
        assert run(*compiler, *language, *STRICT, *extra, "-c", "user.c").stderr == ""


@pytest.mark.slow
def test_misra_finds_only_the_documented_deviations_in_the_ports(tmp_path):
    need("cppcheck")
    found = set()
    for target in ("stm32", "npc"):
        port = export_port(target, tmp_path, split=True, m=0.8)
        write_user(port)
        flags = ["--addon=misra", "--std=c99", "--platform=unix32", "--enable=style", "-q"]
        flags += ["-DONE_CONFIGURATION", "--template={file} {id} {line} {code}"]
        report = run("cppcheck", *flags, "user.c", env=with_our_path())
        print(report.stdout, report.stderr)
        assert report.stdout == ""
        found |= set(re.findall(rf"^{port.name} (\S+) \d+ ", report.stderr, re.M))
    listed = re.findall(r"^\| (\d+\.\d+) \|", (ROOT / "docs/timers.md").read_text(), re.M)
    assert found == {f"misra-c2012-{rule}" for rule in listed}
