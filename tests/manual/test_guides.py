"""The firmware in the guides does its job, and their tables of figures are true."""

import re
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.follow_page import follow_page
from tests.support.manual import PAGES, block_with
from tests.support.pins import Circuit
from tests.support.players import build_sketch, run_sketch
from tests.support.tools import ROOT, run_c

GUIDES = ROOT / "docs/guides"

# Prints a line for each interval between two edges: the leg, the level, the start and the end.
PRINT_INTERVALS = """
#include <stdio.h>
static void print_intervals(long start, long period) {
    for (int leg = 0; leg < 3; leg++) {
        long from = start;
        int level = plan.legs[leg].level;
        for (unsigned i = 0; i < plan.legs[leg].count; i++) {
            const long to = start + (long)plan.legs[leg].ticks[i];
            printf("%d %d %ld %ld\\n", leg, level, from, to);
            from = to;
            level = plan.legs[leg].levels[i];
        }
        printf("%d %d %ld %ld\\n", leg, level, from, start + period);
    }
}
bool run_current_controller(const int32_t ripple[2], command_t *command) {
    return ripple && command;
}
"""


def intervals_of(main, *sources):
    """Runs the guide's firmware/drive.c on the host, with `main` in place of the timer."""
    program = '#include "firmware/drive.c"\n' + PRINT_INTERVALS + main
    return np.loadtxt(run_c(program, Path.cwd(), *sources, "-lm").splitlines()).T


@pytest.mark.slow
def test_the_traction_firmware_applies_the_voltage_of_its_controller(cli):
    follow_page(GUIDES / "traction-stm32.md", cli)
    for hertz, v_d, v_q in ((150, -200, 240), (-150, 200, -240), (25, -40, 50)):
        main = f"""int main(void) {{
            command_t c = {{0.0f, 6.2831853f * {hertz}, {v_d}, {v_q}, -100.0f, 180.0f, 750.0f}};
            current_scale = tram_current_scale(CLOCK_HZ, 1400000U, 750000U);
            if (tram_modulator_init(&modulator, CLOCK_HZ, PERIOD_TICKS) != TRAM_OK) return 1;
            for (long k = 0; k < 2500; k++) {{
                c.angle = (float)(6.283185307 * remainder({hertz} * (double)k / 12500, 1));
                if (!plan_period(&c)) return 2;
                print_intervals(k * PERIOD_TICKS, PERIOD_TICKS);
            }}
            command_t invalid[3] = {{c, c, c}};
            invalid[0].dc_link = 0.0f;
            invalid[1].v_d = invalid[2].angle = NAN;
            return plan_period(invalid) || plan_period(invalid + 1) || plan_period(invalid + 2);
        }}"""
        leg, level, first, last = intervals_of(main, "firmware/tram.c")
        angles = 2 * np.pi * hertz * np.array([first, last]) / 170e6
        turned = 1j * np.diff(np.exp(-1j * angles), axis=0)[0] / angles[1, -1]
        in_rotor_frame = 2 / 3 * np.sum(750 * level * np.exp(2j * np.pi * leg / 3) * turned)
        assert in_rotor_frame == pytest.approx(v_d + 1j * v_q, rel=0.01)


@pytest.mark.slow
def test_the_npc_firmware_draws_the_neutral_point_back_to_the_middle(cli):
    follow_page(GUIDES / "npc-drive.md", cli)
    for offset in (100, -100):
        main = f"""#include <math.h>
        void __eallow(void) {{}}
        void __edis(void) {{}}
        void set_tbclksync(bool is_set) {{ (void)is_set; }}
        void acknowledge_pie_group(uint16_t group) {{ (void)group; }}
        int main(void) {{
            command_t c = {{0U, 48318382, 830000U, 0, 0, 2500 - {offset}, 2500 + {offset}}};
            current_scale = npc_current_scale(CLOCK_HZ, 2500000UL, 5000000UL);
            if (npc_modulator_init(&modulator, CLOCK_HZ, 25000U) != NPC_OK) return 1;
            for (long k = 0; k < 4000; k++, c.phase += (uint32_t)c.advance) {{ /* 45 Hz */
                c.alpha_ma = (int32_t)(5e5 * cos(c.phase * (6.283185307 / 4294967296.0)));
                c.beta_ma = (int32_t)(5e5 * sin(c.phase * (6.283185307 / 4294967296.0)));
                if (!plan_period(&c)) return 2;
                print_intervals(k * 25000, 25000);
            }}
            c.v_upper = c.v_lower = 0.0f;
            return plan_period(&c);
        }}"""
        leg, level, first, last = intervals_of(main)
        angles = 2 * np.pi * (45 * np.array([first, last]) / 100e6 - leg / 3)
        charges = 500 * np.diff(np.sin(angles), axis=0)[0] / (2 * np.pi * 45)
        change = -charges[level == 1].sum() / (2 * 4e-3)  # in volts, on 2 × 4 mF
        assert change / offset < -1


@pytest.mark.slow
def test_the_arduino_sketch_rises_to_its_voltage_without_the_harmonics(cli):
    follow_page(GUIDES / "she-arduino.md", cli)
    library, period = Path("tables/inverter_pwm").absolute(), 16_000_000 // 50
    program, _ = build_sketch(library, "uno", Path("SoftStart/SoftStart.ino"))
    pins, _ = run_sketch(program, library, "uno", Circuit.cascade(1, 1), [(60, 0)])
    pins.assert_safe(32, 160)
    pins.assert_plays(0.71, [3, 5, 7, 9], 58.5 * period, period, 1)
    assert abs(pins.harmonics([1], 2.5 * period, period, 1)[0, 0]) < 0.2


def test_the_cmake_rule_is_the_one_that_is_built():
    rule = block_with("cmake", "add_custom_command")
    assert rule in (ROOT / "examples/cmake/CMakeLists.txt").read_text()


def test_the_comparison_with_the_paper_is_what_pwmopt_computes():
    cells = r"^\| (\d+) \| (\d) \| .* \| (.*, .*) \| (.*, .*) \|$"
    lines = re.findall(cells, PAGES[GUIDES / "paper.md"], re.M)
    assert len(lines) == 4
    for pulses, millihenries, *shown in lines:
        load = {"R": 27, "L": f"{millihenries} mH", "frequency": 60, "bus": 300}
        rows = [pwmopt.solve_point(P=int(pulses), current=amperes, **load) for amperes in (5, 6)]
        assert [f"{100 * x.thd_svpwm:.2f}, {100 * x.thd:.2f}" for x in rows] == shown
