"""Start-up times, beside that of a Python that only imports NumPy. About two minutes."""

import harness  # isort: skip
import statistics
import subprocess
import sys

SOLVE = ["solve", "--P", 5, "--alpha", 90, "--m", 0.5]
THREE_LEVELS = ["solve", "--levels", 3, "--angles", 5, "--alpha", 90, "--m", 0.5]


def main():
    _, base = harness.timed(lambda: subprocess.run([sys.executable, "-c", "import numpy"]), 5)
    caches = [{"NUMBA_CACHE_DIR": str(harness.SCRATCH / f"cache{number}")} for number in range(3)]
    fresh = [{"NUMBA_CACHE_DIR": str(harness.SCRATCH / f"fresh{number}")} for number in range(3)]
    cases = {
        "`--help`": [harness.command("--help") for _ in range(5)],
        "`solve`, first run, compiling": [harness.command(*SOLVE, **cache) for cache in caches],
        "the same, for three levels": [harness.command(*THREE_LEVELS, **cache) for cache in fresh],
        "`solve`, later runs": [harness.command(*SOLVE, **cache) for cache in caches],
    }
    harness.heading("command", "median", f"over importing NumPy ({base:.2f} s)")
    for name, runs in cases.items():
        seconds = statistics.median(seconds for seconds, _ in runs)
        harness.show(name, f"{seconds:.2f} s", f"{seconds / base:.1f}")


if __name__ == "__main__":
    main()
