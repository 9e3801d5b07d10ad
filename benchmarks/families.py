"""The THD of SVPWM and of the three families, and what `half` gains on a salient machine."""

import harness  # isort: skip
import math
import statistics

KEYS = {"P": [3, 5, 7], "alpha": [0, 90], "modulation_index": [0.3, 0.78, 0.936, 1.05]}
FAMILIES = ("sector", "quarter", "half")

PULSE_NUMBERS = (5, 9, 15)
M_RANGE = {"start": 0.3, "stop": 1.0, "step": 0.05}
SALIENCY_RATIOS = (1.5, 2.5)  # Lq/Ld; the second is that of configs/examples/traction.yaml
# The angles of a machine that motors. Braking mirrors the patterns, and has the same gains.
VOLTAGE_ANGLES = [90, 110, 130, 150, 170]


def compare_on_rl_load():
    harness.heading("N", "α", "m", "SVPWM", *FAMILIES)
    for rows in zip(*(harness.sweep(KEYS | {"family": name})[0] for name in FAMILIES), strict=True):
        first = rows[0]
        cells = (
            "-" if math.isnan(thd) else f"{100 * thd:.2f}"
            for thd in (first.thd_svpwm, *(row.thd for row in rows))
        )
        harness.show(first.pulse_number, f"{first.alpha:g}", first.m, *cells)


def gain_of_half(keys):
    """By how many per cent the THD of `half` is under that of `quarter`: the mean and the most."""
    quarter, half = (
        harness.sweep(keys | {"family": name, "modulation_index": M_RANGE})[0]
        for name in ("quarter", "half")
    )
    gains = [100 * (1 - new.thd / old.thd) for old, new in zip(quarter, half, strict=True)]
    return f"{statistics.mean(gains):z.1f} ({max(gains):z.1f})"


def compare_on_machine():
    harness.heading("load", "voltage angle", *(f"N = {number}" for number in PULSE_NUMBERS))
    loads = [("inductance", "-", {"alpha": 0})]
    for ratio in SALIENCY_RATIOS:
        for angle in VOLTAGE_ANGLES:
            machine = {"Ld": 1e-3, "Lq": ratio * 1e-3, "voltage_angle": angle}
            loads.append((f"Lq = {ratio}·Ld", f"{angle}°", {"load": machine}))
    for name, angle, keys in loads:
        gains = (gain_of_half(keys | {"pulse_number": number}) for number in PULSE_NUMBERS)
        harness.show(name, angle, *gains)


if __name__ == "__main__":
    compare_on_rl_load()
    compare_on_machine()
