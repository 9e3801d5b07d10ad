"""10,000 `sector` points against a plain script, on one core and two. About a minute."""

import harness  # isort: skip
import json

import numpy as np
from baselines import plain_script

import pwmopt

KEYS = {
    "P": [5, 7, 9, 11],
    "alpha": [0, 30, 90, 150, 450],
    "she": [[], [5], [5, 7], [5, 7, 11]],
    "modulation_index": {"start": 0.02, "stop": 0.95, "num": 125},
}


def main():
    # Alternating the runs spreads the machine's noise over both.
    runs = [[harness.sweep(KEYS, jobs) for jobs in (1, 2)] for _ in range(5)]
    one, two = np.median([[seconds for _, seconds in pair] for pair in runs], axis=0)
    rows = runs[0][0][0]
    sample = [
        rows[index] for index in np.random.default_rng(0).choice(len(rows), 200, replace=False)
    ]
    found, seconds = harness.timed(
        lambda: [
            plain_script(row.pulse_number // 3, row.alpha, row.m, row.she_orders) for row in sample
        ]
    )
    ratios = [
        row.thd / pwmopt.score_pattern(angles, unit="radians", alpha=row.alpha).thd
        for row, angles in zip(sample, found, strict=True)
        if angles is not None
    ]
    (harness.SCRATCH / "grid.yaml").write_text(json.dumps(KEYS))
    whole, memory = harness.command("sweep", "grid.yaml", "-j", 2)

    ours, script = one / len(rows), seconds / len(sample)
    harness.heading("measure", "value")
    harness.show("points solved", f"{sum(row.solved for row in rows):,} of {len(rows):,}")
    harness.show("plain script, per point", f"{1e3 * script:.1f} ms ({len(ratios)} of 200 solved)")
    harness.show("pwmopt, per point and core", f"{1e3 * ours:.3f} ms")
    harness.show("speed ratio", f"{script / ours:,.0f}")
    harness.show("THD over the script's", f"{min(ratios):.5f} to {max(ratios):.5f}")
    harness.show("two cores against one", f"{one / two:.2f}")
    harness.show(
        "whole command on two cores", f"{whole:.1f} s, {memory:.0f} MB in the largest process"
    )


if __name__ == "__main__":
    main()
