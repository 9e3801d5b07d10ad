"""The Verilog module in Icarus and in Yosys."""

import re
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.pins import Circuit
from tests.support.players import (
    CASES,
    DEAD_TIME,
    DELAYED,
    HERTZ,
    MIN_PULSE,
    STOPPED,
    Command,
    assert_is_steady,
    c_player,
    end_of,
    random_commands,
    steady_command,
    table_of,
    verilog_player,
)
from tests.support.tools import run, slow_except

CLOCK = 1_000_000  # slow, so that Icarus is quick
LIMITS = round(DEAD_TIME * CLOCK), round(MIN_PULSE * CLOCK)


@pytest.mark.parametrize("name", slow_except(CASES, "cascade"))
def test_no_sequence_of_inputs_is_unsafe_and_a_steady_one_is_exact(name):
    commands = [*random_commands(100), Command(0.1, 0.5, hertz=0), steady_command(name)]
    pins, _ = verilog_player(table_of(name), CASES[name].circuit, CLOCK)(commands)
    pins.assert_safe(*LIMITS)
    assert_is_steady(pins, name, end_of(commands, CLOCK), CLOCK)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "circuit", "options"),
    [
        ("cascade", CASES["cascade"].circuit, {"type": "u16"}),
        ("half", CASES["half"].circuit, {}),
        ("npc", Circuit.cascade(3, 1), {"topology": "cascade"}),
    ],
)
def test_the_module_gives_the_gates_of_the_c_player(name, circuit, options):
    commands = [Command(1.4, CASES[name].steady_m), Command(2.4, 0.583)]
    in_c, _ = c_player(table_of(name), circuit, **options)(commands, CLOCK)
    in_verilog, _ = verilog_player(table_of(name), circuit, CLOCK, **options)(commands)
    start = in_verilog.times[in_verilog.words != 0][0]
    for gate in range(circuit.gate_count):
        c_times, verilog_times = in_c.changes(gate), in_verilog.changes(gate) - start
        # The first pulses are those of the start, and the last may be cut off in one of the two.
        late, later = (
            times[(times > 200) & (times < 74_000)] for times in (c_times, verilog_times)
        )
        assert len(late) == len(later) > 1 and np.abs(late - later).max() <= 5


@pytest.mark.parametrize("has_fallback", slow_except([False, True], False))
def test_the_module_chooses_rows_and_sets_flags_as_the_c_player_does(has_fallback):
    table, circuit = table_of("cascade", she_fallback=has_fallback), CASES["cascade"].circuit
    in_c, in_verilog = c_player(table, circuit), verilog_player(table, circuit, CLOCK)
    for m in (0, 0.055, 0.055001, 0.11, 0.35, 0.355, 0.395, 0.395001, 0.435001, 0.9, 1.1, 2.097151):
        results = in_c([Command(1.2, m)], CLOCK), in_verilog([Command(1.2, m)])
        assert len({flags[-1] & ~(STOPPED | DELAYED) for _, flags in results}) == 1, m
        if results[0][0].words.any() or results[1][0].words.any():
            a, b = (abs(pins.harmonics([1], 2000, CLOCK / HERTZ, 1)) for pins, _ in results)
            assert a == pytest.approx(b, abs=1e-3), m


def test_the_exported_test_bench_passes_and_can_fail():
    pwmopt.export_table(table_of("unipolar"), "verilog", "a b.v", clock=CLOCK, prefix="inverter")
    module = Path("a b.v").read_text()
    assert "module inverter_pwm (" in module and "fallback" not in module

    def last_lines():
        assert run("iverilog", "-g2005", "-o", "bench", "a b_tb.v", "a b.v").stderr == ""
        return run("vvp", "bench").stdout.splitlines()[-2:]

    assert last_lines()[-1] == "PASS"
    Path("a b.v").write_text(module.replace("DEAD_TIME = 2;", "DEAD_TIME = 1;"))
    assert last_lines()[-1] == "FAIL"


@pytest.mark.slow
def test_a_reset_turns_the_gates_off_at_once_and_for_a_whole_pulse():
    pwmopt.export_table(table_of("npc"), "verilog", "p.v", clock=CLOCK)
    Path("reset.v").write_text("""
        module bench;
            reg clk = 0, reset = 0;
            wire [11:0] gates;
            p_pwm player(.clk(clk), .reset(reset), .enable(1'b1), .advance(32'd214748),
                         .m(21'd800000), .gates(gates));
            always #1 clk = !clk;
            initial begin
                $display("%0d", gates);
                #9000 $display("%0d", gates != 0); reset = 1;
                #2 $display("%0d", gates); reset = 0;
                wait (gates) $display("%0d", ($time - 9001) / 2 >= 22);
                $finish;
            end
        endmodule""")
    run("iverilog", "-g2005", "-o", "bench", "reset.v", "p.v")
    assert run("vvp", "bench").stdout.split() == ["0", "1", "0", "1"]


@pytest.mark.slow
def test_yosys_fits_seven_levels_and_a_hundred_rows_in_a_small_ice40_with_no_latch():
    pwmopt.export_table(table_of("cascade"), "verilog", "p.v", clock="50 MHz")
    checks = "proc; select -assert-none t:$dlatch; synth_ice40 -top p_pwm; check -assert"
    report = run("yosys", "-p", checks, "p.v").stdout
    cells = dict(re.findall(r"(SB_\w+) +(\d+)", report[report.rindex("Number of cells") :]))
    assert 0 < int(cells["SB_LUT4"]) <= 1280 and 0 < int(cells["SB_RAM40_4K"]) <= 16  # an HX1K
