"""--help lists every option and command once, under a heading, and cuts nothing off."""

import re

import click
import pytest
from click.shell_completion import ShellComplete
from click.testing import CliRunner

from pwmopt.cli.main import main

MAX_OPTIONS_WITHOUT_HEADINGS = 6


def help_text(*command, width=80):
    result = CliRunner().invoke(main, [*command, "--help"], terminal_width=width)
    assert result.exit_code == 0, result.output
    return result.stdout


def entries_by_heading(text):
    """The first column of each section, like `-o, --output`."""
    sections = re.findall(r"^(\S.*):\n((?:  .*\n)*)", text, re.M)
    return {heading: re.findall(r"^  ((?:\S+, )*\S+)", body, re.M) for heading, body in sections}


def options_of(name):
    return [each for each in main.commands[name].params if isinstance(each, click.Option)]


@pytest.mark.parametrize("name", main.commands)
def test_each_option_is_listed_once_under_a_heading(name):
    sections = entries_by_heading(help_text(name))
    options = options_of(name)
    expected = [", ".join(option.opts) for option in options]
    if len(options) > MAX_OPTIONS_WITHOUT_HEADINGS:
        assert sections.pop("Other options") == ["-h, --help"]
        assert "Options" not in sections and all(sections.values())
    else:
        expected.append("-h, --help")
    assert sorted(entry for entries in sections.values() for entry in entries) == sorted(expected)


@pytest.mark.parametrize("name", main.commands)
def test_the_help_of_each_option_stands_alone(name):
    for option in options_of(name):
        assert re.fullmatch(r"(?!Or |Of |Default)[A-Z].*\.", option.help), option.opts


@pytest.mark.parametrize("width", [50, 80])
def test_each_command_is_listed_once_with_its_whole_summary(width):
    text = help_text(width=width)
    sections = entries_by_heading(text)
    del sections["Options"]
    assert len(sections) > 1
    assert [name for names in sections.values() for name in names] == list(main.commands)
    for name, command in main.commands.items():
        assert f"{name} {command.help.splitlines()[0]}" in " ".join(text.split())


def test_the_shell_completes_commands_and_options():
    def complete(words, start):
        completion = ShellComplete(main, {}, "pwmopt", "_PWMOPT_COMPLETE")
        return {item.value for item in completion.get_completions(words, start)}

    assert complete([], "s") == {"sweep", "solve", "simulate", "score"}
    assert complete(["solve"], "--she") == {"--she", "--she-fallback"}
    assert complete(["init", "--kind"], "") == {"she", "drive", "grid"}


def test_a_misspelt_option_gets_a_suggestion(cli):
    assert "--levels" in cli("solve --levles 3", 2).stderr
