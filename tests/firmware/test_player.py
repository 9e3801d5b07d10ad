"""The C player, judged from its gate signals alone."""

from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.pins import Circuit, Pins
from tests.support.players import (
    CASES,
    DEAD_TIME,
    DELAYED,
    FALLBACK,
    HERTZ,
    MIN_PULSE,
    OFF_TABLE,
    STOPPED,
    Command,
    assert_is_steady,
    c_player,
    end_of,
    random_commands,
    steady_command,
    table_of,
)
from tests.support.tools import SANITIZERS, run_c, slow_except

CLOCK = 16_000_000
PERIOD = CLOCK // HERTZ
LIMITS = round(DEAD_TIME * CLOCK), round(MIN_PULSE * CLOCK)


def player_of(name, **options):
    return c_player(table_of(name), CASES[name].circuit, **options)


@pytest.mark.parametrize("name", slow_except(CASES, "cascade", "bipolar", "npc", "half"))
def test_no_sequence_of_commands_is_unsafe_and_a_steady_one_is_exact(name):
    commands, play = [*random_commands(3000), steady_command(name)], player_of(name)
    pins, _ = play(commands, CLOCK)
    pins.assert_safe(*LIMITS)
    assert_is_steady(pins, name, end_of(commands, CLOCK), CLOCK)

    for min_ticks in (100, 8000):
        pins, _ = play(commands, CLOCK, min_ticks)
        pins.assert_safe(*LIMITS)
        assert min_ticks <= np.diff(pins.times).min() <= np.diff(pins.times).max() <= CLOCK / 1000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "circuit", "options"),
    [
        ("cascade", CASES["cascade"].circuit, {"type": "u16", "timer_bits": 16}),
        ("two_level", CASES["two_level"].circuit, {"type": "float"}),
        ("npc", Circuit.cascade(3, 1), {"topology": "cascade"}),
        ("unipolar", Circuit(1, (1, 1)), {"topology": "npc"}),
    ],
)
def test_the_other_types_and_topologies_play_too(name, circuit, options):
    commands = [*random_commands(500), steady_command(name)]
    pins, _ = c_player(table_of(name), circuit, **options)(commands, CLOCK)
    pins.assert_safe(*LIMITS)
    assert_is_steady(pins, name, end_of(commands, CLOCK), CLOCK)


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        ([0b1010, 0b1000, 0b1001, 0b1000, 0b1010], None),
        ([0b1010, 0b1011, 0b1001, 0b1000, 0b1010], "both switches are on"),
        ([0b1010, 0b1001, 0b1001, 0b1000, 0b1010], "no dead time"),
        ([0b0110, 0b0000, 0b1001, 0b1000, 0b1010], "two levels at once"),
    ],
)
def test_the_check_of_the_pins_finds_each_fault(words, fault):
    pins = Pins(Circuit.cascade(1, 1), np.array([0, 100, 105, 200, 205]), np.array(words))
    with pytest.raises(AssertionError):
        pins.assert_safe(5, 96)
    if fault:
        with pytest.raises(AssertionError):
            pins.assert_safe(5, 50)
    else:
        pins.assert_safe(5, 95)


def test_jumps_of_m_leave_no_dc_flux_from_the_start_on():
    rng = np.random.default_rng(1)
    commands = [Command(rng.random(), rng.uniform(0.1, 1.1)) for _ in range(100)]
    pins, _ = player_of("cascade")(commands, CLOCK)
    uppers = pins.words[:, None] >> np.arange(0, 12, 2) & 1
    volts = uppers @ np.array(pins.circuit.volts)
    flux = np.cumsum(volts[:-1] * np.diff(pins.times)) / PERIOD
    at_peaks = np.interp(np.arange(1, 80) * PERIOD / 2, pins.times[1:], flux)
    # A change of the same size at a zero crossing would leave 0.16.
    assert np.abs(at_peaks).max() < 0.005 < 0.15 < np.abs(flux).max()


def test_a_cell_takes_its_zero_states_in_turn_and_gives_no_dc():
    pins, _ = player_of("cascade")([Command(12, 0.785)], CLOCK)
    for cell in range(3):
        states = pins.words >> 4 * cell & 15
        states = states[np.diff(states, prepend=0) != 0]
        zeros = states[np.isin(states, [0b0101, 0b1010])]
        assert len(zeros) > 20 and np.all(zeros[1:] != zeros[:-1])
        positive, negative = (np.count_nonzero(states == each) for each in (0b1001, 0b0110))
        assert abs(positive - negative) <= 1


def test_the_frequency_changes_at_the_next_peak():
    commands = [Command(1.2, 0.785), Command(4, 0.785, hertz=62.5)]
    pins, _ = player_of("cascade")(commands, CLOCK)
    pins.assert_plays(0.785, [3, 5], 1.5 * PERIOD + 1000, CLOCK / 62.5, 3)


def test_a_stop_turns_all_gates_off_within_a_few_pulses():
    commands = [Command(1, 1.0), Command(0.5, 1.0, enable=False), Command(1, 1.0)]
    pins, flags = player_of("cascade")(commands, CLOCK)
    is_stopped = (pins.times > PERIOD + CLOCK / 1000 + 4 * sum(LIMITS)) & (
        pins.times < 1.5 * PERIOD
    )
    assert is_stopped.any() and not pins.words[is_stopped].any()
    assert np.array_equal(flags & STOPPED != 0, pins.words == 0) and pins.words[-1]


def test_the_flags_say_where_the_output_is_not_what_was_asked_for():
    play = c_player(table_of("cascade", she_fallback=False), CASES["cascade"].circuit)
    rows = [row.m for row in table_of("cascade", she_fallback=False).rows() if row.solved]
    for m in (0.06, 0.37, 0.42, 0.9, 2):
        pins, flags = play([Command(2, m)], CLOCK)
        pins.assert_plays(min(rows, key=lambda row: abs(row - m)), [3, 5], PERIOD / 2, PERIOD, 1)
        assert np.all(flags & OFF_TABLE)
    pins, flags = play([Command(1, 0.05)], CLOCK)
    assert not pins.words.any() and set(flags) == {STOPPED | OFF_TABLE}

    play = player_of("cascade")
    for m, hertz, expected in ((0.785, 50, 0), (0.4, 50, FALLBACK), (0.4, 60, FALLBACK | DELAYED)):
        pins, flags = play([Command(3, m, hertz)], CLOCK)
        assert np.bitwise_or.reduce(flags[pins.times > PERIOD]) == expected


def test_a_call_that_fails_says_so_and_changes_nothing(tmp_path):
    pwmopt.export_table(table_of("bipolar"), "c-header", "p.h", player=True, type="float")
    source = r"""
        #include <assert.h>
        #include <math.h>
        #include "p.h"
        static p_player_t player;
        static unsigned ticks_with_gates_on(void) {
            p_gate_event_t event;
            unsigned ticks = 0;
            for (int i = 0; i < 100; i++) {
                p_player_next(&player, &event);
                ticks += event.gates[0] ? event.ticks : 0;
            }
            return ticks;
        }
        int main(void) {
            assert(p_player_init(NULL, p_tables, 1000000, 1) == P_ERROR_ARGUMENT);
            assert(p_player_init(&player, p_tables, 1000000, 0) == P_ERROR_TIMER);
            assert(p_player_init(&player, p_tables, 1000000, 501) == P_ERROR_TIMER);
            assert(p_player_init(&player, NULL, 1000000, 1) == P_ERROR_ARGUMENT);
            p_player_start(&player);
            assert(p_player_set(&player, 0.5f, 50000) == P_ERROR_ARGUMENT);
            assert(!ticks_with_gates_on());

            assert(p_player_init(&player, p_tables, 100000000, 1) == P_OK);
            p_player_start(&player);
            assert(p_player_set(&player, NAN, 50000) == P_ERROR_RANGE);
            assert(p_player_set(&player, 0.5f, 0) == P_ERROR_TIMER);
            assert(p_player_set(&player, 0.5f, 11) == P_ERROR_TIMER);
            assert(p_player_set(&player, 0.5f, 3300000) == P_ERROR_TIMER);
            assert(p_player_set(&player, -1.0f, 50000) == P_OK && !ticks_with_gates_on());
            assert(p_player_set(&player, 0.5f, 3200000) == P_OK && ticks_with_gates_on());
            assert(p_player_set(&player, INFINITY, 50000) == P_ERROR_RANGE);
            assert(ticks_with_gates_on());
            return 0;
        }"""
    run_c(source, tmp_path, *SANITIZERS)


def test_only_a_header_that_asks_for_the_player_has_it():
    pwmopt.export_table(table_of("unipolar"), "c-header", "plain.h")
    pwmopt.export_table(table_of("unipolar"), "c-header", "gates.h", player=True)
    plain, gates = (Path(name).read_text().lower() for name in ("plain.h", "gates.h"))
    assert "player" not in plain and "p_player_next" in gates and "fallback" not in gates
