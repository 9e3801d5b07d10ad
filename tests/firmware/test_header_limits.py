"""Limits on the harmonics hold after the header has rounded the angles, or it is refused."""

import re
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from pwmopt import ResultError
from tests.support.harmonic_limits import limit_usage
from tests.support.oracles import row_phasors
from tests.support.plants import (
    SUMMED_ORDERS,
    currents,
    ieee_usage,
    siemens,
    tolerant_plants,
    tolerant_table,
)
from tests.support.tools import run_c


def test_the_header_keeps_the_limits_as_the_export_says(limited, tmp_path):
    name, table = limited
    notes = pwmopt.export_table(table, "c-header", "p.h", prefix="p", type="float").notes
    printed = run_c(
        r"""
        #include <stdio.h>
        #include "p.h"
        int main(void) {
            for (float m = P_M_MIN; m < P_M_MAX; m += 0.0003f) {
                p_pattern_t pattern; p_angle_t edges[P_MAX_EDGES];
                if (p_lookup(p_tables, m, &pattern) || p_edges(&pattern, edges)) continue;
                printf("%u", pattern.branch);
                for (unsigned i = 0; i < P_MAX_EDGES; i++) printf(" %.9g", (double)edges[i]);
                printf("\n");
            }
            return 0;
        }""",
        tmp_path,
    )
    rows = {row.branch: row for row in table.rows()}
    lines = np.loadtxt(printed.splitlines())
    worst = max(limit_usage(name, rows[branch], np.array(edges)).max() for branch, *edges in lines)
    margins = re.findall(r"rows? (\S+) % \(harmonic", notes[-1])
    assert len(lines) > 300 and worst <= 1.01 and len(margins) == 2
    assert min(map(float, margins)) == pytest.approx(100 * (1 - worst), abs=0.03)


def stored_edges(name, period):
    """The edges of each quarter-wave row, from an array of p.h."""
    body = re.search(rf" p_{name}\[\d+\][^=;]*= \{{(.*?)\}};", Path("p.h").read_text(), re.S)[1]
    rows = (re.findall(r"(\d+)U", line) for line in body.splitlines() if "m=" in line)
    angles = np.array([*rows], dtype=int) / period
    return np.hstack([angles, 0.5 - angles[:, ::-1]])


@pytest.mark.parametrize(
    ("keys", "name", "period"),
    [({"type": "u16"}, "angles", 2**16), ({"clock": 2e6}, "ticks", 40_000)],
)
def test_rounding_steers_rows_and_branches_back_inside_their_limits(keys, name, period):
    rows = list((table := tolerant_table()).rows())
    notes = pwmopt.export_table(table, "c-header", "p.h", prefix="p", **keys).notes
    plants = tolerant_plants(500)
    gains = siemens(plants, SUMMED_ORDERS)

    def usage(row, edges):
        return ieee_usage(currents(row, plants, gains, SUMMED_ORDERS, edges=edges)).max()

    stored = stored_edges(name, period)
    assert max(usage(row, np.rint(row.edges * period) / period) for row in rows) > 1.02
    assert max(map(usage, rows, stored)) < 1.0001
    assert (
        max(abs(row_phasors(x, [1], y)[0] - x.m) for x, y in zip(rows, stored, strict=True)) < 1e-3
    )
    assert np.diff(stored).min() >= rows[0].min_pulse / 1.02
    linked = [i for i in range(len(rows) - 1) if rows[i].branch == rows[i + 1].branch]
    assert len(linked) > 10
    assert max(usage(rows[i], (stored[i] + stored[i + 1]) / 2) for i in linked) < 1.0101

    # The runtime rounds to the nearest count, and the note must cover what that can do.
    warned = int(re.search(r"a limit can be exceeded by up to (\d+) %", notes[-1])[1]) / 100
    offsets = np.random.default_rng(0).choice([-0.5, 0.5], (len(rows), 6)) / period
    moved = stored + np.hstack([offsets, -offsets[:, ::-1]])
    assert warned / 5 < max(map(usage, rows, moved)) - 1 < warned + 0.005


def test_a_resolution_that_no_rounding_can_save_is_refused():
    with pytest.raises(ResultError, match="timer cannot hold the limits to within 2 %: the margin"):
        pwmopt.export_table(tolerant_table(), "c-header", "p.h", clock=2e5, m_max=0.86)
    assert not Path("p.h").exists()
