"""The manual's examples run, and say what they print."""

import re
import shutil
import sys
from pathlib import Path

import pytest

import pwmopt
from pwmopt.cli.main import main
from pwmopt.config.export_keys import Export
from pwmopt.config.schema import ConfigFile, DriveKeys, FollowKeys, LimitKeys, LoadKeys
from pwmopt.config.tolerance_keys import ToleranceKeys
from tests.support.configs import COMMITTED_TABLES
from tests.support.manual import PAGES, blocks, pwmopt_lines
from tests.support.players import table_of
from tests.support.shared_files import sweep_shipped_config
from tests.support.tools import ROOT, STRICT, run, run_c, slow_except


@pytest.fixture
def checkout():
    """A fresh clone, after `make example`."""
    shutil.copytree(ROOT / "configs", "configs")
    Path("tables").mkdir()
    for name in COMMITTED_TABLES:
        for suffix in (".h5", ".h"):
            shutil.copy(ROOT / f"tables/{name}{suffix}", "tables")
    sweep_shipped_config("quick")


@pytest.mark.slow
@pytest.mark.parametrize("code", blocks("python"), ids=range(len(blocks("python"))))
def test_a_python_example_prints_what_its_comments_say(checkout, code):
    Path("example.py").write_text(code, "utf-8")
    expected = re.findall(r"print\(.*\)  # (.*)", code)
    assert expected and run(sys.executable, "example.py").stdout.splitlines() == expected


@pytest.mark.slow
def test_the_commands_in_the_manual_run(checkout, cli):
    examples = [pwmopt_lines(block) for block in blocks("sh")]
    assert sum(map(len, examples)) > 10
    for lines in examples:
        for line in lines:
            cli(line)


@pytest.mark.slow
def test_the_configs_in_the_manual_run(cli):
    configs = [block for block in blocks("yaml") if "modulation_index" in block]
    assert configs
    for config in configs:
        Path("example.yaml").write_text(config, "utf-8")
        assert re.search(r"wrote \S+\.h\b", cli("sweep example.yaml --strict -j 1").stdout)


QUICK_EXAMPLES = [name for name in main.commands if name not in ("plot", "report", "bound")]


@pytest.mark.parametrize("command", slow_except(["", *main.commands], "", *QUICK_EXAMPLES))
def test_each_help_has_an_example_that_runs(checkout, cli, command):
    if command == "diff":
        for copy in ("tables/pump.h5", "new/pump.h5"):
            Path(copy).parent.mkdir(exist_ok=True)
            shutil.copy("tables/quick.h5", copy)
    lines = pwmopt_lines(cli(f"{command} --help").stdout.partition("Example:")[2])
    assert lines
    for line in lines:
        cli(line)


def test_the_c_example_gives_a_schedule(tmp_path):
    (code,) = (block for block in blocks("c") if "quick.h" in block)
    check = "int main(void) { quick_schedule_t s; return prepare(&s) || s.count != 126; }"
    Path("example.c").write_text(code + check)
    sweep_shipped_config("quick")
    run("gcc", "-std=c99", *STRICT, "-I", "tables", "example.c", "-o", "example")
    run(tmp_path / "example")


def test_the_c_example_runs_the_modulator(tmp_path):
    (code,) = (block for block in blocks("c") if "load_timer(" in block)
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
    (code,) = (block for block in blocks("c") if "update_inputs" in block)
    board = """
        int main(void) {
            drive_output_t out;
            if (!start_drive() || !update_inputs(30000, 0, 1)) return 1;
            drive_modulator_step(&modulator, 0U, 21474836, 600000U, &out);
            return out.pulse_number != 9; /* 450 Hz at 50 Hz */
        }"""
    assert run_c(code + board, tmp_path, "-I", ROOT / "tables") == ""


@pytest.mark.parametrize("port", ["stm32", "c2000"])
def test_the_c_example_of_a_timer_port_compiles(port):
    (code,) = (block for block in blocks("c") if f"drive_{port}.h" in block)
    Path("example.c").write_text(code)
    pwmopt.export_table(ROOT / "tables/drive.h5", "c-header", "drive.h", port=port, m=0.8)
    assert run("gcc", "-std=c99", *STRICT, "-fsyntax-only", "example.c").stderr == ""


def test_the_c_example_of_the_player_drives_the_gates(tmp_path):
    (code,) = (block for block in blocks("c") if "inverter_player_next" in block)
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


def test_the_cmake_rule_is_the_one_that_is_built():
    (rule,) = blocks("cmake")
    assert rule in (ROOT / "examples/cmake/CMakeLists.txt").read_text()


def test_every_config_key_is_documented():
    page = PAGES[ROOT / "docs/config.md"]
    keys = ConfigFile.model_fields | DriveKeys.model_fields | Export.model_fields
    keys |= LoadKeys.model_fields | LimitKeys.model_fields | FollowKeys.model_fields
    keys |= ToleranceKeys.model_fields
    assert not [key for key in keys if f"`{key}`" not in page]


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[path].lower(), re.M)
                anchors = [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]
                assert anchor in anchors, f"{page.name}: {anchor}"
