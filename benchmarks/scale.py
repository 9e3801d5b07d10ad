"""From 100,000 to 1,000,000 `sector` points. About five minutes, and 2 GB of disk."""

import harness  # isort: skip
import json

SHAPES = {
    "4 P, 25 α": (100, {"P": [5, 7, 9, 11], "alpha": {"start": 0, "stop": 480, "step": 20}}),
    "one series": (1, {"P": 11, "alpha": 100}),
}
EXPORT = ["--P", 11, "--alpha", 100, "--m-min", 0.5, "--m-max", 0.51]


def main():
    harness.heading("grid", "command", "100,000 points", "1,000,000 points", "ratio", "most memory")
    for name, (series, keys) in SHAPES.items():
        results = {}
        for points in (100_000, 1_000_000):
            axis = {"start": 0.05, "stop": 0.95, "num": points // series}
            (harness.SCRATCH / "big.yaml").write_text(json.dumps(keys | {"modulation_index": axis}))
            results.setdefault("sweep", []).append(harness.command("sweep", "big.yaml"))
            for command, *options in (["info"], ["verify"], ["export", "--csv", *EXPORT]):
                results.setdefault(command, []).append(
                    harness.command(command, "tables/big.h5", *options)
                )
        for command, ((small, _), (large, memory)) in results.items():
            harness.show(
                name,
                command,
                f"{small:.1f} s",
                f"{large:.1f} s",
                f"{large / small:.1f}",
                f"{memory:.0f} MB",
            )


if __name__ == "__main__":
    main()
