"""The THD of SVPWM and of the three families, with the same number of switchings."""

import harness  # isort: skip
import math

KEYS = {"P": [3, 5, 7], "alpha": [0, 90], "modulation_index": [0.3, 0.78, 0.936, 1.05]}
FAMILIES = ("sector", "quarter", "half")

if __name__ == "__main__":
    harness.heading("N", "α", "m", "SVPWM", *FAMILIES)
    for rows in zip(*(harness.sweep(KEYS | {"family": name})[0] for name in FAMILIES), strict=True):
        first = rows[0]
        cells = (
            "-" if math.isnan(thd) else f"{100 * thd:.2f}"
            for thd in (first.thd_svpwm, *(row.thd for row in rows))
        )
        harness.show(first.pulse_number, f"{first.alpha:g}", first.m, *cells)
