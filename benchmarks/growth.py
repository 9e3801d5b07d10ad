"""How the time on one core grows with N and with the grid. About three minutes."""

import harness


def seconds(family, number, points, alphas=0, levels=2):
    axis = {"start": 0.05, "stop": 1.05, "num": points} if points > 1 else 0.8
    keys = {"family": family, "pulse_number": number, "alpha": alphas, "modulation_index": axis}
    return harness.sweep(keys | {"levels": levels})[1]


def main():
    base = seconds("quarter", 21, 255)
    print(f"Times over that of quarter, N = 21, 255 values of m: {base:.2f} s")
    cases = [(family, points) for family in ("quarter", "half") for points in (1, 255)]
    harness.heading("N", *(f"{family}, {points} m" for family, points in cases))
    for number in (9, 15, 21, 33, 51):
        cells = [
            "not run"
            if (family, number, points) == ("half", 51, 255)
            else f"{seconds(family, number, points) / base:.3g}"
            for family, points in cases
        ]
        harness.show(number, *cells)

    harness.heading("levels", "d", "1 m", "255 m")
    for levels, angles, max_points in ((3, 5, 255), (3, 10, 255), (7, 10, 255), (13, 30, 1)):
        cells = [
            f"{seconds('quarter', 2 * angles, points, levels=levels) / base:.3g}"
            if points <= max_points
            else "not run"
            for points in (1, 255)
        ]
        harness.show(levels, angles, *cells)

    harness.heading("values of m", "1 α", "10 α", "100 α")
    for points in (10, 100, 1000):
        axes = [0, *({"start": 0, "stop": 450, "num": count} for count in (10, 100))]
        harness.show(
            points, *(f"{seconds('quarter', 21, points, axis) / base:.3g}" for axis in axes)
        )


if __name__ == "__main__":
    main()
