"""The generated C, run under the sanitizers and checked by the events that it prints."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.configs import FAMILIES
from tests.support.fixed_patterns import (
    ARGUMENT,
    OK,
    PERIODS,
    PULSE,
    RANGE,
    TIMER,
    UNSOLVED,
    build_walker,
    events_in,
    series_of,
    walk,
)
from tests.support.oracles import event_spectrum, event_widths
from tests.support.shared_files import sweep_shipped_config
from tests.support.tools import (
    PWMOPT,
    ROOT,
    SANITIZERS,
    TYPES_AND_COMPILERS,
    need,
    run,
    run_c,
    slow_except,
)

STEPS = {"u32": 2.0**-32, "u16": 2.0**-16, "float": 2.0**-24}


def check_pattern(result, row, m, tolerance):
    times, states = events_in(result["events"])
    assert np.all(np.diff(times) > 0) and times[0] >= 0 and times[-1] < 1
    for widths in event_widths(times, states, 1):
        assert len(widths) == 2 * row.pulse_number
        assert widths.min() >= row.min_pulse
    errors = event_spectrum(times, states, [1, 2, 3, *row.she_orders])
    errors[0] -= m
    assert np.abs(errors).max() <= tolerance

    beta, levels = events_in(result["line"])
    assert np.all(np.diff(beta) >= 0) and beta[-1] < 0.5
    orders = np.arange(1, 100, 2)
    steps = np.diff(levels, prepend=-levels[-1])
    from_beta = 2 / (np.pi * orders) * (np.exp(-2j * np.pi * np.outer(orders, beta)) @ steps)
    assert np.abs(from_beta - event_spectrum(times, states, orders)).max() < 1e-12


@pytest.mark.parametrize(("kind", "compiler"), TYPES_AND_COMPILERS)
@pytest.mark.parametrize("table", slow_except(FAMILIES, "quarter"), indirect=True)
def test_a_fine_walk_along_m_agrees_with_the_table(table, kind, compiler):
    rounding = build_walker(table, kind, compiler)
    assert rounding < 2 * max(table.pulse_numbers) * STEPS[kind]
    fractions = (0, 0.001, 0.2, 0.49, 0.51, 0.8, 0.999)
    places = [
        (index, low, high, fraction, low.m + fraction * (high.m - low.m))
        for index, rows in enumerate(series_of(table))
        for low, high in zip(rows, [*rows[1:], rows[-1]], strict=True)
        for fraction in (fractions if high is not low else [0])
    ]
    results = walk([(index, m, 170_000_000, 60) for index, *_, m in places])
    seen = set()
    for (_, low, high, fraction, m), result in zip(places, results, strict=True):
        if not low.solved or (fraction and not high.solved):
            seen.add("unsolved")
            assert (result["status"], result["timer"], len(result["ticks"])) == (
                UNSOLVED,
                ARGUMENT,
                0,
            )
            continue
        assert result["status"] == OK
        if fraction and low.branch == high.branch:
            seen.add("interpolated")
            expected, row, tolerance = low.edges + fraction * (high.edges - low.edges), low, 1e-3
            slack = 5e-5 * np.abs(high.edges - low.edges).max()
        else:
            seen.add("nearest" if fraction else "exact")
            row = low if fraction < 0.5 else high
            expected, m, tolerance, slack = row.edges, row.m, 0, 0
        assert result["polarity"] == row.polarity
        # A run of pulses at the limit moves by up to a step each.
        assert (
            np.abs(result["edges"] - expected).max() <= slack + row.pulse_number / 2 * STEPS[kind]
        )
        check_pattern(result, row, m, tolerance + rounding)
    assert seen >= {"unsolved", "interpolated", "exact"}
    assert "nearest" in seen or table.family == "sector"


@pytest.mark.parametrize("kind", slow_except(PERIODS, "u32"))
def test_schedules_keep_min_pulse_at_any_clock_and_frequency(table, kind):
    build_walker(table, kind)
    random = np.random.default_rng(1)
    series = series_of(table)
    queries = [
        (index, round(m, 6), int(clock), frequency)
        for index in range(len(series))
        for m in [*random.uniform(0.02, 1.1, 25), *random.uniform(0.9, 1.1, 25)]
        for clock, frequency in zip(10 ** random.uniform(5.5, 9, 3), (60, 17.123, 90), strict=True)
    ]
    outcomes = set()
    for (index, _, clock, frequency), result in zip(queries, walk(queries), strict=True):
        if result["status"] != OK:
            continue
        phases, states = events_in(result["events"])
        shortest = min(map(min, event_widths(phases, states, 1))) / frequency
        outcomes.add(int(result["timer"][0]))
        if result["timer"] == PULSE:
            assert frequency > 60 and shortest < 30e-6 and not len(result["ticks"])
            continue
        assert result["timer"] == OK and shortest >= 30e-6 - 3.1 / clock
        period, number = result["period"][0], series[index][0].pulse_number
        assert abs(period - clock / frequency) <= 0.5
        ticks, after = events_in(result["ticks"])
        assert np.all(np.diff(ticks) > 0) and ticks[-1] < period
        for widths in event_widths(ticks, after, period):
            assert len(widths) == 2 * number and widths.min() / clock >= 30e-6 * (1 - 1e-12)
        orders = [1, 2, 5, 7, 11]
        change = event_spectrum(ticks / period, after, orders) - event_spectrum(
            phases, states, orders
        )
        assert np.abs(change).max() < 6 * number / period
    assert outcomes == {OK, PULSE}


def test_a_schedule_refuses_what_a_timer_cannot_do(tables):
    build_walker(tables["sector"], "u32")
    cases = [(170_000_000, 0.01), (170_000_000, 0), (1000, 60), (0, 60), (2**32 - 1, 0.999)]
    for result in walk([(0, 0.5, clock, frequency) for clock, frequency in cases]):
        assert (result["timer"], result["period"], len(result["ticks"])) == (TIMER, 0, 0)
    (longest,) = walk([(0, 0.5, 2**32 - 1, 1)])
    assert (longest["timer"], longest["period"]) == (OK, 2**32 - 1)


def test_without_a_frequency_min_pulse_is_a_fraction_of_the_period():
    keys = {"P": 5, "alpha": 0, "modulation_index": [0.9, 0.91], "min_pulse": 0.004}
    build_walker(pwmopt.run_sweep(keys, jobs=1).table, "u32")
    for result in walk([(0, 0.905, 1_000_000, frequency) for frequency in (3, 61, 397)]):
        period = result["period"][0]
        shortest = min(map(min, event_widths(*events_in(result["ticks"]), period)))
        assert 0.004 * period <= shortest <= 0.004 * period + 1.01


@pytest.mark.parametrize("kind", PERIODS)
def test_tables_are_found_and_bad_arguments_are_refused(tables, kind, tmp_path):
    pwmopt.export_table(tables["sector"], "c-header", "pwm.h", prefix="pwm", type=kind, m_min=0.1)
    source = """
        #include <assert.h>
        #include <math.h>
        #include "pwm.h"
        #define ALPHA(x) ((pwm_alpha_t)(x) * PWM_ALPHA_ONE)
        int main(void) {
            const uint16_t both[] = {7, 5}, twice[] = {5, 5}, other[] = {5, 11};
            const pwm_table_t *table = pwm_find_table(21, both, 2, ALPHA(121));
            pwm_pattern_t pattern;
            pwm_event_t events[PWM_MAX_EVENTS];
            uint16_t count = 9;
            assert(table->pulse_number == 21 && table->she_count == 2);
            assert(table->alpha == ALPHA(150));
            assert(pwm_find_table(9, NULL, 0, ALPHA(119))->alpha == ALPHA(90));
            assert(pwm_find_table(9, NULL, 0, ALPHA(100000))->alpha == ALPHA(150));
            assert(!pwm_find_table(15, NULL, 0, ALPHA(90)));
            assert(!pwm_find_table(9, NULL, 2, ALPHA(90)));
            assert(!pwm_find_table(9, twice, 2, ALPHA(90)));
            assert(!pwm_find_table(9, other, 2, ALPHA(90)));
            assert(!pwm_find_table(9, both, 1, ALPHA(90)));

            assert(pwm_lookup(table, PWM_M_MIN, &pattern) == PWM_OK);
            assert(pwm_events(&pattern, NULL, &count) == PWM_ERROR_ARGUMENT);
            assert(pwm_states(&pattern, 0, NULL) == PWM_ERROR_ARGUMENT);
            #if IS_FLOAT
            assert(pwm_states(&pattern, 1.0f, &count) == PWM_ERROR_RANGE);
            assert(pwm_states(&pattern, NAN, &count) == PWM_ERROR_RANGE);
            assert(pwm_lookup(table, NAN, &pattern) == PWM_ERROR_RANGE);
            assert(!pwm_find_table(9, NULL, 0, NAN));
            #endif
            assert(pwm_lookup(table, PWM_M_MIN / 2, &pattern) == PWM_ERROR_RANGE);
            assert(pwm_lookup(table, PWM_M_MAX * 2, &pattern) == PWM_ERROR_RANGE);
            /* The pattern from before the failed lookup is gone. */
            assert(pwm_events(&pattern, events, &count) == PWM_ERROR_ARGUMENT && count == 0);
            assert(pwm_lookup(NULL, PWM_M_MIN, &pattern) == PWM_ERROR_ARGUMENT);
            assert(pwm_lookup(table, PWM_M_MIN, NULL) == PWM_ERROR_ARGUMENT);
            return 0;
        }"""
    assert run_c(source, tmp_path, f"-DIS_FLOAT={int(kind == 'float')}", *SANITIZERS) == ""


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_what_is_not_a_number_is_refused_under_fast_math(tables, compiler):
    pwmopt.export_table(tables["sector"], "c-header", "pwm.h", prefix="pwm", type="float")
    Path("fast.c").write_text(r"""
        #include <stdio.h>
        #include <stdlib.h>
        #include "pwm.h"
        int main(int count, char **words) {
            const float value = strtof(words[count - 1], NULL);
            pwm_pattern_t pattern;
            pwm_event_t event;
            uint16_t states;
            pwm_lookup(pwm_tables, 0.5f, &pattern);
            printf("%d ", pwm_states(&pattern, value, &states));
            printf("%d ", pwm_next_event(&pattern, value, &event));
            printf("%d ", pwm_lookup(pwm_tables, value, &pattern));
            printf("%d", pwm_find_table(9, NULL, 0, value) != NULL);
        }""")
    run(compiler, "-O3", "-ffast-math", "fast.c", "-o", "fast")
    for word in ("nan", "-nan", "inf", "-inf"):
        assert run(Path("fast").absolute(), word).stdout == f"{RANGE} {RANGE} {RANGE} 0"
    assert run(Path("fast").absolute(), "0.5").stdout == f"{OK} {OK} {OK} 1"


def test_the_example_drives_its_pins_on_an_emulated_cortex_m0(tmp_path):
    table = sweep_shipped_config("quick")
    build_walker(table, "u32")
    places = [
        (rows[0].pulse_number, rows[0].alpha, rows[0].she_orders) for rows in series_of(table)
    ]
    (host,) = walk([(places.index((21, 150, (5, 7))), 0.785, 16_000_000, 60)])
    ticks, states = events_in(host["ticks"])

    need("arm-none-eabi-gcc", "qemu-system-arm")
    # That folder of tables is empty, so the Makefile has to make quick.h first.
    make = ["make", "-s", "-C", ROOT / "examples/cortex_m", f"PWMOPT={shlex.join(PWMOPT)}"]
    output = run(*make, "run-fixed", f"BUILD={tmp_path}", f"TABLES={tmp_path / 'new'}").stdout
    seen_ticks, seen_pins = events_in(np.array(output.split(), dtype=float))
    assert seen_pins.tolist() == 2 * states.tolist()
    latency = seen_ticks - np.concatenate([ticks, ticks + host["period"]])
    assert latency.min() >= 0 and latency.max() <= 8


@pytest.mark.parametrize(
    ("options", "longest"),
    [
        ("--type u16", 2**32 - 1),
        ("--type u16 --timer-bits 32", 2**32 - 1),
        ("--type u16 --timer-bits 16", 65535),
        ("--timer-bits 16", 65535),
        ("--type u16 --clock 3MHz", 65535),
    ],
)
def test_a_schedule_is_limited_by_the_width_of_the_timer(pump, cli, tmp_path, options, longest):
    cli(f"export --c-header pump.h5 --P 3 --m 0.5 {options}")
    source = f"""
        #include "pump.h"
        int main(void) {{
            pump_pattern_t pattern;
            pump_schedule_t s;
            if (pump_lookup(pump_tables, 500000U, &pattern) != PUMP_OK) return 1;
            if (pump_schedule(&pattern, {longest}U, 1000U, &s) != PUMP_OK) return 2;
            if (s.period != {longest}U) return 3;
            return pump_schedule(&pattern, {(longest + 1) // 2}U, 500U, &s) != PUMP_ERROR_TIMER;
        }}"""
    assert run_c(source, tmp_path) == ""


def test_a_config_and_python_take_the_width_of_the_timer_without_a_clock():
    export = {"format": "c-header", "output": "a.h", "timer_bits": 16}
    keys = {"P": 3, "alpha": 0, "modulation_index": 0.5, "export": export}
    table = pwmopt.run_sweep(keys, jobs=1).table
    pwmopt.export_table(table, "c-header", "b.h", timer_bits=16)
    assert "#define TABLE_TIMER_MAX 65535U" in Path("a.h").read_text()
    assert Path("a.h").read_text() == Path("b.h").read_text()


@pytest.mark.parametrize(("bits", "longest"), [(16, 65535), (32, 2**22)])
def test_the_modulators_period_is_limited_by_the_width_of_the_timer(tmp_path, bits, longest):
    pwmopt.export_table(ROOT / "tables/drive.h5", "c-header", "d.h", N=7, m=0.5, timer_bits=bits)
    source = f"""
        #include "d.h"
        int main(void) {{
            static drive_modulator_t state;
            if (drive_modulator_init(&state, 2000000000U, {longest}U) != DRIVE_OK) return 1;
            return drive_modulator_init(&state, 2000000000U, {longest + 1}U) != DRIVE_ERROR_TIMER;
        }}"""
    assert run_c(source, tmp_path) == ""
