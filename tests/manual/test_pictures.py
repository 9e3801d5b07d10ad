"""Each picture of the manual has a script, and the committed diagrams are what it draws."""

import re
import sys
from pathlib import Path

import pytest
from defusedxml import ElementTree

from tests.support.tools import ROOT, run

pytestmark = pytest.mark.slow

FIGURES = ROOT / "docs/figures"
DRAW = [sys.executable, FIGURES / "draw.py"]
COORDINATE = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
GEOMETRY = ("d", "x", "y", "transform", "viewBox")


def contents(path):
    """The labels, shapes and styles of an SVG file, and apart from them its coordinates."""
    marks, coordinates = [], []
    for element in ElementTree.parse(path).iter():
        geometry = " ".join(element.get(name, "") for name in GEOMETRY)
        shape = COORDINATE.sub("", geometry).split()
        marks.append((element.tag, (element.text or "").strip(), element.get("style"), shape))
        coordinates += map(float, COORDINATE.findall(geometry))
    return marks, coordinates


def test_the_script_draws_every_picture():
    pictures = [path.name for path in FIGURES.glob("[!.]*.*") if path.suffix != ".py"]
    assert sorted(run(*DRAW, "--list").stdout.split()) == sorted(pictures)


def test_the_committed_diagrams_are_up_to_date():
    names = sorted(path.name for path in FIGURES.glob("*.svg"))
    assert names
    run(*DRAW, "--folder", ".", *names)
    for name in names:
        advice = f"{name} is out of date; run `make figures`"
        marks, coordinates = contents(Path(name))
        committed_marks, committed_coordinates = contents(FIGURES / name)
        assert committed_marks == marks, advice
        # Another processor solves the pattern to slightly different angles.
        assert committed_coordinates == pytest.approx(coordinates, abs=0.05), advice
