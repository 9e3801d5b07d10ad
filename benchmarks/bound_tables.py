"""How far pwmopt's own tables are from their lower bounds, and whether any row is beaten."""

import logging
from collections import Counter

from harness import ROOT, SCRATCH, heading, show  # isort: skip

import pwmopt

GAP, SECONDS = 0.002, 600
CASES = [
    (2, 3, [1, 2, 3, 4, 5, 7, 10, 13, 16]),
    (3, 3, [1, 2, 3, 5, 7, 10]),
    (5, 3, [3, 6]),
    (2, 1, [1, 3, 8, 16]),
    (3, 1, [1, 3, 8, 16]),
    (5, 1, [2, 4, 8, 16]),
    (11, 1, [5, 12]),
]
M = {3: {"start": 0.1, "stop": 1.1, "step": 0.05}, 1: {"start": 0.1, "stop": 1.25, "step": 0.05}}


def cells(bounds):
    counts = Counter(each.verdict for each in bounds)
    verdicts = ", ".join(f"{count} {name}" for name, count in counts.most_common())
    return len(bounds), verdicts, f"{100 * max(each.gap for each in bounds):.3f} %"


def main():
    logging.disable(logging.WARNING)
    heading("levels", "phases", "d", "rows", "verdicts", "largest gap")
    for levels, phases, angles in CASES:
        keys = {"levels": levels, "phases": phases, "angles": angles, "alpha": 0, "min_pulse": 0}
        keys["modulation_index"] = M[phases]
        table = pwmopt.run_sweep(keys, output=SCRATCH / "table.h5").table
        bounds = pwmopt.bound_table(table, gap=GAP, time_limit=SECONDS)
        show(levels, phases, ", ".join(map(str, angles)), *cells(bounds))
    heading("table", "rows", "verdicts", "largest gap")
    show("drive.h5", *cells(pwmopt.bound_table(ROOT / "tables/drive.h5")))


if __name__ == "__main__":
    main()
