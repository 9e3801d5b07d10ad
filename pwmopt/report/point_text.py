"""One solved point, printed for a person."""

import math
from collections.abc import Sequence

import numpy as np

from pwmopt.model.baseline import baseline_name, baseline_pattern
from pwmopt.model.conditions import SheSet
from pwmopt.model.converter import Converter
from pwmopt.model.pattern import Pattern
from pwmopt.model.widths import describe_limit
from pwmopt.report.overview import columns, thd_digits
from pwmopt.table.rows import Row, conditions_of

_FEWEST_ORDERS = 10
_WORTH_SHOWING = 0.4  # of a pattern's largest harmonic


def orders_to_show(
    converter: Converter, patterns: Sequence[Pattern], she_sets: Sequence[SheSet]
) -> list[int]:
    """The low and the eliminated orders, and all until past the large harmonics of each pattern."""
    # A pattern's harmonics gather between N and 2N, and then fall off.
    orders = converter.live_orders(tuple(range(2, 4 * len(patterns[0].edges) + 3 * _FEWEST_ORDERS)))
    spectra = np.array([pattern.current_spectrum(orders) for pattern in patterns])
    large = (spectra >= _WORTH_SHOWING * spectra.max(axis=1, keepdims=True)).any(axis=0)
    count = max(_FEWEST_ORDERS, int(np.flatnonzero(large)[-1]) + 2)
    return sorted(set(orders[:count]).union(*she_sets))


def _headline(row: Row) -> list[list[str]]:
    digits = thd_digits(converter := conditions_of(row).converter)
    thd = f"{100 * row.thd:.{digits}f} %"
    if not math.isnan(row.thd_svpwm):
        change = row.thd / row.thd_svpwm - 1
        side = "above" if change > 0 else "below"
        theirs = f"{baseline_name(converter)}'s {100 * row.thd_svpwm:.{digits}f} %"
        thd += f", {abs(100 * change):.1f} % {side} {theirs}"
    elif not converter.has_sectors:
        thd += f"; {baseline_name(converter)} has no pattern with as many edges at this m"
    timed = not math.isnan(row.frequency)

    def rate(multiple: float) -> str:
        return f"{multiple:.4g} x the fundamental" + f" = {multiple * row.frequency:g} Hz" * timed

    pulse, output = row.pattern.shortest_pulse, "line voltage" if row.phases > 1 else "output"
    mean = ", on average" * (row.levels > 2)
    common = [["peak common-mode voltage", f"{row.common_mode:.4g} of the bus"]] * (row.phases > 1)
    return [
        ["current THD", thd],
        ["switching frequency of each switch", rate(row.pulse_number / converter.top) + mean],
        [f"pulse rate of the {output}", rate(converter.instant_count(row.pulse_number))],
        [
            "shortest leg pulse",
            f"{pulse:.4g} T" + f" = {pulse / row.frequency * 1e6:.4g} µs" * timed,
        ],
        ["min_pulse, with any dead time", describe_limit(row.min_pulse, row.frequency)],
        *common,
    ]


def _instants(row: Row) -> list[list[str]]:
    times = [] if math.isnan(row.frequency) else [1e6 / row.frequency]
    grid = [
        [
            "β",
            "degrees",
            *["µs"] * len(times),
            f"{conditions_of(row).converter.wiring.output} after",
        ]
    ]
    for beta, level in zip(row.beta.tolist(), row.line_level.tolist(), strict=True):
        microseconds = (f"{beta * scale:9.2f}" for scale in times)
        grid.append([f"{beta:.8f}", f"{360 * beta:8.4f}", *microseconds, f"{level: .4g}"])
    return grid


def _harmonics(row: Row) -> list[list[str]]:
    converter, baseline = conditions_of(row).converter, baseline_pattern(conditions_of(row), row.m)
    orders = orders_to_show(converter, [row.pattern, *filter(None, [baseline])], [row.she_orders])
    spectra = {
        converter.wiring.output: row.pattern.spectrum(orders) / row.m,
        "current": row.pattern.current_spectrum(orders),
    }
    if baseline:
        spectra[f"{baseline_name(converter)} current"] = baseline.current_spectrum(orders)
    cells = ([f"{100 * values[k]:7.3f}" for values in spectra.values()] for k in range(len(orders)))
    return [
        ["order", *spectra],
        *([f"{order:5d}", *row] for order, row in zip(orders, cells, strict=True)),
    ]


def _edge_lines(row: Row) -> list[str]:
    degrees = [f"{360 * edge:.4f}" for edge in row.edges]
    if conditions_of(row).converter.has_sectors:
        direction = "rises" if row.polarity > 0 else "falls"
        title = f"edges of leg a in degrees of its own time; the first {direction}:"
        return [title, f"  {' '.join(degrees)}"]
    leg = "of leg a in degrees of its own time" if row.phases > 1 else "in degrees"
    title = f"edges {leg}, and the level after each, from 0 to {row.levels - 1}:"
    return [title, *columns([degrees, [*map(str, row.leg_level)]])]


def point_lines(row: Row) -> list[str]:
    converter = conditions_of(row).converter
    return [
        f"{row.family} {row}" + f"; {converter}" * (not converter.has_sectors),
        *columns(_headline(row)),
        "",
        f"instants of {converter.wiring.output} over half a period:",
        *columns(_instants(row)),
        "",
        *_edge_lines(row),
        "",
        "harmonics, in % of their fundamental:",
        *columns(_harmonics(row)),
    ]
