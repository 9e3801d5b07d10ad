"""Limits on the harmonics in a config: the presets and the errors."""

from pathlib import Path

import numpy as np
import pytest

from pwmopt.config.reader import config_from_keys
from tests.support.configs import GRID


def read_limits(limits, **keys):
    keys = GRID | {"angles": 3, "modulation_index": 0.8, "limits": limits} | keys
    return config_from_keys(keys).settings.axes.criteria.limits


@pytest.mark.parametrize(
    ("ratio", "per_cent"),
    [
        (None, (4, 2, 1.5, 0.6, 0.3, 5)),
        (20, (7, 3.5, 2.5, 1, 0.5, 8)),
        (99.9, (10, 4.5, 4, 1.5, 0.7, 12)),
        (100, (12, 5.5, 5, 2, 1, 15)),
        (5000, (15, 7, 6, 2.5, 1.4, 20)),
    ],
)
def test_ieee_519_follows_the_short_circuit_ratio(ratio, per_cent):
    limits = read_limits({"current": "IEEE 519", "short_circuit_ratio": ratio}, phases=1)
    by_order = dict(limits.current)
    assert [*by_order] == [*range(3, 50, 2)]
    for orders in ((3, 11, 17, 23, 35), (9, 15, 21, 33, 49)):
        assert [*map(by_order.get, orders), limits.tdd] == pytest.approx(np.divide(per_cent, 100))


def test_en_50160_keeps_its_triplens_for_one_phase_alone():
    three, one = (dict(read_limits({"voltage": "EN-50160"}, phases=x).voltage) for x in (3, 1))
    assert three == {
        5: 0.06,
        7: 0.05,
        11: 0.035,
        13: 0.03,
        17: 0.02,
        19: 0.015,
        23: 0.015,
        25: 0.015,
    }
    assert one == three | {3: 0.05, 9: 0.015, 15: 0.005, 21: 0.005}


RATED = "load: {R: 1, L: 3 mH}\nfrequency: 50\nbus: 700\nrated_current: 20\n"


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("alpha: 0\nlimits: {current: {5: 4%}}", 2, "needs bus and rated_current; add bus"),
        ("alpha: 0\nlimits: {voltage: {5: 6}}", 2, "for per cent, write 6%"),
        ("alpha: 0\nlimits: {voltage: {5: 0}}", 2, "to eliminate a harmonic, list it under she"),
        ("alpha: 0\nlimits: {voltage: {5: 0,06}}", 2, "decimal comma"),
        ("alpha: 0\nlimits: {voltage: {11-16: 2%}}", 2, "is not the order of a harmonic"),
        ("alpha: 0\nlimits: {voltage: ieee519}", 2, "is not a preset here; give en50160"),
        ("alpha: 0\nlimits: en50160", 2, "expected keys with values, like {voltage: en50160"),
        (RATED + "limits: {current: ieee519}\nmax_order: 25", 2, "harmonics up to the 50th"),
        (
            RATED + "limits: {current: {5: 4%}, short_circuit_ratio: 30}",
            2,
            "only to current: ieee519",
        ),
        (RATED + "limits: {current: {35: 0.3}}", 0, "is read as 30 %; write 0.3%"),
        (RATED + "limits: {current: {2: 1%, 5: 4%}}", 0, "dropped 2"),
    ],
)
def test_a_bad_limit_is_named(cli, text, status, message):
    Path("a.yaml").write_text(f"angles: 3\nmodulation_index: 0.8\n{text}\n")
    assert message in cli("sweep a.yaml --dry-run", status).stderr
