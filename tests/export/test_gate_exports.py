"""What the exports with gate signals refuse, and how they treat the files around them."""

import json
import shutil
from pathlib import Path

import pytest

import pwmopt
from tests.support.players import CASES, TIMING, table_of
from tests.support.shared_files import shared_table
from tests.support.tools import ROOT, file_names, snapshot

ONE_ROW = {"modulation_index": [0.6]}
FOR_PLAYERS = ["--arduino", "--verilog --clock 10MHz", "--c-header --player"]


@pytest.mark.parametrize("flags", FOR_PLAYERS)
def test_a_player_needs_a_dead_time_a_frequency_and_no_drive(cli, flags):
    without_dead_time = table_of("bipolar", dead_time=0, **ONE_ROW).path
    assert "would shoot through" in cli(f"export {without_dead_time} {flags} -o x", 2).stderr
    timeless = shared_table("p", CASES["bipolar"].keys | {"alpha": 0, "dead_time": 1e-4} | ONE_ROW)
    assert "has no frequency" in cli(f"export {timeless.path} {flags} -o x", 2).stderr
    drive = f"{ROOT}/tables/drive.h5 --N 7"
    assert "use the modulator" in cli(f"export {drive} {flags} -o x", 2).stderr
    assert file_names(".") == []


@pytest.mark.parametrize(
    ("changes", "flags", "status", "message"),
    [
        ({}, "--verilog", 2, "give clock"),
        ({}, "--verilog --clock 50", 2, "a bare number is in Hz"),
        ({}, "--verilog --clock 20kHz", 1, "cannot represent"),
        ({}, "--verilog --clock 500GHz", 2, "use a slower clock"),
        ({}, "--arduino --clock 16MHz", 2, "not arduino"),
        ({}, "--arduino -o -", 2, "writes a folder"),
        ({}, "--mem --type float", 2, "use u32 or u16"),
        ({}, "--mem --frequency 60", 2, "give clock too"),
        ({}, "--csv --player", 2, "applies to c-header"),
        ({}, "--c-header --topology npc", 2, "without player"),
        ({}, "--spice --topology npc", 2, "without switches"),
        ({}, "--arduino --topology cascade", 2, "needs 3 levels or more"),
        ({"levels": 5, "she": []}, "--arduino --topology npc", 2, "needs 3 levels,"),
        ({"angles": [3, 4]}, "--coe", 2, "choose angles or N"),
        ({"levels": 9, "phases": 3, "she": []}, "--arduino", 2, "has 48 gates"),
        ({"frequency": 400}, "--arduino", 1, "keeps up with the edges"),
        ({"dead_time": "60 us"}, "--arduino", 1, "at most 50 µs"),
        ({}, "--spice --switches --frequency 40kHz", 1, "shorter than the dead time"),
    ],
)
def test_an_export_that_cannot_work_says_why_and_writes_nothing(
    cli, changes, flags, status, message
):
    shutil.copy(table_of("bipolar", **ONE_ROW, **changes).path, "p.h5")
    assert message in cli(f"export p.h5 {flags}", status).stderr
    assert file_names(".") == ["p.h5"]


def test_pulses_that_the_interrupt_would_stretch_too_far_are_refused(cli):
    short = {"frequency": 200, "min_pulse": "1 us", "dead_time": "0.5 us", "she": [3], "angles": 5}
    short |= {"levels": 3, "unipolar": True, "modulation_index": [0.005]}
    error = cli(f"export {table_of('bipolar', **short).path} --arduino -o x", 1).stderr
    assert "edges are delayed by up to" in error and "raise min_pulse" in error


def test_a_table_that_is_too_large_for_flash_is_refused(cli):
    rows = {"modulation_index": {"start": 0.1, "stop": 1, "num": 3000}}
    table = table_of("bipolar", **rows).path
    assert "an AVR allows 32,767" in cli(f"export {table} --arduino -o x", 1).stderr
    notes = cli(f"export {table} --arduino --type u16 -o x").stdout
    assert "does not fit the Uno: it has 32,256 bytes" in notes and "  fits the Mega" in notes


@pytest.mark.parametrize(
    ("flags", "own"),
    [("--arduino -o .", "README.md"), ("--verilog --clock 10MHz -o top.v", "top_tb.v")],
)
def test_a_file_of_the_users_own_is_never_replaced(cli, flags, own):
    line = f"export {table_of('bipolar').path} {flags}"
    Path(own).write_text("my work")
    assert "pwmopt did not generate" in cli(line, 2).stderr and file_names(".") == [own]
    Path(own).unlink()
    cli(line)
    first = snapshot(Path())
    cli(line)
    assert snapshot(Path()) == first


def test_a_config_writes_the_exports_and_the_check_finds_a_changed_file(cli):
    exports = [{"format": "arduino"}, {"format": "verilog", "clock": "12 MHz"}, {"format": "mif"}]
    keys = TIMING | CASES["bipolar"].keys | ONE_ROW | {"export": exports, "output": "7 Ω bridge.h5"}
    Path("bridge.yaml").write_text(json.dumps(keys, ensure_ascii=False), "utf-8")
    cli("sweep bridge.yaml -j 1")
    assert "up to date" in cli("sweep bridge.yaml --check -j 1").stdout
    (source,) = Path().glob("pwm_7_bridge_*_pwm/src/gate_timer.cpp")
    source.write_text(source.read_text().replace("CYCLES = 32UL", "CYCLES = 2UL"))
    assert "gate_timer.cpp: differs" in cli("sweep bridge.yaml --check -j 1", 1).output


def test_a_config_with_an_unsafe_export_is_refused_before_the_sweep():
    keys = TIMING | CASES["bipolar"].keys | {"dead_time": 0, "export": {"format": "arduino"}}
    with pytest.raises(pwmopt.InputError, match="would shoot through"):
        pwmopt.run_sweep(keys)
    assert file_names(".") == []


def test_a_frequency_selects_the_rows_of_a_module_beside_its_clock(cli):
    keys = {key: value for key, value in TIMING.items() if key != "alpha"} | CASES["bipolar"].keys
    keys |= ONE_ROW | {"load": {"R": 10, "L": "20 mH"}, "frequency": [50, 60]}
    line = f"export {shared_table('p', keys).path} --verilog --clock 10MHz -o -"
    assert "25770 gives 60 Hz" in cli(f"{line} --frequency 60").stdout


def test_the_notes_on_a_gap_offer_a_fallback_only_where_the_config_would_take_it():
    keys = {"angles": 3, "she": [3, 5], "modulation_index": [0.85, 1.2]}
    follow = {"m": 0.85, "angles": [30.45, 54.28, 67.09]}
    for changes, is_offered in ((keys, True), (keys | {"follow": follow}, False)):
        notes = pwmopt.export_table(table_of("unipolar", **changes), "arduino", "x").notes
        (gap,) = (note for note in notes if note.startswith("no pattern for m = 1.2"))
        assert ("she_fallback" in gap) == is_offered
