"""A wrong config gets its file, line, key and a suggested fix, before any work."""

import tracemalloc
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pwmopt import InputError, solve_point
from pwmopt.config.export_keys import Export
from pwmopt.config.reader import parse_config
from pwmopt.config.schema import ConfigFile
from tests.support.config_text import refusal

GOOD = {"P": "5", "alpha": "90", "modulation_index": "0.5"}


def config_ending_in(last, without=""):
    """A config with `last` from line 4 on."""
    skipped = {last.partition(":")[0], without}
    return (
        "".join(f"{key}: {value}\n" if key not in skipped else "\n" for key, value in GOOD.items())
        + last
    )


@pytest.mark.parametrize(
    ("last", "without", "expected"),
    [
        ("alhpa: 3", "", "4: alhpa: unknown key; did you mean alpha?"),
        ("m: 3", "", "4: m: unknown key; did you mean modulation_index?"),
        ("ALPHA: 3", "", "4: alpha: duplicate key, also on line 2"),
        ("load:\n\tR: 1\n\tL: 1\nfrequency: 1", "alpha", "5: YAML cannot be indented with a tab"),
        ("P: [5,\n  6]", "", "5: P[1]: 6 is even, but must be odd; use 5 or 7"),
        ("P: {start: 5, stop: 9, step: 1}", "", "4: P: 6 is even"),
        ("P: 5.5", "", "4: P: '5.5' should be a whole number"),
        ("P: 5, 7, 9", "", "4: P: '5, 7, 9' is not one number; write a list"),
        ("P: true", "", "4: P: 'true' is not a number"),
        ("P: []", "", "4: P: the list is empty"),
        ("pulse_number: 11", "P", "4: pulse_number: the sector family needs an odd multiple of 3"),
        ("pulse_number: 15", "", "4: pulse_number: both P and pulse_number"),
        ("load: {R: 1, L: 1}\nfrequency: 1", "", "4: load: both alpha and load are given"),
        ("load: {R: 1, L: 3 mK}\nfrequency: 1", "alpha", "4: load.L: unknown unit 'mK'"),
        (
            "load: {R: 1, L: 3 ms}\nfrequency: 1",
            "alpha",
            "4: load.L: '3 ms' is a time; give an inductance",
        ),
        ("load: {R: 1, L: 0}\nfrequency: 1", "alpha", "4: load.L: '0' must be above 0"),
        ("load: {R: 1}\nfrequency: 1", "alpha", "4: load.L: missing"),
        (
            "load: {R: 1, L: [2,5 mH]}\nfrequency: 1",
            "alpha",
            "4: load.L[1]: 2,5 mH looks like a decimal comma",
        ),
        (
            "load: {R: 1, L: 2,5 mH}\nfrequency: 1",
            "alpha",
            "4: load.L: '2,5 mH' looks like a decimal comma",
        ),
        (
            "load: {R: [1, 2], L: [1, 2]}\nfrequency: 1",
            "alpha",
            "4: load: R and L each have several values",
        ),
        (
            "load: {R: 1 MΩ, L: 1 mH}\nfrequency: 1",
            "alpha",
            "4: load: alpha = R/(L*frequency) reaches 1e+09",
        ),
        ("load: {R: 1, L: 1}", "alpha", "4: load: a load needs a frequency"),
        (
            "frequency: [50, 60]",
            "",
            "4: frequency: can have several values only together with load",
        ),
        ("min_pulse: 2 us", "", "4: min_pulse: a value in seconds needs a frequency"),
        ("min_pulse: 2", "", "4: min_pulse: a bare number is a fraction of the period"),
        ("min_pulse: 2 Ms\nfrequency: 50", "", "4: min_pulse: is half of the period or more"),
        ("min_pulse:", "", "4: min_pulse: has no value"),
        ("dead_time: -1e-4", "", "4: dead_time: '-1e-4' is negative"),
        ("alpha: .nan", "", "4: alpha: '.nan' is not a finite number"),
        ("alpha: 1e6", "", "4: alpha: '1e6' is out of range"),
        ("alpha: [1,5, 2,5]", "", "4: alpha[1]: 1,5 looks like a decimal comma"),
        (
            "alpha: {start: 0, stop: 9, num: 3, spacing: log}",
            "",
            "4: alpha.spacing: a log axis cannot",
        ),
        ("she: [1, 5]", "", "4: she[0]: order 1 is the fundamental"),
        ("she: [5, [5, 7]]", "", "4: she: mixes single harmonics and sets"),
        ("modulation_index: 1.15", "", "or set modulation_convention"),
        (
            "modulation_index: [0,5, 0,8]",
            "",
            "4: modulation_index[1]: 0,5 looks like a decimal comma; write 0.5",
        ),
        ("modulation_index: [0,1]", "", "0,1 looks like a decimal comma"),
        ("modulation_index: 0,5", "", "4: modulation_index: '0,5' looks like a decimal comma"),
        (
            "modulation_index: {start: 0,1, stop: 1, step: 0,1}",
            "",
            "4: modulation_index.step: '0,1' looks",
        ),
        ("modulation_index: 0.1:0.2:1", "", "write {start: 0.1, stop: 1, step: 0.2}"),
        (
            "modulation_index: {start: 0, stop: 1, step: 0}",
            "",
            "4: modulation_index.step: a step of zero",
        ),
        ("modulation_index: {start: 1, stop: 0, step: 1}", "", "leads away from stop"),
        ("modulation_index: {start: 0, end: 1, step: 1}", "", "did you mean stop?"),
        (
            "family: quater",
            "",
            "4: family: 'quater' is not a choice; use one of sector, quarter, half",
        ),
        ("smooth: 2", "", "0.02 is 2 %"),
        ("name: ../up", "", "4: name: '../up' is used as a file name"),
        ("output: pump.yaml", "", "4: output: would overwrite this config"),
        ("export: [c-header]", "", "4: export[0]: expected keys with values, like {format: ...}"),
        ("export:\n- format: csv\n  type: u16", "", "6: export[0].type: applies to c-header"),
        (
            "export:\n- {format: csv}\n- {format: csv}",
            "",
            "6: export[1].output: tables/pump.csv would overwrite",
        ),
        ("export: {format: csv, P: 7}", "", "4: export[0]: the table has no N = 21"),
        (
            "export: [{format: c-header, clock: 1 MHz}]",
            "",
            "4: export[0].clock: ticks need a frequency",
        ),
        ("she: [5, 7\nseed: 1", "", "5: not valid YAML"),
        ("---\nP: 3", "", "5: a second YAML document"),
        ("seed: *lost", "", "4: the alias 'lost' does not refer to a complete anchor"),
        ("she: &self [*self]", "", "4: the alias 'self' does not refer to a complete anchor"),
        ("seed: !!python/object/apply:os.mkdir [made]", "", "4: the YAML tag"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_fix(last, without, expected):
    message = refusal(config_ending_in(last, without))
    assert expected in message and "pump.yaml:" in message
    assert not Path("made").exists()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "is empty"),
        (b"# soon\n", "is empty"),
        (b"P:5", "needs a space after the colon"),
        (b"\x81\x00\x00\xd8\x8d", "not a text"),
    ],
)
def test_a_file_that_is_no_config(content, expected):
    assert expected in refusal(content)


def test_all_mistakes_come_at_once_and_nothing_is_written(cli):
    Path("a.yaml").write_text("P: 4\nP: 5\nfamly: half\ntau: 1 us\nmodulation_index: 2\nshe: [1]\n")
    lines = cli("sweep a.yaml", 2).stderr.splitlines()
    assert [line.split(": ")[:2] for line in lines[1:]] == [
        [f"  a.yaml:{number}", key]
        for number, key in [
            (1, "P"),
            (2, "P"),
            (3, "famly"),
            (4, "tau"),
            (5, "modulation_index"),
            (6, "she[0]"),
        ]
    ]
    assert list(Path().iterdir()) == [Path("a.yaml")]
    assert "No such file" in cli("sweep b.yaml", 2).stderr


ALIAS_BOMB = "x-0: &a0 [1, 1]\n" + "".join(
    f"x-{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(60)
)


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        ("#" * 2_000_001, "limit of 2,000,000 bytes"),
        ("she: " + "[" * 100_000, "limit of 16 levels"),
        (ALIAS_BOMB, "limit of 50,000 values"),
        ("P: 100001", "give 1 to 167"),
        ("she: [10001]", "give 2 to 9999"),
        ("modulation_index: {start: 0, stop: 1, step: 1e-15}", "limit of 2,000,000"),
        (
            "modulation_index: {start: 0, stop: 1, num: 2e6}\nshe: [" + "[5], " * 11 + "]",
            "limit of 20,000,000",
        ),
    ],
    ids=lambda text: text[:20],
)
def test_limits_hold_before_anything_large_is_made(last, expected):
    content = config_ending_in(last).encode()
    tracemalloc.start()
    message = refusal(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert expected in message and peak < 5e6


_WORDS = st.sampled_from(
    ["0", "1", "3", "-5", "0.5", "1e-6", "1e29", "1e-29", "1e400", ".inf", "2 us", "3mH",
     "60 Hz", "5%", "~", "", "log", "half", "csv", "spice", "c-header", "0,5", "1:2",
     "&a 1", "*a", "'", "!x", "µ", "? 1", "yes"]
)  # fmt: skip
_KEYS = st.sampled_from([*ConfigFile.model_fields, *Export.model_fields, "R", "L", "<<"])
_RANGE_KEYS = st.sampled_from(["start", "stop", "step", "num", "spacing"])


def _flow(entries):
    return "{" + ", ".join(f"{key}: {value}" for key, value in entries.items()) + "}"


_VALUES = st.recursive(
    _WORDS,
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(_RANGE_KEYS | _KEYS, inner, max_size=4).map(_flow)
    ),
    max_leaves=6,
)
_NEARLY_RIGHT = st.dictionaries(_KEYS, _VALUES, max_size=3).map(
    lambda entries: "".join(f"{key}: {value}\n" for key, value in (GOOD | entries).items()).encode()
)
_NOISE = st.text(" \t\n\r:-[]{},#&*!|>'\"%@`?\\01aP.\x00\x85\u2028", max_size=30).map(str.encode)


@pytest.mark.slow
@settings(max_examples=1500)
@given(_NEARLY_RIGHT | _NOISE | st.binary(max_size=30) | st.text(max_size=30).map(str.encode))
def test_any_text_gives_a_config_or_a_config_error(content):
    try:
        stored = parse_config(content, Path("any.yaml")).settings.text
    except InputError as error:
        assert "any.yaml" in str(error)
    else:
        assert parse_config(stored.encode(), Path("stored.yaml")).settings.text == stored


@pytest.mark.parametrize(
    ("last", "is_resistive"),
    [
        ("load: {R: 10}", True),
        ("load: {R: 10, L: 0}", True),
        ("load: {R: 10, L: [0 mH, 1 mH]}", True),
        ("load: {R: 10, L: {start: 0, stop: 1 mH, num: 3}}", True),
        ("load: {R: 10, L: 1 nH}", True),
        ("alpha: .inf", True),
        ("alpha: 1e9", True),
        ("load: {R: 10, L: -1}", False),
        ("load: {L: 1 mH}", False),
        ("load: {L1: 0, C: 1 uF, L2: 1 mH}", False),
        ("alpha: -1", False),
    ],
)
def test_a_resistive_load_is_pointed_to_the_voltage_objective(last, is_resistive):
    message = refusal(config_ending_in(f"{last}\nfrequency: 50", without="alpha"))
    assert ("set objective: voltage" in message) == is_resistive


@pytest.mark.parametrize("inductance", [{}, {"L": 0}])
@pytest.mark.parametrize("size", [{"m": 0.8}, {"bus": 300, "current": 5}])
def test_flags_and_python_point_a_resistive_load_there_too(cli, inductance, size):
    keys = {"angles": 3, "R": 10, "frequency": 50} | inductance | size
    flags = " ".join(f"--{name} {value}" for name, value in keys.items())
    assert "--objective voltage" in cli(f"solve {flags}", 2).stderr
    with pytest.raises(InputError, match="objective: voltage"):
        solve_point(**keys)
