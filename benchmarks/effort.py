"""How often ten times the effort, with another seed, finds a better pattern. About 20 minutes."""

import harness  # isort: skip
import numpy as np

FINE = {"start": 0.015, "stop": 1.095, "step": 0.015}
COARSE = [0.08, 0.23, 0.37, 0.52, 0.63, 0.77, 0.88, 0.95, 1.01, 1.07]
FULL_SHE = [5, 7, 11, 13, 17, 19, 23, 25, 29]
GRIDS = [
    ("sector", [9, 15, 21, 27, 33], [0, 60, 700], [[], [5], [5, 7, 11], [11, 13]], FINE),
    ("quarter", [7, 13, 19, 25], [0, 120], [[], [5, 7]], FINE),
    ("quarter", [29, 33], [35], [[], [5, 7]], FINE),
    ("quarter", [11, 17, 23, 29, 33], [0, 700], [[], [5, 7, 11, 13]], COARSE),
    ("quarter", [11], [0, 120], [FULL_SHE[:4]], FINE),
    ("quarter", [21], [0, 120], [FULL_SHE], FINE),
    ("half", [7, 13, 17], [0, 120], [[], [5, 7]], FINE),
    ("half", [23, 33], [35], [[]], FINE),
    ("half", [11, 21, 29], [0], [[], [5, 7]], COARSE),
    ("half", [33], [300], [[], [5, 7]], COARSE),
]


def main():
    harness.heading(
        "family",
        "N",
        "α",
        "sizes of the SHE sets",
        "values of m",
        "points solved",
        "improved by over 0.1 %",
    )
    for family, numbers, alphas, she, m in GRIDS:
        keys = {
            "family": family,
            "pulse_number": numbers,
            "alpha": alphas,
            "she": she,
            "modulation_index": m,
        }
        default, harder = (
            np.nan_to_num([row.thd for row in harness.sweep(keys | extra, None)[0]], nan=np.inf)
            for extra in ({}, {"effort": 10, "seed": 1})
        )
        lists = (", ".join(map(str, values)) for values in (numbers, alphas, map(len, she)))
        count = len(default) // (len(numbers) * len(alphas) * len(she))
        harness.show(
            family, *lists, count, np.isfinite(harder).sum(), (default > 1.001 * harder).sum()
        )


if __name__ == "__main__":
    main()
