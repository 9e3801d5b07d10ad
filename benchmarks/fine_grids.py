"""How often a fine grid is worse than a part of it, solved alone. About five minutes."""

import harness  # isort: skip
import sys
from collections import Counter
from multiprocessing import Pool

import numpy as np

from pwmopt.config.reader import config_from_keys
from pwmopt.search.plan import Plan
from pwmopt.sweep.grid import solve_grid
from pwmopt.sweep.tasks import SerialExecutor
from pwmopt.table.rows import join_series

SEEDS = range(1000, 1200)
ORDERS = [order for order in range(5, 60, 2) if order % 3]
PULSE_NUMBERS = {"sector": range(9, 28, 6), "quarter": range(5, 24, 2), "half": range(5, 16, 2)}


def random_grid(random):
    """The keys, the values of α or of the frequency, and those of m."""
    family = str(random.choice(["sector", "quarter", "quarter", "half"]))
    number = int(random.choice(PULSE_NUMBERS[family]))
    most = number // 2 - 1 if family != "sector" else min(number // 2 - 1, 5)
    count = random.choice([0, random.integers(most + 1), most - 1, most])
    keys = {"family": family, "pulse_number": number}
    keys["she"] = random.choice(ORDERS[: count + random.choice([0, 0, 3])], count, replace=False)
    keys["min_pulse"] = share = random.choice([1e-4, 0.02 / number, 0.1 / number])
    loads = random.choice([0, 20, 400]) + np.linspace(0, 10 ** random.uniform(1, 3), 20)
    if random.random() < 0.3:
        keys |= {"load": {"R": 1, "L": 1e-3}, "min_pulse": f"{share / 100} s"}
        loads = np.linspace(200, 10, 20)
    loads = loads if random.random() < 0.3 else loads[:1]
    points = int(10 ** random.uniform(1.3, 2.3 if len(loads) > 1 else 3.7))
    width = min(10 ** random.uniform(-2.5, 0.1), 1.09)
    m = random.uniform(0.005, 1.1 - width) + np.linspace(0, width, points)
    return keys, loads, np.geomspace(1e-3, m[-1], points) if random.random() < 0.15 else m


def solved(keys, loads, m):
    """THD by load and m, infinite where unsolved, and the branches."""
    keys = keys | {"frequency" if "load" in keys else "alpha": loads, "modulation_index": m}
    plan = Plan(config_from_keys(keys).settings)
    rows = join_series([piece for piece, _ in solve_grid(plan, SerialExecutor())])
    return (
        each.reshape(len(loads), -1) for each in (np.nan_to_num(rows.thd, nan=np.inf), rows.branch)
    )


def compare(seed):
    """Against a sparse part, lone points anywhere, and lone points beside jumps and gaps."""
    random = np.random.default_rng(seed)
    keys, loads, m = random_grid(random)
    fine, branch = solved(keys, loads, m)
    parts = [(np.arange(0, len(loads), 3), np.arange(1, len(m), len(m) // 15))]
    parts += [([random.integers(len(loads))], [random.integers(len(m))]) for _ in range(6)]
    for load, k in random.permutation(np.argwhere(np.diff(branch)))[:4]:
        parts += [([load], [k]), ([load], [k + 1])]
    counts = Counter(grids=1)
    for load, k in parts:
        coarse, _ = solved(keys, loads[load], m[k])
        counts["points"] += np.isfinite(coarse).sum()
        if len(worse := np.argwhere(fine[np.ix_(load, k)] > 1.001 * coarse)):
            counts["worse"] += len(worse)
            a, b = worse[0]
            ratio = fine[load[a], k[b]] / coarse[a, b]
            print(
                f"seed {seed}: {keys}, {len(loads)} x {len(m)}, m = {m[k[b]]:g}: {ratio:.4f}",
                file=sys.stderr,
            )
    return keys["family"], counts


if __name__ == "__main__":
    totals = {family: Counter() for family in PULSE_NUMBERS}
    with Pool() as pool:
        for family, counts in pool.imap_unordered(compare, SEEDS):
            totals[family] += counts
    harness.heading("family", "fine grids", "points compared", "worse by over 0.1 %, or unsolved")
    for family, counts in totals.items():
        harness.show(family, *(f"{counts[name]:,}" for name in ("grids", "points", "worse")))
