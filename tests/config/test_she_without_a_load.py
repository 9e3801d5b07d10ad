"""Eliminating harmonics needs no load."""

import json
from pathlib import Path

import pytest

import pwmopt

TEXTBOOK = "angles: 3\nshe: [5, 7]\nmodulation_index: [0.6, 0.7]\n"


def test_a_table_without_a_load_is_that_of_an_inductance(cli):
    Path("bare.yaml").write_text(TEXTBOOK)
    Path("stated.yaml").write_text(TEXTBOOK + "alpha: 0\n")
    assert "no load is given, so alpha is 0" in cli("sweep bare.yaml -j 1").stderr
    assert "no load" not in cli("sweep stated.yaml -j 1").stderr
    assert Path("tables/bare.h5").read_bytes() == Path("tables/stated.h5").read_bytes()


def test_solve_says_that_alpha_is_0(cli):
    done = cli("solve --angles 3 --she 5,7 --m 0.7 --json --plot point.png")
    assert json.loads(done.stdout)["alpha"] == 0 and done.stderr.count("alpha is 0") == 1
    assert Path("point.png").exists()


@pytest.mark.parametrize("she", [None, [], [[]], "none"])
def test_without_orders_the_load_is_still_needed(she):
    with pytest.raises(pwmopt.InputError, match="add alpha or load"):
        pwmopt.run_sweep({"angles": 3, "she": she, "modulation_index": 0.7})


def test_a_bad_order_is_the_only_mistake():
    with pytest.raises(pwmopt.InputError, match=r"^she\[0\]: order 1 is the fundamental"):
        pwmopt.solve_point(angles=3, she=[1], m=0.7)
