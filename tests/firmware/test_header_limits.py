"""Limits on the harmonics hold after the header has rounded the angles, or it is refused."""

import re
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from pwmopt import ResultError
from tests.support.harmonic_limits import limit_usage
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


def test_a_resolution_that_breaks_a_limit_is_refused(load_tables):
    with pytest.raises(ResultError, match="timer cannot hold the limits to within 2 %: the margin"):
        pwmopt.export_table(load_tables("mitigation"), "c-header", "p.h", clock=4e5, frequency=50)
    assert not Path("p.h").exists()
