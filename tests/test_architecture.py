"""Imports run one way, and the light commands stay light."""

import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.support.tools import ROOT, run

LINT_IMPORTS = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]


def test_imports_keep_the_contracts_of_pyproject():
    assert "3 kept, 0 broken" in run(*LINT_IMPORTS, cwd=ROOT).stdout


def test_every_form_of_a_wrong_import_is_found():
    shutil.copytree(ROOT / "pwmopt", "pwmopt", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", ".")
    wrong = {
        "model": "import pwmopt.cli",
        "parsing": "from pwmopt import cli",
        "solver": "from .. import cli",
        "table": "def late():\n    from ..cli.main import main",
    }
    for package, statement in wrong.items():
        Path(f"pwmopt/{package}/wrong.py").write_text(f"{statement}\n")
    Path("pwmopt/unlisted.py").touch()
    output = run(*LINT_IMPORTS, status=1).stdout
    for package in wrong:
        assert f"pwmopt.{package}.wrong -> pwmopt.cli" in output
    assert "pwmopt.unlisted" in output


def test_tests_share_code_only_through_support():
    of_a_test = re.compile(r"^ *(?:from|import) (?:\.|conftest|tests\b(?!\.support\b)).*", re.M)
    modules = [*ROOT.glob("tests/*.py"), *ROOT.glob("tests/*/*.py")]
    assert len(modules) > 50
    assert [line for path in modules for line in of_a_test.findall(path.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    ("line", "absent"),
    [
        ("--help", "numpy"),
        ("sweep --help", "numpy"),
        ("export --c-header pump.h5", "numba"),
        ("export --c-header pump.h5", "pwmopt.parsing.reader"),
        ("solve --N 9 --alpha 0 --m 0.8", "pwmopt.parsing.reader"),
        ("info pump.h5", "pwmopt.solver"),
        ("verify pump.h5", "pwmopt.solver"),
    ],
)
def test_a_command_does_not_load_what_it_does_not_need(pump, line, absent):
    imports = run(sys.executable, "-X", "importtime", "-m", "pwmopt", *line.split()).stderr
    assert "click" in imports and absent not in imports
