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

ONE_POINT = {"P": 5, "alpha": 0, "modulation_index": 0.5}
ROUNDS, SAMPLE = 9, 25


def time_script(rows):
    """The seconds per point, and our THD over the script's wherever it finds a pattern."""
    found, seconds = harness.timed(
        lambda: [plain_script(r.pulse_number // 3, r.alpha, r.m, r.she_orders) for r in rows]
    )
    return seconds / len(rows), [
        row.thd / pwmopt.score_pattern(angles, unit="radians", alpha=row.alpha).thd
        for row, angles in zip(rows, found, strict=True)
        if angles is not None
    ]


def main():
    rows, _ = harness.sweep(KEYS)
    rounds, ratios = [], []
    # Taking turns spreads the machine's noise over all that is compared.
    for sample in np.random.default_rng(0).choice(len(rows), (ROUNDS, SAMPLE), replace=False):
        script, found = time_script([rows[index] for index in sample])
        sweeps = [harness.sweep(keys, jobs)[1] for keys in (KEYS, ONE_POINT) for jobs in (1, 2)]
        rounds.append([script, *sweeps])
        ratios += found
    script, one, two, start_one, start_two = np.mean(rounds, axis=0)
    (harness.SCRATCH / "grid.yaml").write_text(json.dumps(KEYS))
    whole, memory = harness.command("sweep", "grid.yaml", "-j", 2)

    results = {
        "points solved": f"{sum(row.solved for row in rows):,} of {len(rows):,}",
        "plain script, per point": f"{1e3 * script:.1f} ms",
        "pwmopt, per point and core": f"{1e3 * one / len(rows):.3f} ms",
        "speed ratio": f"{script * len(rows) / one:,.0f}",
        "THD over the script's": f"{min(ratios):.5f} to {max(ratios):.5f}, {len(ratios)} points",
        "two cores against one": f"{one / two:.2f}",
        "the same, less a one-point sweep": f"{(one - start_one) / (two - start_two):.2f}",
        "whole command on two cores": f"{whole:.1f} s, {memory:.0f} MB in the largest process",
    }
    harness.heading("measure", "value")
    for name, value in results.items():
        harness.show(name, value)


if __name__ == "__main__":
    main()
