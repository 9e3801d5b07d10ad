"""The manual's examples in C do what it says."""

import pwmopt
from tests.support.manual import block_with
from tests.support.players import table_of
from tests.support.shared_files import sweep_shipped_config
from tests.support.tools import ROOT, run_c


def test_the_c_example_gives_a_schedule(tmp_path):
    code = block_with("c", "quick.h")
    check = "int main(void) { quick_schedule_t s; return prepare(&s) || s.count != 126; }"
    sweep_shipped_config("quick")
    assert run_c(code + check, tmp_path, "-I", "tables") == ""


def test_the_c_example_runs_the_modulator(tmp_path):
    code = block_with("c", "load_timer(")
    board = """
        static uint32_t edges;
        void load_timer(int leg, const drive_leg_output_t *planned) {
            if (leg == 0) edges += planned->count;
        }
        int main(void) {
            if (!start_drive()) return 1;
            for (uint32_t i = 0; i < 10000; i++) control(i * 21474836U, 21474836, 600000);
            return edges < 1298 || edges > 1302; /* N = 13 at 50 Hz */
        }"""
    assert run_c(code + board, tmp_path, "-I", ROOT / "tables") == ""


def test_the_c_example_of_the_power_stage_lowers_the_limit(tmp_path):
    code = block_with("c", "update_inputs")
    board = """
        int main(void) {
            drive_output_t out;
            if (!start_drive() || !update_inputs(30000, 0, 1)) return 1;
            drive_modulator_step(&modulator, 0U, 21474836, 600000U, &out);
            return out.pulse_number != 9; /* 450 Hz at 50 Hz */
        }"""
    assert run_c(code + board, tmp_path, "-I", ROOT / "tables") == ""


def test_the_c_example_of_the_player_drives_the_gates(tmp_path):
    code = block_with("c", "inverter_player_next")
    pwmopt.export_table(
        table_of("unipolar"), "c-header", "inverter.h", prefix="inverter", player=True
    )
    board = """
        static uint32_t now, turn_ons, last_gates;
        void load_timer_event(uint32_t ticks, uint16_t gates) {
            now += ticks;
            turn_ons += gates & ~last_gates & 1U;
            last_gates = gates;
        }
        int main(void) {
            if (!start_inverter() || !set_output(800000U)) return 1;
            while (now < 72000000U) on_timer_event();
            return turn_ons != 200; /* N = 8 at 50 Hz, shared by two half bridges */
        }"""
    assert run_c(code + board, tmp_path) == ""
