"""Each starter config works as it is, and so do the lines that its comments suggest."""

import json
import re
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML

import pwmopt
from pwmopt.api.sweep import load_config
from tests.support.tools import need

KINDS = ["", "she", "drive", "grid"]
# For each suggestion: its kind, the keys that it adds, and the key that it replaces.
SUGGESTIONS = [
    ("she", "load", "objective"),
    ("drive", "drive levels angles", "drive"),
    ("drive", "load family", "load"),
    ("drive", "current_angle devices", None),
    ("grid", "family", None),
    ("grid", "grid_voltage grid_harmonics", None),
]
COMMENTED_KEY = re.compile(r"^# ([a-z_]+): .*\n(?:#  .*\n)*", re.M)


def starter(cli, kind):
    cli(f"init job.yaml --kind {kind}" if kind else "init job.yaml")
    return Path("job.yaml").read_text("utf-8")


def run_the_commands_in_the_comments(cli, kind):
    lines = re.findall(r"^#   pwmopt (.*)", starter(cli, kind).replace("NAME", "job"), re.M)
    for line in lines:
        options = " --strict -j 1" if line.startswith("sweep") else ""
        assert "warning" not in cli(line + options).stderr
    return [line.split()[0] for line in lines]


@pytest.mark.parametrize("kind", KINDS)
def test_a_starter_fits_the_schema_and_each_suggestion_is_tested(cli, kind):
    text = starter(cli, kind)
    schema = json.loads((files("pwmopt.config") / "schema.json").read_text("utf-8"))
    jsonschema.Draft202012Validator(schema).validate(YAML(typ="safe").load(text))
    tested = [key for each, keys, _ in SUGGESTIONS if each == kind for key in keys.split()]
    assert COMMENTED_KEY.findall(text) == tested


@pytest.mark.parametrize(("kind", "added", "replaced"), SUGGESTIONS)
def test_a_suggestion_is_read_without_a_warning(cli, capsys, kind, added, replaced):
    text = starter(cli, kind)
    if replaced:
        text = re.sub(rf"^{replaced}: .*\n", "", text, flags=re.M)
    for match in COMMENTED_KEY.finditer(text):
        if match[1] in added.split():
            text += re.sub(r"^# ", "", match[0], flags=re.M)
    Path("job.yaml").write_text(text, "utf-8")
    load_config(Path("job.yaml"), None)
    assert capsys.readouterr().err == ""


def test_an_unknown_kind_lists_the_kinds_and_writes_nothing(cli):
    assert "'she', 'drive', 'grid'" in cli("init --kind motor", 2).stderr
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_the_drive_is_swept_simulated_and_exported_without_a_warning(cli):
    need("gcc")
    assert run_the_commands_in_the_comments(cli, "drive") == ["sweep", "simulate", "export"]
    assert Path("tables/job_stm32.h").exists()


@pytest.mark.slow
def test_the_grid_converter_meets_its_limits_at_every_point(cli):
    assert run_the_commands_in_the_comments(cli, "grid") == ["sweep", "verify"]
    assert all(row.solved for row in pwmopt.load_table("tables/job.h5").rows())
    assert Path("tables/job.h").exists()
