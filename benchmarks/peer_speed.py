"""`quarter` against a re-implementation of the Soft4PES method. About five minutes."""

import harness  # isort: skip
import numpy as np
from baselines import lcl_admittance, rl_admittance, soft4pes_reimplementation

import pwmopt

AXIS = {"start": 0.01, "stop": 1.1, "num": 255}
SAMPLE = (30, 100, 160, 205, 240)
LOADS = {
    "inductance": ({"alpha": 0}, rl_admittance(0)),
    "LCL": ({"load": harness.FILTER, "frequency": 50}, lcl_admittance(50, **harness.FILTER)),
}


def compare(name, levels, count):
    load, admittance = LOADS[name]
    common = {"levels": levels, "unipolar": levels > 2, "angles": count} | load
    number = 2 * count + (levels == 2)
    rows, table_seconds = harness.sweep(common | {"modulation_index": AXIS}, repeats=3)
    peer_times, point_times, ratios = [], [], []
    for row in (rows[index] for index in SAMPLE):
        angles, seconds = harness.timed(
            lambda m=row.m: soft4pes_reimplementation(number, m, admittance)
        )
        point, point_seconds = harness.timed(lambda m=row.m: pwmopt.solve_point(m=m, **common), 3)
        thd = pwmopt.score_pattern(angles, unit="radians", levels=levels, **load).thd
        peer_times.append(seconds)
        point_times.append(point_seconds)
        ratios += [row.thd / thd, point.thd / thd]
    peer = np.mean(peer_times)
    harness.show(
        name,
        levels,
        count,
        f"{peer:.1f} s",
        f"{table_seconds:.2f} s",
        f"{255 * peer / table_seconds:,.0f}",
        f"{1e3 * np.mean(point_times):.0f} ms",
        f"{peer / np.mean(point_times):,.0f}",
        f"{min(ratios):.5f} to {max(ratios):.5f}",
    )


if __name__ == "__main__":
    harness.heading(
        "load",
        "levels",
        "d",
        "peer, a point",
        "255-point table",
        "ratio",
        "single point",
        "ratio",
        "THD over the peer's",
    )
    for case in ((2, 7), (2, 10), (3, 5), (3, 7)):
        compare("inductance", *case)
    compare("LCL", 3, 5)
