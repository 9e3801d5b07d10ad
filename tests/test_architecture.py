"""Imports run one way, and the light commands stay light."""

import ast
import sys

import pytest

from tests.support.tools import ROOT, run

LAYERS = [
    "errors",
    "version",
    "files",
    "model",
    "parsing",
    "config",
    "score",
    "solver",
    "table",
    "search",
    "bound",
    "export",
    "simulate",
    "report",
    "sweep",
    "api",
    "cli",
]


def test_no_package_imports_a_later_one():
    for rank, layer in enumerate(LAYERS):
        for path in [*ROOT.glob(f"pwmopt/{layer}.py"), *ROOT.glob(f"pwmopt/{layer}/**/*.py")]:
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("pwmopt."):
                    assert LAYERS.index(node.module.split(".")[1]) <= rank, f"{path}: {node.module}"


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
