"""Whether `solve --all` misses roots that ten times the effort finds, and what it costs."""

import logging
from functools import partial

from harness import timed  # isort: skip

import pwmopt

CASES = [(2, 3, 5), (2, 3, 9), (2, 3, 13), (2, 3, 17), (2, 1, 11), (3, 3, 5), (3, 3, 9), (7, 3, 7)]
M = 0.2, 0.45, 0.7, 0.95


def main():
    logging.disable(logging.WARNING)
    print("| levels | phases | d | roots at each m | missed | a point | over `solve` |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for levels, phases, angles in CASES:
        she = [order for order in range(3, 99, 2) if order % 3 or phases == 1][: angles - 1]
        keys = {"levels": levels, "phases": phases, "angles": angles, "she": she}
        pwmopt.solve_point(**keys, m=0.5)  # loads the solver
        counts, missed, seconds, baseline = [], 0, 0.0, 0.0
        for m in M:
            rows, elapsed = timed(partial(pwmopt.solve_all, **keys, m=m))
            seconds += elapsed
            baseline += timed(partial(pwmopt.solve_point, **keys, m=m))[1]
            counts.append(len(rows))
            for other in pwmopt.solve_all(**keys, m=m, effort=10, seed=1):
                missed += not any(abs(other.edges - row.edges).max() < 1e-6 for row in rows)
        cells = levels, phases, angles, ", ".join(map(str, counts)), missed
        times = f"{seconds / len(M):.2f} s | {seconds / baseline:.1f}"
        print(f"| {' | '.join(map(str, cells))} | {times} |", flush=True)


if __name__ == "__main__":
    main()
