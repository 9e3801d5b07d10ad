"""Doing what a message says gives what the user meant."""

import re
from pathlib import Path

import pytest

import pwmopt
from pwmopt import InputError
from tests.support.config_text import config_with, read_with_warnings


def refusal(*lines):
    with pytest.raises(InputError) as caught:
        read_with_warnings(config_with(*lines))
    return str(caught.value)


@pytest.mark.parametrize(
    ("line", "written", "meant"),
    [
        ("modulation_index: {}", "80%", "0.8"),
        ("modulation_index: {}", "0.1..1", "[0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]"),
        ("modulation_index: {}", "0.25 to 0.27", "[0.25, 0.26, 0.27]"),
        ("modulation_index: {}", "0.5-1 step 0.25", "[0.5, 0.75, 1]"),
        ("modulation_index: {}", "0.5,0.8", "[0.5, 0.8]"),
        ("modulation_index: {}", "0,8", "0.8"),
        ("modulation_index: {}", "3/4", "0.75"),
        ("P: {}", "5-11", "[5, 7, 9, 11]"),
        ("P: {}", "5…9", "[5, 7, 9]"),
        ("P: {}", "5:9", "[5, 7, 9]"),
        ("P: {}", "1–99", "{start: 1, stop: 99, num: 50}"),
        ("P: {}", "5,7", "[5, 7]"),
        ("P: {}", "5 and 7", "[5, 7]"),
        ("load: {{R: 27, L: {}}}", "1-3 mH", "[0.001, 0.002, 0.003]"),
        ("load: {{R: 27, L: {}}}", "3, 5 mH", "[0.003, 0.005]"),
        ("load: {{{}}}", "R:27, L:3mH", "R: 27, L: 0.003"),
        ("{}", "seed:3", "seed: 3"),
        ("seed: {}", "1,000", "1000"),
        ("effort: {}", "1k", "1000"),
        ("she: {}", "{start: 5, stop: 13, step: 2}", "[5, 7, 11, 13]"),
        ("she: {}", "5-13", "[5, 7, 11, 13]"),
        ("she: {}", "5 7", "[5, 7]"),
    ],
)
def test_the_first_suggestion_gives_what_was_meant(line, written, meant):
    (message,) = refusal(line.format(written)).splitlines()
    fix = re.search(r"write (?:a list as |it like )?(.*?)(?:, or | if |$)", message)[1]
    fixed, warnings = read_with_warnings(config_with(line.format(fix)))
    assert (
        fixed.settings.text == read_with_warnings(config_with(line.format(meant)))[0].settings.text
    )
    assert not warnings


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("switching_frequency: 900", "give pulse_number"),
        ("f_sw: 900", "give pulse_number"),
        ("P: 900 Hz", "switching frequency / fundamental"),
        ("max_pulse: 1 ms", "the keys here are"),
        ("clock_frequency: 1 MHz", "it belongs under export"),
        ("modulation_index: 80", "for per cent write 0.8"),
        ("modulation_index: 230 V", "divide the peak line voltage"),
        ("frequency: 50/60", "or a list as [50, 60]"),
        ("frequency: 1,200", "or 1200 if it groups thousands"),
        ("seed: 10³", "is not a number"),
        ("load: {R: 1, L: {start: 1, stop: 5 mH, step: 1 mH}}", "write 1 mH if you meant that"),
        ("export: [{format: csv, m: 0.4-0.9}]", "m_min: 0.4 and m_max: 0.9"),
        (r'output: "C:\Users\me\a.h5"', "use single quotes"),
    ],
)
def test_a_message_leads_to_the_cause(line, expected):
    (message,) = refusal(line).splitlines()
    assert expected in message and not re.search("remove|did you mean|brackets|swap", message)


def test_a_colon_in_a_valid_text_is_left_alone():
    assert read_with_warnings(config_with("name: a,seed:3"))[0].output.stem == "a,seed:3"


def test_a_sector_table_that_is_not_solved_points_to_quarter(cli):
    keys = "pulse_number: 15\nalpha: 0\nmodulation_index: [0.3, 0.9]\nshe: [5, 7, 11, 13, 17, 19]\n"
    Path("a.yaml").write_text(keys)
    result = cli("sweep a.yaml -j 1", 1)
    assert "family: quarter" in result.stdout and "family: quarter" in result.stderr
    Path("a.yaml").write_text(keys + "family: quarter")
    cli("sweep a.yaml -j 1 --strict")


def test_too_many_orders_point_to_the_pulse_number_that_takes_them(cli):
    point = "solve --alpha 0 --m 0.5 --she 5,7"
    assert "needs N = 7 or more, with family: quarter" in cli(f"{point} --N 3", 1).stderr
    assert (
        "needs N = 7 or more; or leave m free" in cli(f"{point} --N 5 --family quarter", 1).stderr
    )
    cli(f"{point} --N 7 --family quarter")


def test_a_dry_run_names_what_the_sweep_then_rules_out(cli):
    axes = "P: [1, 9]", "frequency: [50, 60, 400]", "modulation_index: [0, 0.5]"
    Path("a.yaml").write_text(config_with(*axes, "she: [[], [5]]", "min_pulse: 50 us"))
    plan = cli("sweep a.yaml --dry-run").stdout
    for reason in (
        "m 0: THD is undefined",
        "needs N = 5",
        "alpha=22.5 she=none: pulses of min_pulse",
    ):
        assert reason in plan
    count = sum(row.status == 2 for row in pwmopt.run_sweep("a.yaml", jobs=1).table.rows())
    assert f"ruled out: {count} of 24 points" in plan
