"""Input that was probably meant otherwise is read as written, with a warning that says how."""

import re
from pathlib import Path

import pytest

import pwmopt
from tests.support.config_text import config_with, read_with_warnings
from tests.support.tools import ROOT, file_names


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "min_pulse: 20e-6",
            "read as a fraction of the period, which is 400 ns at 50 Hz; write 20 us",
        ),
        ("dead_time: 2e-6", "which is 40 ns at 50 Hz; write 2 us"),
        ("tau: 1e-6", "or 1e-06 T for the fraction"),
        ("load: {R: 27, L: [0.5, 5 mH]}", "load.L: 0.5 has no unit, so it is read as 0.5 H"),
        ("load: {R: [1, 2 kohm], L: 1 mH}", "read as 1 ohm; write 1 kohm"),
        ("load: {R: 27, L: {start: 1 mH, stop: 5 mH, step: 1}}", "the range has 1 value"),
        ("frequency: {start: 0.4, stop: 1 kHz, num: 3}", "0.4 has no unit"),
        ("load: {R: 27, L: 3 MH}", "read as 3e+06 H, which is very large"),
        ("load: {R: 27, L: 3}", "read as 3 H, which is very large"),
        ("load: {R: 1 uohm, L: 3 mH}", "very small for a resistance"),
        ("frequency: 50 MHz", "very large for a frequency"),
        ("min_pulse: 2 ps", "very small for a time"),
        ("load: {R: {start: 1, stop: 5, step: 10}, L: 1 mH}", "the last value is 1"),
        ("she: [3, 5, 7]", "not eliminated from the voltage of each leg"),
        ("she: [2, 5]", "dropped 2: even harmonics are zero by symmetry"),
        ("export: [{format: c-header, clock: 170 kHz}]", "has only 3,400 ticks"),
        ("export: [{format: csv, output: '-'}]", "is read as a file named -"),
    ],
)
def test_a_suspicious_value_gets_one_warning(line, expected):
    (warning,) = read_with_warnings(config_with(line))[1]
    assert warning.startswith("a:1: ") and expected in warning


@pytest.mark.parametrize(
    "line",
    [
        "min_pulse: 20 us",
        "min_pulse: 1e-3 T",
        "dead_time: 0",
        "frequency: [50, 60 Hz]",
        "load: {R: [0, 5 mohm], L: 100 uH}",
        "load: {R: 27, L: {start: 1 mH, stop: 5 mH, num: 5}}",
        "name: насос",
        "export: [{format: c-header, clock: 170e6, m_max: 0.9}]",
    ],
)
def test_a_clean_config_gets_none(line):
    assert read_with_warnings(config_with(line))[1] == []


def test_no_example_gets_one():
    examples = [*ROOT.glob("configs/*.yaml"), *ROOT.glob("examples/**/*.yaml")]
    for path in [*examples, ROOT / "pwmopt/config/starter.yaml"]:
        assert read_with_warnings(path.read_bytes())[1] == []


def test_the_frequency_of_an_export_counts_too(cli):
    export = "export: [{format: c-header, clock: 170 MHz, frequency: 50}]"
    Path("a.yaml").write_text(f"P: 3\nalpha: 9\nmodulation_index: 0.8\nmin_pulse: 20e-6\n{export}")
    result = cli("sweep a.yaml -j 1")
    assert "400 ns at 50 Hz" in result.stderr and "min_pulse: 0.4 µs" in result.stdout


def test_a_fraction_of_the_period_has_three_spellings():
    configs = [
        read_with_warnings(config_with(f"min_pulse: {text}"))[0]
        for text in ("1e-3", "0.001 T", "0.1%")
    ]
    assert len({config.settings.text for config in configs}) == 1
    assert configs[0].settings.axes.min_pulse == 1e-3


def test_the_limit_in_force_is_always_printed(cli):
    Path("a.yaml").write_text(config_with("min_pulse: 20e-6", "dead_time: 2e-6"))
    point = "--P 3 --alpha 9 --m 0.8 --frequency 50 --min-pulse 20e-6 --dead-time 2e-6"
    for line in ("sweep a.yaml --dry-run", "sweep a.yaml", f"solve {point}"):
        result = cli(line)
        assert "0.44 µs" in result.stdout and result.stderr.count("has no unit") == 2
    for line in ("info tables/a.h5", "export --c-header"):
        assert "0.44 µs (2.2e-05 of the period), including a dead time of 0.04" in cli(line).stdout
    Path("a.yaml").write_text("P: 3\nalpha: 9\nmodulation_index: 0.8\nmin_pulse: 1e-3")
    result = cli("sweep a.yaml")
    assert "min_pulse: 0.001 of the period" in result.stdout and result.stderr == ""


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [
        ("ポンプの表、ソフト用", "shift_jis"),
        ("ポンプ", "iso2022_jp"),
        ("水泵参数", "gbk"),
        ("功能", "big5"),
        ("펌프", "cp949"),
        ("Ђ насос…", "cp1251"),
        ("Prüfstand", "cp850"),
        ("a\u2028b: c\x85d\x07", "utf-8"),
    ],
)
def test_a_comment_in_any_encoding_does_no_harm(comment, encoding):
    clean = config_with("name: pömpe", "min_pulse: 2 µs")
    note = f"# {comment}\n".encode(encoding)
    config, _ = read_with_warnings(note + clean.encode().replace(b"\n", b" " + note))
    assert (config.settings.text, config.output.stem) == (
        read_with_warnings(clean)[0].settings.text,
        "pömpe",
    )
    assert read_with_warnings(note + config_with().encode())[1] == []


@pytest.mark.parametrize(
    ("name", "encoding"), [("насос", "cp1251"), ("水泵", "gbk"), ("pömpe", "cp1252")]
)
def test_a_value_whose_encoding_was_guessed_says_so(name, encoding):
    config, (warning,) = read_with_warnings(config_with(f"name: {name}").encode(encoding))
    assert config.output.stem == name.encode(encoding).decode("cp1252")
    assert (
        f"name: the file is not UTF-8, so this is read as Windows-1252: '{config.output.stem}"
        in warning
    )


@pytest.mark.parametrize(
    ("line", "encoding"),
    [("load: {R: 27 Ω, L: 1}", "cp1253"), ("name: ポンプ、", "shift_jis"), ('name: "表"', "sjis")],
)
def test_an_error_that_an_encoding_causes_names_it(line, encoding):
    with pytest.raises(pwmopt.InputError, match="as UTF-8"):
        read_with_warnings(config_with(line).encode(encoding))


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["export: [{format: c-header, clock: 170}]"], "add its unit, like 170 MHz"),
        (["export: [{format: c-header, split: true}]", "name: Bob's"], "C cannot include"),
        (["export: [{format: c-header, split: true}]", "name: 一\u3000二"], "C cannot include"),
        (["export: [{format: c-header}]", "modulation_index: [0.5, 0.5000001]"], "cannot tell m"),
        (
            [
                "export: [{format: c-header}]",
                "modulation_index: {start: 0, stop: 1, num: 1e6}",
                "P: 9",
            ],
            "MiB of flash",
        ),
    ],
)
def test_an_export_that_cannot_succeed_is_refused_before_the_solving(cli, lines, expected):
    Path("a.yaml").write_text(config_with(*lines), "utf-8")
    for flags in ("", "--dry-run"):
        assert re.search(
            rf"a.yaml:1: export\[0\].*{expected}", cli(f"sweep a.yaml {flags}", 2).stderr
        )
    assert file_names(".") == ["a.yaml"]
