"""The Arduino library, built by the Arduino tools and run in an emulator."""

import re
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.pins import Circuit
from tests.support.players import (
    ARDUINO_CLOCK,
    CASES,
    DEAD_TIME,
    HERTZ,
    MIN_PULSE,
    assert_is_steady,
    build_sketch,
    run_sketch,
    steady_command,
    table_of,
)

PERIOD = ARDUINO_CLOCK // HERTZ
LIMITS = round(DEAD_TIME * ARDUINO_CLOCK), round(MIN_PULSE * ARDUINO_CLOCK)


def export_library(table):
    notes = pwmopt.export_table(table, "arduino", "libraries/p_pwm").notes
    return Path("libraries/p_pwm").absolute(), "\n".join(notes)


def macro(library, name):
    header = library / "src" / f"{library.name}.h"
    return float(re.search(rf"_PWM_{name} ([\d.]+)f", header.read_text())[1])


def knob_for(library, m):
    """The nearest position that the converter can read, and its m."""
    low, high = macro(library, "M_MIN"), macro(library, "M_MAX")
    reading = round(1023 * (m - low) / (high - low))
    return (reading + 0.5) / 1023, low + (high - low) * reading / 1023


def run_own_sketch(library, board, circuit, body, turns):
    Path("Own").mkdir()
    Path("Own/Own.ino").write_text(f"#include <p_pwm.h>\n{body}")
    program, _ = build_sketch(library, board, Path("Own/Own.ino"))
    return run_sketch(program, library, board, circuit, [(turns, 0)])[0]


@pytest.mark.parametrize(
    ("name", "board"),
    [
        ("cascade", "uno"),
        pytest.param("bipolar", "uno", marks=pytest.mark.slow),
        pytest.param("two_level", "uno", marks=pytest.mark.slow),
        pytest.param("npc", "uno", marks=pytest.mark.slow),
        pytest.param("half", "mega", marks=pytest.mark.slow),
    ],
)
def test_the_sketch_is_safe_while_the_knob_jumps_and_exact_when_it_rests(name, board):
    library, notes = export_library(table_of(name))
    program, flash = build_sketch(library, board)
    promised = re.search(rf"\nfits the {board.title()}: at most ([\d,]+)", notes)[1]
    assert flash <= int(promised.replace(",", "")) < 1.3 * flash

    (position, m), rng = knob_for(library, CASES[name].steady_m), np.random.default_rng(0)
    knob = [*rng.random((50, 2)) * [0.7, 1], (steady_command(name).turns + 0.5, position)]
    pins, _ = run_sketch(program, library, board, CASES[name].circuit, knob)
    pins.assert_safe(*LIMITS)
    assert_is_steady(pins, name, PERIOD * sum(turns for turns, _ in knob), ARDUINO_CLOCK, m)
    upper, lower = pins.pairs()[0]
    gaps = upper[2::2] - lower[np.searchsorted(lower, upper[2::2]) - 1]
    assert gaps.max() <= LIMITS[0] + 10


@pytest.mark.slow
def test_three_commands_lead_from_nothing_to_a_sketch_that_eliminates_the_harmonics(cli):
    cli("init --kind she inverter.yaml")
    cli("sweep inverter.yaml -j 1")
    assert "wrote the Arduino library tables/inverter_pwm;" in cli("export --arduino").stdout
    library = Path("tables/inverter_pwm").absolute()
    (position, m), (program, _) = knob_for(library, 0.1), build_sketch(library, "uno")
    pins, _ = run_sketch(program, library, "uno", Circuit.cascade(1, 1), [(3, position)])
    pins.assert_safe(32, 160)
    pins.assert_plays(m, [3, 5, 7, 9], 1.5 * PERIOD, PERIOD, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes", "circuit", "board"),
    [
        ("cascade", {}, CASES["cascade"].circuit, "uno"),
        (
            "half",
            {"levels": 7, "family": "quarter", "angles": 4},
            Circuit.cascade(3, 1, 1, 1),
            "mega",
        ),
    ],
)
def test_no_event_is_late_at_the_highest_frequency_beside_a_serial_port(
    name, changes, circuit, board
):
    library, _ = export_library(table_of(name, **changes))
    body = """
        void setup() { Serial.begin(115200); p_pwm_begin(); }
        void loop() {
            static float m = 0.3;
            m = m > 1 ? 0.3 : m + 0.013;
            if (!p_pwm_set(m, P_PWM_MAX_HERTZ) || p_pwm_set(m, 1.01 * P_PWM_MAX_HERTZ)
                || p_pwm_set(NAN, 50) || (p_pwm_flags() & P_PWM_LATE)) p_pwm_trip();
            Serial.println(millis());
        }"""
    pins = run_own_sketch(library, board, circuit, body, 40)
    pins.assert_safe(*LIMITS)
    assert pins.times[-1] > 39.9 * PERIOD and pins.words[-2:].any()


@pytest.mark.slow
def test_a_sketch_that_blocks_interrupts_distorts_the_output_but_keeps_it_safe():
    library, _ = export_library(table_of("npc"))
    body = """
        void setup() { p_pwm_begin(); }
        void loop() {
            if (millis() < 200) {
                p_pwm_set(random(110) / 100.0, random(30, 90));
                noInterrupts();
                delayMicroseconds(random(2) ? random(60) : random(9000));
                interrupts();
                delayMicroseconds(random(2000));
                random(20) ? p_pwm_start() : p_pwm_stop();
            } else if (p_pwm_flags() & P_PWM_LATE) {
                p_pwm_stop();
            }
        }"""
    pins = run_own_sketch(library, "uno", CASES["npc"].circuit, body, 40)
    pins.assert_safe(*LIMITS)
    assert len(pins.changes(0)) > 20 and pins.words[-1] == 0


@pytest.mark.slow
def test_a_trip_opens_the_outer_switches_first_and_holds_until_the_next_begin():
    library, _ = export_library(table_of("npc"))
    body = """
        void setup() {
            p_pwm_begin(); p_pwm_set(0.9, 50); delay(25);
            p_pwm_trip(); p_pwm_set(0.9, 50); p_pwm_start(); delay(20);
            p_pwm_begin(); p_pwm_set(0.9, 50);
        }
        void loop() {}"""
    pins = run_own_sketch(library, "uno", CASES["npc"].circuit, body, 4)
    pins.assert_safe(LIMITS[0], 0)
    silence = np.diff(pins.times[np.diff(pins.words, prepend=0) != 0])
    assert 1 < silence.max() / PERIOD < 2 and np.sort(silence)[-2] < PERIOD / 4 and pins.words[-1]


@pytest.mark.slow
def test_the_export_predicts_what_close_edges_do():
    table = table_of("npc", modulation_index=[0.49875])
    library, notes = export_library(table)
    predicted = float(re.search(r"warning: the interrupt needs .* changes by (\S+)", notes)[1])
    program, _ = build_sketch(library, "uno")
    pins, _ = run_sketch(program, library, "uno", CASES["npc"].circuit, [(4, 0)])
    errors = np.abs(pins.harmonics([1, 5], 2.5 * PERIOD, PERIOD, 1)[0]) - [0.49875, 0]
    assert predicted > 5e-4 and np.abs(errors).max() == pytest.approx(predicted, rel=0.15)


@pytest.mark.slow
def test_the_largest_pattern_that_is_said_to_fit_an_uno_leaves_ram_free():
    slow = {"angles": 29, "she": [], "frequency": 40, "effort": 0.001, "modulation_index": [0.8]}
    library, notes = export_library(table_of("unipolar", **slow))
    assert "\nfits the Uno" in notes
    program, _ = build_sketch(library, "uno")
    pins, free = run_sketch(program, library, "uno", CASES["unipolar"].circuit, [(9, 0)])
    pins.assert_plays(0.8, [], 3 * PERIOD, ARDUINO_CLOCK / 40, 1)
    assert free > 200


@pytest.mark.slow
def test_a_board_that_the_table_does_not_fit_stops_the_build():
    library, notes = export_library(table_of("half"))
    assert "does not fit the Uno: it has pins for 16 gates, and 24 are needed" in notes
    with pytest.raises(AssertionError, match="this table does not fit the Uno"):
        build_sketch(library, "uno")
