"""Configs as people write them."""

import codecs
import json
import math
from importlib.resources import files
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from ruamel.yaml import YAML

from pwmopt.config.reader import parse_config
from pwmopt.config.schema import json_schema
from tests.support.tools import ROOT

CLEAN = """\
family: quarter
P: [3, 5]
load: {R: 27, L: [0.003, 0.005]}
frequency: 1200
modulation_index: [0.3, 0.6]
she: [[], [5, 7]]
min_pulse: 0.000002 s
tau: 0.000001
"""
SPELLINGS = [
    ("0.000001", "1e-6"),
    ("0.000001", "1.0E-06"),
    ("0.000002 s", "2us"),
    ("0.000002 s", "2 µs"),
    ("0.000002 s", "2\u00a0μs"),
    ("0.000002 s", "2000 ns"),
    ("0.000002 s", "0.002 ms  # gate driver"),
    ("0.003", "3 mH"),
    ("0.003", "3000uh"),
    ("27", "27 Ω"),
    ("27", "27\u2126"),
    ("27", "0.027 kOhm"),
    ("27", "0.000027 MΩ"),
    ("27", "27000 mohms"),
    ("27", "027"),
    ("1200", "1.2 kHz"),
    ("1200", "'1200'"),
    ("[0.3, 0.6]", '["0.6", .3, 0.30, +0.6]'),
    ("[0.3, 0.6]", "[0.3,0.6]"),
    ("[0.3, 0.6]", "\n- 0.3\n- 0.6"),
    ("[0.3, 0.6]", "{START: 0.3, Stop: 0.6, step: 0.3}"),
    ("[0.3, 0.6]", "{start: 0.6, stop: 0.3, step: -0.3}"),
    ("[0.3, 0.6]", "{start: 0.3, stop: 0.6, num: 2, spacing: LOG}"),
    ("family: quarter", "Family: QUARTER"),
    ("family: quarter", "---\nfamily:\tquarter\t\n\t"),
    ("P: [3, 5]", "p: [5,3,3.0]"),
    ("P: [3, 5]", "Pulse-Number: {start: 9, stop: 15, step: 6}"),
    ("[5, 7]", "[7, 5, 5]"),
    ("[[], [5, 7]]", "[[3], [5, 7, 9], [], [2, 5, 7]]"),
    ("load: {R: 27,", "x-motor: &motor {r: 27, L: 1}\nload: {<<: *motor,"),
    ("P: [3, 5]", "x-pulses: &both [3, 5]\nP: *both\nname: other\nexport:"),
]


def read(content):
    return parse_config(
        content.encode() if isinstance(content, str) else content, Path("pump.yaml")
    )


def axes_of(**keys):
    keys = {"P": 5, "modulation_index": 0.5} | ({} if "load" in keys else {"alpha": 90}) | keys
    return read("".join(f"{key}: {value}\n" for key, value in keys.items())).settings.axes


@pytest.mark.parametrize(("old", "new"), SPELLINGS)
def test_another_spelling_gives_the_same_settings(old, new):
    assert old in CLEAN
    assert read(CLEAN.replace(old, new)).settings.text == read(CLEAN).settings.text


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_another_encoding_gives_the_same_settings(encoding, newline):
    text = f"# Prüfstand, 20 °C\n{CLEAN}".replace("0.000002 s", "2 µs").replace("\n", newline)
    assert read(text.encode(encoding)).settings.text == read(CLEAN).settings.text


def test_an_untidy_file_and_the_stored_config_give_the_same_bytes(cli):
    untidy = CLEAN.replace("0.003, 0.005", "5mH, '3 mH', 5 mH").replace("P:", "p:")
    Path("a.yaml").write_text(CLEAN)
    Path("b.yaml").write_bytes(
        codecs.BOM_UTF16_BE + untidy.replace("\n", "\r\n").encode("utf-16-be")
    )
    Path("c.yaml").write_text(read(CLEAN).settings.text)
    for name in "abc":
        cli(f"sweep {name}.yaml -j 1")
    assert len({Path(f"tables/{name}.h5").read_bytes() for name in "abc"}) == 1


def test_ranges_give_the_decimals_that_people_expect():
    m = axes_of(modulation_index="{start: 0.05, stop: 1.0, step: 0.01}").m
    assert m.tolist() == [number / 100 for number in range(5, 101)]
    assert axes_of(modulation_index="{start: 0, stop: 1, num: 11}").m.tolist() == [
        k / 10 for k in range(11)
    ]
    assert axes_of(alpha="{start: 1, stop: 1e5, num: 6, spacing: log}").alpha.tolist() == [
        10**k for k in range(6)
    ]
    assert axes_of(alpha="[90,150]").alpha.tolist() == [90, 150]


@pytest.mark.parametrize(
    "axis",
    [
        "{start: 0.1, stop: 1, step: 0.1}",
        "{start: 0.01, stop: 1.1, num: 255}",
        "{start: 0.123456789012345, stop: 1.0987654321098765, num: 300000}",
        "{start: 0.01, stop: 1.1, num: 77, spacing: log}",
        "[1e-7, 0.1, 0.2, 0.35, 0.5, 0.9]",
    ],
)
def test_the_stored_config_is_short_and_gives_the_same_grid(axis):
    first = read(CLEAN.replace("[0.3, 0.6]", axis)).settings
    again = read(first.text).settings
    assert np.array_equal(first.axes.m, again.axes.m) and again.text == first.text
    assert len(first.text) < 400 and isinstance(YAML(typ="safe").load(first.text)["tau"], float)


def test_physical_values_become_alpha_and_fractions_of_the_period():
    axes = axes_of(
        load="{R: 27 ohm, L: 3 mH}", frequency="[30, 60 Hz]", min_pulse="2 us", dead_time=1e-4
    )
    assert (axes.alpha.tolist(), axes.frequency.tolist()) == ([150, 300], [60, 30])
    assert axes.min_pulse.tolist() == [2.2e-4, 1.6e-4] and axes.tau.tolist() == [1e-6, 1e-6]
    assert axes_of(load="{R: [0, 1 mΩ, 1 MΩ], L: 1}", frequency=1000).alpha.tolist() == [
        0,
        1e-6,
        1000,
    ]


def test_conventions_of_m_and_forms_of_she():
    assert axes_of(modulation_convention="phase", modulation_index=1).m == pytest.approx(
        math.sqrt(3) / 2
    )
    assert axes_of(modulation_convention="Six-Step", modulation_index=1).m == pytest.approx(
        1.10266, abs=1e-5
    )
    assert axes_of(she="[5, 7]").she_sets == axes_of(she="5,7").she_sets == ((5, 7),)
    assert axes_of(she="[[11], [], [5]]").she_sets == ((11,), (), (5,))
    assert axes_of(she="[]").she_sets == axes_of(she="").she_sets == ((),)


def test_notices_say_what_was_changed(cli):
    Path("a.yaml").write_text(
        "P: 3\nalpha: 1\nshe: [3, 4, 5]\nmodulation_index: {start: 0.1, stop: 1, step: 0.4}"
    )
    notices = cli("sweep a.yaml --dry-run").stderr
    assert "dropped 3,4" in notices and "the last value is 0.9" in notices


def test_the_shipped_schema_is_current_and_fits_the_examples():
    assert (files("pwmopt.config") / "schema.json").read_text("utf-8") == json_schema()
    validator = jsonschema.Draft202012Validator(json.loads(json_schema()))
    validator.check_schema(validator.schema)
    load = YAML(typ="safe").load
    for path in [*ROOT.glob("configs/*.yaml"), ROOT / "pwmopt/config/starter.yaml"]:
        validator.validate(load(path))
    for wrong in ({"alpah": 1}, {"alpha": 1}, {"family": "full"}, {"export": [{"type": "u16"}]}):
        assert not validator.is_valid(load(CLEAN) | wrong)


def test_the_starter_runs_as_it_is_and_nothing_is_overwritten(cli):
    cli("init drive/pump.yaml --schema")
    assert "384 of 384 points solved" in cli("sweep drive/pump.yaml --strict").stdout
    assert Path("tables/pump.h").exists() and Path("drive/pwmopt.schema.json").exists()
    assert "exists already" in cli("init drive/pump.yaml", 2).stderr
