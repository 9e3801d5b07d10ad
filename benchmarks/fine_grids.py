"""How often a fine grid is worse than a part of it, solved alone.

Name `two-level`, `limits` or `she` to run one kind of grid. Each takes up to ten minutes.
"""

import harness  # isort: skip
import sys
from collections import Counter, defaultdict
from multiprocessing import Pool

import numpy as np

from pwmopt.config.reader import config_from_keys
from pwmopt.search.plan import Plan
from pwmopt.sweep.grid import solve_grid
from pwmopt.sweep.tasks import SerialExecutor
from pwmopt.table.rows import join_series

ORDERS = [order for order in range(5, 60, 2) if order % 3]
PULSE_NUMBERS = {"sector": range(9, 28, 6), "quarter": range(5, 24, 2), "half": range(5, 16, 2)}
CONVERTERS = [{"levels": 2}, {"levels": 3, "unipolar": True}, {"levels": 3}, {"levels": 5}]
COLUMNS = {
    "grids": "fine grids",
    "rows": "rows",
    "doubtful": "doubtful",
    "points": "points compared",
    "worse": "worse by over 0.1 %, or unsolved",
    "unnamed": "of those, not doubtful",
}


def two_level_grid(random):
    """A name for its kind, the keys, the values of α or of the frequency, and those of m."""
    family = str(random.choice(["sector", "quarter", "quarter", "half"]))
    number = int(random.choice(PULSE_NUMBERS[family]))
    max_orders = number // 2 - 1 if family != "sector" else min(number // 2 - 1, 5)
    count = random.choice([0, random.integers(max_orders + 1), max_orders - 1, max_orders])
    keys = {"family": family, "pulse_number": number}
    keys["she"] = random.choice(ORDERS[: count + random.choice([0, 0, 3])], count, replace=False)
    keys["min_pulse"] = fraction = random.choice([1e-4, 0.02 / number, 0.1 / number])
    loads = random.choice([0, 20, 400]) + np.linspace(0, 10 ** random.uniform(1, 3), 20)
    if random.random() < 0.3:
        keys |= {"load": {"R": 1, "L": 1e-3}, "min_pulse": f"{fraction / 100} s"}
        loads = np.linspace(200, 10, 20)
    loads = loads if random.random() < 0.3 else loads[:1]
    points = int(10 ** random.uniform(1.3, 2.3 if len(loads) > 1 else 3.7))
    width = min(10 ** random.uniform(-2.5, 0.1), 1.09)
    m = random.uniform(0.005, 1.1 - width) + np.linspace(0, width, points)
    if random.random() < 0.15:
        m = np.geomspace(1e-3, m[-1], points)
    return family, keys, loads, m


def limited_grid(random):
    keys = {"angles": 15, "objective": "voltage", "max_order": 49, "limits": {"voltage": "en50160"}}
    keys |= CONVERTERS[random.choice([0, 1, 1, 2])] | {"min_pulse": random.uniform(3e-4, 1.5e-3)}
    width = 10 ** random.uniform(-2, -0.7)
    m = random.uniform(0.4, 1.0 - width) + np.linspace(0, width, random.integers(20, 100))
    return "15 angles under EN 50160", keys, np.zeros(1), m


def scarce_grid(random):
    """Half of these lie at the top of the range of m, where the branches end."""
    angles = int(random.integers(4, 9))
    count = angles - random.choice([1, 2])
    keys = CONVERTERS[random.integers(len(CONVERTERS))] | {"angles": angles}
    keys["she"] = random.choice(ORDERS[: count + random.choice([0, 0, 2])], count, replace=False)
    low, high = (0.95, 1.05) if random.random() < 0.5 else np.sort(random.uniform(0.02, 1.05, 2))
    m = np.linspace(low, high, int(10 ** random.uniform(2, 3.7)))
    return "SHE, one or no spare angle", keys, np.zeros(1), m


KINDS = {  # a function that draws a grid, and the seeds
    "two-level": (two_level_grid, range(1000, 1200)),
    "limits": (limited_grid, range(2000, 2016)),
    "she": (scarce_grid, range(3000, 3040)),
}


def solved(keys, loads, m):
    """By load and m: THD, which is infinite where unsolved, the branches, and the doubtful rows."""
    keys = keys | {"frequency" if "load" in keys else "alpha": loads, "modulation_index": m}
    plan = Plan(config_from_keys(keys).settings)
    pieces, findings = zip(*solve_grid(plan, SerialExecutor()), strict=True)
    rows, doubtful = join_series(pieces), np.concatenate([each.doubtful for each in findings])
    columns = np.nan_to_num(rows.thd, nan=np.inf), rows.branch, doubtful
    return [column.reshape(len(loads), -1) for column in columns]


def compare(draw, seed):
    """Against a sparse part, lone points anywhere, and lone points beside jumps and gaps."""
    random = np.random.default_rng(seed)
    name, keys, loads, m = draw(random)
    fine, branch, doubtful = solved(keys, loads, m)
    parts = [(np.arange(0, len(loads), 3), np.arange(1, len(m), len(m) // 15))]
    parts += [([random.integers(len(loads))], [random.integers(len(m))]) for _ in range(6)]
    for load, k in random.permutation(np.argwhere(np.diff(branch)))[:4]:
        parts += [([load], [k]), ([load], [k + 1])]
    counts = Counter(grids=1, rows=fine.size, doubtful=doubtful.sum())
    for load, k in parts:
        coarse, part = solved(keys, loads[load], m[k])[0], np.ix_(load, k)
        worse = fine[part] > 1.001 * coarse
        counts.update(points=np.isfinite(coarse).sum(), worse=worse.sum())
        counts.update(unnamed=(worse & ~doubtful[part]).sum())
        for a, b in np.argwhere(worse)[:1]:
            place = f"seed {seed}: {keys}, {len(loads)} x {len(m)}, m = {m[k[b]]:g}"
            print(f"{place}: {fine[part][a, b] / coarse[a, b]:.4f}", file=sys.stderr)
    return name, counts


if __name__ == "__main__":
    chosen = [KINDS[kind] for kind in sys.argv[1:] or KINDS]
    work = [(draw, seed) for draw, seeds in chosen for seed in seeds]
    totals = defaultdict(Counter)
    with Pool() as pool:
        for name, counts in pool.starmap(compare, work, chunksize=1):
            totals[name].update(counts)
    harness.heading("kind", *COLUMNS.values())
    for name, counts in sorted(totals.items()):
        harness.show(name, *(f"{counts[column]:,}" for column in COLUMNS))
